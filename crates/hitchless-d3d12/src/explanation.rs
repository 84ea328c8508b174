//! Says in words why a driver may answer `E_INVALIDARG`. Nothing here stops a creation.

use crate::container::{
    Binding, Reflection, RootLayout, SignatureElement, digest_problem, is_shader, mesh_topology,
};
use crate::state_object::{Library, StateObject};
use crate::{
    BlendFactor, Format, InputElement, Kind, PipelineState, RootSignature, Stage, Target, Topology,
};

type Problems = Vec<String>;

impl PipelineState {
    /// What Direct3D 12 is likely to refuse in this state, one sentence each. It needs no device.
    ///
    /// A failed creation carries these. They never prevent one, as some drivers are more lenient.
    pub fn problems(&self) -> Vec<String> {
        if let Some(object) = &self.state_object {
            return unusable_libraries(object);
        }
        let mut problems = unusable_shaders(self);
        problems.extend(root_signature_problems(self));
        problems.extend(missing_registers(self));
        if self.kind() != Kind::Compute {
            problems.extend(missing_inputs(self));
            problems.extend(broken_links(self));
            problems.extend(input_problems(self));
            problems.extend(target_problems(self));
            problems.extend(depth_problems(self));
        }
        problems
    }
}

/// The shaders that can be read and are in their own stage.
fn reflections(state: &PipelineState) -> impl Iterator<Item = Reflection> {
    state.shaders().filter_map(|(stage, shader)| {
        let reflection = Reflection::of(shader.bytes()).ok()?;
        (reflection.stage == stage).then_some(reflection)
    })
}

fn unusable_shaders(state: &PipelineState) -> Problems {
    let problem = |(stage, shader): (Stage, &crate::Part)| match Reflection::of(shader.bytes()) {
        Err(error) => Some(format!("the {stage} shader cannot be read: {error}")),
        Ok(Reflection { stage: actual, .. }) if actual != stage => Some(format!(
            "the {stage} shader was compiled for the {actual} stage"
        )),
        Ok(_) => digest_problem(shader.bytes()).map(|fault| format!("the {stage} shader {fault}")),
    };
    let mut problems: Problems = state.shaders().filter_map(problem).collect();
    let is_dxil = |shader: Reflection| shader.model.0 >= 6;
    if reflections(state).any(is_dxil) && !reflections(state).all(is_dxil) {
        problems.push("the shaders mix DXBC (model 5) with DXIL (model 6)".into());
    }
    problems
}

fn unusable_libraries(object: &StateObject) -> Problems {
    let problem = |(index, library): (usize, &Library)| {
        let fault = match library.bytecode.bytes() {
            bytes if is_shader(bytes) => digest_problem(bytes)?,
            _ => "is no DXIL container",
        };
        Some(format!("library {index} {fault}"))
    };
    let libraries = object.libraries.iter().enumerate();
    libraries.filter_map(problem).collect()
}

fn root_layout(state: &PipelineState) -> Option<RootLayout> {
    RootLayout::parse(state.root_signature_container()?.bytes()).ok()
}

fn root_signature_problems(state: &PipelineState) -> Problems {
    let Some(container) = state.root_signature_container() else {
        return vec!["no root signature is given, and no shader embeds one".into()];
    };
    let layout = match RootLayout::parse(container.bytes()) {
        Ok(layout) => layout,
        Err(error) => return vec![format!("the root signature cannot be read: {error}")],
    };
    let mut problems = Problems::new();
    if !state.input_layout.is_empty() && layout.flags & RootLayout::ALLOW_INPUT_LAYOUT == 0 {
        problems.push(
            "there is an input layout, and the root signature lacks the flag \
             ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT"
                .into(),
        );
    }
    if state.stream_output.is_some() && layout.flags & RootLayout::ALLOW_STREAM_OUTPUT == 0 {
        problems.push(
            "there is stream output, and the root signature lacks the flag ALLOW_STREAM_OUTPUT"
                .into(),
        );
    }
    let mut embedded = reflections(state).filter_map(|shader| shader.root_layout);
    if state.root_signature == RootSignature::Embedded && embedded.any(|other| other != layout) {
        problems.push("the shaders embed different root signatures".into());
    }
    problems
}

