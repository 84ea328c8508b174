//! A `VkPipelineCache` of ours, which carries binaries to and from the driver.

use std::ptr;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::binary_header::holds_pipeline;
use super::{Context, Error, Failure};
use crate::Vulkan;

/// Its owner synchronises it.
pub(crate) struct PipelineCache {
    context: Arc<Context>,
    handle: vk::PipelineCache,
}

impl PipelineCache {
    pub(super) fn new(context: &Arc<Context>, binary: &[u8]) -> Result<Self, Error> {
        let mut info = vk::PipelineCacheCreateInfo::default();
        if !binary.is_empty() {
            info = info.initial_data(binary);
        }
        // SAFETY: a blob is what this driver once returned, with its checksum and header verified.
        let handle = unsafe { context.device.create_pipeline_cache(&info, None) };
        let handle = handle.named("vkCreatePipelineCache")?;
        Ok(Self {
            context: Arc::clone(context),
            handle,
        })
    }

    pub fn handle(&self) -> vk::PipelineCache {
        self.handle
    }

    /// # Safety
    ///
    /// `sources` are caches of this device, and no other thread is using this one.
    pub unsafe fn merge(&self, sources: &[vk::PipelineCache]) -> VkResult<()> {
        // SAFETY: the caller's contract.
        unsafe { (self.context.device).merge_pipeline_caches(self.handle, sources) }
    }

    pub(super) fn size(&self) -> Option<usize> {
        // SAFETY: the cache is this device's.
        unsafe { data_size(&self.context.device, self.handle) }
    }

    /// A failure costs only the binary, so it is not an error.
    pub(super) fn data(&self) -> Option<Vec<u8>> {
        // SAFETY: the cache is this device's.
        unsafe { data_of(&self.context.device, self.handle) }.filter(|data| holds_pipeline(data))
    }
}

/// # Safety
///
/// As for `vkGetPipelineCacheData`.
unsafe fn data_size(device: &ash::Device, cache: vk::PipelineCache) -> Option<usize> {
    let (get, mut size) = (device.fp_v1_0().get_pipeline_cache_data, 0);
    // SAFETY: the caller's contract. With no buffer, only the size is written.
    let result = unsafe { get(device.handle(), cache, &mut size, ptr::null_mut()) };
    (result == vk::Result::SUCCESS).then_some(size)
}

/// # Safety
///
/// As for `vkGetPipelineCacheData`.
unsafe fn data_of(device: &ash::Device, cache: vk::PipelineCache) -> Option<Vec<u8>> {
    let get = device.fp_v1_0().get_pipeline_cache_data;
    // SAFETY: the caller's contract, and the buffer has `size` bytes.
    unsafe {
        // Drivers skip their padding, which `ash` would leave uninitialised and we would store.
        let mut size = data_size(device, cache)?;
        let mut data = vec![0_u8; size];
        let result = get(device.handle(), cache, &mut size, data.as_mut_ptr().cast());
        data.truncate(size);
        (result == vk::Result::SUCCESS).then_some(data)
    }
}

impl Drop for PipelineCache {
    fn drop(&mut self) {
        // SAFETY: only this thread has the cache, and pipelines do not need it once created.
        unsafe {
            self.context
                .device
                .destroy_pipeline_cache(self.handle, None)
        };
    }
}

impl Vulkan {
    /// # Safety
    ///
    /// As for `vkGetPipelineCacheData` on `handle`.
    pub(crate) unsafe fn copy_of_cache(&self, handle: vk::PipelineCache) -> Option<PipelineCache> {
        // SAFETY: the caller's contract.
        let data = unsafe { data_of(&self.context.device, handle) }?;
        PipelineCache::new(&self.context, &data).ok()
    }

    /// A cache that holds the pipeline of `blob`, if that has one.
    ///
    /// # Safety
    ///
    /// This driver returned the blob.
    pub(crate) unsafe fn cache_of_blob(&self, blob: &[u8]) -> Option<PipelineCache> {
        let binary = self.context.identity.read_binary(blob).ok()?;
        PipelineCache::new(&self.context, binary.cache_data).ok()
    }
}
