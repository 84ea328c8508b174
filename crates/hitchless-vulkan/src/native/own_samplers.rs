//! Which of the application's layouts have immutable samplers that it created itself.
//!
//! Some validation layers call two layouts compatible only if they have the very same samplers, and
//! a driver may too. So a pipeline on the backend's layout cannot serve such an application, though
//! its binary can.

use std::collections::BTreeSet;

use ash::vk::{self, Handle};
use parking_lot::RwLock;

use super::chain::slice;

/// Those samplers, and the set layouts and pipeline layouts that have one.
#[derive(Default)]
pub(crate) struct OwnSamplers(RwLock<BTreeSet<(vk::ObjectType, u64)>>);

impl OwnSamplers {
    /// A handle's mark holds until the handle is registered again.
    pub fn mark<H: Handle>(&self, handle: H, is_own: bool) {
        let (mut marked, key) = (self.0.write(), (H::TYPE, handle.as_raw()));
        if is_own {
            marked.insert(key);
        } else {
            marked.remove(&key);
        }
    }

    pub fn are_in<H: Handle + Copy>(&self, handles: &[H]) -> bool {
        let marked = self.0.read();
        handles
            .iter()
            .any(|it| marked.contains(&(H::TYPE, it.as_raw())))
    }

    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn are_in_set(&self, info: &vk::DescriptorSetLayoutCreateInfo<'_>) -> bool {
        use vk::DescriptorType as Type;
        // SAFETY: the caller's contract. Only these descriptor types have a pointer that is valid.
        unsafe {
            slice(info.p_bindings, info.binding_count).iter().any(|it| {
                matches!(
                    it.descriptor_type,
                    Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER
                ) && self.are_in(slice(it.p_immutable_samplers, it.descriptor_count))
            })
        }
    }
}
