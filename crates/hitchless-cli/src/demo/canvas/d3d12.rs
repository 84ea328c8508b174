//! The canvas on Direct3D 12.

use std::mem::ManuallyDrop;
use std::{ptr, slice};

use anyhow::{Context, Result};
use hitchless_d3d12::windows::Win32::Foundation::{HANDLE, RECT};
use hitchless_d3d12::windows::Win32::Graphics::Direct3D::D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::*;
use hitchless_d3d12::windows::Win32::Graphics::Dxgi::Common::*;
use hitchless_d3d12::windows::core::Interface;
use hitchless_d3d12::{D3d12, Description};

use super::{
    ATLAS_SIZE, CELL, Canvas, ROW_BYTES, SIZE, TARGET_BYTES, VERTICES, VERTICES_OFFSET, Vertex,
    buffer_contents, cell,
};

const OCCLUSION: D3D12_QUERY_TYPE = D3D12_QUERY_TYPE_OCCLUSION;
const DRAWN_TO: D3D12_RESOURCE_STATES = D3D12_RESOURCE_STATE_RENDER_TARGET;

pub struct D3d12Canvas {
    queue: ID3D12CommandQueue,
    allocator: ID3D12CommandAllocator,
    list: ID3D12GraphicsCommandList,
    fence: ID3D12Fence,
    submissions: u64,
    root_signature: ID3D12RootSignature,
    buffer: ID3D12Resource,
    queries: ID3D12QueryHeap,
    samples: ID3D12Resource,
    target_heap: ID3D12DescriptorHeap,
    /// The atlas and the sampler, as root parameters 1 and 2 of a reflected root signature.
    tables: [ID3D12DescriptorHeap; 2],
    target: ID3D12Resource,
    pixels: ID3D12Resource,
    atlas: ID3D12Resource,
}

impl D3d12Canvas {
    pub fn new(backend: &D3d12, material: &Description) -> Result<Self> {
        let (device, contents) = (backend.device(), buffer_contents());
        let (target, atlas) = (texture(device, SIZE)?, texture(device, ATLAS_SIZE)?);
        let upload = buffer(
            device,
            contents.len(),
            D3D12_HEAP_TYPE_UPLOAD,
            D3D12_RESOURCE_STATE_GENERIC_READ,
        )?;
        let visible = D3D12_DESCRIPTOR_HEAP_FLAG_SHADER_VISIBLE;
        let target_heap = heap(
            device,
            D3D12_DESCRIPTOR_HEAP_TYPE_RTV,
            D3D12_DESCRIPTOR_HEAP_FLAG_NONE,
        )?;
        let views = heap(device, D3D12_DESCRIPTOR_HEAP_TYPE_CBV_SRV_UAV, visible)?;
        let samplers = heap(device, D3D12_DESCRIPTOR_HEAP_TYPE_SAMPLER, visible)?;
        let sampler = D3D12_SAMPLER_DESC {
            Filter: D3D12_FILTER_MIN_MAG_MIP_LINEAR,
            AddressU: D3D12_TEXTURE_ADDRESS_MODE_WRAP,
            AddressV: D3D12_TEXTURE_ADDRESS_MODE_WRAP,
            AddressW: D3D12_TEXTURE_ADDRESS_MODE_WRAP,
            ComparisonFunc: D3D12_COMPARISON_FUNC_NEVER,
            ..Default::default()
        };
        let query = D3D12_QUERY_HEAP_DESC {
            Type: D3D12_QUERY_HEAP_TYPE_OCCLUSION,
            Count: 1,
            NodeMask: 0,
        };
        let (direct, mut queries) = (D3D12_COMMAND_LIST_TYPE_DIRECT, None);
        // SAFETY: the copy fits the buffer, and each view goes to a heap of its own type.
        unsafe {
            map(&upload)?.copy_from_nonoverlapping(contents.as_ptr(), contents.len());
            device.CreateShaderResourceView(
                &atlas,
                None,
                views.GetCPUDescriptorHandleForHeapStart(),
            );
            device.CreateSampler(&sampler, samplers.GetCPUDescriptorHandleForHeapStart());
            device.CreateQueryHeap(&query, &mut queries)?;
            let allocator = device.CreateCommandAllocator(direct)?;
            let canvas = Self {
                queue: device.CreateCommandQueue(&D3D12_COMMAND_QUEUE_DESC::default())?,
                list: device.CreateCommandList(0, direct, &allocator, None)?,
                allocator,
                fence: device.CreateFence(0, D3D12_FENCE_FLAG_NONE)?,
                submissions: 0,
                root_signature: backend.root_signature(material)?,
                buffer: upload,
                queries: queries.context("the device made no query heap")?,
                samples: buffer(
                    device,
                    size_of::<u64>(),
                    D3D12_HEAP_TYPE_READBACK,
                    D3D12_RESOURCE_STATE_COPY_DEST,
                )?,
                target_heap,
                tables: [views, samplers],
                target,
                pixels: buffer(
                    device,
                    TARGET_BYTES,
                    D3D12_HEAP_TYPE_READBACK,
                    D3D12_RESOURCE_STATE_COPY_DEST,
                )?,
                atlas,
            };
            canvas.clear(device);
            Ok(canvas)
        }
    }

