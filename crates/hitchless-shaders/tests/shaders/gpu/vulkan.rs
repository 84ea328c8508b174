//! Vulkan, under the validation layer.

#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../../../hitchless-vulkan/examples/offscreen/canvas.rs"]
mod canvas;

use hitchless::InvalidDescription;
use hitchless_shaders::{Shader, Target};
use hitchless_vulkan::device::{AdapterChoice, Device};
use hitchless_vulkan::{Description, Layout, Pipeline, PipelineState, Stage};
pub use hitchless_vulkan::{Vulkan as Backend, variants};

pub const TARGET: Target = Target::SpirV;

pub struct Gpu {
    canvas: canvas::Canvas,
    device: Device,
}

impl Gpu {
    pub fn new() -> Self {
        let device = Device::open_validated(&AdapterChoice::Drawing).unwrap();
        let canvas = canvas::Canvas::new(&device).unwrap();
        Self { canvas, device }
    }

    pub fn backend(&self) -> Backend {
        // SAFETY: the shaders come from a compiler, and each draw is waited for.
        unsafe { self.device.backend() }
    }

    pub fn draw(&self, _: &Description, pipeline: &Pipeline) -> [u8; 4] {
        let raw = self.device.raw();
        // SAFETY: the command buffer is recording, and this sets all that the pipeline needs.
        let pixels = self.canvas.draw(None, |commands| unsafe {
            raw.cmd_bind_pipeline(commands, pipeline.bind_point(), pipeline.handle());
            raw.cmd_set_viewport(commands, 0, &[canvas::VIEWPORT]);
            raw.cmd_set_scissor(commands, 0, &[canvas::AREA]);
        });
        assert_eq!(self.device.validation_log().take(), [""; 0]);
        let centre = (canvas::SIZE + 1) * (canvas::SIZE / 2);
        pixels.unwrap().as_chunks().0[centre as usize]
    }
}

pub fn describe([vertex, pixel]: &[Shader; 2]) -> Result<Description, InvalidDescription> {
    use ash::vk::{ShaderStageFlags as Stages, VertexInputRate};
    let stage = |stage, shader: &Shader| {
        let module = hitchless_vulkan::Shader::from_part(shader.part().clone())?;
        Ok::<_, InvalidDescription>(Stage::new(stage, &module).entry_point(shader.entry()))
    };
    PipelineState::graphics(&Layout::default())
        .stage(stage(Stages::VERTEX, vertex)?)
        .stage(stage(Stages::FRAGMENT, pixel)?)
        .vertex_buffer(canvas::STRIDE, VertexInputRate::VERTEX, &canvas::ATTRIBUTES)
        .color_target(canvas::COLOR)
        .depth_target(canvas::DEPTH)
        .build()
}
