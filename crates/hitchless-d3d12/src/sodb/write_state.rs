//! Turns a canonical state into rows. Each row's key is the hash of its values, so equal rows are
//! stored once. What is switched off is written with Direct3D's defaults.

use hitchless::Part;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};
use xxhash_rust::xxh3::Xxh3Default;

use super::error::{Fault, Outcome};
use super::schema::{LAYOUT_ELEMENTS, OUTPUT_ENTRIES};
use crate::state::validation::{MAX_STREAMS, MAX_TARGETS, MAX_VIEWS};
use crate::{
    BlendEquation, BlendFactor, Format, InputElement, Kind, LogicOp, PipelineState, Rasterizer,
    RootSignature, StencilFace, StreamOutput, Target, ViewInstancing,
};

pub(super) type RowKey = Vec<u8>;

/// The values of a row after its key, in the schema's order.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$(Value::from($value)),*] };
}
pub(super) use row;

pub(super) fn hash(values: &[Value]) -> RowKey {
    let mut hasher = Xxh3Default::new();
    for value in values {
        let mut add = |tag: u8, bytes: &[u8]| {
            hasher.update(&[tag]);
            hasher.update(&(bytes.len() as u64).to_le_bytes());
            hasher.update(bytes);
        };
        match value {
            Value::Null => add(0, &[]),
            Value::Integer(number) => add(1, &number.to_le_bytes()),
            Value::Real(number) => add(2, &number.to_le_bytes()),
            Value::Text(text) => add(3, text.as_bytes()),
            Value::Blob(bytes) => add(4, bytes),
        }
    }
    hasher.digest128().to_be_bytes().into()
}

pub(super) struct Writer<'a>(pub &'a Connection);

