//! The thread that looks after one cache, as the program will not: it opens the cache, saves soon
//! after each change, and stops the warm-up before the process ends.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::sync::{Arc, Once, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{mem, process};

use hitchless::backend::Backend;
use hitchless::{Binaries, Cache, CacheBuilder, Event, Mode, WarmUp};
use parking_lot::Mutex;

use crate::{Settings, Summary, os, tally};

/// A cache that takes longer to open, as on a dead network drive, is done without.
const OPENING_PATIENCE: Duration = Duration::from_secs(20);
/// Programs ask for their first pipelines as soon as they have a device.
const HEAD_START: Duration = Duration::from_millis(100);
const SAVE_INTERVAL: Duration = Duration::from_millis(500);
/// For each of a compile in progress and the last save.
const EXIT_PATIENCE: Duration = Duration::from_secs(3);
/// Warmed pipelines that the program has not asked for yet. The rest are loaded when it does.
const SPARE_PIPELINES: u64 = 4096;
/// Twice the disk budget.
const LARGEST_FILE: u64 = 4 << 30;

static KEEPERS: Mutex<Vec<Weak<Link>>> = Mutex::new(Vec::new());
/// A forked child has the keepers' memory and none of their threads.
static OWNING_PROCESS: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// Those that this thread is in: a pipeline, and the libraries that it needs first.
    static CREATIONS: Cell<u32> = const { Cell::new(0) };
}

enum Order {
    /// Stop creating, save, and answer.
    Settle(SyncSender<()>),
    End,
}

struct Link {
    orders: Sender<Order>,
    has_change: AtomicBool,
    /// Creations that workers are in.
    at_work: AtomicUsize,
    /// The program's own creation calls.
    calls_begun: AtomicUsize,
    calls_ended: AtomicUsize,
}

pub(crate) struct Keeper {
    link: Arc<Link>,
    thread: JoinHandle<()>,
}

impl Keeper {
    pub fn start<B: Backend>(backend: B, settings: &Settings) -> Result<(Self, Cache<B>), String> {
        if !os::can_wait_for_threads() {
            return Err("the device was created while a library was being loaded".to_owned());
        }
        let (orders, order_list) = mpsc::channel();
        let link = Arc::new(Link {
            orders,
            has_change: false.into(),
            at_work: 0.into(),
            calls_begun: 0.into(),
            calls_ended: 0.into(),
        });
        let builder = builder(backend, settings, Arc::clone(&link));
        // With no room, so that the thread learns if nobody is waiting any more.
        let (opened, opening) = mpsc::sync_channel(0);
        let its_link = Arc::clone(&link);
        let keep = move || {
            let cache = builder.open().map_err(|error| error.to_string());
            if let (Ok(()), Ok(cache)) = (opened.send(cache.clone()), cache) {
                let warm_up = cache.warm_up();
                warm_up.wait_timeout(HEAD_START);
                drop(opened);
                keep(&cache, &warm_up, &its_link, &order_list);
            }
        };
        let thread = thread::Builder::new().name("hitchless-keep".into());
        let thread = os::without_signals(|| thread.spawn(keep));
        let thread = thread.map_err(|error| format!("it cannot start a thread: {error}"))?;
        let cache = opening.recv_timeout(OPENING_PATIENCE);
        let cache = cache.map_err(|_| "the cache did not open in time")??;
        // The thread hangs up after the head start.
        let _ = opening.recv_timeout(OPENING_PATIENCE);
        link.settle_at_exit();
        Ok((Self { link, thread }, cache))
    }

    pub fn begin_call(&self) {
        self.link.calls_begun.fetch_add(1, SeqCst);
    }

    pub fn end_call(&self) {
        self.link.calls_ended.fetch_add(1, SeqCst);
        self.link.has_change.store(true, SeqCst);
    }

    /// Stops the warm-up and saves, without waiting for any thread to end.
    pub fn settle(&self) {
        self.link.settle();
    }

    pub fn join(self) {
        let _ = self.link.orders.send(Order::End);
        let _ = self.thread.join();
    }
}

