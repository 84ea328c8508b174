//! Direct3D 12 for [Hitchless](hitchless).
//!
//! Descriptions and [shader containers](container) work on every OS. On Windows, `D3d12` is the
//! backend of a cache, `CacheExt` and `Transparent` have the calls that replace the device's own,
//! and `PipelineLibrary` and `DeviceOptions` work without a cache.
//!
//! Bytecode, serialised root signatures and library bytes are left to Direct3D's own checks, which
//! catch accidents and not forgery. Even to a safe function, pass only what you would run as code.
//!
//! ```
//! use hitchless_d3d12::{Format, InputElement, Part, PipelineState, variants};
//!
//! # let (vertex_bytecode, pixel_bytecode) = (vec![1], vec![2]);
//! let (vertex, pixel) = (Part::shader(vertex_bytecode), Part::shader(pixel_bytecode));
//! let terrain = PipelineState::graphics(&vertex)
//!     .pixel(&pixel)
//!     .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
//!     .color_target(Format::R8G8B8A8_UNORM)
//!     .depth_target(Format::D32_FLOAT)
//!     .build()?;
//! assert_ne!(variants::wireframe().apply(&terrain)?.key(), terrain.key());
//! # Ok::<(), hitchless::InvalidDescription>(())
//! ```

// The unit tests share the fixtures of the integration tests.
#[cfg(test)]
extern crate self as hitchless_d3d12;

pub mod container;
#[cfg(windows)]
mod device;
mod explanation;
#[cfg(feature = "sodb")]
pub mod sodb;
mod state;
pub mod state_object;
#[cfg_attr(
    not(windows),
    allow(dead_code, reason = "only tests and fuzzers use it elsewhere")
)]
mod stream;
#[cfg(test)]
mod tests;
pub mod variants;

#[cfg(windows)]
#[doc(hidden)]
pub use device::hooked;
#[cfg(windows)]
pub use device::{
    Adapter, AdapterChoice, AdapterInfo, CacheExt, CacheSupport, D3d12, Desc, Device,
    DeviceOptions, DriverVersion, Error, Labelled, NativeDesc, PipelineLibrary, Transparent,
    as_state_object,
};
pub use hitchless::Part;
pub use state::{
    Blend, BlendEquation, BlendFactor, BlendOp, Comparison, CullMode, DepthTest, FillMode, Flags,
    Format, InputElement, Kind, LineMode, LogicOp, ParseFormatError, PipelineState, Rasterizer,
    RootSignature, Stage, StencilFace, StencilOp, StencilTest, StreamOutput, StreamOutputEntry,
    StripCut, Target, Topology, ViewInstancing, ViewLocation,
};
pub use stream::NativeError;
#[doc(hidden)]
pub use stream::{parse_state_object_image, parse_stream_image};
/// The `windows` crate whose types this crate takes and returns.
#[cfg(windows)]
pub use windows;

/// A validated, canonical and hashed [`PipelineState`].
pub type Description = hitchless::Description<PipelineState>;

/// A named change to a [`Description`]. The common ones are in [`variants`].
pub type Variant = hitchless::Variant<PipelineState>;

#[cfg(all(doctest, windows))]
#[doc = include_str!("../../../docs/d3d12.md")]
struct Manual;
