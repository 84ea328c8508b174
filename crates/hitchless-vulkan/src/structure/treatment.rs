//! What becomes of each structure that can be chained to a create-info.

use crate::tables::Structure;
use crate::tables::structures::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// It is copied as the tables describe it.
    Recorded,
    /// It has fields of its own in a description.
    Typed,
    /// It is about the call, or has no bearing on compatibility, and is no part of a description.
    WayOfCalling,
    /// No description can hold a create-info that has it, for this reason.
    LeftOut(&'static str),
}

static TYPED: &[&Structure] = &[
    &DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO,
    &GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT,
    &MEMORY_BARRIER2,
    &PIPELINE_CREATE_FLAGS2_CREATE_INFO,
    &PIPELINE_LIBRARY_CREATE_INFO_KHR,
    &PIPELINE_RENDERING_CREATE_INFO,
    &PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO,
    &PIPELINE_TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO,
    &RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO,
    &RENDER_PASS_MULTIVIEW_CREATE_INFO,
    &SAMPLER_REDUCTION_MODE_CREATE_INFO,
    &SAMPLER_YCBCR_CONVERSION_INFO,
    &SHADER_MODULE_CREATE_INFO,
    &SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE,
];

static WAYS_OF_CALLING: &[&Structure] = &[
    &ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT,
    &ATTACHMENT_REFERENCE_STENCIL_LAYOUT,
    &DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
    &PIPELINE_CREATION_FEEDBACK_CREATE_INFO,
    &RENDER_PASS_CREATION_FEEDBACK_CREATE_INFO_EXT,
    &RENDER_PASS_SUBPASS_FEEDBACK_CREATE_INFO_EXT,
    &SHADER_MODULE_VALIDATION_CACHE_CREATE_INFO_EXT,
    &VALIDATION_FEATURES_EXT,
];

static LEFT_OUT: &[(&str, &[&Structure])] = &[
    (
        "stands in for shaders that it does not hold",
        &[
            &PIPELINE_BINARY_INFO_KHR,
            &PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT,
        ],
    ),
    (
        "holds an address or a slot that is good for one run",
        &[
            &COMPUTE_PIPELINE_INDIRECT_BUFFER_INFO_NV,
            &OPAQUE_CAPTURE_DESCRIPTOR_DATA_CREATE_INFO_EXT,
            &SAMPLER_CUSTOM_BORDER_COLOR_INDEX_CREATE_INFO_EXT,
        ],
    ),
    (
        "names a format that only one driver knows",
        &[
            &EXTERNAL_FORMAT_ANDROID,
            &EXTERNAL_FORMAT_OHOS,
            &EXTERNAL_FORMAT_QNX,
        ],
    ),
    (
        "makes a kind of pipeline that only one vendor has",
        &[
            &GRAPHICS_PIPELINE_SHADER_GROUPS_CREATE_INFO_NV,
            &PIPELINE_SHADER_STAGE_NODE_CREATE_INFO_AMDX,
            &SUBPASS_SHADING_PIPELINE_CREATE_INFO_HUAWEI,
        ],
    ),
];

impl Treatment {
    pub fn of(structure: &Structure) -> Self {
        let left_out = LEFT_OUT.iter().find(|(_, all)| structure.is_among(all));
        match left_out {
            Some((reason, _)) => Self::LeftOut(reason),
            None if structure.is_among(TYPED) => Self::Typed,
            None if structure.is_among(WAYS_OF_CALLING) => Self::WayOfCalling,
            None => Self::Recorded,
        }
    }

    /// In a chain inside a recorded structure, where there are no typed fields.
    pub(super) fn of_nested(structure: &Structure) -> Self {
        if structure.is(&SAMPLER_REDUCTION_MODE_CREATE_INFO) {
            return Self::Recorded;
        }
        Self::of(structure)
    }
}

impl Structure {
    /// A Y′CbCr conversion's create-info stands in a sampler's chain in place of its handle.
    pub fn extends(&self, owner: &Self) -> bool {
        owner.kind.is_some_and(|kind| self.owners.contains(&kind))
            || (self.is(&SAMPLER_YCBCR_CONVERSION_CREATE_INFO) && owner.is(&SAMPLER_CREATE_INFO))
    }

    /// Whether, as a link, it has a chain apart from the one that it is in.
    pub fn has_own_chain(&self) -> bool {
        self.is(&SAMPLER_YCBCR_CONVERSION_CREATE_INFO)
    }
}
