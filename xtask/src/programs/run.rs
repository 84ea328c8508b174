//! A program while it runs, and the folder of files that it leaves.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::Result;

/// A program that takes longer has hung.
const TIME_LIMIT: Duration = Duration::from_secs(180);
const OUTPUT: &str = "output.txt";

pub struct Running {
    child: Child,
    folder: PathBuf,
    exit_code: i32,
    start: Instant,
}

pub struct Run {
    pub folder: PathBuf,
    pub seconds: f64,
}

/// What `hitchless run --summary` wrote.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub calls: f64,
    pub unrecorded: f64,
    pub hits: f64,
    pub misses: f64,
    pub warmed: f64,
    pub loaded: f64,
    pub creation_ms: f64,
    pub frames: f64,
    pub hitches: f64,
    pub slow_frames: f64,
}

impl Running {
    /// `command` is a sandbox that takes all its processes with it.
    pub fn start(mut command: Command, folder: PathBuf, exit_code: i32) -> Result<Self> {
        fs::write(folder.join("command.txt"), format!("{command:?}\n"))?;
        let output = File::create(folder.join(OUTPUT))?;
        // Each process inherits the lock, which so outlasts them all.
        output.lock()?;
        command.stdin(Stdio::null());
        command.stdout(output.try_clone()?).stderr(output);
        Ok(Self {
            child: command.spawn()?,
            folder,
            exit_code,
            start: Instant::now(),
        })
    }

    /// Fails unless the program exits with its usual code.
    pub fn finish(mut self) -> Result<Run> {
        self.wait_until(|| false)?;
        let run = Run {
            folder: self.folder.clone(),
            seconds: self.start.elapsed().as_secs_f64(),
        };
        let (status, usual) = (self.child.wait()?, self.exit_code);
        if status.code() != Some(usual) {
            return run.fail(&format!("ended with {status}, and not {usual}"));
        }
        Ok(run)
    }

    /// Returns false if the program ended first.
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) -> Result<bool> {
        while self.child.try_wait()?.is_none() {
            if condition() {
                return Ok(true);
            }
            if self.start.elapsed() > TIME_LIMIT {
                return Err(format!("hung; see {}", self.folder.display()).into());
            }
            thread::sleep(Duration::from_millis(10));
        }
        Ok(false)
    }
}

/// Sends SIGKILL to each process that is left, and waits until all are gone.
impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        let _ = File::open(self.folder.join(OUTPUT)).and_then(|output| output.lock());
    }
}

impl Run {
    pub const SUMMARY: &str = "summary.json";

    /// Both of its streams.
    pub fn output(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(self.folder.join(OUTPUT))?).into_owned())
    }

    /// Fails if Hitchless saw no creation, since every comparison would then pass.
    pub fn summary(&self) -> Result<Summary> {
        let json = fs::read(self.folder.join(Self::SUMMARY)).unwrap_or_default();
        let json = serde_json::from_slice(&json).unwrap_or_default();
        match Summary::from_json(&json) {
            Some(summary) if summary.calls > 0. => Ok(summary),
            Some(_) => self.fail("Hitchless saw no creation"),
            None => self.fail("there is no whole summary"),
        }
    }

    /// An error that says where to look.
    pub fn fail<T>(&self, problem: &str) -> Result<T> {
        Err(format!("{problem}; see {}", self.folder.display()).into())
    }
}

impl Summary {
    fn from_json(json: &Value) -> Option<Self> {
        let field = |name: &str| json[name].as_f64();
        Some(Self {
            calls: field("calls")?,
            unrecorded: field("unrecorded")?,
            hits: field("hits")?,
            misses: field("misses")?,
            warmed: field("warmed")?,
            loaded: field("loaded")?,
            creation_ms: field("creation_ms")?,
            frames: field("frames")?,
            hitches: field("hitches")?,
            slow_frames: field("slow_frames")?,
        })
    }
}
