//! Tells the Vulkan layer whether the drop-in `d3d12.dll` is above it.

use std::fs;

use crate::{os, settings};

/// Whether this process has loaded the drop-in `d3d12.dll`. That it lies beside the program says
/// little: a script may tell Wine to take its own, and a launcher's game may be elsewhere.
pub fn is_proxy_loaded() -> bool {
    // Under Wine the two share a process and no variable, so the file is known by a name in it.
    let name = settings::CACHE.as_bytes();
    let mut files = os::loaded_files("d3d12.dll").into_iter().flat_map(fs::read);
    files.any(|bytes| bytes.windows(name.len()).any(|it| it == name))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::fd::AsRawFd;
    use std::ptr;

    use super::*;

    #[test]
    fn only_a_library_of_ours_that_is_mapped_counts() {
        let folder = tempfile::tempdir().unwrap();
        let is_loaded_after_mapping = |name, contents: &str| {
            let path = folder.path().join(name);
            fs::write(&path, contents).unwrap();
            let file = fs::File::open(path).unwrap();
            let (access, kind) = (libc::PROT_READ, libc::MAP_PRIVATE);
            // SAFETY: the system chooses the place, and nothing reads it.
            unsafe { libc::mmap(ptr::null_mut(), 1, access, kind, file.as_raw_fd(), 0) };
            is_proxy_loaded()
        };
        assert!(!is_loaded_after_mapping("d3d12.dll", "Wine's own"));
        assert!(!is_loaded_after_mapping("other.dll", settings::CACHE));
        assert!(is_loaded_after_mapping("D3D12.dll", settings::CACHE));
    }
}
