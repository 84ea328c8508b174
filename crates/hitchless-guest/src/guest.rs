//! Hitchless on one device of the program's.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;
use std::{mem, process};

use hitchless::Cache;
use hitchless::backend::Backend;
use parking_lot::Mutex;

use crate::keeper::Keeper;
use crate::{Settings, Summary, os, tally};

/// The cache and the counting of one device. Drop it before the device goes.
///
/// Nothing here fails or panics: after a fault there is no cache, and the program's calls go
/// straight to the driver.
pub struct Guest<B: Backend> {
    /// `None` when observing, or if the cache did not open.
    open: Option<(Keeper, Cache<B>)>,
    /// A forked child has the memory of the cache and none of its threads.
    process: u32,
    is_observing: bool,
    has_failed: AtomicBool,
    /// The cache's counters, as far as the summary has them.
    counted: Mutex<Summary>,
    frames: AtomicU64,
}

impl<B: Backend> Guest<B> {
    /// Opens the cache as the environment says, and starts its warm-up. `backend` is not called
    /// when observing.
    pub fn open(backend: impl FnOnce() -> Result<B, String>) -> Self {
        let settings = Settings::from_environment();
        let open = || {
            os::stay_loaded();
            tally::start(&settings);
            if settings.observe {
                return None;
            }
            let opened = backend().and_then(|backend| Keeper::start(backend, &settings));
            opened.map_err(turned_off).ok()
        };
        Self {
            open: contain(open).flatten(),
            process: process::id(),
            is_observing: settings.observe,
            has_failed: false.into(),
            counted: Mutex::default(),
            frames: 0.into(),
        }
    }

    /// Runs `work` if there is a cache. If it panics, there is none from then on.
    pub fn with_cache<T>(&self, work: impl FnOnce(&Cache<B>) -> T) -> Option<T> {
        if self.has_failed.load(Relaxed) {
            return None;
        }
        self.even_after_failure(work)
    }

    /// Like [`with_cache`](Self::with_cache), for giving back what the cache handed out before.
    pub fn even_after_failure<T>(&self, work: impl FnOnce(&Cache<B>) -> T) -> Option<T> {
        let (_, cache) = self.open.as_ref()?;
        let result = contain(|| work(cache));
        if result.is_none() {
            self.has_failed.store(true, Relaxed);
        }
        result
    }

    /// Times and counts one call of the program's, which asks for `count` pipelines or shaders.
    pub fn creating<T>(&self, count: usize, create: impl FnOnce() -> T) -> T {
        let since = Instant::now();
        let keeper = self.open.as_ref().map(|(keeper, _)| keeper);
        keeper.inspect(|keeper| keeper.begin_call());
        let created = create();
        let from_cache = self.with_cache(|cache| self.news_from(cache));
        let mut news = tally::creation(count, since.elapsed());
        match from_cache {
            Some(from_cache) => news += from_cache,
            None if self.is_observing => {}
            None => news.unrecorded = news.calls,
        }
        tally::add(news);
        keeper.inspect(|keeper| keeper.end_call());
        created
    }

    fn news_from(&self, cache: &Cache<B>) -> Summary {
        let now = cache.statistics();
        let counted = &mut *self.counted.lock();
        // Another thread may have read later counters and come here first.
        let rise = |counted: &mut u64, now: u64| {
            let before = mem::replace(counted, now.max(*counted));
            *counted - before
        };
        Summary {
            hits: rise(&mut counted.hits, now.hits),
            misses: rise(&mut counted.misses, now.misses),
            unrecorded: rise(&mut counted.unrecorded, now.unrecorded),
            ..Summary::default()
        }
    }

    /// Ends a frame of the calling thread.
    pub fn present(&self) {
        // The cache lends nothing to frames, so it need not know how far the GPU is.
        let earlier = self.frames.fetch_add(1, Relaxed);
        self.with_cache(|cache| drop(cache.begin_frame(earlier)));
        tally::add(tally::present(Instant::now()));
    }
}

impl<B: Backend> Drop for Guest<B> {
    fn drop(&mut self) {
        let Some((keeper, cache)) = self.open.take() else {
            return;
        };
        let has_threads = self.process == process::id() && !os::has_ended_other_threads();
        if has_threads && os::can_wait_for_threads() {
            contain(|| {
                keeper.join();
                drop(cache);
            });
            return;
        }
        if has_threads {
            keeper.settle();
        }
        // Their threads never touch the device again, and go with the process.
        mem::forget((keeper, cache));
    }
}

fn contain<T>(work: impl FnOnce() -> T) -> Option<T> {
    let panicked = |_| turned_off("it panicked, which is a bug".to_owned());
    catch_unwind(AssertUnwindSafe(work)).map_err(panicked).ok()
}

fn turned_off(reason: String) {
    tally::notice(format_args!("Hitchless turned itself off: {reason}"));
}