impl Writer<'_> {
    /// Writes nothing if the schema cannot hold the state.
    pub fn pipeline(&self, state: &PipelineState) -> Outcome<RowKey> {
        let mut outputs = state
            .stream_output
            .iter()
            .flat_map(|output| &output.entries);
        if outputs.any(|entry| entry.semantic.is_none()) {
            return Err(Fault::entry(
                "its stream output has a gap, and the schema needs a semantic for every entry",
            ));
        }
        let root_signature = match &state.root_signature {
            RootSignature::Embedded => None,
            RootSignature::Serialized(part) => Some(self.part("root_signatures", "", part)?),
        };
        let mut row = row![root_signature, self.input_layout(&state.input_layout)?];
        for shader in [
            &state.vertex,
            &state.pixel,
            &state.hull,
            &state.domain,
            &state.geometry,
            &state.amplification,
            &state.mesh,
            &state.compute,
        ] {
            // The specification gives no values for the `Type` column.
            let write = |part| self.part("shader_bytecode", "NULL,", part);
            row.push(shader.as_ref().map(write).transpose()?.into());
        }
        row.extend(match state.kind() {
            Kind::Graphics | Kind::Mesh => self.fixed_function(state)?,
            _ => vec![Value::Null; 12],
        });
        row.extend(row![state.node_mask, state.flags.to_raw()]);
        self.put("pipeline_states", &row)
    }

    fn fixed_function(&self, state: &PipelineState) -> Outcome<Vec<Value>> {
        let (views, output) = (state.view_instancing.as_ref(), state.stream_output.as_ref());
        Ok(row![
            self.depth_stencil(state)?,
            self.formats(&state.targets)?,
            self.blend(state)?,
            self.rasterizer(&state.rasterizer)?,
            views.map(|views| self.views(views)).transpose()?,
            output.map(|output| self.output(output)).transpose()?,
            state.sample_count,
            state.sample_quality,
            state.sample_mask,
            state.strip_cut.to_raw(),
            state.topology.to_raw(),
            state.depth_format.to_raw(),
        ])
    }

    pub fn insert(&self, table: &str, key: &[u8], values: &[Value]) -> Outcome<()> {
        let marks = ", ?".repeat(values.len());
        let sql = format!("INSERT INTO {table} VALUES (?{marks}) ON CONFLICT DO NOTHING");
        let key = Value::Blob(key.into());
        let all = params_from_iter([&key].into_iter().chain(values));
        self.0.prepare_cached(&sql)?.execute(all)?;
        Ok(())
    }

    fn put(&self, table: &str, values: &[Value]) -> Outcome<RowKey> {
        let key = hash(values);
        self.insert(table, &key, values)?;
        Ok(key)
    }

    pub fn has(&self, table: &str, key: &[u8]) -> Outcome<bool> {
        let find = format!("SELECT 1 FROM {table} WHERE Key = ?");
        Ok(self.0.prepare_cached(&find)?.exists([key])?)
    }

    /// Looks before it binds, so that a shader that many pipelines share is copied once.
    pub fn part(&self, table: &str, other_columns: &str, part: &Part) -> Outcome<RowKey> {
        let key = part.key().to_bytes();
        if !self.has(table, &key)? {
            let insert = format!("INSERT INTO {table} VALUES (?, {other_columns} ?)");
            (self.0.prepare_cached(&insert)?).execute((key, part.bytes()))?;
        }
        Ok(key.into())
    }

    /// A canonical layout has explicit offsets, so it does not depend on the order of its rows.
    fn input_layout(&self, layout: &[InputElement]) -> Outcome<Option<RowKey>> {
        let mut elements = Vec::new();
        for element in layout {
            let row = row![
                element.semantic.clone(),
                element.semantic_index,
                element.format.to_raw(),
                element.slot,
                element.offset,
                element.instance_step.is_some(),
                element.instance_step.unwrap_or(0),
            ];
            elements.push(self.put("input_element_descs", &row)?.into());
        }
        let key = hash(&elements);
        for element in elements {
            self.insert(LAYOUT_ELEMENTS, &key, &[element])?;
        }
        Ok((!layout.is_empty()).then_some(key))
    }

    fn depth_stencil(&self, state: &PipelineState) -> Outcome<RowKey> {
        let face = |face: StencilFace| {
            let row = row![
                face.fail.to_raw(),
                face.depth_fail.to_raw(),
                face.pass.to_raw(),
                face.compare.to_raw(),
                face.read_mask,
                face.write_mask,
            ];
            self.put("depth_stencil_op_descs", &row)
        };
        let depth = state.depth_test.unwrap_or_default();
        let stencil = state.stencil_test.unwrap_or_default();
        let row = row![
            state.depth_test.is_some(),
            depth.write,
            depth.compare.to_raw(),
            state.stencil_test.is_some(),
            face(stencil.front)?,
            face(stencil.back)?,
            state.depth_bounds,
        ];
        self.put("depth_stencil_descs", &row)
    }

    fn formats(&self, targets: &[Target]) -> Outcome<RowKey> {
        let mut row = Vec::from_iter(targets.iter().map(|target| target.format.to_raw().into()));
        row.resize(MAX_TARGETS, Value::Integer(0));
        row.push(Value::Integer(targets.len() as i64));
        self.put("render_target_formats", &row)
    }

    fn blend(&self, state: &PipelineState) -> Outcome<RowKey> {
        let unused = Target::new(Format::UNKNOWN);
        let first = state.targets.first().unwrap_or(&unused);
        let independent = !state
            .targets
            .iter()
            .all(|other| other.is_written_like(first));
        let mut row = row![state.alpha_to_coverage, independent];
        for index in 0..MAX_TARGETS {
            let target = state.targets.get(index).unwrap_or(&unused);
            let mut values = row![target.blend.is_some(), target.logic_op.is_some()];
            let off = BlendEquation::sum(BlendFactor::One, BlendFactor::Zero);
            for side in (target.blend).map_or([off; 2], |blend| [blend.color, blend.alpha]) {
                let (source, destination) = (side.source.to_raw(), side.destination.to_raw());
                values.extend(row![source, destination, side.op.to_raw()]);
            }
            let logic_op = target.logic_op.unwrap_or(LogicOp::Noop);
            values.extend(row![logic_op.to_raw(), target.write_mask]);
            row.push(self.put("render_target_blend_descs", &values)?.into());
        }
        self.put("blend_descs", &row)
    }

    fn rasterizer(&self, rasterizer: &Rasterizer) -> Outcome<RowKey> {
        let row = row![
            rasterizer.fill.to_raw(),
            rasterizer.cull.to_raw(),
            rasterizer.front_counter_clockwise,
            rasterizer.depth_bias,
            rasterizer.depth_bias_clamp,
            rasterizer.slope_scaled_depth_bias,
            rasterizer.depth_clip,
            rasterizer.lines.to_raw(),
            rasterizer.forced_sample_count,
            rasterizer.conservative,
        ];
        self.put("rasterizer_descs", &row)
    }

    fn views(&self, views: &ViewInstancing) -> Outcome<RowKey> {
        let mut row = row![views.locations.len() as i64, views.masking];
        for location in &views.locations {
            row.extend(row![location.viewport, location.array_slice]);
        }
        row.resize(2 + 2 * MAX_VIEWS, Value::Null);
        self.put("view_instancing_descs", &row)
    }

    /// The order of entries matters and has no column. So each key starts with the entry's position,
    /// and a reader gets them in order whether it goes by row or by key.
    fn output(&self, output: &StreamOutput) -> Outcome<RowKey> {
        let mut entries = Vec::new();
        for (position, entry) in (0_u16..).zip(&output.entries) {
            let row = row![
                entry.stream,
                entry.semantic.clone(),
                entry.semantic_index,
                entry.start_component,
                entry.component_count,
                entry.slot,
            ];
            let key = [position.to_be_bytes().into(), hash(&row)].concat();
            self.insert("so_declarations", &key, &row)?;
            entries.push(Value::Blob(key));
        }
        let mut row = Vec::from_iter(output.strides.iter().map(|&stride| stride.into()));
        row.resize(MAX_STREAMS, Value::Integer(0));
        let rasterized = output.rasterized_stream.unwrap_or(u32::MAX);
        row.extend(row![output.strides.len() as i64, rasterized]);
        let key = hash(&[&row[..], &entries].concat());
        self.insert("stream_out_descs", &key, &row)?;
        for entry in entries {
            self.insert(OUTPUT_ENTRIES, &key, &[entry])?;
        }
        Ok(key)
    }
}
