//! What a run came to, and the files that hold it.

use std::io;
use std::ops::AddAssign;
use std::path::{Path, PathBuf};
use std::{fs, iter};

use serde::{Deserialize, Serialize};

pub(crate) const COUNTS_EXTENSION: &str = "json";
pub(crate) const NOTICES_EXTENSION: &str = "notices";

/// The counts of one run. Hits and misses are those of [`hitchless::Statistics`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    /// Pipelines and shader objects that the program asked for.
    pub calls: u64,
    /// Those that it got and that could not be recorded.
    pub unrecorded: u64,
    /// Distinct pipelines that needed no compile when they were first asked for.
    pub hits: u64,
    /// Distinct pipelines that neither the cache nor a seed knew.
    pub misses: u64,
    /// Pipelines that the warm-up made.
    pub warmed: u64,
    /// Those of `warmed` that came from a binary.
    pub loaded: u64,
    /// The program's time in creation calls, over all its threads.
    pub creation_ms: f64,
    /// Presents.
    pub frames: u64,
    /// Frames whose presenting thread spent 5 ms or more in creation calls.
    pub hitches: u64,
    /// Frames that took over 16.7 ms, for whatever reason.
    pub slow_frames: u64,
}

impl Summary {
    /// The sum over the processes that were given `folder` as their summary. `None` if none of them
    /// created a device.
    pub fn of_folder(folder: &Path) -> io::Result<Option<Self>> {
        let mut sum = None;
        for file in files_in(folder, COUNTS_EXTENSION)? {
            let json = fs::read(file)?;
            // The process found no room on the disk, or has only just made the file.
            if !json.is_empty() {
                *sum.get_or_insert(Self::default()) += serde_json::from_slice(&json)?;
            }
        }
        Ok(sum)
    }

    /// JSON of a fixed length, so that one write replaces the last and needs no more room.
    pub(crate) fn padded(&self) -> Vec<u8> {
        const BYTES: usize = 384;
        let mut json = Vec::with_capacity(BYTES);
        // Numbers cannot fail to serialise into memory.
        let _ = serde_json::to_writer(&mut json, self);
        json.extend(iter::repeat_n(b' ', BYTES.saturating_sub(json.len() + 1)));
        json.push(b'\n');
        json
    }
}

impl AddAssign for Summary {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.unrecorded += other.unrecorded;
        self.hits += other.hits;
        self.misses += other.misses;
        self.warmed += other.warmed;
        self.loaded += other.loaded;
        // To the nanosecond, so that the sum prints no rounding error.
        self.creation_ms = ((self.creation_ms + other.creation_ms) * 1e6).round() / 1e6;
        self.frames += other.frames;
        self.hitches += other.hitches;
        self.slow_frames += other.slow_frames;
    }
}

/// The distinct notices of the processes that were given `folder` as their summary.
pub fn notices_in(folder: &Path) -> Vec<String> {
    let mut notices = Vec::new();
    for file in files_in(folder, NOTICES_EXTENSION).unwrap_or_default() {
        let text = fs::read(file).unwrap_or_default();
        for line in String::from_utf8_lossy(&text).lines() {
            if !notices.iter().any(|earlier| earlier == line) {
                notices.push(line.to_owned());
            }
        }
    }
    notices
}

fn files_in(folder: &Path, extension: &str) -> io::Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|it| it == extension));
    paths.sort();
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_summary_is_as_long_as_the_smallest() {
        let most = u64::MAX;
        let largest = Summary {
            calls: most,
            unrecorded: most,
            hits: most,
            misses: most,
            warmed: most,
            loaded: most,
            creation_ms: -f64::MAX,
            frames: most,
            hitches: most,
            slow_frames: most,
        };
        assert_eq!(largest.padded().len(), Summary::default().padded().len());
    }

    #[test]
    fn the_processes_of_a_folder_add_up() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
        write("0.json", b"");
        assert_eq!(Summary::of_folder(folder.path()).unwrap(), None);
        write("1.json", br#"{"calls":2,"creation_ms":0.1}"#);
        write("2.json", br#"{"calls":3,"creation_ms":0.2}"#);
        write("1.notices", b"full\n");
        write("2.notices", b"full\ndamaged\n");
        let sum = Summary::of_folder(folder.path()).unwrap().unwrap();
        assert_eq!((sum.calls, sum.creation_ms), (5, 0.3));
        assert_eq!(notices_in(folder.path()), ["full", "damaged"]);
    }
}
