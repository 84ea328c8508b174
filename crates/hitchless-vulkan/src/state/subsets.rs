//! Which parts of its state a graphics pipeline gives itself, and which come from libraries.

use std::borrow::Cow;

use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Subsets, ShaderStageFlags as Stages};
use hitchless::backend::State;
use hitchless::ensure;

use super::{Kind, PipelineState, Targets, Validity};
use crate::structure::Usage;
use crate::tables::Structure;
use crate::tables::structures::*;

pub(crate) const VERTEX_INPUT: Subsets = Subsets::VERTEX_INPUT_INTERFACE;
pub(crate) const PRE_RASTERIZATION: Subsets = Subsets::PRE_RASTERIZATION_SHADERS;
pub(crate) const FRAGMENT_SHADER: Subsets = Subsets::FRAGMENT_SHADER;
pub(crate) const FRAGMENT_OUTPUT: Subsets = Subsets::FRAGMENT_OUTPUT_INTERFACE;
pub(crate) const SHADERS: Subsets = Subsets::from_raw(0b0110);
pub(crate) const ALL: Subsets = Subsets::from_raw(0b1111);

/// Those of libraries' libraries count too, each time that they occur.
const LIBRARIES: usize = 8192;
const LIBRARY_DEPTH: usize = 8;

/// All that [`PipelineState::extensions`] of a graphics pipeline may extend.
pub(crate) static OWNERS: &[&Structure] = &[
    &GRAPHICS_PIPELINE_CREATE_INFO,
    &PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
    &PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
    &PIPELINE_TESSELLATION_STATE_CREATE_INFO,
    &PIPELINE_VIEWPORT_STATE_CREATE_INFO,
    &PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
    &PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
    &PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
    &PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
    &PIPELINE_DYNAMIC_STATE_CREATE_INFO,
];

/// The subset that has a shader of this stage.
pub(crate) fn of_stage(stage: Stages) -> Subsets {
    match stage {
        Stages::FRAGMENT => FRAGMENT_SHADER,
        _ => PRE_RASTERIZATION,
    }
}

impl PipelineState {
    pub(crate) fn is_or_has_library(&self) -> bool {
        self.is_library() || !self.libraries.is_empty()
    }

    pub(super) fn implied_subsets(&self) -> Subsets {
        if self.libraries.is_empty() {
            ALL
        } else {
            Subsets::empty()
        }
    }

    pub(crate) fn own_subsets(&self) -> Subsets {
        self.subsets.unwrap_or_else(|| self.implied_subsets())
    }

    /// This state or the library that gives `subset`.
    pub(crate) fn giving(&self, subset: Subsets) -> Option<&Self> {
        if self.own_subsets().contains(subset) {
            return Some(self);
        }
        self.libraries
            .iter()
            .find_map(|library| library.state().giving(subset))
    }

    /// Whether any draw can reach the viewport, multisample, depth and blend state.
    pub(crate) fn rasterizes(&self) -> bool {
        self.giving(PRE_RASTERIZATION).is_none_or(|it| {
            !it.rasterization.discard || it.is_dynamic(vk::DynamicState::RASTERIZER_DISCARD_ENABLE)
        })
    }

    /// Those of its own subsets that a draw can reach.
    pub(crate) fn used_subsets(&self) -> Subsets {
        let mut subsets = self.own_subsets();
        if self
            .giving(PRE_RASTERIZATION)
            .is_some_and(|it| !it.has(Stages::VERTEX))
        {
            subsets &= !VERTEX_INPUT;
        }
        if !self.rasterizes() {
            subsets &= !(FRAGMENT_SHADER | FRAGMENT_OUTPUT);
        }
        subsets
    }

    /// Whether Vulkan reads this part of the create-info, which is one of [`OWNERS`].
    pub(crate) fn uses(&self, part: &Structure) -> bool {
        let used = self.used_subsets();
        let has = |subset| used.contains(subset);
        match part.structure_type() {
            vk::StructureType::PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO => {
                has(VERTEX_INPUT) && !self.is_dynamic(vk::DynamicState::VERTEX_INPUT_EXT)
            }
            vk::StructureType::PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO => has(VERTEX_INPUT),
            vk::StructureType::PIPELINE_TESSELLATION_STATE_CREATE_INFO => {
                has(PRE_RASTERIZATION) && self.has(Stages::TESSELLATION_CONTROL)
            }
            vk::StructureType::PIPELINE_VIEWPORT_STATE_CREATE_INFO => {
                has(PRE_RASTERIZATION) && self.rasterizes()
            }
            vk::StructureType::PIPELINE_RASTERIZATION_STATE_CREATE_INFO => has(PRE_RASTERIZATION),
            vk::StructureType::PIPELINE_MULTISAMPLE_STATE_CREATE_INFO => {
                has(FRAGMENT_OUTPUT) || (has(FRAGMENT_SHADER) && !self.multisample.omitted)
            }
            vk::StructureType::PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO => has(FRAGMENT_SHADER),
            vk::StructureType::PIPELINE_COLOR_BLEND_STATE_CREATE_INFO => has(FRAGMENT_OUTPUT),
            _ => true,
        }
    }

