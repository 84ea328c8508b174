//! A worker process: its pipes to the supervisor, and its ticks.

mod session;

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, BufReader};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{env, process, thread};

use hitchless::Key;
use hitchless::backend::Backend;

pub(crate) use self::session::{Shaders, obey};
use crate::protocol::{self, Order, Report, ReportWriter, VERSION, WORKER_VARIABLE};
use crate::shaders::{self, ShaderSource};

/// How long a worker whose supervisor is gone may take to save. The driver may be hung.
const ORPHAN_GRACE: Duration = Duration::from_secs(10);

/// This process in the role of a worker, which a [`Warmer`](crate::Warmer) started.
///
/// It takes its orders from stdin. It shares stdout with the rest of the program, which may print
/// freely.
#[must_use = "call `serve` or `refuse`, and then leave `main`"]
pub struct Worker {
    /// None if the process has no stdin or stdout, and so no supervisor.
    pipes: Option<Pipes>,
    device_name: Option<String>,
    shader_source: Option<ShaderSource>,
}

struct Pipes {
    orders: File,
    reports: Arc<ReportWriter<File>>,
}

impl Worker {
    /// Whether this process was started as a worker. Ask first thing in `main`: before a window,
    /// a check for a second instance, or anything that redirects stdin or stdout.
    pub fn of_this_process() -> Option<Self> {
        env::var_os(WORKER_VARIABLE)?;
        Some(Self {
            pipes: Pipes::of_this_process().ok(),
            device_name: None,
            shader_source: None,
        })
    }

    /// The name for [`Summary::device`](crate::Summary::device). The default is the driver's.
    pub fn device_name(mut self, name: impl Into<String>) -> Self {
        self.device_name = Some(name.into());
        self
    }

    /// Supplies shaders from this process, in place of
    /// [`Warmer::shader_source`](crate::Warmer::shader_source): for a game whose launcher cannot
    /// read them.
    pub fn shader_source(
        mut self,
        source: impl Fn(Key) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        self.shader_source = Some(Arc::new(source));
        self
    }

    /// Creates pipelines on `backend` until the run is over. The program should then exit, and is
    /// ended if it takes more than a few seconds.
    ///
    /// Open the device as the game does, since its features can change the driver's binaries.
    pub fn serve<B: Backend>(self, backend: B) {
        if env::var_os(WORKER_VARIABLE).is_some_and(|version| version != VERSION) {
            return self.refuse(
                "the workers' program has another release of hitchless-warm; build both with one",
            );
        }
        let Some(pipes) = self.pipes else { return };
        turn_off_crash_dialogs();
        let reports = Arc::clone(&pipes.reports);
        let name = (self.device_name).unwrap_or_else(|| backend.driver().name().to_owned());
        if let Err(error) = pipes.serve(name, backend, self.shader_source) {
            reports.send(&Report::Refused(format!("cannot start a thread: {error}")));
        }
    }

    /// Ends the run with [`Error::Refused`](crate::Error::Refused), as when the device does not open.
    pub fn refuse(self, reason: impl Display) {
        if let Some(pipes) = self.pipes {
            pipes.reports.send(&Report::Refused(protocol::text(reason)));
        }
    }
}

impl fmt::Debug for Worker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Worker").finish_non_exhaustive()
    }
}

impl Pipes {
    /// Copies, so that neither the program's buffers nor its later redirections get in the way.
    fn of_this_process() -> io::Result<Self> {
        #[cfg(unix)]
        use std::os::fd::AsFd;
        #[cfg(windows)]
        use std::os::windows::io::AsHandle;

        let (stdin, stdout) = (io::stdin(), io::stdout());
        #[cfg(unix)]
        let (stdin, stdout) = (stdin.as_fd(), stdout.as_fd());
        #[cfg(windows)]
        let (stdin, stdout) = (stdin.as_handle(), stdout.as_handle());
        Ok(Self {
            orders: stdin.try_clone_to_owned()?.into(),
            reports: Arc::new(ReportWriter::new(stdout.try_clone_to_owned()?.into())),
        })
    }

    fn serve<B: Backend>(
        self,
        name: String,
        backend: B,
        own_shaders: Option<ShaderSource>,
    ) -> io::Result<()> {
        // An idle worker does not tick, or a suspended supervisor would find hours of ticks waiting.
        let busy = Arc::new(AtomicBool::new(false));
        let (set_tick, tick) = mpsc::channel();
        let (reports, ticking) = (Arc::clone(&self.reports), Arc::clone(&busy));
        thread::Builder::new().spawn(move || {
            let Ok(tick) = tick.recv() else { return };
            loop {
                thread::sleep(tick);
                if ticking.load(Ordering::Relaxed) {
                    reports.tick();
                }
            }
        })?;
        let (sender, orders) = mpsc::channel();
        let (answer, answers) = mpsc::channel();
        let (mut pipe, ordered) = (BufReader::new(self.orders), Arc::clone(&busy));
        thread::Builder::new().spawn(move || {
            while let Ok(order) = Order::read(&mut pipe) {
                if let Order::Shader(shader) = order {
                    _ = answer.send(shader);
                    continue;
                }
                if let Order::Open(settings) = &order {
                    _ = set_tick.send(settings.tick);
                }
                ordered.store(true, Ordering::Relaxed);
                _ = sender.send(order);
            }
            drop((sender, answer));
            thread::sleep(ORPHAN_GRACE);
            process::exit(1);
        })?;
        let reports = Arc::clone(&self.reports);
        let ask = move |question| reports.send(&question);
        let shaders = match own_shaders {
            Some(source) => Shaders::Own(Some(source)),
            None => Shaders::Supervisor(shaders::from_supervisor(ask, answers)),
        };
        obey(name, backend, shaders, &orders, move |report| {
            if report == Report::Idle {
                busy.store(false, Ordering::Relaxed);
            }
            self.reports.send(&report);
        });
        Ok(())
    }
}

/// A crash is expected here, and a dialog would hold the process until someone closes it.
fn turn_off_crash_dialogs() {
    #[cfg(windows)]
    {
        use windows_sys::Win32::System::Diagnostics::Debug::{
            GetErrorMode, SEM_NOGPFAULTERRORBOX, SetErrorMode,
        };
        // SAFETY: neither call takes a pointer.
        unsafe { SetErrorMode(GetErrorMode() | SEM_NOGPFAULTERRORBOX) };
    }
}
