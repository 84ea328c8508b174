//! Carries a change over to a value that was derived from the one that changed.

use super::{Encode, encode};

/// Gives `own` what `new` has wherever it has what `old` has, which leaves `new` in no particular
/// state. Where both differ from `old` and cannot be taken apart, `own` stays.
#[doc(hidden)]
pub fn follow<Api, T: Encode<Api>>(own: &mut T, old: &T, new: &mut T) {
    let before = encode(old).bytes;
    if encode(new).bytes == before {
        return;
    }
    if encode(own).bytes == before {
        std::mem::swap(own, new);
    } else {
        own.follow_members(old, new);
    }
}

/// Once an item has been added or removed, places no longer say which items belong together.
pub(super) fn follow_items<Api, T: Encode<Api>>(own: &mut [T], old: &[T], new: &mut [T]) {
    if own.len() == old.len() && new.len() == old.len() {
        for ((own, old), new) in own.iter_mut().zip(old).zip(new) {
            follow(own, old, new);
        }
    }
}
