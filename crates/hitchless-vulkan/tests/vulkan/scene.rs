//! Seeded random pipelines in Vulkan's own structures, as an engine without Hitchless writes them.

use std::io::Cursor;

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as Stages};
use hitchless_vulkan::Vulkan;
use hitchless_vulkan::device::Device;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::canvas::{AREA, ATTRIBUTES, COLOR, Canvas, DEPTH, STRIDE, VIEWPORT};
use crate::fixtures::{CONTROL, EVALUATION, FRAGMENT, GEOMETRY, TINT, VERTEX};

/// The application's own objects, registered with a backend if there is one.
pub struct Objects {
    device: Device,
    pub modules: [(Stages, vk::ShaderModule); 5],
    pub layout: vk::PipelineLayout,
    pub render_pass: vk::RenderPass,
}

pub fn create_module(
    raw: &ash::Device,
    backend: Option<&Vulkan>,
    bytes: &[u8],
) -> vk::ShaderModule {
    let code = ash::util::read_spv(&mut Cursor::new(bytes)).unwrap();
    let info = vk::ShaderModuleCreateInfo::default().code(&code);
    // SAFETY: the create-info is valid.
    unsafe {
        let module = raw.create_shader_module(&info, None).unwrap();
        backend.inspect(|backend| backend.register_shader_module(module, &info));
        module
    }
}

impl Objects {
    pub fn new(device: &Device, backend: Option<&Vulkan>) -> Self {
        let (raw, general) = (device.raw(), vk::ImageLayout::GENERAL);
        let layout_info = vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&[TINT]);
        let attachments = [COLOR, DEPTH].map(|format| {
            vk::AttachmentDescription::default()
                .format(format)
                .samples(vk::SampleCountFlags::TYPE_1)
                .initial_layout(general)
                .final_layout(general)
        });
        let [color, depth] = [
            (0, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL),
            (1, vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL),
        ]
        .map(|(attachment, layout)| [vk::AttachmentReference { attachment, layout }]);
        let subpasses = [vk::SubpassDescription::default()
            .color_attachments(&color)
            .depth_stencil_attachment(&depth[0])];
        let pass_info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses);
        let modules = [
            (Stages::FRAGMENT, FRAGMENT),
            (Stages::VERTEX, VERTEX),
            (Stages::GEOMETRY, GEOMETRY),
            (Stages::TESSELLATION_CONTROL, CONTROL),
            (Stages::TESSELLATION_EVALUATION, EVALUATION),
        ];
        // SAFETY: the create-infos are valid.
        unsafe {
            let layout = raw.create_pipeline_layout(&layout_info, None).unwrap();
            let render_pass = raw.create_render_pass(&pass_info, None).unwrap();
            if let Some(backend) = backend {
                backend.register_pipeline_layout(layout, &layout_info);
                backend.register_render_pass(render_pass, &pass_info);
            }
            Self {
                device: device.clone(),
                modules: modules.map(|(stage, bytes)| (stage, create_module(raw, backend, bytes))),
                layout,
                render_pass,
            }
        }
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        let raw = self.device.raw();
        // SAFETY: the canvas has waited for every command that used them.
        unsafe {
            for (_, module) in self.modules {
                raw.destroy_shader_module(module, None);
            }
            raw.destroy_pipeline_layout(self.layout, None);
            raw.destroy_render_pass(self.render_pass, None);
        }
    }
}

struct Dice(TestRng);

impl Dice {
    fn below(&mut self, bound: i32) -> i32 {
        (self.0.next_u32() % bound as u32) as i32
    }

    fn one_in(&mut self, odds: i32) -> bool {
        self.below(odds) == 0
    }

    fn fraction(&mut self) -> f32 {
        self.below(9) as f32 / 8.0
    }

    /// Never `NEVER` or `EQUAL`, which would leave most pictures empty.
    fn compare(&mut self) -> vk::CompareOp {
        vk::CompareOp::from_raw([1, 3, 3, 4, 5, 6, 7][self.below(7) as usize])
    }

    fn stencil(&mut self) -> vk::StencilOpState {
        vk::StencilOpState {
            fail_op: vk::StencilOp::from_raw(self.below(8)),
            pass_op: vk::StencilOp::from_raw(self.below(8)),
            depth_fail_op: vk::StencilOp::from_raw(self.below(8)),
            compare_op: self.compare(),
            compare_mask: 1 + self.below(3) as u32,
            write_mask: 1 + self.below(3) as u32,
            reference: self.below(3) as u32,
        }
    }

