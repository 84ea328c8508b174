//! The life of one key in a run, and what each id is bound to.

use std::sync::Arc;
use std::task::Waker;

use super::warm_up::Place;
use crate::backend::Backend;
use crate::recipe::keep_smallest;
use crate::scheduler::LowThread;
use crate::{Description, Key, PipelineError, PipelineId, Priority, RequestError, Variant, limits};

/// What a creation ends in, and what a cell shows to draws.
pub(super) type Outcome<P> = Result<P, PipelineError>;

pub(super) enum Status<P> {
    /// Not asked for yet, or evicted.
    Idle,
    Cancelled,
    /// Promotion queues a second job, and only the one with this ticket counts.
    Queued {
        priority: Priority,
        ticket: u64,
    },
    Running(Option<Arc<LowThread>>),
    Done(Arc<Outcome<P>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FirstUse {
    Hit,
    TooLate,
    Miss,
}

pub(super) enum Watcher {
    Future(Waker),
    WarmUp(Place),
}

/// The label and tags of a request or a listed pipeline.
#[derive(Debug, Clone, Default)]
pub(crate) struct Naming {
    pub label: String,
    pub tags: Vec<String>,
}

impl Naming {
    pub fn check(&self) -> Result<(), RequestError> {
        let longest = self.tags.iter().chain([&self.label]).map(String::len).max();
        match longest.unwrap_or(0) {
            bytes if bytes > limits::LABEL_BYTES => Err(RequestError::LabelTooLong(bytes)),
            _ if self.tags.len() > limits::TAGS => Err(RequestError::TooManyTags(self.tags.len())),
            _ => Ok(()),
        }
    }
}

pub(super) struct Entry<B: Backend> {
    pub status: Status<B::Pipeline>,
    /// Not kept for a pipeline that was only warmed, so that its shaders leave memory.
    pub description: Option<Description<B::State>>,
    pub naming: Naming,
    pub ids: Vec<PipelineId>,
    pub watchers: Vec<Watcher>,
    /// Replacements that are waiting to switch to it.
    pub staged: u32,
    /// The frame in which it was first asked for.
    pub since_frame: u64,
    /// Whether it is in the recipes or in a warm-up list.
    pub known: bool,
    /// With its place among the first uses of this run.
    pub first_use: Option<(FirstUse, u32)>,
    /// Whether it belongs in the recipes.
    pub recordable: bool,
    /// Whether there is news for its recipe.
    pub unsaved: bool,
    /// Its place among the recipes of this run.
    pub recorded_order: u32,
    /// Whether it has been created in this run.
    pub proven: bool,
    /// Whether only hot reload has asked for it.
    pub throwaway: bool,
    /// The newest frame that could have drawn with it, when eviction last looked.
    pub unmarked_at: Option<u64>,
}

impl<B: Backend> Entry<B> {
    pub fn new(frame: u64) -> Self {
        Self {
            status: Status::Idle,
            description: None,
            naming: Naming::default(),
            ids: Vec::new(),
            watchers: Vec::new(),
            staged: 0,
            since_frame: frame,
            known: false,
            first_use: None,
            recordable: false,
            unsaved: false,
            recorded_order: 0,
            proven: false,
            throwaway: false,
            unmarked_at: None,
        }
    }

    pub fn outcome(&self) -> Option<&Arc<Outcome<B::Pipeline>>> {
        match &self.status {
            Status::Done(outcome) => Some(outcome),
            _ => None,
        }
    }

    pub fn failure(&self) -> Option<&PipelineError> {
        self.outcome()?.as_ref().as_ref().err()
    }

    /// Adds tags, and takes the label if the application has given none in this run.
    pub fn name(&mut self, naming: &Naming) {
        let unnamed = self.naming.label.is_empty() || self.description.is_none();
        if unnamed && !naming.label.is_empty() {
            self.naming.label.clone_from(&naming.label);
            self.unsaved = true;
        }
        if !(naming.tags.iter()).all(|tag| self.naming.tags.contains(tag)) {
            keep_smallest(&mut self.naming.tags, &naming.tags, limits::TAGS);
            self.unsaved = true;
        }
    }
}

/// One id. Hot reload points it at another key.
pub(super) struct Binding<B: Backend> {
    pub description: Description<B::State>,
    pub label: String,
    /// Whether requests for an equal description get this id.
    pub shared: bool,
    pub is_fallback: bool,
    pub variants: Vec<(Variant<B::State>, PipelineId)>,
}

impl<B: Backend> Binding<B> {
    pub fn key(&self) -> Key {
        self.description.key()
    }

    pub fn name(&self) -> String {
        crate::error::name(self.key(), &self.label)
    }
}
