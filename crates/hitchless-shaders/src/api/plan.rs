//! A pipeline's fixed-function state, with what the manifest left out taken from the shaders.

use crate::manifest::fixed_state::{Attribute, Blend, FixedState, TargetSlot, VertexBuffer};
use crate::manifest::formats::Format;
use crate::manifest::keywords::{Factor, Step, Topology};
use crate::reflect::{InputAttachment, Interface, Scalar, Varying};
use crate::{Shader, Stage};

pub(crate) struct Plan<'a> {
    pub shaders: &'a [Shader],
    pub state: &'a FixedState,
    /// Every attribute has a location.
    pub vertex_buffers: Vec<VertexBuffer>,
    /// Whether they were reflected from an earlier version of the shader.
    keeps_vertex_buffers: bool,
    pub topology: Topology,
    pub control_points: u32,
    pub targets: Vec<Option<ColorTarget>>,
    pub depth_format: Option<Format>,
    pub views: u32,
    /// Those of the render pass, if the pipeline needs one.
    pub input_attachments: Option<&'a [InputAttachment]>,
}

#[derive(Clone, Copy)]
pub(crate) struct ColorTarget {
    pub format: Format,
    pub blend: Option<Blend>,
    pub write_mask: u8,
}

impl<'a> Plan<'a> {
    /// `bound` is what the application already binds for this pipeline, if it is being reloaded.
    pub fn new(
        shaders: &'a [Shader],
        state: &'a FixedState,
        bound: Option<&[VertexBuffer]>,
        input_attachments: Option<&'a [InputAttachment]>,
    ) -> Result<Self, String> {
        let nothing = Interface::default();
        let find = |stage| shaders.iter().find(|shader| shader.stage() == stage);
        let of = |stage| find(stage).map_or(&nothing, |shader| &shader.interface);
        let mut interfaces = shaders.iter().map(|shader| &shader.interface);
        let (vertex, pixel) = (of(Stage::Vertex), of(Stage::Pixel));
        let inputs = &vertex.declared().inputs;

        let vertex_buffers = match state.vertex_buffers.as_deref().or(bound) {
            _ if find(Stage::Vertex).is_none() => Vec::new(),
            Some(buffers) => match_attributes(buffers, inputs),
            None => reflect_vertex_buffer(inputs)?,
        };
        let targets = match &state.targets {
            Some(slots) => slots.clone(),
            None => reflect_targets(&pixel.outputs, state.has_dual_source_blend())?,
        };
        let needs_depth = pixel.writes_depth || find(Stage::Pixel).is_none();
        let depth_format = state
            .depth
            .format
            .unwrap_or(needs_depth.then_some(Format::DEPTH));
        let is_compute = find(Stage::Compute).is_some();
        if !is_compute
            && state.stencil.is_some()
            && !depth_format.is_some_and(|format| format.has_stencil)
        {
            return Err(
                "`stencil` needs a `depth` format with stencil, such as depth32float-stencil8"
                    .into(),
            );
        }
        // A topology in the defaults is meant for the pipelines that are not tessellated.
        let topology = match find(Stage::Hull) {
            Some(_) => Topology::PatchList,
            None => state
                .topology
                .or(of(Stage::Geometry).topology)
                .unwrap_or(Topology::TriangleList),
        };
        let reflected_points = (of(Stage::Hull).declared().patch_size)
            .or(of(Stage::Hull).control_points)
            .or(of(Stage::Domain).control_points);
        let multiview = interfaces.any(|interface| interface.uses_view_index);
        Ok(Self {
            shaders,
            state,
            vertex_buffers,
            keeps_vertex_buffers: state.vertex_buffers.is_none() && bound.is_some(),
            topology,
            control_points: state.control_points.or(reflected_points).unwrap_or(3),
            targets: color_targets(&targets, state, &pixel.outputs)?,
            depth_format,
            input_attachments,
            views: state.views.unwrap_or(if multiview { 2 } else { 1 }),
        })
    }

    pub fn shader(&self, stage: Stage) -> Option<&'a Shader> {
        self.shaders.iter().find(|shader| shader.stage() == stage)
    }

    pub fn is_strip(&self) -> bool {
        use Topology::{LineStrip, LineStripAdjacency, TriangleStrip, TriangleStripAdjacency};
        matches!(
            self.topology,
            LineStrip | LineStripAdjacency | TriangleStrip | TriangleStripAdjacency
        )
    }

    /// Whether each attribute that the vertex shader reads has the numbers that it expects.
    pub fn check_attribute_types(&self) -> Result<(), String> {
        let inputs = self
            .shader(Stage::Vertex)
            .map_or(&[][..], |shader| &shader.interface.inputs);
        for attribute in self
            .vertex_buffers
            .iter()
            .flat_map(|buffer| &buffer.attributes)
        {
            let read = inputs
                .iter()
                .find(|input| Some(input.location) == attribute.location);
            let (Some(input), format) = (read, attribute.format) else {
                continue;
            };
            if Some(input.scalar) != format.scalar {
                return Err(format!(
                    "the vertex shader reads {input} as {:?}, and its attribute is {format:?}",
                    input.scalar
                ));
            }
            if self.keeps_vertex_buffers && input.components > format.components {
                return Err(format!(
                    "the vertex shader reads {} components of {input}, and its attribute is {format:?}",
                    input.components
                ));
            }
        }
        Ok(())
    }
}

