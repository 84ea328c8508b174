//! Turns rows into a description.
//!
//! As with a native stream, what is left out has the defaults of Microsoft's stream parser, and a
//! field that is switched off is not read.

use std::collections::HashMap;

use hitchless::{Part, PartKind};

use super::error::{Fault, Outcome};
use super::row::Row;
use super::schema::{LAYOUT_ELEMENTS, OUTPUT_ENTRIES};
use super::source::Source;
use crate::state::validation::{
    MAX_INPUT_ELEMENTS, MAX_STREAM_OUTPUT_ENTRIES, MAX_STREAMS, MAX_TARGETS, MAX_VIEWS,
};
use crate::{
    Blend, BlendEquation, BlendFactor, BlendOp, Comparison, CullMode, DepthTest, Description,
    FillMode, Flags, Format, InputElement, LineMode, LogicOp, PipelineState, Rasterizer,
    RootSignature, Stage, StencilFace, StencilOp, StencilTest, StreamOutput, StreamOutputEntry,
    StripCut, Target, Topology, ViewInstancing, ViewLocation,
};

const SHADERS: [(&str, Stage); 8] = [
    ("ByteCode_VS", Stage::Vertex),
    ("ByteCode_PS", Stage::Pixel),
    ("ByteCode_HS", Stage::Hull),
    ("ByteCode_DS", Stage::Domain),
    ("ByteCode_GS", Stage::Geometry),
    ("ByteCode_AS", Stage::Amplification),
    ("ByteCode_MS", Stage::Mesh),
    ("ByteCode_CS", Stage::Compute),
];

