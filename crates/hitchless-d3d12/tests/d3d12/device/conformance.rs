//! One suite for libraries and blobs, run on the double and on a real implementation.

use std::sync::{Arc, Barrier};
use std::thread;

use hitchless::Binaries;
use hitchless::backend::{Backend, BackendError, Creation, Rejection};
use hitchless_d3d12::*;
use windows::Win32::Graphics::Direct3D12::{ID3D12Device, ID3D12PipelineState};

use super::native::{compute_desc, graphics_desc, object_name};
use super::{compiled_and_loaded, launch, scene};
use crate::fixtures::{bytes, draw, shader};

macro_rules! suite {
    ($($case:ident),+ $(,)?) => {
        mod on_the_double {
            $(#[test]
            fn $case() {
                super::$case(&crate::device::double::Driver::new().device());
            })+
        }

        mod on_a_real_library {
            $(#[test]
            #[ignore = "needs Windows, or HITCHLESS_D3D12_DLLS under Wine"]
            fn $case() {
                super::$case(crate::device::real_device());
            })+
        }
    };
}

suite!(
    an_empty_library_round_trips,
    every_kind_of_pipeline_loads_from_serialized_bytes,
    native_descs_load,
    a_name_is_stored_once,
    a_load_needs_the_name_and_the_description,
    unreadable_bytes_are_refused,
    the_bytes_live_exactly_as_long_as_what_reads_them,
    a_pipeline_in_two_libraries_keeps_the_bytes_it_came_from,
    many_threads_store_load_and_serialize,
    a_blob_serves_its_own_description_only,
    a_second_launch_loads_everything,
    a_loaded_pipeline_gets_its_label,
    an_edited_shader_compiles_once,
    a_library_grows_over_many_launches,
);

fn compile(device: &ID3D12Device, description: &Description) -> ID3D12PipelineState {
    D3d12::new(device)
        .unwrap()
        .compile(description, "")
        .unwrap()
}

/// A library with each description under its key.
fn serialized(device: &ID3D12Device, descriptions: &[Description]) -> Vec<u8> {
    let library = PipelineLibrary::new(device).unwrap();
    for description in descriptions {
        library
            .store(&name(description), &compile(device, description))
            .unwrap();
    }
    let bytes = library.serialize().unwrap();
    assert_eq!(bytes.len(), library.serialized_size());
    bytes
}

fn name(description: &Description) -> String {
    description.key().to_string()
}

fn edited() -> Description {
    draw()
        .pixel(&shader!("draw.inverted.dxbc"))
        .build()
        .unwrap()
}

fn an_empty_library_round_trips(device: &ID3D12Device) {
    assert!(PipelineLibrary::is_supported(device));
    let bytes = serialized(device, &[]);
    PipelineLibrary::validate(device, &bytes).unwrap();
    PipelineLibrary::from_bytes(device, bytes).unwrap();
}

fn every_kind_of_pipeline_loads_from_serialized_bytes(device: &ID3D12Device) {
    let mut descriptions = scene();
    // Only a stream can hold either of these, and devices differ in which they have.
    let changes: [fn(&mut PipelineState); 2] =
        [|s| s.depth_bounds = true, |s| s.rasterizer.depth_bias = 0.5];
    let backend = D3d12::new(device).unwrap();
    let mut streams = changes.iter().map(|change| edited().with(change).unwrap());
    descriptions.push(
        streams
            .find(|stream| backend.compile(stream, "").is_ok())
            .unwrap(),
    );
    let library = PipelineLibrary::from_bytes(device, serialized(device, &descriptions)).unwrap();
    for description in &descriptions {
        let first = library.load(&name(description), description).unwrap();
        assert_eq!(
            library.load(&name(description), description).unwrap(),
            first
        );
    }
}

