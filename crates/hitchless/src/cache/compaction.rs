//! Repacks many small libraries into few, as a background job.

use std::sync::atomic::Ordering;

use super::creator::LoadFailure;
use super::engine::{Engine, Job};
use super::saver::PIPELINES_PER_LIBRARY;
use crate::backend::Backend;
use crate::store::DriverStore;
use crate::store::binaries::{Change, Contents};
use crate::{Key, Priority};

/// Fewer loose libraries than this are not worth repacking.
const LOOSE_LIBRARIES: usize = 8;

impl<B: Backend> Engine<B> {
    pub(super) fn queue_compaction(&self) {
        if self.store.is_writable() && !self.compaction_queued.swap(true, Ordering::Relaxed) {
            self.links.scheduler.push(Priority::Low, [Job::Compact]);
        }
    }

    /// Makes one library, so that the job is short. A later save or load queues the next.
    pub(super) fn compact(&self) {
        let Some(driver) = self.store.driver() else {
            return;
        };
        let loose = driver.loose_libraries(PIPELINES_PER_LIBRARY as u32 / 2);
        if loose.len() >= LOOSE_LIBRARIES {
            let _span = tracing::debug_span!("compact", libraries = loose.len()).entered();
            self.repack(driver, loose.concat());
        }
        self.compaction_queued.store(false, Ordering::Relaxed);
    }

    fn repack(&self, driver: &DriverStore, keys: Vec<Key>) -> Option<()> {
        let (mut pipelines, mut changes) = (Vec::new(), Vec::new());
        for key in keys {
            if self.links.scheduler.is_closed() {
                return None;
            }
            match self.unpack_recipe(driver, key) {
                Ok(Some(pipeline)) => pipelines.push((key, pipeline)),
                Ok(None) => changes.push(Change::Forget(key)),
                // Whether the binaries are bad is for real loads to find out.
                Err(_) => return None,
            }
            if pipelines.len() == PIPELINES_PER_LIBRARY {
                break;
            }
        }
        if !pipelines.is_empty() {
            let members: Vec<_> = pipelines.iter().map(|(key, made)| (*key, made)).collect();
            changes.push(self.creator.pack(&members)?);
        }
        self.links.unsaved.add_changes(changes);
        // Until this is saved, another compaction would repack the same libraries.
        self.links.unsaved.flush().ok()
    }

    /// `None` if there is no recipe to load it with.
    fn unpack_recipe(
        &self,
        driver: &DriverStore,
        key: Key,
    ) -> Result<Option<B::Pipeline>, LoadFailure> {
        let stored = (self.store.recipe(key)).map_err(|_| LoadFailure::Unavailable)?;
        let Some((recipe, parts)) = stored else {
            return Ok(None);
        };
        let Ok(description) = recipe.description(&parts) else {
            return Ok(None);
        };
        let Some(Contents::InLibrary(id)) = driver.binary(key).map(|binary| binary.contents) else {
            return Err(LoadFailure::Unavailable);
        };
        let _in_flight = driver.in_flight(key);
        (self
            .creator
            .unpack(driver, id, &description, recipe.label()))
        .map(Some)
    }
}
