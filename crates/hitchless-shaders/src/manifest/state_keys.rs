//! Reads the keys of fixed-function state. A table changes only the members that it names.

use super::document::Value;
use super::fixed_state::{
    Attribute, Blend, Depth, Equation, FixedState, Raster, Semantic, Stencil, StencilFace,
    TargetSlot, VertexBuffer,
};
use super::formats::Format;
use super::keywords::{BlendOp, BlendPreset, Factor, Step};
use crate::Error;

pub(super) const KEYS: &[&str] = &[
    "vertex_buffers",
    "topology",
    "control_points",
    "strip_index",
    "raster",
    "samples",
    "alpha_to_coverage",
    "views",
    "targets",
    "blend",
    "write_mask",
    "depth",
    "stencil",
];

/// Far above the stride and offset that any device takes.
const VERTEX_BYTES: u32 = 1 << 16;

/// Applies one of [`KEYS`].
pub(super) fn apply(state: &mut FixedState, value: Value) -> Result<(), Error> {
    match value.key {
        "vertex_buffers" => state.vertex_buffers = Some(value.list(vertex_buffer)?),
        "topology" => state.topology = Some(value.keyword()?),
        "control_points" => state.control_points = Some(within(value, 1, 32)?),
        "strip_index" if value.is_off() => state.strip_index = None,
        "strip_index" => state.strip_index = Some(value.keyword()?),
        "raster" => raster(&mut state.raster, value)?,
        "samples" => {
            state.samples = within(value, 1, 32)?;
            if !state.samples.is_power_of_two() {
                return Err(value.error("`samples` must be 1, 2, 4, 8, 16 or 32"));
            }
        }
        "alpha_to_coverage" => state.alpha_to_coverage = value.boolean()?,
        "views" => state.views = Some(within(value, 1, 32)?),
        "targets" => {
            let targets = value.list(target)?;
            if targets.len() > 8 {
                return Err(value.error("a pipeline has at most 8 targets"));
            }
            state.targets = Some(targets);
        }
        "blend" => state.blend = blend(state.blend, value)?,
        "write_mask" => state.write_mask = write_mask(value)?,
        "depth" => depth(&mut state.depth, value)?,
        "stencil" if value.is_off() => state.stencil = None,
        "stencil" => stencil(state.stencil.get_or_insert_default(), value)?,
        _ => return Err(value.unknown_key(KEYS)),
    }
    Ok(())
}

pub(super) fn within(value: Value, least: u32, most: u32) -> Result<u32, Error> {
    let number = value.integer()?;
    if !(least..=most).contains(&number) {
        return Err(value.error(format_args!(
            "`{}` must be from {least} to {most}",
            value.key
        )));
    }
    Ok(number)
}

fn color_format(value: Value) -> Result<Option<Format>, Error> {
    match value.keyword::<Option<Format>>()? {
        Some(format) if format.scalar.is_none() => Err(value.error(format_args!(
            "{format:?} is a depth format, which belongs in `depth`"
        ))),
        format => Ok(format),
    }
}

fn vertex_buffer(table: Value) -> Result<VertexBuffer, Error> {
    let (mut stride, mut step, mut listed) = (None, Step::Vertex, Vec::new());
    for value in table.entries()? {
        match value.key {
            "stride" => stride = Some(within(value, 0, VERTEX_BYTES)?),
            "step" => step = value.keyword()?,
            "attributes" => listed = value.list(Ok)?,
            _ => return Err(value.unknown_key(&["stride", "step", "attributes"])),
        }
    }
    let (mut next, mut size) = (0, 0);
    let mut attributes = Vec::new();
    for value in listed {
        let attribute = attribute(value, next)?;
        next = attribute.offset + attribute.format.bytes;
        size = next.max(size);
        if size > stride.filter(|stride| *stride != 0).unwrap_or(VERTEX_BYTES) {
            return Err(value.error(format_args!(
                "this attribute ends at byte {size}, past the buffer's stride"
            )));
        }
        attributes.push(attribute);
    }
    Ok(VertexBuffer {
        stride: stride.unwrap_or(size.next_multiple_of(4)),
        step,
        attributes,
    })
}

fn attribute(item: Value, previous_end: u32) -> Result<Attribute, Error> {
    let (mut semantic, mut location, mut format, mut offset) = (None, None, None, None);
    if !item.is_table() {
        format = color_format(item)?;
    }
    for value in item
        .entries()
        .or_else(|error| format.map(|_| Vec::new()).ok_or(error))?
    {
        match value.key {
            "format" => format = color_format(value)?,
            "offset" => offset = Some(within(value, 0, VERTEX_BYTES)?),
            "location" => location = Some(within(value, 0, 255)?),
            "semantic" => {
                let parsed = Semantic::parse(value.string()?);
                semantic = Some(parsed.ok_or_else(|| value.expected("a name such as TEXCOORD1"))?);
            }
            _ => return Err(value.unknown_key(&["format", "offset", "location", "semantic"])),
        }
    }
    let format = format.ok_or_else(|| item.error("this attribute needs a `format`"))?;
    Ok(Attribute {
        semantic,
        location,
        format,
        offset: offset.unwrap_or(previous_end.next_multiple_of(format.bytes.min(4))),
    })
}