pub(super) struct Reader<'a> {
    pub source: &'a Source,
    /// By row key, as many can be linked from one.
    pub state_objects: HashMap<Vec<u8>, Description>,
    /// So that descriptions share what the file shares. An empty blob is no part.
    parts: HashMap<(PartKind, Vec<u8>), Option<Part>>,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            state_objects: HashMap::new(),
            parts: HashMap::new(),
        }
    }

    pub fn pipeline(&mut self, key: &[u8]) -> Outcome<Description> {
        let row = self.source.row("pipeline_states", key)?;
        let root_signature = self.part(PartKind::Layout, row.blob("RootSignature")?)?;
        let mut state = PipelineState {
            root_signature: root_signature
                .map_or(RootSignature::Embedded, RootSignature::Serialized),
            node_mask: row.value_or("NodeMask", Some, 0)?,
            flags: row.value_or("Flags", Flags::from_raw, Flags::default())?,
            ..PipelineState::default()
        };
        for (column, stage) in SHADERS {
            *state.shader_mut(stage) = self.part(PartKind::Shader, row.blob(column)?)?;
        }
        if state.compute.is_none() {
            self.geometry(&row, &mut state)?;
            self.output_merger(&row, &mut state)?;
        }
        state.build().map_err(Fault::entry)
    }

    pub fn part(&mut self, kind: PartKind, key: Option<&[u8]>) -> Outcome<Option<Part>> {
        let Some(key) = key else { return Ok(None) };
        let name = (kind, key.to_vec());
        if let Some(part) = self.parts.get(&name) {
            return Ok(part.clone());
        }
        let (table, column, make): (_, _, fn(&[u8]) -> Part) = match kind {
            PartKind::Shader => ("shader_bytecode", "Bytecode", |bytes| Part::shader(bytes)),
            _ => ("root_signatures", "value", |bytes| Part::layout(bytes)),
        };
        let row = self.source.row(table, key)?;
        let bytes = row.required_blob(column)?;
        let part = (!bytes.is_empty()).then(|| make(bytes));
        self.parts.insert(name, part.clone());
        Ok(part)
    }

    /// The rows of `table` that an association ties to `owner`, in the order that it did so.
    fn members(
        &self,
        [association, owner_column, member_column, table]: [&'static str; 4],
        owner: &[u8],
        most: usize,
    ) -> Outcome<Vec<Row>> {
        let (names, clause) = (
            ["rowid", member_column],
            format!("WHERE {owner_column} = ?"),
        );
        let mut links = (self.source).rows(association, &names, &clause, [owner], most + 1)?;
        if links.len() > most {
            return Err(Fault::entry(format_args!(
                "it has over {most} rows in {table}"
            )));
        }
        links.sort_by_key(|link| link.integer("rowid").ok());
        let member = |link: &Row| self.source.row(table, link.required_blob(member_column)?);
        links.iter().map(member).collect()
    }

    fn geometry(&self, row: &Row, state: &mut PipelineState) -> Outcome<()> {
        state.strip_cut = row.value_or("IBStripCutValue", StripCut::from_raw, state.strip_cut)?;
        let omitted = state.omitted_topology();
        state.topology = row.value_or("PrimitiveTopology", Topology::from_raw, omitted)?;
        if let Some(layout) = row.blob("InputLayout")? {
            let names = [
                LAYOUT_ELEMENTS,
                "InputLayoutKey",
                "InputElementKey",
                "input_element_descs",
            ];
            let elements = self.members(names, layout, MAX_INPUT_ELEMENTS)?;
            state.input_layout = elements.iter().map(input_element).collect::<Outcome<_>>()?;
        }
        if let Some(output) = row.blob("StreamOutDesc")? {
            let names = [
                OUTPUT_ENTRIES,
                "StreamOutDescKey",
                "StreamOutDeclKey",
                "so_declarations",
            ];
            let entries = self.members(names, output, MAX_STREAM_OUTPUT_ENTRIES)?;
            let output = self.source.row("stream_out_descs", output)?;
            state.stream_output = Some(stream_output(&output, &entries)?);
        }
        let follow = |column, table| self.source.follow(row, column, table);
        if let Some(views) = follow("ViewInstancingDesc", "view_instancing_descs")? {
            state.view_instancing = Some(view_instancing(&views)?);
        }
        if let Some(raster) = follow("RasterizerDesc", "rasterizer_descs")? {
            state.rasterizer = rasterizer(&raster)?;
        }
        Ok(())
    }

    fn output_merger(&self, row: &Row, state: &mut PipelineState) -> Outcome<()> {
        state.sample_count = row.value_or("SampleDesc_Count", Some, state.sample_count)?;
        state.sample_quality = row.value_or("SampleDesc_Quality", Some, state.sample_quality)?;
        state.sample_mask = row.value_or("SampleMask", Some, state.sample_mask)?;
        state.depth_format = row.value_or("DSVFormat", Format::from_raw, state.depth_format)?;
        let follow = |column, table| self.source.follow(row, column, table);
        if let Some(formats) = follow("RenderTargetFormats", "render_target_formats")? {
            for index in 0..formats.count("NumRenderTargets", MAX_TARGETS)? {
                let format = formats.value(&format!("RTFormat{index}"), Format::from_raw)?;
                state.targets.push(Target::new(format));
            }
        }
        if let Some(blend) = follow("BlendDesc", "blend_descs")? {
            state.alpha_to_coverage = blend.flag("AlphaToCoverageEnable")?;
            let step = usize::from(blend.flag("IndependentBlendEnable")?);
            for (index, target) in state.targets.iter_mut().enumerate() {
                let column = format!("RenderTarget{}", index * step);
                if let Some(row) =
                    (self.source).follow(&blend, &column, "render_target_blend_descs")?
                {
                    target_blend(&row, target)?;
                }
            }
        }
        match follow("DepthStencilDesc", "depth_stencil_descs")? {
            Some(tests) => self.depth_stencil(&tests, state)?,
            None if state.depth_format == Format::UNKNOWN => {}
            None => state.depth_test = Some(DepthTest::default()),
        }
        Ok(())
    }

    fn depth_stencil(&self, row: &Row, state: &mut PipelineState) -> Outcome<()> {
        let has_depth = row.flag("DepthEnable")?;
        if has_depth {
            state.depth_test = Some(DepthTest {
                compare: row.value("DepthFunc", Comparison::from_raw)?,
                write: row.switch("DepthWriteMask")?,
            });
        }
        let face = |column| -> Outcome<_> {
            let face = (self.source).row("depth_stencil_op_descs", row.required_blob(column)?)?;
            let op = |column| face.value(column, StencilOp::from_raw);
            Ok(StencilFace {
                compare: face.value("StencilFunc", Comparison::from_raw)?,
                fail: op("StencilFailOp")?,
                depth_fail: if has_depth {
                    op("StencilDepthFailOp")?
                } else {
                    StencilOp::Keep
                },
                pass: op("StencilPassOp")?,
                read_mask: face.byte("StencilReadMask")?,
                write_mask: face.byte("StencilWriteMask")?,
            })
        };
        if row.flag("StencilEnable")? {
            let (front, back) = (face("FrontFace")?, face("BackFace")?);
            state.stencil_test = Some(StencilTest { front, back });
        }
        state.depth_bounds = row.flag("DepthBoundsTestEnable")?;
        Ok(())
    }
}

