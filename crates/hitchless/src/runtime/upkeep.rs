//! The thread that does what a render thread must not: long destructions, lookups and repairs.

use std::collections::LinkedList;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::{Runtime, seed_match};
use crate::backend::Backend;
use crate::diagnostics::contain_panic;
use crate::error::Outcome;
use crate::store::Reader;
use crate::{Event, Key, Miss};

const TICK: Duration = Duration::from_millis(500);

pub(super) enum Chore<P> {
    Destroy(LinkedList<Arc<Outcome<P>>>),
    CheckMisses,
    SendMisses(Vec<Miss>),
    /// Reading the binary of this key has met damage.
    RepairBinaries(Key),
    Stop,
}

impl<B: Backend> Runtime<B> {
    /// Once the thread has stopped, the chore is dropped, which destroys its pipelines here.
    pub(super) fn delegate(&self, chore: Chore<B::Pipeline>) {
        let _ = self.chores.send(chore);
    }

    pub(super) fn keep_up(&self, chores: &Receiver<Chore<B::Pipeline>>) {
        let mut next_tick = Instant::now() + TICK;
        loop {
            match chores.recv_timeout(next_tick.saturating_duration_since(Instant::now())) {
                Ok(Chore::Destroy(pipelines)) => {
                    pipelines
                        .into_iter()
                        .for_each(|pipeline| contain_panic(|| drop(pipeline)));
                }
                Ok(Chore::CheckMisses) => contain_panic(|| self.check_misses()),
                Ok(Chore::SendMisses(misses)) => {
                    (misses.iter()).for_each(|miss| self.events.emit(&Event::Missed(miss)));
                }
                Ok(Chore::RepairBinaries(key)) => contain_panic(|| {
                    // A patient read repairs what it meets.
                    let _ = self
                        .store()
                        .driver()
                        .map(|driver| driver.binary(key, Reader::Background));
                }),
                Ok(Chore::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if Instant::now() >= next_tick {
                contain_panic(|| self.tick());
                next_tick = Instant::now() + TICK;
            }
        }
    }

    fn tick(&self) {
        // Nothing tells the cache when the application drops its own reference to a pipeline.
        for _ in 0..self.update(|state| state.registry.sweeps_due()) {
            self.trim();
        }
        self.check_seed_match(seed_match::ENOUGH_MIDWAY);
        if self.scheduler.is_idle() {
            self.store().forget_recent_parts();
        }
        if let Some(driver) = self.store().driver() {
            driver.suspects.tick(TICK);
        }
    }
}
