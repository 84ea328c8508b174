//! Imports a State Object Database after the input has edited it. Random bytes would hardly ever
//! get past SQLite, so each 8 bytes of input change one column, or else one byte of the file.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use hitchless_d3d12::{Format, InputElement, Part, PipelineState, sodb, variants};
use hitchless_fuzz::{check_description, empty_folder};
use rusqlite::Connection;
use rusqlite::types::Value;

struct Exported {
    bytes: Vec<u8>,
    /// Each table and column.
    columns: Vec<(String, String)>,
}

static EXPORTED: LazyLock<Exported> = LazyLock::new(|| {
    let [first, second] = [[1], [2]].map(Part::shader);
    let input = InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT);
    let drawing = [
        PipelineState::graphics(&first).input(input),
        PipelineState::mesh(&first),
    ];
    let [graphics, mesh] = drawing.map(|state| {
        let state = state.pixel(&second).color_target(Format::R8G8B8A8_UNORM);
        state
            .depth_target(Format::D32_FLOAT_S8X24_UINT)
            .build()
            .unwrap()
    });
    let blended = variants::alpha_blend().apply(&graphics).unwrap();
    let compute = PipelineState::compute(&first).build().unwrap();
    let items =
        [graphics, mesh, blended, compute].map(|d| Ok::<_, sodb::Error>((String::new(), d)));
    let path = empty_folder().join("fuzz.sodb");
    sodb::export(&path, &sodb::Application::new("game.exe", "Game"), items).unwrap();
    let file = Connection::open(&path).unwrap();
    let sql = "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c";
    let mut query = file.prepare(sql).unwrap();
    let columns = query.query_map([], |row| row.try_into()).unwrap();
    Exported {
        bytes: fs::read(&path).unwrap(),
        columns: columns.map(Result::unwrap).collect(),
    }
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Exported { bytes, columns } = &*EXPORTED;
    let path = empty_folder().join("fuzz.sodb");
    fs::write(&path, bytes).unwrap();
    let file = Connection::open(&path).unwrap();
    let lax = "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF;
               PRAGMA ignore_check_constraints = ON";
    file.execute_batch(lax).unwrap();
    let mut flips = Vec::new();
    for &[kind, low, high, row, ref value @ ..] in input.as_chunks::<8>().0.iter().take(32) {
        let number = u32::from_le_bytes(*value);
        let value = match kind % 8 {
            0 | 1 => Value::Integer(value[0].into()),
            2 => Value::Integer(i64::from(number.cast_signed()) << (kind / 8)),
            3 => Value::Real(f32::from_bits(number).into()),
            4 => Value::Text(String::from_utf8_lossy(value).into()),
            5 => Value::Blob(value[..usize::from(kind / 8 % 5)].into()),
            6 => Value::Null,
            _ => {
                flips.push((number as usize, row));
                continue;
            }
        };
        let (table, column) =
            &columns[usize::from(u16::from_le_bytes([low, high])) % columns.len()];
        let sql = format!(r#"UPDATE "{table}" SET "{column}" = ? WHERE (? >> (rowid - 1)) & 1"#);
        // A constraint may refuse the edit.
        let _ = file.execute(&sql, (value, row));
    }
    drop(file);
    let mut bytes = fs::read(&path).unwrap();
    let length = bytes.len();
    flips
        .iter()
        .for_each(|(at, bits)| bytes[at % length] ^= bits);
    fs::write(&path, bytes).unwrap();
    match sodb::import(&path) {
        Ok(imported) => (imported.pipelines.iter()).for_each(|(_, d)| check_description(d)),
        Err(error) => assert!(!input.is_empty(), "{error}"),
    }
});
