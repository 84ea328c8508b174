//! Carries a change over to a value that was derived from the one that changed.

use super::{Encode, encode};

/// Two changes to one value that cannot both be made.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Conflict {
    /// The outermost that has the value.
    pub field: &'static str,
}

fn bytes<Api, T: Encode<Api>>(value: &T) -> Vec<u8> {
    encode(value).bytes
}

/// Gives `own` what `new` has wherever it has what `old` has, which leaves `new` in no particular
/// state. Of a value that has no members, the change in `own` wins.
#[doc(hidden)]
pub fn follow<Api, T: Encode<Api>>(own: &mut T, old: &T, new: &mut T) -> Result<(), Conflict> {
    let (before, after) = (bytes(old), bytes(new));
    let mine = bytes(own);
    if mine == before {
        std::mem::swap(own, new);
    } else if after != before && after != mine {
        own.follow_members(old, new)?;
    }
    Ok(())
}

pub(super) fn follow_items<Api, T: Encode<Api>>(
    own: &mut [T],
    old: &[T],
    new: &mut [T],
) -> Result<(), Conflict> {
    let mut items = own.iter_mut().zip(old).zip(new);
    items.try_for_each(|((own, old), new)| follow(own, old, new))
}

/// Once an item has been added or removed, places no longer say which items belong together.
pub(super) fn follow_list<Api, T: Encode<Api>>(
    own: &mut Vec<T>,
    old: &[T],
    new: &mut Vec<T>,
) -> Result<(), Conflict> {
    if own.is_empty() {
        return Ok(());
    }
    if own.len() == old.len() && new.len() == old.len() {
        return follow_items(own, old, new);
    }
    let mut kept = old.iter().map(bytes).peekable();
    own.retain(|item| kept.next_if_eq(&bytes(item)).is_none());
    if kept.next().is_some() {
        return Err(Conflict::default());
    }
    // It has only added items, and adds them again.
    let present = Vec::from_iter(new.iter().map(bytes));
    own.retain(|item| !present.contains(&bytes(item)));
    new.append(own);
    std::mem::swap(own, new);
    Ok(())
}
