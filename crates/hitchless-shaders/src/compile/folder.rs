//! The compile cache's directory. A file is a checksum, then strings of bytes, each after its length.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Once;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::files;

/// Past this, a process deletes the oldest results before it adds its first.
const FOLDER_BYTES: u64 = 1 << 30;
const EXTENSION: &str = "hitchless-shader";

pub(super) struct Folder {
    path: PathBuf,
    prepared: Once,
}

impl Folder {
    pub fn new(path: PathBuf) -> Self {
        let prepared = Once::new();
        Self { path, prepared }
    }

    fn file(&self, hash: u128) -> PathBuf {
        self.path.join(format!("{hash:032x}.{EXTENSION}"))
    }

    pub fn read(&self, hash: u128) -> Option<Vec<Vec<u8>>> {
        let bytes = fs::read(self.file(hash)).ok()?;
        let (stored, mut body) = bytes.split_first_chunk()?;
        if *stored != checksum(hash, body) {
            return None;
        }
        let mut pieces = Vec::new();
        while let Some((length, rest)) = body.split_first_chunk() {
            let (piece, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
            pieces.push(piece.to_vec());
            body = rest;
        }
        Some(pieces)
    }

    pub fn write<'a>(&self, hash: u128, pieces: impl IntoIterator<Item = &'a [u8]>) {
        self.prepared.call_once(|| trim(&self.path, FOLDER_BYTES));
        let mut body = Vec::new();
        for piece in pieces {
            body.extend((piece.len() as u32).to_le_bytes());
            body.extend(piece);
        }
        let bytes = [&checksum(hash, &body), body.as_slice()].concat();
        let written = fs::create_dir_all(&self.path)
            .and_then(|()| files::write_whole(&self.file(hash), &bytes));
        if let Err(error) = written {
            tracing::warn!(folder = %self.path.display(), %error, "a compiled shader was not kept");
        }
    }
}

fn checksum(hash: u128, body: &[u8]) -> [u8; 16] {
    xxh3_128_with_seed(body, hash as u64).to_le_bytes()
}

fn trim(folder: &Path, budget: u64) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut results: Vec<_> = entries
        .filter(|entry| entry.path().extension().is_some_and(|end| end == EXTENSION))
        .filter_map(|entry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), entry.path()))
        })
        .collect();
    results.sort_unstable();
    let mut kept = 0;
    for (_, size, path) in results.into_iter().rev() {
        kept += size;
        if kept > budget {
            let _ = fs::remove_file(path);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, SystemTime};

    use super::*;

    #[test]
    fn trimming_deletes_the_oldest_results_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let names = ["notes.txt", "old.hitchless-shader", "new.hitchless-shader"];
        for (age, name) in (1..).zip(names) {
            let file = fs::File::create(folder.path().join(name)).unwrap();
            file.set_len(100).unwrap();
            let time = SystemTime::UNIX_EPOCH + Duration::from_secs(age * 86_400);
            file.set_modified(time).unwrap();
        }
        trim(folder.path(), 150);
        assert_eq!(
            names.map(|name| folder.path().join(name).exists()),
            [true, false, true]
        );
    }
}
