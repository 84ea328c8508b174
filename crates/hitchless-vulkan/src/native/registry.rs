//! What the application's own handles were created from, as Vulkan cannot be asked.

use std::collections::hash_map::Entry;

use ash::vk::{self, Handle};
use foldhash::HashMap;
use parking_lot::RwLock;

use super::chain::slice;
use super::lent::Lent;
use super::own_samplers::OwnSamplers;
use super::{Converted, Unrepresentable, layout, render_pass, stage};
use crate::state::ChainedSampler;
use crate::structure::Value;
use crate::transparent::Tracked;
use crate::{Description, Layout, RenderPass, SetLayout, Shader, Vulkan};

/// It needs no device, so that files of create-infos can be read with one too.
#[derive(Default)]
pub(crate) struct Registry {
    pub shaders: Table<Shader>,
    pub conversions: Table<Value>,
    pub samplers: Table<ChainedSampler>,
    pub set_layouts: Table<SetLayout>,
    pub layouts: Table<Layout>,
    pub render_passes: Table<RenderPass>,
    pub libraries: Table<Description>,
    pub own_samplers: OwnSamplers,
    pub lent: Lent,
    pub transparent: Tracked,
}

/// An object that cannot be represented is kept as the reason, for the pipelines that use it.
/// Each has a count, as a driver may give equal objects the same handle.
pub(crate) struct Table<T>(RwLock<HashMap<u64, (Converted<T>, usize)>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<T: Clone> Table<T> {
    pub fn insert(&self, handle: impl Handle, object: Converted<T>) {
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
        let shader = unsafe { stage::module(info) };
        self.registry.shaders.insert(handle, shader);
    }

    /// Notes what a Y′CbCr conversion was created from.
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_sampler_ycbcr_conversion(
        &self,
        handle: vk::SamplerYcbcrConversion,
        info: &vk::SamplerYcbcrConversionCreateInfo<'_>,
    ) {
        // SAFETY: the caller's contract.
        let conversion = unsafe { layout::conversion(info) };
        self.registry.conversions.insert(handle, conversion);
    }

    /// Notes what an immutable sampler was created from. Register its conversion first.
    ///
    /// A description has only the sampler's state, and a pipeline from a request has an equal sampler
    /// of the backend's. To bind sets that have this one, take the pipeline from a
    /// [blocking call](crate::CacheExt).
    ///
    /// # Safety
    ///
    /// `info` is valid, and is what `handle` was created from.
    pub unsafe fn register_sampler(&self, handle: vk::Sampler, info: &vk::SamplerCreateInfo<'_>) {
        // SAFETY: the caller's contract.
        let sampler = unsafe { self.registry.sampler(info) };
        self.registry.samplers.insert(handle, sampler);
        self.registry.own_samplers.mark(handle, true);
    }

    /// Notes which library `handle` is, so that a create-info can link it. The blocking calls do
    /// this themselves for the libraries that they return.
    pub fn register_library(&self, handle: vk::Pipeline, library: &Description) {
        self.registry.libraries.insert(handle, Ok(library.clone()));
    }

    /// Notes what a descriptor set layout was created from. Register its immutable samplers first,
    /// unless they come from [`sampler`](Self::sampler).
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
        let (set, is_own) = unsafe {
            (
                self.registry.set_layout(info),
                self.registry.own_samplers.are_in_set(info),
            )
        };
        self.registry.own_samplers.mark(handle, is_own);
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
        let (layout, sets) = unsafe {
            (
                self.registry.pipeline_layout(info),
                slice(info.p_set_layouts, info.set_layout_count),
            )
        };
        let own_samplers = &self.registry.own_samplers;
        own_samplers.mark(handle, own_samplers.are_in(sets));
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
            vk::ObjectType::SAMPLER => registry.samplers.remove(handle),
            vk::ObjectType::SAMPLER_YCBCR_CONVERSION => registry.conversions.remove(handle),
            vk::ObjectType::PIPELINE => registry.libraries.remove(handle),
            _ => {}
        }
    }
}
