//! What no real driver does on demand, injected by the double.

use std::collections::BTreeMap;
use std::sync::{Barrier, mpsc};
use std::thread;

use hitchless::backend::Rejection;
use hitchless::{Binaries, Cache};
use hitchless_d3d12::*;
use windows::Win32::Foundation::{
    D3D12_ERROR_DRIVER_VERSION_MISMATCH, E_INVALIDARG, E_OUTOFMEMORY,
};

use super::double::{Driver, Settings};
use super::native::graphics_desc;
use super::{compiled_and_loaded, launch, memory_cache, scene};
use crate::fixtures::{bytes, materials, shader};

type Change = fn(&mut Settings);

#[test]
fn a_library_says_which_of_driver_and_gpu_changed() {
    let driver = Driver::new();
    let bytes = PipelineLibrary::new(&driver.device())
        .unwrap()
        .serialize()
        .unwrap();
    driver.settings().version += 1;
    assert!(matches!(
        PipelineLibrary::validate(&driver.device(), &bytes),
        Err(Error::DriverMismatch)
    ));
    driver.settings().gpu += 1;
    assert!(matches!(
        PipelineLibrary::from_bytes(&driver.device(), bytes),
        Err(Error::OtherAdapter)
    ));
}

#[test]
fn refused_binaries_are_counted_by_cause_and_replaced() {
    let changes: [(Change, Rejection); 2] = [
        (|settings| settings.version += 1, Rejection::DriverMismatch),
        (|settings| settings.gpu += 1, Rejection::OtherAdapter),
    ];
    for binaries in [Binaries::Library, Binaries::Blobs] {
        for (change, cause) in changes {
            let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
            let launch = || launch(&driver.device(), directory.path(), binaries, &scene());
            launch();
            change(&mut driver.settings());
            let after = launch();
            assert_eq!(compiled_and_loaded(&after), (3, 0));
            assert_eq!(after.rejections, BTreeMap::from([(cause, 3)]), "{binaries}");
            // A version mismatch is believed the second time.
            launch();
            assert_eq!(
                compiled_and_loaded(&launch()),
                (0, 3),
                "{binaries}, {cause}"
            );
        }
    }
}

#[test]
fn a_pipeline_that_disables_its_cached_blob_has_no_binary() {
    let mut needed = scene();
    needed[0] = (needed[0].with(|state| state.flags.disable_cached_blob = true)).unwrap();
    for binaries in [Binaries::Library, Binaries::Blobs] {
        let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
        let launch = || launch(&driver.device(), directory.path(), binaries, &needed);
        launch();
        assert_eq!(compiled_and_loaded(&launch()), (1, 2), "{binaries}");
    }
}

#[test]
fn one_run_under_a_capture_tool_costs_no_binary() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    let launch = || {
        launch(
            &driver.device(),
            directory.path(),
            Binaries::Library,
            &scene(),
        )
    };
    launch();
    driver.settings().load_failure = Some(D3D12_ERROR_DRIVER_VERSION_MISMATCH);
    assert_eq!(
        launch().rejections,
        BTreeMap::from([(Rejection::DriverMismatch, 3)])
    );
    driver.settings().load_failure = None;
    assert_eq!(compiled_and_loaded(&launch()), (0, 3));
    assert_eq!(driver.count("StorePipeline"), 3);
}

#[test]
fn a_save_stores_only_what_is_new() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    launch(
        &driver.device(),
        directory.path(),
        Binaries::Library,
        &scene()[..2],
    );
    launch(
        &driver.device(),
        directory.path(),
        Binaries::Library,
        &scene(),
    );
    assert_eq!(driver.count("StorePipeline"), 3);
}

#[test]
fn a_driver_without_binaries_still_warms_up() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    driver.settings().has_binaries = false;
    assert!(matches!(
        PipelineLibrary::new(&driver.device()),
        Err(Error::Unsupported(_))
    ));
    launch(&driver.device(), directory.path(), Binaries::Auto, &scene());
    let builder = Cache::builder(D3d12::new(&driver.device()).unwrap());
    let cache = builder.directory(directory.path()).open().unwrap();
    let progress = cache.warm_up().wait();
    assert_eq!((progress.done, progress.failed), (3, 0));
}

#[test]
fn a_device_without_streams_gets_the_classic_calls() {
    let driver = Driver::new();
    driver.settings().has_streams = false;
    let cache = memory_cache(&driver.device());
    cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    for description in &scene() {
        let native = cache.backend().native(description).unwrap();
        unsafe { cache.create_pipeline_state(native.stream()) }.unwrap();
    }
    assert_eq!(
        (
            driver.count("CreateGraphicsPipelineState"),
            driver.count("CreateComputePipelineState")
        ),
        (2, 1)
    );
    let mesh = PipelineState::mesh(&shader!("material.mesh.dxil"))
        .build()
        .unwrap();
    assert!(matches!(
        cache.backend().compile(&mesh, ""),
        Err(Error::Unsupported(_))
    ));
    assert_eq!(driver.count("CreateRootSignature"), 2);
}

