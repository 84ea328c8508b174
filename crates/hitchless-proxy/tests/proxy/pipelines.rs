//! Pipelines are recorded and warmed, and the program sees what it would alone.

use std::mem::ManuallyDrop;
use std::ptr;

use hitchless::tools::Archive;
use hitchless_d3d12::PipelineState;
use hitchless_guest::Settings;
use windows::Win32::Graphics::Direct3D::{WKPDID_D3DDebugObjectName, WKPDID_D3DDebugObjectNameW};
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::Common::DXGI_FORMAT_R8G8B8A8_UNORM;
use windows::core::{GUID, IUnknown, Interface, w};

use crate::rig::{Rig, say};
use crate::scene::{self, Scene, VERTEX_WITH_ROOT, bytecode, references, release};

fn has_data(object: &ID3D12Object, slot: &GUID) -> bool {
    unsafe { object.GetPrivateData(slot, &mut 0, None) }.is_ok()
}

#[test]
fn pixels_objects_and_counts_are_the_drivers_cold_and_warm() {
    let rig = Rig::new(|| {
        let scene = Scene::new();
        let counts = || [(&scene.device).into(), (&scene.root).into()].map(references);
        say!("before {:?}", counts());
        let (first, second) = (scene.pipelines(), scene.pipelines());
        say!("after {:?}", counts());
        for (first, second) in first.iter().zip(&second) {
            say!("named {}", has_data(first, &WKPDID_D3DDebugObjectNameW));
            unsafe { first.SetName(w!("named")) }.unwrap();
            let slot = GUID::from_u128(7);
            unsafe { first.SetPrivateData(&slot, 1, Some(c"".as_ptr().cast())) }.unwrap();
            say!("shared {} {}", first == second, has_data(second, &slot));
        }
        for pipeline in first[..2].iter().chain(&second[..2]) {
            say!("pixels {:x}", scene.draw(pipeline));
        }
        say!("released {:?}", [first, second].map(|it| it.map(release)));
        say!("left {} {}", release(scene.root), release(scene.device));
    });
    let alone = rig.alone();
    assert_eq!(alone.last().unwrap(), "left 0 0");
    let (cold, warm) = (rig.run(0), rig.run(3));
    assert_eq!((&cold.said, cold.counts()), (&alone, [0, 3, 0]));
    assert_eq!((&warm.said, warm.counts()), (&alone, [3, 0, 0]));
    assert_eq!([cold.summary.calls, cold.summary.warmed], [6, 0]);
    assert_eq!([warm.summary.calls, warm.summary.warmed], [6, 3]);
}

#[test]
fn a_refused_desc_fails_as_it_would_alone_though_its_canonical_form_is_warm() {
    let rig = Rig::new(|| {
        let scene = Scene::new();
        scene.create(&scene.graphics()).unwrap();
        let mistakes: [fn(&mut D3D12_GRAPHICS_PIPELINE_STATE_DESC); 4] = [
            |desc| desc.RTVFormats[5] = DXGI_FORMAT_R8G8B8A8_UNORM,
            |desc| desc.PS.BytecodeLength = 40,
            |desc| desc.GS.pShaderBytecode = desc.VS.pShaderBytecode,
            |desc| {
                desc.BlendState.IndependentBlendEnable = true.into();
                desc.BlendState.RenderTarget[..2].fill(D3D12_RENDER_TARGET_BLEND_DESC {
                    LogicOpEnable: true.into(),
                    ..Default::default()
                });
            },
        ];
        for mistake in mistakes {
            let mut desc = scene.graphics();
            mistake(&mut desc);
            say!("{:?}", scene.create(&desc).err().map(|error| error.code()));
        }
        let (create, desc) = (
            scene.device.vtable().CreateComputePipelineState,
            scene.compute(),
        );
        for iid in [ID3D12Fence::IID, ID3D12Pageable::IID] {
            let mut output = ptr::null_mut();
            let result = unsafe { create(scene.device.as_raw(), &desc, &iid, &mut output) };
            let object = (!output.is_null()).then(|| unsafe { IUnknown::from_raw(output) });
            say!("{result:?} {:?}", object.map(release));
        }
    });
    let alone = rig.alone();
    let accepted = alone.iter().filter(|line| *line == "None").count();
    assert!(accepted < 3, "{alone:?}");
    assert_eq!(rig.run(0).said, alone);
    assert_eq!(rig.recipes().len(), 2 + accepted);
    let warm = rig.run(2 + accepted as u64);
    assert_eq!((warm.said, warm.summary.unrecorded), (alone, 0));
}