fn input_element(row: &Row) -> Outcome<InputElement> {
    let (offset, step) = (
        row.word("AlignedByteOffset")?,
        row.word("InstanceDataStepRate")?,
    );
    let per_instance = row.switch("InputSlotClass")?;
    if !per_instance && step != 0 {
        return Err(row.invalid("InstanceDataStepRate"));
    }
    Ok(InputElement {
        semantic: row.text("SemanticName")?.into(),
        semantic_index: row.word("SemanticIndex")?,
        format: row.value("Format", Format::from_raw)?,
        slot: row.word("InputSlot")?,
        offset: (offset != u32::MAX).then_some(offset),
        instance_step: per_instance.then_some(step),
    })
}

fn stream_output(row: &Row, entries: &[Row]) -> Outcome<StreamOutput> {
    let entry = |row: &Row| {
        let semantic = row.text("SemanticName")?;
        Ok(StreamOutputEntry {
            stream: row.word("Stream")?,
            semantic: (!semantic.is_empty()).then(|| semantic.into()),
            semantic_index: row.word("SemanticIndex")?,
            start_component: row.byte("StartComponent")?,
            component_count: row.byte("ComponentCount")?,
            slot: row.byte("OutputSlot")?,
        })
    };
    let stride = |index| row.word(&format!("BufferStride{index}"));
    let (strides, rasterized) = (
        row.count("NumStrides", MAX_STREAMS)?,
        row.word("RasterizedStream")?,
    );
    Ok(StreamOutput {
        entries: entries.iter().map(entry).collect::<Outcome<_>>()?,
        strides: (0..strides).map(stride).collect::<Outcome<_>>()?,
        rasterized_stream: (rasterized != u32::MAX).then_some(rasterized),
    })
}

fn view_instancing(row: &Row) -> Outcome<ViewInstancing> {
    let location = |index| {
        Ok(ViewLocation {
            viewport: row.word(&format!("ViewportArrayIndex{index}"))?,
            array_slice: row.word(&format!("RenderTargetArrayIndex{index}"))?,
        })
    };
    let count = row.count("ViewInstanceCount", MAX_VIEWS)?;
    Ok(ViewInstancing {
        locations: (0..count).map(location).collect::<Outcome<_>>()?,
        masking: row.switch("RenderFlags")?,
    })
}

fn rasterizer(row: &Row) -> Outcome<Rasterizer> {
    Ok(Rasterizer {
        fill: row.value("FillMode", FillMode::from_raw)?,
        cull: row.value("CullMode", CullMode::from_raw)?,
        front_counter_clockwise: row.flag("FrontCounterClockwise")?,
        depth_bias: row.float("DepthBias")?,
        depth_bias_clamp: row.float("DepthBiasClamp")?,
        slope_scaled_depth_bias: row.float("SlopeScaledDepthBias")?,
        depth_clip: row.flag("DepthClipEnable")?,
        lines: row.value("LineRasterizationMode", LineMode::from_raw)?,
        forced_sample_count: row.word("ForcedSampleCount")?,
        conservative: row.switch("ConservativeRaster")?,
    })
}

fn target_blend(row: &Row, target: &mut Target) -> Outcome<()> {
    let equation = |[source, destination, op]: [&str; 3]| -> Outcome<_> {
        let op = row.value(op, BlendOp::from_raw)?;
        let factor = |column| match op {
            BlendOp::Min | BlendOp::Max => Ok(BlendFactor::One),
            _ => row.value(column, BlendFactor::from_raw),
        };
        let (source, destination) = (factor(source)?, factor(destination)?);
        Ok(BlendEquation {
            source,
            destination,
            op,
        })
    };
    if row.flag("BlendEnable")? {
        target.blend = Some(Blend {
            color: equation(["SrcBlend", "DestBlend", "BlendOp"])?,
            alpha: equation(["SrcBlendAlpha", "DestBlendAlpha", "BlendOpAlpha"])?,
        });
    }
    if row.flag("LogicOpEnable")? {
        target.logic_op = Some(row.value("LogicOp", LogicOp::from_raw)?);
    }
    target.write_mask = row.byte("RenderTargetWriteMask")?;
    Ok(())
}