    fn blend(&mut self) -> vk::PipelineColorBlendAttachmentState {
        vk::PipelineColorBlendAttachmentState {
            blend_enable: u32::from(!self.one_in(3)),
            src_color_blend_factor: vk::BlendFactor::from_raw(self.below(14)),
            dst_color_blend_factor: vk::BlendFactor::from_raw(self.below(14)),
            color_blend_op: vk::BlendOp::from_raw(self.below(5)),
            src_alpha_blend_factor: vk::BlendFactor::from_raw(self.below(14)),
            dst_alpha_blend_factor: vk::BlendFactor::from_raw(self.below(14)),
            alpha_blend_op: vk::BlendOp::from_raw(self.below(5)),
            color_write_mask: vk::ColorComponentFlags::from_raw(15 & !(1 << self.below(8))),
        }
    }
}

const OPTIONAL: [Dynamic; 16] = [
    Dynamic::VIEWPORT,
    Dynamic::SCISSOR,
    Dynamic::DEPTH_BIAS,
    Dynamic::BLEND_CONSTANTS,
    Dynamic::STENCIL_COMPARE_MASK,
    Dynamic::STENCIL_WRITE_MASK,
    Dynamic::STENCIL_REFERENCE,
    Dynamic::CULL_MODE,
    Dynamic::FRONT_FACE,
    Dynamic::DEPTH_TEST_ENABLE,
    Dynamic::DEPTH_WRITE_ENABLE,
    Dynamic::DEPTH_COMPARE_OP,
    Dynamic::STENCIL_TEST_ENABLE,
    Dynamic::STENCIL_OP,
    Dynamic::RASTERIZER_DISCARD_ENABLE,
    Dynamic::DEPTH_BIAS_ENABLE,
];

/// One pipeline. Every field has a value, whether or not it is used.
pub struct Scene {
    pub in_render_pass: bool,
    pub dynamic: Vec<Dynamic>,
    /// How many of the modules it has: 2, 3 or 5.
    stages: usize,
    brightness: f32,
    topology: vk::PrimitiveTopology,
    origin: vk::TessellationDomainOrigin,
    viewport: vk::Viewport,
    scissor: vk::Rect2D,
    raster: vk::PipelineRasterizationStateCreateInfo<'static>,
    tests: vk::PipelineDepthStencilStateCreateInfo<'static>,
    blend: vk::PipelineColorBlendAttachmentState,
    logic_op: Option<vk::LogicOp>,
    constants: [f32; 4],
}

impl Scene {
    pub fn new(seed: u8) -> Self {
        use vk::PrimitiveTopology as Topology;
        let dice = &mut Dice(TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]));
        let stages = [2, 2, 2, 2, 2, 2, 3, 5][usize::from(seed) % 8];
        let dynamic = Vec::from_iter(OPTIONAL.into_iter().filter(|_| dice.one_in(3)));
        Self {
            in_render_pass: dice.one_in(2),
            stages,
            brightness: 0.5 + dice.fraction() / 2.0,
            topology: match stages {
                5 => Topology::PATCH_LIST,
                _ => Topology::from_raw(3 + dice.below(3)),
            },
            origin: vk::TessellationDomainOrigin::from_raw(dice.below(2)),
            viewport: VIEWPORT.x(dice.below(4) as f32).max_depth(0.9),
            scissor: AREA.extent(AREA.extent.height(24 + dice.below(8) as u32)),
            raster: vk::PipelineRasterizationStateCreateInfo::default()
                .rasterizer_discard_enable(dynamic.contains(&Dynamic::RASTERIZER_DISCARD_ENABLE))
                .polygon_mode(vk::PolygonMode::from_raw(dice.one_in(5).into()))
                .cull_mode(vk::CullModeFlags::from_raw(dice.below(3) as u32))
                .front_face(vk::FrontFace::from_raw(dice.below(2)))
                .depth_bias_enable(dice.one_in(2))
                .depth_bias_slope_factor(dice.fraction() * 8.0)
                .line_width(1.0),
            tests: vk::PipelineDepthStencilStateCreateInfo::default()
                .depth_test_enable(dice.one_in(2))
                .depth_write_enable(dice.one_in(2))
                .depth_compare_op(dice.compare())
                .stencil_test_enable(dice.one_in(2))
                .front(dice.stencil())
                .back(dice.stencil()),
            blend: dice.blend(),
            logic_op: dice.one_in(8).then_some(vk::LogicOp::XOR),
            constants: [(); 4].map(|()| dice.fraction()),
            dynamic,
        }
    }

    pub fn with_info<T>(
        &self,
        objects: &Objects,
        create: impl FnOnce(vk::GraphicsPipelineCreateInfo<'_>) -> T,
    ) -> T {
        let entries = [vk::SpecializationMapEntry::default()
            .constant_id(1)
            .offset(4)
            .size(4)];
        let data = [9_f32, self.brightness].map(f32::to_ne_bytes);
        let constants = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(data.as_flattened());
        let mut stages = objects.modules.map(|(stage, module)| {
            vk::PipelineShaderStageCreateInfo::default()
                .stage(stage)
                .module(module)
                .name(c"main")
        });
        stages[0] = stages[0].specialization_info(&constants);
        let buffers = [vk::VertexInputBindingDescription::default().stride(STRIDE)];
        let attributes = ATTRIBUTES.map(|(location, format, offset)| {
            vk::VertexInputAttributeDescription::default()
                .location(location)
                .format(format)
                .offset(offset)
        });
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&buffers)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(self.topology);
        let mut origin = vk::PipelineTessellationDomainOriginStateCreateInfo::default()
            .domain_origin(self.origin);
        let tessellation = vk::PipelineTessellationStateCreateInfo::default()
            .patch_control_points(3)
            .push_next(&mut origin);
        let (viewports, scissors, blends) = ([self.viewport], [self.scissor], [self.blend]);
        let viewport = vk::PipelineViewportStateCreateInfo::default()
            .viewports(&viewports)
            .scissors(&scissors);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let blend = vk::PipelineColorBlendStateCreateInfo::default()
            .logic_op_enable(self.logic_op.is_some())
            .logic_op(self.logic_op.unwrap_or_default())
            .attachments(&blends)
            .blend_constants(self.constants);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&self.dynamic);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&[COLOR])
            .depth_attachment_format(DEPTH)
            .stencil_attachment_format(DEPTH);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages[..self.stages])
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .tessellation_state(&tessellation)
            .viewport_state(&viewport)
            .rasterization_state(&self.raster)
            .multisample_state(&multisample)
            .depth_stencil_state(&self.tests)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(objects.layout);
        create(match self.in_render_pass {
            true => info.render_pass(objects.render_pass),
            false => info.push_next(&mut rendering),
        })
    }

    /// Draws with the application's own layout and render pass, whoever made the pipeline.
    pub fn draw(&self, canvas: &Canvas, objects: &Objects, pipeline: vk::Pipeline) -> Vec<u8> {
        let raw = objects.device.raw();
        let tint = [1.0, 0.9, 0.8, 0.7_f32].map(f32::to_ne_bytes);
        let pass = self.in_render_pass.then_some(objects.render_pass);
        // SAFETY: the command buffer is recording, and this sets all that the pipeline needs.
        let pixels = canvas.draw(pass, |commands| unsafe {
            raw.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
            raw.cmd_push_constants(
                commands,
                objects.layout,
                Stages::FRAGMENT,
                0,
                tint.as_flattened(),
            );
            for &state in &self.dynamic {
                set(raw, commands, state);
            }
        });
        pixels.unwrap()
    }
}

