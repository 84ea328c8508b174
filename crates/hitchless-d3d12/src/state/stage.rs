//! Shader stages, and the kind of pipeline that they add up to.

use std::fmt;

use hitchless::Part;

use super::PipelineState;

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
}

impl PipelineState {
    /// The kind of pipeline that the shaders make.
    pub fn kind(&self) -> Kind {
        match (&self.compute, &self.mesh) {
            (Some(_), _) => Kind::Compute,
            (None, Some(_)) => Kind::Mesh,
            (None, None) => Kind::Graphics,
        }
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
