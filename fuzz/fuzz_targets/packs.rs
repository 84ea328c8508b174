//! Reads any bytes, behind a correct checksum, as a pack, a compressed shader, a stamp and a record.
#![no_main]

use std::fs;

use hitchless::Cache;
use hitchless::tools::{Archive, repair, verify};
use hitchless_fuzz::empty_folder;
use hitchless_simulated::{Simulated, material};
use rusqlite::{Connection, params};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

fn seal(owner: u64, value: &[u8]) -> Vec<u8> {
    [&xxh3_64_with_seed(value, owner).to_le_bytes(), value].concat()
}

fn record() -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let builder = Cache::builder(Simulated::default()).directory(folder.path());
    builder.open().unwrap().request(material(0)).wait().unwrap();
    fs::read(folder.path().join("recipes.db")).unwrap()
}

thread_local!(static RECORDED: Vec<u8> = record());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, input)) = input.split_first() else {
        return;
    };
    let folder = empty_folder();
    RECORDED.with(|bytes| fs::write(folder.join("recipes.db"), bytes).unwrap());
    let file = Connection::open(folder.join("recipes.db")).unwrap();
    let run = |sql: &str, value: &[u8]| _ = file.execute(sql, [value]).unwrap();
    let add_pack = |frame: &[u8]| {
        run(
            "INSERT INTO packs VALUES (0, ?)",
            &seal(u64::from_le_bytes(*b"HL packs"), frame),
        );
        let place = [0, 0, input.len() as u32].map(u32::to_le_bytes).concat();
        match choice & 8 {
            0 => run("UPDATE recipes SET notes = x'', body = ?", &place),
            _ => run("UPDATE parts SET kind = kind || '+pack', data = ?", &place),
        }
    };
    let add_record = |name: &str| {
        run(
            "DELETE FROM records WHERE name = CAST(? AS TEXT)",
            name.as_bytes(),
        );
        let sealed = seal(xxh3_64(name.as_bytes()), input);
        file.execute("INSERT INTO records VALUES (?, ?)", params![name, sealed])
            .unwrap();
    };
    match choice % 8 {
        0 => add_pack(input),
        1 => run("UPDATE parts SET kind = kind || '+zstd', data = ?", input),
        2 => {
            let owner = (u128::from_be_bytes(material(0).key().to_bytes()) >> 64) as u64;
            run("UPDATE stamps SET stamp = ?", &seal(owner, input));
        }
        3 => add_record("history"),
        4 => add_record("devices"),
        5 => add_record("contents"),
        _ => add_pack(&zstd::bulk::compress(input, 1).unwrap()),
    }
    drop(file);

    let archive = Archive::open(folder).unwrap();
    let _ = (archive.summary(), archive.devices("simulated"));
    for recipe in archive.recipes().unwrap_or_default() {
        let _ = archive.parts(&recipe);
    }
    drop(archive);
    repair(folder).unwrap();
    assert!(verify(folder).unwrap().problems.is_empty());
    let game = Cache::builder(Simulated::default())
        .directory(folder)
        .workers(1);
    let cache = game.build_id("next").open().unwrap();
    cache.warm_up().wait();
    cache.request(material(1)).wait().unwrap();
    cache.flush().unwrap();
});
