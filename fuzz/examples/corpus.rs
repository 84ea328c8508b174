//! Starts each target's corpus from real inputs: the shaders and manifests under the given folders,
//! descriptions made of those, and the files of a recorded cache.

use std::path::{Path, PathBuf};
use std::{env, fs};

use hitchless::{Cache, Part};
use hitchless_fuzz::{SEPARATOR, recipe_input};
use hitchless_simulated::{Simulated, material};

const MANIFEST: &str = r#"
[pipelines.blur]
compute = "blur.hlsl"
permutations.defines.RADIUS = [2, 4]
"#;

fn main() {
    let mut files = Vec::new();
    (env::args_os().skip(1)).for_each(|folder| collect(folder.as_ref(), &mut files));
    let with = |extensions: &[&str]| -> Vec<Vec<u8>> {
        let wanted = |path: &&PathBuf| {
            let extension = path.extension().unwrap_or_default().to_string_lossy();
            extensions.iter().any(|start| extension.starts_with(start))
                && !path.ends_with("Cargo.toml")
        };
        let contents = files.iter().filter(wanted).map(|p| fs::read(p).unwrap());
        contents.filter(|bytes| bytes.len() < 16_000).collect()
    };
    let (containers, modules) = (with(&["dxbc", "dxil", "root"]), with(&["spv"]));
    containers.iter().for_each(|c| add("d3d12_container", c));
    modules.iter().for_each(|module| add("spirv", module));
    with(&["toml"]).iter().for_each(|t| add("manifest", t));
    for source in with(&["hlsl", "wgsl"]) {
        let main = [b"#if FOG + 1 > 1\n#include \"a\"\n#endif\n", &source[..]].concat();
        let a = b"#ifndef A\n#define A\n#include <b>\n#endif\n";
        let b = b"#pragma once\n#include \"a\"\n";
        let log = b"hitchless_source:3:2: error: no\nhitchless_source(1,2): warning X1: no";
        add("includes", &[&main[..], a, b, log].join(SEPARATOR));
    }
    d3d12(&containers);
    state_objects();
    vulkan(modules);
    #[cfg(feature = "wgpu")]
    wgpu();
    streams();
    for column in 0..200u8 {
        add("sodb", &[0, column, 0, 0xff, 2, 0, 0, 0]);
    }
    add("manifest", MANIFEST.as_bytes());
    recorded();
}

fn collect(path: &Path, files: &mut Vec<PathBuf>) {
    match fs::read_dir(path) {
        Ok(folder) => folder.for_each(|entry| collect(&entry.unwrap().path(), files)),
        Err(_) => files.push(path.to_owned()),
    }
}

fn add(target: &str, input: &[u8]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus");
    fs::create_dir_all(folder.join(target)).unwrap();
    let name = Part::shader(input).key().to_string();
    fs::write(folder.join(target).join(name), input).unwrap();
}

fn d3d12(containers: &[Vec<u8>]) {
    use hitchless_d3d12::container::{Reflection, RootLayout};
    use hitchless_d3d12::{Format, InputElement, PipelineState, RootSignature, Stage, variants};

    let smallest = |stage| {
        let of_stage = |c: &&Vec<u8>| Reflection::of(c).is_ok_and(|r| r.stage == stage);
        let found = containers.iter().filter(of_stage).min_by_key(|c| c.len());
        Part::shader(found.expect("a shader of each stage").clone())
    };
    let roots = containers.iter().filter_map(|c| RootLayout::parse(c).ok());
    for root in roots.map(|layout| RootSignature::from(&layout)) {
        let graphics = PipelineState::graphics(&smallest(Stage::Vertex))
            .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
            .input(
                InputElement::new("COLOR", 1, Format::R32G32_UINT)
                    .slot(1)
                    .per_instance(2),
            );
        let drawing = [graphics, PipelineState::mesh(&smallest(Stage::Mesh))].map(|state| {
            (state.pixel(&smallest(Stage::Pixel)))
                .color_target(Format::R8G8B8A8_UNORM)
                .depth_target(Format::D32_FLOAT_S8X24_UINT)
        });
        let compute = PipelineState::compute(&smallest(Stage::Compute));
        for state in drawing.into_iter().chain([compute]) {
            let plain = state.root_signature(&root).build().unwrap();
            let blended = variants::alpha_blend().apply(&plain);
            for description in [plain].into_iter().chain(blended) {
                add("d3d12_recipe", &recipe_input(&description));
            }
        }
    }
}

