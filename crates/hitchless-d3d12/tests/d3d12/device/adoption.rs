//! Native descs through the cache, on the real implementation.

use hitchless::Binaries;
use hitchless::backend::Backend;
use hitchless_d3d12::*;
use windows::Win32::Foundation::E_INVALIDARG;
use windows::Win32::Graphics::Direct3D12::*;
use windows::core::s;

use super::double::Driver;
use super::native::{bytecode, compute_desc, graphics_desc, lend, stream, target_formats};
use super::{compiled_and_loaded, launch, memory_cache, real_device, scene};
use crate::fixtures::{bytes, compute, draw, shader};

#[test]
fn struct_stream_and_builder_share_one_pipeline() {
    let cache = memory_cache(real_device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let desc = graphics_desc(&root);
    let built = cache
        .request(draw().build().unwrap())
        .label("draw")
        .wait()
        .unwrap();
    assert_eq!(
        unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap(),
        *built
    );
    stream!(graphics =
        16 => desc.DSVFormat,
        15 => target_formats(&desc),
        12 => desc.InputLayout,
        2 => desc.PS,
        6 => D3D12_SHADER_BYTECODE::default(),
        8 => desc.BlendState,
        1 => desc.VS,
        0 => lend(&root),
    );
    assert_eq!(
        unsafe { cache.create_pipeline_state(&graphics) }.unwrap(),
        *built
    );

    let built = cache.request(compute().build().unwrap()).wait().unwrap();
    assert_eq!(
        unsafe { cache.create_compute_pipeline_state(&compute_desc(&root)) }.unwrap(),
        *built
    );
    assert_eq!(cache.statistics().compiled, 2);
    assert_eq!(cache.backend().root_signature(&scene()[0]).unwrap(), root);
}

#[test]
fn the_newer_subobjects_are_read_as_the_headers_lay_them_out() {
    let backend = D3d12::new(real_device()).unwrap();
    let face = |mask| D3D12_DEPTH_STENCILOP_DESC1 {
        StencilFailOp: D3D12_STENCIL_OP_ZERO,
        StencilDepthFailOp: D3D12_STENCIL_OP_KEEP,
        StencilPassOp: D3D12_STENCIL_OP_INCR,
        StencilFunc: D3D12_COMPARISON_FUNC_EQUAL,
        StencilReadMask: mask,
        StencilWriteMask: mask + 1,
    };
    let entries = [D3D12_SO_DECLARATION_ENTRY {
        Stream: 1,
        SemanticName: s!("Color"),
        SemanticIndex: 5,
        StartComponent: 1,
        ComponentCount: 2,
        OutputSlot: 3,
    }; 2];
    let locations = [D3D12_VIEW_INSTANCE_LOCATION {
        ViewportArrayIndex: 2,
        RenderTargetArrayIndex: 3,
    }];
    stream!(desc =
        24 => bytecode(b"as"),
        25 => bytecode(b"ms"),
        26 => D3D12_DEPTH_STENCIL_DESC2 {
            StencilEnable: true.into(),
            FrontFace: face(1),
            BackFace: face(3),
            DepthBoundsTestEnable: true.into(),
            ..Default::default()
        },
        28 => D3D12_RASTERIZER_DESC2 {
            FillMode: D3D12_FILL_MODE_SOLID,
            CullMode: D3D12_CULL_MODE_BACK,
            DepthBias: 0.5,
            DepthClipEnable: true.into(),
            LineRasterizationMode: D3D12_LINE_RASTERIZATION_MODE_QUADRILATERAL_NARROW,
            ForcedSampleCount: 4,
            ConservativeRaster: D3D12_CONSERVATIVE_RASTERIZATION_MODE_ON,
            ..Default::default()
        },
        22 => D3D12_VIEW_INSTANCING_DESC {
            ViewInstanceCount: 1,
            pViewInstanceLocations: locations.as_ptr(),
            Flags: D3D12_VIEW_INSTANCING_FLAG_ENABLE_VIEW_INSTANCE_MASKING,
        },
        7 => D3D12_STREAM_OUTPUT_DESC {
            pSODeclaration: entries.as_ptr(),
            NumEntries: 2,
            pBufferStrides: &24,
            NumStrides: 1,
            RasterizedStream: D3D12_SO_NO_RASTERIZED_STREAM,
        },
        20 => D3D12_PIPELINE_STATE_FLAG_DYNAMIC_DEPTH_BIAS,
    );

    let face = |mask| StencilFace {
        compare: Comparison::Equal,
        fail: StencilOp::Zero,
        depth_fail: StencilOp::Keep,
        pass: StencilOp::Incr,
        read_mask: mask,
        write_mask: mask + 1,
    };
    let entry = StreamOutputEntry {
        stream: 1,
        semantic: Some("COLOR".into()),
        semantic_index: 5,
        start_component: 1,
        component_count: 2,
        slot: 3,
    };
    let mut expected = PipelineState::mesh(&Part::shader(*b"ms"))
        .shader(Stage::Amplification, &Part::shader(*b"as"))
        .topology(Topology::Undefined)
        .stencil_test(StencilTest {
            front: face(1),
            back: face(3),
        });
    expected.depth_bounds = true;
    expected.rasterizer.depth_bias = 0.5;
    expected.rasterizer.lines = LineMode::QuadrilateralNarrow;
    expected.rasterizer.forced_sample_count = 4;
    expected.rasterizer.conservative = true;
    expected.view_instancing = Some(ViewInstancing {
        locations: vec![ViewLocation {
            viewport: 2,
            array_slice: 3,
        }],
        masking: true,
    });
    expected.stream_output = Some(StreamOutput {
        entries: vec![entry; 2],
        strides: vec![24],
        rasterized_stream: None,
    });
    expected.flags.dynamic_depth_bias = true;
    let described = unsafe { backend.describe_stream(&desc) }.unwrap();
    assert_eq!(described.state(), &expected);

    let native = backend.native(&described).unwrap();
    assert!(native.graphics().is_none());
    assert_eq!(
        unsafe { backend.describe_stream(native.stream()) },
        Ok(described)
    );
}

/// On the double, which takes two shaders that are padded to one length.
#[test]
fn a_reused_pointer_gets_the_pipeline_of_its_new_bytes() {
    let cache = memory_cache(&Driver::new().device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let mut buffer = [0; 1024];
    let mut desc = graphics_desc(&root);
    desc.VS = cache
        .backend()
        .register_shader(&shader!("draw.vertex.dxbc"));
    let mut create_with = |pixel: &[u8], register| {
        buffer[..pixel.len()].copy_from_slice(pixel);
        desc.PS = bytecode(&buffer);
        if register {
            unsafe { cache.backend().register_shader_in_place(&buffer) };
        }
        let pipeline = unsafe { cache.create_graphics_pipeline_state(&desc) };
        assert_eq!(cache.backend().unregister_shader(desc.PS), register);
        pipeline.unwrap()
    };
    for register in [false, true] {
        let first = create_with(bytes!("draw.pixel.dxbc"), register);
        let second = create_with(bytes!("draw.inverted.dxbc"), register);
        assert_ne!(first, second);
    }
}

#[test]
fn registered_bytecode_is_not_read_again() {
    let cache = memory_cache(real_device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let mut buffer = bytes!("draw.pixel.dxbc").to_vec();
    let mut desc = graphics_desc(&root);
    desc.VS = cache
        .backend()
        .register_shader(&shader!("draw.vertex.dxbc"));
    desc.PS = unsafe { cache.backend().register_shader_in_place(&buffer) };
    let first = unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap();
    buffer.fill(0);
    assert_eq!(
        unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap(),
        first
    );
    desc.RasterizerState.CullMode = D3D12_CULL_MODE_NONE;
    assert_ne!(
        unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap(),
        first
    );
}

#[test]
fn a_foreign_root_signature_works_and_is_recorded_once_registered() {
    let cache = memory_cache(real_device());
    let root: ID3D12RootSignature =
        unsafe { real_device().CreateRootSignature(0, bytes!("draw.root")) }.unwrap();
    let desc = graphics_desc(&root);
    let counts = || (cache.statistics().unrecorded, cache.statistics().compiled);
    unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap();
    assert_eq!(counts(), (1, 0));
    cache
        .backend()
        .register_root_signature(&root, bytes!("draw.root"));
    unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap();
    assert_eq!(counts(), (1, 1));
}

#[test]
fn a_refusal_has_the_drivers_code_and_an_explanation() {
    let cache = memory_cache(real_device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let mut desc = compute_desc(&root);
    desc.CS = bytecode(b"this is no shader, though it is long enough to be one");
    let direct = unsafe { real_device().CreateComputePipelineState::<ID3D12PipelineState>(&desc) };
    let refusal = direct.unwrap_err().code();
    let error = unsafe { cache.create_compute_pipeline_state(&desc) }.unwrap_err();
    assert!(matches!(error, Error::Call { code, .. } if code == refusal));
    assert!(
        error
            .to_string()
            .contains("the compute shader cannot be read"),
        "{error}"
    );

    stream!(twice = 6 => desc.CS, 6 => desc.CS);
    let error = unsafe { cache.create_pipeline_state(&twice) }.unwrap_err();
    assert!(
        error.to_string().contains("CS: the stream has it"),
        "{error}"
    );
    assert_eq!(windows::core::Error::from(error).code(), E_INVALIDARG);

    let error = cache
        .create_root_signature(0, b"no root signature")
        .unwrap_err();
    assert!(
        error.to_string().contains("not a DXBC or DXIL container"),
        "{error}"
    );
}

#[test]
fn what_the_device_lacks_is_named() {
    let backend = D3d12::new(real_device()).unwrap();
    let mut state = draw().samples(32);
    state.sample_quality = 999;
    state.pixel = Some(Part::shader(*b"no shader, so that creation surely fails"));
    let error = backend.compile(&state.build().unwrap(), "").unwrap_err();
    let expected = "this device does not support R8G8B8A8_UNORM with 32 samples at quality 999";
    assert!(error.to_string().contains(expected), "{error}");
}

/// Wine's own Direct3D 12 has no binaries, and takes the other branch from most drivers.
#[test]
fn each_policy_does_what_this_driver_allows() {
    let backend = D3d12::new(real_device()).unwrap();
    let support = backend.cache_support();
    assert_eq!(backend.libraries().is_some(), support.libraries);
    match PipelineLibrary::new(real_device()) {
        Ok(_) => assert!(support.libraries),
        Err(error) => assert!(!support.libraries && matches!(error, Error::Unsupported(_))),
    }
    for (binaries, works) in [
        (Binaries::Library, support.libraries),
        (Binaries::Blobs, support.blobs),
    ] {
        let directory = tempfile::tempdir().unwrap();
        launch(real_device(), directory.path(), binaries, &scene());
        let second = launch(real_device(), directory.path(), binaries, &scene());
        assert_eq!(
            compiled_and_loaded(&second),
            if works { (0, 3) } else { (3, 0) }
        );
    }
}

#[test]
fn the_live_budget_spares_what_the_engine_holds_and_takes_what_it_has_released() {
    for has_frames in [false, true] {
        let builder = hitchless::Cache::builder(D3d12::new(real_device()).unwrap());
        let cache = builder.memory_only().live_budget(0).open().unwrap();
        let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
        let create = || unsafe { cache.create_graphics_pipeline_state(&graphics_desc(&root)) };
        let live_after_a_while = || {
            for _ in 0..4 {
                if has_frames {
                    drop(cache.begin_frame(u64::MAX));
                }
                cache.trim();
            }
            cache.statistics().live
        };
        let held = create().unwrap();
        assert_eq!(live_after_a_while(), 1);
        assert_eq!(create().unwrap(), held);
        drop(held);
        assert_eq!((live_after_a_while(), cache.statistics().compiled), (0, 1));
    }
}
