//! Choosing adapters, sharing objects, and refusing what a device cannot do.

use ash::vk::{self, DescriptorType, ShaderStageFlags as Stages};
use hitchless::backend::{Backend, DeviceRecord, Driver};
use hitchless_vulkan::device::{self, AdapterChoice, Device};
use hitchless_vulkan::*;

use crate::canvas::COLOR;
use crate::child;
use crate::fixtures::*;

/// Runs `test` with a backend on the application's own device, which has no feature at all.
pub fn on_bare_device<T>(device: &Device, version: u32, test: impl FnOnce(Vulkan) -> T) -> T {
    let (instance, physical) = (device.instance(), device.physical_device());
    let queues = [vk::DeviceQueueCreateInfo::default()
        .queue_family_index(device.queue_family())
        .queue_priorities(&[1.0])];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    // SAFETY: the create-info is valid, and `test` drops the backend before the device goes.
    unsafe {
        let raw = instance.create_device(physical, &info, None).unwrap();
        let result = test(Vulkan::new(instance, version, physical, &raw, &info));
        raw.destroy_device(None);
        result
    }
}

#[test]
fn adapters_are_chosen_by_index_or_name() {
    let adapters = device::adapters().unwrap();
    let open = |text: &str| Device::open(&text.parse().unwrap());
    assert_eq!(open("0").unwrap().adapter(), &adapters[0]);
    let by_name = open(&adapters[0].name.to_uppercase()).unwrap();
    assert_eq!(by_name.adapter(), &adapters[0]);
    assert_fails(open("99"), &adapters[0].name);
    assert_fails(open("no such GPU"), "no Vulkan adapter matches");
    assert_fails("amd-offline:navi2l".parse::<AdapterChoice>(), "navi21");
    for text in ["default", "drawing", "3", "amd-offline:vega10", "GeForce"] {
        assert_eq!(text.parse::<AdapterChoice>().unwrap().to_string(), text);
    }
}

#[test]
#[cfg_attr(
    windows,
    ignore = "the variables are ignored under Wine and for administrators"
)]
fn with_no_driver_the_error_says_what_to_install() {
    if child::arguments().is_some() {
        return child::report(Device::open(&AdapterChoice::Default).unwrap_err());
    }
    let hidden = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "none.json".into()));
    let message = child::run(&[], &hidden);
    assert!(
        message.contains("apt install libvulkan1 mesa-vulkan-drivers"),
        "{message}"
    );
}

#[test]
fn equal_layouts_share_objects_that_outlive_the_cache() {
    on_device(|device| {
        let cache = memory_cache(backend(device));
        let [first, second] = [1, 2].map(|value| cache.request(fill(value)).wait().unwrap());
        assert_ne!(first.handle(), second.handle());
        assert_eq!(first.layout(), second.layout());
        let layout = fill(3).state().layout.clone();
        let handles = cache.backend().layout(&layout).unwrap();
        assert_eq!(handles.pipeline_layout(), first.layout());

        let pushed = Layout::new(layout.sets(), [TINT]).unwrap();
        let pushed = cache.backend().layout(&pushed).unwrap();
        assert_ne!(pushed.pipeline_layout(), first.layout());
        assert_eq!(pushed.set_layouts(), first.set_layouts());

        drop(cache);
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(first.set_layouts());
        // SAFETY: the pipeline keeps its set layouts alive.
        unsafe {
            let own = device.raw().create_pipeline_layout(&info, None).unwrap();
            device.raw().destroy_pipeline_layout(own, None);
        }
    });
}

