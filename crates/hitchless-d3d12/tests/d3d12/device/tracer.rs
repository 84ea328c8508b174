//! The state objects of `rays.hlsl` as an engine writes them, and two rays to trace with them.

use std::mem::ManuallyDrop;
use std::ptr;

use hitchless_d3d12::container::{
    DescriptorRange, RegisterKind, RootLayout, RootParameter, RootSlot, Visibility,
};
use windows::Win32::Foundation::HANDLE;
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::Common::*;
use windows::core::{Interface, PCWSTR, w};

pub const LIBRARY: &[u8] = include_bytes!("../shaders/rays.dxil");
/// What the rays give with each miss shader.
pub const BY_DAY: [u32; 2] = [SHADE + 25, 7];
pub const BY_NIGHT: [u32; 2] = [SHADE + 25, 9];
const SHADE: u32 = 1000;
const RECORD_BYTES: usize = 64;

/// The global root signature, and the hit group's local one.
pub fn root_signatures() -> [Vec<u8>; 2] {
    let range = |kind| DescriptorRange {
        kind,
        register: 0,
        space: 0,
        count: Some(1),
        offset: None,
        flags: 0,
    };
    // A table, as a ray-tracing shader that writes through a root descriptor crashes lavapipe 25.
    let global = [RegisterKind::ShaderResource, RegisterKind::UnorderedAccess].map(range);
    let global = RootSlot::Table(global.into());
    let local = RootSlot::Constants {
        register: 0,
        space: 1,
        count: 1,
    };
    let is_local = D3D12_ROOT_SIGNATURE_FLAG_LOCAL_ROOT_SIGNATURE.0 as u32;
    [(0, global), (is_local, local)].map(|(flags, slot)| {
        let visibility = Visibility::All;
        let parameters = vec![RootParameter { visibility, slot }];
        RootLayout {
            flags,
            parameters,
            ..Default::default()
        }
        .to_bytes()
    })
}

/// `CreateStateObject`, or with a parent, `AddToStateObject`.
pub type Create<'a> =
    &'a dyn Fn(&D3D12_STATE_OBJECT_DESC, Option<&ID3D12StateObject>) -> ID3D12StateObject;

pub fn on_device(
    device: &ID3D12Device,
) -> impl Fn(&D3D12_STATE_OBJECT_DESC, Option<&ID3D12StateObject>) -> ID3D12StateObject + use<> {
    let device: ID3D12Device7 = device.cast().unwrap();
    move |desc, parent| match parent {
        None => unsafe { device.CreateStateObject(desc) }.unwrap(),
        Some(parent) => unsafe { device.AddToStateObject(desc, parent) }.unwrap(),
    }
}

pub struct Tracer {
    device: ID3D12Device,
    /// Made from [`root_signatures`].
    roots: [ID3D12RootSignature; 2],
}

#[derive(Default)]
struct Contents<'a> {
    is_collection: bool,
    exports: &'a [PCWSTR],
    has_hit_group: bool,
    collection: Option<&'a ID3D12StateObject>,
    parent: Option<&'a ID3D12StateObject>,
}

fn subobject<T>(kind: D3D12_STATE_SUBOBJECT_TYPE, payload: &T) -> D3D12_STATE_SUBOBJECT {
    D3D12_STATE_SUBOBJECT {
        Type: kind,
        pDesc: ptr::from_ref(payload).cast(),
    }
}

impl Tracer {
    /// `register` gets each root signature with its bytes.
    pub fn new(device: &ID3D12Device, register: impl Fn(&ID3D12RootSignature, &[u8])) -> Self {
        let roots = root_signatures().map(|bytes| {
            let root = unsafe { device.CreateRootSignature(0, &bytes) }.unwrap();
            register(&root, &bytes);
            root
        });
        let device = device.clone();
        Self { device, roots }
    }

    /// Traces with one whole pipeline, then with a collection, a pipeline that is linked from it and
    /// an addition to that. It makes those four.
    pub fn play(&self, create: Create<'_>) -> [[u32; 2]; 3] {
        let whole = Contents {
            has_hit_group: true,
            ..Default::default()
        };
        let whole = self.make(create, &whole);
        let linked = self.linked(create, &self.collection(create));
        let grown = self.addition(create, &linked);
        [
            (whole, w!("sky")),
            (linked, w!("sky")),
            (grown, w!("night")),
        ]
        .map(|(object, miss)| self.trace(&object, miss))
    }

    pub fn collection(&self, create: Create<'_>) -> ID3D12StateObject {
        let contents = Contents {
            is_collection: true,
            exports: &[w!("surface")],
            has_hit_group: true,
            ..Default::default()
        };
        self.make(create, &contents)
    }

