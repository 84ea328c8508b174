//! The bounded record of one run: its stalls, its slowest pipelines, its misses and its pop-in.

use std::cmp::Reverse;
use std::fmt;
use std::time::Duration;

use crate::encoding::{DecodeError, decode_known_fields};
use crate::recipe::Stored;
use crate::{Key, Statistics, encode_enum, encode_record, error};

/// How many items each list of a log keeps.
pub(super) const LOG_ITEMS: usize = 4096;

/// What happened in one run. A cache directory keeps the logs of 16 runs: those that only warmed
/// up make way first, and then the oldest.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunLog {
    /// When the cache was opened, since 1970. The other times count from then.
    pub started: Duration,
    /// How long the run has lasted.
    pub duration: Duration,
    /// The graphics API.
    pub api: String,
    /// The name of the driver.
    pub driver: String,
    /// The stall from which a frame is a hitch.
    pub hitch_threshold: Duration,
    /// The counters, which also cover what the lists leave out.
    pub statistics: Statistics,
    /// The 4,096 longest stalls, in order of time.
    pub stalls: Vec<Stall>,
    /// The 4,096 slowest creations, in order of time.
    pub creations: Vec<Timing>,
    /// The first 4,096 misses.
    pub misses: Vec<Miss>,
    /// The 4,096 pipelines that the most frames went without, in order of time.
    pub late: Vec<Late>,
}

impl RunLog {
    /// Whether the hitches and stalls are a measurement. If not, their zeros say nothing: the run
    /// had no frames, and either used no pipeline or did not time its blocking calls.
    pub fn measured_stalls(&self) -> bool {
        let counts = &self.statistics;
        let never_waited = [counts.too_late, counts.misses, counts.unrecorded] == [0; 3];
        counts.frames > 0 || !self.stalls.is_empty() || (never_waited && counts.hits > 0)
    }

    /// Format 1 has no late pipelines. It has no number for `Bookkeeping` either, and stores it as an
    /// eviction with no key.
    pub(crate) fn for_format_1(&self) -> Self {
        let mut log = self.clone();
        log.late.clear();
        log.statistics.late_pipelines = 0;
        log.statistics.late_frames = 0;
        for stall in &mut log.stalls {
            if stall.cause == StallCause::Bookkeeping {
                stall.cause = StallCause::Evicted;
            }
        }
        log
    }

    pub(crate) fn from_stored(bytes: &[u8]) -> Result<Self, DecodeError> {
        let mut log: Self = decode_known_fields::<Stored, _>(bytes)?;
        for stall in &mut log.stalls {
            if stall.cause == StallCause::Evicted && stall.key == Key::default() {
                stall.cause = StallCause::Bookkeeping;
            }
        }
        Ok(log)
    }
}

/// The time that one frame lost to pipelines, or one blocking call in a program without frames.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stall {
    /// The number of the frame, or 0 if there are none.
    pub frame: u64,
    /// When its first wait began.
    pub start: Duration,
    /// All that the render thread which lost most spent in waits, `begin_frame` and `submit`.
    pub duration: Duration,
    /// How many waits there were.
    pub waits: u32,
    /// The pipeline behind the longest wait. The default key if it has no description.
    pub key: Key,
    /// The label of that pipeline.
    pub label: String,
    /// Why that pipeline was not ready.
    pub cause: StallCause,
}

/// Why a frame had to wait for a pipeline, or to go without it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StallCause {
    /// Nothing had announced it.
    Miss,
    /// It was known, but its turn had not come.
    TooLate,
    /// It had been evicted.
    Evicted,
    /// A description cannot hold it, so it can never be warmed.
    Unrecorded,
    /// It was no one pipeline: the time went into the cache's own calls.
    Bookkeeping,
    /// Its creation failed. Only a [`Late`] has this cause.
    Failed,
}

/// A pipeline that draws had to go without: the pop-in that the cache trades a stall for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Late {
    /// The pipeline.
    pub key: Key,
    /// Its label.
    pub label: String,
    /// The number of the first frame that went without it.
    pub frame: u64,
    /// When that was.
    pub start: Duration,
    /// The frames in which a draw got its fallback.
    pub fallback_frames: u64,
    /// The frames in which a draw got nothing.
    pub skipped_frames: u64,
    /// Why it was not ready.
    pub cause: StallCause,
}

