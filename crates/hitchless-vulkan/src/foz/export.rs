//! Writes an archive from the create-infos that a driver would get, with hashes for their handles.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use ash::vk::{self, Handle};
use bumpalo::Bump;
use hitchless::backend::DeviceRecord;
use hitchless::{Key, Part};
use serde_json::{Value as Json, json};

use super::kinds::{self, APPLICATION_TAG, Id, Kind};
use super::{VERSION, archive, device, json, shaders};
use crate::create_info::{self, Code, Handles, PipelineInfo};
use crate::structure::{Reader, Writer};
use crate::tables::Structure;
use crate::tables::structures::*;
use crate::{Description, Layout, RenderPass, SetLayout, Shader, Targets, Unrepresentable, state};

/// The chained structures that Fossilize takes. It refuses an entry that has another.
static KNOWN: &[&Structure] = &[
    &CUSTOM_RESOLVE_CREATE_INFO_EXT,
    &DEPTH_BIAS_REPRESENTATION_INFO_EXT,
    &DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO,
    &FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR,
    &GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT,
    &MEMORY_BARRIER2,
    &MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT,
    &MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT,
    &PIPELINE_COLOR_BLEND_ADVANCED_STATE_CREATE_INFO_EXT,
    &PIPELINE_COLOR_WRITE_CREATE_INFO_EXT,
    &PIPELINE_CREATE_FLAGS2_CREATE_INFO,
    &PIPELINE_DISCARD_RECTANGLE_STATE_CREATE_INFO_EXT,
    &PIPELINE_FRAGMENT_DENSITY_MAP_LAYERED_CREATE_INFO_VALVE,
    &PIPELINE_FRAGMENT_SHADING_RATE_STATE_CREATE_INFO_KHR,
    &PIPELINE_LIBRARY_CREATE_INFO_KHR,
    &PIPELINE_RASTERIZATION_CONSERVATIVE_STATE_CREATE_INFO_EXT,
    &PIPELINE_RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT,
    &PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO,
    &PIPELINE_RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT,
    &PIPELINE_RASTERIZATION_STATE_STREAM_CREATE_INFO_EXT,
    &PIPELINE_RENDERING_CREATE_INFO,
    &PIPELINE_ROBUSTNESS_CREATE_INFO,
    &PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT,
    &PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO,
    &PIPELINE_TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO,
    &PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO,
    &PIPELINE_VIEWPORT_DEPTH_CLAMP_CONTROL_CREATE_INFO_EXT,
    &PIPELINE_VIEWPORT_DEPTH_CLIP_CONTROL_CREATE_INFO_EXT,
    &RAY_TRACING_PIPELINE_CLUSTER_ACCELERATION_STRUCTURE_CREATE_INFO_NV,
    &RENDERING_ATTACHMENT_LOCATION_INFO,
    &RENDERING_INPUT_ATTACHMENT_INDEX_INFO,
    &RENDER_PASS_CREATION_CONTROL_EXT,
    &RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT,
    &RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO,
    &RENDER_PASS_MULTIVIEW_CREATE_INFO,
    &SAMPLER_BORDER_COLOR_COMPONENT_MAPPING_CREATE_INFO_EXT,
    &SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT,
    &SAMPLER_REDUCTION_MODE_CREATE_INFO,
    &SAMPLER_YCBCR_CONVERSION_CREATE_INFO,
    &SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT,
    &SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE,
];

/// Why a pipeline was not added to an archive.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The format has no place for it. The archive is still good, and takes other pipelines.
    #[error(transparent)]
    Unrepresentable(#[from] Unrepresentable),
    /// The archive is incomplete.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl From<crate::Error> for ExportError {
    fn from(error: crate::Error) -> Self {
        Unrepresentable::new(error).into()
    }
}

/// Writes an archive, one pipeline at a time. What pipelines share is written once.
#[derive(Debug)]
pub struct Exporter<W> {
    out: W,
    written: HashSet<(u32, u64)>,
    /// The hash of each layout, shader and pipeline that has been written.
    hashes: HashMap<Key, u64>,
}

/// Fossilize only compares hashes, so they need not be the ones that it would compute. 0 is null.
fn hash_of(key: Key) -> u64 {
    (u128::from_le_bytes(key.to_bytes()) as u64).max(1)
}

impl<W: Write> Exporter<W> {
    /// Starts an archive for pipelines that were recorded on `device`.
    pub fn new(mut out: W, device: Option<&DeviceRecord>) -> io::Result<Self> {
        let application = device::write(device).to_string().into_bytes();
        let hash = hash_of(Part::layout(&*application).key());
        archive::write_header(&mut out)?;
        archive::write_entry(
            &mut out,
            Id {
                tag: APPLICATION_TAG,
                hash,
            },
            &application,
        )?;
        Ok(Self {
            out,
            written: HashSet::new(),
            hashes: HashMap::new(),
        })
    }

    /// Adds a pipeline, with its libraries and all else that it needs.
    pub fn add(&mut self, description: &Description) -> Result<(), ExportError> {
        self.pipeline(description).map(drop)
    }

