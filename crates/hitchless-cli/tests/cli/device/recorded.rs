//! Vulkan games on RADV, each with a device of its own kind, and the binaries that `warm` makes for them.

use std::ffi::CStr;
use std::fs;

use hitchless::backend::{Backend, DeviceRecord};
use hitchless::tools::Archive;
use hitchless::{Binaries, Cache};
use hitchless_vulkan::ash::{self, vk};
use hitchless_vulkan::device::adapters;
use hitchless_vulkan::{Description, Layout, PipelineState, Shader, Vulkan};

use super::elsewhere::record_device;
use super::radv::{Radv, game_arguments, report};
use super::{DEVICE, counts, on_device};
use crate::program::{Folder, Run};

const SHADER_OBJECT: &CStr = ash::ext::shader_object::NAME;

/// An empty compute shader with this width of work group.
pub fn pipeline(width: u32) -> Description {
    #[rustfmt::skip]
    let words = [
        0x0723_0203, 0x1_0000, 0, 5, 0,
        0x2_0011, 1,                            // OpCapability Shader
        0x3_000e, 0, 1,                         // OpMemoryModel Logical GLSL450
        0x5_000f, 5, 1, 0x6e69_616d, 0,         // OpEntryPoint GLCompute %1 "main"
        0x6_0010, 1, 17, width, 1, 1,           // OpExecutionMode %1 LocalSize
        0x2_0013, 2,                            // %2 = OpTypeVoid
        0x3_0021, 3, 2,                         // %3 = OpTypeFunction %2
        0x5_0036, 2, 1, 0, 3,                   // %1 = OpFunction %2 None %3
        0x2_00f8, 4, 0x1_00fd, 0x1_0038,        // OpLabel, OpReturn, OpFunctionEnd
    ];
    let shader = Shader::from_words(&words).unwrap();
    PipelineState::compute(&Layout::default(), &shader)
        .build()
        .unwrap()
}

/// None if this RADV lacks what the kind needs. The device lives until the process ends.
fn backend_of(kind: &str) -> Option<Vulkan> {
    let version = match kind {
        "1.0" | "1.0-robust" => vk::API_VERSION_1_0,
        "1.1" => vk::API_VERSION_1_1,
        _ => vk::API_VERSION_1_3,
    };
    let application = vk::ApplicationInfo::default()
        .application_name(c"a game")
        .engine_name(c"an engine")
        .engine_version(7)
        .api_version(version);
    let properties2 = [ash::khr::get_physical_device_properties2::NAME.as_ptr()];
    let mut instance_info = vk::InstanceCreateInfo::default().application_info(&application);
    let core = vk::PhysicalDeviceFeatures::default().robust_buffer_access(kind.contains("robust"));
    let mut robust2 =
        vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
    let mut objects = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_features(&core);
    let mut extensions = Vec::new();
    if kind.contains("robust") {
        instance_info = instance_info.enabled_extension_names(&properties2);
        extensions.push(ash::ext::robustness2::NAME.as_ptr());
        info = info.push_next(&mut robust2);
    } else if kind == "shader-object" {
        extensions.push(SHADER_OBJECT.as_ptr());
        info = info.push_next(&mut objects);
    }
    let info = info.enabled_extension_names(&extensions);
    // SAFETY: the create-infos are valid, nothing is destroyed, and no pipeline runs.
    unsafe {
        let entry = Box::leak(Box::new(ash::Entry::load().unwrap()));
        let instance = entry.create_instance(&instance_info, None).unwrap();
        let mut gpus = instance.enumerate_physical_devices().unwrap().into_iter();
        let is_amd = |&gpu: &_| instance.get_physical_device_properties(gpu).vendor_id == 0x1002;
        let gpu = gpus.find(is_amd).unwrap();
        let device = match instance.create_device(gpu, &info, None) {
            Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT) => return None,
            created => created.unwrap(),
        };
        let backend = Vulkan::new(&instance, version, gpu, &device, &info);
        Some(backend.with_application_info(&application))
    }
}

/// In a game's process, plays and says so.
fn is_game() -> bool {
    let Some(arguments) = game_arguments() else {
        return false;
    };
    let (kind, directory) = arguments.split_once(' ').unwrap();
    let Some(backend) = backend_of(kind) else {
        report("unsupported");
        return true;
    };
    let driver = backend.driver();
    let is_listed = adapters().unwrap().iter().any(|it| it.driver == driver);
    let builder = Cache::builder(backend).directory(directory);
    let cache = builder.binaries(Binaries::Blobs).open().unwrap();
    for width in 1..=3 {
        cache.request(pipeline(width)).wait().unwrap();
    }
    let loaded = cache.statistics().loaded;
    report(format!("loaded {loaded}, identity of the tool {is_listed}"));
    true
}

const ALL_LOADED: &str = "loaded 3, identity of the tool true";

