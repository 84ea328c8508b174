//! A root signature as a description holds it: by content, never by pointer.

use hitchless::Part;

use super::PipelineState;
use crate::container::{RootLayout, root_signature_chunk};

/// Where a pipeline's root signature comes from.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum RootSignature {
    /// The shaders carry it, from a `[RootSignature(...)]` attribute.
    #[default]
    Embedded,
    /// The bytes that `CreateRootSignature` takes, as a [`Part::layout`].
    Serialized(Part),
}

impl RootSignature {
    /// Takes the bytes that `CreateRootSignature` takes, and hashes them.
    pub fn from_bytes(bytes: impl Into<Box<[u8]>>) -> Self {
        Self::Serialized(Part::layout(bytes))
    }
}

impl From<&RootLayout> for RootSignature {
    fn from(layout: &RootLayout) -> Self {
        Self::from_bytes(layout.to_bytes())
    }
}

impl PipelineState {
    /// The container that holds the root signature: the serialised one, or else the first shader
    /// that embeds one. `CreateRootSignature` and [`RootLayout::parse`] take either.
    pub fn root_signature_container(&self) -> Option<&Part> {
        match &self.root_signature {
            RootSignature::Serialized(part) => Some(part),
            RootSignature::Embedded => self
                .shaders()
                .map(|(_, shader)| shader)
                .find(|shader| root_signature_chunk(shader.bytes()).is_some()),
        }
    }
}
