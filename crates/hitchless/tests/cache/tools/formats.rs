//! Which format each writer chooses.

use std::fs;
use std::path::Path;

use hitchless::tools::{Archive, Merge, Prune, import, repair, set_format};
use hitchless::{Format, StoreErrorKind};
use hitchless_simulated::{Simulated, material};
use rusqlite::Connection;
use tempfile::TempDir;

use super::{labels, recording};
use crate::rig::{on_disk, record};

fn format(path: impl AsRef<Path>) -> Format {
    Archive::open(path).unwrap().format().unwrap()
}

fn old_recording(materials: impl IntoIterator<Item = u32>) -> TempDir {
    let directory = TempDir::new().unwrap();
    set_format(&directory, Format::V1).unwrap();
    record(
        on_disk(&Simulated::default(), directory.path()).keep_format(),
        materials,
    );
    directory
}

fn runs_version(directory: &Path) -> u32 {
    let runs = Connection::open(directory.join("runs.db")).unwrap();
    runs.pragma_query_value(None, "user_version", |row| row.get(0))
        .unwrap()
}

#[test]
fn a_merge_has_the_newest_format_of_its_inputs_unless_it_is_told() {
    let (old, new, folder) = (
        old_recording([1, 2]),
        recording([3]),
        TempDir::new().unwrap(),
    );
    let seed = folder.path().join("seed");
    for (merge, expected) in [
        (Merge::new([old.path()]), Format::V1),
        (Merge::new([old.path()]).format(Format::V2), Format::V2),
        (Merge::new([old.path(), new.path()]), Format::V2),
        (
            Merge::new([old.path(), new.path()]).format(Format::V1),
            Format::V1,
        ),
    ] {
        assert_eq!(merge.write(&seed).unwrap().seed.format, expected);
        assert!(labels(&seed).contains(&"m2".to_owned()));
    }
    let bare = Merge::new([old.path()]).without_shaders(true);
    assert!(
        bare.write(&seed)
            .unwrap_err()
            .to_string()
            .contains("--format 2")
    );
    bare.format(Format::V2).write(&seed).unwrap();
    let back = Merge::new([&seed])
        .format(Format::V1)
        .write(&seed)
        .unwrap_err();
    assert!(back.to_string().contains("lacks its shaders"), "{back}");
}

#[test]
fn no_tool_upgrades_a_file_unasked() {
    let (old, folder) = (old_recording(0..30), TempDir::new().unwrap());
    let [seed, warmed] = ["seed", "warmed"].map(|name| folder.path().join(name));
    Merge::new([old.path()]).write(&seed).unwrap();
    import(&old, [material(40)]).unwrap();
    for (path, file) in [
        (old.path(), old.path().join("recipes.db")),
        (&seed, seed.clone()),
    ] {
        Prune::new().min_runs(1).run(path).unwrap();
        let mut bytes = fs::read(&file).unwrap();
        bytes[..4096].fill(0);
        fs::write(&file, bytes).unwrap();
        assert_eq!(repair(path).unwrap().len(), 1);
        assert_eq!((format(path), labels(path).len()), (Format::V1, 30));
    }
    let tool = on_disk(&Simulated::default(), &warmed)
        .seed(&seed)
        .keep_format();
    assert_eq!(tool.open().unwrap().warm_up().wait().done, 30);
    assert_eq!((format(&warmed), runs_version(&warmed)), (Format::V1, 1));

    set_format(&warmed, Format::V2).unwrap();
    assert_eq!(format(&warmed), Format::V2);
    let back = set_format(&warmed, Format::V1).unwrap_err();
    assert_eq!(back.kind(), StoreErrorKind::Unavailable);
}

#[test]
fn a_repair_keeps_format_2_when_the_header_is_gone() {
    let directory = TempDir::new().unwrap();
    import(&directory, [material(1)]).unwrap();
    let file = directory.path().join("recipes.db");
    let mut bytes = fs::read(&file).unwrap();
    bytes[..4096].fill(0);
    fs::write(&file, bytes).unwrap();
    repair(&directory).unwrap();
    assert_eq!(
        (format(&directory), labels(&directory).len()),
        (Format::V2, 1)
    );
}

#[test]
fn a_game_upgrades_its_directory_once_it_has_it_to_itself() {
    let directory = old_recording([1]);
    let game = || on_disk(&Simulated::default(), directory.path());
    let older_game = game().keep_format().open().unwrap();
    older_game.request(material(2)).tag("cave").wait().unwrap();
    record(game(), [3]);
    assert_eq!(format(&directory), Format::V1);
    drop(older_game);

    let cache = game().open().unwrap();
    assert_eq!(cache.warm_up_with().tag("cave").list(), [material(2).key()]);
    cache.warm_up().wait();
    assert_eq!(
        (cache.statistics().loaded, cache.statistics().compiled),
        (3, 0)
    );
    drop(cache);
    assert_eq!(
        (format(&directory), runs_version(directory.path())),
        (Format::V2, 2)
    );
    assert_eq!(Archive::open(&directory).unwrap().runs().unwrap().len(), 4);
}

#[test]
fn fields_and_records_of_a_later_release_are_passed_over() {
    use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

    let directory = recording([1]);
    let seal =
        |owner, value: &[u8]| [&xxh3_64_with_seed(value, owner).to_le_bytes(), value].concat();
    let extend = |file: &Connection, table: &str, column: &str, owner| {
        let sql = format!("SELECT {column} FROM {table}");
        let sealed: Vec<u8> = file.query_row(&sql, [], |row| row.get(0)).unwrap();
        let longer = seal(owner, &[&sealed[8..], &[200, 2, 7, 7]].concat());
        file.execute(&format!("UPDATE {table} SET {column} = ?"), [longer])
            .unwrap();
    };
    let [recipes, runs] = ["recipes.db", "runs.db"]
        .map(|name| Connection::open(directory.path().join(name)).unwrap());
    extend(
        &recipes,
        "recipes",
        "notes",
        u128::from_le_bytes(material(1).key().to_bytes()) as u64,
    );
    let id: u32 = runs
        .query_row("SELECT id FROM runs", [], |row| row.get(0))
        .unwrap();
    extend(&runs, "runs", "log", id.into());
    let later = seal(xxh3_64(b"later"), b"value");
    recipes
        .execute("INSERT INTO records VALUES ('later', ?)", [later])
        .unwrap();
    assert!(repair(&directory).unwrap().is_empty());
    assert_eq!(labels(&directory), ["m1"]);
    assert_eq!(
        Archive::open(&directory).unwrap().runs().unwrap()[0]
            .statistics
            .compiled,
        1
    );
}
