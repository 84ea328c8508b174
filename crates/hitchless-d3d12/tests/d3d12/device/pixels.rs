//! What is drawn, on the real implementation.

use std::collections::HashSet;
use std::process::Command;
use std::sync::{LazyLock, Mutex};
use std::{env, fs};

use hitchless::{Binaries, Cache};
use hitchless_d3d12::*;
use windows::Win32::Graphics::Direct3D12::*;
use windows::core::{BOOL, Interface};

use super::canvas::Canvas;
use super::native::{bytecode, graphics_desc};
use super::{compiled_and_loaded, launch, memory_cache, real_device};
use crate::dice::Dice;
use crate::fixtures::{bytes, draw, shader};

const TINT: [f32; 4] = [1.0, 0.9, 0.8, 0.7];

/// Overlapping triangles of both windings that cut through each other and the clip volume, so that
/// what one leaves in depth and stencil shows in the next.
fn triangles() -> Vec<[f32; 7]> {
    let dice = &mut Dice::new(1);
    let mut between = |low: f32, high: f32| low + (high - low) * dice.below(1000) as f32 / 1000.0;
    let vertex = |_| {
        let (x, y, z) = (between(-1.3, 1.3), between(-1.3, 1.3), between(-0.1, 1.1));
        let [r, g, b, a] = [(); 4].map(|()| between(0.0, 1.0));
        [x, y, z, r, g, b, a]
    };
    (0..36).map(vertex).collect()
}

fn picture(pipeline: &ID3D12PipelineState, root: &ID3D12RootSignature) -> Vec<[u8; 4]> {
    // Never released, as that can crash vkd3d-proton on lavapipe.
    static CANVAS: LazyLock<Mutex<Canvas>> =
        LazyLock::new(|| Mutex::new(Canvas::new(real_device(), 2).unwrap()));
    let canvas = CANVAS.lock().unwrap();
    canvas.draw(pipeline, root, &TINT, &triangles()).unwrap()
}

fn own_root_signature() -> ID3D12RootSignature {
    unsafe { real_device().CreateRootSignature(0, bytes!("draw.root")) }.unwrap()
}

fn direct_picture(desc: &D3D12_GRAPHICS_PIPELINE_STATE_DESC) -> Vec<[u8; 4]> {
    let pipeline = unsafe { real_device().CreateGraphicsPipelineState(desc) }.unwrap();
    picture(&pipeline, desc.pRootSignature.as_ref().unwrap())
}

fn colours(picture: &[[u8; 4]]) -> usize {
    picture.iter().collect::<HashSet<_>>().len()
}

#[test]
fn a_second_process_draws_the_same_from_recipes_alone() {
    const DIRECTORY: &str = "HITCHLESS_TEST_WARM_DIRECTORY";
    let open = |directory: &std::path::Path| {
        let builder = Cache::builder(D3d12::new(real_device()).unwrap());
        builder
            .directory(directory)
            .binaries(Binaries::Off)
            .open()
            .unwrap()
    };
    let root = own_root_signature();
    if let Some(directory) = env::var_os(DIRECTORY).map(std::path::PathBuf::from) {
        let cache = open(&directory);
        assert_eq!(cache.warm_up().wait().done, 1);
        let pipeline = cache.request(draw().build().unwrap()).wait().unwrap();
        let statistics = cache.statistics();
        assert_eq!((statistics.hits, statistics.compiled), (1, 1));
        // The pipeline must not need the cache or the backend any more.
        let pipeline = (*pipeline).clone();
        drop(cache);
        return fs::write(
            directory.join("pixels"),
            picture(&pipeline, &root).as_flattened(),
        )
        .unwrap();
    }

    let directory = tempfile::tempdir().unwrap();
    let cache = open(directory.path());
    cache
        .backend()
        .register_root_signature(&root, bytes!("draw.root"));
    unsafe { cache.create_graphics_pipeline_state(&graphics_desc(&root)) }.unwrap();
    drop(cache);
    let second = Command::new(env::current_exe().unwrap())
        .arg("a_second_process_draws_the_same_from_recipes_alone")
        .env(DIRECTORY, directory.path())
        .output()
        .unwrap();
    assert!(
        second.status.success(),
        "{}",
        String::from_utf8_lossy(&second.stdout)
    );
    let direct = direct_picture(&graphics_desc(&root));
    assert!(colours(&direct) > 100);
    assert!(fs::read(directory.path().join("pixels")).unwrap() == direct.as_flattened());
}

