//! Catches the signals that are meant for the program, and tells which it has had already.
//!
//! The program is in our process group, so that job control works. A signal to the group, from a
//! terminal, `timeout` or `kill`, reaches it without our help, and nothing in the signal says how
//! it was sent. So the group has a witness: an idle process that blocks them, and has one pending
//! if and only if it was sent to the group.

use std::io::{self, PipeReader, Read};
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::unix::process::CommandExt;
use std::process::{self, Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::time::Duration;
use std::{mem, ptr};

use libc::{SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGWINCH, c_int};

use super::procfs;

/// Those that ask a program to end.
pub const ENDING: [c_int; 4] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];
const OTHERS: [c_int; 4] = [SIGALRM, SIGUSR1, SIGUSR2, SIGWINCH];

static PIPE: AtomicI32 = AtomicI32::new(-1);

pub struct Signals {
    caught: PipeReader,
    witness: Option<Child>,
}

#[derive(Clone, Copy)]
pub struct Signal {
    pub number: c_int,
    pub reached_group: bool,
}

impl Signals {
    /// From now until they are reset.
    pub fn catch() -> io::Result<Self> {
        let (caught, writer) = io::pipe()?;
        let writer = writer.into_raw_fd();
        // SAFETY: the descriptor is open. A handler must not wait for room in the pipe.
        unsafe { libc::fcntl(writer, libc::F_SETFL, libc::O_NONBLOCK) };
        PIPE.store(writer, Ordering::Release);
        for number in ENDING.into_iter().chain(OTHERS) {
            handle_unless_ignored(number, write_to_pipe);
        }
        // SAFETY: the handler does only what one may. If this were ignored, no exit code would be kept.
        unsafe { libc::signal(SIGCHLD, write_to_pipe as *const () as libc::sighandler_t) };
        Ok(Self {
            caught,
            witness: start_witness(),
        })
    }

    pub fn witness(&self) -> Option<u32> {
        self.witness.as_ref().map(Child::id)
    }

    /// Waits for signals, and returns early with none when a child has ended.
    pub fn next(&mut self, timeout: Duration) -> Vec<Signal> {
        let mut numbers = self.read(timeout);
        if numbers.is_empty() {
            return Vec::new();
        }
        let mut of_group = self.pending_at_witness();
        if of_group != 0 {
            // A pending signal cannot be taken from it.
            let next = start_witness();
            of_group |= self.pending_at_witness();
            dismiss(mem::replace(&mut self.witness, next));
            numbers.extend(self.read(Duration::ZERO));
        }
        let signal = |number| Signal {
            number,
            reached_group: match self.witness {
                Some(_) => of_group & (1 << (number - 1)) != 0,
                None => matches!(number, SIGINT | SIGQUIT | SIGWINCH) && is_in_foreground(),
            },
        };
        numbers.into_iter().map(signal).collect()
    }

    fn pending_at_witness(&self) -> u64 {
        self.witness()
            .and_then(procfs::pending_signals)
            .unwrap_or(0)
    }

    fn read(&mut self, timeout: Duration) -> Vec<c_int> {
        let mut pipe = libc::pollfd {
            fd: self.caught.as_raw_fd(),
            events: libc::POLLIN,
            revents: 0,
        };
        let timeout = timeout.as_millis() as c_int;
        // SAFETY: the pointer is to one live `pollfd`.
        let is_readable = unsafe { libc::poll(&mut pipe, 1, timeout) } > 0;
        let mut bytes = [0; 256];
        let count = if is_readable {
            self.caught.read(&mut bytes).unwrap_or(0)
        } else {
            0
        };
        let numbers = bytes[..count].iter().map(|&number| c_int::from(number));
        numbers.filter(|&number| number != SIGCHLD).collect()
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        dismiss(self.witness.take());
    }
}

extern "C" fn write_to_pipe(number: c_int) {
    // SAFETY: `write` is allowed in a handler, the byte is live, and the pipe is never closed.
    unsafe {
        libc::write(
            PIPE.load(Ordering::Acquire),
            [number as u8].as_ptr().cast(),
            1,
        )
    };
}

/// A handler is not inherited by the program, but being ignored is, as `nohup` intends.
pub fn handle_unless_ignored(number: c_int, handler: extern "C" fn(c_int)) {
    if !is_ignored(number) {
        // SAFETY: each handler here does only what one may.
        unsafe { libc::signal(number, handler as libc::sighandler_t) };
    }
}

pub fn reset_unless_ignored(number: c_int) {
    if !is_ignored(number) {
        // SAFETY: that action needs no handler.
        unsafe { libc::signal(number, libc::SIG_DFL) };
    }
}

fn is_ignored(number: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and the output is live.
    unsafe {
        let mut current: libc::sigaction = mem::zeroed();
        libc::sigaction(number, ptr::null(), &mut current);
        current.sa_sigaction == libc::SIG_IGN
    }
}

/// Rust ignores `SIGPIPE` before `main` and resets it for a child, whatever it was.
pub fn pass_on_ignored_sigpipe(command: &mut Command) {
    static WAS_IGNORED: AtomicBool = AtomicBool::new(false);
    #[cfg(target_os = "linux")]
    #[used]
    #[unsafe(link_section = ".init_array")]
    static BEFORE_MAIN: extern "C" fn() = {
        extern "C" fn look() {
            WAS_IGNORED.store(is_ignored(libc::SIGPIPE), Ordering::Relaxed);
        }
        look
    };
    if WAS_IGNORED.load(Ordering::Relaxed) {
        // SAFETY: the closure makes one call, which is allowed after a fork.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGPIPE, libc::SIG_IGN);
                Ok(())
            })
        };
    }
}

/// It has another name than ours, so that `killall hitchless` does not look like a signal to the
/// group. It ends with its input, and so with this process.
fn start_witness() -> Option<Child> {
    procfs::pending_signals(process::id())?;
    let mut cat = Command::new("cat");
    cat.env_remove("LD_PRELOAD");
    cat.stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let block = || {
        mask(libc::SIG_BLOCK, ENDING.into_iter().chain(OTHERS));
        Ok(())
    };
    // SAFETY: the closure only changes the signal mask, which is allowed after a fork.
    unsafe { cat.pre_exec(block) }.spawn().ok()
}

fn dismiss(witness: Option<Child>) {
    if let Some(mut witness) = witness {
        // This closes its input first.
        _ = witness.wait();
    }
}

fn mask(change: c_int, numbers: impl IntoIterator<Item = c_int>) {
    // SAFETY: zeros are a valid set, and each call gets a live one.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        for number in numbers {
            libc::sigaddset(&mut set, number);
        }
        libc::sigprocmask(change, &set, ptr::null_mut());
    }
}

/// With no witness, a signal that a terminal could have sent is taken to be from there.
fn is_in_foreground() -> bool {
    // SAFETY: neither call takes a pointer.
    (0..3).any(|stream| unsafe { libc::tcgetpgrp(stream) == libc::getpgrp() })
}

pub fn die_of(number: c_int) -> ! {
    let no_core = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the limit is live, and no other call takes a pointer.
    unsafe {
        // A dump of this process could replace the program's.
        libc::setrlimit(libc::RLIMIT_CORE, &no_core);
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_DUMPABLE, 0 as libc::c_ulong);
        libc::signal(number, libc::SIG_DFL);
        mask(libc::SIG_UNBLOCK, [number]);
        libc::raise(number);
    }
    // The first process of a container cannot die of its own signal.
    process::exit(128 + number)
}
