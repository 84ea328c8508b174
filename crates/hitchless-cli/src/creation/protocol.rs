//! What a supervisor and its workers tell each other.
//!
//! An order is a line of JSON, followed by the raw bytes of any descriptions in it. A worker
//! answers each with reports, of which the last is `Idle` or `Error`.

use std::ffi::OsString;
use std::io::{self, BufRead, Write};

use anyhow::Result;
use hitchless::backend::State;
use hitchless::{Description, Part, PartKind, WarmUpItem};
use serde::{Deserialize, Serialize};

/// How to open the cache.
#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    pub directory: Option<OsString>,
    pub seeds: Vec<OsString>,
    pub binaries: String,
    pub retry_quarantined: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// The first order.
    Open(Settings),
    ListRecorded,
    Create(Vec<Job>),
    Quarantine {
        key: String,
        reason: String,
    },
    Save,
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    /// The device of this name is open. Sent before any order.
    Ready(String),
    Recorded(Vec<String>),
    Started(Named),
    Finished(Named, Ending),
    Notice(String),
    Idle,
    /// The worker cannot go on, through no fault of a pipeline.
    Error(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Named {
    pub key: String,
    pub label: String,
}

impl Named {
    /// The label, or else the key.
    pub fn name(&self) -> &str {
        if self.label.is_empty() {
            &self.key
        } else {
            &self.label
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Ending {
    Compiled,
    Loaded,
    Failed(String),
    Quarantined(String),
}

/// One pipeline to create: a recorded one, or a new one with its description.
#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    pub key: String,
    label: String,
    pub tags: Vec<String>,
    encoded: Option<Vec<u8>>,
    #[serde(skip)]
    parts: Vec<Part>,
}

impl Job {
    pub fn recorded(key: String) -> Self {
        Self {
            key,
            label: String::new(),
            tags: Vec::new(),
            encoded: None,
            parts: Vec::new(),
        }
    }

    pub fn new<S: State>(description: &Description<S>, label: &str) -> Self {
        Self {
            key: description.key().to_string(),
            label: label.to_owned(),
            tags: Vec::new(),
            encoded: Some(description.to_bytes()),
            parts: description.parts(),
        }
    }

    /// Nothing for a recorded pipeline.
    pub(super) fn item<S: State>(&self) -> Option<Result<WarmUpItem<S>>> {
        let description = Description::from_bytes(self.encoded.as_ref()?, &self.parts);
        Some(description.map_err(Into::into).map(|description| {
            let item = WarmUpItem::new(description).label(&self.label);
            self.tags.iter().fold(item, WarmUpItem::tag)
        }))
    }
}

/// Whether each part of each job is a layout, and its size.
type PartSizes = Vec<Vec<(bool, usize)>>;

impl Order {
    pub fn write(&self, pipe: &mut impl Write) -> io::Result<()> {
        let jobs = match self {
            Self::Create(jobs) => jobs.as_slice(),
            _ => &[],
        };
        let size = |part: &Part| (part.kind() == PartKind::Layout, part.bytes().len());
        let sizes: PartSizes = (jobs.iter())
            .map(|job| job.parts.iter().map(size).collect())
            .collect();
        let mut bytes = serde_json::to_vec(&(self, sizes))?;
        bytes.push(b'\n');
        for part in jobs.iter().flat_map(|job| &job.parts) {
            bytes.extend_from_slice(part.bytes());
        }
        pipe.write_all(&bytes)
    }

    /// Fails at the end of the pipe.
    pub fn read(pipe: &mut impl BufRead) -> io::Result<Self> {
        let mut line = String::new();
        pipe.read_line(&mut line)?;
        let (mut order, sizes): (Self, PartSizes) = serde_json::from_str(&line)?;
        if let Self::Create(jobs) = &mut order {
            for (job, sizes) in jobs.iter_mut().zip(sizes) {
                for (is_layout, size) in sizes {
                    let mut bytes = vec![0; size];
                    pipe.read_exact(&mut bytes)?;
                    job.parts.push(match is_layout {
                        true => Part::layout(bytes),
                        false => Part::shader(bytes),
                    });
                }
            }
        }
        Ok(order)
    }
}
