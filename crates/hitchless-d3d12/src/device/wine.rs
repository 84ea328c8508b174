//! Works around a crash in Wine's own Direct3D 12.

use windows::Win32::Foundation::HMODULE;
use windows::Win32::System::LibraryLoader::{GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW};
use windows::core::w;

/// A Wine 10 device that holds the last reference to its adapter unloads Vulkan on release, and
/// then calls into it. Windows has no such module.
pub(super) fn keep_vulkan_loaded() {
    let (name, mut module) = (w!("winevulkan.dll"), HMODULE::default());
    // SAFETY: the name is a terminated literal, and the output is live.
    let _ = unsafe { GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN, name, &mut module) };
}

#[cfg(test)]
mod tests {
    use crate::{D3d12, DeviceOptions};

    /// It is here because the integration tests hold a device for as long as they run.
    #[test]
    fn a_backend_can_release_its_device_last() {
        let backend = D3d12::new(&DeviceOptions::new().create().unwrap()).unwrap();
        drop(backend);
        DeviceOptions::new().create().unwrap().status().unwrap();
    }
}
