//! Tells which of a shader's resources can move, and moves them.

use std::sync::Arc;

use hitchless_spirv::spirv::Decoration;

use super::{CompiledStage, Linker};
use crate::reflect::Resource;
use crate::source::Register;
use crate::{Error, Target};

const RESERVED: &str = "hitchless_reserved_";
/// Far from any that a shader uses.
const FIRST_TRIAL_SPACE: u32 = 10_000;

impl Linker<'_> {
    /// The names of the resources whose slots the compiler chose. None, if that cannot be told.
    pub(super) fn movable(&self, stage: &CompiledStage) -> Vec<String> {
        let resources = &stage.shader.interface.resources;
        if !stage.is_hlsl() {
            return Vec::new();
        }
        let trial = self.compile_again(stage, |source| {
            if stage.shader.target() == Target::SpirV {
                let reserve = |(index, it): (usize, &Resource)| {
                    format!(
                        "[[vk::binding({}, {})]] SamplerState {RESERVED}{index};\n",
                        it.binding, it.set
                    )
                };
                source.linking.appendix = resources.iter().enumerate().map(reserve).collect();
            } else {
                let far = (resources.iter().zip(FIRST_TRIAL_SPACE..))
                    .map(|(it, set)| Resource { set, ..it.clone() });
                source.linking.registers = far.filter_map(|it| register(&it)).collect();
                // 5.0 has no spaces.
                let model = &mut Arc::make_mut(&mut source.options).shader_model;
                *model = model.map(|model| model.max((5, 1)));
            }
        });
        let Ok(trial) = trial else {
            return Vec::new();
        };
        let has_moved = |it: &&Resource| {
            let namesakes = trial
                .interface
                .resources
                .iter()
                .filter(|new| new.name == it.name);
            let slots = Vec::from_iter(namesakes.map(Resource::slot));
            !slots.is_empty() && !slots.contains(&it.slot())
        };
        Vec::from_iter(resources.iter().filter(has_moved).map(|it| it.name.clone()))
    }

    pub(super) fn moved(
        &self,
        stage: &CompiledStage,
        relocate: impl Fn(&Resource) -> Resource,
    ) -> Result<CompiledStage, Error> {
        let resources = &stage.shader.interface.resources;
        let wanted = Vec::from_iter(resources.iter().map(relocate));
        let shader = if wanted == *resources || !stage.is_hlsl() {
            stage.shader.clone()
        } else if stage.shader.target() == Target::SpirV {
            let movable = self.movable(stage);
            stage.shader.edited(|editor| {
                for it in wanted.iter().filter(|it| movable.contains(&it.name)) {
                    editor.decorate(it.variable, Decoration::DescriptorSet, it.set);
                    editor.decorate(it.variable, Decoration::Binding, it.binding);
                }
            })?
        } else {
            // The others are in the table too, or they would close the gaps.
            let registers = wanted.iter().filter_map(register).collect();
            self.compile_again(stage, |source| source.linking.registers = registers)?
        };
        Ok(CompiledStage {
            shader,
            source: stage.source.clone(),
        })
    }
}

fn register(resource: &Resource) -> Option<Register> {
    Some(Register {
        resource: Some(resource.name.clone()).filter(|name| !name.is_empty())?,
        letter: resource.letter()?,
        number: resource.binding,
        space: resource.set,
    })
}
