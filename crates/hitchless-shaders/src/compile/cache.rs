//! Compiled shaders by the hash of everything that went into them, in memory and on disk.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Once, OnceLock};

use hitchless::Part;
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::Output;
use crate::files;

/// Past this, a process deletes the oldest results before it adds its first.
const FOLDER_BYTES: u64 = 1 << 30;
const EXTENSION: &str = "hitchless-shader";

/// What a [`Compiler`](crate::Compiler) has done. Precompiled shaders are not counted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompilerStatistics {
    /// Times that a compiler ran, whether or not it succeeded.
    pub compiled: u64,
    /// Shaders that came from memory or the cache directory.
    pub cached: u64,
}

pub(super) struct Compiled {
    pub code: Part,
    pub log: String,
    pub unoptimized: Vec<u8>,
}

type Outcome = Result<Arc<Compiled>, String>;

#[derive(Default)]
pub(super) struct CompileCache {
    memory: Mutex<HashMap<u128, Arc<OnceLock<Outcome>>>>,
    folder: Option<Folder>,
    compiled: AtomicU64,
    cached: AtomicU64,
}

struct Folder {
    path: PathBuf,
    prepared: Once,
}

impl CompileCache {
    pub fn in_folder(path: PathBuf) -> Self {
        let prepared = Once::new();
        Self {
            folder: Some(Folder { path, prepared }),
            ..Self::default()
        }
    }

    /// Threads that ask for one hash at once share one compile.
    pub fn get_or_compile(
        &self,
        hash: u128,
        compile: impl FnOnce() -> Result<Output, String>,
    ) -> Outcome {
        let slot = Arc::clone(self.memory.lock().entry(hash).or_default());
        let mut counter = &self.cached;
        let outcome = slot.get_or_init(|| {
            let stored = self.folder.as_ref().and_then(|folder| folder.read(hash));
            let Output {
                code,
                log,
                unoptimized,
            } = match stored {
                Some(output) => output,
                None => {
                    counter = &self.compiled;
                    let output = compile()?;
                    self.folder
                        .iter()
                        .for_each(|folder| folder.write(hash, &output));
                    output
                }
            };
            let code = Part::shader(code);
            Ok(Arc::new(Compiled {
                code,
                log,
                unoptimized,
            }))
        });
        counter.fetch_add(1, Ordering::Relaxed);
        if outcome.is_err() {
            // The cause may pass, as when a compiler runs out of memory.
            self.memory.lock().remove(&hash);
        }
        outcome.clone()
    }

    pub fn statistics(&self) -> CompilerStatistics {
        CompilerStatistics {
            compiled: self.compiled.load(Ordering::Relaxed),
            cached: self.cached.load(Ordering::Relaxed),
        }
    }
}

/// A file is a checksum, the log and the unoptimised code each after its length, and the code.
impl Folder {
    fn file(&self, hash: u128) -> PathBuf {
        self.path.join(format!("{hash:032x}.{EXTENSION}"))
    }

    fn read(&self, hash: u128) -> Option<Output> {
        let bytes = fs::read(self.file(hash)).ok()?;
        let (stored, body) = bytes.split_first_chunk()?;
        if *stored != checksum(hash, body) {
            return None;
        }
        let (log, rest) = split_counted(body)?;
        let (unoptimized, code) = split_counted(rest)?;
        Some(Output {
            code: code.into(),
            log: str::from_utf8(log).ok()?.into(),
            unoptimized: unoptimized.into(),
        })
    }

    fn write(&self, hash: u128, output: &Output) {
        self.prepared.call_once(|| trim(&self.path, FOLDER_BYTES));
        let mut body = Vec::new();
        for counted in [output.log.as_bytes(), &output.unoptimized] {
            body.extend((counted.len() as u32).to_le_bytes());
            body.extend(counted);
        }
        body.extend(&output.code);
        let bytes = [&checksum(hash, &body), body.as_slice()].concat();
        let written = fs::create_dir_all(&self.path)
            .and_then(|()| files::write_whole(&self.file(hash), &bytes));
        if let Err(error) = written {
            tracing::warn!(folder = %self.path.display(), %error, "a compiled shader was not kept");
        }
    }
}

fn split_counted(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u32::from_le_bytes(*length) as usize)
}

fn checksum(hash: u128, body: &[u8]) -> [u8; 16] {
    xxh3_128_with_seed(body, hash as u64).to_le_bytes()
}

fn trim(folder: &Path, budget: u64) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut results: Vec<_> = entries
        .filter(|entry| entry.path().extension().is_some_and(|end| end == EXTENSION))
        .filter_map(|entry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), entry.path()))
        })
        .collect();
    results.sort_unstable();
    let mut kept = 0;
    for (_, size, path) in results.into_iter().rev() {
        kept += size;
        if kept > budget {
            let _ = fs::remove_file(path);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, SystemTime};

    use super::*;

    #[test]
    fn trimming_deletes_the_oldest_results_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let names = ["notes.txt", "old.hitchless-shader", "new.hitchless-shader"];
        for (age, name) in (1..).zip(names) {
            let file = fs::File::create(folder.path().join(name)).unwrap();
            file.set_len(100).unwrap();
            let time = SystemTime::UNIX_EPOCH + Duration::from_secs(age * 86_400);
            file.set_modified(time).unwrap();
        }
        trim(folder.path(), 150);
        assert_eq!(
            names.map(|name| folder.path().join(name).exists()),
            [true, false, true]
        );
    }
}