fn vulkan(mut modules: Vec<Vec<u8>>) {
    use hitchless_vulkan::ash::vk::{self, Format, ShaderStageFlags as Stages};
    use hitchless_vulkan::{Binding, Layout, PipelineState, RenderPass, Sampler, SetLayout};
    use hitchless_vulkan::{Description, Shader, Stage, foz, variants};

    modules.sort_by_key(Vec::len);
    let smallest = |stage| {
        let mut shaders = modules.iter().filter_map(|m| Shader::new(m.clone()).ok());
        let found = shaders.find(|shader| shader.entry_points(stage).count() == 1);
        found.expect("a shader of each stage")
    };
    let sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
    let set = SetLayout::new([
        Binding::new(0, vk::DescriptorType::STORAGE_BUFFER, Stages::ALL).count(2),
        Binding::new(1, vk::DescriptorType::SAMPLER, Stages::ALL).immutable_samplers([sampler]),
    ]);
    let constants = vk::PushConstantRange::default().stage_flags(Stages::ALL);
    let layout = Layout::new([set], [constants.size(16)]).unwrap();
    let (color, depth) = (Format::R8G8B8A8_UNORM, Format::D24_UNORM_S8_UINT);
    let pass = RenderPass::single(&[color], Some(depth), vk::SampleCountFlags::TYPE_1).unwrap();
    let attributes = [(0, Format::R32G32B32_SFLOAT, 0)];
    let graphics = || {
        PipelineState::graphics(&layout)
            .vertex(&smallest(Stages::VERTEX))
            .fragment(&smallest(Stages::FRAGMENT))
            .vertex_buffer(12, vk::VertexInputRate::VERTEX, &attributes)
            .depth_test(vk::CompareOp::LESS, true)
            .dynamic(&[vk::DynamicState::CULL_MODE])
    };
    let compute = PipelineState::compute(&layout, &smallest(Stages::COMPUTE));
    let divisors = [vk::VertexInputBindingDivisorDescriptionKHR::default().divisor(2)];
    let divisors = vk::PipelineVertexInputDivisorStateCreateInfoKHR::default()
        .vertex_binding_divisors(&divisors);
    let library = graphics().color_target(color).with(|state| {
        state.flags = vk::PipelineCreateFlags::LIBRARY_KHR;
        // SAFETY: the structure is valid.
        unsafe { state.extensions.insert(&divisors) }.unwrap();
    });
    let mut linked = PipelineState::default();
    linked.libraries.push(library.build().unwrap());
    let rays = PipelineState::ray_tracing(&layout).general(Stage::new(
        Stages::RAYGEN_KHR,
        &smallest(Stages::RAYGEN_KHR),
    ));
    for built in [
        Description::new(linked),
        rays.build(),
        graphics().color_target(color).depth_target(depth).build(),
        graphics().subpass(&pass, 0).build(),
        compute.constant(1, 7u32).build(),
    ] {
        let plain = built.unwrap();
        let blended = variants::alpha_blend().apply(&plain);
        for description in [plain].into_iter().chain(blended) {
            add("vulkan_recipe", &recipe_input(&description));
            let mut exporter = foz::Exporter::new(Vec::new(), None).unwrap();
            exporter.add(&description).unwrap();
            let archive = exporter.into_inner();
            add("foz", &hitchless_fuzz::foz::unpacked(&archive));
            add("foz", &archive);
        }
    }
}

#[cfg(feature = "wgpu")]
fn wgpu() {
    #[allow(dead_code, reason = "the tests use the rest")]
    #[path = "../../crates/hitchless-wgpu/tests/wgpu/fixtures.rs"]
    mod fixtures;

    for text in [fixtures::SCENE, fixtures::MULTIPLY] {
        add("wgsl", text.as_bytes());
    }
    for description in fixtures::assortment() {
        add("wgpu_recipe", &recipe_input(&description));
    }
}

