//! State from extensions, and shaders that need them.

use std::ptr;

use ash::vk::{self, DescriptorType as Type, DynamicState as Dynamic, ShaderStageFlags as Stages};
use hitchless_vulkan::*;

use super::libraries::{draw, with_whole_info};
use super::{Application, LAVAPIPE, RADV, assert_recorded_and_warmed};
use crate::canvas::{COLOR, DEPTH};
use crate::fixtures::*;

fn binding(number: u32, kind: Type) -> vk::DescriptorSetLayoutBinding<'static> {
    let binding = vk::DescriptorSetLayoutBinding::default()
        .binding(number)
        .descriptor_type(kind);
    binding.descriptor_count(1).stage_flags(Stages::COMPUTE)
}

fn compute(
    app: &mut Application<'_>,
    spirv: &[u8],
    set: vk::DescriptorSetLayoutCreateInfo<'_>,
) -> vk::ComputePipelineCreateInfo<'static> {
    let sets = [app.set_layout(&set)];
    let layout = app.layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets));
    vk::ComputePipelineCreateInfo::default()
        .stage(app.stage(Stages::COMPUTE, spirv))
        .layout(layout)
}

fn descriptors(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let set = vk::DescriptorSetLayoutCreateInfo::default();
    let types = [vk::MutableDescriptorTypeListEXT::default()
        .descriptor_types(&[Type::STORAGE_BUFFER, Type::SAMPLED_IMAGE])];
    let mut mutable =
        vk::MutableDescriptorTypeCreateInfoEXT::default().mutable_descriptor_type_lists(&types);
    let in_buffer = set.flags(vk::DescriptorSetLayoutCreateFlags::DESCRIPTOR_BUFFER_EXT);
    let info = compute(
        app,
        COMPUTE,
        in_buffer
            .bindings(&[binding(0, Type::MUTABLE_EXT)])
            .push_next(&mut mutable),
    );
    let mut flags = vk::PipelineCreateFlags2CreateInfoKHR::default()
        .flags(vk::PipelineCreateFlags2KHR::DESCRIPTOR_BUFFER_EXT);
    let mut robust = vk::PipelineRobustnessCreateInfoEXT::default()
        .storage_buffers(vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS);
    let wide = app.compute(info.push_next(&mut flags).push_next(&mut robust));
    robust.p_next = ptr::null();
    let narrow = app.compute(
        info.flags(vk::PipelineCreateFlags::DESCRIPTOR_BUFFER_EXT)
            .push_next(&mut robust),
    );
    assert!(app.cache.is_none() || wide == narrow);

    let conversion = vk::SamplerYcbcrConversionCreateInfo::default()
        .format(vk::Format::G8_B8R8_2PLANE_420_UNORM)
        .ycbcr_model(vk::SamplerYcbcrModelConversion::YCBCR_709)
        .x_chroma_offset(vk::ChromaLocation::COSITED_EVEN)
        .y_chroma_offset(vk::ChromaLocation::COSITED_EVEN);
    let mut video =
        vk::SamplerYcbcrConversionInfo::default().conversion(app.conversion(&conversion));
    let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let sampler = vk::SamplerCreateInfo::default()
        .address_mode_u(edge)
        .address_mode_v(edge)
        .address_mode_w(edge);
    let own = [app.sampler(&sampler.push_next(&mut video))];
    let bindings = [
        binding(0, Type::STORAGE_BUFFER),
        binding(5, Type::COMBINED_IMAGE_SAMPLER).immutable_samplers(&own),
    ];
    let info = compute(app, COMPUTE, set.bindings(&bindings));
    // Only the application's own create-info can bring it feedback, and the binary must spare it that.
    let mut feedback = vk::PipelineCreationFeedback::default();
    let mut asking =
        vk::PipelineCreationFeedbackCreateInfo::default().pipeline_creation_feedback(&mut feedback);
    let is_warm = app.cache.is_some_and(|cache| cache.statistics().loaded > 0);
    app.compute(info.push_next(&mut asking));
    assert!(!is_warm || feedback.flags.is_empty());
    None
}

#[test]
#[ignore = "needs Mesa 25"]
fn descriptor_buffers_mutable_types_robustness_and_own_samplers_warm_on_newer_mesa() {
    assert_recorded_and_warmed(descriptors, &[LAVAPIPE, RADV], 2);
}

fn fixed_function(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let layout = app.layout(&vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&[TINT]));
    let extended = with_whole_info(app, layout, |app, info| {
        let all_dynamic = Vec::from_iter(
            (1_000_455_003..=1_000_455_012)
                .chain([
                    1_000_455_016,
                    1_000_455_019,
                    1_000_352_000,
                    1_000_377_003,
                    1_000_381_000,
                ])
                .map(Dynamic::from_raw),
        );
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&all_dynamic);
        let mut bare = info.dynamic_state(&dynamic);
        (bare.p_vertex_input_state, bare.p_multisample_state) = (ptr::null(), ptr::null());
        app.graphics(bare);

        let mut clip = vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default();
        let mut provoking = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
            .provoking_vertex_mode(vk::ProvokingVertexModeEXT::LAST_VERTEX);
        let mut range =
            vk::PipelineViewportDepthClipControlCreateInfoEXT::default().negative_one_to_one(true);
        // SAFETY: both are there.
        let (raster, viewport) = unsafe { (*info.p_rasterization_state, *info.p_viewport_state) };
        let raster = raster.push_next(&mut clip).push_next(&mut provoking);
        let viewport = viewport.push_next(&mut range);
        app.graphics(info.rasterization_state(&raster).viewport_state(&viewport))
    });
    // SAFETY: the command buffer is recording.
    draw(app, layout, |commands| unsafe {
        app.device
            .raw()
            .cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, extended);
    })
}

