//! Turns canonical states into Vulkan's create-infos. Nothing here needs a device: the caller brings
//! the handles, and an arena that holds all that a create-info points to.

mod graphics;
mod layout;
mod pipeline;
mod render_pass;
mod stage;

use std::ffi::c_void;
use std::ptr;

use ash::vk;

pub(crate) use self::layout::{pipeline_layout, sampler, set_layout};
pub(crate) use self::pipeline::{Handles, PipelineInfo, pipeline};
pub(crate) use self::render_pass::{render_pass, render_pass2};
pub(crate) use self::stage::{Code, shader_objects};
use crate::structure::Writer;
pub(crate) use graphics::multisample_state;

impl<'a> Writer<'a> {
    fn one<T>(self, value: T) -> &'a T {
        self.arena.alloc(value)
    }

    fn all<T>(self, values: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>) -> &'a [T] {
        self.arena.alloc_slice_fill_iter(values)
    }

    /// Puts `link` at the start of the chain that `next` leads to.
    fn prepend<T: vk::TaggedStructure>(self, next: &mut *const c_void, link: T) {
        let link = ptr::from_mut(self.arena.alloc(link)).cast::<vk::BaseInStructure<'_>>();
        // SAFETY: a tagged structure starts with `sType` and `pNext`.
        unsafe { (*link).p_next = next.cast() };
        *next = link.cast();
    }
}
