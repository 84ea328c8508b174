//! The thread that turns saves into reloads, one after another.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use hitchless::Cache;
use hitchless::backend::Backend;
use parking_lot::Mutex;

use super::events::{Events, Message, Stopped, Suspects};
use super::switcher::Switcher;
use super::{Listener, Project, Reload};
use crate::{Error, ErrorKind, parallel};

/// How often to ask whether the driver has finished.
const POLL: Duration = Duration::from_millis(2);
/// How long a file may be empty or missing before that is believed to be what was saved.
const UNFINISHED_SAVE: Duration = Duration::from_millis(250);
/// How often such a file is read again meanwhile.
const RETRY: Duration = Duration::from_millis(20);

/// Dropping it stops the thread.
pub(crate) struct Watcher {
    messages: Sender<Message>,
    thread: Option<JoinHandle<()>>,
}

impl Watcher {
    pub fn start<B: Backend, P: Project<B>>(
        cache: Cache<B>,
        project: Arc<Mutex<P>>,
        listener: Listener,
    ) -> Result<Self, Error> {
        let (mut events, messages) = Events::new()?;
        events.watch(&project.lock().files().paths())?;
        let mut worker = Worker {
            switcher: Switcher::new(cache.clone()),
            cache,
            project,
            events,
            listener,
        };
        let thread = thread::Builder::new().name("hitchless-reload".into());
        let thread = thread.stack_size(parallel::STACK_BYTES).spawn(move || {
            let Err(Stopped) = worker.run();
        });
        let thread = thread.map_err(|error| {
            Error::new(
                ErrorKind::File,
                format_args!("cannot start the watcher: {error}"),
            )
        })?;
        Ok(Self {
            messages,
            thread: Some(thread),
        })
    }

    /// Makes the thread watch what the project has read since.
    pub(super) fn paths_were_added(&self) {
        let _ = self.messages.send(Message::NewPaths);
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.messages.send(Message::Stop);
        // A listener may hold the last handle.
        let other = self
            .thread
            .take()
            .filter(|other| other.thread().id() != thread::current().id());
        let _ = other.map(JoinHandle::join);
    }
}

struct Worker<B: Backend, P> {
    cache: Cache<B>,
    project: Arc<Mutex<P>>,
    events: Events,
    switcher: Switcher<B>,
    listener: Listener,
}

impl<B: Backend, P: Project<B>> Worker<B, P> {
    fn run(&mut self) -> Result<std::convert::Infallible, Stopped> {
        // Files may have changed between the first build and the first watch.
        let (mut suspects, mut began) = (Suspects::default(), Instant::now());
        suspects.everything = true;
        loop {
            let changed = self.changes(suspects);
            if !changed.is_empty() {
                self.reload(changed, began)?;
            }
            for reload in self.switcher.finished() {
                self.report(&reload);
            }
            let patience = if self.switcher.is_waiting() {
                POLL
            } else {
                Duration::MAX
            };
            (suspects, began) = self.events.next_burst(patience)?;
        }
    }

    fn reload(&mut self, mut changed: HashSet<PathBuf>, began: Instant) -> Result<(), Stopped> {
        // What is saved during a compile makes its result out of date, so that is never shown.
        while !changed.is_empty() {
            let deadline = Instant::now() + UNFINISHED_SAVE;
            while self.looks_unfinished(&changed)
                && let Some(left) = deadline.checked_duration_since(Instant::now())
            {
                let (suspects, _) = self.events.next_burst(left.min(RETRY))?;
                changed.extend(self.changes(suspects));
                // No event tells when an editor lets go of a file that it kept others out of.
                changed.extend(self.changed_again(&changed));
            }
            self.project.lock().recompile(&changed);
            let (mut suspects, _) = self.events.next_burst(Duration::ZERO)?;
            suspects.moved = true;
            // The event of a second save may still be on its way.
            changed = self.changed_again(&changed);
            changed.extend(self.changes(suspects));
        }
        let rebuilt = self.project.lock().rebuild(&self.cache);
        if let Some(reload) = rebuilt.and_then(|rebuilt| self.switcher.offer(rebuilt, began)) {
            self.report(&reload);
        }
        Ok(())
    }

    /// Reads `paths` again, and gives those that differ from the last reading.
    fn changed_again(&self, paths: &HashSet<PathBuf>) -> HashSet<PathBuf> {
        let project = self.project.lock();
        project.files().refresh(|path| paths.contains(path))
    }

    /// Editors empty a file before they write it, or move it away first.
    fn looks_unfinished(&self, changed: &HashSet<PathBuf>) -> bool {
        let project = self.project.lock();
        changed.iter().any(|path| {
            !project
                .files()
                .read(path)
                .is_ok_and(|file| !file.bytes.is_empty())
        })
    }

    /// The paths whose contents differ from those that were last read.
    fn changes(&mut self, mut suspects: Suspects) -> HashSet<PathBuf> {
        if suspects.is_empty() {
            return HashSet::new();
        }
        while suspects.moved {
            let paths = self.project.lock().files().paths();
            // More folders may have appeared in a new one before it was watched.
            suspects.moved = self.events.watch(&paths).unwrap_or_else(|error| {
                let errors = vec![("watcher".into(), error)];
                self.tell_listener(&Reload {
                    errors,
                    ..Reload::default()
                });
                true
            });
            suspects.everything |= suspects.moved;
        }
        self.project
            .lock()
            .files()
            .refresh(|path| suspects.include(path))
    }

    fn report(&mut self, reload: &Reload) {
        self.project.lock().reported(reload);
        self.tell_listener(reload);
    }

    fn tell_listener(&mut self, reload: &Reload) {
        for (name, error) in &reload.errors {
            tracing::warn!(name, %error, "not reloaded");
        }
        tracing::debug!(replaced = reload.replaced.len(), duration = ?reload.duration, "reload");
        // The panic has been reported, and the next save deserves its reload all the same.
        let _ = catch_unwind(AssertUnwindSafe(|| (self.listener)(reload)));
    }
}
