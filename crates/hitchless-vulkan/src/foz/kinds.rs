//! The kinds of entry in an archive.

use crate::tables::Structure;
use crate::tables::structures::*;

pub(super) struct Kind {
    /// Its number in an entry's header.
    pub tag: u32,
    pub name: &'static str,
    /// The JSON member that has the entry's object, under its hash.
    pub section: &'static str,
    pub structure: &'static Structure,
}

pub(super) const APPLICATION_TAG: u32 = 0;
/// Fossilize's own bookkeeping: which application made an object, and how files are bucketed.
pub(super) const BOOKKEEPING_TAGS: [u32; 2] = [8, 10];

const fn kind(
    tag: u32,
    name: &'static str,
    section: &'static str,
    structure: &'static Structure,
) -> Kind {
    Kind {
        tag,
        name,
        section,
        structure,
    }
}

pub(super) static SAMPLER: Kind = kind(1, "sampler", "samplers", &SAMPLER_CREATE_INFO);
pub(super) static SET_LAYOUT: Kind = kind(
    2,
    "descriptor set layout",
    "setLayouts",
    &DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
);
pub(super) static LAYOUT: Kind = kind(
    3,
    "pipeline layout",
    "pipelineLayouts",
    &PIPELINE_LAYOUT_CREATE_INFO,
);
pub(super) static SHADER: Kind = kind(
    4,
    "shader module",
    "shaderModules",
    &SHADER_MODULE_CREATE_INFO,
);
pub(super) static PASS: Kind = kind(5, "render pass", "renderPasses", &RENDER_PASS_CREATE_INFO);
pub(super) static PASS2: Kind = kind(5, "render pass", "renderPasses2", &RENDER_PASS_CREATE_INFO2);
pub(super) static GRAPHICS: Kind = kind(
    6,
    "graphics pipeline",
    "graphicsPipelines",
    &GRAPHICS_PIPELINE_CREATE_INFO,
);
pub(super) static COMPUTE: Kind = kind(
    7,
    "compute pipeline",
    "computePipelines",
    &COMPUTE_PIPELINE_CREATE_INFO,
);
pub(super) static RAY_TRACING: Kind = kind(
    9,
    "ray-tracing pipeline",
    "raytracingPipelines",
    &RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
);

static ALL: [&Kind; 9] = [
    &SAMPLER,
    &SET_LAYOUT,
    &LAYOUT,
    &SHADER,
    &PASS,
    &PASS2,
    &GRAPHICS,
    &COMPUTE,
    &RAY_TRACING,
];

/// Whether `document` has an object of any kind.
pub(super) fn has_object(document: &serde_json::Value) -> bool {
    ALL.iter().any(|kind| document.get(kind.section).is_some())
}

impl Kind {
    pub fn with_tag(tag: u32) -> impl Iterator<Item = &'static Self> {
        ALL.into_iter().filter(move |kind| kind.tag == tag)
    }

    /// The tag of what a handle of this type refers to, in an entry of this kind.
    pub fn tag_of_handle(&self, handle: &str) -> Option<u32> {
        Some(match handle {
            "VkSampler" => SAMPLER.tag,
            "VkDescriptorSetLayout" => SET_LAYOUT.tag,
            "VkPipelineLayout" => LAYOUT.tag,
            "VkShaderModule" => SHADER.tag,
            "VkRenderPass" => PASS.tag,
            "VkPipeline" => self.tag,
            _ => return None,
        })
    }
}

/// An entry, as an archive tells it from all others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Id {
    pub tag: u32,
    pub hash: u64,
}

impl std::fmt::Display for Id {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = match Kind::with_tag(self.tag).next() {
            Some(kind) => kind.name,
            None if self.tag == APPLICATION_TAG => "application",
            None => "entry",
        };
        write!(f, "{name} {:016x}", self.hash)
    }
}
