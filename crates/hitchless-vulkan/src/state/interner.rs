//! Finds what a part was parsed into, so that recipes which share it parse and check it once.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use hitchless::Key;
use parking_lot::Mutex;

/// It keeps no value alive.
pub(super) struct Interner<T>(Mutex<Entries<T>>);

struct Entries<T> {
    by_key: BTreeMap<Key, Weak<T>>,
    /// The number of entries at which those of dropped values are removed.
    sweep_at: usize,
}

const FIRST_SWEEP: usize = 64;

impl<T> Interner<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(Entries {
            by_key: BTreeMap::new(),
            sweep_at: FIRST_SWEEP,
        }))
    }

    /// `parse` runs outside the lock, so two threads may both run it.
    pub fn get_or_parse<E>(
        &self,
        key: Key,
        parse: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        if let Some(value) = self.0.lock().by_key.get(&key).and_then(Weak::upgrade) {
            return Ok(value);
        }
        let value = Arc::new(parse()?);
        let mut entries = self.0.lock();
        if entries.by_key.len() >= entries.sweep_at {
            entries.by_key.retain(|_, value| value.strong_count() > 0);
            entries.sweep_at = FIRST_SWEEP.max(2 * entries.by_key.len());
        }
        entries.by_key.insert(key, Arc::downgrade(&value));
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use hitchless::Part;

    use super::*;

    #[test]
    fn a_live_value_is_parsed_once_and_dropped_ones_are_forgotten() {
        let interner = Interner::new();
        let key = |number: u32| Part::shader(number.to_le_bytes()).key();
        let get = |number, parsed: Result<u32, ()>| interner.get_or_parse(key(number), || parsed);
        let kept = get(0, Ok(7)).unwrap();
        for number in 1..1000 {
            assert_eq!(*get(number, Ok(number)).unwrap(), number);
        }
        assert!(Arc::ptr_eq(&kept, &get(0, Err(())).unwrap()));
        assert_eq!(get(999, Err(())), Err(()));
        assert!(interner.0.lock().by_key.len() <= FIRST_SWEEP);
    }
}
