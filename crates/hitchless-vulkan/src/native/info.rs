//! Reads what the application's create-infos have in common, whatever their kind of pipeline.

use std::ffi::c_void;
use std::time::Duration;

use ash::vk;

use super::chain::{Chain, slice};
use super::pipeline::flags_of;
use super::{Caller, Converted, Registry};
use crate::Description;
use crate::create_info::PipelineInfo;

/// Each unsafe method needs the create-info to be valid.
impl<'a> PipelineInfo<'a> {
    fn head(&self) -> (vk::PipelineCreateFlags, *const c_void, vk::PipelineLayout) {
        match self {
            Self::Graphics(info) => (info.flags, info.p_next, info.layout),
            Self::Compute(info) => (info.flags, info.p_next, info.layout),
            Self::RayTracing(info) => (info.flags, info.p_next, info.layout),
        }
    }

    pub fn layout(&self) -> vk::PipelineLayout {
        let (_, _, layout) = self.head();
        layout
    }

    unsafe fn chain(&self) -> Chain<'a> {
        let (_, next, _) = self.head();
        // SAFETY: the caller's contract.
        unsafe { Chain::new(next) }
    }

    pub unsafe fn flags(&self) -> u64 {
        let (flags, next, _) = self.head();
        // SAFETY: the caller's contract.
        unsafe { flags_of(flags, next) }
    }

    pub unsafe fn is_library(&self) -> bool {
        let library = u64::from(vk::PipelineCreateFlags::LIBRARY_KHR.as_raw());
        // SAFETY: the caller's contract.
        unsafe { self.flags() & library != 0 }
    }

    pub unsafe fn libraries(&self) -> &'a [vk::Pipeline] {
        // SAFETY: the caller's contract.
        unsafe {
            let libraries = match self {
                Self::Graphics(_) => self.chain().get(),
                Self::Compute(_) => None,
                Self::RayTracing(info) => info.p_library_info.as_ref(),
            };
            libraries.map_or(&[], |it| slice(it.p_libraries, it.library_count))
        }
    }

    /// The stages must be ones that Vulkan reads, which a library without shaders lacks.
    pub unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'a>] {
        // SAFETY: the caller's contract.
        unsafe {
            match self {
                Self::Graphics(info) => slice(info.p_stages, info.stage_count),
                Self::Compute(info) => std::slice::from_ref(&info.stage),
                Self::RayTracing(info) => slice(info.p_stages, info.stage_count),
            }
        }
    }

    /// Fills in the feedback, if it is asked for. The stages get none, which a driver may give too.
    pub unsafe fn give_feedback(&self, flags: vk::PipelineCreationFeedbackFlags, took: Duration) {
        let duration = took.as_nanos() as u64;
        // SAFETY: the caller's contract. Zero is feedback without the `VALID` flag.
        unsafe {
            if let Some(info) = (self.chain()).get::<vk::PipelineCreationFeedbackCreateInfo<'_>>() {
                let feedback = vk::PipelineCreationFeedback { flags, duration };
                info.p_pipeline_creation_feedback.write(feedback);
                let stages = info.pipeline_stage_creation_feedback_count as usize;
                if stages > 0 {
                    (info.p_pipeline_stage_creation_feedbacks).write_bytes(0, stages);
                }
            }
        }
    }
}

impl Registry {
    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn pipeline(
        &self,
        info: &PipelineInfo<'_>,
        caller: Caller,
    ) -> Converted<Description> {
        // SAFETY: the caller's contract.
        unsafe {
            match info {
                PipelineInfo::Graphics(info) => self.graphics_from(info, caller),
                PipelineInfo::Compute(info) => self.compute(info),
                PipelineInfo::RayTracing(info) => self.ray_tracing(info),
            }
        }
    }
}
