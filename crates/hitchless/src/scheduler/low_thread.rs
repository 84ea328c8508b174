//! A thread at low OS priority that does the slow part of a background worker's jobs.
//!
//! The worker itself keeps normal priority, and takes the locks that frames need. A low thread that
//! lost its core while it held one would stall the frame.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use super::os_priority::{LowPriority, never_preempt};

type Task = Box<dyn FnOnce() + Send>;

pub(crate) struct LowThread {
    /// What [`Scheduler::boost`](super::Scheduler::boost) knows it by.
    pub number: usize,
    pub(super) priority: Arc<LowPriority>,
    /// Taken when this is dropped.
    running: Option<(mpsc::Sender<Task>, JoinHandle<()>)>,
}

impl LowThread {
    pub(super) fn spawn(
        thread: thread::Builder,
        number: usize,
        around: impl FnOnce(&dyn Fn()) + Send + 'static,
    ) -> io::Result<Self> {
        let (tasks, received) = mpsc::channel::<Task>();
        let (lowered, priority) = mpsc::channel();
        let handle = thread.spawn(move || {
            never_preempt();
            // The receiver waits until it has this.
            let _ = lowered.send(LowPriority::lower_current());
            around(&|| received.iter().for_each(|task| task()));
        })?;
        Ok(Self {
            number,
            priority: Arc::new(priority.recv().map_err(io::Error::other)?),
            running: Some((tasks, handle)),
        })
    }

    /// Blocks until the thread has run `task`. A panic in it is passed on.
    pub fn run<T: Send + 'static>(&self, task: impl FnOnce() -> T + Send + 'static) -> T {
        let (reply, result) = mpsc::sync_channel(1);
        if let Some((tasks, _)) = &self.running {
            // A task that is not delivered drops `reply`, which ends the wait.
            let _ = tasks.send(Box::new(move || {
                let _ = reply.send(catch_unwind(AssertUnwindSafe(task)));
            }));
        }
        let result = result
            .recv()
            .expect("the thread lives until this is dropped");
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl Drop for LowThread {
    fn drop(&mut self) {
        if let Some((tasks, handle)) = self.running.take() {
            drop(tasks);
            // Panics are caught in each task.
            let _ = handle.join();
        }
    }
}
