//! One worker, as its supervisor sees it: orders go in, and reports or its loss come out.
//!
//! No clock is read here, as clocks run on while a process or the machine is suspended. The
//! driver's time is counted in the worker's ticks, and the supervisor's own in waits that ran out.

use std::io::{self, BufReader};
use std::mem;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use hitchless::backend::Backend;

use super::loss::Loss;
use crate::protocol::{Named, Order, Report, VERSION, WORKER_VARIABLE, read_reports};
use crate::shaders::ShaderSource;
use crate::{Error, worker};

/// One wait for a report.
const POLL: Duration = Duration::from_millis(50);
/// How long a worker may take over anything but a pipeline, such as opening its device.
const PATIENCE: Duration = Duration::from_secs(120);
/// How long a worker may take to finish its pipeline, save and exit.
const EXIT_PATIENCE: Duration = Duration::from_secs(5);
/// How long the last reports of a dead worker may take, if a child of its own keeps the pipe open.
const LAST_REPORTS: Duration = Duration::from_secs(1);
/// Past this, a worker waits for its supervisor.
const WAITING_REPORTS: usize = 1024;

/// Why a worker did not finish an order.
pub enum Stop {
    Lost(Loss),
    /// Another worker would do no better.
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Link {
    /// Dropped to make the worker leave.
    orders: Option<Sender<Order>>,
    reports: Receiver<Report>,
    worker: Runner,
    is_ready: bool,
    /// Each but the first is a library of the one before.
    during: Vec<Named>,
    /// The worker's ticks since it last got anywhere.
    ticks: u32,
    /// The supervisor's time since the worker last gave a sign of life.
    silence: Duration,
}

enum Runner {
    Process {
        child: Child,
        /// For each pipeline.
        timeout: Duration,
        tick: Duration,
    },
    Thread(Option<JoinHandle<()>>),
}

impl Link {
    pub fn process(mut command: Command, timeout: Duration, tick: Duration) -> io::Result<Self> {
        command.env(WORKER_VARIABLE, VERSION);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (orders, to_write) = mpsc::channel::<Order>();
        let (was_read, reports) = mpsc::sync_channel(WAITING_REPORTS);
        let worker = Runner::Process {
            child,
            timeout,
            tick,
        };
        // Made first, so that an error below ends the child.
        let link = Self::new(orders, reports, worker);
        let (mut stdin, stdout) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        // On a thread, since a suspended worker would block the write. A failed write means a dead
        // worker, which the reader finds out.
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|it| it.write(&mut stdin)))?;
        thread::Builder::new().spawn(move || {
            read_reports(BufReader::new(stdout)).try_for_each(|report| was_read.send(report).ok())
        })?;
        Ok(link)
    }

    pub fn thread<B: Backend>(backend: B, shaders: Option<ShaderSource>) -> io::Result<Self> {
        let (orders, to_obey) = mpsc::channel();
        let (sender, reports) = mpsc::channel();
        let thread = thread::Builder::new().spawn(move || {
            let device = backend.driver().name().to_owned();
            let shaders = worker::Shaders::Own(shaders);
            worker::obey(device, backend, shaders, &to_obey, move |it| {
                _ = sender.send(it)
            });
        })?;
        Ok(Self::new(orders, reports, Runner::Thread(Some(thread))))
    }

    fn new(orders: Sender<Order>, reports: Receiver<Report>, worker: Runner) -> Self {
        Self {
            orders: Some(orders),
            reports,
            worker,
            is_ready: false,
            during: Vec::new(),
            ticks: 0,
            silence: Duration::ZERO,
        }
    }

    pub fn is_ready(&self) -> bool {
        self.is_ready
    }

    pub fn send(&mut self, order: Order) {
        self.ticks = 0;
        if let Some(orders) = &self.orders {
            _ = orders.send(order);
        }
    }

    /// The next report that is no tick.
    pub fn next(&mut self, cancelled: &AtomicBool) -> Result<Report, Stop> {
        loop {
            if cancelled.load(Ordering::Relaxed) {
                return Err(Error::Cancelled.into());
            }
            match self.reports.recv_timeout(POLL) {
                Ok(Report::Tick) => self.count_tick()?,
                Ok(Report::Refused(reason)) => return Err(Error::Refused(reason).into()),
                Ok(report) => {
                    self.follow(&report);
                    return Ok(report);
                }
                Err(RecvTimeoutError::Timeout) => self.count_silence()?,
                Err(RecvTimeoutError::Disconnected) => return Err(self.ended()),
            }
        }
    }

    fn follow(&mut self, report: &Report) {
        match report {
            Report::Ready(_) => self.is_ready = true,
            // A thread creates several pipelines at once, so none of them is to blame for its end.
            Report::Started(_) if matches!(self.worker, Runner::Thread(_)) => {}
            Report::Started(pipeline) => self.during.push(pipeline.clone()),
            Report::Finished(pipeline, _) => self.during.retain(|it| it.key != pipeline.key),
            // A hung driver, or a program that never serves, can still print.
            _ => return,
        }
        (self.ticks, self.silence) = (0, Duration::ZERO);
    }

    fn count_tick(&mut self) -> Result<(), Stop> {
        let Runner::Process { timeout, tick, .. } = self.worker else {
            return Ok(());
        };
        let limit = match self.during.last() {
            Some(_) => timeout,
            None => timeout.max(PATIENCE),
        };
        // The first tick can come at once, so it is not counted.
        let taken = tick.saturating_mul(self.ticks);
        (self.ticks, self.silence) = (self.ticks.saturating_add(1), Duration::ZERO);
        if taken < limit {
            return Ok(());
        }
        self.kill();
        Err(Stop::Lost(Loss::hung(mem::take(&mut self.during), limit)))
    }

    fn count_silence(&mut self) -> Result<(), Stop> {
        let Runner::Process { child, timeout, .. } = &mut self.worker else {
            return Ok(());
        };
        let limit = PATIENCE.max(*timeout);
        self.silence += POLL;
        if self.silence >= LAST_REPORTS && !matches!(child.try_wait(), Ok(None)) {
            return Err(self.ended());
        }
        if self.silence < limit {
            return Ok(());
        }
        self.kill();
        if !self.is_ready {
            return Err(Error::NotServing(format!("gave no answer in {limit:?}")).into());
        }
        Err(Stop::Lost(Loss::suspended(
            mem::take(&mut self.during),
            limit,
        )))
    }

    fn ended(&mut self) -> Stop {
        let status = self.kill();
        if !self.is_ready && status.is_some_and(|status| status.success()) {
            return Error::NotServing("exits with no answer".to_owned()).into();
        }
        Stop::Lost(Loss::ended(mem::take(&mut self.during), status))
    }

    /// A process that has ended already keeps its own status.
    fn kill(&mut self) -> Option<ExitStatus> {
        let Runner::Process { child, .. } = &mut self.worker else {
            return None;
        };
        _ = child.kill();
        child.wait().ok()
    }
}

impl Drop for Link {
    /// Once this returns, the worker no longer has the cache open.
    fn drop(&mut self) {
        self.orders = None;
        match &mut self.worker {
            Runner::Thread(thread) => drop(thread.take().map(JoinHandle::join)),
            Runner::Process { child, .. } if self.is_ready => {
                const STEP: Duration = Duration::from_millis(2);
                for _ in 0..EXIT_PATIENCE.as_millis() / STEP.as_millis() {
                    // Unread reports could fill the pipe and hold it up.
                    (self.reports.try_iter().take(WAITING_REPORTS)).for_each(drop);
                    if !matches!(child.try_wait(), Ok(None)) {
                        break;
                    }
                    thread::sleep(STEP);
                }
            }
            Runner::Process { .. } => {}
        }
        self.kill();
    }
}
