//! The tables of schema version 2. Those for work graphs stay empty, but readers expect them.

use std::collections::HashMap;
use std::sync::LazyLock;

use Columns::{Blob, Int, Optional, Real, Ref, Text};

pub(super) const APPLICATION_ID: i32 = 0x0d3d_50db;
pub(super) const VERSION: i32 = 2;

/// Neighbouring columns of one type, with spaces between their names.
enum Columns {
    Int(&'static str),
    Real(&'static str),
    Text(&'static str),
    Blob(&'static str),
    /// Keys of the table that is named second.
    Ref(&'static str, &'static str),
    Optional(&'static Columns),
}

type Table = (&'static str, &'static [Columns]);

const FIXED_FUNCTION: &[Columns] = &[
    Optional(&Ref("DepthStencilDesc", "depth_stencil_descs")),
    Optional(&Ref("RenderTargetFormats", "render_target_formats")),
    Optional(&Ref("BlendDesc", "blend_descs")),
    Optional(&Ref("RasterizerDesc", "rasterizer_descs")),
    Optional(&Ref("ViewInstancingDesc", "view_instancing_descs")),
    Optional(&Ref("StreamOutDesc", "stream_out_descs")),
    Optional(&Int(
        "SampleDesc_Count SampleDesc_Quality SampleMask IBStripCutValue PrimitiveTopology \
         DSVFormat NodeMask Flags",
    )),
];

/// Tables that have a `Key` before these columns and [`FIXED_FUNCTION`] after them.
#[rustfmt::skip]
const PROGRAMS: &[Table] = &[
    ("pipeline_states", &[
        Optional(&Ref("RootSignature", "root_signatures")),
        Optional(&Blob("InputLayout")),
        Optional(&Ref("ByteCode_VS ByteCode_PS ByteCode_HS ByteCode_DS", "shader_bytecode")),
        Optional(&Ref("ByteCode_GS ByteCode_AS ByteCode_MS ByteCode_CS", "shader_bytecode")),
    ]),
    ("generic_programs", &[Optional(&Text("ProgramName")), Optional(&Blob("InputLayout"))]),
];

/// Tables that have a `Key` before these columns.
#[rustfmt::skip]
const KEYED: &[Table] = &[
    ("groups", &[
        Int("Version"),
        Optional(&Ref("PSOKey", "pipeline_states")),
        Optional(&Ref("SOKey", "state_objects")),
    ]),
    ("root_signatures", &[Blob("value")]),
    ("shader_bytecode", &[Optional(&Text("Type")), Optional(&Blob("Bytecode"))]),
    ("input_element_descs", &[
        Text("SemanticName"),
        Int("SemanticIndex Format InputSlot AlignedByteOffset InputSlotClass InstanceDataStepRate"),
    ]),
    ("depth_stencil_op_descs", &[
        Int("StencilFailOp StencilDepthFailOp StencilPassOp StencilFunc"),
        Int("StencilReadMask StencilWriteMask"),
    ]),
    ("depth_stencil_descs", &[
        Int("DepthEnable DepthWriteMask DepthFunc StencilEnable"),
        Ref("FrontFace BackFace", "depth_stencil_op_descs"),
        Int("DepthBoundsTestEnable"),
    ]),
    ("render_target_formats", &[
        Int("RTFormat0 RTFormat1 RTFormat2 RTFormat3 RTFormat4 RTFormat5 RTFormat6 RTFormat7"),
        Int("NumRenderTargets"),
    ]),
    ("render_target_blend_descs", &[
        Int("BlendEnable LogicOpEnable SrcBlend DestBlend BlendOp"),
        Int("SrcBlendAlpha DestBlendAlpha BlendOpAlpha LogicOp RenderTargetWriteMask"),
    ]),
    ("blend_descs", &[
        Int("AlphaToCoverageEnable IndependentBlendEnable"),
        Optional(&Ref(
            "RenderTarget0 RenderTarget1 RenderTarget2 RenderTarget3 \
             RenderTarget4 RenderTarget5 RenderTarget6 RenderTarget7",
            "render_target_blend_descs",
        )),
    ]),
    ("rasterizer_descs", &[
        Int("FillMode CullMode FrontCounterClockwise"),
        Real("DepthBias DepthBiasClamp SlopeScaledDepthBias"),
        Int("DepthClipEnable LineRasterizationMode ForcedSampleCount ConservativeRaster"),
    ]),
    ("view_instancing_descs", &[
        Int("ViewInstanceCount RenderFlags"),
        Optional(&Int(
            "ViewportArrayIndex0 RenderTargetArrayIndex0 ViewportArrayIndex1 RenderTargetArrayIndex1 \
             ViewportArrayIndex2 RenderTargetArrayIndex2 ViewportArrayIndex3 RenderTargetArrayIndex3",
        )),
    ]),
    ("so_declarations", &[
        Int("Stream"),
        Text("SemanticName"),
        Int("SemanticIndex StartComponent ComponentCount OutputSlot"),
    ]),
    ("stream_out_descs", &[
        Int("BufferStride0 BufferStride1 BufferStride2 BufferStride3 NumStrides RasterizedStream"),
    ]),
    ("state_objects", &[
        Optional(&Int("Type NodeMask Flags")),
        Optional(&Ref("AddToStateObjectParent", "state_objects")),
    ]),
    ("exports", &[Text("Name"), Optional(&Text("ExportToRename")), Int("Flags")]),
    ("rt_hit_groups", &[
        Text("HitGroupExport"),
        Int("Type"),
        Optional(&Text("AnyHitShaderImport ClosestHitShaderImport IntersectionShaderImport")),
    ]),
    ("rt_shader_config", &[Int("MaxPayloadSizeInBytes MaxAttributeSizeInBytes")]),
    ("rt_pipeline_config", &[Int("MaxTraceRecursionDepth Flags")]),
    ("dxil_subobject_to_exports_associations", &[Text("SubobjectToAssociate")]),
    ("subobject_to_exports_associations", &[Int("SubobjectType"), Blob("SubobjectKey")]),
    ("work_graphs", &[Text("ProgramName"), Int("Flags")]),
    ("node_ids", &[Text("Name"), Int("ArrayIndex")]),
    ("node_output_overrides", &[
        Int("OutputIndex"),
        Optional(&Ref("NewName", "node_ids")),
        Optional(&Int("AllowSparseNodes MaxRecords MaxRecordsSharedWithOutputIndex")),
    ]),
    ("shader_nodes", &[
        Text("ShaderOrProgram"),
        Int("NodeType OverridesType"),
        Optional(&Int("LocalRootArgumentsTableIndex ProgramEntry")),
        Optional(&Ref("NewName ShareInputOf", "node_ids")),
        Optional(&Int("DispatchGridX DispatchGridY DispatchGridZ")),
        Optional(&Int("MaxDispatchGridX MaxDispatchGridY MaxDispatchGridZ")),
        Optional(&Int("MaxInputRecordsPerGraphEntryRecord_RecordCount")),
        Optional(&Int("MaxInputRecordsPerGraphEntryRecord_bCountSharedAcrossNodeArray")),
    ]),
];

pub(super) const LAYOUT_ELEMENTS: &str = "input_layout_to_input_element_associations";
pub(super) const OUTPUT_ENTRIES: &str = "stream_output_desc_to_stream_output_decl_associations";
/// The exports of each association, under its key.
pub(super) const STRINGS: &str = "string_associations";
/// Starts the key of an export that we wrote. The number of its listing follows, in four bytes.
pub(super) const LISTING: &[u8] = b"listing ";

/// The tables that tie a state object to its subobjects.
#[rustfmt::skip]
pub(super) mod links {
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Link {
        pub name: &'static str,
        /// It follows `StateObjectKey`, and has keys of `table`.
        pub column: &'static str,
        pub table: &'static str,
    }

    const fn link(name: &'static str, column: &'static str, table: &'static str) -> Link {
        Link { name, column, table }
    }

    pub const GLOBAL_ROOT_SIGNATURES: Link =
        link("so_to_global_rs_associations", "RootSignatureKey", "root_signatures");
    pub const LOCAL_ROOT_SIGNATURES: Link =
        link("so_to_local_rs_associations", "RootSignatureKey", "root_signatures");
    pub const LIBRARIES: Link =
        link("so_to_dxil_lib_associations", "DxilLibKey", "shader_bytecode");
    pub const COLLECTIONS: Link =
        link("so_to_existing_so_associations", "ExistingStateObjectKey", "state_objects");
    pub const HIT_GROUPS: Link =
        link("so_to_hit_group_associations", "HitGroupKey", "rt_hit_groups");
    pub const SHADER_CONFIGS: Link =
        link("so_to_rt_shader_config_associations", "ShaderConfigKey", "rt_shader_config");
    pub const PIPELINE_CONFIGS: Link =
        link("so_to_rt_pipeline_config_associations", "PipelineConfigKey", "rt_pipeline_config");
    pub const LIBRARY_ASSOCIATIONS: Link = link(
        "so_to_dxil_subobject_to_exports_associations",
        "DxilSubobjectToExportsAssociationKey",
        "dxil_subobject_to_exports_associations",
    );
    pub const ASSOCIATIONS: Link = link(
        "so_to_subobject_to_exports_associations",
        "SubobjectToExportsAssociationKey",
        "subobject_to_exports_associations",
    );
    pub const GENERIC_PROGRAMS: Link =
        link("so_to_generic_program_associations", "GenericProgramKey", "generic_programs");
    pub const WORK_GRAPHS: Link =
        link("so_to_work_graph_associations", "WorkGraphKey", "work_graphs");
}

const OBJECT: Columns = Ref("StateObjectKey", "state_objects");
const EXPORT: Columns = Optional(&Ref("ExportKey", "exports"));
const GRAPH: Columns = Ref("WorkGraphKey", "work_graphs");
const NODE: Columns = Ref("WorkGraphNodeKey", "shader_nodes");

macro_rules! link_table {
    ($link:ident $(, $more:expr)?) => {
        (links::$link.name, &[OBJECT, Ref(links::$link.column, links::$link.table) $(, $more)?])
    };
}

/// Tables that are sets of rows.
#[rustfmt::skip]
const ASSOCIATIONS: &[Table] = &[
    (LAYOUT_ELEMENTS, &[Blob("InputLayoutKey"), Ref("InputElementKey", "input_element_descs")]),
    (OUTPUT_ENTRIES, &[
        Ref("StreamOutDescKey", "stream_out_descs"),
        Ref("StreamOutDeclKey", "so_declarations"),
    ]),
    link_table!(GLOBAL_ROOT_SIGNATURES),
    link_table!(LOCAL_ROOT_SIGNATURES),
    link_table!(LIBRARIES, EXPORT),
    link_table!(COLLECTIONS, EXPORT),
    link_table!(HIT_GROUPS),
    link_table!(SHADER_CONFIGS),
    link_table!(PIPELINE_CONFIGS),
    link_table!(LIBRARY_ASSOCIATIONS),
    link_table!(ASSOCIATIONS),
    link_table!(GENERIC_PROGRAMS),
    link_table!(WORK_GRAPHS),
    ("work_graph_to_entrypoint_node_id_associations", &[GRAPH, Ref("NodeIDKey", "node_ids")]),
    ("work_graph_to_work_graph_node_associations", &[GRAPH, NODE]),
    ("workgraph_node_to_node_output_overrides_associations", &[
        NODE,
        Ref("NodeOutputOverridesKey", "node_output_overrides"),
    ]),
    (STRINGS, &[Optional(&Blob("OwningTableKey")), Text("Value")]),
];

const APPLICATION: &[Columns] = &[
    Text("exe app_name"),
    Optional(&Text("engine_name")),
    Int("app_version engine_version"),
];

impl Columns {
    /// The names, and what follows each in `CREATE TABLE`.
    fn parts(&self) -> (&'static str, String) {
        match *self {
            Int(names) => (names, "INTEGER".into()),
            Real(names) => (names, "REAL".into()),
            Text(names) => (names, "TEXT".into()),
            Blob(names) => (names, "BLOB".into()),
            Ref(names, table) => (names, format!("BLOB REFERENCES {table}(Key)")),
            Optional(columns) => columns.parts(),
        }
    }

    fn is_optional(&self) -> bool {
        matches!(self, Optional(_))
    }
}

fn definitions<'a>(columns: impl IntoIterator<Item = &'a Columns>) -> String {
    let mut all = Vec::new();
    for group in columns {
        let (names, kind) = group.parts();
        let null = if group.is_optional() { "" } else { " NOT NULL" };
        all.extend(names.split(' ').map(|name| format!("{name} {kind}{null}")));
    }
    all.join(", ")
}

fn names<'a>(columns: impl IntoIterator<Item = &'a Columns>) -> String {
    Vec::from_iter(columns.into_iter().map(|group| group.parts().0)).join(", ")
}

fn keyed_tables() -> impl Iterator<Item = (&'static str, impl Iterator<Item = &'static Columns>)> {
    let plain = KEYED.iter().map(|table| (table, &[][..]));
    let programs = PROGRAMS.iter().map(|table| (table, FIXED_FUNCTION));
    (plain.chain(programs)).map(|(&(table, own), shared)| (table, own.iter().chain(shared)))
}

/// The names of the columns after `Key`.
pub(super) fn columns_of(table: &str) -> &'static [&'static str] {
    static NAMES: LazyLock<HashMap<&str, Vec<&str>>> = LazyLock::new(|| {
        let split = |group: &Columns| group.parts().0.split(' ');
        let tables = keyed_tables().map(|(table, all)| (table, all.flat_map(split).collect()));
        tables.collect()
    });
    NAMES.get(table).map_or(&[], Vec::as_slice)
}

/// The SQL that turns a blank file into an empty database.
pub(super) fn creation() -> String {
    let mut sql = vec![
        format!("PRAGMA application_id = {APPLICATION_ID}"),
        format!("PRAGMA user_version = {VERSION}"),
        format!(
            "CREATE TABLE app_id (id INTEGER NOT NULL PRIMARY KEY, {})",
            definitions(APPLICATION)
        ),
    ];
    sql.extend(keyed_tables().map(|(table, columns)| {
        let columns = definitions(columns);
        format!("CREATE TABLE {table} (Key BLOB NOT NULL PRIMARY KEY, {columns})")
    }));
    for &(table, columns) in ASSOCIATIONS {
        let (definitions, all) = (definitions(columns), names(columns));
        sql.push(format!(
            "CREATE TABLE {table} ({definitions}, UNIQUE({all}))"
        ));
        // `UNIQUE` takes no two nulls for equal.
        if let Some(optional) = columns.iter().find(|group| group.is_optional()) {
            let others = names(columns.iter().filter(|group| !group.is_optional()));
            sql.push(format!(
                "CREATE UNIQUE INDEX {table}_partial_index ON {table}({others}) WHERE {} IS NULL",
                optional.parts().0
            ));
        }
    }
    sql.join(";\n")
}
