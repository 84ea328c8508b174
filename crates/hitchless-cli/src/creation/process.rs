//! One worker process, as its supervisor sees it.

use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow};

use super::protocol::{Named, Order, Report};
use crate::child;

/// How long a worker may take over anything but a pipeline, such as opening its device.
const PATIENCE: Duration = Duration::from_secs(120);
/// How long a worker that has saved everything may take to exit.
const EXIT_PATIENCE: Duration = Duration::from_secs(5);

pub struct Process {
    child: Child,
    /// Written on a thread, since a stopped process would block the write for good.
    orders: Option<Sender<Order>>,
    reports: Receiver<Report>,
    timeout: Duration,
}

/// Why a worker did not finish an order.
pub enum Stop {
    Lost(Loss),
    /// It said why, and another would say the same.
    Refused(Error),
}

/// The end of a worker that crashed or hung.
pub struct Loss {
    /// The pipeline that the driver was creating.
    pub during: Option<Named>,
    pub hung: bool,
    pub reason: String,
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Lost(loss) => anyhow!("{}, outside any pipeline", loss.reason),
            Stop::Refused(error) => error,
        }
    }
}

impl Process {
    /// `timeout` is for each pipeline.
    pub fn spawn(mut command: Command, timeout: Duration) -> Result<Self> {
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = spawned.context("cannot start a child process")?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (mut stdin, stdout) = pipes.context("the child process has no pipes")?;
        let (orders, to_write) = mpsc::channel::<Order>();
        let (was_read, reports) = mpsc::channel();
        // A failed write means a dead worker, which the reader finds out.
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|it| it.write(&mut stdin)))?;
        thread::Builder::new().spawn(move || {
            child::messages(BufReader::new(stdout))
                .try_for_each(|report| was_read.send(report).ok())
        })?;
        Ok(Self {
            child,
            orders: Some(orders),
            reports,
            timeout,
        })
    }

    /// Waits for the device to open, and gives its name.
    pub fn ready(&mut self) -> Result<String, Stop> {
        loop {
            if let Report::Ready(adapter) = self.next(None)? {
                return Ok(adapter);
            }
        }
    }

    /// Gives an order, and passes on the reports until it is done.
    pub fn order(&mut self, order: Order, mut listen: impl FnMut(Report)) -> Result<(), Stop> {
        if let Some(orders) = &self.orders {
            _ = orders.send(order);
        }
        let mut during = None;
        loop {
            match self.next(during.as_ref())? {
                Report::Idle => return Ok(()),
                Report::Started(pipeline) => during = Some(pipeline),
                finished @ Report::Finished(..) => {
                    during = None;
                    listen(finished);
                }
                other => listen(other),
            }
        }
    }

    fn next(&mut self, during: Option<&Named>) -> Result<Report, Stop> {
        let limit = during.map_or(PATIENCE.max(self.timeout), |_| self.timeout);
        let hung = match self.reports.recv_timeout(limit) {
            Ok(Report::Error(cause)) => return Err(Stop::Refused(anyhow!(cause))),
            Ok(report) => return Ok(report),
            Err(error) => error == RecvTimeoutError::Timeout,
        };
        _ = self.child.kill();
        let reason = match self.child.wait() {
            _ if hung => format!("the driver hung for {limit:?}"),
            Ok(status) => format!("the driver crashed ({status})"),
            Err(_) => "the driver crashed".to_owned(),
        };
        Err(Stop::Lost(Loss {
            during: during.cloned(),
            hung,
            reason,
        }))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.orders = None;
        while self.reports.recv_timeout(EXIT_PATIENCE).is_ok() {}
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
