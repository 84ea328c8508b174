//! Refuses a shader that uses a resource its layout lacks, on which drivers crash.

use std::sync::OnceLock;

use ash::vk::{self, DescriptorType as Type};
use hitchless::InvalidDescription;
use hitchless_spirv::Declarations;
use hitchless_spirv::spirv::{Decoration, StorageClass};

use super::enabled::Enabled;
use super::{Context, Error};
use crate::{PipelineState, Shader, Stage, Targets};

struct Variable {
    class: Option<StorageClass>,
    set: u32,
    binding: Option<u32>,
    is_input_attachment: bool,
}

/// The variables of each entry point of one shader, found when a compile first needs them.
pub(super) struct Bindings(Box<[OnceLock<Vec<Variable>>]>);

impl Bindings {
    pub fn new(shader: &Shader) -> Self {
        let entries = shader.summary().entry_points.iter();
        Self(entries.map(|_| OnceLock::new()).collect())
    }

    /// `stage` is one of `state`, and has this shader.
    pub fn check(
        &self,
        enabled: &Enabled,
        state: &PipelineState,
        stage: &Stage,
    ) -> Result<(), InvalidDescription> {
        let Some(entry) = stage
            .entry_index()
            .filter(|_| !state.uses_descriptor_heap())
        else {
            return Ok(());
        };
        for variable in self.0[entry].get_or_init(|| used_variables(&stage.shader, entry)) {
            check_variable(enabled, state, stage.stage, variable).map_err(|problem| {
                InvalidDescription::new(format_args!("the {:?} shader {problem}", stage.stage))
            })?;
        }
        Ok(())
    }
}

impl Context {
    /// For shaders that become no module, and so keep no [`Bindings`].
    pub(super) fn check_bindings_once(&self, state: &PipelineState) -> Result<(), Error> {
        let check = |stage: &Stage| Bindings::new(&stage.shader).check(&self.enabled, state, stage);
        Ok(state.stages.iter().try_for_each(check)?)
    }
}

fn check_variable(
    enabled: &Enabled,
    state: &PipelineState,
    stage: vk::ShaderStageFlags,
    variable: &Variable,
) -> Result<(), String> {
    if variable.class == Some(StorageClass::PushConstant) {
        let mut ranges = state.layout.push_constants().iter();
        if !ranges.any(|range| range.stage_flags.contains(stage)) {
            return Err("uses push constants, and the layout has none for it".into());
        }
    }
    let (set, Some(number)) = (variable.set, variable.binding) else {
        return Ok(());
    };
    let sets = state.layout.sets();
    let bindings = sets.get(set as usize).map_or(&[][..], |set| &set.bindings);
    let uses = format_args!("uses set {set}, binding {number}");
    // With `PER_STAGE_NV`, each stage has numbers of its own.
    let numbered = bindings
        .iter()
        .filter(|b| b.binding == number && b.count > 0);
    let Some(binding) = numbered.max_by_key(|binding| binding.stages.contains(stage)) else {
        return Err(format!("{uses}, which the layout lacks"));
    };
    if !binding.stages.contains(stage) {
        let stages = binding.stages;
        return Err(format!("{uses}, which the layout gives to [{stages:?}]"));
    }
    let kind = binding.descriptor_type;
    let is_storage = matches!(kind, Type::STORAGE_BUFFER | Type::STORAGE_BUFFER_DYNAMIC);
    let is_uniform = matches!(
        kind,
        Type::UNIFORM_BUFFER | Type::UNIFORM_BUFFER_DYNAMIC | Type::INLINE_UNIFORM_BLOCK
    );
    let fits = match variable.class {
        _ if kind == Type::MUTABLE_EXT => true,
        Some(StorageClass::UniformConstant) => !is_storage && !is_uniform,
        Some(StorageClass::Uniform) => is_storage || is_uniform,
        Some(StorageClass::StorageBuffer) => is_storage,
        _ => true,
    };
    if !fits {
        return Err(format!(
            "{uses} as something other than the layout's {kind:?}"
        ));
    }
    if variable.is_input_attachment
        && matches!(state.targets, Targets::Rendering(_))
        && !enabled.has("dynamicRenderingLocalRead")
    {
        return Err(format!(
            "{uses} as an input attachment, which needs a render pass or dynamicRenderingLocalRead"
        ));
    }
    Ok(())
}

/// The variables that the entry point at `entry`, and the functions it calls, access.
fn used_variables(shader: &Shader, entry: usize) -> Vec<Variable> {
    let module = Declarations::read(shader.part().bytes());
    let used = module.used_by(shader.summary().entry_points[entry].function);
    let variables = module.variables().iter().filter(|it| used.contains(&it.id));
    let variables = variables.map(|variable| {
        let decoration = |decoration| module.decoration(variable.id, decoration);
        Variable {
            class: variable.class,
            set: decoration(Decoration::DescriptorSet).unwrap_or(0),
            binding: decoration(Decoration::Binding),
            is_input_attachment: decoration(Decoration::InputAttachmentIndex).is_some(),
        }
    });
    variables.collect()
}
