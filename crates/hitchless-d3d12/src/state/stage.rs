//! Shader stages, and the kind of pipeline that they add up to.

use std::fmt;

use hitchless::Part;

use super::{PipelineState, Topology};
use crate::container::mesh_topology;

/// A shader stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stage {
    /// VS.
    Vertex,
    /// HS.
    Hull,
    /// DS.
    Domain,
    /// GS.
    Geometry,
    /// AS.
    Amplification,
    /// MS.
    Mesh,
    /// PS.
    Pixel,
    /// CS.
    Compute,
}

impl Stage {
    /// Every stage, in the order that they run.
    pub const ALL: &[Self] = &[
        Self::Vertex,
        Self::Hull,
        Self::Domain,
        Self::Geometry,
        Self::Amplification,
        Self::Mesh,
        Self::Pixel,
        Self::Compute,
    ];
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Vertex => "vertex",
            Self::Hull => "hull",
            Self::Domain => "domain",
            Self::Geometry => "geometry",
            Self::Amplification => "amplification",
            Self::Mesh => "mesh",
            Self::Pixel => "pixel",
            Self::Compute => "compute",
        })
    }
}

/// Which command-list call runs a pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// `DrawInstanced` and its relatives.
    Graphics,
    /// `DispatchMesh`.
    Mesh,
    /// `Dispatch`.
    Compute,
    /// `DispatchRays`.
    RayTracing,
    /// None: it is a state object that ray-tracing pipelines are linked from.
    Collection,
}

impl PipelineState {
    /// The kind of pipeline that the shaders make.
    pub fn kind(&self) -> Kind {
        match &self.state_object {
            Some(object) if object.is_collection => Kind::Collection,
            Some(_) => Kind::RayTracing,
            None if self.compute.is_some() => Kind::Compute,
            None if self.mesh.is_some() => Kind::Mesh,
            None => Kind::Graphics,
        }
    }

    /// What a stream or a database means by giving none. A mesh shader has its own.
    pub(crate) fn omitted_topology(&self) -> Topology {
        match self.mesh {
            Some(_) => Topology::Undefined,
            None => self.topology,
        }
    }

    /// A mesh shader's own, where the state leaves it undefined.
    pub(super) fn drawn_topology(&self) -> Topology {
        match (self.topology, &self.mesh) {
            (Topology::Undefined, Some(mesh)) => mesh_topology(mesh.bytes()),
            _ => None,
        }
        .unwrap_or(self.topology)
    }

    /// The shaders that are set, in the order that they run.
    pub fn shaders(&self) -> impl Iterator<Item = (Stage, &Part)> {
        let slots = [
            &self.vertex,
            &self.hull,
            &self.domain,
            &self.geometry,
            &self.amplification,
            &self.mesh,
            &self.pixel,
            &self.compute,
        ];
        let staged = Stage::ALL.iter().zip(slots);
        staged.filter_map(|(&stage, slot)| Some((stage, slot.as_ref()?)))
    }

    /// The field that holds the shader of `stage`.
    pub fn shader_mut(&mut self, stage: Stage) -> &mut Option<Part> {
        match stage {
            Stage::Vertex => &mut self.vertex,
            Stage::Hull => &mut self.hull,
            Stage::Domain => &mut self.domain,
            Stage::Geometry => &mut self.geometry,
            Stage::Amplification => &mut self.amplification,
            Stage::Mesh => &mut self.mesh,
            Stage::Pixel => &mut self.pixel,
            Stage::Compute => &mut self.compute,
        }
    }
}
