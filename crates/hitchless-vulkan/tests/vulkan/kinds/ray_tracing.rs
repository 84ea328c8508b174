//! Ray-tracing pipelines, whole and from a library.

use ash::khr::{acceleration_structure, push_descriptor, ray_tracing_pipeline};
use ash::vk::{
    self, AccelerationStructureTypeKHR as Level, DescriptorType, ShaderStageFlags as Stages,
};
use hitchless::backend::State;
use hitchless_vulkan::*;

use super::{Application, LAVAPIPE, RADV, assert_recorded_and_warmed};
use crate::canvas::{Canvas, SIZE};
use crate::fixtures::*;

const SHADERS: [(Stages, &[u8]); 3] = [
    (
        Stages::RAYGEN_KHR,
        include_bytes!("../shaders/trace.rgen.spv"),
    ),
    (
        Stages::MISS_KHR,
        include_bytes!("../shaders/trace.rmiss.spv"),
    ),
    (
        Stages::CLOSEST_HIT_KHR,
        include_bytes!("../shaders/trace.rchit.spv"),
    ),
];
const TYPES: [DescriptorType; 2] = [
    DescriptorType::ACCELERATION_STRUCTURE_KHR,
    DescriptorType::STORAGE_BUFFER,
];
const PUSHED: vk::DescriptorSetLayoutCreateFlags =
    vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR;
const INTERFACE: LibraryInterface = LibraryInterface {
    max_payload_size: 16,
    max_hit_attribute_size: 8,
};

/// The whole pipeline, and the same with its hit group in a library.
fn built() -> [Description; 2] {
    let mut set =
        SetLayout::new([0, 1].map(|it| Binding::new(it, TYPES[it as usize], Stages::RAYGEN_KHR)));
    set.flags = PUSHED;
    let start = PipelineState::ray_tracing(&Layout::new([set], []).unwrap());
    let [generate, miss, hit] = SHADERS.map(|(kind, spirv)| stage(kind, spirv));
    let library = start
        .clone()
        .hit_group([hit.clone()])
        .library(INTERFACE)
        .build()
        .unwrap();
    let general = start.general(generate).general(miss);
    [general.clone().hit_group([hit]), general.link(&library)].map(|it| it.build().unwrap())
}

fn program(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let bindings = [0, 1].map(|it| {
        let binding = vk::DescriptorSetLayoutBinding::default()
            .binding(it)
            .descriptor_count(1);
        binding
            .descriptor_type(TYPES[it as usize])
            .stage_flags(Stages::RAYGEN_KHR)
    });
    let sets = [app.set_layout(
        &vk::DescriptorSetLayoutCreateInfo::default()
            .flags(PUSHED)
            .bindings(&bindings),
    )];
    let layout = app.layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets));
    let stages = SHADERS.map(|(kind, spirv)| app.stage(kind, spirv));
    let unused = vk::SHADER_UNUSED_KHR;
    let none = vk::RayTracingShaderGroupCreateInfoKHR::default()
        .general_shader(unused)
        .closest_hit_shader(unused)
        .any_hit_shader(unused)
        .intersection_shader(unused);
    let hit = none.ty(vk::RayTracingShaderGroupTypeKHR::TRIANGLES_HIT_GROUP);
    let groups = [
        none.general_shader(0),
        none.general_shader(1),
        hit.closest_hit_shader(2),
        hit.closest_hit_shader(0),
    ];
    let start = vk::RayTracingPipelineCreateInfoKHR::default()
        .layout(layout)
        .max_pipeline_ray_recursion_depth(1);
    let whole = app.ray_tracing(start.stages(&stages).groups(&groups[..3]));

    let interface = vk::RayTracingPipelineInterfaceCreateInfoKHR::default()
        .max_pipeline_ray_payload_size(INTERFACE.max_payload_size)
        .max_pipeline_ray_hit_attribute_size(INTERFACE.max_hit_attribute_size);
    let start = start.library_interface(&interface);
    let library = start.flags(vk::PipelineCreateFlags::LIBRARY_KHR);
    let library = [app.ray_tracing(library.stages(&stages[2..]).groups(&groups[3..]))];
    let libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(&library);
    let linked = app.ray_tracing(
        start
            .stages(&stages[..2])
            .groups(&groups[..2])
            .library_info(&libraries),
    );
    if let Some(cache) = app.cache {
        assert_eq!(
            built().map(|it| cache.request(it).wait().unwrap().handle()),
            [whole, linked]
        );
    }
    let canvas = app
        .device
        .adapter()
        .can_draw()
        .then(|| Canvas::new(app.device).unwrap())?;
    // SAFETY: the pipelines have this layout, and those three groups.
    unsafe {
        let scene = triangle(app, &canvas);
        Some(
            [whole, linked]
                .map(|it| trace(app, &canvas, scene, it, layout))
                .concat(),
        )
    }
}

