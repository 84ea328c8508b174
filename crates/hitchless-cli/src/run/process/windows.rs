//! Starts the program and waits for it, on Windows.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle, RawHandle};
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::{self, Command};
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{env, io, ptr, slice, thread};

use windows_sys::Win32::Foundation::{ERROR_SHARING_VIOLATION, FALSE, FILETIME, TRUE};
use windows_sys::Win32::System::Console::{CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::Environment::GetCommandLineW;
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_BREAKAWAY_OK,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectBasicProcessIdList,
    JobObjectExtendedLimitInformation, QueryInformationJobObject, SetInformationJobObject,
};
use windows_sys::Win32::System::SystemInformation::GetSystemTimeAsFileTime;
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, GetProcessTimes, OpenProcess, PROCESS_QUERY_LIMITED_INFORMATION,
    QueryFullProcessImageNameW,
};
use windows_sys::core::BOOL;

use super::Ending;
use super::leftovers::{AFTER_SIGNAL, INTERVAL, Leftover, Watch};
use crate::run::target::find_program;

const MOST_PROCESSES: usize = 1024;

/// When the console first told its processes to end.
static TOLD_TO_END: OnceLock<Instant> = OnceLock::new();

/// Outlives Ctrl-C from its making on. The console gives that to the program too.
pub struct Runner {
    /// Holds this process and all below it.
    job: Option<OwnedHandle>,
}

/// The arguments go on as they were typed, since many games read their command line themselves.
pub fn command(words: &[OsString]) -> Command {
    let mut command = Command::new(find_program(&words[0]).unwrap_or_else(|| (&words[0]).into()));
    // SAFETY: the command line is terminated, and lasts as long as the process.
    let line = unsafe {
        let start = GetCommandLineW();
        slice::from_raw_parts(start, (0..).take_while(|&at| *start.add(at) != 0).count())
    };
    let ours = env::args_os().len().saturating_sub(words.len() - 1);
    let arguments = (0..ours).fold(line, |line, _| after_word(line));
    if !arguments.is_empty() {
        command.raw_arg(OsString::from_wide(arguments));
    }
    command
}

/// A blank ends a word unless it is in quotes, and a backslash escapes a quote or another backslash.
fn after_word(line: &[u16]) -> &[u16] {
    let is_blank = |unit: u16| unit == u16::from(b' ') || unit == u16::from(b'\t');
    let (mut is_quoted, mut is_escaped) = (false, false);
    let end = line.iter().position(|&unit| {
        is_quoted ^= unit == u16::from(b'"') && !is_escaped;
        is_escaped = unit == u16::from(b'\\') && !is_escaped;
        is_blank(unit) && !is_quoted
    });
    let rest = &line[end.unwrap_or(line.len())..];
    &rest[rest.iter().take_while(|&&unit| is_blank(unit)).count()..]
}

impl Runner {
    pub fn new() -> Self {
        // SAFETY: the handler has that signature, and stays loaded.
        unsafe { SetConsoleCtrlHandler(Some(on_console_event), TRUE) };
        Self { job: enter_job() }
    }

    /// Returns once the program has ended, and any game that it launched.
    pub fn run(self, command: &mut Command, tallies: Option<&Path>) -> io::Result<Ending> {
        let status = command.status()?;
        let (mut watch, since) = (Watch::new(tallies), Instant::now());
        loop {
            let mut leftovers = self.job.as_ref().map(processes_in).unwrap_or_default();
            leftovers.retain(|it| !it.is_service() && it.id != process::id());
            let has_device = tallies.is_some_and(has_open_file);
            let stays = match TOLD_TO_END.get() {
                Some(&told) => has_device && told.max(since).elapsed() < AFTER_SIGNAL,
                None => has_device || watch.expects_device(&leftovers, since.elapsed(), tallies),
            };
            if !stays {
                return Ok(Ending::Code(status.code().unwrap_or(1)));
            }
            watch.explain(&leftovers, since.elapsed());
            thread::sleep(INTERVAL);
        }
    }
}

