//! Draws offscreen with a fallback until the wanted pipeline is ready, and prints the picture.
//!
//! Run it twice with the same cache directory: `cargo run --example offscreen -- DIR`. The second
//! run warms both pipelines up from their recipes, and needs no fallback.

mod canvas;

use std::error::Error;

use ash::vk::{self, ShaderStageFlags as Stages};
use hitchless::{Cache, Readiness};
use hitchless_vulkan::device::{AdapterChoice, Device};
use hitchless_vulkan::{Description, Layout, Pipeline, PipelineState, Shader, Stage};

use canvas::Canvas;

fn main() -> Result<(), Box<dyn Error>> {
    let directory = std::env::args_os().nth(1).ok_or("usage: offscreen DIR")?;
    let device = Device::open(&AdapterChoice::Drawing)?;
    let canvas = Canvas::new(&device)?;
    // SAFETY: the shaders are valid, and each frame is finished before the next begins.
    let backend = unsafe { device.backend() };
    let cache = Cache::builder(backend).directory(directory).open()?;
    let warmed = cache.warm_up().wait().done;
    println!("{}: warmed {warmed} pipelines", device.adapter().name);

    let grey = cache.request(material(true)?).label("grey").submit()?;
    cache.wait(grey)?;
    let shaded = cache.request(material(false)?).label("shaded");
    let shaded = shaded.fallback(grey).submit()?;

    let mut finished = 0;
    let pixels = loop {
        let frame = cache.begin_frame(finished);
        match frame.get(shaded) {
            Readiness::Ready(pipeline) => break draw(&device, &canvas, pipeline)?,
            Readiness::Fallback(pipeline) => drop(draw(&device, &canvas, pipeline)?),
            Readiness::Compiling => {}
            Readiness::Failed(error) => return Err(error.clone().into()),
        }
        finished = frame.number();
    };
    for row in pixels.chunks(4 * canvas::SIZE as usize).step_by(2) {
        println!("{}", String::from_iter(row.chunks(4).map(letter)));
    }
    println!("fallback draws: {}", cache.statistics().fallback_draws);
    Ok(())
}

fn material(grey: bool) -> Result<Description, Box<dyn Error>> {
    let vertex = Shader::new(*include_bytes!("triangle.vert.spv"))?;
    let fragment = Shader::new(*include_bytes!("triangle.frag.spv"))?;
    let tint = vk::PushConstantRange::default().stage_flags(Stages::FRAGMENT);
    let layout = Layout::new([], [tint.size(16)])?;
    let description = PipelineState::graphics(&layout)
        .vertex(&vertex)
        .stage(Stage::new(Stages::FRAGMENT, &fragment).constant(0, grey))
        .vertex_buffer(
            canvas::STRIDE,
            vk::VertexInputRate::VERTEX,
            &canvas::ATTRIBUTES,
        )
        .color_target(canvas::COLOR)
        .depth_target(canvas::DEPTH)
        .build()?;
    Ok(description)
}

fn draw(device: &Device, canvas: &Canvas, pipeline: &Pipeline) -> Result<Vec<u8>, vk::Result> {
    let (raw, tint) = (device.raw(), [1_f32.to_ne_bytes(); 4]);
    // SAFETY: the command buffer is recording, and this sets all that the pipeline needs.
    canvas.draw(None, |commands| unsafe {
        raw.cmd_bind_pipeline(commands, pipeline.bind_point(), pipeline.handle());
        raw.cmd_push_constants(
            commands,
            pipeline.layout(),
            Stages::FRAGMENT,
            0,
            tint.as_flattened(),
        );
        raw.cmd_set_viewport(commands, 0, &[canvas::VIEWPORT]);
        raw.cmd_set_scissor(commands, 0, &[canvas::AREA]);
    })
}

/// The initial of the brightest channel.
fn letter(pixel: &[u8]) -> char {
    let channels = pixel.iter().zip(['R', 'G', 'B']);
    let brightest = channels.filter(|&(&value, _)| value > 128).max();
    brightest.map_or('.', |(_, letter)| letter)
}
