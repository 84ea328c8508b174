//! The table of recent runs, which reports are made from.

use rusqlite::{Connection, params};

use super::Fault;
use super::connection::Schema;
use super::recipes::{seal, unseal};
use crate::RunLog;
use crate::encoding::{decode_without_parts, encode};
use crate::recipe::Stored;

const RUNS_KEPT: u32 = 16;

pub(crate) static SCHEMA: Schema = Schema {
    application_id: *b"HLrn",
    statements: &[
        "CREATE TABLE runs (id INTEGER PRIMARY KEY, started INTEGER NOT NULL, log BLOB NOT NULL)",
    ],
    shrinks: true,
    row_bytes: 32 << 20,
};

/// Stores the log of run `id` over its earlier state, and drops the oldest runs.
pub(crate) fn put(connection: &Connection, id: u32, log: &RunLog) -> Result<(), Fault> {
    let sealed = seal(id.into(), &encode::<Stored, _>(log).bytes);
    (connection.prepare_cached("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)")?)
        .execute(params![id, log.started.as_micros() as i64, sealed])?;
    // This run stays even if the clock has been set back.
    connection.execute(
        "DELETE FROM runs WHERE id NOT IN
         (SELECT id FROM runs ORDER BY id = ? DESC, started DESC LIMIT ?)",
        [id, RUNS_KEPT],
    )?;
    Ok(())
}

/// Oldest first.
pub(crate) fn all(connection: &Connection) -> Result<Vec<RunLog>, Fault> {
    let mut query = connection.prepare("SELECT id, log FROM runs ORDER BY started DESC LIMIT ?")?;
    let mut rows = query.query([RUNS_KEPT])?;
    let mut logs = Vec::new();
    while let Some(row) = rows.next()? {
        let log = unseal(row.get::<_, u32>(0)?.into(), row.get_ref(1)?.as_blob()?)
            .ok_or_else(|| Fault::damaged("the log of a run fails its checksum"))?;
        logs.insert(
            0,
            decode_without_parts::<Stored, _>(log).map_err(Fault::damaged)?,
        );
    }
    Ok(logs)
}
