//! One small [`wgpu::PipelineCache`] for each pipeline.
//!
//! A blob is a 16-byte checksum, then wgpu's data. wgpu checks only its own header and hands the
//! rest to the driver, so the checksum ties that to one description on one driver.

use hitchless::Key;
use hitchless::backend::{BackendError, Rejection};
use xxhash_rust::xxh3::Xxh3;

use super::error::catching;
use super::wgpu;
use super::{Error, Wgpu};

/// A cache that grows by less has only changed its padding, as Mesa 25's does.
const SMALLEST_ENTRY_BYTES: usize = 32;

pub(super) struct Binary {
    cache: wgpu::PipelineCache,
    owner: [Key; 2],
    /// What the cache held once the driver had read the blob, and dropped what it could not use.
    initial_bytes: usize,
}

impl Binary {
    pub fn open(
        backend: &Wgpu,
        description: Key,
        blob: Option<&[u8]>,
    ) -> Result<Self, BackendError> {
        let owner = [backend.driver.identity(), description];
        let data = blob.map(|blob| match blob.split_first_chunk() {
            Some((stored, data)) if *stored == checksum(owner, data) => Ok(data),
            _ => Err(BackendError::Rejected(Rejection::Damaged)),
        });
        let descriptor = wgpu::PipelineCacheDescriptor {
            label: None,
            data: data.transpose()?,
            fallback: false,
        };
        // SAFETY: the checksum shows that the data is what `get_data` returned on this driver.
        let create = || unsafe { backend.device.create_pipeline_cache(&descriptor) };
        let cache = catching(&backend.device, create).map_err(|error| match error {
            // The header is intact, so it names another version of the driver.
            Error::Refused(_) if blob.is_some() => {
                BackendError::Rejected(Rejection::DriverMismatch)
            }
            other => other.into(),
        })?;
        let initial_bytes = cache.get_data().map_or(0, |data| data.len());
        Ok(Self {
            cache,
            owner,
            initial_bytes,
        })
    }

    pub fn cache(&self) -> &wgpu::PipelineCache {
        &self.cache
    }

    /// A blob of the cache, if it has grown. That is the only sign of a compile, as wgpu does not
    /// report hits.
    pub fn added(&self) -> Option<Vec<u8>> {
        let data = self
            .cache
            .get_data()
            .filter(|data| data.len() >= self.initial_bytes + SMALLEST_ENTRY_BYTES)?;
        Some([&checksum(self.owner, &data)[..], &data].concat())
    }
}

fn checksum(owner: [Key; 2], data: &[u8]) -> [u8; 16] {
    let mut hasher = Xxh3::new();
    hasher.update(owner.map(Key::to_bytes).as_flattened());
    hasher.update(data);
    hasher.digest128().to_le_bytes()
}
