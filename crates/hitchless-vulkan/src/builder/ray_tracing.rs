//! The builder of ray-tracing pipelines.

use ash::vk::{self, RayTracingShaderGroupTypeKHR as GroupType};
use hitchless::InvalidDescription;

use crate::{Description, Layout, LibraryInterface, PipelineState, RayTracing, ShaderGroup, Stage};

/// Builds the description of a ray-tracing pipeline. See [`PipelineState::ray_tracing()`].
///
/// Groups are numbered in the order that they are added, which is that of their handles. Groups that
/// have equal stages share them.
#[derive(Debug, Clone)]
#[must_use]
pub struct RayTracingBuilder {
    state: PipelineState,
}

impl RayTracingBuilder {
    pub(super) fn new(layout: &Layout) -> Self {
        let state = PipelineState {
            layout: layout.clone(),
            ..PipelineState::default()
        };
        Self { state }.max_recursion_depth(1)
    }

    /// Adds a group with a ray generation, miss or callable shader.
    pub fn general(mut self, stage: Stage) -> Self {
        let general = Some(self.index_of(stage));
        self.rays().groups.push(ShaderGroup {
            general,
            ..ShaderGroup::default()
        });
        self
    }

    /// Adds a hit group with these closest-hit, any-hit and intersection shaders. It is for triangles
    /// unless it has an intersection shader.
    pub fn hit_group(mut self, stages: impl IntoIterator<Item = Stage>) -> Self {
        let mut group = ShaderGroup::default();
        for stage in stages {
            let (kind, index) = (stage.stage, self.index_of(stage));
            let earlier = match kind {
                vk::ShaderStageFlags::CLOSEST_HIT_KHR => group.closest_hit.replace(index),
                vk::ShaderStageFlags::ANY_HIT_KHR => group.any_hit.replace(index),
                vk::ShaderStageFlags::INTERSECTION_KHR => group.intersection.replace(index),
                _ => Some(index),
            };
            // A hit group cannot have one, so `build` names the group that has a wrong or second stage.
            group.general = group.general.or(earlier);
        }
        group.kind = match group.intersection {
            Some(_) => GroupType::PROCEDURAL_HIT_GROUP,
            None => GroupType::TRIANGLES_HIT_GROUP,
        };
        self.rays().groups.push(group);
        self
    }

    /// Sets how deeply shaders may trace rays. The default is 1.
    pub fn max_recursion_depth(mut self, depth: u32) -> Self {
        self.rays().max_recursion_depth = depth;
        self
    }

    /// Makes this a library, which other pipelines can [`link`](Self::link).
    pub fn library(mut self, interface: LibraryInterface) -> Self {
        self.state.flags |= vk::PipelineCreateFlags::LIBRARY_KHR;
        self.rays().interface = Some(interface);
        self
    }

    /// Adds the groups of `library` after all of this pipeline's own, and takes its interface.
    pub fn link(mut self, library: &Description) -> Self {
        let interface = library
            .state()
            .ray_tracing
            .as_ref()
            .and_then(|it| it.interface);
        self.rays().interface = self.rays().interface.or(interface);
        self.state.libraries.push(library.clone());
        self
    }

    /// Changes any field of the state.
    pub fn with(mut self, change: impl FnOnce(&mut PipelineState)) -> Self {
        change(&mut self.state);
        self
    }

    /// Validates the state, makes it canonical and hashes it.
    pub fn build(self) -> Result<Description, InvalidDescription> {
        Description::new(self.state)
    }

    fn rays(&mut self) -> &mut RayTracing {
        self.state.ray_tracing.get_or_insert_default()
    }

    fn index_of(&mut self, stage: Stage) -> u32 {
        let stages = &mut self.state.stages;
        let place = stages.iter().position(|known| *known == stage);
        place.unwrap_or_else(|| {
            stages.push(stage);
            stages.len() - 1
        }) as u32
    }
}
