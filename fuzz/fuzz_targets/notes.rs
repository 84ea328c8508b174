//! Reads any bytes, behind a correct checksum, as the log of a run and as the notes of a recipe.
#![no_main]

use hitchless::Cache;
use hitchless::tools::Archive;
use hitchless_simulated::{Simulated, material};
use rusqlite::Connection;
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64_with_seed;

struct Recorded {
    archive: Archive,
    files: Connection,
    _folder: TempDir,
}

fn record() -> Recorded {
    let folder = TempDir::new().unwrap();
    let builder = Cache::builder(Simulated::default()).directory(folder.path());
    builder.open().unwrap().request(material(0)).wait().unwrap();
    let files = Connection::open(folder.path().join("recipes.db")).unwrap();
    let runs = folder.path().join("runs.db");
    files.execute("ATTACH ? AS r", [runs.to_str()]).unwrap();
    Recorded {
        archive: Archive::open(folder.path()).unwrap(),
        files,
        _folder: folder,
    }
}

thread_local!(static RECORDED: Recorded = record());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    RECORDED.with(|Recorded { archive, files, .. }| {
        let sealed = |owner| [&xxh3_64_with_seed(input, owner).to_le_bytes(), input].concat();
        let owner = u128::from_le_bytes(material(0).key().to_bytes()) as u64;
        (files.execute("UPDATE recipes SET notes = ?", [sealed(owner)])).unwrap();
        (files.execute("UPDATE runs SET id = 1, log = ?", [sealed(1)])).unwrap();
        for recipe in archive.recipes().unwrap_or_default() {
            let _ = (recipe.runs(), recipe.last_used(), archive.parts(&recipe));
        }
        for run in archive.runs().unwrap_or_default() {
            assert!(run.stalls.iter().all(|s| !s.to_string().is_empty()));
        }
    });
});
