//! Real `VkPipelineCache` data, from RADV compiling for GPUs that are not there.

use ash::vk;
use hitchless::backend::{Backend, BackendError, Creation, Rejection};
use hitchless::{Binaries, Cache, Notice};
use hitchless_vulkan::device::{AdapterChoice, AdapterKind, Device};
use hitchless_vulkan::{Description, Shader, Vulkan};

use crate::child;
use crate::devices::on_bare_device;
use crate::fixtures::*;

fn offline(family: &str) -> AdapterChoice {
    AdapterChoice::AmdOffline(family.to_owned())
}

fn run_on(family: &str, arguments: &[&str]) -> String {
    child::run(
        &[&[family], arguments].concat(),
        &offline(family).environment(),
    )
}

fn create(
    backend: &Vulkan,
    description: &Description,
    blob: Option<&[u8]>,
) -> Result<(bool, Option<Vec<u8>>), BackendError> {
    let mut creation = Creation::new(description, "");
    (creation.blob, creation.wants_blob) = (blob, true);
    let created = backend.create(creation)?;
    Ok((created.loaded, created.blob))
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs RADV")]
fn binaries_load_in_the_next_process_and_survive_a_gpu_swap() {
    if let Some(arguments) = child::arguments() {
        let device = Device::open(&offline(&arguments[0])).unwrap();
        let cache = Cache::builder(backend(&device)).binaries(Binaries::Blobs);
        let cache = cache.directory(&arguments[1]).open().unwrap();
        if cache.warm_up().wait().total == 0 {
            for description in assortment() {
                cache.request(description).wait().unwrap();
            }
        }
        let is_new = |notice: &Notice| matches!(notice, Notice::NewDriver { .. });
        let (counts, new) = (cache.statistics(), cache.notices().iter().any(is_new));
        assert_eq!((counts.failed, counts.rejections.len()), (0, 0));
        let (compiled, loaded) = (counts.compiled, counts.loaded);
        return child::report(format_args!(
            "compiled {compiled}, loaded {loaded}, new {new}"
        ));
    }
    let folder = tempfile::tempdir().unwrap();
    let run = |family| run_on(family, &[folder.path().to_str().unwrap()]);
    assert_eq!(run("navi21"), "compiled 5, loaded 0, new false");
    assert_eq!(run("navi21"), "compiled 0, loaded 5, new false");
    assert_eq!(run("polaris10"), "compiled 5, loaded 0, new true");
    assert_eq!(run("navi21"), "compiled 0, loaded 5, new false");
    assert_eq!(run("polaris10"), "compiled 0, loaded 5, new false");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs RADV")]
fn loaded_means_that_the_driver_used_the_binary_with_or_without_feedback() {
    let Some(arguments) = child::arguments() else {
        return assert_eq!(run_on("navi21", &[]), "checked");
    };
    let check = |backend: Vulkan| {
        let (loaded, blob) = create(&backend, &fill(1), None).unwrap();
        let blob = blob.unwrap();
        assert!(!loaded);
        assert_eq!(
            create(&backend, &fill(1), Some(&blob)).unwrap(),
            (true, None)
        );
        let (loaded, replacement) = create(&backend, &fill(2), Some(&blob)).unwrap();
        assert!(!loaded);
        assert!(
            create(&backend, &fill(2), replacement.as_deref())
                .unwrap()
                .0
        );

        let rejection = |blob: &[u8]| match create(&backend, &fill(1), Some(blob)) {
            Err(BackendError::Rejected(rejection)) => rejection,
            other => panic!("{other:?}"),
        };
        let flipped = |at: usize| [&blob[..at], &[!blob[at]], &blob[at + 1..]].concat();
        assert_eq!(rejection(&blob[..32]), Rejection::Corrupt);
        assert_eq!(rejection(&blob[..7]), Rejection::Corrupt);
        assert_eq!(rejection(&flipped(12)), Rejection::OtherAdapter);
        assert_eq!(rejection(&flipped(20)), Rejection::DriverMismatch);
    };
    let device = Device::open(&offline(&arguments[0])).unwrap();
    check(backend(&device));
    on_bare_device(&device, vk::API_VERSION_1_1, check);
    child::report("checked");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs RADV")]
fn module_identifiers_load_a_binary_and_are_never_required() {
    const ENTRY_BYTES: usize = 49;
    let Some(arguments) = child::arguments() else {
        return assert_eq!(run_on("navi21", &[]), "checked");
    };
    let device = Device::open(&offline(&arguments[0])).unwrap();
    let loads = |description: &Description, blob: &[u8]| {
        create(&backend(&device), description, Some(blob)).unwrap()
    };
    let blob = create(&backend(&device), &fill(1), None)
        .unwrap()
        .1
        .unwrap();
    // The shader's entry, that of the algorithm, and their count.
    let (cache_data, entry) = blob.split_at(blob.len() - 2 * ENTRY_BYTES - 1);
    assert_eq!(entry[2 * ENTRY_BYTES], 2);
    assert!(loads(&fill(1), &[cache_data, &[0]].concat()).0);
    for length_or_identifier in [16, 17] {
        let mut unknown = entry.to_vec();
        unknown[length_or_identifier] ^= 0xff;
        assert!(loads(&fill(1), &[cache_data, &unknown].concat()).0);
    }

    // Another generator number makes another shader, which only the identifier can hide.
    let mut bytes = fill(1).state().stages[0].shader.part().bytes().to_vec();
    bytes[8] ^= 1;
    let shader = Shader::new(bytes).unwrap();
    let renamed = [cache_data, &shader.part().key().to_bytes(), &entry[16..]].concat();
    let other = fill(1)
        .with(|state| state.stages[0].shader = shader)
        .unwrap();
    assert!(loads(&other, &renamed).0);
    assert!(!loads(&other, &blob).0);
    let mut by_another_algorithm = renamed;
    by_another_algorithm[cache_data.len() + ENTRY_BYTES] ^= 1;
    assert!(!loads(&other, &by_another_algorithm).0);
    child::report("checked");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs RADV and lavapipe")]
fn the_default_is_never_lavapipe_when_radv_can_compile() {
    if child::arguments().is_none() {
        assert_fails(Device::open(&offline("vega10")), "RADV_FORCE_FAMILY");
        return assert_eq!(
            child::run(&[], &AdapterChoice::Default.environment()),
            "checked"
        );
    }
    let default = Device::open(&AdapterChoice::Default).unwrap();
    let kind = default.adapter().kind;
    assert_ne!(kind, AdapterKind::Software);
    assert_eq!(default.adapter().can_draw(), kind != AdapterKind::Offline);
    assert!(default.has_binaries());

    // Its caches are a header and nothing else.
    let lavapipe = Device::open(&"lavapipe".parse().unwrap()).unwrap();
    assert!(lavapipe.adapter().can_draw() && !lavapipe.has_binaries());
    assert_ne!(lavapipe.adapter().driver, default.adapter().driver);
    child::report("checked");
}
