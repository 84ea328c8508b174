//! Deep-copies located subobjects into a [`PipelineState`].
//!
//! A field that is switched off is not read, as engines leave zeros and worse there.

use hitchless::Part;

use super::memory::{Fields, Named, Read};
use super::subobject::{INPUT_ELEMENT_BYTES, OUTPUT_ENTRY_BYTES, POINTER, TARGET_BLEND_BYTES};
use super::{Located, Memory, NativeError, Registry, Subobject};
use crate::state::validation::{
    MAX_INPUT_ELEMENTS, MAX_STREAM_OUTPUT_ENTRIES, MAX_STREAMS, MAX_TARGETS, MAX_VIEWS,
};
use crate::{
    Blend, BlendEquation, BlendFactor, BlendOp, Comparison, CullMode, DepthTest, FillMode, Flags,
    Format, InputElement, LineMode, LogicOp, PipelineState, Rasterizer, RootSignature, StencilFace,
    StencilOp, StencilTest, StreamOutput, StreamOutputEntry, StripCut, Target, Topology,
    ViewInstancing, ViewLocation,
};

/// `root_object` has the bytes of the `ID3D12RootSignature` that the desc points to, if they are known.
pub(crate) fn decode(
    memory: &dyn Memory,
    located: &Located,
    registry: &Registry,
    root_object: Option<Part>,
) -> Read<PipelineState> {
    let find = |first_version| {
        let (subobject, address) = located.get(first_version)?;
        Some(Fields {
            memory,
            subobject,
            address,
        })
    };
    let mut state = PipelineState::default();
    for (subobject, stage) in Subobject::SHADERS {
        if let Some(fields) = find(subobject) {
            *state.shader_mut(stage) = shader(fields, registry)?;
        }
    }
    if let Some(fields) = find(Subobject::NodeMask) {
        state.node_mask = fields.word(0)?;
    }
    if let Some(fields) = find(Subobject::Flags) {
        state.flags = fields.value(0, "Flags", Flags::from_raw)?;
    }
    if state.compute.is_none() {
        graphics_state(&mut state, &find, located.target_count)?;
    }
    let (object, serialized) = (Subobject::RootSignature, Subobject::SerializedRootSignature);
    state.root_signature = root_signature(find(object), find(serialized), root_object)?;
    Ok(state)
}

/// What is left out keeps the defaults of Microsoft's own stream parser.
fn graphics_state<'a>(
    state: &mut PipelineState,
    find: &dyn Fn(Subobject) -> Option<Fields<'a>>,
    target_count: usize,
) -> Read<()> {
    if let Some(fields) = find(Subobject::InputLayout) {
        let count = fields.count(POINTER, "NumElements", MAX_INPUT_ELEMENTS)?;
        state.input_layout = fields.array(0, count, INPUT_ELEMENT_BYTES, input_element)?;
    }
    if let Some(fields) = find(Subobject::StripCut) {
        state.strip_cut = fields.value(0, "IBStripCutValue", StripCut::from_raw)?;
    }
    if let Some(fields) = find(Subobject::Topology) {
        state.topology = fields.value(0, "PrimitiveTopologyType", Topology::from_raw)?;
    } else {
        state.topology = state.omitted_topology();
    }
    state.stream_output = find(Subobject::StreamOutput)
        .map(stream_output)
        .transpose()?;
    state.view_instancing = find(Subobject::ViewInstancing)
        .map(view_instancing)
        .transpose()?;
    if let Some(fields) = find(Subobject::Rasterizer) {
        state.rasterizer = rasterizer(fields)?;
    }
    if let Some(fields) = find(Subobject::TargetFormats) {
        state.targets = targets(fields, target_count)?;
    }
    if let Some(fields) = find(Subobject::Blend) {
        state.alpha_to_coverage = fields.flag(0)?;
        let stride = if fields.flag(4)? {
            TARGET_BLEND_BYTES
        } else {
            0
        };
        for (index, target) in state.targets.iter_mut().enumerate() {
            target_blend(fields.at(8 + index * stride), target)?;
        }
    }
    if let Some(fields) = find(Subobject::DepthFormat) {
        state.depth_format = fields.value(0, "DSVFormat", Format::from_raw)?;
    }
    match find(Subobject::DepthStencil) {
        Some(fields) => depth_stencil(fields, state)?,
        None => state.depth_test = (state.depth_format != Format::UNKNOWN).then(DepthTest::default),
    }
    if let Some(fields) = find(Subobject::SampleDesc) {
        (state.sample_count, state.sample_quality) = (fields.word(0)?, fields.word(4)?);
    }
    if let Some(fields) = find(Subobject::SampleMask) {
        state.sample_mask = fields.word(0)?;
    }
    Ok(())
}

