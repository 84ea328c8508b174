//! The contents of a root signature.

use super::chunks::{Container, wrap};
use super::{Binding, ContainerError, RegisterKind, root_reader, root_writer};
use crate::Stage;

/// The contents of a root signature: `D3D12_VERSIONED_ROOT_SIGNATURE_DESC`, owned.
///
/// ```
/// use hitchless_d3d12::RootSignature;
/// use hitchless_d3d12::container::{RootLayout, RootParameter, RootSlot, Visibility};
///
/// let layout = RootLayout {
///     flags: RootLayout::ALLOW_INPUT_LAYOUT,
///     parameters: vec![RootParameter {
///         visibility: Visibility::All,
///         slot: RootSlot::Constants { register: 0, space: 0, count: 16 },
///     }],
///     ..RootLayout::default()
/// };
/// assert_eq!(RootLayout::parse(&layout.to_bytes()).as_ref(), Ok(&layout));
/// let root_signature = RootSignature::from(&layout);
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
pub struct RootLayout {
    /// The version. It decides which of the inner `flags` fields are written.
    pub version: RootVersion,
    /// `D3D12_ROOT_SIGNATURE_FLAGS`.
    pub flags: u32,
    /// The root parameters, by index.
    pub parameters: Vec<RootParameter>,
    /// The static samplers.
    pub static_samplers: Vec<StaticSampler>,
}

/// `D3D_ROOT_SIGNATURE_VERSION`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
#[non_exhaustive]
pub enum RootVersion {
    /// Every runtime takes it, and all descriptors and data are volatile.
    #[default]
    V1_0 = 1,
    /// Adds flags to ranges and root descriptors.
    V1_1 = 2,
    /// Adds flags to static samplers.
    V1_2 = 3,
}

/// `D3D12_SHADER_VISIBILITY`. A compute shader sees what all stages see.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Visibility {
    /// Every stage.
    All,
    /// One stage.
    Only(Stage),
}

/// One root parameter.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RootParameter {
    /// The stages that see it.
    pub visibility: Visibility,
    /// What it holds.
    pub slot: RootSlot,
}

/// What a root parameter holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RootSlot {
    /// A descriptor table.
    Table(Vec<DescriptorRange>),
    /// 32-bit values that a shader reads as a constant buffer.
    Constants {
        /// The `b` register.
        register: u32,
        /// The register space.
        space: u32,
        /// How many values.
        count: u32,
    },
    /// The address of one buffer.
    Descriptor {
        /// The register file. No runtime takes a sampler here.
        kind: RegisterKind,
        /// The register.
        register: u32,
        /// The register space.
        space: u32,
        /// `D3D12_ROOT_DESCRIPTOR_FLAGS`.
        flags: u32,
    },
}

/// A run of descriptors in a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DescriptorRange {
    /// The register file.
    pub kind: RegisterKind,
    /// The first register.
    pub register: u32,
    /// The register space.
    pub space: u32,
    /// How many descriptors, or `None` for an unbounded range.
    pub count: Option<u32>,
    /// Descriptors from the start of the table. `None` follows the previous range.
    pub offset: Option<u32>,
    /// `D3D12_DESCRIPTOR_RANGE_FLAGS`.
    pub flags: u32,
}

impl From<&Binding> for DescriptorRange {
    fn from(binding: &Binding) -> Self {
        Self {
            kind: binding.kind,
            register: binding.register,
            space: binding.space,
            count: binding.count,
            offset: None,
            flags: 0,
        }
    }
}

/// `D3D12_STATIC_SAMPLER_DESC1`, with its enums as their native numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StaticSampler {
    /// `D3D12_FILTER`.
    pub filter: u32,
    /// `D3D12_TEXTURE_ADDRESS_MODE` for u, v and w.
    pub address: [u32; 3],
    /// Added to the mip level.
    pub mip_lod_bias: f32,
    /// The limit of anisotropic filtering.
    pub max_anisotropy: u32,
    /// `D3D12_COMPARISON_FUNC`.
    pub comparison: u32,
    /// `D3D12_STATIC_BORDER_COLOR`.
    pub border_color: u32,
    /// The most detailed mip level.
    pub min_lod: f32,
    /// The least detailed mip level.
    pub max_lod: f32,
    /// The `s` register.
    pub register: u32,
    /// The register space.
    pub space: u32,
    /// The stages that see it.
    pub visibility: Visibility,
    /// `D3D12_SAMPLER_FLAGS`.
    pub flags: u32,
}

