//! Refuses a shader that uses a resource its layout lacks, on which drivers crash.

use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

use ash::vk::{self, DescriptorType as Type};
use hitchless::InvalidDescription;

use super::enabled::Enabled;
use crate::state::spirv::{Instructions, OP_FUNCTION};
use crate::{PipelineState, Shader, Stage, Targets};

const OP_FUNCTION_CALL: u16 = 57;
const OP_VARIABLE: u16 = 59;
const OP_STORE: u16 = 62;
const OP_DECORATE: u16 = 71;

const DECORATION_BINDING: u32 = 33;
const DECORATION_SET: u32 = 34;
const DECORATION_INPUT_ATTACHMENT: u32 = 43;

const CLASS_UNIFORM_CONSTANT: u32 = 0;
const CLASS_UNIFORM: u32 = 2;
const CLASS_PUSH_CONSTANT: u32 = 9;
const CLASS_STORAGE_BUFFER: u32 = 12;

#[derive(Default)]
struct Variable {
    class: Option<u32>,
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
        let mut entries = stage.shader.summary().entry_points.iter().zip(&self.0);
        let Some((entry, variables)) =
            entries.find(|(it, _)| it.stage == stage.stage && it.name == stage.entry_point)
        else {
            return Ok(());
        };
        for variable in variables.get_or_init(|| used_variables(&stage.shader, entry.function)) {
            check_variable(enabled, state, stage.stage, variable).map_err(|problem| {
                InvalidDescription::new(format_args!("the {:?} shader {problem}", stage.stage))
            })?;
        }
        Ok(())
    }
}

fn check_variable(
    enabled: &Enabled,
    state: &PipelineState,
    stage: vk::ShaderStageFlags,
    variable: &Variable,
) -> Result<(), String> {
    if variable.class == Some(CLASS_PUSH_CONSTANT) {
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
    let Some(binding) = bindings.iter().find(|b| b.binding == number && b.count > 0) else {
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
        Some(CLASS_UNIFORM_CONSTANT) => !is_storage && !is_uniform,
        Some(CLASS_UNIFORM) => is_storage || is_uniform,
        Some(CLASS_STORAGE_BUFFER) => is_storage,
        _ => true,
    };
    if !fits {
        return Err(format!(
            "{uses} as something other than the layout's {kind:?}"
        ));
    }
    if variable.is_input_attachment
        && matches!(state.targets, Targets::Rendering(_))
        && !enabled.has(4, "VK_KHR_dynamic_rendering_local_read")
    {
        return Err(format!(
            "{uses} as an input attachment, which needs a render pass"
        ));
    }
    Ok(())
}

/// The variables that the entry point and the functions it calls access, in the order of their ids.
fn used_variables(shader: &Shader, entry_point: u32) -> Vec<Variable> {
    let mut variables = HashMap::<u32, Variable>::new();
    let mut mentions = HashMap::<u32, Vec<u32>>::new();
    let mut function = None;
    for (opcode, words) in Instructions::of(shader.part().bytes()) {
        let word = |index: usize| words.get(index).map(|word| u32::from_le_bytes(*word));
        let mentioned = match (opcode, word(0), word(1)) {
            (OP_DECORATE, Some(id), Some(decoration)) => {
                let variable = variables.entry(id).or_default();
                match decoration {
                    DECORATION_BINDING => variable.binding = word(2),
                    DECORATION_SET => variable.set = word(2).unwrap_or(0),
                    DECORATION_INPUT_ATTACHMENT => variable.is_input_attachment = true,
                    _ => {}
                }
                continue;
            }
            (OP_VARIABLE, _, Some(id)) if function.is_none() => {
                variables.entry(id).or_default().class = word(2);
                continue;
            }
            (OP_FUNCTION, _, Some(id)) => {
                function = Some(mentions.entry(id).or_default());
                continue;
            }
            (OP_FUNCTION_CALL, ..) => 2..words.len(),
            (OP_STORE, ..) => 0..1,
            // Texel pointers, loads, access chains, array lengths and atomics with a result.
            (60 | 61 | 65..=68 | 70 | 227 | 229..=242, ..) => 2..3,
            _ => continue,
        };
        if let Some(function) = &mut function {
            function.extend(mentioned.filter_map(word));
        }
    }
    let mut pending = vec![entry_point];
    let mut reached = HashSet::new();
    while let Some(id) = pending.pop() {
        if let Some(ids) = mentions.remove(&id) {
            pending.extend(ids);
        } else if variables.contains_key(&id) {
            reached.insert(id);
        }
    }
    let mut reached = Vec::from_iter(reached);
    reached.sort_unstable();
    reached
        .iter()
        .filter_map(|id| variables.remove(id))
        .collect()
}
