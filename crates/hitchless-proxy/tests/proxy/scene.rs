//! What the programs create. The descs are as engines write them, and not as Hitchless would.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::ManuallyDrop;
use std::ptr;

use windows::Win32::Graphics::Direct3D::D3D_FEATURE_LEVEL_11_0;
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::Common::*;
use windows::Win32::System::LibraryLoader::LoadLibraryA;
use windows::core::{IUnknown, Interface, PCSTR, Result, s};

use crate::canvas::Canvas;
use crate::rig::{say, wait_for_warm_up};

macro_rules! shader {
    ($name:literal) => {
        include_bytes!(concat!(
            "../../../hitchless-d3d12/tests/d3d12/shaders/",
            $name
        ))
    };
}
const ROOT: &[u8] = shader!("draw.root");
pub const VERTEX_WITH_ROOT: &[u8] = shader!("draw.embedded.dxbc");

const fn appended(name: PCSTR, format: DXGI_FORMAT) -> D3D12_INPUT_ELEMENT_DESC {
    D3D12_INPUT_ELEMENT_DESC {
        SemanticName: name,
        SemanticIndex: 0,
        Format: format,
        InputSlot: 0,
        AlignedByteOffset: D3D12_APPEND_ALIGNED_ELEMENT,
        InputSlotClass: D3D12_INPUT_CLASSIFICATION_PER_VERTEX_DATA,
        InstanceDataStepRate: 0,
    }
}
const LAYOUT: &[D3D12_INPUT_ELEMENT_DESC] = &[
    appended(s!("Position"), DXGI_FORMAT_R32G32B32_FLOAT),
    appended(s!("Color"), DXGI_FORMAT_R32G32B32A32_FLOAT),
];

pub fn bytecode(bytes: &'static [u8]) -> D3D12_SHADER_BYTECODE {
    D3D12_SHADER_BYTECODE {
        pShaderBytecode: bytes.as_ptr().cast(),
        BytecodeLength: bytes.len(),
    }
}

pub fn device() -> ID3D12Device {
    // Wine 10 crashes if Vulkan is unloaded with a device.
    let _ = unsafe { LoadLibraryA(s!("winevulkan.dll")) };
    let mut device = None;
    unsafe { D3D12CreateDevice(None, D3D_FEATURE_LEVEL_11_0, &mut device) }.unwrap();
    device.unwrap()
}

/// Returns what `Release` does.
pub fn release(object: impl Into<IUnknown>) -> u32 {
    let object = object.into();
    let release = object.vtable().Release;
    unsafe { release(object.into_raw()) }
}

pub fn references(object: &IUnknown) -> u32 {
    release(object.clone())
}

/// One subobject of a stream.
#[repr(C, align(8))]
pub struct Subobject<T>(D3D12_PIPELINE_STATE_SUBOBJECT_TYPE, T);

/// It leaves out all that has a default on which implementations agree.
#[repr(C)]
pub struct Stream(
    Subobject<D3D12_SHADER_BYTECODE>,
    Subobject<D3D12_SHADER_BYTECODE>,
    Subobject<ManuallyDrop<Option<ID3D12RootSignature>>>,
    Subobject<D3D12_RT_FORMAT_ARRAY>,
    Subobject<DXGI_FORMAT>,
    Subobject<D3D12_INPUT_LAYOUT_DESC>,
    Subobject<D3D12_PRIMITIVE_TOPOLOGY_TYPE>,
);

impl Stream {
    pub fn desc(&self) -> D3D12_PIPELINE_STATE_STREAM_DESC {
        D3D12_PIPELINE_STATE_STREAM_DESC {
            SizeInBytes: size_of::<Self>(),
            pPipelineStateSubobjectStream: ptr::from_ref(self).cast_mut().cast(),
        }
    }
}

pub struct Scene {
    pub root: ID3D12RootSignature,
    pub device: ID3D12Device,
}

impl Scene {
    pub fn new() -> Self {
        Self::on(device(), ROOT)
    }

    pub fn on(device: ID3D12Device, root: &[u8]) -> Self {
        wait_for_warm_up();
        let root = unsafe { device.CreateRootSignature(0, root) }.unwrap();
        Self { root, device }
    }

    fn lent_root(&self) -> ManuallyDrop<Option<ID3D12RootSignature>> {
        ManuallyDrop::new(Some(unsafe { ptr::read(&self.root) }))
    }