    pub fn linked(&self, create: Create<'_>, collection: &ID3D12StateObject) -> ID3D12StateObject {
        let contents = Contents {
            exports: &[w!("trace"), w!("sky")],
            collection: Some(collection),
            ..Default::default()
        };
        self.make(create, &contents)
    }

    pub fn addition(&self, create: Create<'_>, parent: &ID3D12StateObject) -> ID3D12StateObject {
        let contents = Contents {
            exports: &[w!("night")],
            parent: Some(parent),
            ..Default::default()
        };
        self.make(create, &contents)
    }

    fn make(&self, create: Create<'_>, contents: &Contents<'_>) -> ID3D12StateObject {
        let export = |&name| D3D12_EXPORT_DESC {
            Name: name,
            ..Default::default()
        };
        let exports = Vec::from_iter(contents.exports.iter().map(export));
        let library = D3D12_DXIL_LIBRARY_DESC {
            DXILLibrary: D3D12_SHADER_BYTECODE {
                pShaderBytecode: LIBRARY.as_ptr().cast(),
                BytecodeLength: LIBRARY.len(),
            },
            NumExports: exports.len() as u32,
            pExports: exports.as_ptr(),
        };
        let group = D3D12_HIT_GROUP_DESC {
            HitGroupExport: w!("stone"),
            ClosestHitShaderImport: w!("surface"),
            ..Default::default()
        };
        let collection = D3D12_EXISTING_COLLECTION_DESC {
            pExistingCollection: ManuallyDrop::new(
                contents.collection.map(|it| unsafe { ptr::read(it) }),
            ),
            ..Default::default()
        };
        let (config, sizes, depth) = (
            D3D12_STATE_OBJECT_FLAG_ALLOW_STATE_OBJECT_ADDITIONS,
            [4, 8],
            1,
        );
        let mut association = D3D12_SUBOBJECT_TO_EXPORTS_ASSOCIATION::default();
        // With room for all, so that the association's pointer stays valid.
        let mut all = Vec::with_capacity(9);
        all.extend([
            subobject(D3D12_STATE_SUBOBJECT_TYPE_DXIL_LIBRARY, &library),
            subobject(D3D12_STATE_SUBOBJECT_TYPE_STATE_OBJECT_CONFIG, &config),
            subobject(
                D3D12_STATE_SUBOBJECT_TYPE_GLOBAL_ROOT_SIGNATURE,
                &self.roots[0],
            ),
            subobject(D3D12_STATE_SUBOBJECT_TYPE_RAYTRACING_SHADER_CONFIG, &sizes),
            subobject(
                D3D12_STATE_SUBOBJECT_TYPE_RAYTRACING_PIPELINE_CONFIG,
                &depth,
            ),
        ]);
        if contents.collection.is_some() {
            all.push(subobject(
                D3D12_STATE_SUBOBJECT_TYPE_EXISTING_COLLECTION,
                &collection,
            ));
        }
        if contents.has_hit_group {
            all.push(subobject(D3D12_STATE_SUBOBJECT_TYPE_HIT_GROUP, &group));
            all.push(subobject(
                D3D12_STATE_SUBOBJECT_TYPE_LOCAL_ROOT_SIGNATURE,
                &self.roots[1],
            ));
            association.pSubobjectToAssociate = all.as_ptr().wrapping_add(all.len() - 1);
            association.NumExports = 1;
            association.pExports = &group.HitGroupExport;
            let kind = D3D12_STATE_SUBOBJECT_TYPE_SUBOBJECT_TO_EXPORTS_ASSOCIATION;
            all.push(subobject(kind, &association));
        }
        let desc = D3D12_STATE_OBJECT_DESC {
            Type: if contents.is_collection {
                D3D12_STATE_OBJECT_TYPE_COLLECTION
            } else {
                D3D12_STATE_OBJECT_TYPE_RAYTRACING_PIPELINE
            },
            NumSubobjects: all.len() as u32,
            pSubobjects: all.as_ptr(),
        };
        create(&desc, contents.parent)
    }

