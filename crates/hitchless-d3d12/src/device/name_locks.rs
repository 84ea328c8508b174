//! One lock for each name, which exists only while it is held.

use std::collections::HashSet;

use parking_lot::{Condvar, Mutex};

#[derive(Default)]
pub(super) struct NameLocks {
    held: Mutex<HashSet<String>>,
    released: Condvar,
}

pub(super) struct NameGuard<'a> {
    locks: &'a NameLocks,
    name: &'a str,
}

impl NameLocks {
    pub(super) fn lock<'a>(&'a self, name: &'a str) -> NameGuard<'a> {
        let mut held = self.held.lock();
        while held.contains(name) {
            self.released.wait(&mut held);
        }
        held.insert(name.to_owned());
        NameGuard { locks: self, name }
    }
}

impl Drop for NameGuard<'_> {
    fn drop(&mut self) {
        self.locks.held.lock().remove(self.name);
        self.locks.released.notify_all();
    }
}