#[test]
fn an_embedded_root_signature_draws_the_same() {
    let cache = memory_cache(real_device());
    let root = own_root_signature();
    let mut desc = graphics_desc(&root);
    let direct = direct_picture(&desc);
    (desc.pRootSignature, desc.VS) = (Default::default(), bytecode(bytes!("draw.embedded.dxbc")));
    let pipeline = unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap();
    let description = unsafe { cache.backend().describe_graphics(&desc) }.unwrap();
    let embedded = cache.backend().root_signature(&description).unwrap();
    assert!(picture(&pipeline, &embedded) == direct);
}

#[test]
fn an_emitted_stream_draws_the_same() {
    let (backend, description) = (D3d12::new(real_device()).unwrap(), draw().build().unwrap());
    let device: ID3D12Device2 = real_device().cast().unwrap();
    let pipeline =
        unsafe { device.CreatePipelineState(backend.native(&description).unwrap().stream()) };
    let root = own_root_signature();
    assert!(picture(&pipeline.unwrap(), &root) == direct_picture(&graphics_desc(&root)));
}

#[test]
#[ignore = "needs a Direct3D 12 that runs DXIL, which Wine's own does not"]
fn dxil_draws_from_a_real_library() {
    let state = draw()
        .shader(Stage::Vertex, &shader!("draw.vertex.dxil"))
        .pixel(&shader!("draw.pixel.dxil"));
    let description = state
        .root_signature(&RootSignature::Embedded)
        .build()
        .unwrap();
    let backend = D3d12::new(real_device()).unwrap();
    let root = backend.root_signature(&description).unwrap();
    let compiled = backend.compile(&description, "").unwrap();
    let library = PipelineLibrary::new(real_device()).unwrap();
    library.store("dxil", &compiled).unwrap();
    let reopened =
        PipelineLibrary::from_bytes(real_device(), library.serialize().unwrap()).unwrap();
    let loaded = reopened.load("dxil", &description).unwrap();
    drop(reopened);
    let expected = picture(&compiled, &root);
    assert!(colours(&expected) > 100 && picture(&loaded, &root) == expected);
}

#[test]
#[ignore = "needs Windows, or HITCHLESS_D3D12_DLLS under Wine"]
fn stream_output_loads_from_a_real_library() {
    let mut layout = container::RootLayout::parse(bytes!("draw.root")).unwrap();
    layout.flags |= container::RootLayout::ALLOW_STREAM_OUTPUT;
    let mut output = draw().root_signature(&RootSignature::from(&layout));
    output.stream_output = Some(StreamOutput {
        entries: vec![StreamOutputEntry {
            stream: 0,
            semantic: Some("SV_Position".into()),
            semantic_index: 0,
            start_component: 0,
            component_count: 4,
            slot: 0,
        }],
        strides: vec![16],
        rasterized_stream: Some(0),
    });
    let needed = [output.build().unwrap()];
    let directory = tempfile::tempdir().unwrap();
    let launch = || launch(real_device(), directory.path(), Binaries::Library, &needed);
    assert_eq!(
        [launch(), launch()].each_ref().map(compiled_and_loaded),
        [(1, 0), (0, 1)]
    );
}

fn random_bool(dice: &mut Dice) -> BOOL {
    BOOL(dice.pick(&[0, 0, 1, 7]))
}

fn one_to(dice: &mut Dice, last: usize) -> i32 {
    1 + dice.below(last) as i32
}

