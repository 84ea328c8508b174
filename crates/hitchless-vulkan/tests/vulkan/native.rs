//! Vulkan's own create-infos, and the blocking calls.

use std::ptr;

use ash::vk::{self, DescriptorType, DynamicState as Dynamic, ShaderStageFlags as Stages};
use hitchless::{Cache, Notice};
use hitchless_vulkan::device::{AdapterChoice, Device};
use hitchless_vulkan::*;

use crate::canvas::{COLOR, Canvas, DEPTH};
use crate::fixtures::*;
use crate::scene::{Objects, Scene, create_module};

pub fn unrecorded_reasons(cache: &Cache<Vulkan>) -> Vec<String> {
    let reason = |notice| match notice {
        Notice::Unrecorded { reason, .. } => Some(reason),
        _ => None,
    };
    cache.notices().into_iter().filter_map(reason).collect()
}

#[test]
fn a_native_compute_pipeline_is_the_builders_and_runs_with_the_applications_sets() {
    assert_runs_with_the_applications_sets(false);
}

#[test]
fn the_applications_own_immutable_sampler_gets_a_pipeline_that_is_compatible_with_it() {
    assert_runs_with_the_applications_sets(true);
}

fn assert_runs_with_the_applications_sets(has_own_sampler: bool) {
    // SAFETY: every create-info and command is valid, and `run` waits for the dispatch.
    on_device(|device| unsafe {
        let (raw, cache) = (device.raw(), memory_cache(backend(device)));
        let (backend, canvas) = (cache.backend(), Canvas::new(device).unwrap());
        let warm = cache.request(fill(40)).wait().unwrap();

        let sampler = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR)
            .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
            .max_anisotropy(16.0)
            .max_lod(vk::LOD_CLAMP_NONE);
        let own = raw.create_sampler(&sampler, None).unwrap();
        backend.register_sampler(own, &sampler);
        let shared = backend.sampler(&Sampler::from_create_info(&sampler).unwrap());
        let samplers = [if has_own_sampler {
            own
        } else {
            shared.unwrap()
        }];
        let types = [
            DescriptorType::STORAGE_BUFFER,
            DescriptorType::COMBINED_IMAGE_SAMPLER,
        ];
        // The buffer's samplers are ignored.
        let bindings = [(0, types[0]), (5, types[1])].map(|(binding, kind)| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(binding)
                .descriptor_type(kind)
                .stage_flags(Stages::COMPUTE)
                .immutable_samplers(&samplers)
        });
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        let set_layouts = [raw.create_descriptor_set_layout(&info, None).unwrap()];
        backend.register_descriptor_set_layout(set_layouts[0], &info);
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts);
        let layout = raw.create_pipeline_layout(&info, None).unwrap();
        backend.register_pipeline_layout(layout, &info);

        let module = create_module(raw, Some(backend), COMPUTE);
        let entries = [vk::SpecializationMapEntry::default().constant_id(3).size(4)];
        let data = 40_u32.to_ne_bytes();
        let constants = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(&data);
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(Stages::COMPUTE)
            .module(module)
            .name(c"main")
            .specialization_info(&constants);
        let mut feedback =
            vk::PipelineCreationFeedback::default().flags(vk::PipelineCreationFeedbackFlags::VALID);
        let mut feedback_info = vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(&mut feedback);
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(stage)
            .layout(layout)
            .push_next(&mut feedback_info);
        let pipeline = cache
            .create_compute_pipeline("fill", vk::PipelineCache::null(), &info)
            .unwrap();
        assert_eq!(pipeline == warm.handle(), !has_own_sampler);
        assert!(has_own_sampler || feedback.flags.is_empty());
        let statistics = cache.statistics();
        assert_eq!((statistics.compiled, statistics.unrecorded), (1, 0));

        let sizes = types.map(|ty| vk::DescriptorPoolSize::default().ty(ty).descriptor_count(1));
        let info = vk::DescriptorPoolCreateInfo::default()
            .max_sets(1)
            .pool_sizes(&sizes);
        let pool = raw.create_descriptor_pool(&info, None).unwrap();
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(pool)
            .set_layouts(&set_layouts);
        let sets = raw.allocate_descriptor_sets(&info).unwrap();
        let buffer = [vk::DescriptorBufferInfo::default()
            .buffer(canvas.buffer)
            .range(16)];
        let write = vk::WriteDescriptorSet::default()
            .dst_set(sets[0])
            .descriptor_type(types[0])
            .buffer_info(&buffer);
        raw.update_descriptor_sets(&[write], &[]);
        let output = canvas.run(|commands| {
            let compute = vk::PipelineBindPoint::COMPUTE;
            raw.cmd_bind_pipeline(commands, compute, pipeline);
            raw.cmd_bind_descriptor_sets(commands, compute, layout, 0, &sets, &[]);
            raw.cmd_dispatch(commands, 1, 1, 1);
        });
        if !has_own_sampler {
            // Version 1.4.309 of the layer compares the addresses of the two lists.
            excuse(device, "binding 1 pImmutableSamplers 0x");
        }
        let expected = [40_u32, 41, 42, 43].map(u32::to_ne_bytes);
        assert_eq!(&output.unwrap()[..16], expected.as_flattened());

        raw.destroy_descriptor_pool(pool, None);
        raw.destroy_shader_module(module, None);
        raw.destroy_pipeline_layout(layout, None);
        raw.destroy_descriptor_set_layout(set_layouts[0], None);
        raw.destroy_sampler(own, None);
    });
}