    /// The archive is whole after each pipeline. This does not flush it.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn once<H: Handle>(
        &mut self,
        key: Key,
        write: impl FnOnce(&mut Self) -> Result<u64, ExportError>,
    ) -> Result<H, ExportError> {
        let hash = match self.hashes.get(&key) {
            Some(&hash) => hash,
            None => write(self)?,
        };
        self.hashes.insert(key, hash);
        Ok(H::from_raw(hash))
    }

    fn pipeline(&mut self, description: &Description) -> Result<vk::Pipeline, ExportError> {
        let state = description.state();
        if state.kind() == state::Kind::ShaderObjects {
            return Err(Unrepresentable::new("Fossilize has no shader objects").into());
        }
        self.once(description.key(), |this| {
            let arena = Bump::new();
            let writer = Writer::new(&arena);
            let libraries = state.libraries.iter().map(|library| this.pipeline(library));
            let libraries: Vec<_> = libraries.collect::<Result<_, _>>()?;
            let modules = state.stages.iter().map(|stage| this.shader(&stage.shader));
            let modules: Vec<_> = modules.collect::<Result<_, _>>()?;
            let handles = Handles {
                code: Code::Modules(&modules),
                layout: this.layout(&state.layout)?,
                render_pass: match &state.targets {
                    Targets::Subpass(pass, _) => this.render_pass(pass)?,
                    Targets::Rendering(_) => vk::RenderPass::null(),
                },
                libraries: &libraries,
            };
            match create_info::pipeline(writer, state, handles, None)? {
                PipelineInfo::Graphics(info) => this.object(&kinds::GRAPHICS, &info),
                PipelineInfo::Compute(info) => this.object(&kinds::COMPUTE, &info),
                PipelineInfo::RayTracing(info) => this.object(&kinds::RAY_TRACING, &info),
            }
        })
    }

    /// In the first form if that can hold it, as the replayer has the second only from Vulkan 1.2 on.
    fn render_pass(&mut self, pass: &RenderPass) -> Result<vk::RenderPass, ExportError> {
        let is_multiview = pass.subpasses[0].view_mask != 0;
        let needs_second_form = !pass.extensions.is_empty()
            || !pass.dependency_extensions.is_empty()
            || pass
                .subpasses
                .iter()
                .any(|it| it.depth_resolve.is_some() || !it.extensions.is_empty())
            || pass
                .dependencies
                .iter()
                .any(|it| it.synchronization2 || (it.view_offset != 0 && !is_multiview))
            || (!pass.correlated_view_masks.is_empty() && !is_multiview);
        self.once(pass.key(), |this| {
            let arena = Bump::new();
            if needs_second_form {
                return this.object(
                    &kinds::PASS2,
                    &create_info::render_pass2(Writer::new(&arena), pass)?,
                );
            }
            this.object(
                &kinds::PASS,
                &create_info::render_pass(Writer::new(&arena), pass)?,
            )
        })
    }

    fn shader(&mut self, shader: &Shader) -> Result<vk::ShaderModule, ExportError> {
        let key = shader.part().key();
        self.once(key, |this| {
            let (module, words) = shaders::write(shader);
            this.entry(
                &kinds::SHADER,
                hash_of(key),
                module,
                &[&[0], &words[..]].concat(),
            )
        })
    }

    fn layout(&mut self, layout: &Layout) -> Result<vk::PipelineLayout, ExportError> {
        self.once(layout.key(), |this| {
            let sets = layout.sets().iter().map(|set| this.set_layout(set));
            let sets: Vec<_> = sets.collect::<Result<_, _>>()?;
            this.object(&kinds::LAYOUT, &create_info::pipeline_layout(layout, &sets))
        })
    }

    fn set_layout(&mut self, set: &SetLayout) -> Result<vk::DescriptorSetLayout, ExportError> {
        if set.is_null {
            return Ok(vk::DescriptorSetLayout::null());
        }
        let arena = Bump::new();
        let writer = Writer::new(&arena);
        let info = create_info::set_layout(writer, set, |sampler| {
            let hash = self.object(&kinds::SAMPLER, &create_info::sampler(writer, sampler)?)?;
            Ok::<_, ExportError>(vk::Sampler::from_raw(hash))
        })?;
        self.object(&kinds::SET_LAYOUT, &info).map(Handle::from_raw)
    }

    /// `info` is from [`create_info`], and of this kind.
    fn object<T: vk::TaggedStructure>(
        &mut self,
        kind: &Kind,
        info: &T,
    ) -> Result<u64, ExportError> {
        debug_assert_eq!(T::STRUCTURE_TYPE, kind.structure.structure_type());
        let reader = Reader {
            is_verbatim: true,
            ..Reader::default()
        };
        // SAFETY: `create_info` leaves no pointer dangling.
        let value = unsafe { reader.structure(kind.structure, std::ptr::from_ref(info).cast()) }?;
        let object = json::write(kind.structure, &value, KNOWN).map_err(|unknown| {
            Unrepresentable::new(format_args!("Fossilize has no place for {}", unknown.name))
        })?;
        let hash = hash_of(Part::layout(object.to_string().into_bytes()).key());
        self.entry(kind, hash, object, &[])
    }

    fn entry(
        &mut self,
        kind: &Kind,
        hash: u64,
        object: Json,
        after: &[u8],
    ) -> Result<u64, ExportError> {
        if self.written.insert((kind.tag, hash)) {
            let document =
                json!({"version": VERSION, kind.section: {format!("{hash:016x}"): object}});
            let contents = [document.to_string().as_bytes(), after].concat();
            archive::write_entry(
                &mut self.out,
                Id {
                    tag: kind.tag,
                    hash,
                },
                &contents,
            )?;
        }
        Ok(hash)
    }
}
