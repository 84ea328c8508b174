//! Digests of raw descs. Like a driver, they see disabled fields too.

use std::fmt::Debug;
use std::mem::ManuallyDrop;

use windows::Win32::Foundation::E_INVALIDARG;
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::Common::{DXGI_FORMAT, DXGI_SAMPLE_DESC};
use windows::core::{Interface, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::objects::RootSignature;
use crate::device::native::{Subobject, stream, target_formats};

pub struct Digest<'a> {
    pub value: u64,
    pub cached: &'a [u8],
}

pub unsafe fn items<'a, T>(start: *const T, count: usize) -> &'a [T] {
    if count == 0 {
        &[]
    } else {
        unsafe { std::slice::from_raw_parts(start, count) }
    }
}

pub unsafe fn of_graphics<'a>(desc: &D3D12_GRAPHICS_PIPELINE_STATE_DESC) -> Result<Digest<'a>> {
    stream!(whole =
        0 => unsafe { std::ptr::read(&desc.pRootSignature) },
        1 => desc.VS,
        2 => desc.PS,
        3 => desc.DS,
        4 => desc.HS,
        5 => desc.GS,
        8 => desc.BlendState,
        9 => desc.SampleMask,
        10 => desc.RasterizerState,
        11 => desc.DepthStencilState,
        12 => desc.InputLayout,
        13 => desc.IBStripCutValue,
        14 => desc.PrimitiveTopologyType,
        15 => target_formats(desc),
        16 => desc.DSVFormat,
        17 => desc.SampleDesc,
        18 => desc.NodeMask,
        19 => desc.CachedPSO,
        20 => desc.Flags,
    );
    unsafe { of_stream(&whole) }
}

pub unsafe fn of_compute<'a>(desc: &D3D12_COMPUTE_PIPELINE_STATE_DESC) -> Result<Digest<'a>> {
    stream!(whole =
        0 => unsafe { std::ptr::read(&desc.pRootSignature) },
        6 => desc.CS,
        18 => desc.NodeMask,
        19 => desc.CachedPSO,
        20 => desc.Flags,
    );
    unsafe { of_stream(&whole) }
}

struct Cursor(*const u8);

impl Cursor {
    unsafe fn take<'a, T>(&mut self) -> &'a T {
        let subobject = self.0.cast::<Subobject<T>>();
        self.0 = subobject.wrapping_add(1).cast();
        unsafe { &(*subobject).payload }
    }

    unsafe fn show<T: Debug>(&mut self) -> String {
        format!("{:?}", unsafe { self.take::<T>() })
    }
}

/// Reads the subobjects that the tests create pipelines with, and refuses the others.
pub unsafe fn of_stream<'a>(desc: &D3D12_PIPELINE_STATE_STREAM_DESC) -> Result<Digest<'a>> {
    let mut cursor = Cursor(desc.pPipelineStateSubobjectStream.cast());
    let end = cursor.0.wrapping_add(desc.SizeInBytes);
    let mut digest = Digest {
        value: 0,
        cached: &[],
    };
    while cursor.0 < end {
        unsafe {
            let kind = cursor.0.cast::<u32>().read();
            let shown = match kind {
                0 => {
                    let object = cursor
                        .take::<ManuallyDrop<Option<ID3D12RootSignature>>>()
                        .as_ref();
                    format!(
                        "{:?}",
                        object.map(|object| &object
                            .cast_object_ref::<RootSignature>()
                            .unwrap()
                            .bytes)
                    )
                }
                1..=6 | 24 | 25 => {
                    let shader = cursor.take::<D3D12_SHADER_BYTECODE>();
                    match items(shader.pShaderBytecode.cast(), shader.BytecodeLength) {
                        [] => continue,
                        bytes => xxh3_64(bytes).to_string(),
                    }
                }
                8 => cursor.show::<D3D12_BLEND_DESC>(),
                9 | 13 | 14 | 18 | 20 => cursor.show::<u32>(),
                10 => cursor.show::<D3D12_RASTERIZER_DESC>(),
                11 => cursor.show::<D3D12_DEPTH_STENCIL_DESC>(),
                12 => {
                    let layout = cursor.take::<D3D12_INPUT_LAYOUT_DESC>();
                    let elements =
                        items(layout.pInputElementDescs, layout.NumElements as usize).iter();
                    let elements = elements.map(|e| {
                        (
                            e.SemanticName.as_bytes(),
                            e.SemanticIndex,
                            e.Format,
                            e.InputSlot,
                            e.AlignedByteOffset,
                        )
                    });
                    format!("{:?}", elements.collect::<Vec<_>>())
                }
                15 => cursor.show::<D3D12_RT_FORMAT_ARRAY>(),
                16 => cursor.show::<DXGI_FORMAT>(),
                17 => cursor.show::<DXGI_SAMPLE_DESC>(),
                19 => {
                    let cached = cursor.take::<D3D12_CACHED_PIPELINE_STATE>();
                    digest.cached = items(cached.pCachedBlob.cast(), cached.CachedBlobSizeInBytes);
                    continue;
                }
                21 => cursor.show::<D3D12_DEPTH_STENCIL_DESC1>(),
                _ => return Err(E_INVALIDARG.into()),
            };
            digest.value ^= xxh3_64(format!("{kind} {shown}").as_bytes());
        }
    }
    Ok(digest)
}
