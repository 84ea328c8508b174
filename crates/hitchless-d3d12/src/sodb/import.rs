//! Lists a database's entries, and turns each into a description or a reason.

use std::collections::HashSet;
use std::path::Path;
use std::time::Duration;

use super::error::{Error, ErrorKind, Fault, Outcome};
use super::read_state::Reader;
use super::row::Row;
use super::source::Source;
use super::{Application, Skipped, group_key};
use crate::Description;

/// What [`import`] read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The program that the database is for, if it names one.
    pub application: Option<Application>,
    /// Labels and descriptions, in the order of the file. A label is the entry's key: as text if it
    /// reads as text, and otherwise in hexadecimal.
    pub pipelines: Vec<(String, Description)>,
    /// Work graphs, generic programs, and entries whose rows are missing or invalid.
    pub skipped: Vec<Skipped>,
}

/// The most that an import may cost. Past any of these it fails with [`ErrorKind::Limit`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Entries in the file. 1,000,000 by default.
    pub entries: usize,
    /// Bytes read from its rows, in which a shader counts once. 4 GiB by default.
    pub bytes: u64,
    /// Time. 10 minutes by default.
    pub time: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            entries: 1_000_000,
            bytes: 4 << 30,
            time: Duration::from_secs(600),
        }
    }
}

/// Reads the database at `path` within the default [`Limits`].
///
/// The file may come from anywhere. It is not changed, nothing is made beside it, and one with
/// views, triggers, virtual tables or generated columns is refused. The format has no checksums, so
/// a damaged shader goes unnoticed.
///
/// The schema has no column for order. Stream-output entries, and input elements that are appended
/// instead of placed, are taken in the order that their rows were written.
pub fn import(path: impl AsRef<Path>) -> Result<Imported, Error> {
    import_with(path, Limits::default())
}

/// Like [`import`], within other limits.
pub fn import_with(path: impl AsRef<Path>, limits: Limits) -> Result<Imported, Error> {
    let path = path.as_ref();
    read(path, limits).map_err(|fault| fault.at(path))
}

fn read(path: &Path, limits: Limits) -> Outcome<Imported> {
    let source = Source::open(path, limits)?;
    let mut imported = Imported {
        application: application(&source)?,
        ..Imported::default()
    };
    let mut reader = Reader::new(&source);
    for entry in entries(&source, limits.entries)? {
        let description = match entry.table {
            "pipeline_states" => (entry.required_blob("Key")).and_then(|key| reader.pipeline(key)),
            "groups" if matches!(entry.blob("SOKey"), Ok(None)) => {
                (entry.required_blob("PSOKey")).and_then(|key| reader.pipeline(key))
            }
            "groups" => (entry.required_blob("SOKey")).and_then(|key| reader.state_object(key)),
            _ => match entry.required_blob("Key") {
                // It comes with those that are linked from it.
                Ok(key) if reader.state_objects.contains_key(key) => continue,
                key => key.and_then(|key| reader.state_object(key)),
            },
        };
        let key = (entry.required_blob("Key")).or_else(|_| entry.text("Key").map(str::as_bytes));
        let label = group_key::to_label(key.unwrap_or_default());
        match description {
            Ok(description) => imported.pipelines.push((label, description)),
            Err(Fault::Entry(reason)) => imported.skipped.push(Skipped { label, reason }),
            Err(fault) => return Err(fault),
        }
    }
    Ok(imported)
}

/// Every group, then the pipelines and state objects that no group names.
fn entries(source: &Source, most: usize) -> Outcome<Vec<Row>> {
    let check = |rows: Vec<Row>| {
        if rows.len() > most {
            let detail = format!("it has more than the limit of {most} entries");
            return Err(Fault::file(ErrorKind::Limit, detail));
        }
        Ok(rows)
    };
    let list = |table, names| {
        check(source.rows(table, names, "ORDER BY rowid", [], most.saturating_add(1))?)
    };
    let mut entries = list("groups", &["Key", "PSOKey", "SOKey"])?;
    for (table, column) in [("pipeline_states", "PSOKey"), ("state_objects", "SOKey")] {
        let named = entries.iter().filter_map(|group| group.blob(column).ok()?);
        let named: HashSet<&[u8]> = named.collect();
        let mut others = list(table, &["Key"])?;
        others.retain(|row| {
            !row.required_blob("Key")
                .is_ok_and(|key| named.contains(key))
        });
        entries.extend(others);
    }
    check(entries)
}

fn application(source: &Source) -> Outcome<Option<Application>> {
    let names = [
        "exe",
        "app_name",
        "engine_name",
        "app_version",
        "engine_version",
    ];
    let Some(row) = source.rows("app_id", &names, "", [], 1)?.pop() else {
        return Ok(None);
    };
    let unpack = |version: i64| [48, 32, 16, 0].map(|shift| (version >> shift) as u16);
    Ok(Some(Application {
        executable: row.text("exe")?.into(),
        name: row.text("app_name")?.into(),
        version: unpack(row.integer("app_version")?),
        engine: row.text("engine_name").ok().map(Into::into),
        engine_version: unpack(row.integer("engine_version")?),
    }))
}
