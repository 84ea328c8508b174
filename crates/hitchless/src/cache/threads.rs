//! The threads of a cache, and its orderly end.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::engine::Engine;
use super::entry::Status;
use super::events::contain_panic;
use crate::backend::Backend;
use crate::lock::Mutex;
use crate::scheduler::{Lane, never_preempt};

/// Shader compilers recurse deeply, and have overflowed smaller stacks.
const STACK_BYTES: usize = 8 << 20;

/// Shared by the clones of a cache. Dropping it cancels the queue, joins the workers and saves.
pub(super) struct Threads<B: Backend> {
    engine: Arc<Engine<B>>,
    workers: Mutex<Vec<JoinHandle<()>>>,
    saver: Option<JoinHandle<()>>,
}

impl<B: Backend> Threads<B> {
    pub fn start(engine: &Arc<Engine<B>>) -> io::Result<Arc<Self>> {
        let mut threads = Self {
            engine: Arc::clone(engine),
            workers: Mutex::default(),
            saver: None,
        };
        for (lane, name) in [
            (Lane::Normal, "hitchless-work"),
            (Lane::Low, "hitchless-low"),
        ] {
            for _ in 0..engine.links.scheduler.threads(lane) {
                threads.spawn(name, move |engine| {
                    let run = |job, thread: Option<&_>| contain_panic(|| engine.run(job, thread));
                    engine.links.scheduler.work(lane, run);
                })?;
            }
        }
        if engine.store.is_writable() {
            threads.saver = Some(threads.spawn_unlisted("hitchless-save", Engine::keep_saving)?);
        }
        Ok(Arc::new(threads))
    }

    /// Starts a thread that is joined before the last save.
    pub fn spawn(
        &self,
        name: &str,
        body: impl FnOnce(&Engine<B>) + Send + 'static,
    ) -> io::Result<()> {
        let handle = self.spawn_unlisted(name, body)?;
        let mut workers = self.workers.lock();
        workers.retain(|worker| !worker.is_finished());
        workers.push(handle);
        Ok(())
    }

    fn spawn_unlisted(
        &self,
        name: &str,
        body: impl FnOnce(&Engine<B>) + Send + 'static,
    ) -> io::Result<JoinHandle<()>> {
        let engine = Arc::clone(&self.engine);
        let thread = thread::Builder::new().name(name.to_owned());
        thread.stack_size(STACK_BYTES).spawn(move || {
            never_preempt();
            body(&engine);
        })
    }
}

impl<B: Backend> Drop for Threads<B> {
    fn drop(&mut self) {
        self.engine.links.scheduler.close();
        let workers = std::mem::take(&mut *self.workers.lock());
        workers.into_iter().for_each(join);
        self.engine.prepare_to_save();
        self.engine.update(|registry| {
            let queued: Vec<_> = (registry.entries.iter())
                .filter(|(_, entry)| matches!(entry.status, Status::Queued { .. }))
                .map(|(&key, _)| key)
                .collect();
            for key in queued {
                registry.set_status(key, Status::Cancelled);
            }
        });
        self.engine.links.unsaved.close();
        self.saver.take().into_iter().for_each(join);
    }
}

fn join(handle: JoinHandle<()>) {
    // A callback may have dropped the last clone on one of these threads.
    if handle.thread().id() != thread::current().id() {
        // Panics are contained where they happen.
        let _ = handle.join();
    }
}
