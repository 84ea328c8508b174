//! The counters of one run.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::backend::Rejection;
use crate::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use crate::recipe::Stored;
use crate::{encode_enum, encode_record};

/// What a cache has done since it was opened.
///
/// A pipeline's first use, a draw or a blocking get, is one of a hit, too late and a miss. A miss
/// turns into too late a moment later, if a background thread finds that it was recorded.
///
/// Stalls are the time that [render threads](crate::Cache::set_render_thread) spend waiting for
/// pipelines, and in `begin_frame` and `submit` once that reaches 1 ms in a frame. In a program
/// without frames, each blocking call counts as a frame of its own.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// First uses that found the pipeline ready.
    pub hits: u64,
    /// First uses of a pipeline that was recorded, listed or requested in an earlier frame, but
    /// was not ready.
    pub too_late: u64,
    /// First uses of a pipeline that nothing had announced.
    pub misses: u64,
    /// Pipelines made without a stored binary.
    pub compiled: u64,
    /// Pipelines made from a stored binary.
    pub loaded: u64,
    /// Creations that failed.
    pub failed: u64,
    /// Pipelines made from native input that a description cannot hold.
    pub unrecorded: u64,
    /// Pipelines let go to stay within the live budget, or because they were released.
    pub evicted: u64,
    /// Pipelines that are ready now.
    pub live: u64,
    /// Requested pipelines that are queued or being created now.
    pub pending: u64,
    /// The time spent on `compiled`, over all threads.
    pub compile_time: Duration,
    /// The time spent on `loaded`, over all threads.
    pub load_time: Duration,
    /// Stored binaries that were tried: `loaded` plus all `rejections`.
    pub binaries_offered: u64,
    /// Stored binaries that were not used, by cause.
    pub rejections: BTreeMap<Rejection, u64>,
    /// Draws that got a fallback.
    pub fallback_draws: u64,
    /// Draws that got nothing.
    pub skipped_draws: u64,
    /// Pipelines that a draw went without, by getting a fallback or nothing.
    pub late_pipelines: u64,
    /// Frames that had such a draw.
    pub late_frames: u64,
    /// Frames begun.
    pub frames: u64,
    /// Frames that lost the hitch threshold or more to pipelines.
    pub hitches: u64,
    /// The most that one frame lost.
    pub worst_stall: Duration,
    /// What the frame before the current one lost.
    pub last_stall: Duration,
    /// What all frames lost.
    pub total_stall: Duration,
}

encode_record!(Stored, Statistics {
    1 => hits,
    2 => too_late,
    3 => misses,
    4 => compiled,
    5 => loaded,
    6 => failed,
    7 => unrecorded,
    8 => evicted,
    9 => live,
    10 => pending,
    11 => compile_time,
    12 => load_time,
    13 => binaries_offered,
    14 => rejections,
    15 => fallback_draws,
    16 => skipped_draws,
    17 => frames,
    18 => hitches,
    19 => worst_stall,
    20 => last_stall,
    21 => total_stall,
    22 => late_pipelines,
    23 => late_frames,
});

encode_enum!(Stored, Rejection {
    0 => Damaged,
    1 => Corrupt,
    2 => DriverMismatch,
    3 => OtherAdapter,
    4 => Mismatched,
    5 => Ignored,
    6 => Other,
});

struct Rejected {
    cause: Rejection,
    count: u64,
}

encode_record!(Stored, Rejected { 1 => cause, 2 => count });

fn as_list(counts: &BTreeMap<Rejection, u64>) -> Vec<Rejected> {
    let rejected = |(&cause, &count)| Rejected { cause, count };
    counts.iter().map(rejected).collect()
}

impl Encode<Stored> for BTreeMap<Rejection, u64> {
    fn encode(&self, out: &mut Encoder) {
        as_list(self).encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let list = Vec::<Rejected>::decode(input)?;
        Ok(list.iter().map(|item| (item.cause, item.count)).collect())
    }

    fn list(&self, out: &mut FieldList) {
        as_list(self).list(out);
    }
}