    /// Not every implementation zeroes a new texture. The view is left on the target.
    fn clear(&self, device: &ID3D12Device) {
        for texture in [&self.atlas, &self.target] {
            // SAFETY: the list is open, and reads the view during the call.
            unsafe {
                let view = self.target_heap.GetCPUDescriptorHandleForHeapStart();
                device.CreateRenderTargetView(texture, None, view);
                self.list.ClearRenderTargetView(view, &[0.5; 4], None);
            }
        }
        self.transition(
            &self.atlas,
            DRAWN_TO,
            D3D12_RESOURCE_STATE_ALL_SHADER_RESOURCE,
        );
    }

    /// Runs the list, waits for it, and opens it again.
    fn submit(&mut self) -> Result<()> {
        self.submissions += 1;
        // SAFETY: the GPU has finished before the allocator is reset.
        unsafe {
            self.list.Close()?;
            self.queue.ExecuteCommandLists(&[Some(self.list.cast()?)]);
            self.queue.Signal(&self.fence, self.submissions)?;
            // Without an event, this blocks.
            (self.fence).SetEventOnCompletion(self.submissions, HANDLE::default())?;
            self.allocator.Reset()?;
            Ok(self.list.Reset(&self.allocator, None)?)
        }
    }

    fn transition(
        &self,
        texture: &ID3D12Resource,
        before: D3D12_RESOURCE_STATES,
        after: D3D12_RESOURCE_STATES,
    ) {
        let transition = ManuallyDrop::new(D3D12_RESOURCE_TRANSITION_BARRIER {
            pResource: lent(texture),
            Subresource: 0,
            StateBefore: before,
            StateAfter: after,
        });
        let barrier = D3D12_RESOURCE_BARRIER {
            Anonymous: D3D12_RESOURCE_BARRIER_0 {
                Transition: transition,
            },
            ..Default::default()
        };
        // SAFETY: the list is open, and the canvas keeps the texture alive.
        unsafe { self.list.ResourceBarrier(&[barrier]) };
    }

    fn bind_resources(&self) {
        let list = &self.list;
        let scissor = RECT {
            right: SIZE as i32,
            bottom: SIZE as i32,
            ..Default::default()
        };
        // SAFETY: the list is open, and the canvas keeps all that is bound alive.
        unsafe {
            let target = self.target_heap.GetCPUDescriptorHandleForHeapStart();
            let address = self.buffer.GetGPUVirtualAddress();
            let vertices = D3D12_VERTEX_BUFFER_VIEW {
                BufferLocation: address + VERTICES_OFFSET as u64,
                SizeInBytes: size_of_val(&VERTICES) as u32,
                StrideInBytes: size_of::<Vertex>() as u32,
            };
            list.OMSetRenderTargets(1, Some(&target), false, None);
            list.RSSetScissorRects(&[scissor]);
            list.IASetPrimitiveTopology(D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST);
            list.IASetVertexBuffers(0, Some(&[vertices]));
            list.SetDescriptorHeaps(&self.tables.clone().map(Some));
            list.SetGraphicsRootSignature(&self.root_signature);
            list.SetGraphicsRootConstantBufferView(0, address);
            for (parameter, table) in (1..).zip(&self.tables) {
                list.SetGraphicsRootDescriptorTable(
                    parameter,
                    table.GetGPUDescriptorHandleForHeapStart(),
                );
            }
        }
    }
}

/// The canvas lasts until its process ends, as vkd3d-proton on lavapipe can crash when a queue is
/// released soon after a draw.
impl Canvas<ID3D12PipelineState> for ManuallyDrop<D3d12Canvas> {
    fn draw(&mut self, pipelines: &[&ID3D12PipelineState]) -> Result<bool> {
        self.bind_resources();
        let list = &self.list;
        // SAFETY: the pipelines are the material's, so what is bound fits them. The GPU has
        // finished before the list is opened again and the count is read.
        unsafe {
            list.BeginQuery(&self.queries, OCCLUSION, 0);
            for (draw, &pipeline) in pipelines.iter().enumerate() {
                let (x, y) = cell(draw);
                list.RSSetViewports(&[D3D12_VIEWPORT {
                    TopLeftX: x,
                    TopLeftY: y,
                    Width: CELL as f32,
                    Height: CELL as f32,
                    MinDepth: 0.0,
                    MaxDepth: 1.0,
                }]);
                list.SetPipelineState(pipeline);
                list.DrawInstanced(VERTICES.len() as u32, 1, 0, 0);
            }
            list.EndQuery(&self.queries, OCCLUSION, 0);
            list.ResolveQueryData(&self.queries, OCCLUSION, 0, 1, &self.samples, 0);
            self.submit()?;
            let samples = map(&self.samples)?.cast::<u64>().read();
            self.samples.Unmap(0, None);
            Ok(samples > 0)
        }
    }

