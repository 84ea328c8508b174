//! What an application may decide about threads: who runs the jobs, and what the cache's own threads
//! do first and last.

use std::fmt;

use crate::Priority;
use crate::diagnostics::contain_panic;

/// A turn to create one pipeline, for the application's [job system](crate::CacheBuilder::job_system).
///
/// It does not keep the cache open. If it is dropped unrun, the cache submits another.
#[must_use = "call `run`"]
pub struct Job {
    pub(crate) priority: Priority,
    pub(crate) run: Box<dyn FnOnce() + Send>,
}

impl Job {
    /// How soon it should run. At [`Priority::Critical`], a frame is going without a pipeline.
    pub fn priority(&self) -> Priority {
        self.priority
    }

    /// Creates the pipeline that is most urgent by now, which can take as long as the driver does.
    /// It returns at once if there is none, or if the cache is closed. It never panics.
    pub fn run(self) {
        (self.run)();
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Job").field(&self.priority).finish()
    }
}

/// One of a cache's own threads. See [`CacheBuilder::on_thread_start`](crate::CacheBuilder::on_thread_start).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ThreadInfo {
    /// Such as `hitchless-work`. Several threads can have one name.
    pub name: &'static str,
    /// What it is for.
    pub role: ThreadRole,
}

/// What a thread of the cache is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ThreadRole {
    /// It creates pipelines for a loading screen or a waiting frame.
    Worker,
    /// It creates pipelines during play. The cache sets its OS priority, and raises it at times.
    BackgroundWorker,
    /// It saves, lists recipes or hands out jobs, and mostly sleeps. It takes locks that frames
    /// need, so do not lower its priority.
    Helper,
}

pub(crate) type SubmitJob = Box<dyn Fn(Job) + Send + Sync>;
type Hook = Box<dyn Fn(ThreadInfo) + Send + Sync>;

#[derive(Default)]
pub(crate) struct ThreadHooks {
    pub start: Option<Hook>,
    pub stop: Option<Hook>,
}

impl ThreadHooks {
    pub fn around(&self, thread: ThreadInfo, body: impl FnOnce()) {
        contain_panic(|| self.start.iter().for_each(|hook| hook(thread)));
        body();
        contain_panic(|| self.stop.iter().for_each(|hook| hook(thread)));
    }
}
