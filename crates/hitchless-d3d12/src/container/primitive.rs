//! The primitive that a geometry shader takes, or that a mesh shader outputs.

use super::chunks::Container;
use crate::Topology;

const CUSTOM_DATA: u32 = 53;
const DECLARE_INPUT_PRIMITIVE: u32 = 93;
/// In `PSV0`, after the size of the runtime's information and the first version of that.
const MESH_OUTPUT_TOPOLOGY: usize = 4 + 24 + 3;

pub(super) fn of_mesh(container: &Container<'_>) -> Option<Topology> {
    match container.find(&["PSV0"])?.bytes.get(MESH_OUTPUT_TOPOLOGY)? {
        1 => Some(Topology::Line),
        2 => Some(Topology::Triangle),
        _ => None,
    }
}

/// DXIL has it at the start of `PSV0`, and DXBC in a declaration among its code.
pub(super) fn read(container: &Container<'_>) -> Option<u32> {
    let chunk = container.find(&["PSV0", "SHEX", "SHDR"])?;
    if chunk.name == "PSV0" {
        return chunk.word(4).ok();
    }
    let mut start = 8;
    loop {
        let token = chunk.word(start).ok()?;
        let words = match token & 0x7ff {
            DECLARE_INPUT_PRIMITIVE => return Some(token >> 11 & 0x3f),
            CUSTOM_DATA => chunk.word(start + 4).ok()?,
            _ => token >> 24 & 0x7f,
        };
        start = start.checked_add((words.max(1) as usize).checked_mul(4)?)?;
    }
}
