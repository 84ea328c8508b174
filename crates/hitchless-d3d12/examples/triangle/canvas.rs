//! Plain Direct3D 12: draws triangles to small targets and reads the pixels back.

use std::mem::ManuallyDrop;
use std::ptr;

use hitchless_d3d12::windows::Win32::Foundation::{E_POINTER, HANDLE, RECT};
use hitchless_d3d12::windows::Win32::Graphics::Direct3D::D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::*;
use hitchless_d3d12::windows::Win32::Graphics::Dxgi::Common::*;
use hitchless_d3d12::windows::core::{Interface, Result};

/// The width and height. A row is then 256 bytes, as a copy to a buffer needs.
pub const SIZE: usize = 64;
const TARGET_BYTES: usize = SIZE * SIZE * 4;
const ONE_SAMPLE: DXGI_SAMPLE_DESC = DXGI_SAMPLE_DESC {
    Count: 1,
    Quality: 0,
};

/// `R8G8B8A8_UNORM` targets, and a `D32_FLOAT_S8X24_UINT` one.
pub struct Canvas {
    device: ID3D12Device,
    queue: ID3D12CommandQueue,
    targets: Vec<Target>,
    depth: Target,
}

struct Target {
    texture: ID3D12Resource,
    view: D3D12_CPU_DESCRIPTOR_HANDLE,
    _heap: ID3D12DescriptorHeap,
}

impl Canvas {
    pub fn new(device: &ID3D12Device, targets: usize) -> Result<Self> {
        Ok(Self {
            device: device.clone(),
            // SAFETY: the default desc is that of a direct queue.
            queue: unsafe { device.CreateCommandQueue(&D3D12_COMMAND_QUEUE_DESC::default()) }?,
            targets: (0..targets)
                .map(|_| Target::new(device, false))
                .collect::<Result<_>>()?,
            depth: Target::new(device, true)?,
        })
    }

    /// Clears, draws and waits. Returns the pixels of one target after another.
    pub fn draw<const N: usize>(
        &self,
        pipeline: &ID3D12PipelineState,
        root_signature: &ID3D12RootSignature,
        root_constants: &[f32],
        vertices: &[[f32; N]],
    ) -> Result<Vec<[u8; 4]>> {
        let (device, size) = (&self.device, size_of_val(vertices));
        let mut pixels = vec![[0; 4]; self.targets.len() * SIZE * SIZE];
        let upload = buffer(device, D3D12_HEAP_TYPE_UPLOAD, size)?;
        let readback = buffer(device, D3D12_HEAP_TYPE_READBACK, size_of_val(&*pixels))?;
        // SAFETY: each copy stays inside its buffers, and every object outlives the wait.
        unsafe {
            map(&upload)?.copy_from_nonoverlapping(vertices.as_ptr().cast(), size);
            let direct = D3D12_COMMAND_LIST_TYPE_DIRECT;
            let allocator: ID3D12CommandAllocator = device.CreateCommandAllocator(direct)?;
            let list: ID3D12GraphicsCommandList =
                device.CreateCommandList(0, direct, &allocator, pipeline)?;
            self.begin(&list);
            list.SetGraphicsRootSignature(root_signature);
            for (index, constant) in root_constants.iter().enumerate() {
                list.SetGraphicsRoot32BitConstant(0, constant.to_bits(), index as u32);
            }
            let view = D3D12_VERTEX_BUFFER_VIEW {
                BufferLocation: upload.GetGPUVirtualAddress(),
                SizeInBytes: size as u32,
                StrideInBytes: 4 * N as u32,
            };
            list.IASetVertexBuffers(0, Some(&[view]));
            list.DrawInstanced(vertices.len() as u32, 1, 0, 0);
            for (index, target) in self.targets.iter().enumerate() {
                target.copy_to(&list, &readback, index * TARGET_BYTES);
            }
            list.Close()?;
            self.queue.ExecuteCommandLists(&[Some(list.cast()?)]);
            let fence: ID3D12Fence = device.CreateFence(0, D3D12_FENCE_FLAG_NONE)?;
            self.queue.Signal(&fence, 1)?;
            // Without an event, this blocks.
            fence.SetEventOnCompletion(1, HANDLE::default())?;
            map(&readback)?
                .copy_to_nonoverlapping(pixels.as_mut_ptr().cast(), size_of_val(&*pixels));
        }
        Ok(pixels)
    }

