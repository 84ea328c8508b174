//! Which of wgpu's runtime checks a shader goes without.

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};

use super::{PipelineState, wgpu};

/// By stored bit.
const NAMES: [&str; 6] = [
    "bounds_checks",
    "force_loop_bounding",
    "ray_query_initialization_tracking",
    "task_shader_dispatch_tracking",
    "mesh_shader_primitive_indices_clamp",
    "int_div_checks",
];

/// The default skips none, and is no part of a key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct SkippedChecks(u8);

fn switches(checks: &mut wgpu::ShaderRuntimeChecks) -> [&mut bool; NAMES.len()] {
    let wgpu::ShaderRuntimeChecks {
        bounds_checks,
        force_loop_bounding,
        ray_query_initialization_tracking,
        task_shader_dispatch_tracking,
        mesh_shader_primitive_indices_clamp,
        int_div_checks,
    } = checks;
    [
        bounds_checks,
        force_loop_bounding,
        ray_query_initialization_tracking,
        task_shader_dispatch_tracking,
        mesh_shader_primitive_indices_clamp,
        int_div_checks,
    ]
}

impl SkippedChecks {
    pub fn of(mut checks: wgpu::ShaderRuntimeChecks) -> Self {
        let bits = (0..).zip(switches(&mut checks));
        Self(
            bits.map(|(bit, is_on): (u8, _)| u8::from(!*is_on) << bit)
                .sum(),
        )
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    fn has(self, bit: u8) -> bool {
        self.0 >> bit & 1 == 1
    }

    pub fn remaining(self) -> wgpu::ShaderRuntimeChecks {
        let mut checks = wgpu::ShaderRuntimeChecks::checked();
        for (bit, is_on) in (0..).zip(switches(&mut checks)) {
            *is_on = !self.has(bit);
        }
        checks
    }
}

impl Encode<PipelineState> for SkippedChecks {
    fn encode(&self, out: &mut Encoder) {
        out.number(self.0.into());
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        match input.number::<u8>()? {
            bits if bits >> NAMES.len() == 0 => Ok(Self(bits)),
            bits => Err(DecodeError::new(format_args!(
                "{bits:#x} has an unknown check"
            ))),
        }
    }

    fn list(&self, out: &mut FieldList) {
        if !self.is_empty() {
            let skipped = (0..).zip(NAMES).filter(|&(bit, _)| self.has(bit));
            out.value(Vec::from_iter(skipped.map(|(_, name)| name)).join(" | "));
        }
    }
}