/// Random values in every field, whether it is switched on or not.
fn randomize(desc: &mut D3D12_GRAPHICS_PIPELINE_STATE_DESC, dice: &mut Dice) {
    desc.BlendState.IndependentBlendEnable = random_bool(dice);
    for target in &mut desc.BlendState.RenderTarget {
        let mut alpha = || D3D12_BLEND(dice.pick(&[1, 2, 5, 6, 7, 8, 14, 15]));
        *target = D3D12_RENDER_TARGET_BLEND_DESC {
            SrcBlendAlpha: alpha(),
            DestBlendAlpha: alpha(),
            BlendEnable: random_bool(dice),
            LogicOpEnable: false.into(),
            SrcBlend: D3D12_BLEND(one_to(dice, 11)),
            DestBlend: D3D12_BLEND(one_to(dice, 10)),
            BlendOp: D3D12_BLEND_OP(one_to(dice, 5)),
            BlendOpAlpha: D3D12_BLEND_OP(one_to(dice, 5)),
            LogicOp: D3D12_LOGIC_OP(one_to(dice, 15)),
            RenderTargetWriteMask: dice.pick(&[15, 15, 7, 9]),
        };
    }
    let face = |dice: &mut Dice| D3D12_DEPTH_STENCILOP_DESC {
        StencilFailOp: D3D12_STENCIL_OP(one_to(dice, 8)),
        StencilDepthFailOp: D3D12_STENCIL_OP(one_to(dice, 8)),
        StencilPassOp: D3D12_STENCIL_OP(one_to(dice, 8)),
        StencilFunc: D3D12_COMPARISON_FUNC(one_to(dice, 8)),
    };
    desc.DepthStencilState = D3D12_DEPTH_STENCIL_DESC {
        DepthEnable: random_bool(dice),
        DepthWriteMask: D3D12_DEPTH_WRITE_MASK(dice.below(2) as i32),
        DepthFunc: D3D12_COMPARISON_FUNC(dice.pick(&[2, 4, 5, 6, 7, 8])),
        StencilEnable: random_bool(dice),
        StencilReadMask: dice.pick(&[0xff, 1, 6]),
        StencilWriteMask: dice.pick(&[0xff, 1, 6]),
        FrontFace: face(dice),
        BackFace: face(dice),
    };
    let raster = &mut desc.RasterizerState;
    raster.FillMode = D3D12_FILL_MODE(dice.pick(&[2, 3, 3, 3]));
    raster.CullMode = D3D12_CULL_MODE(dice.pick(&[1, 1, 2, 3]));
    raster.FrontCounterClockwise = random_bool(dice);
    raster.DepthClipEnable = random_bool(dice);
    raster.DepthBias = dice.pick(&[0, 0, 2_000_000]);
    raster.SlopeScaledDepthBias = dice.pick(&[0.0, -0.0, 3.0]);
    raster.DepthBiasClamp = dice.pick(&[-0.0, 0.01]);
    raster.MultisampleEnable = random_bool(dice);
    raster.AntialiasedLineEnable = random_bool(dice);
}

#[test]
fn random_states_draw_the_same_raw_and_canonical() {
    const STATES: u64 = 40;
    let backend = D3d12::new(real_device()).unwrap();
    let root = own_root_signature();
    backend.register_root_signature(&root, bytes!("draw.root"));
    let mut pictures = HashSet::new();
    for seed in 0..STATES {
        let mut desc = graphics_desc(&root);
        randomize(&mut desc, &mut Dice::new(seed));
        let description = unsafe { backend.describe_graphics(&desc) }.unwrap();
        let canonical = picture(&backend.compile(&description, "").unwrap(), &root);
        assert!(
            canonical == direct_picture(&desc),
            "seed {seed}: {description:#?}"
        );
        pictures.insert(canonical);
    }
    assert!(pictures.len() as u64 > STATES * 3 / 4, "{}", pictures.len());
}
