//! The side that owns a device and the cache, and carries out orders.

use std::cell::Cell;
use std::error::Error;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::Duration;

use hitchless::backend::{Backend, State};
use hitchless::{
    Cache, Cause, Description, Event, Key, Mode, Notice, PipelineError, StoreError, StoreErrorKind,
    WarmUp, WarmUpItem,
};

use crate::protocol::{Ending, Job, Location, Named, Order, Recipe, Report, Settings, text};
use crate::shaders::ShaderSource;

/// How soon a worker notices that the run is over.
const CANCEL_INTERVAL: Duration = Duration::from_millis(50);
const KEYS_PER_REPORT: usize = 1024;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;
type Reporter = Arc<dyn Fn(Report) + Send + Sync>;

/// Where a session gets the shaders that a seed lacks.
pub enum Shaders {
    Own(Option<ShaderSource>),
    /// Of use only if the supervisor has a source.
    Supervisor(ShaderSource),
}

struct Session<B: Backend> {
    cache: Cache<B>,
    recorded: Vec<Key>,
    retry_quarantined: bool,
    only_missing: bool,
    report: Reporter,
}

/// Carries out `orders` until they end, and then closes the cache.
pub fn obey<B: Backend>(
    device: String,
    backend: B,
    shaders: Shaders,
    orders: &Receiver<Order>,
    report: impl Fn(Report) + Send + Sync + 'static,
) {
    let report: Reporter = Arc::new(report);
    report(Report::Ready(text(device)));
    let Ok(Order::Open(settings)) = orders.recv() else {
        return;
    };
    let served = Session::open(backend, shaders, &settings, &report).and_then(|session| {
        report(Report::Idle);
        orders.iter().try_for_each(|order| {
            session.carry_out(order, orders)?;
            report(Report::Idle);
            Ok(())
        })
    });
    if let Err(error) = served {
        report(Report::Refused(text(error)));
    }
}

thread_local! {
    /// The key that the supervisor knows this thread's pipeline by, and its key in events. They differ
    /// for a recipe that this release canonicalises further than the one that stored it.
    static KEYS_AT_WORK: Cell<Option<(Key, Key)>> = const { Cell::new(None) };
}

impl<B: Backend> Session<B> {
    fn open(backend: B, shaders: Shaders, settings: &Settings, report: &Reporter) -> Result<Self> {
        let listener = Arc::clone(report);
        let mut builder = Cache::builder(backend)
            .tool()
            .workers(settings.threads)
            .mode(Mode::Loading)
            .binaries(settings.binaries.parse()?)
            // Nothing draws here, so a pipeline is let go as soon as its binary is taken.
            .live_budget(0)
            .on_event(move |event| report_event(event, &*listener));
        builder = match &settings.location {
            Location::Default => builder,
            Location::Application(name) => builder.application(name),
            Location::Directory(directory) => builder.directory(directory),
            Location::Memory => builder.memory_only(),
        };
        for seed in &settings.seeds {
            builder = builder.seed(seed);
        }
        if let Some(bytes) = settings.disk_budget {
            builder = builder.disk_budget(bytes);
        }
        if let Some(id) = &settings.build_id {
            builder = builder.build_id(id);
        }
        if settings.keeps_format {
            builder = builder.keep_format();
        }
        let source = match shaders {
            Shaders::Own(source) => source,
            Shaders::Supervisor(source) => settings.has_shaders.then_some(source),
        };
        if let Some(source) = source {
            builder = builder.shader_source(move |key| source(key));
        }
        let cache = builder.open()?;
        Ok(Self {
            // In every worker, as this also tells the disk budget which binaries are still wanted.
            recorded: cache.warm_up_with().list(),
            cache,
            retry_quarantined: settings.retry_quarantined,
            only_missing: settings.only_missing,
            report: Arc::clone(report),
        })
    }