#[test]
fn names_become_labels() {
    let rig = Rig::new(|| {
        let scene = Scene::new();
        let [graphics, stream, compute] = scene.pipelines();
        let wide = Vec::from_iter("wasser ö\0".encode_utf16());
        unsafe {
            graphics.SetName(w!("terrain")).unwrap();
            let (narrow, wide) = (c"cull?".as_ptr().cast(), wide.as_ptr().cast());
            (compute.SetPrivateData(&WKPDID_D3DDebugObjectName, 4, Some(narrow))).unwrap();
            (stream.SetPrivateData(&WKPDID_D3DDebugObjectNameW, 18, Some(wide))).unwrap();
        }
        say!("{}", has_data(&compute, &WKPDID_D3DDebugObjectName));
    });
    assert_eq!(rig.run(0).said, ["true"]);
    let mut labels = Vec::from_iter(rig.recipes().iter().map(|it| it.label().to_owned()));
    labels.sort();
    assert_eq!(labels, ["cull", "terrain", "wasser ö"]);
}

#[test]
fn root_signatures_in_shaders_are_recorded_without_the_rest_of_the_shader() {
    let rig = Rig::new(|| {
        let scene = Scene::on(scene::device(), VERTEX_WITH_ROOT);
        let embedded = D3D12_GRAPHICS_PIPELINE_STATE_DESC {
            pRootSignature: ManuallyDrop::new(None),
            VS: bytecode(VERTEX_WITH_ROOT),
            ..scene.graphics()
        };
        for desc in [scene.graphics(), embedded] {
            let created = scene.create(&desc).map_err(|error| error.code());
            say!("{:?}", created.map(|pipeline| scene.draw(&pipeline)));
        }
    });
    let alone = rig.alone();
    let made = alone.iter().filter(|line| line.starts_with("Ok")).count() as u64;
    let (cold, warm) = (rig.run(0), rig.run(made));
    assert_eq!((&cold.said, cold.counts()), (&alone, [0, made, 0]));
    assert_eq!((&warm.said, warm.counts()), (&alone, [made, 0, 0]));

    let archive = Archive::open(rig.path("cache")).unwrap();
    let sizes = rig.recipes().into_iter().map(|recipe| {
        let description = archive.description::<PipelineState>(&recipe).unwrap();
        let container = description.state().root_signature_container();
        container.unwrap().bytes().len()
    });
    assert!(sizes.min().unwrap() < VERTEX_WITH_ROOT.len());
}

#[test]
fn a_work_graph_goes_to_the_driver_and_is_counted() {
    let rig = Rig::new(|| {
        let Ok(device) = scene::device().cast::<ID3D12Device5>() else {
            return say!("none");
        };
        let desc = D3D12_STATE_OBJECT_DESC {
            Type: D3D12_STATE_OBJECT_TYPE_EXECUTABLE,
            ..Default::default()
        };
        let created = unsafe { device.CreateStateObject::<ID3D12StateObject>(&desc) };
        say!("{:?}", created.map(release).map_err(|error| error.code()));
    });
    let (alone, run) = (rig.alone(), rig.run(0));
    if alone == ["none"] {
        return eprintln!("skipped: this Direct3D 12 has no state objects");
    }
    assert_eq!((run.summary.calls, run.counts()), (1, [0, 0, 1]));
    assert_eq!(run.said, alone);
}

#[test]
fn observing_counts_calls_and_keeps_nothing() {
    let rig = Rig::new(scene::play);
    let settings = Settings {
        observe: true,
        ..Settings::default()
    };
    let run = rig.run_with(0, settings);
    assert_eq!((run.summary.calls, run.counts()), (3, [0; 3]));
    assert!(run.summary.creation_ms > 0.0 && !rig.path("cache").exists());
}