/// Sets one dynamic state. Switches go on, so that the static state behind them shows.
unsafe fn set(raw: &ash::Device, commands: vk::CommandBuffer, state: Dynamic) {
    let (both, more) = (
        vk::StencilFaceFlags::FRONT_AND_BACK,
        vk::StencilOp::INCREMENT_AND_WRAP,
    );
    // SAFETY: the caller's command buffer is recording.
    unsafe {
        match state {
            Dynamic::VIEWPORT => raw.cmd_set_viewport(commands, 0, &[VIEWPORT]),
            Dynamic::SCISSOR => raw.cmd_set_scissor(commands, 0, &[AREA]),
            Dynamic::DEPTH_BIAS => raw.cmd_set_depth_bias(commands, 0.0, 0.0, -3.0),
            Dynamic::BLEND_CONSTANTS => raw.cmd_set_blend_constants(commands, &[0.3; 4]),
            Dynamic::STENCIL_COMPARE_MASK => raw.cmd_set_stencil_compare_mask(commands, both, 7),
            Dynamic::STENCIL_WRITE_MASK => raw.cmd_set_stencil_write_mask(commands, both, 7),
            Dynamic::STENCIL_REFERENCE => raw.cmd_set_stencil_reference(commands, both, 2),
            Dynamic::CULL_MODE => raw.cmd_set_cull_mode(commands, vk::CullModeFlags::BACK),
            Dynamic::FRONT_FACE => raw.cmd_set_front_face(commands, vk::FrontFace::CLOCKWISE),
            Dynamic::DEPTH_TEST_ENABLE => raw.cmd_set_depth_test_enable(commands, true),
            Dynamic::DEPTH_WRITE_ENABLE => raw.cmd_set_depth_write_enable(commands, true),
            Dynamic::DEPTH_COMPARE_OP => {
                raw.cmd_set_depth_compare_op(commands, vk::CompareOp::LESS)
            }
            Dynamic::STENCIL_TEST_ENABLE => raw.cmd_set_stencil_test_enable(commands, true),
            Dynamic::STENCIL_OP => {
                raw.cmd_set_stencil_op(commands, both, more, more, more, vk::CompareOp::NOT_EQUAL);
            }
            Dynamic::RASTERIZER_DISCARD_ENABLE => {
                raw.cmd_set_rasterizer_discard_enable(commands, false)
            }
            Dynamic::DEPTH_BIAS_ENABLE => raw.cmd_set_depth_bias_enable(commands, true),
            other => panic!("no scene has dynamic {other:?}"),
        }
    }
}
