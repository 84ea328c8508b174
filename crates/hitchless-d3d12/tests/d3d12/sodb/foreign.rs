//! A file made without the exporter: the specification's names, and Direct3D's numbers.

use hitchless_d3d12::state_object::{Export, HitGroup, Setting, StateObject};
use hitchless_d3d12::{
    Blend, Comparison, CullMode, DepthTest, FillMode, Format, InputElement, Part, PipelineState,
    RootSignature, Stage, StencilFace, StencilOp, StencilTest, StreamOutput, StreamOutputEntry,
    StripCut, Target, Topology, ViewInstancing, ViewLocation, sodb,
};

use super::File;

/// Each row as `table: column=value ...`. Its writer binds `UINT`s as signed, appends input
/// elements, leaves subobjects out, and has rubbish in fields that are switched off.
const ROWS: &str = "
    app_id: id=1 exe='a.exe' app_name='A' engine_name=NULL app_version=0x0002000100000005
        engine_version=0;
    root_signatures: Key=x'01' value=x'aa';
    shader_bytecode: Key=x'01' Type='vs' Bytecode=x'b1';
    shader_bytecode: Key=x'02' Bytecode=x'b2';
    shader_bytecode: Key=x'03' Bytecode=x'b3';
    shader_bytecode: Key=x'04' Bytecode=x'b4';
    shader_bytecode: Key=x'05' Bytecode=x'b5';
    input_element_descs: Key=x'01' SemanticName='Color' SemanticIndex=1 Format=28 InputSlot=0
        AlignedByteOffset=-1 InputSlotClass=0 InstanceDataStepRate=0;
    input_element_descs: Key=x'02' SemanticName='POSITION' SemanticIndex=0 Format=6 InputSlot=0
        AlignedByteOffset=4294967295 InputSlotClass=0 InstanceDataStepRate=0;
    input_element_descs: Key=x'03' SemanticName='WORLD' SemanticIndex=0 Format=2 InputSlot=3
        AlignedByteOffset=16 InputSlotClass=1 InstanceDataStepRate=2;
    input_layout_to_input_element_associations: InputLayoutKey=x'01' InputElementKey=x'02';
    input_layout_to_input_element_associations: InputLayoutKey=x'01' InputElementKey=x'01';
    input_layout_to_input_element_associations: InputLayoutKey=x'01' InputElementKey=x'03';
    depth_stencil_op_descs: Key=x'01' StencilFailOp=2 StencilDepthFailOp=6 StencilPassOp=3
        StencilFunc=3 StencilReadMask=15 StencilWriteMask=240;
    depth_stencil_op_descs: Key=x'02' StencilFailOp=1 StencilDepthFailOp=1 StencilPassOp=1
        StencilFunc=8 StencilReadMask=255 StencilWriteMask=255;
    depth_stencil_descs: Key=x'01' DepthEnable=1 DepthWriteMask=0 DepthFunc=5 StencilEnable=1
        FrontFace=x'01' BackFace=x'02' DepthBoundsTestEnable=1;
    render_target_formats: Key=x'01' RTFormat0=28 RTFormat1=10 RTFormat2=9999 RTFormat3=0
        RTFormat4=0 RTFormat5=0 RTFormat6=0 RTFormat7=0 NumRenderTargets=2;
    render_target_blend_descs: Key=x'01' BlendEnable=1 LogicOpEnable=0 SrcBlend=5 DestBlend=6
        BlendOp=1 SrcBlendAlpha=2 DestBlendAlpha=6 BlendOpAlpha=1 LogicOp=9999
        RenderTargetWriteMask=7;
    blend_descs: Key=x'01' AlphaToCoverageEnable=1 IndependentBlendEnable=0 RenderTarget0=x'01'
        RenderTarget1=NULL RenderTarget2=NULL RenderTarget3=NULL RenderTarget4=NULL
        RenderTarget5=NULL RenderTarget6=NULL RenderTarget7=NULL;
    rasterizer_descs: Key=x'01' FillMode=2 CullMode=2 FrontCounterClockwise=1 DepthBias=3
        DepthBiasClamp=0.25 SlopeScaledDepthBias=1.5 DepthClipEnable=0 LineRasterizationMode=0
        ForcedSampleCount=0 ConservativeRaster=0;
    view_instancing_descs: Key=x'01' ViewInstanceCount=1 RenderFlags=1 ViewportArrayIndex0=2
        RenderTargetArrayIndex0=3 ViewportArrayIndex1=NULL RenderTargetArrayIndex1=NULL
        ViewportArrayIndex2=NULL RenderTargetArrayIndex2=NULL ViewportArrayIndex3=NULL
        RenderTargetArrayIndex3=NULL;
    so_declarations: Key=x'01' Stream=0 SemanticName='NORMAL' SemanticIndex=2 StartComponent=1
        ComponentCount=3 OutputSlot=0;
    stream_out_descs: Key=x'01' BufferStride0=12 BufferStride1=99 BufferStride2=0 BufferStride3=0
        NumStrides=1 RasterizedStream=-1;
    stream_output_desc_to_stream_output_decl_associations: StreamOutDescKey=x'01'
        StreamOutDeclKey=x'01';
    pipeline_states: Key=x'01' RootSignature=x'01' InputLayout=x'01' ByteCode_VS=x'01'
        ByteCode_PS=x'02' ByteCode_HS=x'03' ByteCode_DS=x'04' ByteCode_GS=x'05' ByteCode_AS=NULL
        ByteCode_MS=NULL ByteCode_CS=NULL DepthStencilDesc=x'01' RenderTargetFormats=x'01'
        BlendDesc=x'01' RasterizerDesc=x'01' ViewInstancingDesc=x'01' StreamOutDesc=x'01'
        SampleDesc_Count=4 SampleDesc_Quality=1 SampleMask=-2 IBStripCutValue=1
        PrimitiveTopology=4 DSVFormat=45 NodeMask=2 Flags=4;
    pipeline_states: Key=x'02' ByteCode_AS=x'01' ByteCode_MS=x'02' DSVFormat=40;
    pipeline_states: Key=x'0003' ByteCode_CS=x'03';
    state_objects: Key=x'01' Type=4 NodeMask=NULL Flags=NULL AddToStateObjectParent=NULL;
    state_objects: Key=x'02' Type=3 Flags=4;
    exports: Key=x'01' Name='sky' ExportToRename=NULL Flags=0;
    exports: Key=x'02' Name='wet' ExportToRename='surface' Flags=0;
    rt_hit_groups: Key=x'01' HitGroupExport='stone' Type=0 AnyHitShaderImport=NULL
        ClosestHitShaderImport='wet' IntersectionShaderImport=NULL;
    rt_shader_config: Key=x'01' MaxPayloadSizeInBytes=16 MaxAttributeSizeInBytes=8;
    rt_pipeline_config: Key=x'01' MaxTraceRecursionDepth=2 Flags=0;
    subobject_to_exports_associations: Key=x'07' SubobjectType=2 SubobjectKey=x'01';
    string_associations: OwningTableKey=x'07' Value='stone';
    so_to_dxil_lib_associations: StateObjectKey=x'02' DxilLibKey=x'04' ExportKey=x'01';
    so_to_dxil_lib_associations: StateObjectKey=x'02' DxilLibKey=x'04' ExportKey=x'02';
    so_to_hit_group_associations: StateObjectKey=x'02' HitGroupKey=x'01';
    so_to_global_rs_associations: StateObjectKey=x'02' RootSignatureKey=x'01';
    so_to_local_rs_associations: StateObjectKey=x'02' RootSignatureKey=x'01';
    so_to_rt_shader_config_associations: StateObjectKey=x'02' ShaderConfigKey=x'01';
    so_to_rt_pipeline_config_associations: StateObjectKey=x'02' PipelineConfigKey=x'01';
    so_to_subobject_to_exports_associations: StateObjectKey=x'02'
        SubobjectToExportsAssociationKey=x'07';
    so_to_dxil_subobject_to_exports_associations: StateObjectKey=x'01'
        DxilSubobjectToExportsAssociationKey=x'01';
    so_to_existing_so_associations: StateObjectKey=x'01' ExistingStateObjectKey=x'02' ExportKey=NULL;
    so_to_generic_program_associations: StateObjectKey=x'01' GenericProgramKey=x'01';
    so_to_work_graph_associations: StateObjectKey=x'01' WorkGraphKey=x'01';
    groups: Key=x'526f636b00' Version=1 PSOKey=x'01' SOKey=NULL;
    groups: Key=x'ff10' Version=7 PSOKey=x'02';
    groups: Key=x'5261797300' Version=1 SOKey=x'01';
    groups: Key=x'4c6f737400' Version=1 PSOKey=x'09'";

