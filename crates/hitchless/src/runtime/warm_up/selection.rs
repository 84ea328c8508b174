//! Which pipelines a warm-up takes, and what it makes of each.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::store::TagFilter;
use crate::{Cause, Description, InvalidDescription, Key, Priority, RequestError, error};

/// The order of a warm-up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// As earlier runs needed them, then those that no run used.
    #[default]
    FirstUse,
    /// Those that the most runs used first.
    MostUsed,
}

/// What a description with these tags becomes. `None` drops it.
pub(crate) type Change<S> = Box<
    dyn Fn(Description<S>, &[String]) -> Result<Option<Description<S>>, InvalidDescription>
        + Send
        + Sync,
>;

pub(crate) struct Selection<S> {
    pub order: Order,
    pub tags: TagFilter,
    pub keys: Option<Vec<Key>>,
    pub priority: Priority,
    pub changes: Vec<Change<S>>,
    /// Those that the changes are known to look for.
    pub tags_of_changes: Vec<String>,
    /// Told the listed key and the pipeline's, on the thread that then sends its events.
    pub on_key: Option<fn(Key, Key)>,
    pub lifts_quarantine: bool,
}

impl<S> Selection<S> {
    pub fn everything() -> Self {
        Self {
            order: Order::default(),
            tags: TagFilter::default(),
            keys: None,
            priority: Priority::Low,
            changes: Vec::new(),
            tags_of_changes: Vec::new(),
            on_key: None,
            lifts_quarantine: false,
        }
    }

    pub(super) fn is_indexed(&self) -> bool {
        self.keys.is_none() && self.tags.is_empty() && self.order == Order::FirstUse
    }

    pub(super) fn named_tags(&self) -> impl Iterator<Item = &String> {
        let TagFilter { any, all, none } = &self.tags;
        [any, all, none, &self.tags_of_changes]
            .into_iter()
            .flatten()
    }

    /// Of a pipeline's `tags`, those whose release lets go of what this warm-up made.
    pub(super) fn holding_tags(&self, tags: &[String]) -> Vec<String> {
        let selected = self.tags.narrowing();
        if selected.is_empty() {
            return tags.to_vec();
        }
        let held = Vec::from_iter(selected.iter().filter(|it| tags.contains(it)).cloned());
        // It was selected by a tag that only another file gives it.
        if held.is_empty() {
            selected.to_vec()
        } else {
            held
        }
    }

    pub(super) fn changed(
        &self,
        mut description: Description<S>,
        tags: &[String],
        key: Key,
        label: &str,
    ) -> Result<Option<Description<S>>, Cause> {
        for change in &self.changes {
            let changed = catch_unwind(AssertUnwindSafe(|| change(description, tags)));
            let invalid = |source| {
                let pipeline = error::name(key, label);
                Cause::Refused(RequestError::Invalid { pipeline, source })
            };
            let panicked = |_| InvalidDescription::new("the warm-up's change panicked");
            match changed.map_err(panicked).flatten().map_err(invalid)? {
                Some(changed) => description = changed,
                None => return Ok(None),
            }
        }
        Ok(Some(description))
    }
}
