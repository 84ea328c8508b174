//! Tells a network folder from a local one. SQLite's write-ahead log is indexed in shared memory,
//! which two machines do not have.

use std::path::Path;

#[cfg(target_os = "linux")]
pub(super) fn is_remote(folder: &Path) -> bool {
    use std::os::fd::AsRawFd;

    /// NFS, SMB, CIFS, SMB 2, 9P, Ceph and both kinds of AFS, as `statfs` numbers them.
    const REMOTE: [u32; 8] = [
        0x6969,
        0x517b,
        0xff53_4d42,
        0xfe53_4d42,
        0x0102_1997,
        0x00c3_6400,
        0x5346_414f,
        0x6b41_4653,
    ];
    std::fs::File::open(folder).is_ok_and(|folder| {
        let mut found = std::mem::MaybeUninit::<libc::statfs>::uninit();
        // SAFETY: the descriptor is open, and a call that succeeds has filled the structure.
        unsafe {
            libc::fstatfs(folder.as_raw_fd(), found.as_mut_ptr()) == 0
                && REMOTE.contains(&(found.assume_init().f_type as u32))
        }
    })
}

/// On Windows, the canonical path of a mapped drive names its server too.
#[cfg(not(target_os = "linux"))]
pub(super) fn is_remote(folder: &Path) -> bool {
    use std::path::{Component, Prefix};

    let real = std::fs::canonicalize(folder).unwrap_or_else(|_| folder.to_owned());
    matches!(real.components().next(), Some(Component::Prefix(prefix))
        if matches!(prefix.kind(), Prefix::UNC(..) | Prefix::VerbatimUNC(..)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_temporary_folder_is_local() {
        assert!(!super::is_remote(&std::env::temp_dir()));
    }
}