fn native_descs_load(device: &ID3D12Device) {
    let root = unsafe { device.CreateRootSignature(0, bytes!("draw.root")) }.unwrap();
    let (graphics, compute) = (graphics_desc(&root), compute_desc(&root));
    let (backend, description) = (D3d12::new(device).unwrap(), edited());
    let native = backend.native(&description).unwrap();
    let library = PipelineLibrary::new(device).unwrap();
    unsafe {
        library
            .store(
                "größe",
                &device.CreateGraphicsPipelineState(&graphics).unwrap(),
            )
            .unwrap();
        library
            .store(
                "compute",
                &device.CreateComputePipelineState(&compute).unwrap(),
            )
            .unwrap();
        library
            .store("stream", &compile(device, &description))
            .unwrap();
        let library = PipelineLibrary::from_bytes(device, library.serialize().unwrap()).unwrap();
        library.load_graphics("größe", &graphics).unwrap();
        library.load_compute("compute", &compute).unwrap();
        library.load_stream("stream", native.stream()).unwrap();
    }
}

fn a_name_is_stored_once(device: &ID3D12Device) {
    let library = PipelineLibrary::new(device).unwrap();
    let pipeline = compile(device, &scene()[0]);
    library.store("a", &pipeline).unwrap();
    let error = library.store("a", &compile(device, &edited())).unwrap_err();
    assert!(matches!(error, Error::DuplicateName(name) if name == "a"));
    assert_eq!(library.load("a", &scene()[0]).unwrap(), pipeline);
    for bad in ["", "a\0b"] {
        assert!(matches!(
            library.store(bad, &pipeline),
            Err(Error::InvalidArgument(_))
        ));
    }
}

fn a_load_needs_the_name_and_the_description(device: &ID3D12Device) {
    let scene = scene();
    let library = PipelineLibrary::from_bytes(device, serialized(device, &scene[..1])).unwrap();
    let stored = &name(&scene[0]);
    for (name, description) in [
        ("missing", &scene[0]),
        (stored, &edited()),
        (stored, &scene[1]),
        (stored, &scene[2]),
    ] {
        let error = library.load(name, description).unwrap_err();
        assert!(matches!(error, Error::NotFoundOrMismatched(_)), "{error}");
    }
    library.load(stored, &scene[0]).unwrap();
}

fn unreadable_bytes_are_refused(device: &ID3D12Device) {
    assert!(matches!(
        PipelineLibrary::from_bytes(device, []),
        Err(Error::Corrupt)
    ));
    let whole = serialized(device, &scene());
    for bytes in [
        vec![0x55; whole.len()],
        whole[..7].to_vec(),
        whole[..whole.len() / 2].to_vec(),
    ] {
        let validated = PipelineLibrary::validate(device, &bytes).unwrap_err();
        let opened = PipelineLibrary::from_bytes(device, bytes).unwrap_err();
        // The documentation says corrupt, and vkd3d-proton says either.
        assert!(
            matches!(opened, Error::Corrupt | Error::DriverMismatch),
            "{opened}"
        );
        assert_eq!(validated.hresult(), opened.hresult());
    }
}

fn the_bytes_live_exactly_as_long_as_what_reads_them(device: &ID3D12Device) {
    let description = edited();
    let bytes: Arc<[u8]> = serialized(device, &[edited()]).into();
    let library = PipelineLibrary::from_bytes(device, Arc::clone(&bytes)).unwrap();
    let pipeline = library.load(&name(&description), &description).unwrap();
    drop(library);
    assert_eq!(Arc::strong_count(&bytes), 2);
    PipelineLibrary::new(device)
        .unwrap()
        .store("still usable", &pipeline)
        .unwrap();
    drop(pipeline);
    assert_eq!(Arc::strong_count(&bytes), 1);
}

fn a_pipeline_in_two_libraries_keeps_the_bytes_it_came_from(device: &ID3D12Device) {
    let description = edited();
    let bytes: Arc<[u8]> = serialized(device, &[edited()]).into();
    let first = PipelineLibrary::from_bytes(device, Arc::clone(&bytes)).unwrap();
    let pipeline = first.load(&name(&description), &description).unwrap();
    drop(first);
    let second = PipelineLibrary::from_bytes(device, serialized(device, &[])).unwrap();
    second.store("again", &pipeline).unwrap();
    assert_eq!(second.load("again", &description).unwrap(), pipeline);
    assert_eq!(Arc::strong_count(&bytes), 2);
}