impl RootLayout {
    /// The flag that a pipeline with an input layout needs.
    pub const ALLOW_INPUT_LAYOUT: u32 = 0x1;
    /// The flag that a pipeline with stream output needs.
    pub const ALLOW_STREAM_OUTPUT: u32 = 0x40;
    /// The flag that a shader which reads `ResourceDescriptorHeap` needs.
    pub const RESOURCE_HEAP_INDEXED: u32 = 0x400;
    /// The flag that a shader which reads `SamplerDescriptorHeap` needs.
    pub const SAMPLER_HEAP_INDEXED: u32 = 0x800;

    /// Reads a serialised root signature, or the one embedded in a shader.
    pub fn parse(container: &[u8]) -> Result<Self, ContainerError> {
        let chunk = Container::parse(container)?.find(&["RTS0"]);
        root_reader::read(
            chunk.ok_or_else(|| ContainerError::new("the container holds no root signature"))?,
        )
    }

    /// The bytes that `CreateRootSignature` takes, which is where the contents are validated.
    pub fn to_bytes(&self) -> Vec<u8> {
        wrap(*b"RTS0", &root_writer::write(self))
    }

    /// Whether a shader of `stage` finds all of `binding` here.
    pub fn provides(&self, stage: Stage, binding: &Binding) -> bool {
        // Only the start of an unbounded array has to be there.
        let (first, count) = (u64::from(binding.register), binding.count.unwrap_or(1));
        let end = first + u64::from(count);
        self.ranges_seen_by(stage, binding.is_plain_buffer)
            .any(|range| {
                let start = u64::from(range.register);
                (range.kind, range.space) == (binding.kind, binding.space)
                    && start <= first
                    && range
                        .count
                        .is_none_or(|count| end <= start + u64::from(count))
            })
    }

    /// Whether a `DENY_*_ROOT_ACCESS` flag hides everything from `stage`.
    pub(crate) fn denies(&self, stage: Stage) -> bool {
        let flag = match stage {
            Stage::Vertex => 0x2,
            Stage::Hull => 0x4,
            Stage::Domain => 0x8,
            Stage::Geometry => 0x10,
            Stage::Pixel => 0x20,
            Stage::Amplification => 0x100,
            Stage::Mesh => 0x200,
            Stage::Compute => 0,
        };
        self.flags & flag != 0
    }

    fn ranges_seen_by(
        &self,
        stage: Stage,
        with_root_descriptors: bool,
    ) -> impl Iterator<Item = DescriptorRange> {
        let sees = move |visibility| {
            !self.denies(stage) && [Visibility::All, Visibility::Only(stage)].contains(&visibility)
        };
        let one = |kind, register, space| DescriptorRange {
            kind,
            register,
            space,
            count: Some(1),
            offset: None,
            flags: 0,
        };
        let parameters = self.parameters.iter();
        let parameters = parameters.filter(move |parameter| sees(parameter.visibility));
        let ranges = parameters.flat_map(move |parameter| match parameter.slot {
            RootSlot::Table(ref ranges) => ranges.clone(),
            RootSlot::Constants {
                register, space, ..
            } => {
                vec![one(RegisterKind::ConstantBuffer, register, space)]
            }
            RootSlot::Descriptor { .. } if !with_root_descriptors => Vec::new(),
            RootSlot::Descriptor {
                kind,
                register,
                space,
                ..
            } => vec![one(kind, register, space)],
        });
        let samplers = self.static_samplers.iter();
        let samplers = samplers.filter(move |sampler| sees(sampler.visibility));
        ranges.chain(
            samplers
                .map(move |sampler| one(RegisterKind::Sampler, sampler.register, sampler.space)),
        )
    }
}

impl Visibility {
    /// In the order of their native numbers.
    pub(super) const NATIVE: [Self; 8] = [
        Self::All,
        Self::Only(Stage::Vertex),
        Self::Only(Stage::Hull),
        Self::Only(Stage::Domain),
        Self::Only(Stage::Geometry),
        Self::Only(Stage::Pixel),
        Self::Only(Stage::Amplification),
        Self::Only(Stage::Mesh),
    ];
}
