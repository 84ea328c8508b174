//! Compiled shaders by the hash of everything that went into them, in memory and on disk.
//!
//! Which files go into a shader is known only once its compiler has run. So a job's settings lead to
//! the lists of names that such jobs have asked for, and each list with today's files gives a key.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hitchless::Part;
use parking_lot::Mutex;

use super::folder::Folder;
use super::key::Keys;
use super::{Job, Output};

/// Lists of names that are kept for one shader, whose defines can choose its includes.
const LISTS: usize = 256;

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
    /// With its code moved out.
    pub output: Output,
}

type Names = Arc<[String]>;

#[derive(Default)]
pub(super) struct CompileCache {
    results: Mutex<HashMap<u128, Arc<Compiled>>>,
    /// Newest first.
    lists: Mutex<HashMap<u128, Vec<Names>>>,
    /// Each is locked while a result is compiled that is likely to have that key.
    compiling: Mutex<HashMap<u128, Arc<Mutex<()>>>>,
    folder: Option<Folder>,
    compiled: AtomicU64,
    cached: AtomicU64,
}

impl CompileCache {
    pub fn in_folder(path: PathBuf) -> Self {
        Self {
            folder: Some(Folder::new(path)),
            ..Self::default()
        }
    }

    /// Threads that want one result at once share one compile. A failure is not kept, as its cause
    /// may pass.
    pub fn get_or_compile(
        &self,
        job: &Job,
        settings: u128,
        compile: impl FnOnce() -> Result<Output, String>,
    ) -> Result<Arc<Compiled>, String> {
        loop {
            if let Some(found) = self.find(job, settings) {
                return Ok(found);
            }
            let oldest = self.lists(settings).pop();
            let likely = oldest.and_then(|names| Keys::new(job, settings, &names).ok());
            let likely = likely.map_or(settings, |keys| keys.loose);
            let turn = Arc::clone(self.compiling.lock().entry(likely).or_default());
            let Some(_own_turn) = turn.try_lock() else {
                drop(turn.lock());
                continue;
            };
            // Another thread's turn may have ended just now.
            if let Some(found) = self.find(job, settings) {
                return Ok(found);
            }
            self.compiled.fetch_add(1, Ordering::Relaxed);
            return self.keep(job, settings, compile());
        }
    }

    fn find(&self, job: &Job, settings: u128) -> Option<Arc<Compiled>> {
        let mut lists = self.lists(settings).into_iter().chain([Names::default()]);
        lists.find_map(|names| {
            let keys = Keys::new(job, settings, &names).ok()?;
            let found = self
                .result(keys.loose)
                .or_else(|| self.result(keys.exact))?;
            // The shader depends on these as if it had been compiled.
            names.iter().for_each(|name| drop(job.opened.open(name)));
            self.cached.fetch_add(1, Ordering::Relaxed);
            Some(found)
        })
    }

    fn result(&self, key: u128) -> Option<Arc<Compiled>> {
        if let Some(known) = self.results.lock().get(&key) {
            return Some(Arc::clone(known));
        }
        let output = Output::from_pieces(self.folder.as_ref()?.read(key)?)?;
        Some(self.remember(key, output))
    }

    fn remember(&self, key: u128, mut output: Output) -> Arc<Compiled> {
        let code = Part::shader(std::mem::take(&mut output.code));
        let compiled = Arc::new(Compiled { code, output });
        self.results.lock().insert(key, Arc::clone(&compiled));
        compiled
    }

    fn keep(
        &self,
        job: &Job,
        settings: u128,
        outcome: Result<Output, String>,
    ) -> Result<Arc<Compiled>, String> {
        let names: Names = job.opened.names().into();
        let keys = Keys::new(job, settings, &names)?;
        let kept = outcome.map(|output| {
            let key = keys.of_result(&output);
            if let Some(folder) = &self.folder {
                folder.write(key, output.pieces());
            }
            self.remember(key, output)
        });
        // Last, so that whoever sees the list finds the result too.
        self.add_list(settings, names);
        kept
    }

    fn lists(&self, settings: u128) -> Vec<Names> {
        if let Some(known) = self.lists.lock().get(&settings) {
            return known.clone();
        }
        let stored = self.folder.as_ref().and_then(|it| it.read(settings));
        let stored = stored.iter().flatten().map(|list| {
            let list = String::from_utf8_lossy(list);
            list.split_terminator('\0').map(String::from).collect()
        });
        let mut lists = self.lists.lock();
        lists.entry(settings).or_insert(stored.collect()).clone()
    }

    fn add_list(&self, settings: u128, names: Names) {
        let mut all = self.lists.lock();
        let lists = all.entry(settings).or_default();
        if names.is_empty() || lists.contains(&names) {
            return;
        }
        lists.insert(0, names);
        lists.truncate(LISTS);
        if let Some(folder) = &self.folder {
            let joined = lists.iter().map(|names| names.join("\0"));
            folder.write(
                settings,
                Vec::from_iter(joined).iter().map(String::as_bytes),
            );
        }
    }

    pub fn statistics(&self) -> CompilerStatistics {
        CompilerStatistics {
            compiled: self.compiled.load(Ordering::Relaxed),
            cached: self.cached.load(Ordering::Relaxed),
        }
    }
}