fn shader(fields: Fields<'_>, registry: &Registry) -> Read<Option<Part>> {
    match registry
        .shaders
        .get(&(fields.pointer(0)?, fields.pointer(POINTER)?))
    {
        Some(registered) => Ok(Some(registered.clone())),
        None => Ok(fields.blob()?.map(Part::shader)),
    }
}

fn root_signature(
    object: Option<Fields<'_>>,
    serialized: Option<Fields<'_>>,
    root_object: Option<Part>,
) -> Read<RootSignature> {
    let object = object.map_or(Ok(0), |fields| fields.pointer(0))?;
    match (object, serialized.map_or(Ok(None), Fields::blob)?) {
        (0, None) => Ok(RootSignature::Embedded),
        (0, Some(bytes)) => Ok(RootSignature::from_bytes(bytes)),
        (_, None) => match root_object {
            Some(part) => Ok(RootSignature::Serialized(part)),
            None => Err(NativeError::UnregisteredRootSignature),
        },
        (_, Some(_)) => Err(Subobject::SerializedRootSignature.error("ROOT_SIGNATURE is set too")),
    }
}

fn input_element(element: Fields<'_>) -> Read<InputElement> {
    let fields = element.at(POINTER);
    let (offset, step) = (fields.word(12)?, fields.word(20)?);
    let per_instance = fields.switch(16, "InputSlotClass")?;
    if !per_instance && step != 0 {
        let problem = format_args!("per-vertex data has the InstanceDataStepRate {step}");
        return Err(fields.subobject.error(problem));
    }
    Ok(InputElement {
        semantic: element.semantic(0)?,
        semantic_index: fields.word(0)?,
        format: fields.value(4, "Format", Format::from_raw)?,
        slot: fields.word(8)?,
        offset: (offset != u32::MAX).then_some(offset),
        instance_step: per_instance.then_some(step),
    })
}

fn stream_output(fields: Fields<'_>) -> Read<StreamOutput> {
    let entry = |entry: Fields<'_>| {
        let is_named = entry.pointer(POINTER)? != 0;
        Ok(StreamOutputEntry {
            stream: entry.word(0)?,
            semantic: is_named.then(|| entry.semantic(POINTER)).transpose()?,
            semantic_index: entry.word(2 * POINTER)?,
            start_component: entry.byte(2 * POINTER + 4)?,
            component_count: entry.byte(2 * POINTER + 5)?,
            slot: entry.byte(2 * POINTER + 6)?,
        })
    };
    let entries = fields.count(POINTER, "NumEntries", MAX_STREAM_OUTPUT_ENTRIES)?;
    let strides = match entries {
        0 => 0,
        _ => fields.count(3 * POINTER, "NumStrides", MAX_STREAMS)?,
    };
    let rasterized = fields.word(3 * POINTER + 4)?;
    Ok(StreamOutput {
        entries: fields.array(0, entries, OUTPUT_ENTRY_BYTES, entry)?,
        strides: fields.array(2 * POINTER, strides, 4, |stride| stride.word(0))?,
        rasterized_stream: (rasterized != u32::MAX).then_some(rasterized),
    })
}

fn view_instancing(fields: Fields<'_>) -> Read<ViewInstancing> {
    let count = fields.count(0, "ViewInstanceCount", MAX_VIEWS)?;
    let location = |location: Fields<'_>| {
        Ok(ViewLocation {
            viewport: location.word(0)?,
            array_slice: location.word(4)?,
        })
    };
    Ok(ViewInstancing {
        locations: fields.array(POINTER, count, 8, location)?,
        masking: fields.switch(2 * POINTER, "Flags")?,
    })
}

