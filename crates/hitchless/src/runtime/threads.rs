//! The threads of a cache, and its orderly end.

use std::sync::{Arc, Weak, mpsc};
use std::thread::{self, JoinHandle};
use std::{io, mem};

use super::upkeep::Chore;
use super::{Runtime, Settings};
use crate::backend::Backend;
use crate::diagnostics::contain_panic;
use crate::lock::Mutex;
use crate::scheduler::{Lane, LowThread, Offer, never_preempt};
use crate::store::DiskBudget;
use crate::threading::{SubmitJob, ThreadHooks};
use crate::{Job, ThreadInfo, ThreadRole};

/// Shader compilers recurse deeply, and have overflowed smaller stacks.
const STACK_BYTES: usize = 8 << 20;

/// Shared by the clones of a cache. Dropping it cancels the queue, joins the workers and saves.
pub(crate) struct Threads<B: Backend> {
    runtime: Arc<Runtime<B>>,
    hooks: Arc<ThreadHooks>,
    workers: Mutex<Vec<JoinHandle<()>>>,
    saver: Option<JoinHandle<()>>,
    upkeep: Option<JoinHandle<()>>,
}

/// How one of the threads is started.
#[derive(Clone, Copy)]
struct Kind {
    info: ThreadInfo,
    may_call_driver: bool,
}

const WORK: Kind = Kind::new("hitchless-work", ThreadRole::Worker).calling_the_driver();
const LOW: Kind = Kind::new("hitchless-low", ThreadRole::BackgroundWorker).calling_the_driver();
const FEED: Kind = Kind::new("hitchless-feed", ThreadRole::Helper);
/// A job system may run a job in the call that submits it.
const JOBS: Kind = Kind::new("hitchless-jobs", ThreadRole::Helper).calling_the_driver();
const PLAN: Kind = Kind::new("hitchless-plan", ThreadRole::Helper);
const SAVE: Kind = Kind::new("hitchless-save", ThreadRole::Helper).calling_the_driver();
const TIDY: Kind = Kind::new("hitchless-tidy", ThreadRole::Helper);

impl Kind {
    const fn new(name: &'static str, role: ThreadRole) -> Self {
        Self {
            info: ThreadInfo { name, role },
            may_call_driver: false,
        }
    }

    const fn calling_the_driver(mut self) -> Self {
        self.may_call_driver = true;
        self
    }

    fn builder(self) -> thread::Builder {
        let builder = thread::Builder::new().name(self.info.name.to_owned());
        if self.may_call_driver {
            builder.stack_size(STACK_BYTES)
        } else {
            builder
        }
    }
}

impl<B: Backend> Threads<B> {
    pub(super) fn start(
        runtime: &Arc<Runtime<B>>,
        chores: mpsc::Receiver<Chore<B::Pipeline>>,
        settings: Settings,
    ) -> io::Result<Self> {
        let mut threads = Self {
            runtime: Arc::clone(runtime),
            hooks: Arc::new(settings.thread_hooks),
            workers: Mutex::default(),
            saver: None,
            upkeep: None,
        };
        match settings.job_system {
            Some(submit) => threads.start_offering(submit)?,
            None => threads.start_workers()?,
        }
        let keep_up = move |runtime: &Arc<Runtime<B>>| runtime.keep_up(&chores);
        threads.upkeep = Some(threads.spawn(TIDY, keep_up)?);
        if runtime.store().is_writable() {
            let budget = DiskBudget::new(settings.disk_budget, runtime.store().driver());
            let save = move |runtime: &Arc<Runtime<B>>| runtime.keep_saving(budget);
            threads.saver = Some(threads.spawn(SAVE, save)?);
        }
        Ok(threads)
    }

    fn start_workers(&self) -> io::Result<()> {
        let scheduler = &self.runtime.scheduler;
        for _ in 0..scheduler.threads(Lane::Normal) {
            self.spawn_worker(WORK, None)?;
        }
        for _ in 0..scheduler.threads(Lane::Low) {
            let hooks = Arc::clone(&self.hooks);
            let around = move |body: &dyn Fn()| hooks.around(LOW.info, body);
            let low = scheduler.spawn_low_thread(LOW.builder(), around)?;
            self.spawn_worker(FEED, Some(low))?;
        }
        Ok(())
    }

    fn spawn_worker(&self, kind: Kind, low: Option<LowThread>) -> io::Result<()> {
        let worker = self.spawn(kind, move |runtime| {
            let low = low.as_ref();
            let run = |job, priority| contain_panic(|| runtime.run(job, priority, low));
            runtime.scheduler.work(low, run);
        })?;
        self.workers.lock().push(worker);
        Ok(())
    }

    /// On a thread of its own, as jobs are queued under locks and by render threads.
    fn start_offering(&self, submit: SubmitJob) -> io::Result<()> {
        let offering = self.spawn(JOBS, move |runtime| {
            let submit = |offer| contain_panic(|| submit(job_of(offer, Arc::downgrade(runtime))));
            runtime.scheduler.keep_offering(submit);
        })?;
        self.workers.lock().push(offering);
        Ok(())
    }

    /// Runs `plan` on a thread that is joined before the last save, or else on this one.
    pub fn plan(&self, plan: impl FnOnce(&Arc<Runtime<B>>) + Clone + Send + 'static) {
        match self.spawn(PLAN, plan.clone()) {
            Ok(planner) => {
                let mut workers = self.workers.lock();
                workers.retain(|worker| !worker.is_finished());
                workers.push(planner);
            }
            Err(_) => plan(&self.runtime),
        }
    }

    fn spawn(
        &self,
        kind: Kind,
        body: impl FnOnce(&Arc<Runtime<B>>) + Send + 'static,
    ) -> io::Result<JoinHandle<()>> {
        let (runtime, hooks) = (Arc::clone(&self.runtime), Arc::clone(&self.hooks));
        kind.builder().spawn(move || {
            never_preempt();
            hooks.around(kind.info, || body(&runtime));
        })
    }
}

/// It holds the runtime only while closing waits for it, so the backend never outlives the cache.
fn job_of<B: Backend>(offer: Offer<super::Job<B::State>>, runtime: Weak<Runtime<B>>) -> Job {
    let run = move |job, priority| {
        contain_panic(|| {
            if let Some(runtime) = runtime.upgrade() {
                runtime.run(job, priority, None);
            }
        });
    };
    Job {
        priority: offer.priority,
        run: Box::new(move || offer.take(run)),
    }
}

impl<B: Backend> Drop for Threads<B> {
    fn drop(&mut self) {
        let runtime = &self.runtime;
        runtime.scheduler.close();
        let workers = mem::take(&mut *self.workers.lock());
        workers.into_iter().for_each(join);
        runtime.scheduler.wait_for_taken_offers();
        runtime.prepare_to_save();
        runtime.end_frames();
        runtime.update(|state| state.registry.close());
        runtime.delegate(Chore::Stop);
        self.upkeep.take().into_iter().for_each(join);
        runtime.unsaved.close();
        self.saver.take().into_iter().for_each(join);
    }
}

fn join(handle: JoinHandle<()>) {
    // A callback may have dropped the last clone on one of these threads.
    if handle.thread().id() != thread::current().id() {
        // Panics are contained where they happen.
        let _ = handle.join();
    }
}
