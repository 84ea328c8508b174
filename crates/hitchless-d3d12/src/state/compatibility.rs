//! Whether one pipeline can be bound where the application's code expects another.

use hitchless::{Aspect, Incompatible, Part};

use super::root_signature::are_equal;
use super::{Format, PipelineState};
use crate::explanation::{missing_inputs, missing_registers};
use crate::state_object::StateObject;

type Checked = Result<(), Incompatible>;

pub(super) fn check_fallback(wanted: &PipelineState, offered: &PipelineState) -> Checked {
    check_draw_call(wanted, offered)?;
    // The command list does not set this, but the index buffer was written for it.
    Incompatible::unless_equal(Aspect::Topology, &wanted.strip_cut, &offered.strip_cut)?;
    if wanted.stream_output != offered.stream_output {
        return Err(Incompatible::new(
            Aspect::Targets,
            "the stream output differs",
        ));
    }
    Ok(())
}

pub(super) fn check_replacement(old: &PipelineState, new: &PipelineState) -> Checked {
    check_draw_call(old, new)?;
    // Not every driver refuses an edited shader that reads what nothing binds.
    let newly = |aspect, find: fn(&PipelineState) -> Vec<String>| match find(new).first() {
        Some(problem) if find(old).is_empty() => Err(Incompatible::new(aspect, problem)),
        _ => Ok(()),
    };
    newly(Aspect::Layout, missing_registers)?;
    newly(Aspect::VertexInput, missing_inputs)
}

fn check_draw_call(wanted: &PipelineState, offered: &PipelineState) -> Checked {
    macro_rules! same {
        ($aspect:ident, $part:expr) => {{
            let part: fn(&PipelineState) -> _ = $part;
            Incompatible::unless_equal(Aspect::$aspect, &part(wanted), &part(offered))?
        }};
    }
    same!(Kind, PipelineState::kind);
    check_root_signature(wanted, offered)?;
    same!(Targets, target_formats);
    same!(Targets, |state| state.depth_format);
    same!(Targets, |state| state.view_instancing.clone());
    same!(SampleCount, |state| state.sample_count);
    same!(SampleCount, |state| state.sample_quality);
    same!(Topology, PipelineState::drawn_topology);
    check_vertex_input(wanted, offered)?;
    same!(DynamicState, |state| state.flags.dynamic_depth_bias);
    same!(DynamicState, |state| state.flags.dynamic_strip_cut);
    Ok(())
}

fn target_formats(state: &PipelineState) -> Vec<Format> {
    state.targets.iter().map(|target| target.format).collect()
}

fn check_root_signature(wanted: &PipelineState, offered: &PipelineState) -> Checked {
    if let (Some(wanted), Some(offered)) = (&wanted.state_object, &offered.state_object) {
        return check_state_objects_root_signatures(wanted, offered);
    }
    let containers = [wanted, offered].map(PipelineState::root_signature_container);
    let same = match containers {
        [Some(a), Some(b)] => are_equal(a, b),
        [a, b] => a == b,
    };
    if !same {
        return Err(Incompatible::new(
            Aspect::Layout,
            "the root signatures differ",
        ));
    }
    Ok(())
}

/// The command list has the global ones bound, and shader tables are written for the local ones.
fn check_state_objects_root_signatures(wanted: &StateObject, offered: &StateObject) -> Checked {
    let differ = |what| Err(Incompatible::new(Aspect::Layout, what));
    let is_among = |some: &[&Part], all: &[&Part]| {
        some.iter()
            .all(|part| all.iter().any(|other| are_equal(part, other)))
    };
    let [wanted, offered] = [wanted, offered].map(StateObject::root_signatures);
    if !is_among(&wanted.global, &offered.global) || !is_among(&offered.global, &wanted.global) {
        return differ("the global root signatures differ");
    }
    if !is_among(&offered.local, &wanted.local) {
        return differ("it has another local root signature");
    }
    Ok(())
}

/// The stand-in may read fewer attributes, but each from where the wanted pipeline has it.
fn check_vertex_input(wanted: &PipelineState, offered: &PipelineState) -> Checked {
    let mut elements = offered.input_layout.iter();
    let Some(stray) = elements.find(|element| !wanted.input_layout.contains(element)) else {
        return Ok(());
    };
    let detail = format!(
        "it reads {} as {} from slot {} at offset {}, which the original does not",
        stray.full_semantic(),
        stray.format,
        stray.slot,
        stray.offset.unwrap_or_default()
    );
    Err(Incompatible::new(Aspect::VertexInput, detail))
}
