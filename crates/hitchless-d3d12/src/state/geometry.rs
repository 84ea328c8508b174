//! The state between vertex buffers and pixels.

use super::{CullMode, FillMode, Format, LineMode};

/// One vertex attribute.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct InputElement {
    /// The HLSL semantic without its index. Letter case does not matter.
    pub semantic: String,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// The format in the buffer.
    pub format: Format,
    /// The vertex-buffer slot.
    pub slot: u32,
    /// Bytes from the start of the vertex. `None` follows the slot's previous element.
    pub offset: Option<u32>,
    /// For per-instance data, how many instances share a value. `None` is per-vertex data.
    pub instance_step: Option<u32>,
}

impl InputElement {
    /// Per-vertex data in slot 0, after the previous element.
    pub fn new(semantic: impl Into<String>, semantic_index: u32, format: Format) -> Self {
        Self {
            semantic: semantic.into(),
            semantic_index,
            format,
            slot: 0,
            offset: None,
            instance_step: None,
        }
    }

    /// Reads from this vertex-buffer slot.
    #[must_use]
    pub fn slot(self, slot: u32) -> Self {
        Self { slot, ..self }
    }

    /// Reads at this offset.
    #[must_use]
    pub fn offset(mut self, offset: u32) -> Self {
        self.offset = Some(offset);
        self
    }

    /// Advances once for every `step` instances.
    #[must_use]
    pub fn per_instance(mut self, step: u32) -> Self {
        self.instance_step = Some(step);
        self
    }

    pub(crate) fn has_semantic(&self, name: &str, index: u32) -> bool {
        self.semantic_index == index && self.semantic.eq_ignore_ascii_case(name)
    }

    pub(crate) fn full_semantic(&self) -> String {
        format!("{}{}", self.semantic.escape_debug(), self.semantic_index)
    }
}

/// How primitives become pixels. It holds all three versions of `D3D12_RASTERIZER_DESC`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rasterizer {
    /// Solid by default.
    pub fill: FillMode,
    /// Back faces by default.
    pub cull: CullMode,
    /// Whether counter-clockwise triangles face the front.
    pub front_counter_clockwise: bool,
    /// The constant depth bias. A fraction needs a device with `D3D12_RASTERIZER_DESC1`.
    pub depth_bias: f32,
    /// The largest bias, or 0 for no limit.
    pub depth_bias_clamp: f32,
    /// The bias for each unit of slope.
    pub slope_scaled_depth_bias: f32,
    /// Whether primitives are clipped to the depth range. On by default.
    pub depth_clip: bool,
    /// Aliased by default.
    pub lines: LineMode,
    /// The sample count to rasterise at whatever the targets have, or 0.
    pub forced_sample_count: u32,
    /// Whether every pixel that a primitive touches is drawn.
    pub conservative: bool,
}

impl Default for Rasterizer {
    fn default() -> Self {
        Self {
            fill: FillMode::Solid,
            cull: CullMode::Back,
            front_counter_clockwise: false,
            depth_bias: 0.0,
            depth_bias_clamp: 0.0,
            slope_scaled_depth_bias: 0.0,
            depth_clip: true,
            lines: LineMode::Aliased,
            forced_sample_count: 0,
            conservative: false,
        }
    }
}

/// What is written to stream-output buffers.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct StreamOutput {
    /// The outputs, in the order that they are written.
    pub entries: Vec<StreamOutputEntry>,
    /// The size of one vertex in each buffer.
    pub strides: Vec<u32>,
    /// The stream that is also rasterised, if any.
    pub rasterized_stream: Option<u32>,
}

/// One shader output, or a gap, in a stream-output buffer.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct StreamOutputEntry {
    /// The geometry shader's stream.
    pub stream: u32,
    /// The HLSL semantic without its index, or `None` for a gap.
    pub semantic: Option<String>,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// The first component to write.
    pub start_component: u8,
    /// How many components to write.
    pub component_count: u8,
    /// The buffer to write to.
    pub slot: u8,
}

/// The views that each draw is repeated for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ViewInstancing {
    /// Where each view goes.
    pub locations: Vec<ViewLocation>,
    /// Whether `SetViewInstanceMask` applies.
    pub masking: bool,
}

/// Where one view is drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ViewLocation {
    /// The index of the viewport.
    pub viewport: u32,
    /// The slice of the render-target array.
    pub array_slice: u32,
}
