//! State objects on a device that traces rays.

use std::path::Path;

use hitchless::{Binaries, Cache};
use hitchless_d3d12::state_object::{HitGroup, Setting, StateObject};
use hitchless_d3d12::{CacheExt, D3d12, Part, Transparent, as_state_object};
use windows::Win32::Graphics::Direct3D12::*;
use windows::core::{Interface, w};

use super::tracer::{self, BY_DAY, BY_NIGHT, Tracer};
use super::{memory_cache, real_device};

fn warmed(directory: &Path) -> Cache<D3d12> {
    let builder = Cache::builder(D3d12::new(real_device()).unwrap()).binaries(Binaries::Blobs);
    let cache = builder.directory(directory).open().unwrap();
    assert_eq!(cache.warm_up().wait().failed, 0);
    cache
}

fn tracer(register: impl Fn(&ID3D12RootSignature, &[u8])) -> Tracer {
    Tracer::new(real_device(), register)
}

fn direct_results() -> [[u32; 2]; 3] {
    let results = tracer(|_, _| ()).play(&tracer::on_device(real_device()));
    assert_eq!(results, [BY_DAY, BY_DAY, BY_NIGHT]);
    results
}

/// Compiles, hits and unrecorded pipelines.
fn counts(cache: &Cache<D3d12>) -> [u64; 3] {
    let statistics = cache.statistics();
    [statistics.compiled, statistics.hits, statistics.unrecorded]
}

#[test]
#[ignore = "needs a device with ray tracing"]
fn shared_state_objects_trace_as_direct_ones_when_new_and_when_warmed() {
    let (directory, direct) = (tempfile::tempdir().unwrap(), direct_results());
    for hits in [0, 4] {
        let cache = warmed(directory.path());
        assert_eq!(cache.statistics().compiled, hits);
        let tracer =
            tracer(|root, bytes| drop(cache.backend().register_root_signature(root, bytes)));
        let create = |desc: &_, parent: Option<&_>| match parent {
            None => unsafe { cache.create_state_object(desc) }.unwrap(),
            Some(parent) => unsafe { cache.add_to_state_object(desc, parent) }.unwrap(),
        };
        assert_eq!([tracer.play(&create), tracer.play(&create)], [direct; 2]);
        assert_eq!(counts(&cache), [4, hits, 0]);
    }
}

#[test]
#[ignore = "needs a device with ray tracing"]
fn transparent_state_objects_trace_as_direct_ones_when_new_and_when_warmed() {
    let (directory, direct) = (tempfile::tempdir().unwrap(), direct_results());
    for hits in [0, 4] {
        let cache = warmed(directory.path());
        let calls = Transparent::new(&cache);
        let tracer = tracer(|root, bytes| calls.register_root_signature(root, bytes));
        let create = |desc: &_, parent: Option<&_>| {
            unsafe { calls.create_state_object(desc, parent) }.unwrap()
        };
        assert_eq!(tracer.play(&create), direct);
        assert_eq!(counts(&cache), [4, hits, 0]);
        // Each call has an object of its own.
        assert_eq!(tracer.play(&create), direct);
        assert_eq!(counts(&cache), [8, hits, 0]);
    }
}

fn with_transparent_calls(cache: &Cache<D3d12>, play: impl FnOnce(&Tracer, tracer::Create<'_>)) {
    let calls = Transparent::new(cache);
    let tracer = tracer(|root, bytes| calls.register_root_signature(root, bytes));
    play(&tracer, &|desc, parent| {
        unsafe { calls.create_state_object(desc, parent) }.unwrap()
    });
}

fn recording() -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    with_transparent_calls(&warmed(directory.path()), |tracer, create| {
        _ = tracer.play(create)
    });
    directory
}

#[test]
#[ignore = "needs a device with ray tracing"]
fn a_warm_up_makes_no_copy_of_a_collection_that_the_application_owns() {
    let directory = recording();
    let builder = Cache::builder(D3d12::new(real_device()).unwrap());
    let cache = builder.directory(directory.path()).open().unwrap();
    with_transparent_calls(&cache, |tracer, create| {
        let _own = tracer.collection(create);
        let progress = cache.warm_up().wait();
        assert_eq!((progress.done, progress.skipped), (4, 2));
        assert_eq!(cache.statistics().compiled, 2);
    });
}

#[test]
#[ignore = "needs a device with ray tracing"]
fn a_warmed_addition_starts_with_the_stack_size_that_its_parent_has_by_then() {
    let properties = |it: &ID3D12StateObject| it.cast::<ID3D12StateObjectProperties>().unwrap();
    let directory = recording();
    let cache = warmed(directory.path());
    with_transparent_calls(&cache, |tracer, create| {
        let parent = tracer.linked(create, &tracer.collection(create));
        unsafe { properties(&parent).SetPipelineStackSize(4096) };
        let addition = tracer.addition(create, &parent);
        assert_eq!(
            unsafe { properties(&addition).GetPipelineStackSize() },
            4096
        );
    });
    assert_eq!(counts(&cache), [4, 3, 0]);
}

#[test]
#[ignore = "needs a device with ray tracing"]
fn a_request_links_its_collection_in_the_background() {
    let [global, local] = tracer::root_signatures().map(Part::layout);
    let configured = |object: StateObject| {
        object
            .setting(Setting::GlobalRootSignature(global.clone()))
            .setting(Setting::ShaderConfig {
                payload_bytes: 4,
                attribute_bytes: 8,
            })
            .setting(Setting::PipelineConfig {
                recursion_depth: 1,
                flags: 0,
            })
    };
    let collection = configured(StateObject::collection())
        .library(&Part::shader(tracer::LIBRARY), [])
        .hit_group(HitGroup::triangles("stone").closest_hit("surface"))
        .associate(Setting::LocalRootSignature(local), ["stone"]);
    let rays = configured(StateObject::pipeline()).link(&collection.build().unwrap(), []);
    let cache = memory_cache(real_device());
    let id = cache.request(rays.build().unwrap()).submit().unwrap();
    let pipeline = cache
        .wait_timeout(id, std::time::Duration::from_secs(120))
        .unwrap();
    let object = as_state_object(&pipeline).unwrap();
    assert_eq!(tracer(|_, _| ()).trace(object, w!("night")), BY_NIGHT);
    assert_eq!(cache.statistics().compiled, 2);
}

#[test]
fn a_work_graph_goes_to_the_device_as_it_is_and_is_counted() {
    let cache = memory_cache(real_device());
    let desc = D3D12_STATE_OBJECT_DESC {
        Type: D3D12_STATE_OBJECT_TYPE_EXECUTABLE,
        ..Default::default()
    };
    let device: ID3D12Device5 = real_device().cast().unwrap();
    let alone = unsafe { device.CreateStateObject::<ID3D12StateObject>(&desc) };
    let alone = alone.err().map(|error| error.code());
    let shared = unsafe { cache.create_state_object(&desc) };
    assert_eq!(shared.err().map(|error| error.hresult()), alone);
    let own = unsafe { Transparent::new(&cache).create_state_object(&desc, None) };
    assert_eq!(own.err().map(|error| error.code()), alone);
    assert_eq!(counts(&cache)[2], 2);
}
