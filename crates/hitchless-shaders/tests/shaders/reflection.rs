//! Valid SPIR-V of the less usual kinds.

use std::process::Command;

use ash::vk::{DescriptorType as Type, StructureType};

use crate::project::*;

fn compute(declarations: &str, body: &str, rest: &str) -> Project {
    let text = format!(
        "#version 450\n#extension GL_EXT_nonuniform_qualifier : require
         #extension GL_EXT_samplerless_texture_functions : require
         #extension GL_EXT_shader_explicit_arithmetic_types : require
         {declarations}\nlayout(binding = 9) buffer Result {{ vec4 result; }};
         void main() {{ {body}; }}"
    );
    let manifest = format!("[pipelines.a]\ncompute = 'a.comp'\n{rest}");
    Project::new(&[(MANIFEST, &manifest), ("a.comp", &text)])
}

#[test]
fn an_array_has_the_size_that_its_constants_work_out_to() {
    let constants = "layout(local_size_x = 3, local_size_x_id = 9) in;
        layout(constant_id = 0) const int N = 4; layout(constant_id = 1) const bool WIDE = false;
        layout(constant_id = 2) const int64_t BIG = 5l;";
    for (size, by_default, when_set) in [
        ("N > 0 ? N : 1", 4, 1),
        ("WIDE && N != 0 || BIG > 9l ? 7 : 2", 2, 7),
        ("(-N / 2 & 7) + (N >> 31 ^ ~0) * -1 + 1", 8, 4),
        ("int(BIG >> 1) | 16", 18, 16),
        ("ivec2(N, 3).yx.x + ivec2(N * N, 1).x", 19, 39),
        ("gl_WorkGroupSize.x * 2u", 6, 16),
    ] {
        let declarations =
            format!("{constants} layout(binding = 0) uniform sampler2D layers[{size}];");
        let rest = "[pipelines.set]\nbase = 'a'\nconstants = { N = -6, WIDE = true, BIG = 0x200000001, 9 = 8 }";
        let build = compute(
            &declarations,
            "result = texelFetch(layers[0], ivec2(0), 0)",
            rest,
        )
        .build::<Vulkan>();
        let count = |name| state(&build, name).layout.sets()[0].bindings[0].count;
        assert_eq!([count("a"), count("set")], [by_default, when_set], "{size}");
    }
}

#[test]
fn a_heap_of_several_kinds_is_a_mutable_descriptor() {
    let heap = "layout(binding = 0) uniform texture2D textures[];
        layout(binding = 0, rgba8) uniform writeonly image2D images[];
        layout(binding = 0) buffer Buffers { uint at; } buffers[];";
    let body = "uint i = buffers[uint(result.x)].at; imageStore(images[i], ivec2(0), texelFetch(textures[i], ivec2(0), 0))";
    let build = compute(heap, body, "array_size = 8").build::<Vulkan>();
    let set = &state(&build, "a").layout.sets()[0];
    assert_eq!(
        (set.bindings[0].descriptor_type, set.bindings[0].count),
        (Type::MUTABLE_EXT, 8)
    );
    assert_eq!(set.bindings[1].descriptor_type, Type::STORAGE_BUFFER);
    assert!(
        set.extensions
            .contains(StructureType::MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT)
    );
}

#[test]
fn the_members_of_a_block_can_have_the_locations() {
    let assembly = r#"OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint Vertex %main "main" %input
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Location 5
        OpMemberDecorate %Block 1 Location 1
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %float = OpTypeFloat 32
        %vec2 = OpTypeVector %float 2
        %mat2 = OpTypeMatrix %vec2 2
        %Block = OpTypeStruct %float %mat2
        %pointer = OpTypePointer Input %Block
        %input = OpVariable %pointer Input
        %main = OpFunction %void None %function
        %start = OpLabel
        %all = OpLoad %Block %input
        OpReturn
        OpFunctionEnd"#;
    let project = Project::new(&[
        (MANIFEST, "[pipelines.a]\nvertex = 'a.spv'"),
        ("a.txt", assembly),
    ]);
    let mut assemble = Command::new("spirv-as");
    assemble.args(["--target-env", "vulkan1.0", "a.txt", "-o", "a.spv"]);
    assert!(
        assemble
            .current_dir(project.path(""))
            .status()
            .unwrap()
            .success()
    );
    let build = project.build::<Vulkan>();
    let attributes = state(&build, "a").vertex_input.attributes.iter();
    assert_eq!(
        Vec::from_iter(attributes.map(|it| (it.location, it.offset))),
        [(1, 0), (2, 8), (5, 16)]
    );
}

#[test]
fn a_block_is_known_to_bindings_by_either_name() {
    for key in ["Camera", "camera"] {
        let declaration = "layout(binding = 0) uniform Camera { vec4 at; } camera;";
        let project = compute(
            declaration,
            "result = camera.at",
            &format!("bindings.{key}.dynamic_offset = true"),
        );
        let build = project.build::<Vulkan>();
        assert_eq!(
            state(&build, "a").layout.sets()[0].bindings[0].descriptor_type,
            Type::UNIFORM_BUFFER_DYNAMIC
        );
    }
}
