//! States that no device could create are refused, with the cause.

use ash::vk::{self, DescriptorType, ShaderStageFlags as Stages};
use hitchless_vulkan::*;

use crate::canvas::{COLOR, DEPTH};
use crate::fixtures::*;

type Mistake<T> = (&'static str, fn(&mut T));

#[test]
fn mistakes_in_a_pipeline_are_named() {
    #[rustfmt::skip]
    let mistakes: &[Mistake<PipelineState>] = &[
        ("not a vertex, mesh or compute", |s| s.stages.clear()),
        ("two VERTEX shaders", |s| s.stages.push(stage(Stages::VERTEX, VERTEX))),
        ("not a vertex, mesh or compute", |s| s.stages.push(stage(Stages::COMPUTE, COMPUTE))),
        ("no VERTEX entry point named \"main\" (it has [\"main\" for FRAGMENT])", |s| s.stages[0].shader = shader(FRAGMENT)),
        ("no FRAGMENT entry point named \"ps\"", |s| s.stages[1].entry_point = "ps".into()),
        ("stage cannot be", |s| s.stages[0].stage = Stages::ALL_GRAPHICS),
        ("both a control and an evaluation", |s| s.stages.push(stage(Stages::TESSELLATION_CONTROL, CONTROL))),
        ("constant 1 is set twice", |s| s.stages[1].constants = vec![Constant::new(1, 1); 2]),
        ("cannot have 9 bytes", |s| s.stages[1].constants.push(Constant { id: 0, size: 9, bits: 0 })),
        ("flags2 cannot be", |s| s.flags2 = vk::PipelineCreateFlags2KHR::from_raw(1 << 62)),
        ("PATCH_LIST", |s| s.input_assembly.topology = vk::PrimitiveTopology::PATCH_LIST),
        ("the topology cannot be 77", |s| s.input_assembly.topology = vk::PrimitiveTopology::from_raw(77)),
        ("vertex attribute 1 occurs twice", |s| s.vertex_input.attributes[0].location = 1),
        ("vertex buffer 3, which is not declared", |s| s.vertex_input.attributes[0].binding = 3),
        ("format cannot be BC7_SRGB_BLOCK", |s| s.vertex_input.attributes[0].format = vk::Format::BC7_SRGB_BLOCK),
        ("0 viewports", |s| s.viewports.clear()),
        ("1 viewports but 2 scissors", |s| s.scissors.push(vk::Rect2D::default())),
        ("cannot both be dynamic", |s| s.dynamic_states.push(vk::DynamicState::VIEWPORT_WITH_COUNT)),
        ("the line width cannot be [NaN]", |s| s.rasterization.line_width = f32::NAN),
        ("the sample count cannot be", |s| s.multisample.samples = vk::SampleCountFlags::from_raw(3)),
        ("the depth comparison cannot be 8", |s| s.depth_stencil.depth_compare = vk::CompareOp::from_raw(8)),
        ("1 colour targets but 0 blend", |s| s.color_blend.attachments.clear()),
        ("no COLOR aspect", |s| s.targets = Targets::Rendering(Rendering::new([DEPTH], None))),
        ("no DEPTH aspect", |s| s.targets = Targets::Rendering(Rendering::new([COLOR], Some(COLOR)))),
        ("no subpass 2", |s| s.targets = Targets::Subpass(RenderPass::new(two_subpasses()).unwrap(), 2)),
        ("1 samples, but an attachment of its subpass has 4", |s| s.targets = Targets::Subpass(RenderPass::new(two_subpasses()).unwrap(), 0)),
    ];
    let valid = triangles().build().unwrap();
    for (expected, mistake) in mistakes {
        assert_fails(valid.with(mistake), expected);
    }
    let topology = [vk::DynamicState::PRIMITIVE_TOPOLOGY];
    assert_fails(
        mesh().dynamic(&topology).build(),
        "dynamic in a mesh pipeline",
    );
}

#[test]
fn mistakes_in_a_render_pass_are_named() {
    #[rustfmt::skip]
    let mistakes: &[Mistake<RenderPassState>] = &[
        ("0 subpasses", |pass| pass.subpasses.clear()),
        ("subpass 1: there is no attachment 2", |pass| pass.attachments.truncate(2)),
        ("there is no attachment 9", |pass| pass.subpasses[0].preserved.push(9)),
        ("2 resolve attachments for 1", |pass| pass.subpasses[0].resolves.push(None)),
        ("must have one sample", |pass| pass.subpasses[0].resolves[0] = Some(0)),
        ("the depth attachment is R8G8B8A8_UNORM", |pass| pass.subpasses[1].depth_stencil = Some(1)),
        ("view mask", |pass| pass.subpasses[1].view_mask = 1),
        ("from subpass Some(0) to Some(2)", |pass| pass.dependencies[0].dst_subpass = Some(2)),
        ("needs synchronization2", |pass| pass.dependencies[0].src_stages = vk::PipelineStageFlags2::COPY),
    ];
    for (expected, mistake) in mistakes {
        let mut pass = two_subpasses();
        mistake(&mut pass);
        assert_fails(RenderPass::new(pass), expected);
    }
}

#[test]
fn mistakes_in_a_layout_are_named() {
    let with = |bindings: &[Binding]| Layout::new([SetLayout::new(bindings)], []);
    assert_fails(
        with(&[output_binding(), output_binding()]),
        "set 0: binding 0 occurs twice",
    );
    let unknown = Binding::new(1, DescriptorType::from_raw(11), Stages::ALL);
    assert_fails(
        with(&[unknown]),
        "binding 1: the descriptor type cannot be 11",
    );
    let sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
    assert_fails(
        with(&[output_binding().immutable_samplers([sampler])]),
        "immutable samplers",
    );
    let after_bind = output_binding().flags(vk::DescriptorBindingFlags::UPDATE_AFTER_BIND);
    assert_fails(with(&[after_bind]), "UPDATE_AFTER_BIND_POOL");
    assert_fails(Layout::new([], [TINT, TINT]), "FRAGMENT is in two");
    assert_fails(Layout::new([], [TINT.size(6)]), "whole words");
}

#[test]
fn what_is_not_spir_v_is_named() {
    assert_fails(Shader::new(*b"#version 450\n"), "not SPIR-V");
    assert_fails(Shader::new(&VERTEX[..VERTEX.len() - 4]), "cut short");
    let zeroed = [&VERTEX[..20], &[0; 400]].concat();
    assert_fails(Shader::new(zeroed), "damaged or cut short at byte 20");
}
