//! `VK_LAYER_HITCHLESS_run`: records, keeps and warms the pipelines of an unchanged program.
//!
//! It only translates calls, to [`Transparent`](hitchless_vulkan::Transparent) and
//! [`Guest`](hitchless_guest::Guest). It has no Rust API: `docs/run.md` says how to use it.
//!
//! Every hook has the contract of the Vulkan command that it is named for, and passes the call on
//! when there is no cache. Those of a device may unwind: not by a panic, but because the thread is
//! [ended](hitchless_guest::Uninterrupted) as they return.

mod commands;
mod creation;
mod device;
mod instance;
mod loader;
mod objects;

use ash::vk;

use crate::loader::Negotiation;

/// The loader's way in.
///
/// # Safety
///
/// `negotiation` points to a `VkNegotiateLayerInterface`.
#[unsafe(no_mangle)]
unsafe extern "system" fn vkNegotiateLoaderLayerInterfaceVersion(
    negotiation: *mut Negotiation,
) -> vk::Result {
    // SAFETY: the caller's contract.
    match unsafe { negotiation.as_mut() } {
        Some(negotiation) if negotiation.version >= Negotiation::VERSION => {
            negotiation.version = Negotiation::VERSION;
            negotiation.get_instance_proc_addr = Some(commands::get_instance_proc_addr);
            negotiation.get_device_proc_addr = Some(commands::get_device_proc_addr);
            negotiation.get_physical_device_proc_addr = None;
            vk::Result::SUCCESS
        }
        _ => vk::Result::ERROR_INITIALIZATION_FAILED,
    }
}