#[test]
fn what_validation_refuses_is_still_the_drivers_to_judge() {
    let driver = Driver::new();
    let cache = memory_cache(&driver.device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let mut desc = graphics_desc(&root);
    desc.SampleDesc.Count = 3;
    unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap();
    assert_eq!(cache.statistics().unrecorded, 1);

    let mut lacking = materials()[0].clone();
    lacking.input_layout.clear();
    assert!(!lacking.problems().is_empty());
    cache.request(lacking.build().unwrap()).wait().unwrap();
}

#[test]
fn a_failure_carries_explanations_and_the_debug_layers_messages() {
    let driver = Driver::new();
    driver.settings().create_failure = Some(E_INVALIDARG);
    driver.settings().debug_messages = Some(vec![c"an older message".into()]);
    let mut state = materials()[0].clone();
    state.input_layout.pop();
    let cache = memory_cache(&driver.device());
    let error = cache
        .request(state.build().unwrap())
        .label("terrain")
        .wait()
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "pipeline \"terrain\": CreateGraphicsPipelineState failed with E_INVALIDARG: the vertex shader \
         reads TEXCOORD1, which the input layout lacks (it has POSITION0); the debug layer says: refused"
    );
    assert_eq!(Error::from(error).hresult(), E_INVALIDARG);
}

#[test]
fn a_failure_names_the_features_that_the_device_lacks() {
    let driver = Driver::new();
    driver.settings().create_failure = Some(E_INVALIDARG);
    let mut state = materials()[1].clone();
    state.depth_bounds = true;
    let backend = D3d12::new(&driver.device()).unwrap();
    let Err(Error::Call { problems, .. }) = backend.compile(&state.build().unwrap(), "") else {
        panic!("the creation did not fail");
    };
    let lacking = ["the depth-bounds test", "shader model 6.0"];
    assert_eq!(
        problems,
        lacking.map(|what| format!("this device does not support {what}"))
    );
}

#[test]
fn running_out_of_memory_is_not_final() {
    let driver = Driver::new();
    let cache = memory_cache(&driver.device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let create = || unsafe { cache.create_graphics_pipeline_state(&graphics_desc(&root)) };
    driver.settings().create_failure = Some(E_OUTOFMEMORY);
    assert!(matches!(create(), Err(Error::OutOfMemory)));
    driver.settings().create_failure = None;
    let pipeline = create().unwrap();

    driver.settings().load_failure = Some(E_OUTOFMEMORY);
    let library = PipelineLibrary::new(cache.backend().device()).unwrap();
    library.store("any", &pipeline).unwrap();
    assert!(matches!(
        library.load("any", &scene()[0]),
        Err(Error::OutOfMemory)
    ));
}

#[test]
fn a_pipeline_of_another_device_is_not_stored() {
    let pipeline = D3d12::new(&Driver::new().device())
        .unwrap()
        .compile(&scene()[0], "")
        .unwrap();
    let library = PipelineLibrary::new(&Driver::new().device()).unwrap();
    assert!(matches!(
        library.store("a", &pipeline),
        Err(Error::InvalidArgument(_))
    ));
}

#[test]
fn loads_of_one_name_take_turns_and_other_names_do_not_wait() {
    static HELD: Barrier = Barrier::new(2);
    let (driver, description) = (Driver::new(), &scene()[0]);
    let device = driver.device();
    let library = &PipelineLibrary::new(&device).unwrap();
    let pipeline = D3d12::new(&device)
        .unwrap()
        .compile(description, "")
        .unwrap();
    library.store("held", &pipeline).unwrap();
    library.store("free", &pipeline).unwrap();
    driver.settings().inside_next_load = Some(|| {
        HELD.wait();
        HELD.wait();
    });
    thread::scope(|scope| {
        scope.spawn(|| library.load("held", description).unwrap());
        HELD.wait();
        let (started, has_started) = mpsc::channel();
        scope.spawn(move || {
            started.send(()).unwrap();
            library.load("held", description).unwrap()
        });
        has_started.recv().unwrap();
        for _ in 0..200 {
            library.load("free", description).unwrap();
            thread::yield_now();
        }
        HELD.wait();
    });
    assert_eq!(driver.count("overlapping load"), 0);
}
