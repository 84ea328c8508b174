//! One copy of the drop-in `d3d12.dll` in a program's folder.
//!
//! A marker beside it holds its hash, so that a copy which a killed run left is known for ours,
//! and a file that has replaced it since is not. Each run that uses the copy has a shared lock on
//! the marker, and the last one removes both.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;
use xxhash_rust::xxh3::xxh3_128;

const LIBRARY: &str = "d3d12.dll";
const MARKER: &str = "d3d12.dll.hitchless";
const DRAFT: &str = "d3d12.dll.hitchless-draft";
/// Another run may remove the copy between the two locks.
const TRIES: usize = 4;

pub struct Copy {
    folder: PathBuf,
    /// None if the user put the library there, to stay.
    marker: Option<File>,
}

impl Copy {
    /// The error completes a sentence that ends in "as".
    pub fn place(source: &Path, folder: &Path) -> Result<Self, String> {
        let place = || {
            let bytes = fs::read(source)?;
            let mut copy = Self {
                folder: folder.into(),
                marker: None,
            };
            if let Some(found) = copy.library().filter(|_| !folder.join(MARKER).exists()) {
                return Ok((fs::read(found)? == bytes).then_some(copy));
            }
            for _ in 0..TRIES {
                match copy.join(&bytes)? {
                    Some(is_ours) => return Ok(is_ours.then_some(copy)),
                    None => copy.marker = None,
                }
            }
            Err(io::Error::other("other runs keep removing it"))
        };
        let folder = folder.display();
        match place() {
            Ok(Some(copy)) => Ok(copy),
            Ok(None) => Err(format!("{folder} has a {LIBRARY} of its own")),
            Err(error) => Err(format!("{LIBRARY} cannot be put in {folder}: {error}")),
        }
    }

    /// Says whether the library there is ours, if there is one.
    fn join(&mut self, bytes: &[u8]) -> io::Result<Option<bool>> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false);
        self.marker = Some(options.open(self.folder.join(MARKER))?);
        let mut marker = self.marker.as_ref().ok_or(io::ErrorKind::NotFound)?;
        // A file system with no locks counts as having one run at a time.
        if !matches!(marker.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            // A program that an earlier run left running keeps its copy.
            if self.remove_library(marker).is_ok() && self.library().is_none() {
                marker.set_len(0)?;
                marker.rewind()?;
                marker.write_all(hash(bytes).as_bytes())?;
                self.write_library(bytes)?;
            }
            _ = marker.unlock();
        }
        _ = marker.lock_shared();
        Ok(self.library().map(|file| is_marked(&file, marker)))
    }

    /// Whole or not at all, since half a library would stop the program.
    fn write_library(&self, bytes: &[u8]) -> io::Result<()> {
        let draft = TempPath::try_from_path(self.folder.join(DRAFT))?;
        fs::write(&draft, bytes)?;
        Ok(draft.persist_noclobber(self.folder.join(LIBRARY))?)
    }

    /// Leaves one that is not ours.
    fn remove_library(&self, marker: &File) -> io::Result<()> {
        let ours = self.library().filter(|file| is_marked(file, marker));
        ours.map_or(Ok(()), fs::remove_file)
    }

    /// In any case of letters, which Wine does not tell apart.
    fn library(&self) -> Option<PathBuf> {
        let mut entries = fs::read_dir(&self.folder).ok()?.flatten();
        let found = entries.find(|entry| entry.file_name().eq_ignore_ascii_case(LIBRARY))?;
        Some(found.path())
    }
}

impl Drop for Copy {
    fn drop(&mut self) {
        let Some(marker) = self.marker.take() else {
            return;
        };
        _ = marker.unlock();
        let is_shared = matches!(marker.try_lock(), Err(fs::TryLockError::WouldBlock));
        // Windows keeps a library that is still loaded, and the marker then stays for a later run.
        if !is_shared && self.remove_library(&marker).is_ok() {
            _ = fs::remove_file(self.folder.join(MARKER));
        }
    }
}

fn hash(library: &[u8]) -> String {
    format!("{:032x}", xxh3_128(library))
}

fn is_marked(library: &Path, mut marker: &File) -> bool {
    let mut marked = String::new();
    let is_read = marker.rewind().is_ok() && marker.read_to_string(&mut marked).is_ok();
    is_read && fs::read(library).is_ok_and(|bytes| hash(&bytes) == marked)
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    struct Game(TempDir);

    impl Game {
        fn new() -> Self {
            Self(TempDir::new().unwrap())
        }

        fn place(&self, contents: &str) -> Result<Copy, String> {
            let installation = TempDir::new().unwrap();
            let source = installation.path().join(LIBRARY);
            fs::write(&source, contents).unwrap();
            Copy::place(&source, self.0.path())
        }

        /// The lock goes, and the files stay.
        fn place_and_get_killed(&self, contents: &str) {
            self.place(contents).unwrap().marker = None;
        }

        fn write(&self, name: &str, contents: &str) {
            fs::write(self.0.path().join(name), contents).unwrap();
        }

        fn read(&self, name: &str) -> String {
            fs::read_to_string(self.0.path().join(name)).unwrap()
        }

        fn files(&self) -> usize {
            fs::read_dir(&self.0).unwrap().count()
        }
    }

    #[test]
    fn the_last_of_two_runs_removes_the_copy() {
        let game = Game::new();
        let [first, second] = [game.place("ours").unwrap(), game.place("ours").unwrap()];
        drop(first);
        assert_eq!(game.read(LIBRARY), "ours");
        drop(second);
        assert_eq!(game.files(), 0);
    }

    #[test]
    fn a_copy_that_a_killed_run_left_is_replaced_and_then_removed() {
        let game = Game::new();
        game.place_and_get_killed("an older release");
        let copy = game.place("ours").unwrap();
        assert_eq!(game.read(LIBRARY), "ours");
        drop(copy);
        assert_eq!(game.files(), 0);
    }

    #[test]
    fn a_library_of_the_programs_own_stays_even_beside_a_marker() {
        for (name, has_marker) in [("D3D12.dll", false), (LIBRARY, true)] {
            let game = Game::new();
            if has_marker {
                game.place_and_get_killed("ours");
            }
            game.write(name, "theirs");
            assert!(
                game.place("ours")
                    .is_err_and(|it| it.contains("of its own"))
            );
            assert_eq!((game.read(name), game.files()), ("theirs".into(), 1));
        }
    }

    #[test]
    fn a_copy_that_the_user_made_is_used_and_stays() {
        let game = Game::new();
        game.write(LIBRARY, "ours");
        drop(game.place("ours").unwrap());
        assert_eq!((game.read(LIBRARY), game.files()), ("ours".into(), 1));
    }
}
