//! Manifests for wgpu 30. Both releases have one stored form, so the work is done in 31's types.

use hitchless::encoding::transcode;
use hitchless_wgpu::v30::{self, Layout, PipelineState};
use hitchless_wgpu::{Layout as Layout31, PipelineState as State31};

use super::wgpu::code_of;
use super::{Api, Describe, Member, Plan, StageCode};
use crate::{Shader, Source, Stage, Target};

impl Api for PipelineState {
    type Layout = Layout;
}

fn in_31(state: &PipelineState) -> Result<State31, String> {
    transcode::<PipelineState, _, State31, _>(state).map_err(|error| error.to_string())
}

impl Describe<Layout> for PipelineState {
    fn target(source: &Source) -> Target {
        State31::target(source)
    }

    fn reflect_layout(shaders: &[Member]) -> Result<Layout, String> {
        transcode::<State31, _, Self, _>(&State31::reflect_layout(shaders)?)
            .map_err(|error| error.to_string())
    }

    fn describe(plan: &Plan, layout: Layout) -> Result<Self, String> {
        let described = State31::describe(plan, Layout31::default())?;
        let mut state: Self =
            transcode::<State31, _, Self, _>(&described).map_err(|error| error.to_string())?;
        state.layout = Some(layout);
        // The stored form lacks the text as it was given, whose lines errors refer to.
        for shader in plan.shaders {
            let stage = match shader.stage() {
                Stage::Vertex => &mut state.vertex,
                Stage::Pixel => &mut state.fragment,
                _ => &mut state.compute,
            };
            if let (Some(stage), Ok(module)) =
                (stage, v30::Shader::from_part(shader.part().clone()))
            {
                stage.module = module;
            }
        }
        Ok(state)
    }

    fn layout(&self) -> Layout {
        self.layout.clone().unwrap_or_default()
    }

    fn stage_code(&self) -> Vec<StageCode<'_>> {
        let stages = [
            (Stage::Vertex, &self.vertex),
            (Stage::Pixel, &self.fragment),
            (Stage::Compute, &self.compute),
        ];
        let code = stages.into_iter().filter_map(|(stage, native)| {
            let native = native.as_ref()?;
            Some(code_of(
                stage,
                native.module.part(),
                native.entry_point.as_deref(),
            ))
        });
        code.collect()
    }

    fn check_bindings(&self, shaders: &[Shader]) -> Result<(), String> {
        in_31(self)?.check_bindings(shaders)
    }

    fn check_constants(&self, shaders: &[Shader]) -> Result<(), String> {
        in_31(self)?.check_constants(shaders)
    }
}