/// A buffer for any use in ray tracing that starts with `contents`, and its address.
unsafe fn buffer(app: &mut Application<'_>, size: u64, contents: &[u8]) -> (vk::Buffer, u64) {
    use vk::BufferUsageFlags as Usage;
    let usage = Usage::SHADER_DEVICE_ADDRESS
        | Usage::STORAGE_BUFFER
        | Usage::SHADER_BINDING_TABLE_KHR
        | Usage::ACCELERATION_STRUCTURE_STORAGE_KHR
        | Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
    let (raw, size) = (app.device.raw(), size.max(contents.len() as u64));
    let mut addressed =
        vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
    // SAFETY: lavapipe's only memory type is host-visible and coherent.
    unsafe {
        let buffer = raw
            .create_buffer(
                &vk::BufferCreateInfo::default().size(size).usage(usage),
                None,
            )
            .unwrap();
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(raw.get_buffer_memory_requirements(buffer).size);
        let memory = raw
            .allocate_memory(&info.push_next(&mut addressed), None)
            .unwrap();
        raw.bind_buffer_memory(buffer, memory, 0).unwrap();
        let mapped = raw
            .map_memory(memory, 0, size, vk::MemoryMapFlags::empty())
            .unwrap();
        mapped
            .cast::<u8>()
            .copy_from(contents.as_ptr(), contents.len());
        app.at_end(move || {
            raw.destroy_buffer(buffer, None);
            raw.free_memory(memory, None);
        });
        (
            buffer,
            raw.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer)),
        )
    }
}

/// An acceleration structure of one primitive, and its address.
unsafe fn build(
    app: &mut Application<'_>,
    canvas: &Canvas,
    level: Level,
    geometry: vk::AccelerationStructureGeometryKHR<'_>,
) -> (vk::AccelerationStructureKHR, u64) {
    let commands = acceleration_structure::Device::new(app.device.instance(), app.device.raw());
    let (geometries, mut sizes) = (
        [geometry],
        vk::AccelerationStructureBuildSizesInfoKHR::default(),
    );
    let mut info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
        .ty(level)
        .geometries(&geometries);
    // SAFETY: the buffers have the sizes that the driver asks for, and `run` waits for the build.
    unsafe {
        commands.get_acceleration_structure_build_sizes(
            vk::AccelerationStructureBuildTypeKHR::DEVICE,
            &info,
            &[1],
            &mut sizes,
        );
        let size = sizes.acceleration_structure_size;
        let storage = vk::AccelerationStructureCreateInfoKHR::default()
            .ty(level)
            .size(size)
            .buffer(buffer(app, size, &[]).0);
        let structure = commands
            .create_acceleration_structure(&storage, None)
            .unwrap();
        info.dst_acceleration_structure = structure;
        info.scratch_data.device_address = buffer(app, sizes.build_scratch_size + 256, &[])
            .1
            .next_multiple_of(256);
        let one = [vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(1)];
        canvas
            .run(|it| commands.cmd_build_acceleration_structures(it, &[info], &[&one]))
            .unwrap();
        let which = vk::AccelerationStructureDeviceAddressInfoKHR::default()
            .acceleration_structure(structure);
        let address = commands.get_acceleration_structure_device_address(&which);
        app.at_end(move || commands.destroy_acceleration_structure(structure, None));
        (structure, address)
    }
}