extern "system" fn on_console_event(event: u32) -> BOOL {
    TOLD_TO_END.get_or_init(Instant::now);
    // From this event on, the process ends when the handler returns. Windows allows a few seconds.
    if event >= CTRL_CLOSE_EVENT {
        thread::sleep(Duration::from_secs(10));
    }
    TRUE
}

/// # Safety
///
/// `handle` is null, or open with no other owner.
unsafe fn owned(handle: RawHandle) -> Option<OwnedHandle> {
    // SAFETY: the caller's contract.
    unsafe { HandleOrNull::from_raw_handle(handle) }
        .try_into()
        .ok()
}

fn enter_job() -> Option<OwnedHandle> {
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    // Or a launcher that asks for that could not start its game.
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_BREAKAWAY_OK;
    let (data, bytes) = (ptr::from_ref(&limits).cast(), size_of_val(&limits) as u32);
    // SAFETY: the handle is new, and the limits are live and of that class.
    unsafe {
        let job = owned(CreateJobObjectW(ptr::null(), ptr::null()))?;
        let raw = job.as_raw_handle();
        let is_inside =
            SetInformationJobObject(raw, JobObjectExtendedLimitInformation, data, bytes) != FALSE
                && AssignProcessToJobObject(raw, GetCurrentProcess()) != FALSE;
        is_inside.then_some(job)
    }
}

fn processes_in(job: &OwnedHandle) -> Vec<Leftover> {
    /// `JOBOBJECT_BASIC_PROCESS_ID_LIST`, with room.
    #[repr(C)]
    struct List {
        assigned: u32,
        listed: u32,
        ids: [usize; MOST_PROCESSES],
    }
    let mut list = List {
        assigned: 0,
        listed: 0,
        ids: [0; MOST_PROCESSES],
    };
    let (data, bytes) = (ptr::from_mut(&mut list).cast(), size_of::<List>() as u32);
    let (job, class) = (job.as_raw_handle(), JobObjectBasicProcessIdList);
    // SAFETY: the job is open, and the list has that size and the layout of that class.
    unsafe { QueryInformationJobObject(job, class, data, bytes, ptr::null_mut()) };
    let ids = list.ids.into_iter().take(list.listed as usize);
    ids.filter_map(|id| describe(id as u32)).collect()
}

fn describe(id: u32) -> Option<Leftover> {
    let (mut path, mut length) = ([0; 1024], 1024);
    let [mut now, mut start, mut end, mut kernel, mut user] = [FILETIME::default(); 5];
    // SAFETY: the handle is new, each output is live, and the path has that length.
    unsafe {
        let process = owned(OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, FALSE, id))?;
        let raw = process.as_raw_handle();
        if QueryFullProcessImageNameW(raw, 0, path.as_mut_ptr(), &mut length) == FALSE {
            return None;
        }
        GetProcessTimes(raw, &mut start, &mut end, &mut kernel, &mut user);
        GetSystemTimeAsFileTime(&mut now);
    }
    let path = String::from_utf16_lossy(&path[..length as usize]);
    let since_1601 = |time: FILETIME| {
        let ticks = u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
        Duration::from_micros(ticks / 10)
    };
    Some(Leftover {
        id,
        name: path.rsplit('\\').next()?.to_owned(),
        age: since_1601(now).saturating_sub(since_1601(start)),
    })
}

/// A process that has had a device keeps its file open until it ends.
fn has_open_file(tallies: &Path) -> bool {
    let mut files = fs::read_dir(tallies)
        .into_iter()
        .flatten()
        .flatten()
        .map(|it| it.path());
    files.any(|file| {
        let open_alone = || File::options().read(true).share_mode(0).open(&file);
        let is_in_use =
            |error: io::Error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32);
        file.extension().is_some_and(|it| it == "json") && open_alone().is_err_and(is_in_use)
    })
}

/// A Windows program is not ended with whatever started it.
pub fn tie_to_this_process(_command: &mut Command) {}

/// Windows has no such limit.
pub fn survive_file_size_limit() {}

pub fn ignore_file_size_limit() {}

pub fn stop_holding_signals() {}

/// No path names a redirected stream here.
pub fn own_stream_at(_path: &Path) -> Option<File> {
    None
}