#[test]
fn every_kind_of_pipeline_is_valid_vulkan() {
    use vk::DynamicState as Dynamic;
    let all_dynamic = (2..=8).chain(1_000_267_000..=1_000_267_011);
    let all_dynamic = all_dynamic.chain([1_000_377_001, 1_000_377_002, 1_000_377_004]);
    let all_dynamic = Vec::from_iter(all_dynamic.map(Dynamic::from_raw));
    let more = [
        triangles().dynamic(&all_dynamic),
        triangles().with(|state| state.rasterization.discard = true),
        shaded()
            .depth_target(vk::Format::D16_UNORM)
            .with(|state| state.stages.truncate(1)),
        triangles()
            .color_target(vk::Format::UNDEFINED)
            .color_target(COLOR),
        triangles()
            .samples(vk::SampleCountFlags::TYPE_4)
            .with(|state| {
                state.multisample.min_sample_shading = Some(0.5);
                state.multisample.alpha_to_coverage = true;
            }),
    ];
    on_device(|device| {
        let cache = memory_cache(backend(device));
        let more = more.map(|builder| builder.build().unwrap());
        for description in assortment().into_iter().chain(more) {
            cache.request(description).wait().unwrap();
        }
    });
}

#[test]
#[cfg_attr(
    not(windows),
    ignore = "needs mesh shaders: Wine's lavapipe has them, and Debian 12's does not"
)]
fn a_mesh_pipeline_is_created() {
    on_device(|device| {
        let cache = memory_cache(backend(device));
        cache.request(mesh().build().unwrap()).wait().unwrap();
    });
}

#[test]
fn a_vulkan_1_0_device_creates_render_passes_and_refuses_features_by_name() {
    on_device(|device| {
        on_bare_device(device, vk::API_VERSION_1_0, |backend| {
            let cache = memory_cache(backend);
            let create = |builder: GraphicsBuilder| cache.request(builder.build().unwrap()).wait();
            create(in_render_pass()).unwrap();
            create(second_subpass()).unwrap();
            assert_fails(create(triangles()), "dynamicRendering");
            assert_fails(create(every_stage()), "tessellationShader");
            assert_fails(create(mesh()), "meshShader");
            let newer = [&VERTEX[..5], &[4], &VERTEX[6..]].concat();
            assert_fails(
                create(in_render_pass().vertex(&shader(&newer))),
                "SPIR-V 1.4",
            );
            let dynamic = in_render_pass().dynamic(&[vk::DynamicState::CULL_MODE]);
            assert_fails(create(dynamic), "dynamic CULL_MODE needs Vulkan 1.3");
            let wireframe = variants::wireframe().apply(&in_render_pass().build().unwrap());
            assert_fails(cache.request(wireframe.unwrap()).wait(), "fillModeNonSolid");

            let float64 = [0x2_0011_u32, 10].map(u32::to_le_bytes);
            let code = [&VERTEX[..20], float64.as_flattened(), &VERTEX[20..]].concat();
            assert_fails(
                create(in_render_pass().vertex(&shader(&code))),
                "shaderFloat64",
            );
            let mut sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
            sampler.max_anisotropy = Some(2.0);
            assert_fails(cache.backend().sampler(&sampler), "samplerAnisotropy");
        });
    });
}

#[test]
fn limits_formats_and_missing_bindings_fail_before_the_driver() {
    on_device(|device| {
        let cache = memory_cache(backend(device));
        let create =
            |description: Result<Description, _>| cache.request(description.unwrap()).wait();
        let with_layout = |layout: Layout| triangles().with(|state| state.layout = layout).build();
        let sets = Layout::new(vec![SetLayout::default(); 64], [TINT]).unwrap();
        assert_fails(create(with_layout(sets)), "descriptor sets is 64");
        let pushed = Layout::new([], [TINT.size(1 << 20)]).unwrap();
        assert_fails(create(with_layout(pushed)), "push constants is 1048576");
        let samples = variants::msaa(64).apply(&triangles().build().unwrap());
        assert_fails(create(samples), "with 64 samples");
        let format = shaded().color_target(vk::Format::R64G64B64_SFLOAT);
        assert_fails(create(format.build()), "cannot use R64G64B64_SFLOAT");
        let integers = shaded().color_target(vk::Format::R32_UINT);
        assert_fails(create(integers.blend(ColorBlend::ALPHA).build()), "BLEND");

        assert_fails(
            create(with_layout(Layout::default())),
            "uses push constants",
        );
        let fill = |bindings: &[Binding]| create(fill_with(bindings).build());
        // The shader declares an image too, which it does not use.
        fill(&[output_binding()]).unwrap();
        assert_fails(fill(&[]), "uses set 0, binding 0, which the layout lacks");
        let stage = Binding::new(0, DescriptorType::STORAGE_BUFFER, Stages::VERTEX);
        assert_fails(fill(&[stage]), "gives to [VERTEX]");
        let image = Binding::new(0, DescriptorType::STORAGE_IMAGE, Stages::COMPUTE);
        assert_fails(fill(&[image]), "the layout's STORAGE_IMAGE");
        let rendering = second_subpass().depth_target(vk::Format::D16_UNORM);
        let record = cache.backend().device_record();
        let reads_locally = record
            .iter()
            .any(|it| it.1.contains("dynamicRenderingLocalRead"));
        match create(rendering.build()) {
            created if reads_locally => drop(created.unwrap()),
            refused => assert_fails(refused, "needs a render pass"),
        }
    });
}

