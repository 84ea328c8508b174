//! What the player chooses in the menu.

use wgpu::TextureFormat;

/// The settings that change pipelines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    /// Whether the scene has four samples per pixel.
    pub msaa: bool,
    /// Whether the scene keeps light that is brighter than white.
    pub hdr: bool,
}

impl Settings {
    pub(crate) fn samples(self) -> u32 {
        if self.msaa { 4 } else { 1 }
    }

    pub(crate) fn scene_format(self) -> TextureFormat {
        if self.hdr {
            TextureFormat::Rgba16Float
        } else {
            TextureFormat::Rgba8UnormSrgb
        }
    }
}