    /// `object` has the hit group `stone`, and the miss shader `miss`.
    pub fn trace(&self, object: &ID3D12StateObject, miss: PCWSTR) -> [u32; 2] {
        let properties: ID3D12StateObjectProperties = object.cast().unwrap();
        let mut records = [[0_u8; RECORD_BYTES]; 3];
        for (record, name) in records.iter_mut().zip([w!("trace"), miss, w!("stone")]) {
            let identifier = unsafe { properties.GetShaderIdentifier(name) }.cast::<[u8; 32]>();
            record[..32].copy_from_slice(unsafe { identifier.as_ref() }.unwrap());
            record[32..36].copy_from_slice(&SHADE.to_le_bytes());
        }
        let table = |index: usize| D3D12_GPU_VIRTUAL_ADDRESS_RANGE_AND_STRIDE {
            StartAddress: self.upload(&records[index]),
            SizeInBytes: RECORD_BYTES as u64,
            StrideInBytes: RECORD_BYTES as u64,
        };
        let rays = D3D12_DISPATCH_RAYS_DESC {
            RayGenerationShaderRecord: D3D12_GPU_VIRTUAL_ADDRESS_RANGE {
                StartAddress: table(0).StartAddress,
                SizeInBytes: RECORD_BYTES as u64,
            },
            MissShaderTable: table(1),
            HitGroupTable: table(2),
            Width: 2,
            Height: 1,
            Depth: 1,
            ..Default::default()
        };
        let (scene, results) = (
            self.scene(),
            self.buffer(D3D12_HEAP_TYPE_DEFAULT, D3D12_RESOURCE_STATE_COMMON),
        );
        let readback = self.buffer(D3D12_HEAP_TYPE_READBACK, D3D12_RESOURCE_STATE_COPY_DEST);
        let views = self.views(scene, &results);
        self.run(|list| unsafe {
            list.SetDescriptorHeaps(&[Some(views.clone())]);
            list.SetComputeRootSignature(&self.roots[0]);
            list.SetComputeRootDescriptorTable(0, views.GetGPUDescriptorHandleForHeapStart());
            list.SetPipelineState1(object);
            list.DispatchRays(&rays);
        });
        self.run(|list| unsafe { list.CopyResource(&*readback, &*results) });
        unsafe { map(&readback).cast::<[u32; 2]>().read() }
    }

    fn views(&self, scene: u64, results: &ID3D12Resource) -> ID3D12DescriptorHeap {
        let heap = D3D12_DESCRIPTOR_HEAP_DESC {
            Type: D3D12_DESCRIPTOR_HEAP_TYPE_CBV_SRV_UAV,
            NumDescriptors: 2,
            Flags: D3D12_DESCRIPTOR_HEAP_FLAG_SHADER_VISIBLE,
            NodeMask: 0,
        };
        let mut of_scene = D3D12_SHADER_RESOURCE_VIEW_DESC {
            ViewDimension: D3D12_SRV_DIMENSION_RAYTRACING_ACCELERATION_STRUCTURE,
            Shader4ComponentMapping: D3D12_DEFAULT_SHADER_4_COMPONENT_MAPPING,
            ..Default::default()
        };
        of_scene.Anonymous.RaytracingAccelerationStructure.Location = scene;
        let mut of_results = D3D12_UNORDERED_ACCESS_VIEW_DESC {
            ViewDimension: D3D12_UAV_DIMENSION_BUFFER,
            ..Default::default()
        };
        of_results.Anonymous.Buffer.NumElements = 2;
        of_results.Anonymous.Buffer.StructureByteStride = 4;
        let device = &self.device;
        unsafe {
            let views: ID3D12DescriptorHeap = device.CreateDescriptorHeap(&heap).unwrap();
            let mut at = views.GetCPUDescriptorHandleForHeapStart();
            device.CreateShaderResourceView(None, Some(&of_scene), at);
            at.ptr += device.GetDescriptorHandleIncrementSize(heap.Type) as usize;
            device.CreateUnorderedAccessView(results, None, Some(&of_results), at);
            views
        }
    }

    /// One triangle.
    fn scene(&self) -> u64 {
        let mut geometry = D3D12_RAYTRACING_GEOMETRY_DESC {
            Flags: D3D12_RAYTRACING_GEOMETRY_FLAG_OPAQUE,
            ..Default::default()
        };
        geometry.Anonymous.Triangles = D3D12_RAYTRACING_GEOMETRY_TRIANGLES_DESC {
            VertexFormat: DXGI_FORMAT_R32G32B32_FLOAT,
            VertexCount: 3,
            VertexBuffer: D3D12_GPU_VIRTUAL_ADDRESS_AND_STRIDE {
                StartAddress: self.upload(&[0_f32, 0., 0., 1., 0., 0., 0., 1., 0.]),
                StrideInBytes: 12,
            },
            ..Default::default()
        };
        let mut inputs = D3D12_BUILD_RAYTRACING_ACCELERATION_STRUCTURE_INPUTS {
            Type: D3D12_RAYTRACING_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL,
            NumDescs: 1,
            ..Default::default()
        };
        inputs.Anonymous.pGeometryDescs = &geometry;
        let instance = D3D12_RAYTRACING_INSTANCE_DESC {
            Transform: [1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0.],
            // The instance mask.
            _bitfield1: 0xff << 24,
            _bitfield2: 0,
            AccelerationStructure: self.build(inputs),
        };
        inputs.Type = D3D12_RAYTRACING_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL;
        inputs.Anonymous.InstanceDescs = self.upload(&instance);
        self.build(inputs)
    }

