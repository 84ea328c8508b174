//! A device goes when the program lets it go, whatever the cache holds.

use std::thread;

use windows::Win32::Graphics::Direct3D::D3D_FEATURE_LEVEL_11_0;
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows::core::{GUID, HRESULT, IUnknown, Interface, s, w};

use crate::rig::{Rig, say, wait_for_warm_up, wait_until};
use crate::scene::{self, Scene, VERTEX_WITH_ROOT, references, release};

/// An object that `device` holds until it is destroyed.
fn witness(device: &ID3D12Device) -> IUnknown {
    let (desc, mut blob) = (D3D12_ROOT_SIGNATURE_DESC::default(), None);
    unsafe { D3D12SerializeRootSignature(&desc, D3D_ROOT_SIGNATURE_VERSION_1, &mut blob, None) }
        .unwrap();
    let blob: IUnknown = blob.unwrap().into();
    unsafe { device.SetPrivateDataInterface(&GUID::from_u128(7), &blob) }.unwrap();
    assert_eq!(references(&blob), 2);
    blob
}

#[test]
fn the_last_release_destroys_a_device_whose_warmed_pipelines_were_never_taken() {
    let rig = Rig::new(|| {
        let device = scene::device();
        wait_for_warm_up();
        let witness = witness(&device);
        say!("{} {}", release(device), references(&witness));
        scene::play();
    });
    let alone = rig.alone();
    assert_eq!(alone[0], "0 1");
    assert_eq!(rig.run(0).said, alone);
    let warm = rig.run(3);
    assert_eq!((warm.said, warm.summary.misses), (alone, 0));
}

#[test]
fn a_device_goes_with_the_child_that_held_it_last() {
    let rig = Rig::new(|| {
        let scene = Scene::new();
        let (witness, pipelines) = (witness(&scene.device), scene.pipelines());
        drop(scene);
        say!("{}", references(&witness));
        drop(pipelines);
        wait_until("the device's end", || references(&witness) == 1);
    });
    assert_eq!(rig.run(0).said, ["2"]);
    assert_eq!(rig.run(3).counts(), [3, 0, 0]);
}

#[test]
fn two_creations_of_a_device_on_two_threads_share_the_cache_directory() {
    let rig = Rig::new(|| {
        let scenes = [Scene::new(), Scene::new()];
        say!("one device: {}", scenes[0].device == scenes[1].device);
        let pixels = thread::scope(|scope| {
            let draw = |scene: &Scene| scene.draw(&scene.pipelines()[0]);
            let threads = (scenes.each_ref()).map(|scene| scope.spawn(move || draw(scene)));
            threads.map(|thread| thread.join().unwrap())
        });
        let left = scenes.map(|scene| [release(scene.root), release(scene.device)]);
        say!("{pixels:x?} {left:?}");
    });
    let alone = rig.alone();
    let (cold, warm) = (rig.run(0), rig.run(3));
    assert_eq!((&cold.said, rig.recipes().len()), (&alone, 3));
    assert_eq!((&warm.said, warm.summary.misses), (&alone, 0));
}

/// Through the export, as Wine's own DLL has none to import.
fn get_interface<I: Interface>(class: &GUID) -> I {
    type GetInterface<I> = unsafe extern "system" fn(&GUID, &GUID, &mut Option<I>) -> HRESULT;
    let mut found = None;
    unsafe {
        let dll = GetModuleHandleW(w!("d3d12.dll")).unwrap();
        let export = GetProcAddress(dll, s!("D3D12GetInterface")).unwrap();
        let get: GetInterface<I> = std::mem::transmute_copy(&export);
        get(class, &I::IID, &mut found).unwrap();
    }
    found.unwrap()
}

fn check_factory(factory: fn() -> ID3D12DeviceFactory) {
    let rig = Rig::new(|| {
        let mut device = None;
        unsafe { factory().CreateDevice(None, D3D_FEATURE_LEVEL_11_0, &mut device) }.unwrap();
        let scene = Scene::on(device.unwrap(), VERTEX_WITH_ROOT);
        say!("{:x}", scene.draw(&scene.pipelines()[0]));
        say!("{} {}", release(scene.root), release(scene.device));
    });
    let alone = rig.alone();
    let (cold, warm) = (rig.run(0), rig.run(3));
    assert_eq!((&cold.said, cold.counts()), (&alone, [0, 3, 0]));
    assert_eq!((&warm.said, warm.counts()), (&alone, [3, 0, 0]));
}

#[test]
#[ignore = "needs Windows, or a vkd3d-proton from February 2026 or later"]
fn a_device_factory_gives_devices_with_caches() {
    check_factory(|| get_interface(&CLSID_D3D12DeviceFactory));
}

#[test]
#[ignore = "needs Windows, or a vkd3d-proton from February 2026 or later"]
fn a_device_factory_for_an_sdk_gives_devices_with_caches() {
    check_factory(|| {
        let sdks: ID3D12SDKConfiguration1 = get_interface(&CLSID_D3D12SDKConfiguration);
        // Older than any system's runtime, which is therefore used.
        unsafe { sdks.CreateDeviceFactory(1, s!(".\\")) }.unwrap()
    });
}