impl Blend {
    pub(crate) fn factors(&self) -> [Factor; 4] {
        let Self { color, alpha } = self;
        [
            color.source,
            color.destination,
            alpha.source,
            alpha.destination,
        ]
    }
}

/// One buffer with the attributes packed in the order of their locations.
fn reflect_vertex_buffer(inputs: &[Varying]) -> Result<Vec<VertexBuffer>, String> {
    let mut buffer = VertexBuffer {
        stride: 0,
        step: Step::Vertex,
        attributes: Vec::new(),
    };
    for input in inputs {
        let format = Format::vector(input.scalar, input.components);
        let format = format.ok_or_else(|| format!("no vertex format holds the 64-bit {input}"))?;
        buffer.attributes.push(Attribute {
            semantic: input.semantic.clone(),
            location: Some(input.location),
            format,
            offset: buffer.stride,
        });
        buffer.stride += format.bytes;
    }
    Ok(if inputs.is_empty() {
        Vec::new()
    } else {
        vec![buffer]
    })
}

/// Gives each attribute a location, and a semantic where the shader has one. They go by semantic if
/// both sides have those, else by the location that was given, else by their order.
fn match_attributes(buffers: &[VertexBuffer], inputs: &[Varying]) -> Vec<VertexBuffer> {
    let has_semantics = inputs.iter().any(|input| input.semantic.is_some());
    let mut buffers = buffers.to_vec();
    let mut attributes: Vec<_> = buffers
        .iter_mut()
        .flat_map(|buffer| &mut buffer.attributes)
        .collect();
    for (position, attribute) in (0..).zip(&mut attributes) {
        if has_semantics && attribute.semantic.is_some() {
            let input = inputs
                .iter()
                .find(|input| input.semantic == attribute.semantic);
            attribute.location = input.map(|input| input.location);
        } else {
            let location = *attribute.location.get_or_insert(position);
            if let Some(input) = inputs.iter().find(|input| input.location == location) {
                attribute.semantic = input.semantic.clone().or(attribute.semantic.take());
            }
        }
    }
    // What the shader does not read stays in the pipeline, as its fallback may read it.
    let read = inputs.iter().map(|input| input.location);
    let taken: Vec<u32> = attributes
        .iter()
        .filter_map(|attribute| attribute.location)
        .chain(read)
        .collect();
    let mut free = (0..).filter(|location| !taken.contains(location));
    for attribute in attributes {
        attribute.location = attribute.location.or_else(|| free.next());
    }
    buffers
}

fn reflect_targets(outputs: &[Varying], dual_source: bool) -> Result<Vec<TargetSlot>, String> {
    let mut slots = Vec::new();
    for output in outputs
        .iter()
        .filter(|output| !dual_source || output.location == 0)
    {
        let format = Format::target(output.scalar).filter(|_| output.location < 8);
        let format =
            format.ok_or_else(|| format!("no target can take the pixel shader's {output}"))?;
        slots.resize(output.location as usize, TargetSlot::default());
        slots.push(TargetSlot {
            format: Some(format),
            ..TargetSlot::default()
        });
    }
    Ok(slots)
}

fn color_targets(
    slots: &[TargetSlot],
    state: &FixedState,
    outputs: &[Varying],
) -> Result<Vec<Option<ColorTarget>>, String> {
    let target = |(location, slot): (u32, &TargetSlot)| {
        let Some(format) = slot.format else {
            return Ok(None);
        };
        let output = outputs.iter().find(|output| output.location == location);
        if let Some(output) = output.filter(|output| Some(output.scalar) != format.scalar) {
            return Err(format!(
                "the pixel shader writes {:?} to target {location}, which is {format:?}",
                output.scalar
            ));
        }
        let can_blend = format.scalar == Some(Scalar::Float);
        Ok(Some(ColorTarget {
            format,
            blend: slot.blend.unwrap_or(state.blend.filter(|_| can_blend)),
            // A target that the shader leaves alone would otherwise get undefined values.
            write_mask: output.map_or(0, |_| slot.write_mask.unwrap_or(state.write_mask)),
        }))
    };
    (0..).zip(slots).map(target).collect()
}

/// The input attachments of one render pass for all these permutations, if any of them needs one.
pub(crate) fn input_attachments<'a>(
    shaders: impl Iterator<Item = &'a Shader>,
) -> Option<Vec<InputAttachment>> {
    let pixel = shaders.filter(|it| it.stage() == Stage::Pixel);
    let interfaces = Vec::from_iter(
        pixel
            .map(|it| &*it.interface)
            .filter(|it| it.needs_render_pass),
    );
    let mut all = Vec::from_iter(interfaces.iter().flat_map(|it| &it.input_attachments));
    if all.is_empty() {
        all.extend(
            interfaces
                .iter()
                .flat_map(|it| &it.declared().input_attachments),
        );
    }
    let mut indices = std::collections::HashSet::new();
    let distinct = all.into_iter().filter(|it| indices.insert(it.index));
    (!interfaces.is_empty()).then(|| distinct.copied().collect())
}
