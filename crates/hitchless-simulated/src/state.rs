//! The descriptions of the simulated backend.

use hitchless::backend::State;
use hitchless::{Aspect, Incompatible, InvalidDescription, Part, encode_record};

/// A description for [`Simulated`](crate::Simulated).
pub type Description = hitchless::Description<SimulatedState>;

/// A pipeline state with one field of each kind that the cache cares about.
#[derive(Debug, Clone, PartialEq)]
pub struct SimulatedState {
    /// Any bytes but none.
    pub shader: Part,
    /// Must match in a fallback and in a replacement.
    pub layout: Part,
    /// Must match in a fallback.
    pub depth_format: u32,
    /// Tells pipelines apart.
    pub material: u32,
    /// For variants to change.
    pub wireframe: bool,
    /// Has an effect only with `wireframe`.
    pub line_width: u32,
    /// What it is linked from.
    pub libraries: Vec<Description>,
}

encode_record!(SimulatedState, SimulatedState {
    1 => shader,
    2 => layout,
    3 => depth_format,
    4 => material,
    5 => wireframe,
    6 => line_width,
    7 => libraries,
});

impl State for SimulatedState {
    const API: &'static str = "simulated";

    fn canonicalize(&mut self) -> Result<(), InvalidDescription> {
        if self.shader.bytes().is_empty() {
            return Err(InvalidDescription::new("the shader is empty"));
        }
        if !self.wireframe {
            self.line_width = 0;
        }
        Ok(())
    }

    fn check_fallback(&self, fallback: &Self) -> Result<(), Incompatible> {
        self.check_replacement(fallback)?;
        Incompatible::unless_equal(Aspect::Targets, &self.depth_format, &fallback.depth_format)
    }

    fn check_replacement(&self, replacement: &Self) -> Result<(), Incompatible> {
        Incompatible::unless_equal(Aspect::Layout, &self.layout, &replacement.layout)
    }

    fn dependencies(&self) -> &[Description] {
        &self.libraries
    }
}

/// The description of material `number`. Each ten materials share a shader, and all a layout.
pub fn material(number: u32) -> Description {
    let state = SimulatedState {
        shader: Part::shader(
            format!("shader {:06}\n", number / 10)
                .repeat(50)
                .into_bytes(),
        ),
        layout: Part::layout(*b"layout"),
        depth_format: 40,
        material: number,
        wireframe: false,
        line_width: 0,
        libraries: Vec::new(),
    };
    Description::new(state).expect("the shader is not empty")
}