#[test]
fn what_no_description_can_hold_is_created_counted_and_explained() {
    // SAFETY: the create-infos are valid, and each draw is finished before its pipeline goes.
    on_device(|device| unsafe {
        let (cache, canvas) = (memory_cache(backend(device)), Canvas::new(device).unwrap());
        let (objects, scene) = (Objects::new(device, Some(cache.backend())), Scene::new(0));
        let create = |info: vk::GraphicsPipelineCreateInfo<'_>| {
            cache
                .create_graphics_pipeline("odd", vk::PipelineCache::null(), &info)
                .unwrap()
        };
        let recorded = scene.with_info(&objects, create);
        let extended = scene.with_info(&objects, |mut info| {
            let mut raster = *info.p_rasterization_state;
            // Drivers pass over a structure of the loader's.
            let unknown = vk::BaseInStructure {
                s_type: vk::StructureType::LOADER_INSTANCE_CREATE_INFO,
                ..Default::default()
            };
            raster.p_next = ptr::from_ref(&unknown).cast();
            info.p_rasterization_state = &raster;
            create(info)
        });
        excuse(device, "LOADER_INSTANCE_CREATE_INFO");
        cache.backend().unregister(objects.modules[0].1);
        let unregistered = scene.with_info(&objects, create);

        let expected = scene.draw(&canvas, &objects, recorded);
        assert!(scene.draw(&canvas, &objects, extended) == expected);
        assert!(scene.draw(&canvas, &objects, unregistered) == expected);
        let statistics = cache.statistics();
        assert_eq!((statistics.unrecorded, statistics.live), (2, 1));
        assert_eq!(
            unrecorded_reasons(&cache),
            [
                "the pNext chain of a VkPipelineRasterizationStateCreateInfo has \
                 LOADER_INSTANCE_CREATE_INFO",
                "a SHADER_MODULE was not registered",
            ]
        );
        // The other two are left to the cache, and the second call finds nothing to destroy.
        cache.destroy_pipeline(extended);
        cache.destroy_pipeline(extended);
    });
}

#[test]
fn an_error_has_the_nearest_result_code() {
    on_device(|device| {
        let cache = memory_cache(backend(device));
        let too_narrow = fill_with(&[output_binding()]).required_subgroup_size(1);
        let error = cache.request(too_narrow.build().unwrap()).wait();
        let result = CreateError::from(error.unwrap_err()).result();
        assert_eq!(result, vk::Result::ERROR_FEATURE_NOT_PRESENT);
    });
    let invalid = Error::from(Shader::new(vec![0; 4]).unwrap_err());
    let result = CreateError::from(invalid).result();
    assert_eq!(result, vk::Result::ERROR_UNKNOWN);
}

