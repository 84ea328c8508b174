//! How SQLite is told where a file is. By itself it takes paths of up to 504 bytes on Linux, and
//! 260 characters on Windows.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// A file as SQLite can reach it.
pub(super) struct Address {
    path: PathBuf,
    /// SQLite's layer for the OS, unless it is the default one.
    vfs: Option<&'static str>,
}

impl Address {
    pub fn of(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let short = |path| Self { path, vfs: None };
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return Ok(short(path));
        };
        // Measured without links, since SQLite follows them.
        let real = fs::canonicalize(&path)
            .or_else(|_| fs::canonicalize(folder).map(|folder| folder.join(name)))
            .unwrap_or_else(|_| path.clone());
        match path.as_os_str().len().max(real.as_os_str().len()) > long::LONGEST_PLAIN_BYTES {
            true => long::address(real),
            false => Ok(short(path)),
        }
    }

    /// The same file, through a layer that takes no locks, where there is one.
    pub fn without_locks(self) -> Self {
        let vfs = match cfg!(windows) {
            true => Some("win32-longpath-none"),
            false => self.vfs.or(Some("unix-none")),
        };
        Self { vfs, ..self }
    }

    pub fn uri(&self, immutable: bool) -> String {
        let mut uri = "file:".to_owned();
        for &byte in self.path.as_os_str().as_encoded_bytes() {
            // Writing to a `String` cannot fail.
            let _ = write!(uri, "%{byte:02x}");
        }
        let _ = write!(uri, "?immutable={}", u8::from(immutable));
        if let Some(vfs) = self.vfs {
            let _ = write!(uri, "&vfs={vfs}");
        }
        uri
    }
}

#[cfg(not(target_os = "linux"))]
mod long {
    use super::{Address, PathBuf, io};

    /// Leaves room for the names of side files.
    pub const LONGEST_PLAIN_BYTES: usize = 240;

    /// On Windows a canonical path starts with `\\?\`, which lifts the limit of the OS.
    pub fn address(path: PathBuf) -> io::Result<Address> {
        let vfs = cfg!(windows).then_some("win32-longpath");
        Ok(Address { path, vfs })
    }
}

/// SQLite's buffers have a fixed size, so it gets a short name for the folder: `/proc/self/fd/N`.
#[cfg(target_os = "linux")]
mod long {
    use std::collections::BTreeMap;
    use std::ffi::{CStr, c_char, c_int};
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::MetadataExt;
    use std::ptr;
    use std::sync::Once;

    use parking_lot::Mutex;
    use rusqlite::ffi;

    use super::{Address, Path, PathBuf, io};

    /// Leaves room for the names of side files.
    pub const LONGEST_PLAIN_BYTES: usize = 490;
    const VFS: &CStr = c"hitchless-literal";

    pub fn address(path: PathBuf) -> io::Result<Address> {
        /// By device and inode. Never closed, as SQLite shares a file's name among connections.
        static FOLDERS: Mutex<BTreeMap<(u64, u64), File>> = Mutex::new(BTreeMap::new());
        static REGISTERED: Once = Once::new();
        REGISTERED.call_once(register);
        let folder = File::open(path.parent().unwrap_or(&path))?;
        let identity = folder.metadata().map(|found| (found.dev(), found.ino()))?;
        let descriptor = FOLDERS.lock().entry(identity).or_insert(folder).as_raw_fd();
        let folder = Path::new("/proc/self/fd").join(descriptor.to_string());
        Ok(Address {
            path: folder.join(path.file_name().unwrap_or_default()),
            vfs: VFS.to_str().ok(),
        })
    }

    /// Adds a copy of the usual layer that does not turn the short name back into the long one.
    fn register() {
        // SAFETY: the name is a C string, and a layer that is found lives as long as the process.
        let Some(&usual) = (unsafe { ffi::sqlite3_vfs_find(c"unix".as_ptr()).as_ref() }) else {
            return;
        };
        let literal = Box::leak(Box::new(ffi::sqlite3_vfs {
            pNext: ptr::null_mut(),
            zName: VFS.as_ptr(),
            xFullPathname: Some(copy_name),
            ..usual
        }));
        // SAFETY: the layer is complete and is never freed. If this fails, so does the opening.
        unsafe { ffi::sqlite3_vfs_register(literal, 0) };
    }

    unsafe extern "C" fn copy_name(
        _: *mut ffi::sqlite3_vfs,
        name: *const c_char,
        room: c_int,
        out: *mut c_char,
    ) -> c_int {
        // SAFETY: SQLite passes a C string.
        let bytes = unsafe { CStr::from_ptr(name) }.count_bytes() + 1;
        if usize::try_from(room).is_ok_and(|room| bytes <= room) {
            // SAFETY: `out` is another buffer, of `room` bytes.
            unsafe { ptr::copy_nonoverlapping(name, out, bytes) };
            return ffi::SQLITE_OK;
        }
        ffi::SQLITE_CANTOPEN
    }
}