impl Late {
    /// The frames of both kinds.
    pub fn frames(&self) -> u64 {
        self.fallback_frames.saturating_add(self.skipped_frames)
    }
}

/// One creation of a pipeline.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The pipeline.
    pub key: Key,
    /// Its label.
    pub label: String,
    /// When the creation began.
    pub start: Duration,
    /// How long it took.
    pub duration: Duration,
    /// Whether it came from a stored binary.
    pub loaded: bool,
    /// The thread, numbered from 0 in order of appearance.
    pub thread: u32,
}

/// A first use of a pipeline that nothing had announced.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Miss {
    /// The pipeline.
    pub key: Key,
    /// Its label.
    pub label: String,
    /// The number of the frame, or 0 before the first.
    pub frame: u64,
}

encode_record!(Stored, RunLog {
    1 => started,
    2 => duration,
    3 => api,
    4 => driver,
    5 => hitch_threshold,
    6 => statistics,
    7 => stalls,
    8 => creations,
    9 => misses,
    10 => late,
});
encode_record!(Stored, Late {
    1 => key,
    2 => label,
    3 => frame,
    4 => start,
    5 => fallback_frames,
    6 => skipped_frames,
    7 => cause,
});
encode_record!(Stored, Stall {
    1 => frame,
    2 => start,
    3 => duration,
    4 => waits,
    5 => key,
    6 => label,
    7 => cause,
});
encode_record!(Stored, Timing {
    1 => key,
    2 => label,
    3 => start,
    4 => duration,
    5 => loaded,
    6 => thread,
});
encode_record!(Stored, Miss { 1 => key, 2 => label, 3 => frame });
encode_enum!(Stored, StallCause {
    0 => Miss,
    1 => TooLate,
    2 => Evicted,
    3 => Unrecorded,
    4 => Bookkeeping,
    5 => Failed,
});

/// Adds `item` to a list that keeps the longest.
pub(super) fn push_bounded<T, L: Ord>(items: &mut Vec<T>, item: T, length: impl Fn(&T) -> L) {
    items.push(item);
    if items.len() >= LOG_ITEMS + LOG_ITEMS / 32 {
        keep_longest(items, length);
    }
}

/// Cuts `items` down to the longest that a log keeps, in no set order.
pub(super) fn keep_longest<T, L: Ord>(items: &mut Vec<T>, length: impl Fn(&T) -> L) {
    if items.len() > LOG_ITEMS {
        items.select_nth_unstable_by_key(LOG_ITEMS, |item| Reverse(length(item)));
        items.truncate(LOG_ITEMS);
    }
}

impl fmt::Display for StallCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Miss => "never recorded",
            Self::TooLate => "known, but not ready",
            Self::Evicted => "evicted",
            Self::Unrecorded => "cannot be recorded",
            Self::Bookkeeping => "the cache's own work",
            Self::Failed => "failed",
        })
    }
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (duration, cause) = (self.duration, self.cause);
        let pipeline = error::name(self.key, &self.label);
        match (self.frame, cause) {
            (0, _) => write!(
                f,
                "a call waited {duration:.1?} for pipeline {pipeline} ({cause})"
            ),
            (frame, StallCause::Bookkeeping) => {
                write!(
                    f,
                    "frame {frame} lost {duration:.1?}, most of all to {cause}"
                )
            }
            (frame, _) => write!(
                f,
                "frame {frame} lost {duration:.1?}, most of all to pipeline {pipeline} ({cause})"
            ),
        }
    }
}

impl fmt::Display for Late {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "pipeline {} was late from frame {} ({}): frames with its fallback: {}, without a draw: {}",
            error::name(self.key, &self.label),
            self.frame,
            self.cause,
            self.fallback_frames,
            self.skipped_frames
        )
    }
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pipeline = error::name(self.key, &self.label);
        write!(f, "pipeline {pipeline} was used, and no recipe had it")
    }
}
