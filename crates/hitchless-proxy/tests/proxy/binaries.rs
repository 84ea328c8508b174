//! The program's own pipeline library and cached blobs, which Wine's Direct3D 12 lacks.

use std::{fs, ptr, slice};

use windows::Win32::Graphics::Direct3D12::*;
use windows::core::{Interface, w};

use crate::rig::{Rig, say};
use crate::scene::Scene;

const NAMES: [windows::core::PCWSTR; 3] = [w!("graphics"), w!("stream"), w!("compute")];

fn library(device: &ID3D12Device, bytes: &'static [u8]) -> ID3D12PipelineLibrary1 {
    let device: ID3D12Device1 = device.cast().unwrap();
    let start = bytes.first().map_or(ptr::null(), ptr::from_ref).cast();
    let (create, mut raw) = (device.vtable().CreatePipelineLibrary, ptr::null_mut());
    let iid = &ID3D12PipelineLibrary1::IID;
    unsafe { create(device.as_raw(), start, bytes.len(), iid, &mut raw) }.unwrap();
    unsafe { ID3D12PipelineLibrary1::from_raw(raw) }
}

/// Loads its pipelines from the file `library`, or else creates them and writes that.
fn keep_a_library() {
    let scene = Scene::new();
    let library = library(
        &scene.device,
        fs::read("library").unwrap_or_default().leak(),
    );
    let load = || unsafe {
        windows::core::Result::<[ID3D12PipelineState; 3]>::Ok([
            library.LoadGraphicsPipeline(NAMES[0], &scene.graphics())?,
            library.LoadPipeline(NAMES[1], &scene.stream().desc())?,
            library.LoadComputePipeline(NAMES[2], &scene.compute())?,
        ])
    };
    if let Ok(pipelines) = load() {
        return say!("loaded {:x}", scene.draw(&pipelines[0]));
    }
    let pipelines = scene.pipelines();
    for (name, pipeline) in NAMES.iter().zip(&pipelines) {
        unsafe { library.StorePipeline(*name, pipeline) }.unwrap();
    }
    assert_eq!(load().unwrap(), pipelines);
    let mut bytes = vec![0; unsafe { library.GetSerializedSize() }];
    unsafe { library.Serialize(&mut bytes) }.unwrap();
    fs::write("library", bytes).unwrap();
    say!("stored");
}

#[test]
#[ignore = "needs Windows, or HITCHLESS_D3D12_DLLS under Wine"]
fn real_library_of_the_program_is_recorded_and_takes_warmed_pipelines() {
    let rig = Rig::new(keep_a_library);
    assert_eq!(rig.alone(), ["stored"]);
    let (loaded, cold) = (rig.alone(), rig.run(0));
    assert!(loaded[0].starts_with("loaded"));
    assert_eq!((&cold.said, cold.counts()), (&loaded, [0, 3, 0]));

    fs::remove_file(rig.path("library")).unwrap();
    let warm = rig.run(3);
    assert_eq!((&*warm.said[0], warm.counts()), ("stored", [3, 0, 0]));
    assert_eq!(warm.summary.calls, 6, "a failed load is no call");
    assert_eq!(rig.alone(), loaded);
    assert_eq!(rig.run(3).summary.loaded, 3);
}

#[test]
#[ignore = "needs Windows, or HITCHLESS_D3D12_DLLS under Wine"]
fn real_library_blobs_of_the_program_are_taken_and_refused_as_ever() {
    let rig = Rig::new(|| {
        let scene = Scene::new();
        let blob = unsafe { scene.create(&scene.graphics()).unwrap().GetCachedBlob() }.unwrap();
        let own =
            unsafe { slice::from_raw_parts(blob.GetBufferPointer().cast(), blob.GetBufferSize()) };
        for bytes in [&[0x5a_u8; 256], own] {
            let mut desc = scene.graphics();
            desc.CachedPSO.pCachedBlob = bytes.as_ptr().cast();
            desc.CachedPSO.CachedBlobSizeInBytes = bytes.len();
            let created = scene.create(&desc).map_err(|error| error.code());
            say!("{:?}", created.map(|pipeline| scene.draw(&pipeline)));
        }
    });
    let alone = rig.alone();
    assert!(alone[0].starts_with("Err") && alone[1].starts_with("Ok"));
    assert_eq!(rig.run(0).said, alone);
    let warm = rig.run(1);
    assert_eq!((warm.counts(), warm.summary.loaded), ([1, 0, 0], 1));
    assert_eq!(warm.said, alone);
}
