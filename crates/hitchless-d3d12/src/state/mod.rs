//! The owned form of a pipeline state, which can hold every stream subobject.

mod builder;
mod canonical;
mod compatibility;
mod encoding;
mod enums;
mod format;
mod geometry;
mod output;
pub(crate) mod root_signature;
mod stage;
pub(crate) mod validation;
pub(crate) mod verbatim;

use hitchless::backend::State;
use hitchless::{Incompatible, InvalidDescription, Part};

pub use enums::{
    BlendFactor, BlendOp, Comparison, CullMode, FillMode, LineMode, LogicOp, StencilOp, StripCut,
    Topology,
};
pub use format::{Format, ParseFormatError};
pub use geometry::{
    InputElement, Rasterizer, StreamOutput, StreamOutputEntry, ViewInstancing, ViewLocation,
};
pub use output::{Blend, BlendEquation, DepthTest, StencilFace, StencilTest, Target};
pub use root_signature::RootSignature;
pub use stage::{Kind, Stage};
use verbatim::Verbatim;

use crate::Description;
use crate::state_object::{self, StateObject};

/// A graphics, mesh or compute pipeline, or a [state object](StateObject), that can still be edited.
///
/// Start from [`graphics`](Self::graphics), [`mesh`](Self::mesh) or [`compute`](Self::compute),
/// chain setters or assign fields, and end with [`build`](Self::build).
///
/// The defaults are an embedded root signature, solid triangles with back faces culled and depth
/// clipping, one sample, no targets, and no depth or stencil test.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PipelineState {
    /// Where the root signature comes from.
    pub root_signature: RootSignature,
    /// The vertex shader's DXBC or DXIL container.
    pub vertex: Option<Part>,
    /// The hull shader.
    pub hull: Option<Part>,
    /// The domain shader.
    pub domain: Option<Part>,
    /// The geometry shader.
    pub geometry: Option<Part>,
    /// The amplification shader.
    pub amplification: Option<Part>,
    /// The mesh shader.
    pub mesh: Option<Part>,
    /// The pixel shader.
    pub pixel: Option<Part>,
    /// The compute shader. With one, all graphics state is ignored.
    pub compute: Option<Part>,
    /// The vertex attributes. A description has them sorted, with explicit offsets.
    pub input_layout: Vec<InputElement>,
    /// The index that restarts a strip.
    pub strip_cut: StripCut,
    /// The kind of primitive.
    pub topology: Topology,
    /// What is written to stream-output buffers.
    pub stream_output: Option<StreamOutput>,
    /// The views that each draw is repeated for.
    pub view_instancing: Option<ViewInstancing>,
    /// How primitives become pixels.
    pub rasterizer: Rasterizer,
    /// The render targets. `IndependentBlendEnable` is set when their blend states differ.
    pub targets: Vec<Target>,
    /// Whether the alpha of target 0 becomes a coverage mask.
    pub alpha_to_coverage: bool,
    /// The format of the depth-stencil target, or [`Format::UNKNOWN`] for none.
    pub depth_format: Format,
    /// The depth test, if it is on.
    pub depth_test: Option<DepthTest>,
    /// The stencil test, if it is on.
    pub stencil_test: Option<StencilTest>,
    /// Whether the depth-bounds test is on.
    pub depth_bounds: bool,
    /// Samples per pixel.
    pub sample_count: u32,
    /// The quality level of multisampling.
    pub sample_quality: u32,
    /// The samples that can be written.
    pub sample_mask: u32,
    /// The linked GPUs that the pipeline is for, or 0 on a single GPU.
    pub node_mask: u32,
    /// `D3D12_PIPELINE_STATE_FLAGS`.
    pub flags: Flags,
    /// A ray-tracing pipeline or collection. With one there is no shader, and all else is ignored.
    pub state_object: Option<Box<StateObject>>,
    /// The desc that the driver gets in place of the canonical one, for as long as it means the
    /// fields above.
    pub(crate) verbatim: Option<Verbatim>,
}

/// `D3D12_PIPELINE_STATE_FLAGS`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Flags {
    /// Compiles with debugging information. Only WARP takes it.
    pub tool_debug: bool,
    /// The command list may change the depth bias.
    pub dynamic_depth_bias: bool,
    /// The command list may change the strip cut.
    pub dynamic_strip_cut: bool,
    /// The pipeline has no cached blob, so the cache keeps no binary of it.
    pub disable_cached_blob: bool,
}

