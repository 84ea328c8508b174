//! When Vulkan ignores a structure of a graphics pipeline, or one of its members. The registry does
//! not say. What is ignored is never read, as its pointers may dangle, and is no part of a key.

use ash::vk::{self, DynamicState as D, GraphicsPipelineLibraryFlagsEXT as Subsets};

use super::Value;
use crate::tables::Structure;
use crate::tables::structures::*;

/// Newer than `ash`.
const DEPTH_CLAMP_RANGE: D = D::from_raw(1_000_582_000);

/// A member, the dynamic states that together replace it, and the member that switches it on.
type Row = (&'static str, &'static [D], Option<&'static str>);

/// A structure goes altogether once every state in its rows is dynamic. A switch is in the first row.
#[rustfmt::skip]
pub(super) static DYNAMIC: &[(&Structure, &[Row])] = &[
    (&PIPELINE_COLOR_BLEND_ADVANCED_STATE_CREATE_INFO_EXT, &[("blendOverlap", &[D::COLOR_BLEND_ADVANCED_EXT], None)]),
    (&PIPELINE_COLOR_WRITE_CREATE_INFO_EXT, &[("pColorWriteEnables", &[D::COLOR_WRITE_ENABLE_EXT], None)]),
    (&PIPELINE_COVERAGE_MODULATION_STATE_CREATE_INFO_NV, &[
        ("coverageModulationTableEnable", &[D::COVERAGE_MODULATION_TABLE_ENABLE_NV], None),
        ("coverageModulationMode", &[D::COVERAGE_MODULATION_MODE_NV], None),
        ("coverageModulationTableCount", &[D::COVERAGE_MODULATION_TABLE_NV], Some("coverageModulationTableEnable")),
        ("pCoverageModulationTable", &[D::COVERAGE_MODULATION_TABLE_NV], Some("coverageModulationTableEnable")),
    ]),
    (&PIPELINE_COVERAGE_REDUCTION_STATE_CREATE_INFO_NV, &[("coverageReductionMode", &[D::COVERAGE_REDUCTION_MODE_NV], None)]),
    (&PIPELINE_COVERAGE_TO_COLOR_STATE_CREATE_INFO_NV, &[
        ("coverageToColorEnable", &[D::COVERAGE_TO_COLOR_ENABLE_NV], None),
        ("coverageToColorLocation", &[D::COVERAGE_TO_COLOR_LOCATION_NV], Some("coverageToColorEnable")),
    ]),
    (&PIPELINE_DISCARD_RECTANGLE_STATE_CREATE_INFO_EXT, &[
        ("discardRectangleMode", &[D::DISCARD_RECTANGLE_MODE_EXT], None),
        ("discardRectangleCount", &[D::DISCARD_RECTANGLE_EXT, D::DISCARD_RECTANGLE_ENABLE_EXT], None),
        ("pDiscardRectangles", &[D::DISCARD_RECTANGLE_EXT], None),
    ]),
    (&PIPELINE_FRAGMENT_SHADING_RATE_ENUM_STATE_CREATE_INFO_NV, &[("shadingRate", &[D::FRAGMENT_SHADING_RATE_KHR], None)]),
    (&PIPELINE_FRAGMENT_SHADING_RATE_STATE_CREATE_INFO_KHR, &[("fragmentSize", &[D::FRAGMENT_SHADING_RATE_KHR], None)]),
    (&PIPELINE_RASTERIZATION_CONSERVATIVE_STATE_CREATE_INFO_EXT, &[
        ("conservativeRasterizationMode", &[D::CONSERVATIVE_RASTERIZATION_MODE_EXT], None),
        ("extraPrimitiveOverestimationSize", &[D::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT], Some("conservativeRasterizationMode")),
    ]),
    (&PIPELINE_RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT, &[("depthClipEnable", &[D::DEPTH_CLIP_ENABLE_EXT], None)]),
    (&PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO, &[
        ("stippledLineEnable", &[D::LINE_STIPPLE_ENABLE_EXT], None),
        ("lineRasterizationMode", &[D::LINE_RASTERIZATION_MODE_EXT], None),
        ("lineStippleFactor", &[D::LINE_STIPPLE_EXT], Some("stippledLineEnable")),
        ("lineStipplePattern", &[D::LINE_STIPPLE_EXT], Some("stippledLineEnable")),
    ]),
    (&PIPELINE_RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT, &[("provokingVertexMode", &[D::PROVOKING_VERTEX_MODE_EXT], None)]),
    (&PIPELINE_RASTERIZATION_STATE_STREAM_CREATE_INFO_EXT, &[("rasterizationStream", &[D::RASTERIZATION_STREAM_EXT], None)]),
    (&PIPELINE_REPRESENTATIVE_FRAGMENT_TEST_STATE_CREATE_INFO_NV, &[("representativeFragmentTestEnable", &[D::REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV], None)]),
    (&PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT, &[
        ("sampleLocationsEnable", &[D::SAMPLE_LOCATIONS_ENABLE_EXT], None),
        ("sampleLocationsInfo", &[D::SAMPLE_LOCATIONS_EXT], Some("sampleLocationsEnable")),
    ]),
    (&PIPELINE_VIEWPORT_COARSE_SAMPLE_ORDER_STATE_CREATE_INFO_NV, &[("pCustomSampleOrders", &[D::VIEWPORT_COARSE_SAMPLE_ORDER_NV], None)]),
    (&PIPELINE_VIEWPORT_DEPTH_CLAMP_CONTROL_CREATE_INFO_EXT, &[
        ("depthClampMode", &[DEPTH_CLAMP_RANGE], None),
        ("pDepthClampRange", &[DEPTH_CLAMP_RANGE], Some("depthClampMode")),
    ]),
    (&PIPELINE_VIEWPORT_DEPTH_CLIP_CONTROL_CREATE_INFO_EXT, &[("negativeOneToOne", &[D::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT], None)]),
    (&PIPELINE_VIEWPORT_EXCLUSIVE_SCISSOR_STATE_CREATE_INFO_NV, &[
        ("exclusiveScissorCount", &[D::EXCLUSIVE_SCISSOR_NV, D::EXCLUSIVE_SCISSOR_ENABLE_NV], None),
        ("pExclusiveScissors", &[D::EXCLUSIVE_SCISSOR_NV], None),
    ]),
    (&PIPELINE_VIEWPORT_SHADING_RATE_IMAGE_STATE_CREATE_INFO_NV, &[
        ("shadingRateImageEnable", &[D::SHADING_RATE_IMAGE_ENABLE_NV], None),
        ("pShadingRatePalettes", &[D::VIEWPORT_SHADING_RATE_PALETTE_NV], None),
    ]),
    (&PIPELINE_VIEWPORT_SWIZZLE_STATE_CREATE_INFO_NV, &[("pViewportSwizzles", &[D::VIEWPORT_SWIZZLE_NV], None)]),
    (&PIPELINE_VIEWPORT_WSCALING_STATE_CREATE_INFO_NV, &[
        ("viewportWScalingEnable", &[D::VIEWPORT_W_SCALING_ENABLE_NV], None),
        ("pViewportWScalings", &[D::VIEWPORT_W_SCALING_NV], Some("viewportWScalingEnable")),
    ]),
];

/// When these are all zeros, they say what their absence says.
static SAME_AS_ABSENT: &[&Structure] = &[
    &PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO,
    &PIPELINE_RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT,
    &PIPELINE_RASTERIZATION_STATE_STREAM_CREATE_INFO_EXT,
    &PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT,
    &PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO,
    &PIPELINE_VIEWPORT_DEPTH_CLIP_CONTROL_CREATE_INFO_EXT,
];

/// What decides which parts of a graphics pipeline's chains count.
#[derive(Clone, Copy)]
pub(crate) struct Usage<'a> {
    pub dynamic: &'a [vk::DynamicState],
    /// Those that the pipeline gives itself, and that a draw can reach.
    pub subsets: Subsets,
    pub has_render_pass: bool,
}