#[test]
#[ignore = "needs Mesa 25"]
fn chained_and_dynamic_state_draws_the_same_when_warmed_on_newer_mesa() {
    assert_recorded_and_warmed(fixed_function, &[LAVAPIPE, RADV], 2);
}

fn shading_rate(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let general = vk::ImageLayout::GENERAL;
    let attachments = [COLOR, DEPTH, vk::Format::R8_UINT].map(|format| {
        let attachment = vk::AttachmentDescription2::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1);
        attachment.initial_layout(general).final_layout(general)
    });
    let references = [0, 1, 2].map(|it| {
        vk::AttachmentReference2::default()
            .attachment(it)
            .layout(general)
    });
    let mut rate = vk::FragmentShadingRateAttachmentInfoKHR::default()
        .fragment_shading_rate_attachment(&references[2])
        .shading_rate_attachment_texel_size(vk::Extent2D {
            width: 8,
            height: 8,
        });
    let subpass = vk::SubpassDescription2::default()
        .color_attachments(&references[..1])
        .depth_stencil_attachment(&references[1]);
    let subpasses = [subpass.push_next(&mut rate)];
    let pass = app.render_pass(
        &vk::RenderPassCreateInfo2::default()
            .attachments(&attachments)
            .subpasses(&subpasses),
    );
    let layout = app.layout(&vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&[TINT]));
    with_whole_info(app, layout, |app, info| {
        let mut state = vk::PipelineFragmentShadingRateStateCreateInfoKHR::default()
            .fragment_size(vk::Extent2D {
                width: 2,
                height: 2,
            })
            .combiner_ops([vk::FragmentShadingRateCombinerOpKHR::REPLACE; 2]);
        app.graphics(info.render_pass(pass).push_next(&mut state))
    });
    None
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_shading_rate_attachment_warms_on_newer_mesa() {
    assert_recorded_and_warmed(shading_rate, &[RADV], 1);
}

fn recent_shader(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let bindings = [binding(0, Type::STORAGE_BUFFER)];
    let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
    let info = compute(app, include_bytes!("../shaders/recent.comp.spv"), set);
    app.compute(info);
    None
}

#[test]
#[ignore = "needs Mesa 25"]
fn the_tools_device_takes_derivatives_reconvergence_and_quad_control_on_newer_mesa() {
    assert_recorded_and_warmed(recent_shader, &[RADV], 1);
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_fragment_shader_under_static_discard_stays_from_the_driver_on_newer_mesa() {
    let discarding = triangles().with(|state| state.rasterization.discard = true);
    let discarding = discarding.build().unwrap();
    assert_eq!(discarding.state().stages.len(), 2);
    on_device(|device| {
        drop(
            memory_cache(backend(device))
                .request(discarding)
                .wait()
                .unwrap(),
        )
    });
}

#[test]
#[ignore = "needs Mesa 25"]
fn vulkan_1_4_implies_none_of_its_features_on_newer_mesa() {
    let mut pushed = SetLayout::new([output_binding()]);
    pushed.flags = vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR;
    let pushed = PipelineState::compute(&Layout::new([pushed], []).unwrap(), &shader(COMPUTE));
    let alpha = RenderPass::single(
        &[vk::Format::A8_UNORM_KHR],
        None,
        vk::SampleCountFlags::TYPE_1,
    );
    let local_read = second_subpass()
        .with(|state| state.targets = Targets::default())
        .color_target(COLOR);
    let cases = [
        (pushed.build().unwrap(), "pushDescriptor"),
        (
            shaded().subpass(&alpha.unwrap(), 0).build().unwrap(),
            "A8_UNORM",
        ),
        (local_read.build().unwrap(), "dynamicRenderingLocalRead"),
    ];
    on_device(|device| {
        let full = memory_cache(backend(device));
        let mut rendering =
            vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
        let claimed = vk::DeviceCreateInfo::default().push_next(&mut rendering);
        let version = vk::make_api_version(0, 1, 4, 0);
        // SAFETY: the device has more than is claimed here, and outlives the cache.
        let plain = unsafe {
            Vulkan::new(
                device.instance(),
                version,
                device.physical_device(),
                device.raw(),
                &claimed,
            )
        };
        let plain = memory_cache(plain);
        for (description, missing) in cases {
            full.request(description.clone()).wait().unwrap();
            assert_fails(plain.request(description).wait(), missing);
        }
    });
}