/// The first row of each table gives its columns.
fn foreign_file() -> File {
    let mut sql = "BEGIN; PRAGMA user_version = 2; PRAGMA application_id = 0xD3D50DB;".to_owned();
    for (table, cells) in ROWS.split(';').map(|row| row.split_once(':').unwrap()) {
        let cells = cells.split_whitespace();
        let (names, values): (Vec<_>, Vec<_>) = cells.map(|c| c.split_once('=').unwrap()).unzip();
        let (names, values) = (names.join(","), values.join(","));
        sql += &format!("CREATE TABLE IF NOT EXISTS {table} ({names});");
        sql += &format!("INSERT INTO {table} ({names}) VALUES ({values});");
    }
    File::new().edit(&(sql + "COMMIT"))
}

fn shader(number: u8) -> Part {
    Part::shader([0xb0 + number])
}

fn rock() -> PipelineState {
    let target = |format| {
        let mut target = Target::new(format).blend(Blend::ALPHA);
        target.write_mask = 7;
        target
    };
    let world = InputElement::new("WORLD", 0, Format::R32G32B32A32_FLOAT);
    let mut state = PipelineState::graphics(&shader(1))
        .pixel(&shader(2))
        .shader(Stage::Hull, &shader(3))
        .shader(Stage::Domain, &shader(4))
        .shader(Stage::Geometry, &shader(5))
        .root_signature(&RootSignature::from_bytes([0xaa]))
        .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
        .input(InputElement::new("COLOR", 1, Format::R8G8B8A8_UNORM).offset(12))
        .input(world.slot(3).offset(16).per_instance(2))
        .topology(Topology::Patch)
        .cull(CullMode::Front)
        .color_target(target(Format::R8G8B8A8_UNORM))
        .color_target(target(Format::R16G16B16A16_FLOAT))
        .samples(4)
        .depth_target(Format::D24_UNORM_S8_UINT)
        .depth_test(DepthTest {
            compare: Comparison::Greater,
            write: false,
        })
        .stencil_test(StencilTest {
            front: StencilFace {
                compare: Comparison::Equal,
                fail: StencilOp::Zero,
                depth_fail: StencilOp::Invert,
                pass: StencilOp::Replace,
                read_mask: 0x0f,
                write_mask: 0xf0,
            },
            back: StencilFace::default(),
        });
    let raster = &mut state.rasterizer;
    (raster.fill, raster.depth_clip) = (FillMode::Wireframe, false);
    (raster.depth_bias, raster.depth_bias_clamp) = (3.0, 0.25);
    raster.slope_scaled_depth_bias = 1.5;
    raster.front_counter_clockwise = true;
    (state.alpha_to_coverage, state.depth_bounds) = (true, true);
    (state.sample_quality, state.sample_mask, state.node_mask) = (1, !1, 2);
    state.strip_cut = StripCut::from_raw(1).unwrap();
    state.flags.dynamic_depth_bias = true;
    state.view_instancing = Some(ViewInstancing {
        locations: vec![ViewLocation {
            viewport: 2,
            array_slice: 3,
        }],
        masking: true,
    });
    state.stream_output = Some(StreamOutput {
        entries: vec![StreamOutputEntry {
            stream: 0,
            semantic: Some("NORMAL".into()),
            semantic_index: 2,
            start_component: 1,
            component_count: 3,
            slot: 0,
        }],
        strides: vec![12],
        rasterized_stream: None,
    });
    state
}

