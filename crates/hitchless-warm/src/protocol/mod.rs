//! What a supervisor and its workers tell each other.
//!
//! A worker says `Ready`, and then answers each order with reports, of which the last is `Idle` or
//! `Refused`. The end of its orders tells it to save and leave. Only `Shader` is sent while another
//! order is carried out, and has no answer.

mod orders;
mod reports;

use std::ffi::OsString;
use std::time::Duration;

use hitchless::{Key, Part, StoreError, StoreErrorKind};
use serde::{Deserialize, Serialize};

pub use self::reports::{ReportWriter, read_reports};

/// Set in a worker process, to [`VERSION`].
pub const WORKER_VARIABLE: &str = "HITCHLESS_WARM_WORKER";
/// A launcher and a game can be built apart. This changes whenever the messages do, and the
/// variable, the framing of reports and `Refused` never do, so that a worker can say so.
pub const VERSION: &str = "2";
/// The most jobs in an order to a process. It makes the order cheap beside loading its pipelines.
pub const LARGEST_BATCH: usize = 32;
/// A longer text, such as a driver's error, is cut.
const TEXT_BYTES: usize = 64 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct WireKey(u128);

impl From<Key> for WireKey {
    fn from(key: Key) -> Self {
        Self(u128::from_be_bytes(key.to_bytes()))
    }
}

impl From<WireKey> for Key {
    fn from(key: WireKey) -> Self {
        Self::from_bytes(key.0.to_be_bytes())
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub enum Location {
    #[default]
    Default,
    Application(String),
    Directory(OsString),
    Memory,
}

/// How a worker opens the cache.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Settings {
    pub location: Location,
    pub seeds: Vec<OsString>,
    pub build_id: Option<String>,
    pub keeps_format: bool,
    /// Whether the supervisor has a shader source.
    pub has_shaders: bool,
    pub binaries: String,
    pub disk_budget: Option<u64>,
    pub retry_quarantined: bool,
    /// An older worker ignores this, and loads the others too.
    #[serde(default)]
    pub only_missing: bool,
    /// 1 in a process, so that a crash has only one suspect.
    pub threads: usize,
    /// The time between ticks.
    pub tick: Duration,
}

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// The first order.
    Open(Settings),
    ListRecorded,
    /// They are all recorded, or all have a recipe.
    Create(Vec<Job>),
    Quarantine(WireKey, String),
    Save,
    /// The answer to [`Report::NeedsShader`]. Sent after the order, as raw bytes.
    Shader(#[serde(skip)] Option<Part>),
}

/// One pipeline to create.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    pub key: WireKey,
    /// None if the cache or a seed has it.
    pub recipe: Option<Recipe>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recipe {
    pub label: String,
    pub tags: Vec<String>,
    pub encoded: Vec<u8>,
    /// Sent after the order, as raw bytes.
    #[serde(skip)]
    pub parts: Vec<Part>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Report {
    /// The device of this name is open.
    Ready(String),
    /// The worker has run for another [`Settings::tick`]. A suspended one sends none, so ticks
    /// measure the time that the driver has really had.
    Tick,
    /// A line of stdout that is no report.
    Output(String),
    /// The next recorded pipelines, in the order of a warm-up.
    Recorded(Vec<WireKey>),
    /// A seed holds this shader by key alone. The worker waits for [`Order::Shader`].
    NeedsShader(WireKey),
    Started(Named),
    Finished(Named, Ending),
    Notice {
        message: String,
        is_warning: bool,
    },
    /// A damaged file of recipes was rebuilt.
    Salvaged,
    /// A damaged file was deleted, perhaps with binaries of this run.
    Discarded,
    Unreadable(FileError),
    NotSaved(FileError),
    Idle,
    /// The worker cannot go on, through no fault of a pipeline.
    Refused(String),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Named {
    pub key: WireKey,
    pub label: String,
}

impl Named {
    /// The label, or else the key.
    pub fn name(&self) -> String {
        match self.label.as_str() {
            "" => Key::from(self.key).to_string(),
            label => label.to_owned(),
        }
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    Compiled,
    Loaded,
    Failed(String),
    /// Its recipe is in a damaged file.
    Damaged(String),
    Quarantined(String),
}

/// A [`StoreError`], in a form that can be sent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileError {
    pub path: OsString,
    pub is_damage: bool,
    pub reason: String,
}

impl From<&StoreError> for FileError {
    fn from(error: &StoreError) -> Self {
        Self {
            path: error.path().into(),
            is_damage: error.kind() == StoreErrorKind::Damaged,
            reason: text(error),
        }
    }
}

/// A message that is short enough for a report.
pub fn text(message: impl ToString) -> String {
    let mut text = message.to_string();
    text.truncate(text.floor_char_boundary(TEXT_BYTES));
    text
}
