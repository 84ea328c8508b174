//! What waits to be saved, and how hard that holds back the creation of more.

use std::collections::LinkedList;
use std::mem;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crate::backend::Backend;
use crate::binaries::NewBinary;
use crate::error::Outcome;
use crate::lock::{Condvar, Mutex, MutexGuard};
use crate::outline::Kept;
use crate::recipe::Notes;
use crate::store::binaries::{Change, Segment};
use crate::{Key, StoreError};

/// How long a change waits for others to share its transaction.
const BATCH_DELAY: Duration = Duration::from_millis(400);
/// A batch of this size does not wait.
const BATCH_BYTES: usize = 8 << 20;
const HIGH_BYTES: usize = 64 << 20;
const FULL_BYTES: usize = 192 << 20;
/// Past this, new binaries are lost. Only a render thread or a failing disk takes it that far.
const LIMIT_BYTES: usize = 256 << 20;
/// What a pipeline is taken to weigh until it is packed. A batch then makes a full library.
const UNPACKED_BYTES: usize = BATCH_BYTES / crate::binaries::PIPELINES_PER_LIBRARY;

pub(super) type Reply = mpsc::Sender<Result<(), StoreError>>;

/// How far the saver is behind. One that cannot save at all holds nothing back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pressure {
    Low,
    /// Only pipelines that something waits for should be created.
    High,
    /// Only a render thread should create pipelines.
    Full,
}

/// Things to save. They are lists, so that adding never copies what is there.
pub(super) struct Batch<B: Backend> {
    pub recipes: LinkedList<(Kept<B::State>, Notes)>,
    pub changes: LinkedList<Change>,
    pub segments: LinkedList<Segment>,
    pub to_pack: LinkedList<(Key, Arc<Outcome<B::Pipeline>>)>,
    /// Keys whose binaries the disk budget should spare.
    pub wanted: LinkedList<Arc<[Key]>>,
    /// Binaries that there was no room for in memory.
    pub dropped: usize,
}

#[derive(Clone, Copy, Default)]
struct Weight {
    binaries: usize,
    recipes: usize,
}

/// What the saver has been woken for.
pub(super) struct Turn {
    pub flushes: Vec<Reply>,
    pub is_last: bool,
}

pub(crate) struct SaveQueue<B: Backend> {
    is_enabled: bool,
    state: Mutex<State<B>>,
    has_work: Condvar,
    has_room: Condvar,
    /// Called under the lock, so that the changes come in order.
    on_pressure: Box<dyn Fn(Pressure) + Send + Sync>,
}

struct State<B: Backend> {
    new: Batch<B>,
    new_weight: Weight,
    /// Of what the saver has taken and not written yet.
    taken_weight: Weight,
    taken_blobs: Vec<(Key, Arc<Vec<u8>>)>,
    is_stuck: bool,
    pressure: Pressure,
    due: Option<Instant>,
    flushes: Vec<Reply>,
    is_closing: bool,
}

impl<B: Backend> Batch<B> {
    pub fn new() -> Self {
        Self {
            recipes: LinkedList::new(),
            changes: LinkedList::new(),
            segments: LinkedList::new(),
            to_pack: LinkedList::new(),
            wanted: LinkedList::new(),
            dropped: 0,
        }
    }

    fn append(&mut self, mut later: Self) {
        self.recipes.append(&mut later.recipes);
        self.changes.append(&mut later.changes);
        self.segments.append(&mut later.segments);
        self.to_pack.append(&mut later.to_pack);
        self.wanted.append(&mut later.wanted);
        self.dropped += later.dropped;
    }

    fn blobs(&self) -> impl DoubleEndedIterator<Item = (Key, &Arc<Vec<u8>>)> {
        self.segments.iter().filter_map(|segment| match segment {
            Segment::Blob(key, blob) => Some((*key, blob)),
            Segment::Library(..) => None,
        })
    }

    fn shared_blobs(&self) -> Vec<(Key, Arc<Vec<u8>>)> {
        let shared = |(key, blob)| (key, Arc::clone(blob));
        self.blobs().map(shared).collect()
    }

    fn weight(&self) -> Weight {
        let packed: usize = self
            .segments
            .iter()
            .map(|segment| segment.data().len())
            .sum();
        Weight {
            binaries: packed + self.to_pack.len() * UNPACKED_BYTES,
            recipes: self.recipes.iter().map(|(kept, _)| kept.bytes_held()).sum(),
        }
    }
}

impl<B: Backend> SaveQueue<B> {
    /// A queue that is not enabled drops all that it is given.
    pub fn new(is_enabled: bool, on_pressure: impl Fn(Pressure) + Send + Sync + 'static) -> Self {
        Self {
            is_enabled,
            state: Mutex::new(State {
                new: Batch::new(),
                new_weight: Weight::default(),
                taken_weight: Weight::default(),
                taken_blobs: Vec::new(),
                is_stuck: false,
                pressure: Pressure::Low,
                due: None,
                flushes: Vec::new(),
                is_closing: false,
            }),
            has_work: Condvar::default(),
            has_room: Condvar::default(),
            on_pressure: Box::new(on_pressure),
        }
    }

    fn add(&self, add: impl FnOnce(&mut State<B>)) {
        if !self.is_enabled {
            return;
        }
        let mut state = self.state.lock();
        add(&mut state);
        self.update_pressure(&mut state);
        let Weight { binaries, recipes } = state.new_weight;
        let is_large = binaries >= BATCH_BYTES
            || recipes >= 2 * BATCH_BYTES
            || state.pressure != Pressure::Low;
        if is_large || state.due.is_none() {
            state.due = Some(
                Instant::now()
                    + if is_large {
                        Duration::ZERO
                    } else {
                        BATCH_DELAY
                    },
            );
            self.has_work.notify_one();
        }
    }

