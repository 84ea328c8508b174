//! Lets a test hold a creation at a known point, in place of a sleep.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// Only turns a hang into a failure.
const GIVE_UP: Duration = Duration::from_secs(120);

/// Threads stop in [`pass`](Self::pass) until the test calls [`open`](Self::open).
#[derive(Clone, Default)]
pub struct Gate(Arc<(Mutex<State>, Condvar)>);

#[derive(Default)]
struct State {
    arrived: usize,
    open: bool,
}

impl Gate {
    /// Arrives, and blocks until the gate is open.
    pub fn pass(&self) {
        self.change(|state| state.arrived += 1);
        self.wait_for("the gate to open", |state| state.open);
    }

    /// Blocks until `count` threads have arrived.
    pub fn await_arrivals(&self, count: usize) {
        self.wait_for("arrivals", |state| state.arrived >= count);
    }

    /// Lets everyone through, from now on.
    pub fn open(&self) {
        self.change(|state| state.open = true);
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.0.0.lock());
        self.0.1.notify_all();
    }

    fn wait_for(&self, what: &str, condition: impl Fn(&State) -> bool) {
        let mut state = self.0.0.lock();
        let waited = (self.0.1).wait_while_for(&mut state, |state| !condition(state), GIVE_UP);
        assert!(!waited.timed_out(), "gave up waiting for {what}");
    }
}

/// Polls for something that has no signal of its own, and panics if it never happens.
pub fn eventually(what: &str, mut happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !happened() {
        assert!(start.elapsed() < GIVE_UP, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}
