//! The side that owns a device and the cache, and carries out orders.

use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{io, process, thread};

use anyhow::{Context, Result, bail};
use hitchless::backend::Backend;
use hitchless::{Cache, Cause, Event, Key, Mode, Notice};

use super::protocol::{Ending, Job, Named, Order, Report, Settings};
use crate::child;

/// How long a child whose parent is gone may take to save. The driver may be hung.
const ORPHAN_GRACE: Duration = Duration::from_secs(10);

pub struct Worker<B: Backend> {
    cache: Cache<B>,
    retry_quarantined: bool,
    report: Arc<dyn Fn(Report) + Send + Sync>,
}

/// Takes orders from stdin until it closes. One thread creates pipelines, so that a crash has only
/// one suspect.
pub fn serve<B: Backend>(adapter: String, backend: B) -> Result<()> {
    let (sender, orders) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        while let Ok(order) = Order::read(&mut io::stdin().lock()) {
            _ = sender.send(order);
        }
        drop(sender);
        thread::sleep(ORPHAN_GRACE);
        process::exit(1);
    })?;
    child::send(&Report::Ready(adapter));
    let Ok(Order::Open(settings)) = orders.recv() else {
        return Ok(());
    };
    let worker = Worker::open(backend, &settings, 1, |report| child::send(&report))?;
    child::send(&Report::Idle);
    for order in orders {
        worker.obey(order)?;
        child::send(&Report::Idle);
    }
    Ok(())
}

impl<B: Backend> Worker<B> {
    pub fn open(
        backend: B,
        settings: &Settings,
        threads: usize,
        report: impl Fn(Report) + Send + Sync + 'static,
    ) -> Result<Self> {
        let report = Arc::new(report);
        let listener = Arc::clone(&report);
        let builder = Cache::builder(backend)
            .workers(threads)
            .mode(Mode::Loading)
            .binaries(settings.binaries.parse()?)
            // Nothing draws here, so a pipeline is let go as soon as its binary is taken.
            .live_budget(0)
            .on_event(move |event| report_of(event).into_iter().for_each(&*listener));
        let builder = match &settings.directory {
            Some(directory) => builder.directory(directory),
            None => builder.memory_only(),
        };
        let builder = (settings.seeds.iter()).fold(builder, |builder, seed| builder.seed(seed));
        let cache = builder.open()?;
        check_files(&cache)?;
        Ok(Self {
            cache,
            retry_quarantined: settings.retry_quarantined,
            report,
        })
    }

    pub fn recorded(&self) -> Vec<String> {
        let keys = self.cache.warm_up_with().list();
        keys.iter().map(Key::to_string).collect()
    }

    pub fn obey(&self, order: Order) -> Result<()> {
        match order {
            Order::Open(_) => bail!("the cache is open already"),
            Order::ListRecorded => (self.report)(Report::Recorded(self.recorded())),
            Order::Create(jobs) => self.create(&jobs)?,
            Order::Quarantine { key, reason } => self.cache.quarantine(key.parse()?, &reason),
            Order::Save => {
                self.cache.flush().context("cannot save the cache")?;
                check_files(&self.cache)?;
            }
        }
        Ok(())
    }

    /// The jobs of one order are all recorded, or all new.
    fn create(&self, jobs: &[Job]) -> Result<()> {
        if self.retry_quarantined {
            for job in jobs {
                self.cache.lift_quarantine(job.key.parse()?);
            }
        }
        let items: Vec<_> = jobs.iter().filter_map(Job::item).collect::<Result<_>>()?;
        let warm_up = if items.is_empty() {
            let keys: Result<Vec<Key>, _> = jobs.iter().map(|job| job.key.parse()).collect();
            self.cache.warm_up_with().keys(keys?).start()
        } else {
            self.cache.warm_up_list(items)?
        };
        warm_up.wait();
        Ok(())
    }
}

/// A game goes on without its files. For a command, they are the point.
pub fn check_files<B: Backend>(cache: &Cache<B>) -> Result<()> {
    for notice in cache.notices() {
        match notice {
            Notice::NotSaving { cause, .. } => bail!("cannot save the cache: {cause}"),
            Notice::Unreadable { cause, .. } => bail!("cannot read the cache: {cause}"),
            _ => {}
        }
    }
    Ok(())
}

fn report_of(event: &Event<'_>) -> Option<Report> {
    let named = |key: Key, label: &str| Named {
        key: key.to_string(),
        label: label.to_owned(),
    };
    Some(match *event {
        Event::Started { key, label, .. } => Report::Started(named(key, label)),
        Event::Created {
            key, label, loaded, ..
        } => match loaded {
            true => Report::Finished(named(key, label), Ending::Loaded),
            false => Report::Finished(named(key, label), Ending::Compiled),
        },
        Event::Failed(error) => {
            let ending = match error.cause() {
                Cause::Quarantined(reason) => Ending::Quarantined(reason.clone()),
                cause => Ending::Failed(cause.to_string()),
            };
            Report::Finished(named(error.key(), error.label()), ending)
        }
        Event::Notice(Notice::NotSaving { .. } | Notice::Unreadable { .. }) => return None,
        Event::Notice(notice) => Report::Notice(notice.to_string()),
        _ => return None,
    })
}
