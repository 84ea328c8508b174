//! What a compiled shader needs from the rest of a pipeline.

#[cfg(feature = "wgpu")]
pub(crate) mod bind_groups;
#[cfg(feature = "d3d12")]
pub(crate) mod container;
pub(crate) mod spirv;
#[cfg(feature = "naga")]
mod wgsl;

use std::fmt;

use crate::manifest::fixed_state::Semantic;
use crate::manifest::keywords::Topology;
use crate::suggestion::suggest;
use crate::{Stage, Target};

#[derive(Debug, Default)]
pub(crate) struct Interface {
    pub entry: String,
    pub resources: Vec<Resource>,
    pub push_constant_bytes: u32,
    pub uses_push_constants: bool,
    /// A vertex shader's attributes, by location. A matrix or array has one for each vector.
    pub inputs: Vec<Varying>,
    /// The attributes in the source, where the compiler drops those that are not read.
    pub declared_inputs: Option<Vec<Varying>>,
    /// A pixel shader's colours, by location.
    pub outputs: Vec<Varying>,
    pub writes_depth: bool,
    pub uses_view_index: bool,
    /// What a geometry shader takes.
    pub topology: Option<Topology>,
    /// What a hull shader puts out, which is mostly what it takes.
    pub control_points: Option<u32>,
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
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ResourceKind {
    Vulkan(spirv::Descriptor),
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
) -> Result<Interface, String> {
    let name_only = || Interface {
        entry: entry.unwrap_or("main").into(),
        ..Interface::default()
    };
    let mut interface = match target {
        Target::SpirV => spirv::reflect(code, stage, entry)?,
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

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.name.is_empty() {
            write!(f, "`{}`, ", self.name)?;
        }
        let (set, binding) = (self.set, self.binding);
        match self.kind {
            ResourceKind::Vulkan(kind) => write!(f, "a {kind:?} at set {set}, binding {binding}"),
            #[cfg(feature = "d3d12")]
            ResourceKind::D3d12(kind) => {
                let letter = ['t', 'u', 'b', 's'][kind as usize];
                write!(f, "register {letter}{binding}, space{set}")
            }
        }
    }
}

impl fmt::Display for Varying {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.semantic {
            Some(Semantic { name, index }) => write!(f, "{name}{index}"),
            None => write!(f, "location {}", self.location),
        }
    }
}