fn builder<B: Backend>(backend: B, settings: &Settings, link: Arc<Link>) -> CacheBuilder<B> {
    // Blobs, since a pipeline that waits for its library cannot be handed over.
    let builder = Cache::builder(backend)
        .binaries(Binaries::Blobs)
        .live_budget(SPARE_PIPELINES)
        .on_event(move |event| link.note(event));
    let builder = settings.seeds.iter().fold(builder, CacheBuilder::seed);
    let obstacle = match settings.cache_or_default() {
        Some(directory) if os::may_write(LARGEST_FILE) => return builder.directory(directory),
        Some(_) => "the size of files is limited, and passing the limit would end the program",
        None => "this user has no cache directory",
    };
    tally::notice(format_args!("running from memory, as {obstacle}"));
    builder.memory_only()
}

fn keep<B: Backend>(cache: &Cache<B>, warm_up: &WarmUp, link: &Link, orders: &Receiver<Order>) {
    // A failed save has given a notice, and is tried again by the cache.
    let save = || drop(cache.flush());
    let mut had_change = false;
    loop {
        match orders.recv_timeout(SAVE_INTERVAL) {
            Ok(Order::Settle(settled)) => {
                cache.set_mode(Mode::Paused);
                warm_up.cancel();
                // Not for later calls, which a thread of the program may keep making.
                let (since, begun) = (Instant::now(), link.calls_begun.load(SeqCst));
                while (link.at_work.load(SeqCst) > 0 || link.calls_ended.load(SeqCst) < begun)
                    && since.elapsed() < EXIT_PATIENCE
                {
                    thread::sleep(Duration::from_millis(1));
                }
                save();
                let _ = settled.send(());
            }
            Ok(Order::End) | Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) => {
                let has_change = link.has_change.swap(false, SeqCst);
                // Twice, as a pipeline's name and the end of its frame come after the change.
                if mem::replace(&mut had_change, has_change) || has_change {
                    save();
                }
            }
        }
    }
}

impl Link {
    fn note(&self, event: &Event<'_>) {
        match *event {
            Event::Started { .. } => {
                CREATIONS.set(CREATIONS.get() + 1);
                self.at_work.fetch_add(1, SeqCst);
            }
            // The program's own creations have no `Started`.
            Event::Created { loaded, .. } if CREATIONS.get() > 0 => {
                tally::add(Summary {
                    warmed: 1,
                    loaded: loaded.into(),
                    ..Summary::default()
                });
                self.end_creation();
                // Exit handlers run latest first, and a compiler adds its own when it is first used.
                static AGAIN: Once = Once::new();
                AGAIN.call_once(|| os::at_exit(settle_all));
            }
            Event::Failed(error) => {
                self.end_creation();
                static FIRST: Once = Once::new();
                FIRST.call_once(|| tally::notice(format_args!("the warm-up left out {error}")));
            }
            Event::Notice(notice) => tally::notice(notice),
            _ => {}
        }
    }

    /// A recipe that cannot be read fails without having started.
    fn end_creation(&self) {
        if let Some(depth) = CREATIONS.get().checked_sub(1) {
            CREATIONS.set(depth);
            self.at_work.fetch_sub(1, SeqCst);
        }
    }

    fn settle_at_exit(self: &Arc<Self>) {
        let mut keepers = KEEPERS.lock();
        let earlier = OWNING_PROCESS.swap(process::id(), SeqCst);
        keepers.retain(|keeper| earlier == process::id() && keeper.strong_count() > 0);
        keepers.push(Arc::downgrade(self));
        if earlier == 0 {
            os::at_exit(settle_all);
        }
    }

    /// The work is the keeper's, as this thread may have called `exit` from a signal handler, with
    /// one of the cache's locks held.
    fn settle(&self) {
        let (settled, settling) = mpsc::sync_channel(1);
        if self.orders.send(Order::Settle(settled)).is_ok() {
            let _ = settling.recv_timeout(2 * EXIT_PATIENCE);
        }
    }
}

/// A worker that is still in the driver when its destructors run would crash the exit.
extern "C" fn settle_all() {
    if OWNING_PROCESS.load(SeqCst) == process::id()
        && !os::has_ended_other_threads()
        && let Some(keepers) = KEEPERS
            .try_lock_for(EXIT_PATIENCE)
            .map(|mut it| mem::take(&mut *it))
    {
        (keepers.iter().filter_map(Weak::upgrade)).for_each(|keeper| keeper.settle());
    }
}
