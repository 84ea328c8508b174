//! Creating recorded pipelines before they are asked for.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

use hitchless::{Key, Order, Progress, WarmUp};
use hitchless_d3d12::windows::Win32::Foundation::{ERROR_TIMEOUT, S_OK};
use hitchless_d3d12::windows::core::{BOOL, HRESULT};

use crate::arguments::{self, cleared, required, unknown_value};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, guard};
use crate::key::HitchlessKey;
use crate::pipeline::{self, HitchlessPriority};
use crate::sized::{self, Growing};
use crate::statistics::microseconds;
use crate::warm_up_change::{self, HitchlessChangeCallback, HitchlessWarmUpVariant};

/// One of `HITCHLESS_ORDER_*`: the order of a warm-up.
pub type HitchlessOrder = u32;
/// As earlier runs needed them, then those that no run used.
pub const HITCHLESS_ORDER_FIRST_USE: HitchlessOrder = 0;
/// Those that the most runs used first.
pub const HITCHLESS_ORDER_MOST_USED: HitchlessOrder = 1;

/// A warm-up. It does not keep the cache open.
pub struct HitchlessWarmUp(WarmUp);

/// The settings of a warm-up.
#[repr(C)]
pub struct HitchlessWarmUpOptions {
    /// `sizeof(HitchlessWarmUpOptions)`.
    pub size: u32,
    /// Zero, as there are none yet.
    pub flags: u32,
    /// The default is low, so that requests go first unless a loading screen follows the warm-up.
    pub priority: HitchlessPriority,
    /// Which pipelines come first.
    pub order: HitchlessOrder,
    /// Takes only pipelines that have one of these tags. The default is all.
    pub tags: *const *const c_char,
    /// The length of `tags`.
    pub tag_count: usize,
    /// Takes exactly these recipes, dormant or not, in this order. `order` and the lists of tags
    /// then have no effect.
    pub keys: *const HitchlessKey,
    /// The length of `keys`.
    pub key_count: usize,
    /// Takes only pipelines that have all of these tags.
    pub required_tags: *const *const c_char,
    /// The length of `required_tags`.
    pub required_tag_count: usize,
    /// Leaves out pipelines that have one of these tags.
    pub excluded_tags: *const *const c_char,
    /// The length of `excluded_tags`.
    pub excluded_tag_count: usize,
    /// Applied to each pipeline in order, before it is created.
    pub variants: *const HitchlessWarmUpVariant,
    /// The length of `variants`.
    pub variant_count: usize,
    /// Called after those, on a worker. It and its context must stay valid until the cache closes.
    pub change: HitchlessChangeCallback,
    /// Passed to `change`.
    pub change_context: *mut c_void,
}

// SAFETY: it is integers and raw pointers, with no padding.
unsafe impl Growing for HitchlessWarmUpOptions {
    const NAME: &str = "HitchlessWarmUpOptions";
    const FIRST_SIZE: usize = 32;
}

/// How far a warm-up has come.
#[repr(C)]
pub struct HitchlessProgress {
    /// Set this to `sizeof(HitchlessProgress)`.
    pub size: u32,
    /// Whether nothing more will happen. After a cancellation, `done` stays below `total`.
    pub finished: BOOL,
    /// Pipelines dealt with, including `failed` and `skipped`.
    pub done: u64,
    /// Pipelines in the warm-up. While `is_counting`, it is too low, but above `done`.
    pub total: u64,
    /// Pipelines that this device could not create, or whose recipes could not be read.
    pub failed: u64,
    /// Pipelines that are quarantined on this driver, whose recipes are gone, that `change` dropped,
    /// or that are linked from a state object which a transparent call has given away.
    pub skipped: u64,
    /// An estimate in microseconds, or `UINT64_MAX` until there is one.
    pub time_left_us: u64,
    /// Whether the recipes are still being listed, so that `total` is not final.
    pub is_counting: BOOL,
    /// Zero.
    pub reserved: u32,
}

// SAFETY: it is integers, with no padding.
unsafe impl Growing for HitchlessProgress {
    const NAME: &str = "HitchlessProgress";
    const FIRST_SIZE: usize = 48;
}

