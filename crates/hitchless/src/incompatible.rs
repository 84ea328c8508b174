//! Why one pipeline cannot be the fallback or the replacement of another.

use std::fmt;

/// Why one pipeline cannot stand in for another.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{aspect}: {detail}")]
#[non_exhaustive]
pub struct Incompatible {
    /// What differs.
    pub aspect: Aspect,
    /// How it differs.
    pub detail: String,
}

impl Incompatible {
    /// An error about `aspect`.
    pub fn new(aspect: Aspect, detail: impl fmt::Display) -> Self {
        let detail = detail.to_string();
        Self { aspect, detail }
    }

    /// Fails, showing both values, unless they are equal.
    pub fn unless_equal<T: PartialEq + fmt::Debug>(
        aspect: Aspect,
        wanted: &T,
        offered: &T,
    ) -> Result<(), Self> {
        if wanted == offered {
            return Ok(());
        }
        let detail = format_args!("{offered:?} in place of {wanted:?}");
        Err(Self::new(aspect, detail))
    }
}

/// What the code around a draw call relies on in a pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aspect {
    /// Graphics, mesh or compute.
    Kind,
    /// The root signature or pipeline layout.
    Layout,
    /// The formats of the colour and depth targets, the render pass, or the views.
    Targets,
    /// Samples per pixel.
    SampleCount,
    /// The primitive topology.
    Topology,
    /// The vertex buffers and attributes.
    VertexInput,
    /// Which state the command buffer sets.
    DynamicState,
}

impl fmt::Display for Aspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Kind => "another kind of pipeline",
            Self::Layout => "another layout",
            Self::Targets => "other target formats",
            Self::SampleCount => "another sample count",
            Self::Topology => "another topology",
            Self::VertexInput => "other vertex input",
            Self::DynamicState => "other dynamic state",
        })
    }
}