pub(crate) fn missing_registers(state: &PipelineState) -> Problems {
    let mut problems = Problems::new();
    let Some(layout) = root_layout(state) else {
        return problems;
    };
    for Reflection {
        stage, bindings, ..
    } in reflections(state)
    {
        for binding in bindings.into_iter().flatten() {
            if layout.provides(stage, &binding) {
                continue;
            }
            let name = binding.name.as_ref();
            let name = name.map_or(String::new(), |name| format!(" ({})", name.escape_debug()));
            let as_buffer = Binding {
                is_plain_buffer: true,
                ..binding.clone()
            };
            let why = if layout.denies(stage) {
                "but the root signature denies that stage access"
            } else if layout.provides(stage, &as_buffer) {
                "which needs a descriptor table, and the root signature has a root descriptor"
            } else if Stage::ALL
                .iter()
                .any(|&other| layout.provides(other, &binding))
            {
                "which the root signature shows to other stages only"
            } else {
                "which the root signature lacks"
            };
            problems.push(format!("the {stage} shader binds {binding}{name}, {why}"));
        }
    }
    problems
}

fn full_semantic(element: &SignatureElement) -> String {
    format!(
        "{}{}",
        element.semantic.escape_debug(),
        element.semantic_index
    )
}

pub(crate) fn missing_inputs(state: &PipelineState) -> Problems {
    let layout = &state.input_layout;
    let present: Vec<String> = layout.iter().map(InputElement::full_semantic).collect();
    let present = match present.as_slice() {
        [] => "it is empty".to_owned(),
        names => format!("it has {}", names.join(", ")),
    };
    let is_given = |input: &SignatureElement| {
        let mut elements = layout.iter();
        elements.any(|element| element.has_semantic(&input.semantic, input.semantic_index))
    };
    reflections(state)
        .filter(|shader| shader.stage == Stage::Vertex)
        .flat_map(|shader| shader.inputs)
        .filter(|input| input.system_value == 0 && !is_given(input))
        .map(|input| {
            let name = full_semantic(&input);
            format!("the vertex shader reads {name}, which the input layout lacks ({present})")
        })
        .collect()
}

/// Inputs that the stage before does not write, or writes differently.
fn broken_links(state: &PipelineState) -> Problems {
    let shaders: Vec<Reflection> = reflections(state).collect();
    let mut problems = Problems::new();
    // A mesh shader has a second signature, for its primitives.
    if state.kind() != Kind::Graphics || shaders.len() != state.shaders().count() {
        return problems;
    }
    for (writer, reader) in shaders.iter().zip(shaders.iter().skip(1)) {
        for input in reader.inputs.iter().filter(|input| input.system_value == 0) {
            let written = writer.outputs.iter().find(|output| {
                output.semantic_index == input.semantic_index
                    && output.semantic.eq_ignore_ascii_case(&input.semantic)
            });
            let fault = match written {
                None => "does not write",
                Some(output) if output.register != input.register => "declares in another place",
                Some(output) if input.mask & !output.mask != 0 => "writes only some components of",
                Some(output) if output.component_type != input.component_type => {
                    "writes as another type"
                }
                Some(_) => continue,
            };
            let (name, from, to) = (full_semantic(input), writer.stage, reader.stage);
            problems.push(format!(
                "the {to} shader reads {name}, which the {from} shader {fault}"
            ));
        }
    }
    problems
}