/// Starts creating the pipelines of earlier runs and of the seeds, with those requested so far and
/// their fallbacks, and returns at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_warm_up_start(
    cache: Option<&HitchlessCache>,
    options: *const HitchlessWarmUpOptions,
    warm_up: Option<&mut MaybeUninit<*mut HitchlessWarmUp>>,
) -> HRESULT {
    guard(|| {
        let (output, cache) = (cleared(warm_up, "warm_up")?, cache_of(cache)?);
        // SAFETY: the argument is null or valid.
        let options = unsafe { sized::read(options, "options") }?;
        let _none_yet = arguments::flags(options.flags, 0)?;
        let mut builder = cache.warm_up_with().order(match options.order {
            HITCHLESS_ORDER_FIRST_USE => Order::FirstUse,
            HITCHLESS_ORDER_MOST_USED => Order::MostUsed,
            other => return Err(unknown_value("order", other)),
        });
        if let Some(priority) = pipeline::priority(options.priority)? {
            builder = builder.priority(priority);
        }
        // SAFETY: the arrays, and the pointers in them, are null or valid.
        let keys = unsafe {
            for tag in arguments::tags(options.tags, options.tag_count)? {
                builder = builder.tag(tag);
            }
            for tag in arguments::tags(options.required_tags, options.required_tag_count)? {
                builder = builder.require_tag(tag);
            }
            for tag in arguments::tags(options.excluded_tags, options.excluded_tag_count)? {
                builder = builder.without_tag(tag);
            }
            let variants = arguments::array(options.variants, options.variant_count, "variants")?;
            builder = warm_up_change::with_variants(builder, variants)?;
            arguments::array(options.keys, options.key_count, "keys")?
        };
        builder = warm_up_change::with_callback(builder, options.change, options.change_context);
        if !options.keys.is_null() {
            builder = builder.keys(keys.iter().map(|key| Key::from_bytes(key.bytes)));
        }
        *output = Box::into_raw(Box::new(HitchlessWarmUp(builder.start())));
        Ok(S_OK)
    })
}

/// `output` must be null or valid.
unsafe fn give(now: Progress, output: *mut HitchlessProgress) -> Outcome {
    let value = HitchlessProgress {
        size: 0,
        finished: now.finished.into(),
        done: now.done,
        total: now.total,
        failed: now.failed,
        skipped: now.skipped,
        time_left_us: now.time_left.map_or(u64::MAX, microseconds),
        is_counting: now.is_counting.into(),
        reserved: 0,
    };
    // SAFETY: the caller's promise.
    unsafe { sized::write(output, "progress", &value) }?;
    Ok(S_OK)
}

/// Reads how far a warm-up has come, for a loading screen. It never blocks. For half a second after
/// each call, the warm-up gets every worker and goes before all but critical requests, unless the
/// cache is paused or `hitchless_cache_set_mode` has chosen the background mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_warm_up_progress(
    warm_up: Option<&HitchlessWarmUp>,
    progress: *mut HitchlessProgress,
) -> HRESULT {
    // SAFETY: the argument is null or valid.
    guard(|| unsafe { give(required(warm_up, "warm_up")?.0.progress(), progress) })
}

/// Like `hitchless_warm_up_progress`, but it hurries nothing: for a look during play.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_warm_up_peek(
    warm_up: Option<&HitchlessWarmUp>,
    progress: *mut HitchlessProgress,
) -> HRESULT {
    // SAFETY: the argument is null or valid.
    guard(|| unsafe { give(required(warm_up, "warm_up")?.0.peek(), progress) })
}

/// Blocks until a warm-up is finished, with the workers running as in `HITCHLESS_MODE_LOADING`.
/// Unless `timeout_ms` is `INFINITE`, it can fail with `HRESULT_FROM_WIN32(ERROR_TIMEOUT)`.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_warm_up_wait(
    warm_up: Option<&HitchlessWarmUp>,
    timeout_ms: u32,
) -> HRESULT {
    guard(|| {
        let warm_up = &required(warm_up, "warm_up")?.0;
        let progress = match arguments::timeout(timeout_ms) {
            Some(timeout) => warm_up.wait_timeout(timeout),
            None => warm_up.wait(),
        };
        let late = || Failure::fixed(ERROR_TIMEOUT.to_hresult(), c"the warm-up is not finished");
        progress.finished.then_some(S_OK).ok_or_else(late)
    })
}

/// Drops what has not started. Pipelines that were also requested are still created.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_warm_up_cancel(warm_up: Option<&HitchlessWarmUp>) -> HRESULT {
    guard(|| {
        required(warm_up, "warm_up")?.0.cancel();
        Ok(S_OK)
    })
}

/// Frees the handle. The warm-up goes on.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_warm_up_release(warm_up: Option<Box<HitchlessWarmUp>>) -> HRESULT {
    guard(|| required(warm_up, "warm_up").map(|_| S_OK))
}