    /// Whether one of its own subsets takes a render pass, or the formats of dynamic rendering.
    pub(crate) fn has_targets(&self) -> bool {
        !VERTEX_INPUT.contains(self.own_subsets())
    }

    pub(crate) fn usage(&self) -> Usage<'_> {
        Usage {
            dynamic: &self.dynamic_states,
            subsets: self.used_subsets(),
            has_render_pass: matches!(self.targets, Targets::Subpass(..)),
        }
    }

    /// Whether there is, or may be, a depth and a stencil target. With dynamic rendering, only the
    /// library with the fragment output knows.
    pub(crate) fn depth_and_stencil_targets(&self) -> [bool; 2] {
        let formats = match &self.targets {
            Targets::Rendering(_) if !self.own_subsets().contains(FRAGMENT_OUTPUT) => {
                return [true; 2];
            }
            Targets::Rendering(formats) => Cow::Borrowed(formats),
            subpass => Cow::Owned(subpass.formats()),
        };
        [formats.depth_format, formats.stencil_format].map(|it| it != vk::Format::UNDEFINED)
    }

    /// Visits this state, and then each library with its own.
    pub(crate) fn visit_linked<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for library in &self.libraries {
            library.state().visit_linked(visit);
        }
    }

    /// The one state that a graphics pipeline and its libraries add up to, to compare it by.
    pub(crate) fn linked(&self) -> Cow<'_, Self> {
        if self.libraries.is_empty() || self.kind() != Kind::Graphics {
            return Cow::Borrowed(self);
        }
        let [input, before, fragment, output] = [
            VERTEX_INPUT,
            PRE_RASTERIZATION,
            FRAGMENT_SHADER,
            FRAGMENT_OUTPUT,
        ]
        .map(|subset| self.giving(subset).unwrap_or(self));
        let mut whole = Self {
            flags: self.flags,
            flags2: self.flags2,
            layout: self.layout.clone(),
            vertex_input: input.vertex_input.clone(),
            input_assembly: input.input_assembly,
            tessellation: before.tessellation,
            viewports: before.viewports.clone(),
            scissors: before.scissors.clone(),
            rasterization: before.rasterization,
            depth_stencil: fragment.depth_stencil,
            multisample: output.multisample,
            color_blend: output.color_blend.clone(),
            targets: output.targets.clone(),
            ..Self::default()
        };
        let mut subsets = Subsets::empty();
        self.visit_linked(&mut |part| {
            subsets |= part.own_subsets();
            whole.stages.extend_from_slice(&part.stages);
            whole.dynamic_states.extend(&part.dynamic_states);
            whole.extensions.0.extend_from_slice(&part.extensions.0);
        });
        whole.subsets = Some(subsets);
        whole.dynamic_states.sort();
        whole.dynamic_states.dedup();
        Cow::Owned(whole)
    }

    pub(super) fn validate_libraries(&self) -> Validity {
        let mut allowance = LIBRARIES;
        ensure!(
            self.is_within(&mut allowance, LIBRARY_DEPTH),
            "there are more than {LIBRARIES} libraries, or they nest more than {LIBRARY_DEPTH} deep"
        );
        for (number, library) in self.libraries.iter().enumerate() {
            ensure!(
                library.state().is_library() && library.state().kind() == self.kind(),
                "library {number} is not a library for this kind of pipeline"
            );
        }
        Ok(())
    }

    fn is_within(&self, allowance: &mut usize, depth: usize) -> bool {
        self.libraries.iter().all(|library| {
            *allowance > 0 && depth > 0 && {
                *allowance -= 1;
                library.state().is_within(allowance, depth - 1)
            }
        })
    }

    /// Each subset is given once, and a pipeline that draws has all that it needs.
    pub(super) fn validate_subsets(&self) -> Validity {
        let (mut given, mut twice) = (Subsets::empty(), Subsets::empty());
        self.visit_linked(&mut |part| {
            twice |= given & part.own_subsets();
            given |= part.own_subsets();
        });
        ensure!(ALL.contains(given), "the subsets cannot be {given:?}");
        ensure!(
            twice.is_empty(),
            "{twice:?} is given twice among the pipeline and its libraries"
        );
        let mut needed = PRE_RASTERIZATION;
        if self
            .giving(PRE_RASTERIZATION)
            .is_some_and(|it| it.has(Stages::VERTEX))
        {
            needed |= VERTEX_INPUT;
        }
        if self.rasterizes() {
            needed |= FRAGMENT_SHADER | FRAGMENT_OUTPUT;
        }
        let missing = needed & !given;
        ensure!(
            self.is_library() || missing.is_empty(),
            "the pipeline is not a library, and neither it nor its libraries have {missing:?}"
        );
        Ok(())
    }
}
