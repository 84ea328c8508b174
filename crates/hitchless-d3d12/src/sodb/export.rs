//! Writes a database beside its destination, and moves it there once it is whole.

use std::fs::File;
use std::path::Path;

use hitchless::tools;
use rusqlite::{Connection, OpenFlags, params};

use super::error::{Error, Fault, Outcome};
use super::write_state::Writer;
use super::{Application, Skipped, group_key, schema};
use crate::Description;

/// What [`export`] wrote.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// How many entries the file has.
    pub pipelines: usize,
    /// The pipelines that the schema cannot hold.
    pub skipped: Vec<Skipped>,
}

/// Writes labelled descriptions to `path`, one at a time, in place of any file that is there.
///
/// The same input gives the same bytes. On any error, an item's included, `path` is left as it was.
pub fn export<E: From<Error>>(
    path: impl AsRef<Path>,
    application: &Application,
    pipelines: impl IntoIterator<Item = Result<(String, Description), E>>,
) -> Result<Exported, E> {
    let path = path.as_ref();
    let draft = Draft::begin(path, application).map_err(|fault| fault.at(path))?;
    let mut exported = Exported::default();
    for pipeline in pipelines {
        let (mut label, description) = pipeline?;
        match draft.add(&label, &description) {
            Ok(rows) => exported.pipelines += rows,
            Err(Fault::Entry(reason)) => {
                if label.is_empty() {
                    label = description.key().to_string();
                }
                exported.skipped.push(Skipped { label, reason });
            }
            Err(fault) => return Err(fault.at(path).into()),
        }
    }
    draft.finish().map_err(|fault| fault.at(path))?;
    Ok(exported)
}

struct Draft {
    /// Dropped before the file, as Windows deletes none that is open.
    connection: Connection,
    file: tools::Draft,
}

impl Draft {
    fn begin(path: &Path, application: &Application) -> Outcome<Self> {
        let file = tools::Draft::beside(path)?;
        let existing = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(file.path(), existing)?;
        connection.set_prepared_statement_cache_capacity(64);
        connection.execute_batch(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON; BEGIN",
        )?;
        connection.execute_batch(&schema::creation())?;
        let pack = |parts: [u16; 4]| {
            parts
                .iter()
                .fold(0, |all, &part| all << 16 | i64::from(part))
        };
        connection.execute(
            "INSERT INTO app_id VALUES (1, ?, ?, ?, ?, ?)",
            params![
                application.executable,
                application.name,
                application.engine,
                pack(application.version),
                pack(application.engine_version),
            ],
        )?;
        Ok(Self { connection, file })
    }

    /// Returns 1, or 0 if the entry is there already.
    fn add(&self, label: &str, description: &Description) -> Outcome<usize> {
        self.file.check_interrupted()?;
        let writer = Writer(&self.connection);
        let (pipeline, object) = match description.state().state_object {
            Some(_) => (None, Some(writer.state_object(description)?)),
            None => (Some(writer.pipeline(description.state())?), None),
        };
        let group = group_key::from_label(label, description.key());
        let sql = "INSERT OR IGNORE INTO groups VALUES (?, 1, ?, ?)";
        Ok((self.connection.prepare_cached(sql)?).execute(params![group, pipeline, object])?)
    }

    fn finish(self) -> Outcome<()> {
        self.connection.execute_batch("COMMIT")?;
        self.connection.close().map_err(|(_, error)| error)?;
        File::options()
            .write(true)
            .open(self.file.path())?
            .sync_all()?;
        Ok(self.file.finish()?)
    }
}