#[test]
fn a_returned_handle_outlives_eviction() {
    // SAFETY: the create-infos are valid, and each draw is finished before the next frame.
    on_device(|device| unsafe {
        let cache = Cache::builder(backend(device)).memory_only().live_budget(1);
        let (cache, canvas) = (cache.open().unwrap(), Canvas::new(device).unwrap());
        let (objects, scene) = (Objects::new(device, Some(cache.backend())), Scene::new(1));
        let create = |info: vk::GraphicsPipelineCreateInfo<'_>| {
            cache
                .create_graphics_pipeline("", vk::PipelineCache::null(), &info)
                .unwrap()
        };
        let [first, second] = [(); 2].map(|()| scene.with_info(&objects, create));
        assert_eq!(first, second);
        cache.destroy_pipeline(first);
        for finished in 0..8 {
            let id = cache.request(fill(finished as u32)).submit().unwrap();
            cache.begin_frame(finished).wait(id).unwrap();
        }
        assert!(cache.statistics().evicted > 0);
        scene.draw(&canvas, &objects, second);
    });
}

#[test]
fn pointers_that_vulkan_ignores_are_never_read() {
    // SAFETY: only pointers that Vulkan ignores dangle.
    on_device(|device| unsafe {
        let backend = backend(device);
        let objects = Objects::new(device, Some(&backend));
        let mut scene = Scene::new(0);
        scene.dynamic = vec![Dynamic::VIEWPORT, Dynamic::SCISSOR];
        scene.with_info(&objects, |mut info| {
            let mut raster = (*info.p_rasterization_state).rasterizer_discard_enable(false);
            info.p_rasterization_state = &raster;
            let whole = backend.describe_graphics(&info).unwrap();
            let mut viewport = *info.p_viewport_state;
            (viewport.p_viewports, viewport.p_scissors) = (ptr::dangling(), ptr::dangling());
            info.p_viewport_state = &viewport;
            info.p_tessellation_state = ptr::dangling();
            assert_eq!(backend.describe_graphics(&info).unwrap(), whole);

            raster.rasterizer_discard_enable = vk::TRUE;
            info.p_rasterization_state = &raster;
            let discarding = backend.describe_graphics(&info).unwrap();
            info.p_viewport_state = ptr::dangling();
            info.p_multisample_state = ptr::dangling();
            info.p_depth_stencil_state = ptr::dangling();
            info.p_color_blend_state = ptr::dangling();
            assert_eq!(backend.describe_graphics(&info).unwrap(), discarding);

            let dynamic = vk::PipelineDynamicStateCreateInfo::default()
                .dynamic_states(&[Dynamic::VERTEX_INPUT_EXT]);
            info.p_dynamic_state = &dynamic;
            info.p_vertex_input_state = ptr::dangling();
            let input = backend
                .describe_graphics(&info)
                .unwrap()
                .state()
                .vertex_input
                .clone();
            assert!(input.bindings.is_empty());

            let dynamic = dynamic.dynamic_states(const { &[Dynamic::from_raw(1_000_999_000)] });
            info.p_dynamic_state = &dynamic;
            assert_fails(backend.describe_graphics(&info), "1000999000");
        });
    });
}