    fn pixels(&mut self) -> Result<Vec<u8>> {
        let footprint = D3D12_PLACED_SUBRESOURCE_FOOTPRINT {
            Offset: 0,
            Footprint: D3D12_SUBRESOURCE_FOOTPRINT {
                Format: DXGI_FORMAT_R8G8B8A8_UNORM,
                Width: SIZE,
                Height: SIZE,
                Depth: 1,
                RowPitch: ROW_BYTES,
            },
        };
        let to = D3D12_TEXTURE_COPY_LOCATION {
            pResource: lent(&self.pixels),
            Type: D3D12_TEXTURE_COPY_TYPE_PLACED_FOOTPRINT,
            Anonymous: D3D12_TEXTURE_COPY_LOCATION_0 {
                PlacedFootprint: footprint,
            },
        };
        let from = D3D12_TEXTURE_COPY_LOCATION {
            pResource: lent(&self.target),
            ..Default::default()
        };
        let copied = D3D12_RESOURCE_STATE_COPY_SOURCE;
        self.transition(&self.target, DRAWN_TO, copied);
        // SAFETY: the buffer has room for the target, and is read once the copy has ended.
        unsafe {
            self.list.CopyTextureRegion(&to, 0, 0, 0, &from, None);
            self.transition(&self.target, copied, DRAWN_TO);
            self.submit()?;
            let pixels = slice::from_raw_parts(map(&self.pixels)?, TARGET_BYTES).to_vec();
            self.pixels.Unmap(0, None);
            Ok(pixels)
        }
    }
}

/// For a struct that points to a resource and holds no reference.
fn lent(resource: &ID3D12Resource) -> ManuallyDrop<Option<ID3D12Resource>> {
    // SAFETY: the copy is never dropped, so the count stays right.
    ManuallyDrop::new(Some(unsafe { ptr::read(resource) }))
}

fn heap(
    device: &ID3D12Device,
    kind: D3D12_DESCRIPTOR_HEAP_TYPE,
    flags: D3D12_DESCRIPTOR_HEAP_FLAGS,
) -> Result<ID3D12DescriptorHeap> {
    let desc = D3D12_DESCRIPTOR_HEAP_DESC {
        Type: kind,
        NumDescriptors: 1,
        Flags: flags,
        NodeMask: 0,
    };
    // SAFETY: the desc is live for the call.
    Ok(unsafe { device.CreateDescriptorHeap(&desc) }?)
}

/// A black texture.
fn texture(device: &ID3D12Device, size: u32) -> Result<ID3D12Resource> {
    let desc = D3D12_RESOURCE_DESC {
        Dimension: D3D12_RESOURCE_DIMENSION_TEXTURE2D,
        Width: size.into(),
        Height: size,
        Format: DXGI_FORMAT_R8G8B8A8_UNORM,
        Flags: D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET,
        ..Default::default()
    };
    resource(device, desc, D3D12_HEAP_TYPE_DEFAULT, DRAWN_TO)
}

fn buffer(
    device: &ID3D12Device,
    size: usize,
    heap: D3D12_HEAP_TYPE,
    state: D3D12_RESOURCE_STATES,
) -> Result<ID3D12Resource> {
    let desc = D3D12_RESOURCE_DESC {
        Dimension: D3D12_RESOURCE_DIMENSION_BUFFER,
        Width: size as u64,
        Height: 1,
        Layout: D3D12_TEXTURE_LAYOUT_ROW_MAJOR,
        ..Default::default()
    };
    resource(device, desc, heap, state)
}

fn resource(
    device: &ID3D12Device,
    mut desc: D3D12_RESOURCE_DESC,
    heap: D3D12_HEAP_TYPE,
    state: D3D12_RESOURCE_STATES,
) -> Result<ID3D12Resource> {
    (desc.DepthOrArraySize, desc.MipLevels, desc.SampleDesc.Count) = (1, 1, 1);
    let heap = D3D12_HEAP_PROPERTIES {
        Type: heap,
        ..Default::default()
    };
    let (flags, mut resource) = (D3D12_HEAP_FLAG_NONE, None);
    // SAFETY: the arguments are live for the call.
    unsafe { device.CreateCommittedResource(&heap, flags, &desc, state, None, &mut resource) }?;
    resource.context("the device made no resource")
}

fn map(buffer: &ID3D12Resource) -> Result<*mut u8> {
    let mut start = ptr::null_mut();
    // SAFETY: the call writes one pointer. A buffer may be released while it is mapped.
    unsafe { buffer.Map(0, None, Some(&mut start)) }?;
    Ok(start.cast())
}