unsafe fn triangle(app: &mut Application<'_>, canvas: &Canvas) -> vk::AccelerationStructureKHR {
    let floats = |all: &[f32]| Vec::from_iter(all.iter().flat_map(|it| it.to_ne_bytes()));
    let corners = floats(&[-0.8, 0.8, 0.0, 0.8, 0.8, 0.0, 0.0, -0.8, 0.0]);
    // SAFETY: each geometry points to a buffer that holds it.
    unsafe {
        let mut triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
            .vertex_format(vk::Format::R32G32B32_SFLOAT)
            .vertex_stride(12)
            .max_vertex(2)
            .index_type(vk::IndexType::NONE_KHR);
        triangles.vertex_data.device_address = buffer(app, 0, &corners).1;
        let geometry = vk::AccelerationStructureGeometryKHR::default();
        let bottom = geometry.geometry(vk::AccelerationStructureGeometryDataKHR { triangles });
        let (_, bottom) = build(app, canvas, Level::BOTTOM_LEVEL, bottom);
        let identity = floats(&[1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
        let visible_to_all = (0xff_u64 << 24).to_ne_bytes();
        let instance = [&identity[..], &visible_to_all, &bottom.to_ne_bytes()].concat();
        let mut instances = vk::AccelerationStructureGeometryInstancesDataKHR::default();
        instances.data.device_address = buffer(app, 0, &instance).1;
        let top = geometry
            .geometry_type(vk::GeometryTypeKHR::INSTANCES)
            .geometry(vk::AccelerationStructureGeometryDataKHR { instances });
        build(app, canvas, Level::TOP_LEVEL, top).0
    }
}

unsafe fn trace(
    app: &mut Application<'_>,
    canvas: &Canvas,
    scene: vk::AccelerationStructureKHR,
    pipeline: vk::Pipeline,
    layout: vk::PipelineLayout,
) -> Vec<u8> {
    const HANDLE: usize = 32;
    let (instance, raw) = (app.device.instance(), app.device.raw());
    let rays = ray_tracing_pipeline::Device::new(instance, raw);
    let (scenes, output) = (
        [scene],
        [vk::DescriptorBufferInfo::default()
            .buffer(canvas.buffer)
            .range(vk::WHOLE_SIZE)],
    );
    let mut structure =
        vk::WriteDescriptorSetAccelerationStructureKHR::default().acceleration_structures(&scenes);
    let write = |binding: u32| {
        vk::WriteDescriptorSet::default()
            .dst_binding(binding)
            .descriptor_type(TYPES[binding as usize])
            .descriptor_count(1)
    };
    let writes = [
        write(0).push_next(&mut structure),
        write(1).buffer_info(&output),
    ];
    // SAFETY: each table has the handle of its group, and `run` waits for the rays.
    unsafe {
        let handles = rays
            .get_ray_tracing_shader_group_handles(pipeline, 0, 3, 3 * HANDLE)
            .unwrap();
        let tables = Vec::from_iter(handles.chunks(HANDLE).map(|handle| {
            vk::StridedDeviceAddressRegionKHR {
                device_address: buffer(app, 0, handle).1,
                stride: HANDLE as u64,
                size: HANDLE as u64,
            }
        }));
        let pixels = canvas.run(|commands| {
            let point = vk::PipelineBindPoint::RAY_TRACING_KHR;
            raw.cmd_bind_pipeline(commands, point, pipeline);
            push_descriptor::Device::new(instance, raw)
                .cmd_push_descriptor_set(commands, point, layout, 0, &writes);
            rays.cmd_trace_rays(
                commands,
                &tables[0],
                &tables[1],
                &tables[2],
                &Default::default(),
                SIZE,
                SIZE,
                1,
            );
        });
        pixels.unwrap()
    }
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_traced_triangle_is_the_same_when_warmed_on_newer_mesa() {
    assert_recorded_and_warmed(program, &[LAVAPIPE, RADV], 3);
}

#[test]
fn mistakes_in_a_ray_tracing_pipeline_are_named() {
    let [whole, linked] = built();
    let [generate, miss, hit] = SHADERS.map(|(kind, spirv)| stage(kind, spirv));
    let start = PipelineState::ray_tracing(&Layout::default());
    assert_fails(
        start.clone().general(miss.clone()).build(),
        "needs a ray generation shader",
    );
    let start = start.general(generate);
    assert_fails(
        start.clone().general(hit.clone()).build(),
        "group 1 does not fit",
    );
    assert_fails(
        start.clone().hit_group([miss]).build(),
        "group 1 does not fit",
    );
    assert_fails(
        start.clone().hit_group([hit.clone(), hit]).build(),
        "group 1 does not fit",
    );
    assert_fails(
        start.clone().link(&whole).build(),
        "library 0 is not a library",
    );
    assert_fails(
        start.general(stage(Stages::VERTEX, VERTEX)).build(),
        "cannot have a VERTEX shader",
    );
    assert_fails(
        whole.state().check_fallback(linked.state()),
        "shader binding table",
    );
    whole.state().check_replacement(linked.state()).unwrap();
}
