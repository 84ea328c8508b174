//! What a ray-tracing pipeline has beside its shaders.

use ash::vk::{self, RayTracingShaderGroupTypeKHR as GroupType, ShaderStageFlags as Stages};
use hitchless::backend::State as _;
use hitchless::{encode_record, ensure};

use super::{PipelineState, Validity};

/// Those of `VkRayTracingPipelineCreateInfoKHR`'s members that no other pipeline has.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RayTracing {
    /// In the order of their handles. Those of the libraries follow.
    pub groups: Vec<ShaderGroup>,
    /// How deeply shaders may trace rays.
    pub max_recursion_depth: u32,
    /// Needed by a library, and by a pipeline that has libraries.
    pub interface: Option<LibraryInterface>,
}

/// `VkRayTracingShaderGroupCreateInfoKHR`. Each shader is an index into the pipeline's stages, which
/// those of its libraries follow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShaderGroup {
    /// General, triangles or procedural.
    pub kind: GroupType,
    /// The ray generation, miss or callable shader of a general group.
    pub general: Option<u32>,
    /// The closest-hit shader of a hit group.
    pub closest_hit: Option<u32>,
    /// The any-hit shader of a hit group.
    pub any_hit: Option<u32>,
    /// The intersection shader of a procedural hit group.
    pub intersection: Option<u32>,
}

/// `VkRayTracingPipelineInterfaceCreateInfoKHR`, which a pipeline and its libraries share.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LibraryInterface {
    /// The size of the largest ray payload, in bytes.
    pub max_payload_size: u32,
    /// The size of the largest hit attribute, in bytes.
    pub max_hit_attribute_size: u32,
}

encode_record!(PipelineState, RayTracing { 1 => groups, 2 => max_recursion_depth, 3 => interface });
encode_record!(PipelineState, ShaderGroup {
    1 => kind, 2 => general, 3 => closest_hit, 4 => any_hit, 5 => intersection,
});
encode_record!(PipelineState, LibraryInterface { 1 => max_payload_size, 2 => max_hit_attribute_size });

/// From `RAYGEN_KHR` to `CALLABLE_KHR`.
pub(super) const STAGES: Stages = Stages::from_raw(0x3f00);

impl RayTracing {
    pub(super) fn validate(&self, state: &PipelineState) -> Validity {
        let mut stages = Vec::new();
        state.visit_linked(&mut |it| stages.extend(it.stages.iter().map(|stage| stage.stage)));
        let other = stages.iter().find(|&&stage| !STAGES.contains(stage));
        ensure!(
            other.is_none(),
            "a ray-tracing pipeline cannot have a {:?} shader",
            other.unwrap_or(&STAGES)
        );
        ensure!(
            state.is_library() || stages.contains(&Stages::RAYGEN_KHR),
            "a ray-tracing pipeline needs a ray generation shader"
        );
        ensure!(
            self.interface.is_some() || !state.is_or_has_library(),
            "a ray-tracing library, or a pipeline that has one, needs a library interface"
        );
        let stack_size = vk::DynamicState::RAY_TRACING_PIPELINE_STACK_SIZE_KHR;
        ensure!(
            state.dynamic_states.iter().all(|&it| it == stack_size),
            "only its stack size can be dynamic in a ray-tracing pipeline"
        );
        for (number, group) in self.groups.iter().enumerate() {
            ensure!(
                group.fits(&stages),
                "shader group {number} does not fit its shaders: {group:?}"
            );
        }
        Ok(())
    }
}

impl ShaderGroup {
    fn fits(&self, stages: &[Stages]) -> bool {
        let is = |index: Option<u32>, wanted: Stages| {
            let stage = index.and_then(|index| stages.get(index as usize));
            stage.is_some_and(|&stage| wanted.contains(stage))
        };
        let may_be = |index: Option<u32>, wanted| index.is_none() || is(index, wanted);
        let hits = self.general.is_none()
            && may_be(self.closest_hit, Stages::CLOSEST_HIT_KHR)
            && may_be(self.any_hit, Stages::ANY_HIT_KHR);
        match self.kind {
            GroupType::GENERAL => {
                is(
                    self.general,
                    Stages::RAYGEN_KHR | Stages::MISS_KHR | Stages::CALLABLE_KHR,
                ) && [self.closest_hit, self.any_hit, self.intersection] == [None; 3]
            }
            GroupType::TRIANGLES_HIT_GROUP => hits && self.intersection.is_none(),
            GroupType::PROCEDURAL_HIT_GROUP => {
                hits && is(self.intersection, Stages::INTERSECTION_KHR)
            }
            _ => false,
        }
    }
}
