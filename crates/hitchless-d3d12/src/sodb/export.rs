//! Writes a database beside its destination, and moves it there once it is whole.

use std::fs::File;
use std::path::Path;

use rusqlite::{Connection, params};
use tempfile::TempPath;

use super::error::{Error, ErrorKind, Fault, Outcome};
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
    draft.finish(path).map_err(|fault| fault.at(path))?;
    Ok(exported)
}

struct Draft {
    /// Dropped before the file, as Windows deletes none that is open.
    connection: Connection,
    file: TempPath,
}

impl Draft {
    fn begin(path: &Path, application: &Application) -> Outcome<Self> {
        let path = std::path::absolute(path)?;
        let folder = (path.parent()).ok_or_else(|| Fault::file(ErrorKind::Io, "it is a folder"))?;
        // `create_new` gives the usual permissions, where `tempfile_in` would give private ones.
        let file = tempfile::Builder::new()
            .suffix(".partial")
            .make_in(folder, |path| File::create_new(path))?
            .into_temp_path();
        let connection = Connection::open(&file)?;
        connection.set_prepared_statement_cache_capacity(32);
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
        let pipeline = Writer(&self.connection).pipeline(description.state())?;
        let group = group_key::from_label(label, description.key());
        let sql = "INSERT OR IGNORE INTO groups VALUES (?, 1, ?, NULL)";
        Ok((self.connection.prepare_cached(sql)?).execute(params![group, pipeline])?)
    }

    fn finish(self, path: &Path) -> Outcome<()> {
        self.connection.execute_batch("COMMIT")?;
        self.connection.close().map_err(|(_, error)| error)?;
        File::options().write(true).open(&self.file)?.sync_all()?;
        Ok(self.file.persist(path).map_err(|failure| failure.error)?)
    }
}
