//! Direct3D 12, with shader model 5.

#[path = "../../../../hitchless-d3d12/examples/triangle/canvas.rs"]
mod canvas;

use hitchless::InvalidDescription;
use hitchless_d3d12::container::RootLayout;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::ID3D12PipelineState;
pub use hitchless_d3d12::{D3d12 as Backend, variants};
use hitchless_d3d12::{Description, Device, DeviceOptions, Format, InputElement, PipelineState};
use hitchless_shaders::{Shader, Target};

pub const TARGET: Target = Target::Dxbc;

const TRIANGLE: [[f32; 7]; 3] = [
    [-0.9, -0.9, 0.5, 1.0, 1.0, 1.0, 1.0],
    [0.0, 0.9, 0.5, 1.0, 1.0, 1.0, 1.0],
    [0.9, -0.9, 0.5, 1.0, 1.0, 1.0, 1.0],
];

pub struct Gpu {
    canvas: canvas::Canvas,
    device: Device,
}

impl Gpu {
    pub fn new() -> Self {
        let device = DeviceOptions::new().create().unwrap();
        let canvas = canvas::Canvas::new(&device, 1).unwrap();
        Self { canvas, device }
    }

    pub fn backend(&self) -> Backend {
        Backend::new(&self.device).unwrap()
    }

    pub fn draw(&self, description: &Description, pipeline: &ID3D12PipelineState) -> [u8; 4] {
        let root_signature = self.backend().root_signature(description).unwrap();
        let pixels = self.canvas.draw(pipeline, &root_signature, &[], &TRIANGLE);
        pixels.unwrap()[(canvas::SIZE + 1) * (canvas::SIZE / 2)]
    }
}

pub fn describe([vertex, pixel]: &[Shader; 2]) -> Result<Description, InvalidDescription> {
    let layout = RootLayout {
        flags: RootLayout::ALLOW_INPUT_LAYOUT,
        ..RootLayout::default()
    };
    PipelineState::graphics(vertex.part())
        .pixel(pixel.part())
        .root_signature(&(&layout).into())
        .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
        .input(InputElement::new("COLOR", 0, Format::R32G32B32A32_FLOAT))
        .color_target(Format::R8G8B8A8_UNORM)
        .depth_target(Format::D32_FLOAT_S8X24_UINT)
        .build()
}
