//! File-system events for the folders that a build read from, or looked in.
//!
//! Folders are watched, not files: editors save by renaming another file over the old one, and an
//! include may not exist yet.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use crate::files::{self, fold_case};
use crate::{Error, ErrorKind};

/// One save is several events. It counts as over after this long without one.
const QUIET: Duration = Duration::from_millis(10);
/// A busy folder is never quiet.
const LONGEST_BURST: Duration = Duration::from_millis(40);

pub(super) enum Message {
    Files(notify::Result<Event>),
    /// The project reads other paths than it did.
    NewPaths,
    Stop,
}

pub(super) struct Stopped;

pub(super) struct Events {
    watcher: RecommendedWatcher,
    receiver: Receiver<Message>,
    folders: HashSet<PathBuf>,
}

/// What may have changed. Events only say where to look: the contents of the files decide.
#[derive(Default)]
pub(super) struct Suspects {
    /// File and folder names, with their case folded.
    names: HashSet<String>,
    pub everything: bool,
    /// Whether other folders may have to be watched.
    pub moved: bool,
}

impl Suspects {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && !self.everything && !self.moved
    }

    pub fn include(&self, path: &Path) -> bool {
        self.everything
            || path
                .iter()
                .any(|name| self.names.contains(&fold_case(name)))
    }
}

impl Events {
    pub fn new() -> Result<(Self, Sender<Message>), Error> {
        let (sender, receiver) = channel();
        let forward = sender.clone();
        let watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
            // Reading a file is an event too, and would never let the watcher rest.
            let is_read = |event: &Event| match event.kind {
                EventKind::Access(kind) => kind != AccessKind::Close(AccessMode::Write),
                _ => false,
            };
            if !event.as_ref().is_ok_and(is_read) {
                let _ = forward.send(Message::Files(event));
            }
        });
        let events = Self {
            watcher: watcher.map_err(|error| {
                Error::new(ErrorKind::File, format_args!("cannot watch files: {error}"))
            })?,
            receiver,
            folders: HashSet::new(),
        };
        Ok((events, sender))
    }

    /// Watches the nearest folder that exists for each path. Returns whether any is new, in which
    /// case changes to it may have been missed.
    pub fn watch(&mut self, paths: &[PathBuf]) -> Result<bool, Error> {
        let parents: HashSet<&Path> = paths.iter().filter_map(|path| path.parent()).collect();
        let nearest = |parent| files::locate(parent).ok()?.0.canonicalize().ok();
        let (mut added, mut failure) = (false, None);
        for folder in parents.into_iter().filter_map(nearest) {
            if !self.folders.insert(folder.clone()) {
                continue;
            }
            added = true;
            match self.watcher.watch(&folder, RecursiveMode::NonRecursive) {
                Ok(()) => {}
                Err(_) if !folder.exists() => drop(self.folders.remove(&folder)),
                Err(error) => {
                    let message = format!("cannot watch it: {error}");
                    failure = Some(Error::in_file(ErrorKind::File, &folder, message));
                }
            }
        }
        failure.map_or(Ok(added), Err)
    }

    /// Waits up to `patience` for a burst of events to begin, and then for its end. Also gives the
    /// time when it began.
    pub fn next_burst(&mut self, patience: Duration) -> Result<(Suspects, Instant), Stopped> {
        let mut suspects = Suspects::default();
        let mut message = self.receiver.recv_timeout(patience);
        let began = Instant::now();
        loop {
            match message {
                Err(RecvTimeoutError::Timeout) => return Ok((suspects, began)),
                Err(RecvTimeoutError::Disconnected) | Ok(Message::Stop) => return Err(Stopped),
                Ok(Message::NewPaths) => suspects.moved = true,
                Ok(Message::Files(Ok(event))) if !event.need_rescan() => {
                    self.note(&event, &mut suspects)
                }
                Ok(Message::Files(_)) => suspects.everything = true,
            }
            let left = LONGEST_BURST.saturating_sub(began.elapsed());
            message = self.receiver.recv_timeout(QUIET.min(left));
        }
    }

    fn note(&mut self, event: &Event, suspects: &mut Suspects) {
        let vanishes = matches!(
            event.kind,
            EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))
        );
        suspects.moved |= vanishes || event.kind.is_create();
        for path in &event.paths {
            suspects.names.extend(path.file_name().map(fold_case));
            // A watch belongs to the folder that was there, not to one that takes its name.
            for folder in self
                .folders
                .extract_if(|folder| vanishes && folder.starts_with(path))
            {
                let _ = self.watcher.unwatch(&folder);
            }
        }
    }
}