fn rasterizer(fields: Fields<'_>) -> Read<Rasterizer> {
    let (lines, rest) = match fields.subobject {
        Subobject::Rasterizer2 => (
            fields.value(28, "LineRasterizationMode", LineMode::from_raw)?,
            32,
        ),
        _ if fields.flag(28)? => (LineMode::QuadrilateralWide, 36),
        _ if fields.flag(32)? => (LineMode::AlphaAntialiased, 36),
        _ => (LineMode::Aliased, 36),
    };
    Ok(Rasterizer {
        fill: fields.value(0, "FillMode", FillMode::from_raw)?,
        cull: fields.value(4, "CullMode", CullMode::from_raw)?,
        front_counter_clockwise: fields.flag(8)?,
        depth_bias: match fields.subobject {
            // The bias formula starts with this same conversion.
            Subobject::Rasterizer => fields.word(12)?.cast_signed() as f32,
            _ => fields.float(12)?,
        },
        depth_bias_clamp: fields.float(16)?,
        slope_scaled_depth_bias: fields.float(20)?,
        depth_clip: fields.flag(24)?,
        lines,
        forced_sample_count: fields.word(rest)?,
        conservative: fields.switch(rest + 4, "ConservativeRaster")?,
    })
}

fn targets(formats: Fields<'_>, address: usize) -> Read<Vec<Target>> {
    let count = Fields { address, ..formats }.count(0, "NumRenderTargets", MAX_TARGETS)?;
    for index in count..MAX_TARGETS {
        if formats.flag(4 * index)? {
            return Err(formats.subobject.error(format_args!(
                "RTVFormats[{index}] must be UNKNOWN, as NumRenderTargets is {count}"
            )));
        }
    }
    let format = |index| formats.value(4 * index, "RTVFormats", Format::from_raw);
    (0..count)
        .map(|index| format(index).map(Target::new))
        .collect()
}

fn target_blend(fields: Fields<'_>, target: &mut Target) -> Read<()> {
    let equation = |start, [source, destination, op]: [&str; 3]| -> Read<_> {
        let op = fields.value(start + 8, op, BlendOp::from_raw)?;
        let factor = |offset, name| match op {
            BlendOp::Min | BlendOp::Max => Ok(BlendFactor::One),
            _ => fields.value(offset, name, BlendFactor::from_raw),
        };
        Ok(BlendEquation {
            source: factor(start, source)?,
            destination: factor(start + 4, destination)?,
            op,
        })
    };
    if fields.flag(0)? {
        target.blend = Some(Blend {
            color: equation(8, ["SrcBlend", "DestBlend", "BlendOp"])?,
            alpha: equation(20, ["SrcBlendAlpha", "DestBlendAlpha", "BlendOpAlpha"])?,
        });
    }
    if fields.flag(4)? {
        target.logic_op = Some(fields.value(32, "LogicOp", LogicOp::from_raw)?);
    }
    target.write_mask = fields.byte(36)?;
    Ok(())
}

fn depth_stencil(fields: Fields<'_>, state: &mut PipelineState) -> Read<()> {
    let has_depth = fields.flag(0)?;
    if has_depth {
        state.depth_test = Some(DepthTest {
            write: fields.switch(4, "DepthWriteMask")?,
            compare: fields.value(8, "DepthFunc", Comparison::from_raw)?,
        });
    }
    let face = |start: usize, masks: usize| -> Read<_> {
        let op = |offset, name| fields.value(start + offset, name, StencilOp::from_raw);
        Ok(StencilFace {
            fail: op(0, "StencilFailOp")?,
            depth_fail: if has_depth {
                op(4, "StencilDepthFailOp")?
            } else {
                StencilOp::Keep
            },
            pass: op(8, "StencilPassOp")?,
            compare: fields.value(start + 12, "StencilFunc", Comparison::from_raw)?,
            read_mask: fields.byte(masks)?,
            write_mask: fields.byte(masks + 1)?,
        })
    };
    if fields.flag(12)? {
        let (front, back) = match fields.subobject {
            Subobject::DepthStencil2 => (face(16, 32)?, face(36, 52)?),
            _ => (face(20, 16)?, face(36, 16)?),
        };
        state.stencil_test = Some(StencilTest { front, back });
    }
    state.depth_bounds = match fields.subobject {
        Subobject::DepthStencil1 => fields.flag(52)?,
        Subobject::DepthStencil2 => fields.flag(56)?,
        _ => false,
    };
    Ok(())
}
