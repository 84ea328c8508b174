//! Files that are damaged, hostile, or something else.

use std::collections::BTreeSet;
use std::fs;
use std::time::Duration;

use hitchless_d3d12::Description;
use hitchless_d3d12::sodb::{self, ErrorKind, Limits};

use super::{File, pipelines};
use crate::dice::Dice;

#[track_caller]
fn assert_refused(file: &File, kind: ErrorKind, words: &str) {
    let error = sodb::import(file).unwrap_err();
    let message = error.to_string();
    assert_eq!(error.kind(), kind, "{message}");
    assert!(message.contains("#1.sodb: "), "{message}");
    assert!(message.contains(words), "{message}");
}

#[test]
fn other_files_are_refused() {
    let file = File::new();
    assert_refused(&file, ErrorKind::Io, "os error");
    fs::write(&file, "").unwrap();
    assert_refused(&file, ErrorKind::NotADatabase, "not a State Object");
    fs::write(&file, "text\n".repeat(100)).unwrap();
    assert_refused(&file, ErrorKind::NotADatabase, "not a database");
    let newer = File::exported().edit("PRAGMA user_version = 3");
    assert_refused(&newer, ErrorKind::Version, "schema version 3");
}

#[test]
fn a_file_that_is_still_being_written_is_refused() {
    let file = File::exported();
    let writer = file.connect();
    let change = "PRAGMA journal_mode = WAL; DELETE FROM groups";
    writer.execute_batch(change).unwrap();
    assert_refused(&file, ErrorKind::Io, "let its writer close it");
    drop(writer);
    assert_eq!(sodb::import(&file).unwrap().pipelines.len(), 3);
    assert!(file.is_alone());
}

#[test]
fn a_schema_that_runs_its_own_sql_or_lacks_a_part_is_refused() {
    let endless = "DROP TABLE groups; CREATE VIEW groups (Key, PSOKey, SOKey) AS
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i, i, i FROM n";
    for (sql, words) in [
        (endless, r#"virtual table "groups""#),
        (
            "CREATE TRIGGER \"\x1b[2J\" AFTER DELETE ON groups BEGIN SELECT 1; END",
            r#""\u{1b}[2J""#,
        ),
        (
            "ALTER TABLE groups ADD COLUMN Big AS (zeroblob(Version))",
            "a generated column",
        ),
        ("DROP TABLE rasterizer_descs", "rasterizer_descs"),
        ("ALTER TABLE app_id DROP COLUMN exe", "no such column: exe"),
    ] {
        assert_refused(&File::exported().edit(sql), ErrorKind::Damaged, words);
    }
}

#[test]
fn each_limit_stops_an_import() {
    let file = File::exported();
    let mut limits = [Limits::default(); 3];
    limits[0].entries = 2;
    limits[1].bytes = 5000;
    limits[2].time = Duration::ZERO;
    for (limits, words) in limits
        .into_iter()
        .zip(["2 entries", "5000 bytes", "longer"])
    {
        let error = sodb::import_with(&file, limits).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_bad_value_costs_only_its_own_entry() {
    for (change, reason) in [
        (
            "input_element_descs SET Format = 9999",
            "input_element_descs.Format cannot be 9999",
        ),
        (
            "input_element_descs SET InputSlot = 1 << 40",
            "input_element_descs.InputSlot cannot be 1099511627776",
        ),
        (
            "render_target_formats SET NumRenderTargets = 9 WHERE NumRenderTargets = 2",
            "render_target_formats.NumRenderTargets cannot be 9",
        ),
        (
            "pipeline_states SET ByteCode_VS = 'text' WHERE ByteCode_VS NOT NULL",
            "pipeline_states.ByteCode_VS cannot be text",
        ),
    ] {
        let imported = sodb::import(File::exported().edit(&format!("UPDATE {change}"))).unwrap();
        assert_eq!(imported.pipelines, pipelines()[1..]);
        let skipped = Vec::from_iter(imported.skipped.iter().map(ToString::to_string));
        assert_eq!(skipped, [format!("\"draw\": {reason}")]);
    }
}

/// Checks what holds for any file, and names the outcome.
fn import_anything(file: &File) -> &'static str {
    let is_clear = |text: &str| !text.is_empty() && !text.contains(char::is_control);
    let imported = match sodb::import(file) {
        Ok(imported) => imported,
        Err(error) => {
            assert!(is_clear(&error.to_string()), "{error:?}");
            return "refused";
        }
    };
    for (_, description) in &imported.pipelines {
        let again = Description::from_bytes(&description.to_bytes(), &description.parts());
        assert_eq!(&again.unwrap(), description);
    }
    for entry in &imported.skipped {
        assert!(is_clear(&entry.to_string()), "{entry:?}");
    }
    match imported.skipped.len() {
        0 => "read",
        _ => "partly read",
    }
}

#[test]
fn damaged_bytes_give_an_error_or_valid_descriptions() {
    let file = File::exported().edit("PRAGMA page_size = 512; VACUUM");
    let intact = file.bytes();
    let used = Vec::from_iter((0..intact.len()).filter(|&at| intact[at] != 0));
    let mut outcomes = BTreeSet::new();
    for seed in 0..150 {
        let (mut dice, mut bytes) = (Dice::new(seed), intact.clone());
        for _ in 0..=dice.below(4) {
            bytes[dice.pick(&used)] = dice.word() as u8;
        }
        if seed % 10 == 0 {
            bytes.truncate(dice.below(intact.len()));
        }
        fs::write(&file, &bytes).unwrap();
        outcomes.insert(import_anything(&file));
        assert!(file.bytes() == bytes && file.is_alone(), "seed {seed}");
    }
    assert_eq!(outcomes.len(), 3, "{outcomes:?}");
}

#[test]
fn hostile_values_give_an_error_or_valid_descriptions() {
    let values = "NULL -1 0 33 4294967295 1<<62 9e999 0.5 '' x'' x'ff' char(27,0) zeroblob(70000)";
    let values = Vec::from_iter(values.split(' '));
    let file = File::exported();
    let mut changes = file.query(
        "SELECT format('%s SET %s', t.name, c.name)
         FROM pragma_table_list t, pragma_table_info(t.name) c
         WHERE c.name != 'id' AND (t.name LIKE '%descs' OR t.name LIKE 'input%' OR t.name IN
             ('app_id', 'groups', 'pipeline_states', 'shader_bytecode', 'render_target_formats'))",
    );
    changes.sort();
    let intact = file.bytes();
    let mut outcomes = BTreeSet::new();
    for seed in 0..150 {
        let mut dice = Dice::new(seed);
        fs::write(&file, &intact).unwrap();
        let connection = file.connect();
        for _ in 0..3 {
            let (change, value) = (&changes[dice.below(changes.len())], dice.pick(&values));
            let sql = format!("UPDATE OR IGNORE {change} = {value}");
            connection.execute_batch(&sql).unwrap();
        }
        drop(connection);
        outcomes.insert(import_anything(&file));
    }
    assert_eq!(outcomes.len(), 3, "{outcomes:?}");
}
