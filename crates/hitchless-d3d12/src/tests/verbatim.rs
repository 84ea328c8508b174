//! Descs that are recorded as they were written.

use super::dice::Dice;
use super::streams::{Flat, random_description};
use crate::state::verbatim::Verbatim;
use crate::stream::{Image, Subobject, capture};
use crate::*;

fn verbatim_of(flat: &Flat) -> Verbatim {
    let (located, description) = (flat.locate().unwrap(), flat.describe().unwrap());
    capture(&Image(&flat.bytes), &located, description.state(), true).unwrap()
}

fn with_verbatim(description: &Description, verbatim: Verbatim) -> Description {
    (description.with(|state| state.verbatim = Some(verbatim))).unwrap()
}

/// A stream with `DepthFunc` set though depth is off.
fn idle_depth(dice: &mut Dice) -> Flat {
    let description = random_description(dice).with(|state| {
        let vertex = state.shaders().next().unwrap().1.clone();
        *state = PipelineState::graphics(&vertex).color_target(Format::R8G8B8A8_UNORM);
    });
    let mut flat = Flat::of(&description.unwrap());
    flat.payload(Subobject::DepthStencil, 8, 1)[0] = 5;
    flat
}

#[test]
fn the_driver_gets_the_given_values_after_a_trip_through_a_recipe() {
    for seed in 0..300 {
        let dice = &mut Dice::new(seed);
        let canonical = random_description(dice);
        let mut flat = Flat::of(&canonical);
        if canonical.state().kind() != Kind::Compute && canonical.state().depth_test.is_none() {
            flat.scramble(dice, Subobject::DepthStencil, 4, 8);
        }
        let given = verbatim_of(&flat);
        let recorded = with_verbatim(&canonical, given.clone());
        assert_ne!(recorded.key(), canonical.key(), "seed {seed}");

        let read = Description::from_bytes(&recorded.to_bytes(), &recorded.parts()).unwrap();
        assert_eq!(read, recorded, "seed {seed}");
        let emitted = Flat::of(&read);
        assert_eq!(verbatim_of(&emitted), given, "seed {seed}");
        assert_eq!(emitted.describe().unwrap(), canonical, "seed {seed}");
    }
}

#[test]
fn a_new_shader_keeps_the_given_values_and_new_state_drops_them() {
    let flat = idle_depth(&mut Dice::new(0));
    let canonical = flat.describe().unwrap();
    let recorded = with_verbatim(&canonical, verbatim_of(&flat));
    let rebased = recorded.with_parts(|_| Some(Part::shader([7; 9]))).unwrap();
    assert_eq!(rebased.state().verbatim, Some(verbatim_of(&flat)));

    let changes: [fn(&mut PipelineState); 2] = [
        |state| state.sample_count = 4,
        |state| state.pixel = state.vertex.clone(),
    ];
    for change in changes {
        assert_eq!(recorded.with(change), canonical.with(change));
    }
}

#[test]
fn padding_and_uninitialised_blend_entries_do_not_make_new_keys() {
    let noisy = |seed| {
        let (dice, mut flat) = (&mut Dice::new(seed), idle_depth(&mut Dice::new(0)));
        flat.scramble(dice, Subobject::DepthStencil, 18, 2);
        flat.scramble(dice, Subobject::Blend, 45, 3 + 7 * 40);
        verbatim_of(&flat)
    };
    assert_eq!(noisy(1), noisy(2));
}

#[test]
fn values_that_no_desc_can_have_given_never_reach_a_driver() {
    let flat = idle_depth(&mut Dice::new(0));
    let (canonical, given) = (flat.describe().unwrap(), verbatim_of(&flat));
    let formats = |verbatim: &Verbatim| {
        let mut numbers = verbatim.subobjects.iter().map(|raw| raw.number);
        numbers.position(|number| number == 15).unwrap()
    };
    let damages: [&dyn Fn(&mut Verbatim); 4] = [
        &|it| it.subobjects[formats(&given)].words[8] = 1000,
        &|it| it.subobjects[formats(&given)].words.truncate(2),
        &|it| it.subobjects[0].number = 23,
        &|it| it.subobjects.push(it.subobjects[1].clone()),
    ];
    for damage in damages {
        let mut damaged = given.clone();
        damage(&mut damaged);
        assert_eq!(with_verbatim(&canonical, damaged), canonical);
    }
}
