//! A small file that lists the pipelines a process is creating right now. If the driver takes the
//! process down, the next one finds the list.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::Key;

const EXTENSION: &str = "inflight";
const KEY_BYTES: usize = 16;

pub(crate) struct Journal {
    path: PathBuf,
    /// Locked for as long as this process lives.
    file: File,
    /// Which places in the file are in use.
    taken: Mutex<Vec<bool>>,
}

/// Keeps a key in the journal until it is dropped.
pub(crate) struct InFlight<'a> {
    journal: &'a Journal,
    place: usize,
}

/// The journal of a process that is gone.
pub(crate) struct Abandoned {
    path: PathBuf,
    _lock: File,
    pub keys: Vec<Key>,
}

impl Journal {
    pub fn create(folder: &Path, driver: Key, run: u32) -> io::Result<Self> {
        let path = folder.join(format!("{driver}.{run:08x}.{EXTENSION}"));
        let file = File::create(&path)?;
        file.try_lock()?;
        let taken = Mutex::default();
        Ok(Self { path, file, taken })
    }

    pub fn enter(&self, key: Key) -> InFlight<'_> {
        let mut taken = self.taken.lock();
        let place = taken.iter().position(|&taken| !taken).unwrap_or_else(|| {
            taken.push(false);
            taken.len() - 1
        });
        taken[place] = true;
        drop(taken);
        self.write(place, key);
        InFlight {
            journal: self,
            place,
        }
    }

    /// Not synced: the OS keeps what a dead process wrote. A failure only costs the evidence.
    fn write(&self, place: usize, key: Key) {
        let (bytes, offset) = (key.to_bytes(), (place * KEY_BYTES) as u64);
        #[cfg(unix)]
        let _ = std::os::unix::fs::FileExt::write_at(&self.file, &bytes, offset);
        #[cfg(windows)]
        let _ = std::os::windows::fs::FileExt::seek_write(&self.file, &bytes, offset);
    }

    pub fn abandoned(folder: &Path, driver: Key) -> Vec<Abandoned> {
        let prefix = format!("{driver}.");
        let files = fs::read_dir(folder).into_iter().flatten().flatten();
        files
            .filter(|file| file.file_name().to_string_lossy().starts_with(&prefix))
            .map(|file| file.path())
            .filter(|path| path.extension().is_some_and(|found| found == EXTENSION))
            .filter_map(Abandoned::read)
            .collect()
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        // An empty journal that stays behind accuses nothing.
        let _ = fs::remove_file(&self.path);
    }
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        self.journal.write(self.place, Key::default());
        self.journal.taken.lock()[self.place] = false;
    }
}

impl Abandoned {
    fn read(path: PathBuf) -> Option<Self> {
        let file = File::open(&path).ok()?;
        file.try_lock().ok()?;
        let mut bytes = Vec::new();
        (&file).take(1 << 16).read_to_end(&mut bytes).ok()?;
        let keys = bytes.chunks_exact(KEY_BYTES).filter_map(Key::from_slice);
        // Another process may have dealt with it between the opening and the lock.
        path.exists().then(|| Self {
            path,
            _lock: file,
            keys: keys.filter(|&key| key != Key::default()).collect(),
        })
    }

    pub fn remove(self) {
        // If it stays, its pipelines get one strike too many, which a request undoes.
        let _ = fs::remove_file(&self.path);
    }
}