    fn begin(&self, list: &ID3D12GraphicsCommandList) {
        let views: Vec<_> = self.targets.iter().map(|target| target.view).collect();
        let viewport = D3D12_VIEWPORT {
            Width: SIZE as f32,
            Height: SIZE as f32,
            MaxDepth: 1.0,
            ..Default::default()
        };
        let scissor = RECT {
            right: SIZE as i32,
            bottom: SIZE as i32,
            ..Default::default()
        };
        let both = D3D12_CLEAR_FLAG_DEPTH | D3D12_CLEAR_FLAG_STENCIL;
        // SAFETY: the list is open, and the views are of live targets.
        unsafe {
            for &view in &views {
                list.ClearRenderTargetView(view, &[0.2, 0.4, 0.6, 0.5], None);
            }
            list.ClearDepthStencilView(self.depth.view, both, 0.6, 1, None);
            list.OMSetRenderTargets(
                views.len() as u32,
                Some(views.as_ptr()),
                false,
                Some(&self.depth.view),
            );
            list.OMSetStencilRef(1);
            list.OMSetBlendFactor(Some(&[0.3, 0.5, 0.7, 0.9]));
            list.RSSetViewports(&[viewport]);
            list.RSSetScissorRects(&[scissor]);
            list.IASetPrimitiveTopology(D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST);
        }
    }
}

impl Target {
    fn new(device: &ID3D12Device, is_depth: bool) -> Result<Self> {
        let (format, flags, state, heap_type) = if is_depth {
            (
                DXGI_FORMAT_D32_FLOAT_S8X24_UINT,
                D3D12_RESOURCE_FLAG_ALLOW_DEPTH_STENCIL,
                D3D12_RESOURCE_STATE_DEPTH_WRITE,
                D3D12_DESCRIPTOR_HEAP_TYPE_DSV,
            )
        } else {
            (
                DXGI_FORMAT_R8G8B8A8_UNORM,
                D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET,
                D3D12_RESOURCE_STATE_RENDER_TARGET,
                D3D12_DESCRIPTOR_HEAP_TYPE_RTV,
            )
        };
        let desc = D3D12_RESOURCE_DESC {
            Dimension: D3D12_RESOURCE_DIMENSION_TEXTURE2D,
            Width: SIZE as u64,
            Height: SIZE as u32,
            DepthOrArraySize: 1,
            MipLevels: 1,
            Format: format,
            SampleDesc: ONE_SAMPLE,
            Flags: flags,
            ..Default::default()
        };
        let texture = resource(device, D3D12_HEAP_TYPE_DEFAULT, &desc, state)?;
        let heap = D3D12_DESCRIPTOR_HEAP_DESC {
            Type: heap_type,
            NumDescriptors: 1,
            ..Default::default()
        };
        // SAFETY: the view is written to the one descriptor of a heap of its type.
        unsafe {
            let heap: ID3D12DescriptorHeap = device.CreateDescriptorHeap(&heap)?;
            let view = heap.GetCPUDescriptorHandleForHeapStart();
            if is_depth {
                device.CreateDepthStencilView(&texture, None, view);
            } else {
                device.CreateRenderTargetView(&texture, None, view);
            }
            Ok(Self {
                texture,
                view,
                _heap: heap,
            })
        }
    }

