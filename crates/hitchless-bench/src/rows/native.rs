//! A hit from a native Direct3D 12 desc.

use std::collections::HashMap;
use std::ffi::CStr;
use std::mem::ManuallyDrop;
use std::sync::Mutex;
use std::{ptr, slice};

use anyhow::{Context, Result, ensure};
use hitchless::{Cache, Part};
use hitchless_d3d12::container::RootLayout;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::*;
use hitchless_d3d12::windows::Win32::Graphics::Dxgi::Common::*;
use hitchless_d3d12::windows::core::{Interface, s};
use hitchless_d3d12::{CacheExt, D3d12, DeviceOptions, RootSignature};
use hitchless_shaders::{Compiler, Source, Stage, Target};
use xxhash_rust::xxh3::Xxh3Default;

use crate::measure::{Row, medians, nanoseconds_each, scattered};

type Desc = D3D12_GRAPHICS_PIPELINE_STATE_DESC;

const PIPELINES: u32 = 1_000;
const SHADER_BYTES: usize = 20_000;

pub fn find_native() -> Result<Vec<Row>> {
    let device = DeviceOptions::new().create()?;
    let cache = Cache::builder(D3d12::new(&device)?).memory_only().open()?;
    let layout = RootLayout {
        flags: RootLayout::ALLOW_INPUT_LAYOUT,
        ..RootLayout::default()
    };
    let RootSignature::Serialized(bytes) = RootSignature::from(&layout) else {
        unreachable!("a layout is serialised");
    };
    let root_signature = cache.create_root_signature(0, bytes.bytes())?;
    let elements =
        [s!("POSITION"), s!("NORMAL"), s!("TEXCOORD")].map(|name| D3D12_INPUT_ELEMENT_DESC {
            SemanticName: name,
            Format: DXGI_FORMAT_R32G32B32A32_FLOAT,
            AlignedByteOffset: D3D12_APPEND_ALIGNED_ELEMENT,
            ..Default::default()
        });
    let vertex = shader(Stage::Vertex, "float4 v : POSITION) : SV_Position")?;
    let pixel = shader(Stage::Pixel, "float4 v : SV_Position) : SV_Target")?;
    let mut base = Desc {
        pRootSignature: ManuallyDrop::new(Some(root_signature)),
        VS: cache.backend().register_shader(&vertex),
        PS: cache.backend().register_shader(&pixel),
        SampleMask: u32::MAX,
        InputLayout: D3D12_INPUT_LAYOUT_DESC {
            pInputElementDescs: elements.as_ptr(),
            NumElements: elements.len() as u32,
        },
        PrimitiveTopologyType: D3D12_PRIMITIVE_TOPOLOGY_TYPE_TRIANGLE,
        NumRenderTargets: 1,
        DSVFormat: DXGI_FORMAT_D32_FLOAT,
        ..Default::default()
    };
    base.SampleDesc.Count = 1;
    base.RTVFormats[0] = DXGI_FORMAT_R8G8B8A8_UNORM;
    base.BlendState.RenderTarget[0].RenderTargetWriteMask = 15;
    base.RasterizerState.FillMode = D3D12_FILL_MODE_SOLID;
    base.RasterizerState.CullMode = D3D12_CULL_MODE_BACK;
    base.DepthStencilState.DepthEnable = true.into();
    base.DepthStencilState.DepthFunc = D3D12_COMPARISON_FUNC_LESS;
    let descs = Vec::from_iter(
        scattered(PIPELINES as usize, PIPELINES)
            .iter()
            .map(|&bias| {
                let mut desc = base.clone();
                desc.RasterizerState.DepthBias = bias as i32;
                desc
            }),
    );

    // SAFETY: all that the descs point to lives until this function returns.
    let ours = |desc: &Desc| unsafe { cache.create_graphics_pipeline_state(desc) }.ok();
    // SAFETY: as above.
    let hash = |desc: &Desc| unsafe { hash(desc) };
    let created = descs.iter().map(|desc| Some((hash(desc), ours(desc)?)));
    let map: Mutex<HashMap<_, _>> = Mutex::new(created.collect::<Option<_>>().context("refused")?);
    let locked = |desc: &Desc| {
        let hash = hash(desc);
        map.lock().ok()?.get(&hash).cloned()
    };
    ensure!(descs.iter().all(|desc| ours(desc) == locked(desc)));
    ensure!(cache.statistics().compiled == u64::from(PIPELINES));
    let address = |found: Option<ID3D12PipelineState>| found.map_or(0, |p| p.as_raw() as u32);
    let figures = medians(
        31,
        [
            &mut || nanoseconds_each(&descs, 20, |desc| address(ours(desc))),
            &mut || nanoseconds_each(&descs, 20, |desc| address(locked(desc))),
        ],
    )?;
    Ok(vec![Row::new("find_native", figures, "ns", 0.5)])
}

/// The shortest shader of at least [`SHADER_BYTES`], to within a few lines.
fn shader(stage: Stage, signature: &str) -> Result<Part> {
    for lines in (10..).step_by(10) {
        let line = |n| format!("v = v * v.yzwx + {n}.5;\n");
        let body: String = (0..lines).map(line).collect();
        let text = format!("float4 main({signature} {{ {body} return v; }}");
        let source = Source::text("long.hlsl", text, stage);
        let shader = Compiler::new().compile(&source, Target::Dxbc)?;
        if shader.bytes().len() >= SHADER_BYTES {
            return Ok(shader.part().clone());
        }
    }
    unreachable!("shaders grow with their source")
}

/// # Safety
///
/// Every pointer in `desc` is valid.
unsafe fn hash(desc: &Desc) -> u128 {
    /// The fields from `first` up to `end`. Those that are passed here have no padding.
    fn between<A, B>(desc: &Desc, first: &A, end: &B) -> (*const u8, usize) {
        let (first, end) = (ptr::from_ref(first).addr(), ptr::from_ref(end).addr());
        (ptr::from_ref(desc).with_addr(first).cast(), end - first)
    }
    let mut hasher = Xxh3Default::new();
    let (blend, depth) = (&desc.BlendState, &desc.DepthStencilState);
    let target = &blend.RenderTarget[0];
    hasher.update(&[
        target.RenderTargetWriteMask,
        depth.StencilReadMask,
        depth.StencilWriteMask,
    ]);
    // SAFETY: the caller's contract.
    unsafe {
        for (start, length) in [
            between(desc, &desc.pRootSignature, &desc.VS),
            between(desc, blend, &target.RenderTargetWriteMask),
            between(desc, &desc.SampleMask, &depth.StencilReadMask),
            between(desc, &depth.FrontFace, &desc.InputLayout),
            between(desc, &desc.IBStripCutValue, &desc.NodeMask),
            (desc.VS.pShaderBytecode.cast(), desc.VS.BytecodeLength),
            (desc.PS.pShaderBytecode.cast(), desc.PS.BytecodeLength),
        ] {
            hasher.update(slice::from_raw_parts(start, length));
        }
        let input = desc.InputLayout;
        for element in slice::from_raw_parts(input.pInputElementDescs, input.NumElements as usize) {
            hasher.update(CStr::from_ptr(element.SemanticName.0.cast()).to_bytes());
            let numbers = [
                element.SemanticIndex,
                element.Format.0 as u32,
                element.InputSlot,
                element.AlignedByteOffset,
            ];
            hasher.update(numbers.map(u32::to_ne_bytes).as_flattened());
        }
    }
    hasher.digest128()
}
