//! The create-infos of a pipeline's stages, and of shader objects.

use std::ffi::{CStr, c_void};

use ash::vk;
use hitchless::InvalidDescription;

use crate::structure::Writer;
use crate::tables::Structure;
use crate::tables::structures::{PIPELINE_SHADER_STAGE_CREATE_INFO, SHADER_CREATE_INFO_EXT};
use crate::{Error, PipelineState, Stage};

/// The shader of each of a state's stages.
#[derive(Clone, Copy)]
pub(crate) enum Code<'a> {
    Modules(&'a [vk::ShaderModule]),
    /// The creation fails with `PIPELINE_COMPILE_REQUIRED` unless a cache has the pipeline.
    Identifiers(&'a [&'a [u8]]),
}

pub(super) fn stages<'a>(
    writer: Writer<'a>,
    state: &PipelineState,
    code: Code<'a>,
) -> Result<&'a [vk::PipelineShaderStageCreateInfo<'a>], Error> {
    let mut stages = Vec::with_capacity(state.stages.len());
    for (place, stage) in state.stages.iter().enumerate() {
        // A key keeps it, but Vulkan allows no fragment shader that cannot run.
        if stage.stage == vk::ShaderStageFlags::FRAGMENT && !state.rasterizes() {
            continue;
        }
        let mut info = vk::PipelineShaderStageCreateInfo::default()
            .flags(stage.flags)
            .stage(stage.stage)
            .name(entry_point(writer, stage)?);
        info.p_specialization_info = constants(writer, stage);
        info.p_next = chain(writer, stage, &PIPELINE_SHADER_STAGE_CREATE_INFO)?;
        match code {
            Code::Modules(modules) => info.module = modules[place],
            Code::Identifiers(identifiers) => {
                let link = vk::PipelineShaderStageModuleIdentifierCreateInfoEXT::default();
                writer.prepend(&mut info.p_next, link.identifier(identifiers[place]));
            }
        }
        stages.push(info);
    }
    Ok(writer.all(stages))
}

/// One for each stage, from its SPIR-V unless there are `binaries`.
pub(crate) fn shader_objects<'a>(
    writer: Writer<'a>,
    state: &'a PipelineState,
    set_layouts: &'a [vk::DescriptorSetLayout],
    binaries: Option<&[&[u8]]>,
) -> Result<Vec<vk::ShaderCreateInfoEXT<'a>>, Error> {
    let mut infos = Vec::new();
    for (place, stage) in state.stages.iter().enumerate() {
        let mut object = stage.object.unwrap_or_default();
        if state.stages.len() > 1 {
            object.flags |= vk::ShaderCreateFlagsEXT::LINK_STAGE;
        }
        let (code_type, code) = match binaries {
            Some(binaries) => (vk::ShaderCodeTypeEXT::BINARY, binaries[place]),
            None => (vk::ShaderCodeTypeEXT::SPIRV, stage.shader.part().bytes()),
        };
        let mut info = vk::ShaderCreateInfoEXT::default()
            .flags(object.flags)
            .stage(stage.stage)
            .next_stage(object.next_stages)
            .code_type(code_type)
            .code(aligned(writer, code))
            .name(entry_point(writer, stage)?);
        if !state.uses_descriptor_heap() {
            info = info
                .set_layouts(set_layouts)
                .push_constant_ranges(state.layout.push_constants());
        }
        info.p_specialization_info = constants(writer, stage);
        info.p_next = chain(writer, stage, &SHADER_CREATE_INFO_EXT)?;
        infos.push(info);
    }
    Ok(infos)
}

/// A copy that starts at a multiple of 16 bytes, as a shader's binary must.
fn aligned<'a>(writer: Writer<'a>, code: &[u8]) -> &'a [u8] {
    let room = writer.arena.alloc_slice_fill_copy(code.len() + 15, 0);
    let start = room.as_ptr().addr().wrapping_neg() % 16;
    let copy = &mut room[start..start + code.len()];
    copy.copy_from_slice(code);
    copy
}

fn entry_point<'a>(writer: Writer<'a>, stage: &Stage) -> Result<&'a CStr, Error> {
    let name = stage.entry_point.as_bytes();
    let text = writer.arena.alloc_slice_fill_copy(name.len() + 1, 0);
    text[..name.len()].copy_from_slice(name);
    Ok(CStr::from_bytes_with_nul(text).map_err(InvalidDescription::new)?)
}

fn constants<'a>(writer: Writer<'a>, stage: &Stage) -> *const vk::SpecializationInfo<'a> {
    if stage.constants.is_empty() {
        return std::ptr::null();
    }
    // Eight bytes each keeps every value aligned.
    let data = writer.all(stage.constants.iter().map(|it| it.bits.to_le()));
    let entries = stage.constants.iter().enumerate();
    let entries = entries.map(|(place, constant)| vk::SpecializationMapEntry {
        constant_id: constant.id,
        offset: (place * size_of::<u64>()) as u32,
        size: constant.size.into(),
    });
    let mut info = vk::SpecializationInfo::default().map_entries(writer.all(entries));
    (info.p_data, info.data_size) = (data.as_ptr().cast(), size_of_val(data));
    writer.one(info)
}

fn chain(writer: Writer<'_>, stage: &Stage, owner: &Structure) -> Result<*const c_void, Error> {
    let mut next = writer.chain(owner, &stage.extensions.0)?;
    if let Some(size) = stage.required_subgroup_size {
        let link = vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default();
        writer.prepend(&mut next, link.required_subgroup_size(size));
    }
    Ok(next)
}
