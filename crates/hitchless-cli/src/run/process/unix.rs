//! Starts the program and waits for it, on Unix.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use super::leftovers::{AFTER_SIGNAL, INTERVAL, Watch};
use super::signals::{self, ENDING, Signal, Signals};
use super::{Ending, procfs};

/// The program's end cuts it short, unless this process was started with `SIGCHLD` blocked.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// Holds signals back from its making on, to pass them to the program.
pub struct Runner(io::Result<Signals>);

pub fn command(words: &[OsString]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

impl Runner {
    pub fn new() -> Self {
        Self(Signals::catch())
    }

    /// Returns once the program has ended, and any game that it launched.
    pub fn run(self, command: &mut Command, tallies: Option<&Path>) -> io::Result<Ending> {
        let Ok(mut signals) = self.0 else {
            return command.status().map(ending_of);
        };
        if let Some(early) = first_ending(&signals.next(Duration::ZERO)) {
            return Ok(early);
        }
        // Orphans become our children, so that they can be found.
        #[cfg(target_os = "linux")]
        // SAFETY: the call takes no pointer.
        unsafe {
            libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1 as libc::c_ulong)
        };
        tie_to_this_process(command);
        signals::pass_on_ignored_sigpipe(command);
        let program = command.spawn()?.id();
        let mut was_told_to_end = false;
        let ending = loop {
            let caught = signals.next(LONGEST_SLEEP);
            was_told_to_end |= first_ending(&caught).is_some();
            caught.iter().for_each(|&signal| forward(signal, program));
            if let Some(status) = reap(program) {
                break ending_of(status);
            }
        };
        Ok(wait_for_leftovers(&mut signals, tallies, was_told_to_end).unwrap_or(ending))
    }
}

/// Gives the signal that cut the wait short, if one did.
fn wait_for_leftovers(
    signals: &mut Signals,
    tallies: Option<&Path>,
    was_told_to_end: bool,
) -> Option<Ending> {
    let (mut watch, since) = (Watch::new(tallies), Instant::now());
    let mut deadline = was_told_to_end.then(|| since + AFTER_SIGNAL);
    let mut interruption = None;
    while deadline.is_none_or(|deadline| Instant::now() < deadline) {
        reap(0);
        let mut leftovers = procfs::descendants();
        leftovers.retain(|it| !it.is_service() && Some(it.id) != signals.witness());
        if deadline.is_some() || !watch.expects_device(&leftovers, since.elapsed(), tallies) {
            leftovers
                .retain(|it| tallies.is_some_and(|folder| procfs::has_file_open_in(it.id, folder)));
        }
        if leftovers.is_empty() {
            break;
        }
        watch.explain(&leftovers, since.elapsed());
        let caught = signals.next(INTERVAL);
        for leftover in &leftovers {
            caught
                .iter()
                .for_each(|&signal| forward(signal, leftover.id));
        }
        if let (None, Some(ending)) = (deadline, first_ending(&caught)) {
            deadline = Some(Instant::now() + AFTER_SIGNAL);
            interruption = Some(ending);
        }
    }
    interruption
}

fn first_ending(caught: &[Signal]) -> Option<Ending> {
    let first = caught.iter().find(|it| ENDING.contains(&it.number))?;
    Some(Ending::Signal(first.number))
}

fn forward(signal: Signal, process: u32) {
    let process = process.cast_signed();
    // SAFETY: none of the calls takes a pointer.
    unsafe {
        if !signal.reached_group || libc::getpgid(process) != libc::getpgrp() {
            libc::kill(process, signal.number);
        }
    }
}

/// Collects every child that has ended, and gives the status of `wanted` if it is among them.
fn reap(wanted: u32) -> Option<ExitStatus> {
    let mut found = None;
    loop {
        let mut status = 0;
        // SAFETY: the output is live.
        match unsafe { libc::waitpid(-1, &mut status, libc::WNOHANG) } {
            ..=0 => return found,
            id if id.cast_unsigned() == wanted => found = Some(ExitStatus::from_raw(status)),
            _ => {}
        }
    }
}

fn ending_of(status: ExitStatus) -> Ending {
    match status.signal() {
        Some(number) => Ending::Signal(number),
        None => Ending::Code(status.code().unwrap_or(1)),
    }
}

/// Passes on the one signal that cannot be caught.
#[cfg(target_os = "linux")]
pub fn tie_to_this_process(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    // SAFETY: the closure makes one system call, which takes no pointer.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
            Ok(())
        })
    };
}

#[cfg(not(target_os = "linux"))]
pub fn tie_to_this_process(_command: &mut Command) {}

/// Lets a signal end this process again.
pub fn stop_holding_signals() {
    ENDING.into_iter().for_each(signals::reset_unless_ignored);
}

/// This process's stdout or stderr, if `path` is that file.
pub fn own_stream_at(path: &Path) -> Option<File> {
    let identity = |file: Metadata| (file.dev(), file.ino());
    let wanted = identity(path.metadata().ok()?);
    let (output, errors) = (io::stdout(), io::stderr());
    let streams = [output.as_fd(), errors.as_fd()].map(|it| it.try_clone_to_owned());
    let mut files = streams.into_iter().flatten().map(File::from);
    files.find(|file| file.metadata().is_ok_and(|it| identity(it) == wanted))
}

/// Makes a write past `ulimit -f` an error, in this process only.
pub fn survive_file_size_limit() {
    extern "C" fn do_nothing(_: libc::c_int) {}
    signals::handle_unless_ignored(libc::SIGXFSZ, do_nothing);
}

/// The same for its children too, where a death would be blamed on a pipeline.
pub fn ignore_file_size_limit() {
    // SAFETY: that action needs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}
