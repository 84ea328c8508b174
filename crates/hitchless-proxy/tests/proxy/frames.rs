//! Presents are frames.

use std::ffi::c_void;
use std::ptr::null;

use windows::Win32::Foundation::HWND;
use windows::Win32::Graphics::Direct3D12::{D3D12_COMMAND_QUEUE_DESC, ID3D12CommandQueue};
use windows::Win32::Graphics::Dxgi::Common::{DXGI_FORMAT_R8G8B8A8_UNORM, DXGI_SAMPLE_DESC};
use windows::Win32::Graphics::Dxgi::*;
use windows::core::{PCWSTR, w};

use crate::rig::{Rig, say};
use crate::scene;

// Declared here, as a feature of `windows` for the tests alone would build that crate twice.
windows::core::link!("user32.dll" "system" fn CreateWindowExW(
    more_style: u32, class: PCWSTR, title: PCWSTR, style: u32, x: i32, y: i32, width: i32, height: i32,
    parent: *const c_void, menu: *const c_void, module: *const c_void, data: *const c_void
) -> HWND);

#[test]
fn each_present_is_one_frame_and_a_test_is_none() {
    if std::env::var_os("HITCHLESS_D3D12_DLLS").is_some_and(|folder| !folder.is_empty()) {
        return eprintln!("skipped: Wine's DXGI has swap chains only for Wine's Direct3D 12");
    }
    let rig = Rig::new(|| unsafe {
        // Before the device, as programs have it.
        let factory: IDXGIFactory2 = CreateDXGIFactory1().unwrap();
        let queue = scene::device().CreateCommandQueue(&D3D12_COMMAND_QUEUE_DESC::default());
        let queue: ID3D12CommandQueue = queue.unwrap();
        let (class, none) = (w!("static"), null());
        let window = CreateWindowExW(0, class, class, 0, 0, 0, 200, 200, none, none, none, none);
        let desc = DXGI_SWAP_CHAIN_DESC1 {
            Format: DXGI_FORMAT_R8G8B8A8_UNORM,
            SampleDesc: DXGI_SAMPLE_DESC {
                Count: 1,
                Quality: 0,
            },
            BufferUsage: DXGI_USAGE_RENDER_TARGET_OUTPUT,
            BufferCount: 2,
            SwapEffect: DXGI_SWAP_EFFECT_FLIP_DISCARD,
            ..Default::default()
        };
        let swap_chain = factory.CreateSwapChainForHwnd(&queue, window, &desc, None, None);
        let swap_chain = swap_chain.unwrap();
        let (plain, details) = (DXGI_PRESENT(0), DXGI_PRESENT_PARAMETERS::default());
        swap_chain.Present(0, plain).unwrap();
        swap_chain.Present(0, DXGI_PRESENT_TEST).unwrap();
        swap_chain.Present1(0, plain, &details).unwrap();
        swap_chain.Present(0, plain).unwrap();
        say!("presented");
    });
    assert_eq!(rig.run(0).summary.frames, 3);
}