fn rows(structure: &Structure) -> &'static [Row] {
    let found = DYNAMIC.iter().find(|(it, _)| it.is(structure));
    found.map_or(&[], |(_, rows)| rows)
}

impl Usage<'_> {
    fn replaces(self, (_, states, _): &Row) -> bool {
        states.iter().all(|state| self.dynamic.contains(state))
    }

    pub(super) fn ignores(self, structure: &Structure) -> bool {
        let is = |others: &[&Structure]| structure.is_among(others);
        let (vertices, fragments) = (Subsets::PRE_RASTERIZATION_SHADERS, Subsets::FRAGMENT_SHADER);
        let output = Subsets::FRAGMENT_OUTPUT_INTERFACE;
        let without_pass = |subsets| {
            if self.has_render_pass {
                Subsets::empty()
            } else {
                subsets
            }
        };
        let users = if is(&[&PIPELINE_DISCARD_RECTANGLE_STATE_CREATE_INFO_EXT]) {
            vertices
        } else if is(&[
            &ATTACHMENT_SAMPLE_COUNT_INFO_AMD,
            &RENDERING_ATTACHMENT_LOCATION_INFO,
        ]) {
            without_pass(output)
        } else if is(&[&RENDERING_INPUT_ATTACHMENT_INDEX_INFO]) {
            without_pass(fragments)
        } else if is(&[&CUSTOM_RESOLVE_CREATE_INFO_EXT]) {
            without_pass(fragments | output)
        } else if is(&[&PIPELINE_REPRESENTATIVE_FRAGMENT_TEST_STATE_CREATE_INFO_NV]) {
            fragments
        } else if is(&[
            &PIPELINE_FRAGMENT_SHADING_RATE_ENUM_STATE_CREATE_INFO_NV,
            &PIPELINE_FRAGMENT_SHADING_RATE_STATE_CREATE_INFO_KHR,
        ]) {
            vertices | fragments
        } else {
            return self.is_dynamic(structure);
        };
        !self.subsets.intersects(users) || self.is_dynamic(structure)
    }

    fn is_dynamic(self, structure: &Structure) -> bool {
        let rows = rows(structure);
        !rows.is_empty() && rows.iter().all(|row| self.replaces(row))
    }

    /// `value` has at least the members before this one.
    pub(super) fn ignores_member(self, structure: &Structure, member: &str, value: &Value) -> bool {
        if structure.is(&CUSTOM_RESOLVE_CREATE_INFO_EXT) && member != "customResolve" {
            return !self.subsets.contains(Subsets::FRAGMENT_OUTPUT_INTERFACE);
        }
        let rows = rows(structure);
        let is_off = |switch| value.member(structure, switch).is_zero() && !self.replaces(&rows[0]);
        let row = rows.iter().find(|(name, ..)| *name == member);
        row.is_some_and(|row| self.replaces(row) || row.2.is_some_and(is_off))
    }

    /// Zeroes what is ignored of a link, and tells whether the rest says anything.
    pub fn reduce(self, link: &mut Value) -> bool {
        let Some(structure) = link.structure() else {
            return true;
        };
        for (place, member) in structure.members.iter().enumerate().take(link.items.len()) {
            if self.ignores_member(structure, member.name, link) {
                link.items[place] = Value::default();
            }
        }
        link.trim();
        let is_default = link.items.is_empty()
            && structure.is_among(SAME_AS_ABSENT)
            && !rows(structure)
                .iter()
                .any(|row| row.2.is_some() && self.needs_static(structure, row));
        !self.ignores(structure) && !is_default
    }

    /// Whether a draw can switch on a member that it cannot set.
    fn needs_static(self, structure: &Structure, row: &Row) -> bool {
        self.replaces(&rows(structure)[0]) && !self.replaces(row)
    }
}
