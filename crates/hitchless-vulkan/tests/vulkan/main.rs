//! Descriptions are tested with no device. Pixels come from whichever adapter draws, under the
//! validation layer, and binaries from RADV compiling with no GPU.

mod binaries;
mod canonical;
#[path = "../../examples/offscreen/canvas.rs"]
mod canvas;
mod child;
mod compatibility;
mod devices;
mod driver_calls;
mod dynamic;
mod fixtures;
mod format;
#[cfg(feature = "foz")]
mod foz;
mod invalid;
mod kinds;
#[cfg(target_os = "linux")]
mod layer;
mod native;
mod pixels;
mod refusals;
mod scene;
