//! A present is a frame. Swap chains are found through DXGI's factories, which share their tables.

use std::ffi::c_void;

use hitchless_d3d12::hooked::own_call;
use windows::Win32::Graphics::Direct3D12::ID3D12Device;
use windows::Win32::Graphics::Dxgi::{
    CreateDXGIFactory1, DXGI_PRESENT, DXGI_PRESENT_TEST, IDXGIFactory_Vtbl, IDXGIFactory2,
    IDXGIFactory2_Vtbl, IDXGISwapChain, IDXGISwapChain_Vtbl, IDXGISwapChain1, IDXGISwapChain1_Vtbl,
};
use windows::core::{HRESULT, Interface};

use crate::devices::Device;
use crate::hook::{Raw, created, hook};

/// A pointer that is only passed on.
type Opaque = *const c_void;

pub(crate) fn hook_factories() {
    // SAFETY: the call takes no arguments, and the hooks are of that interface.
    unsafe {
        if let Ok(factory) = CreateDXGIFactory1::<IDXGIFactory2>() {
            CREATE.install(&factory);
            FOR_WINDOW.install(&factory);
            FOR_CORE_WINDOW.install(&factory);
            FOR_COMPOSITION.install(&factory);
        }
    }
}

hook!(CREATE on IDXGIFactory_Vtbl::CreateSwapChain(
    this: Raw, queue: Raw, desc: Opaque, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe { hook_swap_chain(CREATE.original(this)(this, queue, desc, output), output) }
});

hook!(FOR_WINDOW on IDXGIFactory2_Vtbl::CreateSwapChainForHwnd(
    this: Raw, queue: Raw, window: Opaque, desc: Opaque, full_screen: Opaque, monitor: Raw,
    output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let create = FOR_WINDOW.original(this);
        hook_swap_chain(create(this, queue, window, desc, full_screen, monitor, output), output)
    }
});

hook!(FOR_CORE_WINDOW on IDXGIFactory2_Vtbl::CreateSwapChainForCoreWindow(
    this: Raw, queue: Raw, window: Raw, desc: Opaque, monitor: Raw, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let create = FOR_CORE_WINDOW.original(this);
        hook_swap_chain(create(this, queue, window, desc, monitor, output), output)
    }
});

hook!(FOR_COMPOSITION on IDXGIFactory2_Vtbl::CreateSwapChainForComposition(
    this: Raw, queue: Raw, desc: Opaque, monitor: Raw, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let create = FOR_COMPOSITION.original(this);
        hook_swap_chain(create(this, queue, desc, monitor, output), output)
    }
});

/// Returns `result`.
///
/// # Safety
///
/// As for [`created`].
unsafe fn hook_swap_chain(result: HRESULT, output: *mut Raw) -> HRESULT {
    // SAFETY: the caller's promise is the same, and the hooks are of that interface.
    unsafe {
        if let Some(swap_chain) = created::<IDXGISwapChain1>(result, output)
            && swap_chain.GetDevice::<ID3D12Device>().is_ok()
        {
            PRESENT.install(&swap_chain);
            PRESENT_1.install(&swap_chain);
        }
    }
    result
}

hook!(PRESENT on IDXGISwapChain_Vtbl::Present(
    this: Raw, interval: u32, flags: DXGI_PRESENT
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe { present(this, flags, || PRESENT.original(this)(this, interval, flags)) }
});

hook!(PRESENT_1 on IDXGISwapChain1_Vtbl::Present1(
    this: Raw, interval: u32, flags: DXGI_PRESENT, details: Opaque
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe { present(this, flags, || PRESENT_1.original(this)(this, interval, flags, details)) }
});

/// # Safety
///
/// `this` is a live swap chain.
unsafe fn present(this: Raw, flags: DXGI_PRESENT, driver: impl FnOnce() -> HRESULT) -> HRESULT {
    // SAFETY: the caller's promise is the same.
    let find = || unsafe { IDXGISwapChain::from_raw_borrowed(&this)?.GetDevice().ok() };
    let Some(device) = Device::found_by(find) else {
        return driver();
    };
    // One of the two methods may call the other.
    let result = own_call(driver);
    if result.is_ok() && !flags.contains(DXGI_PRESENT_TEST) {
        device.with_guest(|guest| guest.present());
    }
    result
}