    pub fn graphics(&self) -> D3D12_GRAPHICS_PIPELINE_STATE_DESC {
        let mut desc = D3D12_GRAPHICS_PIPELINE_STATE_DESC {
            pRootSignature: self.lent_root(),
            VS: bytecode(shader!("draw.vertex.dxbc")),
            PS: bytecode(shader!("draw.pixel.dxbc")),
            SampleMask: u32::MAX,
            InputLayout: D3D12_INPUT_LAYOUT_DESC {
                pInputElementDescs: LAYOUT.as_ptr(),
                NumElements: LAYOUT.len() as u32,
            },
            PrimitiveTopologyType: D3D12_PRIMITIVE_TOPOLOGY_TYPE_TRIANGLE,
            NumRenderTargets: 2,
            DSVFormat: DXGI_FORMAT_D32_FLOAT_S8X24_UINT,
            ..Default::default()
        };
        desc.RTVFormats[..2].fill(DXGI_FORMAT_R8G8B8A8_UNORM);
        desc.BlendState.RenderTarget[0].RenderTargetWriteMask = 0xf;
        desc.RasterizerState.FillMode = D3D12_FILL_MODE_SOLID;
        desc.RasterizerState.CullMode = D3D12_CULL_MODE_NONE;
        desc.SampleDesc.Count = 1;
        desc
    }

    pub fn compute(&self) -> D3D12_COMPUTE_PIPELINE_STATE_DESC {
        D3D12_COMPUTE_PIPELINE_STATE_DESC {
            pRootSignature: self.lent_root(),
            CS: bytecode(shader!("draw.compute.dxbc")),
            ..Default::default()
        }
    }

    pub fn stream(&self) -> Stream {
        let desc = self.graphics();
        let formats = D3D12_RT_FORMAT_ARRAY {
            RTFormats: desc.RTVFormats,
            NumRenderTargets: desc.NumRenderTargets,
        };
        let inverted = bytecode(shader!("draw.inverted.dxbc"));
        let kind = D3D12_PIPELINE_STATE_SUBOBJECT_TYPE;
        Stream(
            Subobject(kind(2), inverted),
            Subobject(kind(1), desc.VS),
            Subobject(kind(0), self.lent_root()),
            Subobject(kind(15), formats),
            Subobject(kind(16), desc.DSVFormat),
            Subobject(kind(12), desc.InputLayout),
            Subobject(kind(14), desc.PrimitiveTopologyType),
        )
    }

    pub fn create(&self, desc: &D3D12_GRAPHICS_PIPELINE_STATE_DESC) -> Result<ID3D12PipelineState> {
        unsafe { self.device.CreateGraphicsPipelineState(desc) }
    }

    /// One from each creation call: graphics, stream and compute.
    pub fn pipelines(&self) -> [ID3D12PipelineState; 3] {
        let device: ID3D12Device2 = self.device.cast().unwrap();
        let pipelines = [
            self.create(&self.graphics()),
            unsafe { device.CreatePipelineState(&self.stream().desc()) },
            unsafe { device.CreateComputePipelineState(&self.compute()) },
        ];
        pipelines.map(Result::unwrap)
    }

    /// A hash of the pixels of a triangle.
    pub fn draw(&self, pipeline: &ID3D12PipelineState) -> u64 {
        let vertices = [
            [-0.9, -0.9, 0.5, 1.0, 0.0, 0.0, 1.0],
            [0.0, 0.9, 0.5, 0.0, 1.0, 0.0, 1.0],
            [0.9, -0.9, 0.5, 0.0, 0.0, 1.0, 1.0],
        ];
        let canvas = Canvas::new(&self.device, 2).unwrap();
        let pixels = canvas.draw(pipeline, &self.root, &[1.0, 0.5, 1.0, 1.0], &vertices);
        let (pixels, mut hasher) = (pixels.unwrap(), DefaultHasher::new());
        assert!(pixels.iter().any(|&it| it != pixels[0]), "nothing is drawn");
        pixels.hash(&mut hasher);
        hasher.finish()
    }
}

/// A whole program, which makes three pipelines and cleans up.
pub fn play() {
    let scene = Scene::new();
    for pipeline in &scene.pipelines()[..2] {
        say!("pixels {:x}", scene.draw(pipeline));
    }
}