fn input_problems(state: &PipelineState) -> Problems {
    let mut problems = Problems::new();
    match (state.topology == Topology::Patch, state.hull.is_some()) {
        (true, false) => problems.push("the topology is Patch, and there is no hull shader".into()),
        (false, true) => problems.push("a hull shader needs the topology Patch".into()),
        _ => {}
    }
    if state.kind() == Kind::Mesh && !state.input_layout.is_empty() {
        problems.push("a mesh pipeline cannot have an input layout".into());
    }
    let output = (state.mesh.as_ref()).and_then(|mesh| mesh_topology(mesh.bytes()));
    if let Some(output) = output.filter(|&it| ![it, Topology::Undefined].contains(&state.topology))
    {
        problems.push(format!(
            "the topology is {:?}, and the mesh shader outputs {output:?}",
            state.topology
        ));
    }
    for element in &state.input_layout {
        let (name, format, slot) = (element.full_semantic(), element.format, element.slot);
        let (offset, alignment) = (element.offset.unwrap_or(0), format.size().min(4));
        if !format.is_color() {
            problems.push(format!(
                "input element {name} has {format}, which is no vertex format"
            ));
        } else if !offset.is_multiple_of(alignment) {
            problems.push(format!(
                "input element {name} is at offset {offset}, which is no multiple of {alignment}"
            ));
        }
        let first = state.input_layout.iter().find(|other| other.slot == slot);
        if first
            .is_some_and(|first| first.instance_step.is_some() != element.instance_step.is_some())
        {
            problems.push(format!(
                "{name} mixes per-vertex and per-instance data in slot {slot}"
            ));
        }
    }
    problems
}

fn target_problems(state: &PipelineState) -> Problems {
    use BlendFactor::{
        DestColor, InvDestColor, InvSrc1Alpha, InvSrc1Color, InvSrcColor, Src1Alpha, Src1Color,
        SrcColor,
    };
    let mut problems = Problems::new();
    for (
        index,
        &Target {
            format,
            blend,
            logic_op,
            ..
        },
    ) in state.targets.iter().enumerate()
    {
        let mut report =
            |problem: &str| problems.push(format!("target {index} ({format}) {problem}"));
        if format == Format::UNKNOWN {
            continue;
        }
        if !format.is_color() {
            report("does not have a colour format");
            continue;
        }
        if logic_op.is_some() && !format.is_uint() {
            report("has a logic operation, which needs a UINT format");
        }
        let Some(blend) = blend else { continue };
        if !format.can_blend() {
            report("blends, which integer formats cannot");
        }
        let alpha = [blend.alpha.source, blend.alpha.destination];
        let colors = [
            SrcColor,
            InvSrcColor,
            DestColor,
            InvDestColor,
            Src1Color,
            InvSrc1Color,
        ];
        if let Some(factor) = alpha.iter().find(|factor| colors.contains(factor)) {
            report(&format!(
                "blends alpha by {factor:?}, which is a colour factor"
            ));
        }
        let mut factors = [blend.color.source, blend.color.destination]
            .into_iter()
            .chain(alpha);
        let second_source = [Src1Color, InvSrc1Color, Src1Alpha, InvSrc1Alpha];
        if state.targets.len() > 1 && factors.any(|factor| second_source.contains(&factor)) {
            report("blends two sources, which allows one target only");
        }
    }
    problems
}

fn depth_problems(state: &PipelineState) -> Problems {
    let mut problems = Problems::new();
    let format = state.depth_format;
    if format != Format::UNKNOWN && !format.is_depth() {
        problems.push(format!(
            "the depth format is {format}, and must be D16_UNORM, D24_UNORM_S8_UINT, D32_FLOAT \
             or D32_FLOAT_S8X24_UINT"
        ));
    }
    if format == Format::UNKNOWN && state.depth_test.is_some() {
        problems.push("the depth test is on, and there is no depth format".into());
    }
    if state.stencil_test.is_some() && !format.has_stencil() {
        problems.push(format!(
            "the stencil test is on, and the depth format {format} has no stencil"
        ));
    }
    if state.rasterizer.forced_sample_count > 0 && state.depth_test.is_some() {
        problems.push("a forced sample count needs the depth test off".into());
    }
    problems
}
