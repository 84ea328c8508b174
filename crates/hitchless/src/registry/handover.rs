//! Pipelines that the application owns alone. The registry keeps their recipes, and no object.

use std::sync::Arc;

use super::entry::{Announced, History, Status, Usage};
use super::{Naming, Registry, Watcher};
use crate::backend::State;
use crate::error::Outcome;
use crate::{Description, Key};

impl<S: State, P, W: Watcher> Registry<S, P, W> {
    /// Takes note that the application is getting an object for `key`, so that no warm-up starts one.
    pub fn begin_handover(&mut self, key: Key) {
        let entry = self.entry(key);
        if !entry.is_bound() {
            entry.usage = Usage::HandedOver;
        }
    }

    /// Lets a warm-up make it after all, for the sake of its binary.
    pub fn allow_warm_up(&mut self, key: Key) {
        self.keep(key);
    }

    pub fn is_handed_over(&self, key: Key) -> bool {
        let entry = self.entries.get(key);
        entry.is_some_and(|entry| entry.usage == Usage::HandedOver)
    }

    /// Gives up a live pipeline, unless an id shows it to others.
    pub fn take(&mut self, key: Key, fits: impl FnOnce(&P) -> bool) -> Option<Arc<Outcome<P>>> {
        let entry = self.entries.get_mut(key);
        let entry = entry.filter(|entry| entry.status.is_live() && !entry.is_bound())?;
        let outcome = entry
            .outcome()
            .filter(|it| it.as_ref().as_ref().is_ok_and(fits))
            .cloned()?;
        entry.usage = Usage::HandedOver;
        self.set_status(key, Status::Idle);
        Some(outcome)
    }

    /// Destroys what [`take`](Self::take) would give.
    pub fn discard(&mut self, key: Key) {
        let taken = self.take(key, |_| true);
        self.let_go(taken);
    }

    /// Records a description for which the application has got an object.
    pub fn finish_handover(
        &mut self,
        description: &Description<S>,
        naming: &Naming,
        was_ready: bool,
    ) {
        let (key, frame) = (description.key(), self.frame);
        self.introduce(description, naming, true);
        let entry = self.entry(key);
        entry.history = History::Made;
        // Frames that other threads began during the call announced nothing.
        if let Announced::InFrame(asked) = &mut entry.announced
            && entry.ids.is_empty()
        {
            *asked = frame;
        }
        self.note_first_use(key, was_ready);
        self.save_if_made(key);
        self.drop_shaders_if_stored(key);
    }

    /// Labels a pipeline that this run has met and not labelled.
    pub fn set_label(&mut self, key: Key, label: &str) {
        if let Some(entry) = self.entries.get_mut(key) {
            entry.name(&Naming {
                label: label.to_owned(),
                tags: Vec::new(),
            });
            self.save_if_made(key);
        }
    }
}
