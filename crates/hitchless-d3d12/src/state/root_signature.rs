//! A root signature as a description holds it: by content, never by pointer.

use hitchless::Part;

use super::PipelineState;
use crate::container::{RootLayout, extract_root_signature, is_shader, root_signature_chunk};

/// Where a pipeline's root signature comes from.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum RootSignature {
    /// The shaders carry it, from a `[RootSignature(...)]` attribute. A description has this too if it
    /// was given the root signature that they carry.
    #[default]
    Embedded,
    /// The bytes that `CreateRootSignature` takes, as a [`Part::layout`].
    Serialized(Part),
}

impl RootSignature {
    /// Takes the bytes that `CreateRootSignature` takes, and hashes them. Of a shader, only the
    /// root signature is kept.
    pub fn from_bytes(bytes: impl Into<Box<[u8]>>) -> Self {
        Self::Serialized(part_of(bytes.into()))
    }
}

impl From<&RootLayout> for RootSignature {
    fn from(layout: &RootLayout) -> Self {
        Self::from_bytes(layout.to_bytes())
    }
}

impl PipelineState {
    /// The container that holds the root signature: the serialised one, or else the first shader
    /// that embeds one. `CreateRootSignature` and [`RootLayout::parse`] take either. Of a state
    /// object, it is the first global one.
    pub fn root_signature_container(&self) -> Option<&Part> {
        match (&self.state_object, &self.root_signature) {
            (Some(object), _) => object.global_root_signature(),
            (None, RootSignature::Serialized(part)) => Some(part),
            (None, RootSignature::Embedded) => self.embedding_shaders().next(),
        }
    }

    pub(super) fn embedding_shaders(&self) -> impl Iterator<Item = &Part> {
        let shaders = self.shaders().map(|(_, shader)| shader);
        shaders.filter(|shader| root_signature_chunk(shader.bytes()).is_some())
    }

    /// Whether a shader embeds the root signature that is given, and none embeds another.
    pub(super) fn repeats_embedded_root_signature(&self) -> bool {
        let RootSignature::Serialized(given) = &self.root_signature else {
            return false;
        };
        let mut shaders = self.embedding_shaders().peekable();
        shaders.peek().is_some() && shaders.all(|shader| are_equal(given, shader))
    }
}

/// The part for the bytes that `CreateRootSignature` takes.
pub(crate) fn part_of(bytes: impl AsRef<[u8]> + Into<Box<[u8]>>) -> Part {
    alone(bytes.as_ref()).unwrap_or_else(|| Part::layout(bytes))
}

pub(crate) fn without_shader(part: &Part) -> Part {
    alone(part.bytes()).unwrap_or_else(|| part.clone())
}

fn alone(bytes: &[u8]) -> Option<Part> {
    let shader = Some(bytes).filter(|bytes| is_shader(bytes))?;
    extract_root_signature(shader).map(Part::layout)
}

/// Compares contents, as one root signature can come in several containers.
pub(super) fn are_equal(a: &Part, b: &Part) -> bool {
    let chunk = |part| root_signature_chunk(Part::bytes(part));
    let layout = |part: &Part| RootLayout::parse(part.bytes());
    a == b
        || chunk(a).is_some_and(|own| Some(own) == chunk(b))
        || layout(a).is_ok_and(|own| Ok(own) == layout(b))
}