#[test]
fn a_binding_that_is_only_copied_must_be_in_the_layout() {
    on_device(|device| {
        let cache = memory_cache(backend(device));
        let create = |numbers: &[u32]| {
            let buffer =
                |&number| Binding::new(number, DescriptorType::STORAGE_BUFFER, Stages::ALL);
            let set = SetLayout::new(Vec::from_iter(numbers.iter().map(buffer)));
            let state = PipelineState::compute(&Layout::new([set], []).unwrap(), &shader(COPIES));
            cache.request(state.build().unwrap()).wait()
        };
        create(&[0, 1]).unwrap();
        assert_fails(create(&[1]), "binding 0, which the layout lacks");
        assert_fails(create(&[0]), "binding 1, which the layout lacks");
    });
}

#[test]
fn the_identity_is_the_same_on_every_version_and_that_of_the_first_release_is_kept() {
    on_device(|device| {
        // SAFETY: the physical device is this instance's.
        let gpu = unsafe {
            device
                .instance()
                .get_physical_device_properties(device.physical_device())
        };
        let numbers = [
            gpu.vendor_id,
            gpu.device_id,
            gpu.driver_version,
            0,
            usize::BITS,
        ]
        .map(u32::to_le_bytes);
        let released = [b"vulkan", numbers.as_flattened(), &gpu.pipeline_cache_uuid].concat();
        let former = format!(
            "former_identity: {:?}",
            Some(Driver::new("", &released).identity())
        );
        for version in [vk::API_VERSION_1_0, vk::API_VERSION_1_1] {
            let driver = on_bare_device(device, version, |backend| backend.driver());
            assert_eq!(driver, device.adapter().driver);
            assert!(format!("{driver:?}").contains(&former), "{driver:?}");
        }
    });
}

#[test]
fn a_device_that_is_opened_like_another_has_the_same_record() {
    on_device(|device| {
        // As that of an application which chose each of these features.
        let offered = backend(device).device_record();
        let chosen = offered.iter().filter(|it| it.0 != "other_features");
        let record = chosen.fold(DeviceRecord::new(), |all, it| all.with(it.0, it.1));
        assert!(record.get("VkPhysicalDeviceVulkan12Features").is_some());
        assert_eq!(record.get("unknown_structures"), None);
        let choice = AdapterChoice::Index(device.adapter().index);
        // SAFETY: the record is of a valid device, and what is added is never passed on.
        let open = |record| unsafe { Device::open_like(&choice, record) }.unwrap();
        let like = open(&record);
        assert_eq!(like.differences(), [""; 0]);
        assert_eq!(backend(&like).device_record(), record);

        let odd = (record
            .clone()
            .with("engine", "a\0b")
            .with("engine_version", "-1"))
        .with("VkPhysicalDeviceAbacusFeatures", "beads")
        .with("VkPhysicalDeviceShaderObjectFeaturesEXT", "rods");
        let differences = open(&odd).differences().join("\n");
        for expected in ["engine \"a", "engine_version", "Abacus", "feature rods"] {
            assert!(differences.contains(expected), "{differences}");
        }

        let of_another_gpu = offered.clone().with("extensions", "VK_EXT_abacus");
        let like = open(&of_another_gpu);
        assert_eq!(like.differences(), [""; 0]);
        assert_eq!(backend(&like).device_record(), offered);
    });
}