    fn update_pressure(&self, state: &mut State<B>) {
        let [new, taken] = [state.new_weight, state.taken_weight];
        let pressure = match new.binaries + new.recipes + taken.binaries + taken.recipes {
            _ if state.is_stuck => Pressure::Low,
            FULL_BYTES.. => Pressure::Full,
            HIGH_BYTES.. => Pressure::High,
            _ => Pressure::Low,
        };
        if mem::replace(&mut state.pressure, pressure) != pressure {
            (self.on_pressure)(pressure);
            self.has_room.notify_all();
        }
    }

    pub fn add_recipe(&self, description: Kept<B::State>, notes: Notes) {
        self.add(|state| {
            state.new_weight.recipes += description.bytes_held();
            state.new.recipes.push_back((description, notes));
        });
    }

    pub fn add_changes(&self, changes: impl IntoIterator<Item = Change>) {
        let mut changes = LinkedList::from_iter(changes);
        if !changes.is_empty() {
            self.add(|state| state.new.changes.append(&mut changes));
        }
    }

    /// Asks the disk budget to spare the binaries of `keys` in this run.
    pub fn add_wanted(&self, keys: Arc<[Key]>) {
        self.add(|state| state.new.wanted.push_back(keys));
    }

    pub fn add_binary(&self, key: Key, binary: NewBinary, pipeline: &Arc<Outcome<B::Pipeline>>) {
        match binary {
            NewBinary::Blob(blob) => self.add_segment(Segment::Blob(key, blob.into())),
            NewBinary::Pack => self.add_if_room(UNPACKED_BYTES, |batch| {
                batch.to_pack.push_back((key, Arc::clone(pipeline)));
            }),
        }
    }

    /// A blob that is not written yet.
    pub fn blob(&self, key: Key) -> Option<Vec<u8>> {
        let state = self.state.lock();
        let taken = state.taken_blobs.iter().map(|(key, blob)| (*key, blob));
        let found = taken.chain(state.new.blobs()).rfind(|&(of, _)| of == key);
        let blob = Arc::clone(found?.1);
        drop(state);
        Some(blob.to_vec())
    }

    pub fn add_segment(&self, segment: Segment) {
        self.add_if_room(segment.data().len(), |batch| {
            batch.segments.push_back(segment)
        });
    }

    fn add_if_room(&self, bytes: usize, add: impl FnOnce(&mut Batch<B>)) {
        self.add(|state| {
            if state.new_weight.binaries + state.taken_weight.binaries < LIMIT_BYTES {
                add(&mut state.new);
                state.new_weight.binaries += bytes;
            } else {
                state.new.dropped += 1;
            }
        });
    }

    pub fn is_full(&self) -> bool {
        self.is_enabled && self.state.lock().pressure == Pressure::Full
    }

    /// Blocks while the queue [is full](Self::is_full).
    pub fn wait_for_room(&self) {
        let has_room = |state: &State<B>| state.pressure != Pressure::Full;
        drop(self.has_room.wait_for(self.state.lock(), None, has_room));
    }

    /// Waits until all that was added before is saved. `None` if the saver panicked.
    pub fn flush(&self) -> Option<Result<(), StoreError>> {
        let (reply, result) = mpsc::channel();
        let mut state = self.state.lock();
        if !self.is_enabled || state.is_closing {
            return Some(Ok(()));
        }
        state.flushes.push(reply);
        drop(state);
        self.has_work.notify_one();
        result.recv().ok()
    }

    /// Lets the saver save once more and return.
    pub fn close(&self) {
        self.state.lock().is_closing = true;
        self.has_work.notify_one();
    }

    /// Waits for a reason to save, or `limit`, and moves what is new to `backlog`. A saver that is
    /// stuck is not woken for each change, which would only fail again.
    pub(super) fn take(&self, limit: Instant, backlog: &mut Batch<B>) -> Turn {
        let mut state = self.wait_for_turn(limit);
        let (new, weight) = (
            mem::replace(&mut state.new, Batch::new()),
            mem::take(&mut state.new_weight),
        );
        state.taken_weight.binaries += weight.binaries;
        state.taken_weight.recipes += weight.recipes;
        state.taken_blobs.extend(new.shared_blobs());
        state.due = None;
        backlog.append(new);
        Turn {
            flushes: mem::take(&mut state.flushes),
            is_last: state.is_closing,
        }
    }

    fn wait_for_turn(&self, limit: Instant) -> MutexGuard<'_, State<B>> {
        let mut state = self.state.lock();
        let earliest = Instant::now()
            + if state.is_stuck {
                BATCH_DELAY
            } else {
                Duration::ZERO
            };
        while state.flushes.is_empty() && !state.is_closing {
            let deadline = state.due.map_or(limit, |due| due.max(earliest).min(limit));
            if Instant::now() >= deadline {
                break;
            }
            state = self.has_work.wait(state, Some(deadline));
        }
        state
    }

    /// Tells the queue how much of what the saver has taken is still to be written.
    pub(super) fn set_backlog(&self, backlog: &Batch<B>) {
        // Declared first, so that the written blobs are freed after the lock is.
        let (weight, mut blobs) = (backlog.weight(), backlog.shared_blobs());
        let mut state = self.state.lock();
        mem::swap(&mut state.taken_blobs, &mut blobs);
        state.taken_weight = weight;
        self.update_pressure(&mut state);
    }

    pub(super) fn set_stuck(&self, is_stuck: bool) {
        let mut state = self.state.lock();
        state.is_stuck = is_stuck;
        self.update_pressure(&mut state);
    }
}