#[test]
fn a_second_form_render_pass_keeps_all_that_compatibility_needs() {
    use vk::{ImageLayout, SampleCountFlags as Samples};
    // SAFETY: the create-infos are valid.
    on_device(|device| unsafe {
        let (raw, cache) = (device.raw(), memory_cache(backend(device)));
        let attachments = [
            (COLOR, Samples::TYPE_4),
            (DEPTH, Samples::TYPE_4),
            (DEPTH, Samples::TYPE_1),
        ];
        let natives = attachments.map(|(format, samples)| {
            vk::AttachmentDescription2::default()
                .format(format)
                .samples(samples)
                .load_op(vk::AttachmentLoadOp::CLEAR)
                .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
                .final_layout(ImageLayout::GENERAL)
        });
        let [color, depth, resolved] = [0, 1, 2].map(|attachment| {
            [vk::AttachmentReference2::default()
                .attachment(attachment)
                .layout(ImageLayout::ATTACHMENT_OPTIMAL)]
        });
        let mode = vk::ResolveModeFlags::SAMPLE_ZERO;
        let mut resolve = vk::SubpassDescriptionDepthStencilResolve::default()
            .depth_resolve_mode(mode)
            .stencil_resolve_mode(mode)
            .depth_stencil_resolve_attachment(&resolved[0]);
        let subpasses = [vk::SubpassDescription2::default()
            .view_mask(3)
            .color_attachments(&color)
            .depth_stencil_attachment(&depth[0])
            .push_next(&mut resolve)];
        let (copy, all) = (
            vk::PipelineStageFlags2::COPY,
            vk::PipelineStageFlags2::ALL_GRAPHICS,
        );
        let mut barrier = vk::MemoryBarrier2::default()
            .src_stage_mask(copy)
            .dst_stage_mask(all);
        let dependencies = [vk::SubpassDependency2::default()
            .src_subpass(vk::SUBPASS_EXTERNAL)
            .push_next(&mut barrier)];
        let info = vk::RenderPassCreateInfo2::default()
            .attachments(&natives)
            .subpasses(&subpasses)
            .dependencies(&dependencies)
            .correlated_view_masks(&[3]);
        let handle = raw.create_render_pass2(&info, None).unwrap();
        cache.backend().register_render_pass2(handle, &info);

        let mut subpass = Subpass::default();
        (subpass.colors, subpass.depth_stencil, subpass.view_mask) = (vec![Some(0)], Some(1), 3);
        subpass.depth_resolve = Some(DepthResolve {
            attachment: 2,
            depth_mode: mode,
            stencil_mode: mode,
        });
        let mut dependency = Dependency::default();
        (dependency.src_stages, dependency.dst_stages) = (copy, all);
        (dependency.dst_subpass, dependency.synchronization2) = (Some(0), true);
        let mut expected = RenderPassState::default();
        expected.attachments = attachments
            .map(|(format, samples)| Attachment::new(format, samples))
            .into();
        (expected.subpasses, expected.dependencies) = (vec![subpass], vec![dependency]);
        expected.correlated_view_masks = vec![3];

        let objects = Objects::new(device, Some(cache.backend()));
        let description = Scene::new(0).with_info(&objects, |mut info| {
            let multisample = (*info.p_multisample_state).rasterization_samples(Samples::TYPE_4);
            (info.p_multisample_state, info.render_pass) = (&multisample, handle);
            cache.backend().describe_graphics(&info).unwrap()
        });
        let expected = Targets::Subpass(RenderPass::new(expected).unwrap(), 0);
        assert_eq!(description.state().targets, expected);
        cache.request(description).wait().unwrap();
        raw.destroy_render_pass(handle, None);
    });
}

#[test]
fn without_frames_destroying_a_pipeline_frees_it_once_the_live_budget_is_exceeded() {
    let device = Device::open(&AdapterChoice::Drawing).unwrap();
    // SAFETY: the device outlives the cache, and the GPU is never given a pipeline.
    let builder = Cache::builder(unsafe { device.backend() }).memory_only();
    let cache = builder.live_budget(0).open().unwrap();
    let handles = [(); 2].map(|()| crate::refusals::create_compute(&cache, "").unwrap());
    let live_after = handles.map(|handle| {
        // SAFETY: as above.
        unsafe { cache.destroy_pipeline(handle) };
        cache.statistics().live
    });
    assert_eq!((live_after, cache.statistics().compiled), ([1, 0], 1));
}

#[test]
fn a_call_that_must_not_compile_is_satisfied_by_a_warm_pipeline_and_warms_a_cold_one() {
    // SAFETY: the create-infos are valid.
    on_device(|device| unsafe {
        let cache = Cache::builder(backend(device))
            .memory_only()
            .mode(hitchless::Mode::Paused);
        let cache = cache.open().unwrap();
        let objects = Objects::new(device, Some(cache.backend()));
        Scene::new(0).with_info(&objects, |info| {
            let create = |flags| {
                cache.create_graphics_pipeline("", vk::PipelineCache::null(), &info.flags(flags))
            };
            let refusing = vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
            // The answer is the driver's, which may compile nothing until a draw, as lavapipe does.
            if let Err(error) = create(refusing) {
                assert_eq!(error.result(), vk::Result::PIPELINE_COMPILE_REQUIRED);
            }
            let statistics = cache.statistics();
            assert_eq!(
                (
                    statistics.compiled,
                    statistics.pending,
                    statistics.unrecorded
                ),
                (0, 1, 0)
            );
            let warm = create(vk::PipelineCreateFlags::empty()).unwrap();
            assert_eq!(create(refusing).unwrap(), warm);

            let measured = info.flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            assert_eq!(
                cache.backend().describe_graphics(&measured),
                cache.backend().describe_graphics(&info)
            );
        });
    });
}