#[test]
fn another_tools_pipelines_are_read_field_by_field() {
    let imported = sodb::import(foreign_file()).unwrap();
    let mesh = PipelineState::mesh(&shader(2))
        .shader(Stage::Amplification, &shader(1))
        .topology(Topology::Undefined)
        .depth_target(Format::D32_FLOAT);
    let compute = PipelineState::compute(&shader(3));
    let expected = [("Rock", rock()), ("ff10", mesh), ("0003", compute)]
        .map(|(label, state)| (label.to_owned(), state.build().unwrap()));
    assert_eq!(imported.pipelines[..3], expected);
    assert_eq!(imported.application.unwrap().version, [2, 1, 0, 5]);
}

#[test]
fn a_ray_tracing_pipeline_is_read_with_its_associations() {
    let root = Part::layout([0xaa]);
    let rays = StateObject::pipeline()
        .library(
            &shader(4),
            [Export::new("sky"), Export::renamed("wet", "surface")],
        )
        .hit_group(HitGroup::triangles("stone").closest_hit("wet"))
        .associate(Setting::LocalRootSignature(root.clone()), ["stone"])
        .setting(Setting::GlobalRootSignature(root))
        .setting(Setting::Config { flags: 4 })
        .setting(Setting::ShaderConfig {
            payload_bytes: 16,
            attribute_bytes: 8,
        })
        .setting(Setting::PipelineConfig {
            recursion_depth: 2,
            flags: 0,
        });
    let (_, last) = sodb::import(foreign_file())
        .unwrap()
        .pipelines
        .pop()
        .unwrap();
    assert_eq!(last.state(), rays.build().unwrap().state());
}

#[test]
fn work_graphs_and_dangling_entries_are_named() {
    let skipped = sodb::import(foreign_file()).unwrap().skipped;
    let [rays, lost] = &skipped[..] else {
        panic!("{skipped:?}")
    };
    assert!(
        rays.to_string()
            .starts_with(r#""Rays": it is a state object"#)
    );
    assert_eq!(
        lost.to_string(),
        r#""Lost": a row that it needs is not in pipeline_states"#
    );
}
