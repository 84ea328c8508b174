//! Converts the create-infos of shader modules, stages and shader objects.

use std::ffi::{CStr, c_char, c_void};

use ash::vk;

use super::chain::{Chain, slice};
use super::{Converted, Registry, Unrepresentable};
use crate::structure::Reader;
use crate::tables::Structure;
use crate::tables::structures::*;
use crate::{
    Constant, Description, Extensions, Layout, PipelineState, Shader, ShaderObject, Stage,
};

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn module(info: &vk::ShaderModuleCreateInfo<'_>) -> Converted<Shader> {
    // SAFETY: the caller's contract.
    unsafe {
        Reader::default().no_extensions(&SHADER_MODULE_CREATE_INFO, info.p_next)?;
        code(info.p_code.cast(), info.code_size)
    }
}

/// # Safety
///
/// `start` is null or points to `size` bytes.
unsafe fn code(start: *const u8, size: usize) -> Converted<Shader> {
    let size = u32::try_from(size).map_err(Unrepresentable::new)?;
    // SAFETY: the caller's contract.
    Ok(Shader::new(unsafe { slice(start, size) })?)
}

/// The members that the create-infos of a stage and of a shader object share.
struct Entry<'a> {
    owner: &'static Structure,
    next: *const c_void,
    stage: vk::ShaderStageFlags,
    name: *const c_char,
    constants: *const vk::SpecializationInfo<'a>,
}

impl Registry {
    /// # Safety
    ///
    /// `info` is valid.
    pub(super) unsafe fn stage(
        &self,
        info: &vk::PipelineShaderStageCreateInfo<'_>,
    ) -> Converted<Stage> {
        let entry = Entry {
            owner: &PIPELINE_SHADER_STAGE_CREATE_INFO,
            next: info.p_next,
            stage: info.stage,
            name: info.p_name,
            constants: info.p_specialization_info,
        };
        // SAFETY: the caller's contract.
        let stage = unsafe {
            self.entry(entry, || {
                match Chain::new(info.p_next).get::<vk::ShaderModuleCreateInfo<'_>>() {
                    Some(inline) if info.module == vk::ShaderModule::null() => {
                        code(inline.p_code.cast(), inline.code_size)
                    }
                    _ => self.shaders.get(info.module),
                }
            })
        };
        Ok(Stage {
            flags: info.flags,
            ..stage?
        })
    }

    /// # Safety
    ///
    /// The pointers in `entry` are null or valid.
    unsafe fn entry(
        &self,
        entry: Entry<'_>,
        shader: impl FnOnce() -> Converted<Shader>,
    ) -> Converted<Stage> {
        if entry.name.is_null() {
            return Err(Unrepresentable::new("a stage's pName is null"));
        }
        // SAFETY: the caller's contract.
        unsafe {
            let extensions = self.extensions(entry.owner, entry.next)?;
            let subgroups = Chain::new(entry.next)
                .get::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo<'_>>();
            Ok(Stage {
                stage: entry.stage,
                shader: shader()?,
                entry_point: CStr::from_ptr(entry.name).to_string_lossy().into_owned(),
                constants: entry
                    .constants
                    .as_ref()
                    .map_or(Ok(Vec::new()), |it| constants(it))?,
                flags: vk::PipelineShaderStageCreateFlags::empty(),
                required_subgroup_size: subgroups.map(|it| it.required_subgroup_size),
                extensions,
                object: None,
            })
        }
    }

    /// # Safety
    ///
    /// `next` is the chain of a valid `owner`.
    pub(super) unsafe fn extensions(
        &self,
        owner: &Structure,
        next: *const c_void,
    ) -> Converted<Extensions> {
        let reader = Reader {
            conversions: Some(&|handle| self.conversions.get(handle)),
            ..Reader::default()
        };
        // SAFETY: the caller's contract.
        unsafe { reader.chain(owner, next) }.map(Extensions)
    }

    /// # Safety
    ///
    /// `infos` are valid.
    pub unsafe fn shader_objects(
        &self,
        infos: &[vk::ShaderCreateInfoEXT<'_>],
    ) -> Converted<Description> {
        let mut state = PipelineState::default();
        for info in infos {
            if info.code_type != vk::ShaderCodeTypeEXT::SPIRV {
                return Err(Unrepresentable::new("a shader object's code is not SPIR-V"));
            } else if infos.len() > 1 && !info.flags.contains(vk::ShaderCreateFlagsEXT::LINK_STAGE)
            {
                return Err(Unrepresentable::new(
                    "shader objects that are not linked need a description each",
                ));
            }
            let entry = Entry {
                owner: &SHADER_CREATE_INFO_EXT,
                next: info.p_next,
                stage: info.stage,
                name: info.p_name,
                constants: info.p_specialization_info,
            };
            // SAFETY: the caller's contract.
            let (stage, sets, ranges) = unsafe {
                (
                    self.entry(entry, || code(info.p_code.cast(), info.code_size))?,
                    slice(info.p_set_layouts, info.set_layout_count),
                    slice(info.p_push_constant_ranges, info.push_constant_range_count),
                )
            };
            let layout = Layout::new(self.sets(sets)?, ranges)?;
            if !state.stages.is_empty() && layout != state.layout {
                return Err(Unrepresentable::new(
                    "linked shader objects differ in their layouts",
                ));
            }
            let object = Some(ShaderObject {
                flags: info.flags,
                next_stages: info.next_stage,
            });
            state.layout = layout;
            state.stages.push(Stage { object, ..stage });
        }
        Ok(Description::new(state)?)
    }
}

/// # Safety
///
/// `info` is valid.
unsafe fn constants(info: &vk::SpecializationInfo<'_>) -> Converted<Vec<Constant>> {
    let size = u32::try_from(info.data_size).map_err(Unrepresentable::new)?;
    // SAFETY: the caller's contract.
    let entries = unsafe { slice(info.p_map_entries, info.map_entry_count) };
    let constant = |entry: &vk::SpecializationMapEntry| {
        let id = entry.constant_id;
        let room = size.saturating_sub(entry.offset).min(8);
        if info.p_data.is_null() || entry.size == 0 || entry.size > room as usize {
            let reason = format_args!("specialisation constant {id} is not a scalar in its data");
            return Err(Unrepresentable::new(reason));
        }
        let mut bytes = [0; 8];
        // SAFETY: the entry is within the data. Only it is read, as padding may be uninitialised.
        bytes[..entry.size].copy_from_slice(unsafe {
            let start = info.p_data.cast::<u8>().add(entry.offset as usize);
            slice(start, entry.size as u32)
        });
        Ok(Constant {
            id,
            size: entry.size as u8,
            bits: u64::from_le_bytes(bytes),
        })
    };
    entries.iter().map(constant).collect()
}