/// A vertex shader or a compute shader, followed by each other subobject in its zero state.
fn streams() {
    let sizes = [
        (2, 16),
        (7, 32),
        (8, 328),
        (9, 4),
        (10, 44),
        (11, 52),
        (12, 16),
        (13, 4),
        (14, 4),
        (15, 36),
        (16, 4),
        (17, 8),
        (20, 4),
        (21, 56),
        (22, 24),
        (26, 60),
        (27, 44),
        (28, 40),
        (29, 16),
    ];
    for shader in [1u64, 6, 25] {
        for (kind, size) in sizes {
            for fill in [0u32, 1, 3] {
                let mut stream = [shader, 8, 4].map(u64::to_le_bytes).concat();
                stream.extend([14u32, 3].map(u32::to_le_bytes).concat());
                stream.extend(u32::to_le_bytes(kind));
                let has_pointers = matches!(kind, 2 | 7 | 12 | 22 | 29);
                stream.extend(vec![0; if has_pointers { 4 } else { 0 }]);
                stream.extend(fill.to_le_bytes().repeat(size / 4));
                let length = (stream.len() as u16).to_le_bytes();
                add(
                    "d3d12_stream",
                    &[&length[..], &stream, b"POSITION\0"].concat(),
                );
            }
        }
    }
}

fn recorded() {
    let folder = tempfile::tempdir().unwrap();
    let builder = Cache::builder(Simulated::default()).directory(folder.path());
    let cache = builder.open().unwrap();
    let large = material(0).with(|state| state.shader = Part::shader(vec![7; 6000]));
    for description in [material(1), material(2), large.unwrap()] {
        let _frame = cache.begin_frame(0);
        let request = cache.request(description).label("terrain").tag("level");
        request.wait().unwrap();
    }
    cache.flush().unwrap();
    let read = |name| fs::read(folder.path().join(name)).unwrap();
    add(
        "salvage",
        &["recipes.db", "recipes.db-wal"].map(read).join(SEPARATOR),
    );
    drop(cache);
    add("salvage", &read("recipes.db"));
    for (file, query) in [
        ("recipes.db", "SELECT notes FROM recipes"),
        ("runs.db", "SELECT log FROM runs"),
    ] {
        let file = rusqlite::Connection::open(folder.path().join(file)).unwrap();
        let sealed: Vec<u8> = file.query_row(query, [], |row| row.get(0)).unwrap();
        add("notes", &sealed[8..]);
    }
    let file = rusqlite::Connection::open(folder.path().join("recipes.db")).unwrap();
    let blob = |query: &str| -> Vec<u8> { file.query_row(query, [], |row| row.get(0)).unwrap() };
    let column = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
    let (body, notes) = (
        blob("SELECT body FROM recipes"),
        blob("SELECT notes FROM recipes"),
    );
    let recipe = [
        vec![3],
        column(b"simulated"),
        column(&body),
        column(&notes[8..]),
    ]
    .concat();
    let part = [vec![2], column(b"layout"), column(b"layout")].concat();
    for (choice, input) in [
        (0, zstd::bulk::compress(&recipe, 1).unwrap()),
        (1, zstd::bulk::compress(b"layout", 1).unwrap()),
        (2, blob("SELECT substr(stamp, 9) FROM stamps")),
        (
            3,
            blob("SELECT substr(value, 9) FROM records WHERE name = 'history'"),
        ),
        (6, recipe),
        (14, part),
    ] {
        add("packs", &[&[choice], &input[..]].concat());
    }
}

/// A library, a subobject of each type, and an association with that.
fn state_objects() {
    for kind in (0..13).chain([31, 32]) {
        let (array, payloads, name) = (16, 64, 160);
        let desc = [3 | 3 << 32, array];
        let subobjects = [5, payloads, kind, payloads + 32, 7, payloads + 72];
        let library = [name, 2, 0, 0];
        let other = [name, 0, 0, 0, 0];
        let association = [array + 16, 1, payloads];
        let words = [&desc[..], &subobjects, &library, &other, &association, &[65]].concat();
        let image = Vec::from_iter(words.into_iter().flat_map(u64::to_le_bytes));
        add("d3d12_state_object", &image);
    }
}
