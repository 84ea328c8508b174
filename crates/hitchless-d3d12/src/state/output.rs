//! The output merger's state. What is switched off is `None`, so it has no fields left to differ.

use super::{BlendFactor, BlendOp, Comparison, Format, LogicOp, StencilOp};

/// One render target, and how it is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// The format, or [`Format::UNKNOWN`] for an unused slot.
    pub format: Format,
    /// Blending, if it is on.
    pub blend: Option<Blend>,
    /// The logic operation, if it is on. Every target must then be written in the same way.
    pub logic_op: Option<LogicOp>,
    /// The channels that are written: red is 1, green 2, blue 4 and alpha 8.
    pub write_mask: u8,
}

impl Target {
    /// A target whose four channels are overwritten.
    pub const fn new(format: Format) -> Self {
        Self {
            format,
            blend: None,
            logic_op: None,
            write_mask: 0xf,
        }
    }

    /// Turns blending on.
    #[must_use]
    pub const fn blend(mut self, blend: Blend) -> Self {
        self.blend = Some(blend);
        self
    }

    pub(crate) fn is_written_like(&self, other: &Self) -> bool {
        (self.blend, self.logic_op, self.write_mask)
            == (other.blend, other.logic_op, other.write_mask)
    }
}

impl From<Format> for Target {
    fn from(format: Format) -> Self {
        Self::new(format)
    }
}

/// How a shader's output is mixed with what the target holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Blend {
    /// For red, green and blue.
    pub color: BlendEquation,
    /// For alpha.
    pub alpha: BlendEquation,
}

impl Blend {
    /// Draws over the target, by the output's alpha.
    pub const ALPHA: Self = Self {
        color: BlendEquation::sum(BlendFactor::SrcAlpha, BlendFactor::InvSrcAlpha),
        alpha: BlendEquation::sum(BlendFactor::One, BlendFactor::InvSrcAlpha),
    };

    /// Draws over the target with a colour that is multiplied by its alpha already.
    pub const PREMULTIPLIED: Self = Self {
        color: Self::ALPHA.alpha,
        alpha: Self::ALPHA.alpha,
    };

    /// Adds to the target.
    pub const ADDITIVE: Self = Self {
        color: BlendEquation::sum(BlendFactor::One, BlendFactor::One),
        alpha: BlendEquation::sum(BlendFactor::One, BlendFactor::One),
    };
}

/// `op(output * source, target * destination)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlendEquation {
    /// Multiplies the shader's output.
    pub source: BlendFactor,
    /// Multiplies what the target holds.
    pub destination: BlendFactor,
    /// Combines the two. `Min` and `Max` ignore the factors.
    pub op: BlendOp,
}

impl BlendEquation {
    pub(crate) const fn sum(source: BlendFactor, destination: BlendFactor) -> Self {
        Self {
            source,
            destination,
            op: BlendOp::Add,
        }
    }
}

/// The depth test. By default, nearer pixels pass and are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct DepthTest {
    /// When a pixel passes.
    pub compare: Comparison,
    /// Whether a pixel that passes writes its depth.
    pub write: bool,
}

impl Default for DepthTest {
    fn default() -> Self {
        Self {
            compare: Comparison::Less,
            write: true,
        }
    }
}

/// The stencil test.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct StencilTest {
    /// For triangles that face the front, and for lines and points.
    pub front: StencilFace,
    /// For the others. Masks unlike the front's need a device with `D3D12_DEPTH_STENCIL_DESC2`.
    pub back: StencilFace,
}

/// The stencil test of one face. By default it always passes and changes nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct StencilFace {
    /// When a pixel passes.
    pub compare: Comparison,
    /// Applied when the stencil test fails.
    pub fail: StencilOp,
    /// Applied when only the depth test fails.
    pub depth_fail: StencilOp,
    /// Applied when both pass.
    pub pass: StencilOp,
    /// The bits that are compared.
    pub read_mask: u8,
    /// The bits that are written.
    pub write_mask: u8,
}

impl Default for StencilFace {
    fn default() -> Self {
        Self {
            compare: Comparison::Always,
            fail: StencilOp::Keep,
            depth_fail: StencilOp::Keep,
            pass: StencilOp::Keep,
            read_mask: 0xff,
            write_mask: 0xff,
        }
    }
}
