//! Recipes from other machines, which may hold anything.

use super::dice::Dice;
use super::states::random_state;
use crate::stream::{Heap, Located, Process, Registry, describe, emit};
use crate::*;

/// The stream's reader has checks of its own, on what the driver would get.
fn assert_fit_for_a_driver(description: &Description) {
    let mut heap = Heap::default();
    let (address, size) = emit(description.state(), 0, None, &mut heap);
    // SAFETY: `heap` holds the stream and what it points to.
    let memory = unsafe { Process::new() };
    let located = Located::in_stream(&memory, address, size).unwrap();
    describe(&memory, &located, &Registry::default()).unwrap();
}

#[test]
fn a_changed_recipe_is_refused_or_is_fit_for_a_driver() {
    let (mut accepted, mut reasons) = (0, String::new());
    for seed in 0..12 {
        let description = random_state(&mut Dice::new(seed)).build().unwrap();
        let (original, parts) = (description.to_bytes(), description.parts());
        for index in 0..original.len() {
            for value in [0, 33, 127, original[index] ^ 1] {
                let mut bytes = original.clone();
                bytes[index] = value;
                match Description::from_bytes(&bytes, &parts) {
                    Ok(changed) => {
                        assert_fit_for_a_driver(&changed);
                        accepted += 1;
                    }
                    Err(error) => reasons += &error.to_string(),
                }
            }
        }
    }
    assert!(accepted > 100, "{accepted}");
    for expected in [
        "127 is not a known Format",
        "33 is not a known BlendFactor",
        "33 is not a known StencilOp",
        "33 is not a known Topology",
        "the sample count is 33",
        "reads slot 33",
        "names stream 33",
        "the write mask 0x21",
    ] {
        assert!(reasons.contains(expected), "{expected}");
    }
}
