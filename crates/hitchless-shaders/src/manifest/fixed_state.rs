//! The fixed-function state that a manifest can set, in no graphics API's terms.

use super::formats::Format;
use super::keywords::{
    BlendOp, Compare, Cull, Factor, Fill, FrontFace, IndexFormat, StencilOp, Step, Topology,
};

/// An outer `None` is left to reflection.
#[derive(Debug, Clone)]
pub(crate) struct FixedState {
    pub vertex_buffers: Option<Vec<VertexBuffer>>,
    pub topology: Option<Topology>,
    pub control_points: Option<u32>,
    pub strip_index: Option<IndexFormat>,
    pub raster: Raster,
    pub samples: u32,
    pub alpha_to_coverage: bool,
    pub views: Option<u32>,
    pub targets: Option<Vec<TargetSlot>>,
    pub blend: Option<Blend>,
    pub write_mask: u8,
    pub depth: Depth,
    pub stencil: Option<Stencil>,
}

impl FixedState {
    pub fn has_dual_source_blend(&self) -> bool {
        use Factor::{OneMinusSrc1, OneMinusSrc1Alpha, Src1, Src1Alpha};
        let first = self
            .targets
            .as_ref()
            .map(|slots| slots.first().filter(|it| it.format.is_some()));
        let blend = match first {
            None => self.blend,
            Some(slot) => slot.and_then(|slot| slot.blend.unwrap_or(self.blend)),
        };
        let mut factors = blend.iter().flat_map(Blend::factors);
        factors.any(|it| matches!(it, Src1 | OneMinusSrc1 | Src1Alpha | OneMinusSrc1Alpha))
    }
}

impl Default for FixedState {
    fn default() -> Self {
        Self {
            vertex_buffers: None,
            topology: None,
            control_points: None,
            strip_index: None,
            raster: Raster {
                fill: Fill::Solid,
                cull: Cull::None,
                front_face: FrontFace::CounterClockwise,
                depth_bias: 0,
                depth_bias_slope: 0.0,
                depth_bias_clamp: 0.0,
                depth_clip: true,
            },
            samples: 1,
            alpha_to_coverage: false,
            views: None,
            targets: None,
            blend: None,
            write_mask: 0xF,
            depth: Depth {
                format: None,
                test: true,
                write: true,
                compare: Compare::Less,
            },
            stencil: None,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct VertexBuffer {
    pub stride: u32,
    pub step: Step,
    pub attributes: Vec<Attribute>,
}

#[derive(Debug, Clone)]
pub(crate) struct Attribute {
    pub semantic: Option<Semantic>,
    pub location: Option<u32>,
    pub format: Format,
    pub offset: u32,
}

/// An HLSL semantic, in upper case.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Semantic {
    pub name: String,
    pub index: u32,
}

impl std::fmt::Display for Semantic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.name, self.index)
    }
}

impl Semantic {
    pub fn parse(text: &str) -> Option<Self> {
        let name = text.trim_end_matches(|last: char| last.is_ascii_digit());
        let index = match &text[name.len()..] {
            "" => 0,
            digits => digits.parse().ok()?,
        };
        let is_name = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let name = name.to_ascii_uppercase();
        (is_name && !name.is_empty()).then_some(Self { name, index })
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Raster {
    pub fill: Fill,
    pub cull: Cull,
    pub front_face: FrontFace,
    pub depth_bias: i32,
    pub depth_bias_slope: f32,
    pub depth_bias_clamp: f32,
    pub depth_clip: bool,
}

/// `blend` and `write_mask` are the pipeline's unless they are given.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TargetSlot {
    pub format: Option<Format>,
    pub blend: Option<Option<Blend>>,
    pub write_mask: Option<u8>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Blend {
    pub color: Equation,
    pub alpha: Equation,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Equation {
    pub source: Factor,
    pub destination: Factor,
    pub op: BlendOp,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Depth {
    pub format: Option<Option<Format>>,
    pub test: bool,
    pub write: bool,
    pub compare: Compare,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stencil {
    pub front: StencilFace,
    pub back: StencilFace,
    pub read_mask: u8,
    pub write_mask: u8,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct StencilFace {
    pub compare: Compare,
    pub fail: StencilOp,
    pub depth_fail: StencilOp,
    pub pass: StencilOp,
}

impl Default for Stencil {
    fn default() -> Self {
        let face = StencilFace {
            compare: Compare::Always,
            fail: StencilOp::Keep,
            depth_fail: StencilOp::Keep,
            pass: StencilOp::Keep,
        };
        Self {
            front: face,
            back: face,
            read_mask: 0xFF,
            write_mask: 0xFF,
        }
    }
}
