//! The part of the example that uses Hitchless.

use std::error::Error;

use hitchless::{Cache, Priority, Readiness};
use hitchless_d3d12::container::RootLayout;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D::Fxc::D3DCompile;
use hitchless_d3d12::windows::core::{PCSTR, s};
use hitchless_d3d12::{
    D3d12, DeviceOptions, Format, InputElement, Part, PipelineState, RootSignature,
};

use crate::canvas::{Canvas, SIZE};

const HLSL: &str = "
    float4 vertex(float3 position : POSITION) : SV_Position { return float4(position, 1); }
    float4 pixel() : SV_Target { return 1; }";

const TRIANGLE: [[f32; 3]; 3] = [[-0.9, -0.9, 0.5], [0.0, 0.9, 0.5], [0.9, -0.9, 0.5]];

pub fn run() -> Result<(), Box<dyn Error>> {
    let device = DeviceOptions::new().create()?;
    let builder = Cache::builder(D3d12::new(&device)?);
    let cache = match std::env::args_os().nth(1) {
        Some(directory) => builder.directory(directory).open()?,
        None => builder.application("hitchless-triangle").open()?,
    };
    println!("warmed {}", cache.warm_up().wait().done);

    let root_signature = RootSignature::from(&RootLayout {
        flags: RootLayout::ALLOW_INPUT_LAYOUT,
        ..RootLayout::default()
    });
    let description = PipelineState::graphics(&compile(s!("vertex"), s!("vs_5_0"))?)
        .pixel(&compile(s!("pixel"), s!("ps_5_0"))?)
        .root_signature(&root_signature)
        .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
        .color_target(Format::R8G8B8A8_UNORM)
        .depth_target(Format::D32_FLOAT_S8X24_UINT)
        .build()?;
    let root_signature = cache.backend().root_signature(&description)?;
    let triangle = cache
        .request(description)
        .label("triangle")
        .priority(Priority::High)
        .submit()?;

    let canvas = Canvas::new(&device, 1)?;
    let mut finished_frame = 0;
    let pixels = loop {
        let frame = cache.begin_frame(finished_frame);
        match frame.get(triangle) {
            Readiness::Ready(pipeline) | Readiness::Fallback(pipeline) => {
                break canvas.draw(pipeline, &root_signature, &[], &TRIANGLE)?;
            }
            // A game would draw the rest of its frame.
            Readiness::Compiling => std::thread::yield_now(),
            Readiness::Failed(error) => return Err(error.clone().into()),
        }
        finished_frame = frame.number();
    };

    for row in pixels.chunks(SIZE).step_by(4) {
        let marks = row
            .iter()
            .step_by(2)
            .map(|pixel| if pixel[0] == 255 { '#' } else { '.' });
        println!("{}", marks.collect::<String>());
    }
    let statistics = cache.statistics();
    println!(
        "{} ready at first use, {} missed",
        statistics.hits, statistics.misses
    );
    Ok(())
}

fn compile(entry: PCSTR, profile: PCSTR) -> Result<Part, Box<dyn Error>> {
    let (source, mut code) = (HLSL.as_ptr().cast(), None);
    // SAFETY: the source and names outlive the call, and the bytes are copied while the blob lives.
    unsafe {
        D3DCompile(
            source,
            HLSL.len(),
            None,
            None,
            None,
            entry,
            profile,
            0,
            0,
            &mut code,
            None,
        )?;
        let code = code.ok_or("the compiler returned nothing")?;
        let start = code.GetBufferPointer().cast::<u8>();
        Ok(Part::shader(std::slice::from_raw_parts(
            start,
            code.GetBufferSize(),
        )))
    }
}
