//! What a compiled shader needs from the rest of a pipeline.

#[cfg(feature = "wgpu")]
pub(crate) mod bind_groups;
mod constant;
#[cfg(feature = "d3d12")]
pub(crate) mod container;
pub(crate) mod listing;
pub(crate) mod spirv;
#[cfg(feature = "naga")]
pub(crate) mod wgsl;

use std::fmt;
use std::sync::Arc;

use hitchless_spirv::Id;

use crate::manifest::fixed_state::Semantic;
use crate::manifest::keywords::Topology;
use crate::suggestion::suggest;
use crate::{Stage, Target};
pub(crate) use constant::{Constant, NumberType, Specialized};

#[derive(Debug, Default)]
pub(crate) struct Interface {
    pub entry: String,
    pub resources: Vec<Resource>,
    pub push_constant_bytes: u32,
    pub uses_push_constants: bool,
    /// A vertex shader's attributes, by location. A matrix or array has one for each vector.
    pub inputs: Vec<Varying>,
    /// The interface in the source, where the compiler drops what is not read.
    pub unoptimized: Option<Arc<Interface>>,
    /// A pixel shader's colours, by location.
    pub outputs: Vec<Varying>,
    pub has_second_source: bool,
    /// What SPIR-V from DXC passes between stages.
    pub named_inputs: Vec<NamedVarying>,
    pub named_outputs: Vec<NamedVarying>,
    pub is_from_dxc: bool,
    pub constants: Vec<Constant>,
    /// The names and ids of the constants that got their values when the shader was compiled.
    pub fixed_constants: Vec<String>,
    pub writes_depth: bool,
    pub uses_view_index: bool,
    /// What a geometry shader takes.
    pub topology: Option<Topology>,
    /// The control points that a hull shader takes, which GLSL does not say.
    pub patch_size: Option<u32>,
    /// Those that it puts out.
    pub control_points: Option<u32>,
    /// Whether it may have input attachments, which dynamic rendering rules out.
    pub needs_render_pass: bool,
    pub input_attachments: Vec<InputAttachment>,
    pub embeds_root_signature: bool,
    /// The root signature flags that direct indexing of descriptor heaps needs.
    pub heap_flags: u32,
    /// Which of DXBC and DXIL a container turned out to hold.
    pub bytecode: Option<Target>,
    /// Whether the list of resources was stripped from the shader.
    pub hides_resources: bool,
    #[cfg(feature = "wgpu")]
    bind_groups: std::sync::OnceLock<Result<bind_groups::BindGroups, String>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Resource {
    pub name: String,
    pub kind: ResourceKind,
    /// The descriptor set, bind group or register space.
    pub set: u32,
    /// The binding or register.
    pub binding: u32,
    /// `None` for an array whose size is left open.
    pub count: Option<u32>,
    /// Whether the entry point can reach it. Only those have to be in a layout.
    pub used: bool,
    /// In SPIR-V.
    pub variable: Id,
    /// What it holds, where that is known, in words that only need to compare.
    pub members: Vec<String>,
    /// That of its block or structure.
    pub type_name: String,
}

#[derive(Debug, Clone)]
pub(crate) struct NamedVarying {
    pub semantic: Semantic,
    pub location: u32,
    /// The scalar and the number of components in each location.
    pub types: Vec<(Scalar, u32)>,
    pub variable: Id,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ResourceKind {
    Vulkan(spirv::Descriptor),
    /// `bind_groups` tells these apart.
    #[cfg(feature = "naga")]
    Wgsl,
    #[cfg(feature = "d3d12")]
    D3d12(hitchless_d3d12::container::RegisterKind),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Varying {
    pub location: u32,
    pub semantic: Option<Semantic>,
    pub scalar: Scalar,
    pub components: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scalar {
    Float,
    Uint,
    Sint,
    /// Any number of 64 bits.
    Wide,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct InputAttachment {
    pub index: u32,
    pub scalar: Scalar,
    pub multisampled: bool,
}

/// Without the feature that reads a form of code, only the name of the entry point is known.
pub(crate) fn shader(
    code: &[u8],
    target: Target,
    stage: Stage,
    entry: Option<&str>,
    specialized: &[Specialized],
) -> Result<Interface, String> {
    let name_only = || Interface {
        entry: entry.unwrap_or("main").into(),
        ..Interface::default()
    };
    let mut interface = match target {
        Target::SpirV => spirv::reflect(code, stage, entry, specialized)?,
        #[cfg(feature = "d3d12")]
        Target::Dxbc | Target::Dxil => container::reflect(code, stage, name_only())?,
        #[cfg(feature = "naga")]
        Target::Wgsl => wgsl::reflect(code, stage, entry)?,
        #[cfg(not(all(feature = "d3d12", feature = "naga")))]
        _ => name_only(),
    };
    interface.inputs.sort_by_key(|input| input.location);
    interface.outputs.sort_by_key(|output| output.location);
    Ok(interface)
}

/// The position among `names`, which are those of one stage, of the entry point to use.
pub(crate) fn choose_entry(
    names: &[&str],
    stage: Stage,
    wanted: Option<&str>,
) -> Result<usize, String> {
    let position = names
        .iter()
        .position(|name| *name == wanted.unwrap_or("main"));
    match (position, names, wanted) {
        (Some(position), ..) => Ok(position),
        (_, [], _) => Err(format!("the shader has no {stage} entry point")),
        (_, [_], None) => Ok(0),
        (_, _, None) => Err(format!(
            "the shader has several {stage} entry points; set `entry` to one of `{}`",
            names.join("`, `")
        )),
        (_, _, Some(wanted)) => Err(format!(
            "the shader has no {stage} entry point `{wanted}`{}",
            suggest(wanted, names.iter().copied())
        )),
    }
}

impl Interface {
    pub fn declared(&self) -> &Self {
        self.unoptimized.as_deref().unwrap_or(self)
    }
}

impl Resource {
    /// That of its register, in Direct3D.
    pub fn letter(&self) -> Option<char> {
        match self.kind {
            #[cfg(feature = "d3d12")]
            ResourceKind::D3d12(kind) => Some(['t', 'u', 'b', 's'][kind as usize]),
            _ => None,
        }
    }

    pub fn slot(&self) -> (u32, u32) {
        (self.set, self.binding)
    }

    pub fn slot_name(&self) -> String {
        let (set, binding) = self.slot();
        match self.letter() {
            Some(letter) => format!("register {letter}{binding}, space{set}"),
            None => format!("set {set}, binding {binding}"),
        }
    }

    /// The first slot after it, if there is one. Only in Direct3D does an array take several.
    pub fn end(&self) -> Option<u32> {
        self.binding
            .checked_add(self.letter().map_or(Some(1), |_| self.count)?)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let reaches = |a: &Self, b: &Self| a.end().is_none_or(|end| b.binding < end);
        (self.letter(), self.set) == (other.letter(), other.set)
            && reaches(self, other)
            && reaches(other, self)
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.name.is_empty() {
            write!(f, "`{}`, ", self.name)?;
        }
        #[allow(
            irrefutable_let_patterns,
            reason = "the other kinds come with features"
        )]
        if let ResourceKind::Vulkan(kind) = self.kind {
            write!(f, "a {kind:?} at ")?;
        }
        f.write_str(&self.slot_name())
    }
}

impl fmt::Display for Varying {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.semantic {
            Some(semantic) => semantic.fmt(f),
            None => write!(f, "location {}", self.location),
        }
    }
}