/// Records on a tester's machine, and installs on a player's.
fn assert_game_loads_what_warm_made(radv: &Radv, kind: &str) {
    let folder = Folder::new();
    let play = |directory| radv.play(&folder, &format!("{kind} {directory}"));
    assert_ne!(play("tester"), "unsupported");
    folder.json("merge -o seed tester", 0);
    for (directory, how) in [("player", "--jobs 2"), ("other", "--in-process")] {
        let mut warm = radv.command(&folder, env!("CARGO_BIN_EXE_hitchless"));
        let line = format!("warm {directory} --seed seed {how} {DEVICE} --json");
        let warmed = Run::of(warm.args(line.split(' '))).exits(0).json();
        assert_eq!(counts(&warmed), [3, 3, 0, 0]);
        assert_eq!(play(directory), ALL_LOADED, "{kind} {how}");
        assert_eq!(warmed["device"], "as_recorded");
    }
}

#[test]
fn a_game_with_robust_access_loads_what_warm_made() {
    if !is_game() {
        assert_game_loads_what_warm_made(&Radv::INSTALLED, "robust");
        assert_game_loads_what_warm_made(&Radv::INSTALLED, "1.0-robust");
    }
}

#[test]
fn a_game_on_an_old_instance_loads_what_warm_made() {
    if !is_game() {
        assert_game_loads_what_warm_made(&Radv::INSTALLED, "1.0");
        assert_game_loads_what_warm_made(&Radv::INSTALLED, "1.1");
    }
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_game_with_shader_objects_on_newer_mesa_loads_what_warm_made() {
    if !is_game() {
        assert_game_loads_what_warm_made(&Radv::INSTALLED, "shader-object");
    }
}

#[test]
fn the_device_in_the_directory_comes_before_those_of_the_seeds() {
    if is_game() {
        return;
    }
    let folder = Folder::new();
    Radv::INSTALLED.play(&folder, "plain tester");
    folder.json("merge -o seed tester", 0);
    Radv::INSTALLED.play(&folder, "robust player");
    fs::remove_dir_all(folder.path("player/binaries")).unwrap();
    on_device(&folder, "warm player --seed seed", 0);
    assert_eq!(Radv::INSTALLED.play(&folder, "robust player"), ALL_LOADED);

    let devices = Archive::open(folder.path("player"))
        .unwrap()
        .devices("vulkan");
    let expected = [
        ("VkPhysicalDeviceFeatures", "robustBufferAccess"),
        (
            "VkPhysicalDeviceRobustness2FeaturesKHR",
            "robustBufferAccess2",
        ),
        ("api_version", "1.3"),
        ("application", "a game"),
        ("application_version", "0"),
        ("engine", "an engine"),
        ("engine_version", "7"),
        ("extensions", "VK_EXT_robustness2"),
    ];
    assert_eq!(Vec::from_iter(devices.unwrap()[0].iter()), expected);
}

#[test]
fn a_record_without_the_names_of_the_game_is_no_plain_success() {
    let folder = super::warm::recorded();
    let record = DeviceRecord::new()
        .with("api_version", "1.3")
        .with("VkPhysicalDeviceVulkan13Features", "dynamicRendering");
    record_device::<PipelineState>(&folder, "cache", record);
    assert_eq!(on_device(&folder, "warm cache", 0)["device"], "unnamed");
}

#[test]
fn a_device_that_cannot_be_matched_is_named_and_is_no_success() {
    let folder = super::warm::recorded();
    let record = DeviceRecord::new()
        .with("api_version", "1.3")
        .with("VkPhysicalDeviceVulkan13Features", "dynamicRendering")
        .with(
            "extensions",
            "VK_KHR_push_descriptor VK_NV_shader_sm_builtins",
        );
    let lacking = (record.clone())
        .with(
            "VkPhysicalDeviceShaderSMBuiltinsFeaturesNV",
            "shaderSMBuiltins",
        )
        .with("unknown_structures", "1000999000");
    record_device::<PipelineState>(&folder, "cache", lacking);
    let run = folder.run(&format!("warm cache {DEVICE}")).exits(1);
    assert!(run.stdout.contains("not like the game's"), "{run:?}");
    assert!(
        run.stderr.contains("lacks the feature shaderSMBuiltins"),
        "{run:?}"
    );
    for how in ["--jobs 2", "--in-process"] {
        let warmed = on_device(&folder, &format!("warm cache {how}"), 1);
        assert_eq!(
            (&warmed["device"], &warmed["failed"]),
            (&"different".into(), &0.into())
        );
        let expected = serde_json::json!([
            "this release cannot enable the structures of type 1000999000",
            "the adapter lacks the extension VK_NV_shader_sm_builtins",
            "the adapter lacks the feature shaderSMBuiltins",
        ]);
        assert_eq!(warmed["device_differences"], expected);
    }
    assert_eq!(
        on_device(&folder, "warm cache --allow-other-device", 0)["device"],
        "different"
    );
    folder.json("merge -o seed cache", 0);
    assert_eq!(on_device(&folder, "warm seed", 0)["device"], "different");

    // Of a seed's testers, one whose GPU this adapter can match will do, but not from an older build.
    let matchable = record.with("extensions", "VK_KHR_push_descriptor");
    let older = matchable.clone().with("application_version", "1");
    for (name, record, exit_code) in [("older", older, 1), ("amd", matchable, 0)] {
        record_device::<PipelineState>(&folder, name, record);
        on_device(
            &folder,
            &format!("warm new-{name} --seed seed --seed {name}"),
            exit_code,
        );
    }
}
