//! Descs of state objects, out and in.

use hitchless::Key;

use super::fixtures::state_objects;
use crate::stream::state_object::{Addresses, Objects, decode, emit};
use crate::stream::{Heap, Process};
use crate::{Description, Part};

/// Gives each object its key for an address.
struct Known([Description; 3]);

fn address(key: Key) -> usize {
    usize::from_ne_bytes(*key.to_bytes().first_chunk().unwrap())
}

impl Addresses for Known {
    fn of_root_signature(&self, part: &Part) -> usize {
        address(part.key())
    }

    fn of_collection(&self, collection: &Description) -> usize {
        address(collection.key())
    }
}

impl Objects for Known {
    fn shader(&self, _: usize, _: usize) -> Option<Part> {
        None
    }

    fn root_signature(&self, wanted: usize) -> Option<Part> {
        let mut parts = self.0.iter().flat_map(Description::parts);
        parts.find(|part| address(part.key()) == wanted)
    }

    fn state_object(&self, wanted: usize) -> Option<Description> {
        (self.0.iter().find(|it| address(it.key()) == wanted)).cloned()
    }
}

#[test]
fn an_emitted_desc_means_the_state_object_that_it_came_from() {
    let known = Known(state_objects());
    for description in &known.0 {
        let (object, mut heap) = (
            description.state().state_object.as_ref().unwrap(),
            Heap::default(),
        );
        let desc = emit(object, &known, &mut heap);
        let parent = object.parent.as_ref().map_or(0, |it| address(it.key()));
        // SAFETY: `heap` holds the desc and all that is read through it.
        let decoded = decode(&unsafe { Process::new() }, desc, parent, &known);
        assert_eq!(decoded.unwrap().state(), description.state());
    }
}
