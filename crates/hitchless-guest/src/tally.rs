//! The summary of this process. It is written at each change, as a program may end at any moment.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::path::PathBuf;
use std::process;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::summary::{COUNTS_EXTENSION, NOTICES_EXTENSION};
use crate::{Settings, Summary, os};

/// The cache's own default, so that `report` agrees.
const HITCH: Duration = Duration::from_millis(5);
const SLOW_FRAME: Duration = Duration::from_micros(16_700);
const MOST_NOTICES: usize = 16;
const NOTICE_BYTES: usize = 1024;

static TALLY: Mutex<Option<Tally>> = Mutex::new(None);

thread_local! {
    /// When this thread last presented, and its time in creation calls since.
    static FRAME: Cell<Option<(Instant, Duration)>> = const { Cell::new(None) };
}

#[derive(Default)]
struct Tally {
    /// A forked child starts its own.
    process: u32,
    summary: Summary,
    file: Option<File>,
    notices: Option<PathBuf>,
    notices_written: usize,
}

/// Opens the files, unless an earlier device has.
pub(crate) fn start(settings: &Settings) {
    let mut current = TALLY.lock();
    if current
        .as_ref()
        .is_none_or(|it| it.process != process::id())
    {
        let tally = current.insert(Tally {
            process: process::id(),
            ..Tally::default()
        });
        let has_room = os::may_write((MOST_NOTICES * (NOTICE_BYTES + 1)) as u64);
        if let Some(mut path) = settings.summary.clone().filter(|_| has_room) {
            if path.is_dir() {
                // Process ids repeat across containers and Wine prefixes.
                path.push(format!(
                    "{:016x}",
                    RandomState::new().hash_one(process::id())
                ));
                tally.notices = Some(path.with_extension(NOTICES_EXTENSION));
                path.set_extension(COUNTS_EXTENSION);
            }
            tally.file = File::create(path).ok();
        }
    }
    drop(current);
    add(Summary::default());
}

pub(crate) fn add(news: Summary) {
    let Some(tally) = &mut *TALLY.lock() else {
        return;
    };
    tally.summary += news;
    if let Some(file) = &tally.file {
        // A program must not suffer for a summary that has no room.
        let _ = os::overwrite(file, &tally.summary.padded());
    }
}

/// The news of a creation call that this thread has just ended.
pub(crate) fn creation(calls: usize, took: Duration) -> Summary {
    FRAME.set(FRAME.get().map(|(start, lost)| (start, lost + took)));
    Summary {
        calls: calls as u64,
        creation_ms: took.as_secs_f64() * 1e3,
        ..Summary::default()
    }
}

/// The news of a present. What a thread did before its first one was loading.
pub(crate) fn present(now: Instant) -> Summary {
    let ended = FRAME.replace(Some((now, Duration::ZERO)));
    let (start, lost) = ended.unwrap_or((now, Duration::ZERO));
    Summary {
        frames: 1,
        hitches: u64::from(lost >= HITCH),
        slow_frames: u64::from(now - start > SLOW_FRAME),
        ..Summary::default()
    }
}

/// Leaves a line for `hitchless run` to print. The program's own stderr is not ours to write to.
pub(crate) fn notice(notice: impl Display) {
    let Some(tally) = &mut *TALLY.lock() else {
        return;
    };
    tally.notices_written += 1;
    let mut line = match tally.notices_written {
        ..MOST_NOTICES => notice.to_string().replace(['\n', '\r'], " "),
        MOST_NOTICES => "there were more notices than these".to_owned(),
        _ => return,
    };
    line.truncate(line.floor_char_boundary(NOTICE_BYTES));
    line.push('\n');
    if let Some(path) = &tally.notices {
        let file = File::options().create(true).append(true).open(path);
        let _ = file.and_then(|mut file| file.write_all(line.as_bytes()));
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn a_hitch_is_the_presenting_threads_time_between_two_presents() {
        let (start, ms) = (Instant::now(), Duration::from_millis);
        let frame = |at| {
            let news = present(start + ms(at));
            (news.hitches, news.slow_frames)
        };
        creation(1, ms(900));
        assert_eq!(frame(0), (0, 0), "that was loading");
        creation(1, ms(3));
        creation(1, ms(2));
        assert_eq!(frame(10), (1, 0));
        creation(1, ms(4));
        thread::spawn(move || creation(1, ms(50))).join().unwrap();
        assert_eq!(frame(27), (0, 1));
    }
}
