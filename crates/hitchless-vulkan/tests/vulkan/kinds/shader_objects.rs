//! Shader objects, linked and not.

use ash::vk::{self, ShaderStageFlags as Stages};

use super::libraries::draw;
use super::{Application, LAVAPIPE, RADV, assert_recorded_and_warmed};
use crate::canvas::{AREA, ATTRIBUTES, STRIDE, VIEWPORT};
use crate::fixtures::*;

fn program(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let layout = app.layout(&vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&[TINT]));
    let words =
        [FRAGMENT, VERTEX].map(|it| ash::util::read_spv(&mut std::io::Cursor::new(it)).unwrap());
    let infos = |flags| {
        [
            (Stages::FRAGMENT, Stages::empty(), &words[0]),
            (Stages::VERTEX, Stages::FRAGMENT, &words[1]),
        ]
        .map(|(stage, next, code)| {
            let mut info = vk::ShaderCreateInfoEXT::default()
                .flags(flags)
                .stage(stage)
                .next_stage(next)
                .code_type(vk::ShaderCodeTypeEXT::SPIRV)
                .name(c"main")
                .push_constant_ranges(&[TINT]);
            (info.p_code, info.code_size) = (code.as_ptr().cast(), 4 * code.len());
            info
        })
    };
    let both = [
        vk::ShaderCreateFlagsEXT::empty(),
        vk::ShaderCreateFlagsEXT::LINK_STAGE,
    ];
    let pictures = both.map(|flags| {
        let shaders = app.shaders(&infos(flags));
        // SAFETY: the command buffer is recording.
        draw(app, layout, |commands| unsafe {
            bind(app, commands, &shaders)
        })
    });
    Some(pictures.into_iter().collect::<Option<Vec<_>>>()?.concat())
}

/// Binds a fragment and a vertex shader, and sets every state that the device has.
unsafe fn bind(app: &Application<'_>, commands: vk::CommandBuffer, shaders: &[vk::ShaderEXT]) {
    let (raw, set) = (
        app.device.raw(),
        ash::ext::shader_object::Device::new(app.device.instance(), app.device.raw()),
    );
    let writes = ash::ext::color_write_enable::Device::new(app.device.instance(), raw);
    let loops =
        ash::ext::attachment_feedback_loop_dynamic_state::Device::new(app.device.instance(), raw);
    let buffer = vk::VertexInputBindingDescription2EXT::default()
        .stride(STRIDE)
        .divisor(1);
    let attributes = ATTRIBUTES.map(|(location, format, offset)| {
        vk::VertexInputAttributeDescription2EXT::default()
            .location(location)
            .format(format)
            .offset(offset)
    });
    let unused = [
        Stages::TESSELLATION_CONTROL,
        Stages::TESSELLATION_EVALUATION,
        Stages::GEOMETRY,
        Stages::TASK_EXT,
        Stages::MESH_EXT,
    ];
    let one = vk::SampleCountFlags::TYPE_1;
    // SAFETY: the caller's command buffer is recording.
    unsafe {
        set.cmd_bind_shaders(commands, &[Stages::FRAGMENT, Stages::VERTEX], shaders);
        set.cmd_bind_shaders(commands, &unused, &[vk::ShaderEXT::null(); 5]);
        set.cmd_set_vertex_input(commands, &[buffer], &attributes);
        set.cmd_set_primitive_topology(commands, vk::PrimitiveTopology::TRIANGLE_LIST);
        set.cmd_set_primitive_restart_enable(commands, false);
        set.cmd_set_viewport_with_count(commands, &[VIEWPORT]);
        set.cmd_set_scissor_with_count(commands, &[AREA]);
        set.cmd_set_rasterizer_discard_enable(commands, false);
        set.cmd_set_polygon_mode(commands, vk::PolygonMode::FILL);
        set.cmd_set_cull_mode(commands, vk::CullModeFlags::NONE);
        set.cmd_set_front_face(commands, vk::FrontFace::CLOCKWISE);
        set.cmd_set_provoking_vertex_mode(commands, vk::ProvokingVertexModeEXT::FIRST_VERTEX);
        set.cmd_set_depth_clamp_enable(commands, false);
        set.cmd_set_depth_clip_enable(commands, true);
        set.cmd_set_depth_clip_negative_one_to_one(commands, false);
        set.cmd_set_depth_bias_enable(commands, false);
        set.cmd_set_rasterization_samples(commands, one);
        set.cmd_set_sample_mask(commands, one, &[1]);
        set.cmd_set_alpha_to_coverage_enable(commands, false);
        set.cmd_set_alpha_to_one_enable(commands, false);
        set.cmd_set_depth_test_enable(commands, true);
        set.cmd_set_depth_write_enable(commands, true);
        set.cmd_set_depth_compare_op(commands, vk::CompareOp::LESS);
        set.cmd_set_depth_bounds_test_enable(commands, false);
        set.cmd_set_stencil_test_enable(commands, false);
        set.cmd_set_logic_op_enable(commands, false);
        set.cmd_set_color_blend_enable(commands, 0, &[vk::FALSE]);
        set.cmd_set_color_write_mask(commands, 0, &[vk::ColorComponentFlags::RGBA]);
        (writes.fp().cmd_set_color_write_enable_ext)(commands, 1, &vk::TRUE);
        (loops.fp().cmd_set_attachment_feedback_loop_enable_ext)(
            commands,
            vk::ImageAspectFlags::empty(),
        );
    }
}

#[test]
#[ignore = "needs Mesa 25"]
fn shader_objects_draw_the_same_when_warmed_on_newer_mesa() {
    assert_recorded_and_warmed(program, &[LAVAPIPE, RADV], 3);
}