    fn carry_out(&self, order: Order, orders: &Receiver<Order>) -> Result {
        match order {
            Order::Open(_) => return Err("the cache is open already".into()),
            Order::Shader(_) => return Err("no shader was asked for".into()),
            Order::ListRecorded => {
                let is_wanted = |key: &&Key| !self.only_missing || self.cache.blob(**key).is_none();
                for keys in self.recorded.chunks(KEYS_PER_REPORT) {
                    let keys = keys.iter().filter(is_wanted).map(|&key| key.into());
                    (self.report)(Report::Recorded(keys.collect()));
                }
            }
            Order::Create(jobs) => {
                let warm_up = self.start(&jobs)?;
                while !warm_up.wait_timeout(CANCEL_INTERVAL).finished {
                    // No order comes while another is carried out, so this takes none away.
                    if matches!(orders.try_recv(), Err(TryRecvError::Disconnected)) {
                        warm_up.cancel();
                    }
                }
            }
            Order::Quarantine(key, reason) => self.cache.quarantine(key.into(), &reason),
            Order::Save => {
                if let Err(error) = self.cache.flush() {
                    (self.report)(Report::NotSaved((&error).into()));
                }
            }
        }
        Ok(())
    }

    fn start(&self, jobs: &[Job]) -> Result<WarmUp> {
        let keys = || jobs.iter().map(|job| Key::from(job.key));
        if self.retry_quarantined {
            keys().for_each(|key| self.cache.lift_quarantine(key));
        }
        let recipes = jobs.iter().filter_map(|job| job.recipe.as_ref());
        let items: Vec<_> = recipes.map(item).collect::<Result<_>>()?;
        if items.is_empty() {
            let remember = |listed, actual| KEYS_AT_WORK.set(Some((listed, actual)));
            let warm_up = self.cache.warm_up_with().keys(keys()).on_key(remember);
            return Ok(warm_up.lift_quarantine(self.retry_quarantined).start());
        }
        Ok(self.cache.warm_up_list(items)?)
    }
}

fn item<S: State>(recipe: &Recipe) -> Result<WarmUpItem<S>> {
    let description = Description::from_bytes(&recipe.encoded, &recipe.parts).map_err(|error| {
        let (label, api) = (&recipe.label, S::API);
        format!("pipeline {label:?} is not for the workers' API, {api}: {error}")
    })?;
    let item = WarmUpItem::new(description).label(&recipe.label);
    Ok(recipe.tags.iter().fold(item, WarmUpItem::tag))
}

fn report_event(event: &Event<'_>, report: &dyn Fn(Report)) {
    let named = |key: Key, label: &str| Named {
        key: match KEYS_AT_WORK.get() {
            Some((listed, actual)) if actual == key => listed.into(),
            _ => key.into(),
        },
        label: label.to_owned(),
    };
    match *event {
        Event::Started { key, label, .. } => report(Report::Started(named(key, label))),
        Event::Created {
            key, label, loaded, ..
        } => {
            let ending = if loaded {
                Ending::Loaded
            } else {
                Ending::Compiled
            };
            report(Report::Finished(named(key, label), ending));
        }
        Event::Failed(error) => {
            let pipeline = named(error.key(), error.label());
            report(Report::Finished(pipeline, ending_of(error)));
        }
        Event::Notice(Notice::NotSaving { cause, .. }) => report(Report::NotSaved(cause.into())),
        Event::Notice(Notice::Unreadable { cause, .. }) => report(Report::Unreadable(cause.into())),
        Event::Notice(notice) => {
            report(Report::Notice {
                message: text(notice),
                is_warning: notice.is_warning(),
            });
            match notice {
                Notice::Salvaged { .. } => report(Report::Salvaged),
                Notice::Discarded { .. } => report(Report::Discarded),
                _ => {}
            }
        }
        _ => {}
    }
}

fn ending_of(error: &PipelineError) -> Ending {
    let is_damage = |error: &StoreError| error.kind() == StoreErrorKind::Damaged;
    match error.cause() {
        Cause::Quarantined(reason) => Ending::Quarantined(text(reason)),
        cause @ Cause::Unreadable(source) if source.downcast_ref().is_some_and(is_damage) => {
            Ending::Damaged(text(cause))
        }
        cause => Ending::Failed(text(cause)),
    }
}
