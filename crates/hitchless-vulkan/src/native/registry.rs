//! What the application's own handles were created from, as Vulkan cannot be asked.

use std::collections::hash_map::{Entry, HashMap};

use ash::vk::{self, Handle};
use parking_lot::RwLock;

use super::calls::Lent;
use super::{Converted, Unrepresentable, layout, pipeline, render_pass};
use crate::{Layout, RenderPass, SetLayout, Shader, Vulkan};

#[derive(Default)]
pub(crate) struct Registry {
    pub(super) shaders: Table<Shader>,
    pub(super) set_layouts: Table<SetLayout>,
    pub(super) layouts: Table<Layout>,
    pub(super) render_passes: Table<RenderPass>,
    pub(super) lent: Lent,
}

/// An object that cannot be represented is kept as the reason, for the pipelines that use it.
/// Each has a count, as a driver may give equal objects the same handle.
pub(super) struct Table<T>(RwLock<HashMap<u64, (Converted<T>, usize)>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<T: Clone> Table<T> {
    fn insert(&self, handle: impl Handle, object: Converted<T>) {
        let (mut table, handle) = (self.0.write(), handle.as_raw());
        let count = table.get(&handle).map_or(0, |&(_, count)| count);
        table.insert(handle, (object, count + 1));
    }

    fn remove(&self, handle: impl Handle) {
        if let Entry::Occupied(mut entry) = self.0.write().entry(handle.as_raw()) {
            entry.get_mut().1 -= 1;
            if entry.get().1 == 0 {
                drop(entry.remove());
            }
        }
    }

    pub fn get<H: Handle>(&self, handle: H) -> Converted<T> {
        let found = self
            .0
            .read()
            .get(&handle.as_raw())
            .map(|(object, _)| object.clone());
        // The handle is left out so that equal causes give equal reasons.
        found.unwrap_or_else(|| {
            let reason = format_args!("a {:?} was not registered", H::TYPE);
            Err(Unrepresentable::new(reason))
        })
    }
}

/// Registration, for applications that fill in Vulkan's own create-infos.
///
/// Register each object right after creating it. The backend copies the create-info and never
/// uses the handle, so the application destroys the object whenever Vulkan allows.
impl Vulkan {
    /// Notes what a shader module was created from.
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_shader_module(
        &self,
        handle: vk::ShaderModule,
        info: &vk::ShaderModuleCreateInfo<'_>,
    ) {
        // SAFETY: the caller's contract.
        let shader = unsafe { pipeline::module(info) };
        self.registry.shaders.insert(handle, shader);
    }

    /// Notes what a descriptor set layout was created from.
    ///
    /// Its immutable samplers must come from [`sampler`](Self::sampler). Set layouts are compatible
    /// only if they have the very same ones, and a warm-up creates layouts before the application.
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_descriptor_set_layout(
        &self,
        handle: vk::DescriptorSetLayout,
        info: &vk::DescriptorSetLayoutCreateInfo<'_>,
    ) {
        // SAFETY: the caller's contract.
        let set = unsafe { layout::set_layout(self, info) };
        self.registry.set_layouts.insert(handle, set);
    }

    /// Notes what a pipeline layout was created from. Register its set layouts first.
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_pipeline_layout(
        &self,
        handle: vk::PipelineLayout,
        info: &vk::PipelineLayoutCreateInfo<'_>,
    ) {
        // SAFETY: the caller's contract.
        let layout = unsafe { layout::pipeline_layout(&self.registry, info) };
        self.registry.layouts.insert(handle, layout);
    }

    /// Notes what a render pass was created from.
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_render_pass(
        &self,
        handle: vk::RenderPass,
        info: &vk::RenderPassCreateInfo<'_>,
    ) {
        // SAFETY: the caller's contract.
        let pass = unsafe { render_pass::first_form(info) };
        self.registry.render_passes.insert(handle, pass);
    }

    /// Notes what a render pass was created from by `vkCreateRenderPass2`.
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_render_pass2(
        &self,
        handle: vk::RenderPass,
        info: &vk::RenderPassCreateInfo2<'_>,
    ) {
        // SAFETY: the caller's contract.
        let pass = unsafe { render_pass::second_form(info) };
        self.registry.render_passes.insert(handle, pass);
    }

    /// Undoes one registration. Call it before destroying the object, as the driver may give
    /// the same handle to the next.
    pub fn unregister<H: Handle>(&self, handle: H) {
        let registry = &self.registry;
        match H::TYPE {
            vk::ObjectType::SHADER_MODULE => registry.shaders.remove(handle),
            vk::ObjectType::DESCRIPTOR_SET_LAYOUT => registry.set_layouts.remove(handle),
            vk::ObjectType::PIPELINE_LAYOUT => registry.layouts.remove(handle),
            vk::ObjectType::RENDER_PASS => registry.render_passes.remove(handle),
            _ => {}
        }
    }
}
