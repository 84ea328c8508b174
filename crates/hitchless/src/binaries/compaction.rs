//! Repacks many small libraries into few.

use super::creator::LoadFailure;
use super::{Creator, PIPELINES_PER_LIBRARY};
use crate::Key;
use crate::backend::Backend;
use crate::store::binaries::{Change, Contents, Segment};
use crate::store::{DriverStore, Reader, Store};

/// Fewer loose libraries than this are not worth repacking.
const LOOSE_LIBRARIES: usize = 8;

/// What a compaction leaves to be saved.
pub(crate) struct Repacked {
    pub changes: Vec<Change>,
    pub library: Option<Segment>,
}

impl<B: Backend> Creator<B> {
    /// Makes at most one library, so that the job is short. Gives up once it `should_stop`.
    pub fn compact(&self, store: &Store, should_stop: impl Fn() -> bool) -> Option<Repacked> {
        let driver = store.driver()?;
        let mut loose = driver.loose_libraries(PIPELINES_PER_LIBRARY as u32 / 2);
        if loose.len() >= LOOSE_LIBRARIES {
            // What a warm-up has changed has no recipe to be loaded with until it is requested.
            loose.retain(|keys| keys.iter().all(|&key| store.has_recipe(key)));
        }
        if loose.len() < LOOSE_LIBRARIES {
            return None;
        }
        let _span = tracing::info_span!("compact", libraries = loose.len()).entered();
        let (mut pipelines, mut changes) = (Vec::new(), Vec::new());
        for key in loose.concat() {
            if should_stop() {
                return None;
            }
            // Whether the binaries are bad is for real loads to find out.
            match self.unpack_recipe(store, driver, key).ok()? {
                Some(pipeline) => pipelines.push((key, pipeline)),
                None => changes.push(Change::Forget(key)),
            }
            if pipelines.len() == PIPELINES_PER_LIBRARY {
                break;
            }
        }
        let members: Vec<_> = pipelines.iter().map(|(key, made)| (*key, made)).collect();
        let library = (!members.is_empty())
            .then(|| self.pack(&members))
            .transpose();
        let library = library.inspect_err(|cause| tracing::debug!(%cause, "nothing was compacted"));
        let library = library.ok()?.filter(Segment::is_within_limit);
        Some(Repacked { changes, library })
    }

    /// `None` if there is no recipe to load it with.
    fn unpack_recipe(
        &self,
        store: &Store,
        driver: &DriverStore,
        key: Key,
    ) -> Result<Option<B::Pipeline>, LoadFailure> {
        let Some((recipe, parts)) = store.recipe(key).map_err(|_| LoadFailure::Unavailable)? else {
            return Ok(None);
        };
        let Ok(description) = recipe.description(&parts) else {
            return Ok(None);
        };
        let binary = driver.binary(key, Reader::Background).unwrap_or_default();
        let Some(Contents::InLibrary(id)) = binary.map(|binary| binary.contents) else {
            return Err(LoadFailure::Unavailable);
        };
        let _in_flight = driver.suspects.in_flight(key);
        let library = self.open_library(driver, id, Reader::Background)?;
        self.call_with_binary(|| library.load(&description, recipe.label()))
            .map(Some)
    }
}
