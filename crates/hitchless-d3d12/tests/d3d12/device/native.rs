//! Native descs and streams as an engine writes them, with the `windows` crate's own structs.

use std::mem::ManuallyDrop;
use std::ptr;

use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::Common::*;
use windows::core::{PCSTR, s};

use crate::fixtures::bytes;

/// One subobject, laid out by the compiler.
#[repr(C)]
pub struct Subobject<T> {
    alignment: [usize; 0],
    pub kind: i32,
    pub payload: T,
}

pub fn subobject<T>(kind: i32, payload: T) -> Subobject<T> {
    Subobject {
        alignment: [],
        kind,
        payload,
    }
}

/// Declares `$name` as the desc of a stream of `type => payload` pairs.
macro_rules! stream {
    ($name:ident = $($kind:literal => $payload:expr),+ $(,)?) => {
        let subobjects = $crate::device::native::stream!(@chain $($kind => $payload,)+);
        let $name = windows::Win32::Graphics::Direct3D12::D3D12_PIPELINE_STATE_STREAM_DESC {
            SizeInBytes: size_of_val(&subobjects),
            pPipelineStateSubobjectStream: (&raw const subobjects).cast_mut().cast(),
        };
    };
    (@chain) => { () };
    (@chain $kind:literal => $payload:expr, $($rest:tt)*) => {
        $crate::device::native::Chain(
            $crate::device::native::subobject($kind, $payload),
            $crate::device::native::stream!(@chain $($rest)*),
        )
    };
}
pub(crate) use stream;

#[repr(C)]
pub struct Chain<A, B>(pub A, pub B);

pub fn bytecode(bytes: &[u8]) -> D3D12_SHADER_BYTECODE {
    D3D12_SHADER_BYTECODE {
        pShaderBytecode: bytes.as_ptr().cast(),
        BytecodeLength: bytes.len(),
    }
}

/// The pointer, without a reference of its own.
pub fn lend(root_signature: &ID3D12RootSignature) -> ManuallyDrop<Option<ID3D12RootSignature>> {
    ManuallyDrop::new(Some(unsafe { ptr::read(root_signature) }))
}

const fn element(name: PCSTR, format: DXGI_FORMAT) -> D3D12_INPUT_ELEMENT_DESC {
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

const ELEMENTS: &[D3D12_INPUT_ELEMENT_DESC] = &[
    element(s!("Position"), DXGI_FORMAT_R32G32B32_FLOAT),
    element(s!("color"), DXGI_FORMAT_R32G32B32A32_FLOAT),
];

/// The pipeline of `fixtures::draw`, with zeros in all that is switched off.
pub fn graphics_desc(root_signature: &ID3D12RootSignature) -> D3D12_GRAPHICS_PIPELINE_STATE_DESC {
    let mut desc = D3D12_GRAPHICS_PIPELINE_STATE_DESC {
        pRootSignature: lend(root_signature),
        VS: bytecode(bytes!("draw.vertex.dxbc")),
        PS: bytecode(bytes!("draw.pixel.dxbc")),
        SampleMask: u32::MAX,
        InputLayout: D3D12_INPUT_LAYOUT_DESC {
            pInputElementDescs: ELEMENTS.as_ptr(),
            NumElements: 2,
        },
        PrimitiveTopologyType: D3D12_PRIMITIVE_TOPOLOGY_TYPE_TRIANGLE,
        NumRenderTargets: 2,
        DSVFormat: DXGI_FORMAT_D32_FLOAT_S8X24_UINT,
        SampleDesc: DXGI_SAMPLE_DESC {
            Count: 1,
            Quality: 0,
        },
        ..Default::default()
    };
    desc.RTVFormats[..2].fill(DXGI_FORMAT_R8G8B8A8_UNORM);
    desc.BlendState.RenderTarget[0].RenderTargetWriteMask = 0xf;
    desc.RasterizerState.FillMode = D3D12_FILL_MODE_SOLID;
    desc.RasterizerState.CullMode = D3D12_CULL_MODE_BACK;
    desc.RasterizerState.DepthClipEnable = true.into();
    desc.DepthStencilState.DepthEnable = true.into();
    desc.DepthStencilState.DepthWriteMask = D3D12_DEPTH_WRITE_MASK_ALL;
    desc.DepthStencilState.DepthFunc = D3D12_COMPARISON_FUNC_LESS;
    desc
}

/// The pipeline of `fixtures::compute`.
pub fn compute_desc(root_signature: &ID3D12RootSignature) -> D3D12_COMPUTE_PIPELINE_STATE_DESC {
    D3D12_COMPUTE_PIPELINE_STATE_DESC {
        pRootSignature: lend(root_signature),
        CS: bytecode(bytes!("draw.compute.dxbc")),
        ..Default::default()
    }
}

pub fn target_formats(desc: &D3D12_GRAPHICS_PIPELINE_STATE_DESC) -> D3D12_RT_FORMAT_ARRAY {
    D3D12_RT_FORMAT_ARRAY {
        RTFormats: desc.RTVFormats,
        NumRenderTargets: desc.NumRenderTargets,
    }
}

pub fn object_name(object: &ID3D12Object) -> String {
    const NAME: windows::core::GUID =
        windows::Win32::Graphics::Direct3D::WKPDID_D3DDebugObjectNameW;
    let (mut name, mut size) = ([0_u16; 64], 128);
    unsafe { object.GetPrivateData(&NAME, &mut size, Some(name.as_mut_ptr().cast())) }.unwrap();
    String::from_utf16_lossy(&name)
        .trim_end_matches('\0')
        .to_owned()
}
