//! What a device can cache.

use windows::Win32::Graphics::Direct3D12::{
    D3D12_FEATURE_DATA_SHADER_CACHE, D3D12_FEATURE_SHADER_CACHE,
    D3D12_SHADER_CACHE_SUPPORT_AUTOMATIC_DISK_CACHE,
    D3D12_SHADER_CACHE_SUPPORT_AUTOMATIC_INPROC_CACHE, D3D12_SHADER_CACHE_SUPPORT_LIBRARY,
    D3D12_SHADER_CACHE_SUPPORT_SINGLE_PSO, ID3D12Device, ID3D12Device2,
};
use windows::core::Interface;

use super::PipelineLibrary;
use super::capabilities::query;

/// What a device can cache. Recipes and warm-up need none of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheSupport {
    /// `GetCachedBlob` and `CachedPSO`.
    pub blobs: bool,
    /// Pipeline libraries.
    pub libraries: bool,
    /// `CreatePipelineState`, which state beyond the classic desc structs needs.
    pub streams: bool,
    /// The system keeps compiled shaders in memory by itself.
    pub automatic_memory_cache: bool,
    /// The system keeps compiled shaders on disk by itself.
    pub automatic_disk_cache: bool,
}

impl CacheSupport {
    /// Asks `device`.
    pub fn of(device: &ID3D12Device) -> Self {
        let data = D3D12_FEATURE_DATA_SHADER_CACHE::default();
        // SAFETY: the struct is that of the feature.
        let answer = unsafe { query(device, D3D12_FEATURE_SHADER_CACHE, data) };
        // Blobs and libraries are older than this query.
        let flags = answer.map_or(
            D3D12_SHADER_CACHE_SUPPORT_SINGLE_PSO | D3D12_SHADER_CACHE_SUPPORT_LIBRARY,
            |data| data.SupportFlags,
        );
        Self {
            blobs: flags.contains(D3D12_SHADER_CACHE_SUPPORT_SINGLE_PSO),
            // Capture tools pass the flag on and refuse the call.
            libraries: flags.contains(D3D12_SHADER_CACHE_SUPPORT_LIBRARY)
                && PipelineLibrary::new(device).is_ok(),
            streams: device.cast::<ID3D12Device2>().is_ok(),
            automatic_memory_cache: flags
                .contains(D3D12_SHADER_CACHE_SUPPORT_AUTOMATIC_INPROC_CACHE),
            automatic_disk_cache: flags.contains(D3D12_SHADER_CACHE_SUPPORT_AUTOMATIC_DISK_CACHE),
        }
    }
}
