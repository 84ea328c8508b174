//! What a device can cache.

use windows::Win32::Graphics::Direct3D12::{
    D3D12_FEATURE_DATA_SHADER_CACHE, D3D12_FEATURE_SHADER_CACHE,
    D3D12_SHADER_CACHE_SUPPORT_AUTOMATIC_DISK_CACHE,
    D3D12_SHADER_CACHE_SUPPORT_AUTOMATIC_INPROC_CACHE, D3D12_SHADER_CACHE_SUPPORT_LIBRARY,
    D3D12_SHADER_CACHE_SUPPORT_SINGLE_PSO, ID3D12Device, ID3D12Device2,
};
use windows::core::Interface;

use super::PipelineLibrary;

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
        let mut data = D3D12_FEATURE_DATA_SHADER_CACHE::default();
        let size = size_of_val(&data) as u32;
        // SAFETY: `data` is the struct of this feature, and `size` is its size.
        let answer = unsafe {
            device.CheckFeatureSupport(D3D12_FEATURE_SHADER_CACHE, (&raw mut data).cast(), size)
        };
        // Blobs and libraries are older than this query.
        let flags = answer.map_or(
            D3D12_SHADER_CACHE_SUPPORT_SINGLE_PSO | D3D12_SHADER_CACHE_SUPPORT_LIBRARY,
            |()| data.SupportFlags,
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