    fn copy_to(&self, list: &ID3D12GraphicsCommandList, buffer: &ID3D12Resource, offset: usize) {
        // SAFETY: the copy counts no reference and releases none, and is used within this call.
        let lend =
            |resource: &ID3D12Resource| unsafe { ManuallyDrop::new(Some(ptr::read(resource))) };
        let transition = |before, after| D3D12_RESOURCE_BARRIER {
            Anonymous: D3D12_RESOURCE_BARRIER_0 {
                Transition: ManuallyDrop::new(D3D12_RESOURCE_TRANSITION_BARRIER {
                    pResource: lend(&self.texture),
                    Subresource: 0,
                    StateBefore: before,
                    StateAfter: after,
                }),
            },
            ..Default::default()
        };
        let footprint = D3D12_PLACED_SUBRESOURCE_FOOTPRINT {
            Offset: offset as u64,
            Footprint: D3D12_SUBRESOURCE_FOOTPRINT {
                Format: DXGI_FORMAT_R8G8B8A8_UNORM,
                Width: SIZE as u32,
                Height: SIZE as u32,
                Depth: 1,
                RowPitch: 4 * SIZE as u32,
            },
        };
        let to = D3D12_TEXTURE_COPY_LOCATION {
            pResource: lend(buffer),
            Type: D3D12_TEXTURE_COPY_TYPE_PLACED_FOOTPRINT,
            Anonymous: D3D12_TEXTURE_COPY_LOCATION_0 {
                PlacedFootprint: footprint,
            },
        };
        let from = D3D12_TEXTURE_COPY_LOCATION {
            pResource: lend(&self.texture),
            ..Default::default()
        };
        let (drawing, copying) = (
            D3D12_RESOURCE_STATE_RENDER_TARGET,
            D3D12_RESOURCE_STATE_COPY_SOURCE,
        );
        // SAFETY: the list is open, and the buffer has room for the texture at `offset`.
        unsafe {
            list.ResourceBarrier(&[transition(drawing, copying)]);
            list.CopyTextureRegion(&to, 0, 0, 0, &from, None);
            list.ResourceBarrier(&[transition(copying, drawing)]);
        }
    }
}

fn buffer(device: &ID3D12Device, heap: D3D12_HEAP_TYPE, size: usize) -> Result<ID3D12Resource> {
    let desc = D3D12_RESOURCE_DESC {
        Dimension: D3D12_RESOURCE_DIMENSION_BUFFER,
        Width: size as u64,
        Height: 1,
        DepthOrArraySize: 1,
        MipLevels: 1,
        SampleDesc: ONE_SAMPLE,
        Layout: D3D12_TEXTURE_LAYOUT_ROW_MAJOR,
        ..Default::default()
    };
    let state = match heap {
        D3D12_HEAP_TYPE_UPLOAD => D3D12_RESOURCE_STATE_GENERIC_READ,
        _ => D3D12_RESOURCE_STATE_COPY_DEST,
    };
    resource(device, heap, &desc, state)
}

fn map(buffer: &ID3D12Resource) -> Result<*mut u8> {
    let mut start = ptr::null_mut();
    // SAFETY: the call writes one pointer. A buffer may be released while it is mapped.
    unsafe { buffer.Map(0, None, Some(&mut start)) }?;
    Ok(start.cast())
}

fn resource(
    device: &ID3D12Device,
    heap: D3D12_HEAP_TYPE,
    desc: &D3D12_RESOURCE_DESC,
    state: D3D12_RESOURCE_STATES,
) -> Result<ID3D12Resource> {
    let heap = D3D12_HEAP_PROPERTIES {
        Type: heap,
        ..Default::default()
    };
    let mut resource = None;
    // SAFETY: the arguments are live for the call.
    unsafe {
        device.CreateCommittedResource(
            &heap,
            D3D12_HEAP_FLAG_NONE,
            desc,
            state,
            None,
            &mut resource,
        )
    }?;
    resource.ok_or_else(|| E_POINTER.into())
}