fn raster(raster: &mut Raster, table: Value) -> Result<(), Error> {
    for value in table.entries()? {
        match value.key {
            "fill" => raster.fill = value.keyword()?,
            "cull" => raster.cull = value.keyword()?,
            "front_face" => raster.front_face = value.keyword()?,
            "depth_bias" => raster.depth_bias = value.integer()?,
            "depth_bias_slope" => raster.depth_bias_slope = value.number()?,
            "depth_bias_clamp" => raster.depth_bias_clamp = value.number()?,
            "depth_clip" => raster.depth_clip = value.boolean()?,
            _ => {
                return Err(value.unknown_key(&[
                    "fill",
                    "cull",
                    "front_face",
                    "depth_bias",
                    "depth_bias_slope",
                    "depth_bias_clamp",
                    "depth_clip",
                ]));
            }
        }
    }
    Ok(())
}

fn target(item: Value) -> Result<TargetSlot, Error> {
    let mut slot = TargetSlot::default();
    if !item.is_table() {
        slot.format = color_format(item)?;
        return Ok(slot);
    }
    for value in item.entries()? {
        match value.key {
            "format" => slot.format = color_format(value)?,
            "blend" => slot.blend = Some(blend(None, value)?),
            "write_mask" => slot.write_mask = Some(write_mask(value)?),
            _ => return Err(value.unknown_key(&["format", "blend", "write_mask"])),
        }
    }
    match slot.format {
        Some(_) => Ok(slot),
        None => Err(item.error("this target needs a `format`")),
    }
}

fn write_mask(value: Value) -> Result<u8, Error> {
    match value.string()?.to_lowercase().as_str() {
        "all" => Ok(0xF),
        "none" => Ok(0),
        letters => letters
            .chars()
            .try_fold(0, |mask, letter| match "rgba".find(letter) {
                Some(channel) => Ok(mask | 1 << channel),
                None => Err(value.error("`write_mask` takes `all`, `none`, or letters of `rgba`")),
            }),
    }
}

fn blend(inherited: Option<Blend>, item: Value) -> Result<Option<Blend>, Error> {
    use Factor::{Dst, DstAlpha, One, OneMinusSrcAlpha, SrcAlpha, Zero};
    let sum = |source, destination| Equation {
        source,
        destination,
        op: BlendOp::Add,
    };
    let both = |color, alpha| Blend { color, alpha };
    if item.is_off() {
        return Ok(None);
    }
    if !item.is_table() {
        let over = sum(One, OneMinusSrcAlpha);
        return Ok(match item.keyword()? {
            BlendPreset::Off => None,
            BlendPreset::Alpha => Some(both(sum(SrcAlpha, OneMinusSrcAlpha), over)),
            BlendPreset::Premultiplied => Some(both(over, over)),
            BlendPreset::Additive => Some(both(sum(One, One), sum(One, One))),
            BlendPreset::Multiply => Some(both(sum(Dst, Zero), sum(DstAlpha, Zero))),
        });
    }
    let mut blend = inherited.unwrap_or(both(sum(One, Zero), sum(One, Zero)));
    for table in item.entries()? {
        let equation = match table.key {
            "color" => &mut blend.color,
            "alpha" => &mut blend.alpha,
            _ => return Err(table.unknown_key(&["color", "alpha"])),
        };
        for value in table.entries()? {
            match value.key {
                "source" => equation.source = value.keyword()?,
                "destination" => equation.destination = value.keyword()?,
                "op" => equation.op = value.keyword()?,
                _ => return Err(value.unknown_key(&["source", "destination", "op"])),
            }
        }
    }
    Ok(Some(blend))
}

fn depth(depth: &mut Depth, item: Value) -> Result<(), Error> {
    let format = |value: Value| match value.keyword::<Option<Format>>()? {
        Some(format) if format.scalar.is_some() => {
            Err(value.error(format_args!("{format:?} is not a depth format")))
        }
        format => Ok(Some(format)),
    };
    if !item.is_table() {
        depth.format = if item.is_off() {
            Some(None)
        } else {
            format(item)?
        };
        return Ok(());
    }
    for value in item.entries()? {
        match value.key {
            "format" => depth.format = format(value)?,
            "test" => depth.test = value.boolean()?,
            "write" => depth.write = value.boolean()?,
            "compare" => depth.compare = value.keyword()?,
            _ => return Err(value.unknown_key(&["format", "test", "write", "compare"])),
        }
    }
    Ok(())
}

const FACE_KEYS: [&str; 4] = ["compare", "fail", "depth_fail", "pass"];

fn stencil(stencil: &mut Stencil, table: Value) -> Result<(), Error> {
    let mut values = table.entries()?;
    values.sort_by_key(Value::is_table);
    for value in values {
        match value.key {
            "read_mask" => stencil.read_mask = value.integer()?,
            "write_mask" => stencil.write_mask = value.integer()?,
            "front" => value
                .entries()?
                .into_iter()
                .try_for_each(|v| face(&mut stencil.front, v))?,
            "back" => value
                .entries()?
                .into_iter()
                .try_for_each(|v| face(&mut stencil.back, v))?,
            key if FACE_KEYS.contains(&key) => {
                face(&mut stencil.front, value)?;
                face(&mut stencil.back, value)?;
            }
            _ => {
                let own = ["read_mask", "write_mask", "front", "back"];
                return Err(value.unknown_key(&[FACE_KEYS, own].concat()));
            }
        }
    }
    Ok(())
}

fn face(face: &mut StencilFace, value: Value) -> Result<(), Error> {
    match value.key {
        "compare" => face.compare = value.keyword()?,
        "fail" => face.fail = value.keyword()?,
        "depth_fail" => face.depth_fail = value.keyword()?,
        "pass" => face.pass = value.keyword()?,
        _ => return Err(value.unknown_key(&FACE_KEYS)),
    }
    Ok(())
}
