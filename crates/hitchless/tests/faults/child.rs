//! Runs a function of this program in another process.

use std::env;
use std::io::{self, BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{self, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

/// What a child does, given a directory and a number.
pub type Role = fn(&Path, u32);

const ROLES: &[&[(&str, Role)]] = &[
    crate::budgets::ROLES,
    crate::company::ROLES,
    crate::driver::ROLES,
    crate::interruptions::ROLES,
    crate::kills::ROLES,
    #[cfg(target_os = "linux")]
    crate::limits::ROLES,
    #[cfg(target_os = "linux")]
    crate::restricted::ROLES,
    #[cfg(target_os = "linux")]
    crate::slow_disk::ROLES,
    crate::suspects::ROLES,
    crate::upgrades::ROLES,
];

/// Tells a child's reports from the output of the test harness.
const MARK: &str = "report: ";
const EXIT_MARK: &str = "exiting with: ";
/// Wine can deadlock as it ends the other threads of a process that exits.
const EXIT_PATIENCE: Duration = Duration::from_secs(20);

#[test]
#[ignore = "not a test: the other tests start it as a child process"]
fn play_role() {
    let [name, directory, number] = ["ROLE", "DIRECTORY", "NUMBER"]
        .map(|name| env::var(format!("HITCHLESS_CHILD_{name}")).expect("only a parent runs this"));
    let mut roles = ROLES.iter().copied().flatten();
    let (_, role) = roles.find(|(known, _)| *known == name).unwrap();
    role(directory.as_ref(), number.parse().unwrap());
}

/// Sends a number to the parent. If that is gone, this panics and so ends the child.
pub fn report(number: u32) {
    println!("{MARK}{number}");
}

/// Call this before exiting while other threads run. The parent ends this process if it then hangs.
pub fn announce_exit(code: i32) {
    println!("{EXIT_MARK}{code}");
}

/// Blocks until the parent [releases](Child::release) this process.
pub fn await_release() {
    io::stdin().read_line(&mut String::new()).unwrap();
}

/// Killed when it is dropped.
pub struct Child {
    process: process::Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Child {
    pub fn start(role: &str, directory: impl AsRef<Path>, number: u32) -> Self {
        let mut process = Command::new(env::current_exe().unwrap())
            .args(["--exact", "child::play_role", "--ignored", "--nocapture"])
            .env("HITCHLESS_CHILD_ROLE", role)
            .env("HITCHLESS_CHILD_DIRECTORY", directory.as_ref())
            .env("HITCHLESS_CHILD_NUMBER", number.to_string())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(process.stdout.take().unwrap()).lines();
        Self { process, output }
    }

    /// Waits for the next report, or for the child's end.
    pub fn next_report(&mut self) -> Option<u32> {
        let mut lines = self.output.by_ref().map_while(Result::ok);
        lines.find_map(|line| line.split_once(MARK)?.1.parse().ok())
    }

    pub fn release(&mut self) {
        self.process.stdin.take();
    }

    /// Kills a child that is still at work, and returns its last report that was not read yet.
    pub fn kill(mut self) -> Option<u32> {
        assert_eq!(self.process.try_wait().unwrap(), None, "it ended by itself");
        self.process.kill().unwrap();
        self.process.wait().unwrap();
        std::iter::from_fn(|| self.next_report()).last()
    }

    pub fn exit_code(mut self) -> Option<i32> {
        self.release();
        let mut lines = self.output.by_ref().map_while(Result::ok);
        let announced = lines.find_map(|line| line.split_once(EXIT_MARK)?.1.parse().ok());
        let since = Instant::now();
        while cfg!(windows) && announced.is_some() && self.process.try_wait().unwrap().is_none() {
            if since.elapsed() > EXIT_PATIENCE {
                return announced;
            }
            thread::sleep(Duration::from_millis(10));
        }
        self.process.wait().unwrap().code()
    }

    #[track_caller]
    pub fn finish(self) {
        assert_eq!(self.exit_code(), Some(0), "the child process failed");
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
