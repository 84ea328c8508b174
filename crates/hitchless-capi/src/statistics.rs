//! The counters of a cache.

use std::time::Duration;

use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::core::HRESULT;

use crate::cache::{HitchlessCache, cache_of};
use crate::error::guard;
use crate::sized::{self, Growing};

/// What a cache has done since it was opened. Times are in microseconds.
#[repr(C)]
pub struct HitchlessStatistics {
    /// Set this to `sizeof(HitchlessStatistics)`.
    pub size: u32,
    /// Zero.
    pub reserved: u32,
    /// First uses that found the pipeline ready.
    pub hits: u64,
    /// First uses of a pipeline that was recorded or requested in an earlier frame, but not ready.
    pub too_late: u64,
    /// First uses of a pipeline that nothing had announced.
    pub misses: u64,
    /// Pipelines made without a stored binary.
    pub compiled: u64,
    /// Pipelines made from a stored binary.
    pub loaded: u64,
    /// Creations that failed.
    pub failed: u64,
    /// Pipelines made from a desc that could not be recorded.
    pub unrecorded: u64,
    /// Pipelines let go to stay within the live budget, or because they were released.
    pub evicted: u64,
    /// Pipelines that are ready now.
    pub live: u64,
    /// Requested pipelines that are queued or being created now.
    pub pending: u64,
    /// Stored binaries that were tried. Those beyond `loaded` were rejected.
    pub binaries_offered: u64,
    /// Draws that got a fallback.
    pub fallback_draws: u64,
    /// Draws that got nothing.
    pub skipped_draws: u64,
    /// Frames begun.
    pub frames: u64,
    /// Frames that lost the hitch threshold or more to pipelines. Without frames, calls that did.
    pub hitches: u64,
    /// The time spent on `compiled`, over all threads.
    pub compile_time_us: u64,
    /// The time spent on `loaded`, over all threads.
    pub load_time_us: u64,
    /// The most that one frame lost.
    pub worst_stall_us: u64,
    /// What the frame before the current one lost.
    pub last_stall_us: u64,
    /// What all frames lost.
    pub total_stall_us: u64,
    /// Pipelines that a draw went without, by getting a fallback or nothing.
    pub late_pipelines: u64,
    /// Frames that had such a draw.
    pub late_frames: u64,
}

// SAFETY: it is integers, with no padding.
unsafe impl Growing for HitchlessStatistics {
    const NAME: &str = "HitchlessStatistics";
    const FIRST_SIZE: usize = 168;
}

pub(crate) fn microseconds(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

/// Reads the counters so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_statistics(
    cache: Option<&HitchlessCache>,
    statistics: *mut HitchlessStatistics,
) -> HRESULT {
    guard(|| {
        let now = cache_of(cache)?.statistics();
        let value = HitchlessStatistics {
            size: 0,
            reserved: 0,
            hits: now.hits,
            too_late: now.too_late,
            misses: now.misses,
            compiled: now.compiled,
            loaded: now.loaded,
            failed: now.failed,
            unrecorded: now.unrecorded,
            evicted: now.evicted,
            live: now.live,
            pending: now.pending,
            binaries_offered: now.binaries_offered,
            fallback_draws: now.fallback_draws,
            skipped_draws: now.skipped_draws,
            frames: now.frames,
            hitches: now.hitches,
            compile_time_us: microseconds(now.compile_time),
            load_time_us: microseconds(now.load_time),
            worst_stall_us: microseconds(now.worst_stall),
            last_stall_us: microseconds(now.last_stall),
            total_stall_us: microseconds(now.total_stall),
            late_pipelines: now.late_pipelines,
            late_frames: now.late_frames,
        };
        // SAFETY: the argument is null or valid.
        unsafe { sized::write(statistics, "statistics", &value) }?;
        Ok(S_OK)
    })
}