fn many_threads_store_load_and_serialize(device: &ID3D12Device) {
    let description = edited();
    let library = PipelineLibrary::from_bytes(device, serialized(device, &[edited()])).unwrap();
    let start = Barrier::new(4);
    let work = |thread| {
        start.wait();
        let pipeline = library.load(&name(&description), &description).unwrap();
        for round in 0..20 {
            library
                .store(&format!("{thread}.{round}"), &pipeline)
                .unwrap();
            PipelineLibrary::validate(device, &library.serialize().unwrap()).unwrap();
        }
        pipeline
    };
    let loaded = thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|thread| scope.spawn(move || work(thread)));
        threads.map(|thread| thread.join().unwrap())
    });
    assert!(loaded.iter().all(|pipeline| *pipeline == loaded[0]));
    let reopened = PipelineLibrary::from_bytes(device, library.serialize().unwrap()).unwrap();
    reopened.load("3.19", &description).unwrap();
}

fn a_blob_serves_its_own_description_only(device: &ID3D12Device) {
    let backend = D3d12::new(device).unwrap();
    let create = |description, blob| {
        let mut creation = Creation::new(description, "blob");
        (creation.blob, creation.wants_blob) = (blob, true);
        backend.create(creation)
    };
    let (original, edited) = (&scene()[0], &edited());
    let compiled = create(original, None).unwrap();
    let blob = compiled.blob.unwrap();
    let loaded = create(original, Some(&blob)).unwrap();
    assert!(!compiled.loaded && loaded.loaded);
    assert_eq!(object_name(&loaded.pipeline), "blob");
    assert!(matches!(
        create(edited, Some(&blob)),
        Err(BackendError::Rejected(Rejection::Mismatched))
    ));
    assert!(matches!(
        create(original, Some(&blob[..5])),
        Err(BackendError::Rejected(_))
    ));
}

fn a_second_launch_loads_everything(device: &ID3D12Device) {
    for binaries in [
        Binaries::Library,
        Binaries::Blobs,
        Binaries::Auto,
        Binaries::Off,
    ] {
        let directory = tempfile::tempdir().unwrap();
        let launch = || compiled_and_loaded(&launch(device, directory.path(), binaries, &scene()));
        assert_eq!(launch(), (3, 0), "{binaries}");
        assert_eq!(
            launch(),
            if binaries == Binaries::Off {
                (3, 0)
            } else {
                (0, 3)
            },
            "{binaries}"
        );
    }
}

fn a_loaded_pipeline_gets_its_label(device: &ID3D12Device) {
    let (backend, description) = (D3d12::new(device).unwrap(), edited());
    let libraries = backend.libraries().unwrap();
    let bytes = libraries.pack(&[(description.key(), &compile(device, &description))]);
    let loaded = libraries
        .open(bytes.unwrap())
        .unwrap()
        .load(&description, "terrain");
    assert_eq!(object_name(&loaded.unwrap()), "terrain");
}

fn an_edited_shader_compiles_once(device: &ID3D12Device) {
    for binaries in [Binaries::Library, Binaries::Blobs] {
        let (directory, mut scene) = (tempfile::tempdir().unwrap(), scene());
        launch(device, directory.path(), binaries, &scene);
        scene[0] = edited();
        let launch = || compiled_and_loaded(&launch(device, directory.path(), binaries, &scene));
        assert_eq!([launch(), launch()], [(1, 2), (0, 3)], "{binaries}");
    }
}

fn a_library_grows_over_many_launches(device: &ID3D12Device) {
    let (directory, mut needed) = (tempfile::tempdir().unwrap(), Vec::new());
    for round in 0..20 {
        needed.push(
            edited()
                .with(|state| state.rasterizer.depth_bias = round as f32)
                .unwrap(),
        );
        let statistics = launch(device, directory.path(), Binaries::Library, &needed);
        assert_eq!(compiled_and_loaded(&statistics), (1, round));
    }
}