impl Flags {
    /// The flags with these native bits, unless one of them is unknown.
    pub fn from_raw(bits: u32) -> Option<Self> {
        let flags = Self {
            tool_debug: bits & 1 != 0,
            dynamic_depth_bias: bits & 4 != 0,
            dynamic_strip_cut: bits & 8 != 0,
            disable_cached_blob: bits & 0x10 != 0,
        };
        (flags.to_raw() == bits).then_some(flags)
    }

    /// The native bits.
    pub fn to_raw(self) -> u32 {
        u32::from(self.tool_debug)
            | u32::from(self.dynamic_depth_bias) << 2
            | u32::from(self.dynamic_strip_cut) << 3
            | u32::from(self.disable_cached_blob) << 4
    }
}

impl Default for PipelineState {
    fn default() -> Self {
        Self {
            root_signature: RootSignature::Embedded,
            vertex: None,
            hull: None,
            domain: None,
            geometry: None,
            amplification: None,
            mesh: None,
            pixel: None,
            compute: None,
            input_layout: Vec::new(),
            strip_cut: StripCut::Disabled,
            topology: Topology::Triangle,
            stream_output: None,
            view_instancing: None,
            rasterizer: Rasterizer::default(),
            targets: Vec::new(),
            alpha_to_coverage: false,
            depth_format: Format::UNKNOWN,
            depth_test: None,
            stencil_test: None,
            depth_bounds: false,
            sample_count: 1,
            sample_quality: 0,
            sample_mask: u32::MAX,
            node_mask: 0,
            flags: Flags::default(),
            state_object: None,
            verbatim: None,
        }
    }
}

impl State for PipelineState {
    const API: &'static str = "d3d12";

    fn canonicalize(&mut self) -> Result<(), InvalidDescription> {
        let verbatim = self.verbatim.take();
        self.normalize()?;
        self.verbatim = verbatim.filter(|verbatim| {
            let meant = crate::stream::meaning(verbatim, self);
            meant.is_some_and(|mut meant| meant.normalize().is_ok() && meant == *self)
        });
        // A library compares whether a desc had a root signature, so a verbatim one keeps its own.
        if self.verbatim.is_none() && self.repeats_embedded_root_signature() {
            self.root_signature = RootSignature::Embedded;
        }
        Ok(())
    }

    fn inherit(&mut self, original: &Self) {
        if self.root_signature_container().is_none()
            && let Some(container) = original.embedding_shaders().next()
            && original.root_signature == RootSignature::Embedded
        {
            self.root_signature = RootSignature::from_bytes(container.bytes());
        }
    }

    fn has_binary(&self) -> bool {
        self.state_object.is_none() && !self.flags.disable_cached_blob
    }

    fn is_library(&self) -> bool {
        (self.state_object.as_ref()).is_some_and(|object| object.can_be_linked_from())
    }

    fn dependencies(&self) -> &[Description] {
        (self.state_object.as_ref()).map_or(&[], |object| object.dependencies())
    }

    /// Shader identifiers belong to one object.
    fn is_tied_to_dependencies(&self) -> bool {
        true
    }

    fn check_fallback(&self, fallback: &Self) -> Result<(), Incompatible> {
        compatibility::check_fallback(self, fallback)
    }

    fn check_replacement(&self, replacement: &Self) -> Result<(), Incompatible> {
        compatibility::check_replacement(self, replacement)
    }
}

impl PipelineState {
    /// Validates it, and gives each field that has no effect one value.
    pub(crate) fn normalize(&mut self) -> Result<(), InvalidDescription> {
        if let Some(mut object) = self.state_object.take() {
            validation::check_no_shaders(self)?;
            state_object::canonical::canonicalize(&mut object)?;
            *self = Self::default();
            self.state_object = Some(object);
            return Ok(());
        }
        validation::check_shaders(self)?;
        if let RootSignature::Serialized(part) = &mut self.root_signature {
            *part = root_signature::without_shader(part);
        }
        if self.kind() == Kind::Compute {
            canonical::drop_graphics_state(self);
            return Ok(());
        }
        validation::check_graphics_state(self)?;
        canonical::normalize_graphics_state(self);
        Ok(())
    }
}
