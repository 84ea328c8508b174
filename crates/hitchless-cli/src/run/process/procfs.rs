//! What Linux tells of other processes. Where there is no `/proc`, there are none.

use std::path::Path;
use std::time::Duration;
use std::{fs, process};

use super::leftovers::Leftover;

/// Places among the fields of `stat` that follow the name.
const STATE: usize = 0;
const PARENT: usize = 1;
const THREADS: usize = 17;
const START: usize = 19;

/// The living processes below this one, parents first.
pub fn descendants() -> Vec<Leftover> {
    let uptime = fs::read_to_string("/proc/uptime").unwrap_or_default();
    let now = uptime.split(' ').next().and_then(|it| it.parse().ok());
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let mut others = Vec::from_iter(ids.filter_map(|id| with_parent(id, now?)));
    let (mut found, mut parents) = (Vec::new(), vec![process::id()]);
    while let Some(id) = parents.pop() {
        for (child, _) in others.extract_if(.., |(_, parent)| *parent == id) {
            parents.push(child.id);
            found.push(child);
        }
    }
    found
}

fn with_parent(id: u32, now: f64) -> Option<(Leftover, u32)> {
    let stat = fs::read(format!("/proc/{id}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
    let fields = Vec::from_iter(fields.split(' '));
    if *fields.get(STATE)? == "Z" && *fields.get(THREADS)? == "1" {
        return None;
    }
    // SAFETY: the call takes no pointer.
    let ticks_per_second = unsafe { libc::sysconf(libc::_SC_CLK_TCK) } as f64;
    let start = fields.get(START)?.parse::<f64>().ok()? / ticks_per_second;
    let age = Duration::try_from_secs_f64(now - start).unwrap_or_default();
    let name = name.to_owned();
    Some((Leftover { id, name, age }, fields[PARENT].parse().ok()?))
}

/// By the folder's name alone, as a container may show it elsewhere.
pub fn has_file_open_in(id: u32, folder: &Path) -> bool {
    let entries = fs::read_dir(format!("/proc/{id}/fd"))
        .into_iter()
        .flatten()
        .flatten();
    let mut files = entries.flat_map(|entry| fs::read_link(entry.path()));
    files.any(|file| file.parent().and_then(Path::file_name) == folder.file_name())
}

/// The signals that wait for a process. Signal 1 is the lowest bit.
pub fn pending_signals(id: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    let mask = status.lines().find_map(|it| it.strip_prefix("ShdPnd:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