    fn build(&self, inputs: D3D12_BUILD_RAYTRACING_ACCELERATION_STRUCTURE_INPUTS) -> u64 {
        let states = [
            D3D12_RESOURCE_STATE_RAYTRACING_ACCELERATION_STRUCTURE,
            D3D12_RESOURCE_STATE_COMMON,
        ];
        let [built, scratch] = states.map(|state| unsafe {
            self.buffer(D3D12_HEAP_TYPE_DEFAULT, state)
                .GetGPUVirtualAddress()
        });
        let desc = D3D12_BUILD_RAYTRACING_ACCELERATION_STRUCTURE_DESC {
            DestAccelerationStructureData: built,
            Inputs: inputs,
            SourceAccelerationStructureData: 0,
            ScratchAccelerationStructureData: scratch,
        };
        self.run(|list| unsafe { list.BuildRaytracingAccelerationStructure(&desc, None) });
        built
    }

    fn upload<T>(&self, value: &T) -> u64 {
        let buffer = self.buffer(D3D12_HEAP_TYPE_UPLOAD, D3D12_RESOURCE_STATE_GENERIC_READ);
        unsafe {
            map(&buffer).cast::<T>().copy_from_nonoverlapping(value, 1);
            buffer.GetGPUVirtualAddress()
        }
    }

    /// Large enough for anything here. It is never released, so its address stays valid.
    fn buffer(
        &self,
        heap: D3D12_HEAP_TYPE,
        state: D3D12_RESOURCE_STATES,
    ) -> ManuallyDrop<ID3D12Resource> {
        let mut desc = D3D12_RESOURCE_DESC {
            Dimension: D3D12_RESOURCE_DIMENSION_BUFFER,
            Width: 1 << 16,
            Height: 1,
            DepthOrArraySize: 1,
            MipLevels: 1,
            SampleDesc: DXGI_SAMPLE_DESC {
                Count: 1,
                Quality: 0,
            },
            Layout: D3D12_TEXTURE_LAYOUT_ROW_MAJOR,
            ..Default::default()
        };
        if heap == D3D12_HEAP_TYPE_DEFAULT {
            desc.Flags = D3D12_RESOURCE_FLAG_ALLOW_UNORDERED_ACCESS;
        }
        let heap = D3D12_HEAP_PROPERTIES {
            Type: heap,
            ..Default::default()
        };
        let (flags, mut made) = (D3D12_HEAP_FLAG_NONE, None);
        unsafe {
            self.device
                .CreateCommittedResource(&heap, flags, &desc, state, None, &mut made)
        }
        .unwrap();
        ManuallyDrop::new(made.unwrap())
    }

    /// Runs one list to its end. The queue stays, as vkd3d-proton on lavapipe can crash when one is
    /// released soon after its work.
    fn run(&self, record: impl FnOnce(&ID3D12GraphicsCommandList4)) {
        let (device, direct) = (&self.device, D3D12_COMMAND_LIST_TYPE_DIRECT);
        unsafe {
            let queue: ID3D12CommandQueue = device.CreateCommandQueue(&Default::default()).unwrap();
            let allocator: ID3D12CommandAllocator = device.CreateCommandAllocator(direct).unwrap();
            let list = device
                .CreateCommandList(0, direct, &allocator, None)
                .unwrap();
            let fence: ID3D12Fence = device.CreateFence(0, D3D12_FENCE_FLAG_NONE).unwrap();
            record(&list);
            list.Close().unwrap();
            queue.ExecuteCommandLists(&[Some(list.cast().unwrap())]);
            queue.Signal(&fence, 1).unwrap();
            fence.SetEventOnCompletion(1, HANDLE::default()).unwrap();
            std::mem::forget((queue, allocator, list, fence));
        }
    }
}

fn map(buffer: &ID3D12Resource) -> *mut u8 {
    let mut start = ptr::null_mut();
    unsafe { buffer.Map(0, None, Some(&mut start)) }.unwrap();
    start.cast()
}
