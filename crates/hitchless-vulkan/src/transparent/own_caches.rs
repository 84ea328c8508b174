//! The application's own `VkPipelineCache`s, which must end up with what was created through them.
//!
//! A pipeline that Hitchless serves never passes through that cache. Nor can its binary be merged
//! into it, as the application may be using it on another thread. So each has a companion of ours,
//! which is read along with it.

use std::ffi::c_void;
use std::sync::Arc;
use std::{mem, ptr};

use ash::vk;
use foldhash::{HashMap, HashSet};
use hitchless::Key;
use parking_lot::{Mutex, RwLock};

use super::Transparent;
use crate::backend::PipelineCache;

/// More than any driver's header, and less than its smallest pipeline.
const EMPTY_BYTES: usize = 128;

#[derive(Default)]
pub(super) struct OwnCaches(RwLock<HashMap<vk::PipelineCache, Arc<OwnCache>>>);

#[derive(Default)]
pub(super) struct OwnCache {
    contents: Mutex<Contents>,
    /// It has a lock of its own, so that no creation waits while the application saves.
    companion: Mutex<Option<Companion>>,
}

struct Companion {
    cache: PipelineCache,
    /// The size of the application's cache when it was last merged in.
    merged_bytes: usize,
}

#[derive(Default)]
struct Contents {
    began_with_entries: bool,
    served: HashSet<Key>,
    /// Those of `served` that the companion lacks.
    new: Vec<Key>,
}

impl OwnCaches {
    pub fn get(&self, handle: vk::PipelineCache) -> Option<Arc<OwnCache>> {
        self.0.read().get(&handle).cloned()
    }
}

impl OwnCache {
    /// Whether it has pipelines from before this run.
    pub fn began_with_entries(&self) -> bool {
        self.contents.lock().began_with_entries
    }

    /// Adds a pipeline that Hitchless has served, and says whether it may have been there.
    pub fn add(&self, key: Key) -> bool {
        let mut contents = self.contents.lock();
        let is_new = contents.served.insert(key);
        if is_new {
            contents.new.push(key);
        }
        !is_new || contents.began_with_entries
    }
}

impl Transparent<'_> {
    /// Notes a cache that the application has just created.
    ///
    /// # Safety
    ///
    /// `handle` was created from `info`, and no other thread has it yet.
    pub unsafe fn register_pipeline_cache(
        self,
        handle: vk::PipelineCache,
        info: &vk::PipelineCacheCreateInfo<'_>,
    ) {
        let (own, mut size) = (OwnCache::default(), 0);
        // A driver drops the data of another version without a word.
        if info.initial_data_size > EMPTY_BYTES {
            // SAFETY: the caller's contract. With no buffer, only the size is written.
            let _ = unsafe { self.read(handle, &mut size, ptr::null_mut()) };
        }
        own.contents.lock().began_with_entries = size > EMPTY_BYTES;
        let caches = &self.tracked().own_caches;
        caches.0.write().insert(handle, own.into());
    }

    /// Call this before destroying a cache.
    pub fn unregister_pipeline_cache(self, handle: vk::PipelineCache) {
        let _removed = self.tracked().own_caches.0.write().remove(&handle);
    }

    /// `vkGetPipelineCacheData`.
    ///
    /// # Safety
    ///
    /// As for that command.
    pub unsafe fn get_pipeline_cache_data(
        self,
        handle: vk::PipelineCache,
        size: &mut usize,
        data: *mut c_void,
    ) -> vk::Result {
        let own = self.tracked().own_caches.get(handle);
        let whole = own.and_then(|own| {
            // SAFETY: the caller's contract, and the companion is locked.
            self.with_companion(&own, |companion| unsafe {
                let mut bytes = 0;
                self.read(handle, &mut bytes, ptr::null_mut())
                    .result()
                    .ok()?;
                if bytes != companion.merged_bytes {
                    // From a copy, as some drivers empty a cache that they merge from.
                    let copy = self.backend().copy_of_cache(handle)?;
                    companion.cache.merge(&[copy.handle()]).ok()?;
                    companion.merged_bytes = bytes;
                }
                Some(self.read(companion.cache.handle(), size, data))
            })?
        });
        // SAFETY: the caller's contract.
        whole.unwrap_or_else(|| unsafe { self.read(handle, size, data) })
    }

    /// `vkMergePipelineCaches`.
    ///
    /// # Safety
    ///
    /// As for that command.
    pub unsafe fn merge_pipeline_caches(
        self,
        destination: vk::PipelineCache,
        sources: &[vk::PipelineCache],
    ) -> vk::Result {
        let caches = &self.tracked().own_caches;
        if let Some(destination) = caches.get(destination) {
            for source in sources.iter().filter_map(|&source| caches.get(source)) {
                let served = source.contents.lock().served.clone();
                served.into_iter().for_each(|key| _ = destination.add(key));
                if source.began_with_entries() {
                    destination.contents.lock().began_with_entries = true;
                }
            }
        }
        // SAFETY: the caller's contract.
        let merged =
            unsafe { (self.backend().device()).merge_pipeline_caches(destination, sources) };
        merged.err().unwrap_or(vk::Result::SUCCESS)
    }

    /// `None` if Hitchless has no binary for `own`.
    fn with_companion<T>(
        self,
        own: &OwnCache,
        work: impl FnOnce(&mut Companion) -> T,
    ) -> Option<T> {
        let mut companion = own.companion.lock();
        let new = mem::take(&mut own.contents.lock().new);
        let blobs = new.into_iter().filter_map(|key| self.cache.blob(key));
        // SAFETY: the cache keeps blobs apart by driver.
        for single in blobs.filter_map(|blob| unsafe { self.backend().cache_of_blob(&blob) }) {
            match &*companion {
                // SAFETY: both are ours, and the lock is held. A failure costs only that entry.
                Some(companion) => _ = unsafe { companion.cache.merge(&[single.handle()]) },
                None => {
                    *companion = Some(Companion {
                        cache: single,
                        merged_bytes: 0,
                    })
                }
            }
        }
        companion.as_mut().map(work)
    }

    /// # Safety
    ///
    /// As for `vkGetPipelineCacheData`.
    unsafe fn read(
        self,
        handle: vk::PipelineCache,
        size: &mut usize,
        data: *mut c_void,
    ) -> vk::Result {
        let device = self.backend().device();
        // SAFETY: the caller's contract.
        unsafe { (device.fp_v1_0().get_pipeline_cache_data)(device.handle(), handle, size, data) }
    }
}
