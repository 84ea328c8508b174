//! Reads DXBC and DXIL containers, and reads and writes root signatures, on any OS.
//!
//! The bytes may come from anywhere: every offset and count is checked. A container's digest is
//! not, as unsigned DXIL has none.

mod bindings;
mod chunks;
mod digest;
mod primitive;
mod root_layout;
mod root_reader;
mod root_writer;
mod signature;

pub use bindings::{Binding, RegisterKind};
pub use root_layout::{
    DescriptorRange, RootLayout, RootParameter, RootSlot, RootVersion, StaticSampler, Visibility,
};
pub use signature::{ComponentType, SignatureElement};

use crate::{Stage, Topology};
use chunks::Container;

/// A shader has one of these.
const CODE_CHUNKS: &[&str] = &["DXIL", "SHEX", "SHDR"];

/// Why bytes are not a container, or not the kind that was asked for.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct ContainerError {
    reason: String,
}

impl ContainerError {
    fn new(reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self { reason }
    }
}

/// What a compiled shader says about itself.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reflection {
    /// The stage that it was compiled for.
    pub stage: Stage,
    /// The shader model, such as `(6, 5)`. From 6 on, the code is DXIL.
    pub model: (u8, u8),
    /// The input signature.
    pub inputs: Vec<SignatureElement>,
    /// The output signature.
    pub outputs: Vec<SignatureElement>,
    /// The registers that it binds. `None` if that was stripped, as DXBC allows.
    pub bindings: Option<Vec<Binding>>,
    /// The `D3D_PRIMITIVE` that a geometry shader takes.
    pub input_primitive: Option<u32>,
    /// The embedded root signature.
    pub root_layout: Option<RootLayout>,
    /// The [flags](RootLayout::flags) that it needs to index descriptor heaps directly.
    pub heap_flags: u32,
}

impl Reflection {
    /// Reflects a DXBC or DXIL container.
    pub fn of(bytecode: &[u8]) -> Result<Self, ContainerError> {
        let container = Container::parse(bytecode)?;
        let program = container
            .find(CODE_CHUNKS)
            .ok_or_else(|| ContainerError::new("the container holds no shader code"))?;
        let version = program.word(0)?;
        let stage = match version >> 16 {
            0 => Stage::Pixel,
            1 => Stage::Vertex,
            2 => Stage::Geometry,
            3 => Stage::Hull,
            4 => Stage::Domain,
            5 => Stage::Compute,
            13 => Stage::Mesh,
            14 => Stage::Amplification,
            6 => {
                return Err(ContainerError::new(
                    "the container holds a library, not one shader",
                ));
            }
            kind => return Err(program.unknown("shader kind", kind)),
        };
        Ok(Self {
            stage,
            model: (version as u8 >> 4, version as u8 & 0xf),
            inputs: signature::read(container.find(&["ISG1", "ISGN"]))?,
            outputs: signature::read(container.find(&["OSG1", "OSG5", "OSGN"]))?,
            bindings: bindings::read(&container)?,
            input_primitive: (stage == Stage::Geometry)
                .then(|| primitive::read(&container))
                .flatten(),
            root_layout: container
                .find(&["RTS0"])
                .map(root_reader::read)
                .transpose()?,
            heap_flags: heap_flags(&container),
        })
    }
}

fn heap_flags(container: &Container<'_>) -> u32 {
    let chunk = container.find(&["SFI0"]);
    let features = chunk.and_then(|chunk| chunk.word(0).ok()).unwrap_or(0);
    let flag = |feature: u32, flag| if features & feature == 0 { 0 } else { flag };
    flag(1 << 25, RootLayout::RESOURCE_HEAP_INDEXED)
        | flag(1 << 26, RootLayout::SAMPLER_HEAP_INDEXED)
}

/// Why Microsoft's runtime would not believe the digest of this container.
pub(crate) fn digest_problem(container: &[u8]) -> Option<&'static str> {
    let size = u32::from_le_bytes(*container.get(24..)?.first_chunk()?);
    let (stated, body) = container.get(4..size as usize)?.split_first_chunk::<16>()?;
    // Newer runtimes take these two in place of a digest.
    let bypasses = [[1; 16], [2; 16]];
    if *stated == [0; 16] {
        Some("is not signed; older releases of DXC sign only when dxil.dll is beside them")
    } else if bypasses.contains(stated) || *stated == digest::digest(body) {
        None
    } else {
        Some("does not match its digest, so it was changed after it was compiled")
    }
}

/// The root signature inside a container, without the container.
pub(crate) fn root_signature_chunk(container: &[u8]) -> Option<&[u8]> {
    Some(Container::parse(container).ok()?.find(&["RTS0"])?.bytes)
}

pub(crate) fn is_shader(container: &[u8]) -> bool {
    Container::parse(container).is_ok_and(|it| it.find(CODE_CHUNKS).is_some())
}

/// What a mesh shader says that it outputs.
pub(crate) fn mesh_topology(shader: &[u8]) -> Option<Topology> {
    primitive::of_mesh(&Container::parse(shader).ok()?)
}

/// A shader's root signature, in a container of its own.
pub(crate) fn extract_root_signature(shader: &[u8]) -> Option<Vec<u8>> {
    let (words, _) = root_signature_chunk(shader)?.as_chunks();
    let words: Vec<u32> = words.iter().copied().map(u32::from_le_bytes).collect();
    Some(chunks::wrap(*b"RTS0", &words))
}
