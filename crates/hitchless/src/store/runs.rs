//! The table of recent runs, which reports are made from.

use rusqlite::{Row, params};

use super::connection::Schema;
use super::seal::{seal, unseal};
use super::{Fault, Tables};
use crate::encoding::encode;
use crate::recipe::Stored;
use crate::{Format, RunLog};

const RUNS_KEPT: u32 = 16;

pub(crate) static SCHEMA: Schema = Schema {
    application_id: *b"HLrn",
    statements: &[
        &[
            "CREATE TABLE runs (id INTEGER PRIMARY KEY, started INTEGER NOT NULL, log BLOB NOT NULL)",
        ],
        &[],
    ],
    fill: |_| Ok(()),
    shrinks: true,
    row_bytes: 32 << 20,
};

/// Stores the log of run `id` over its earlier state, and drops the oldest runs. Those that
/// only warmed up go first, as each process of a warm-up is a run.
pub(crate) fn put(connection: &Tables, id: u32, log: &RunLog) -> Result<(), Fault> {
    let encoded = match connection.format() {
        Format::V1 => encode::<Stored, _>(&log.for_format_1()),
        Format::V2 => encode::<Stored, _>(log),
    };
    let sealed = seal(id.into(), &encoded.bytes);
    (connection.prepare_cached("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)")?)
        .execute(params![id, log.started.as_micros() as i64, sealed])?;
    let count: u32 = connection.query_row("SELECT count(*) FROM runs", [], |row| row.get(0))?;
    if count <= RUNS_KEPT {
        return Ok(());
    }
    // This run stays even if the clock has been set back.
    let mut query = connection.prepare("SELECT id, log, started FROM runs WHERE id != ?")?;
    let mut others = (query.query_map([id], |row| {
        let played = log_in(row).is_ok_and(|log| was_played(&log));
        Ok((played, row.get::<_, i64>(2)?, row.get::<_, i64>(0)?))
    })?)
    .collect::<Result<Vec<_>, _>>()?;
    others.sort_unstable();
    for (_, _, other) in others.into_iter().take((count - RUNS_KEPT) as usize) {
        connection.execute("DELETE FROM runs WHERE id = ?", [other])?;
    }
    Ok(())
}

/// Whether a run did more than warm up.
fn was_played(log: &RunLog) -> bool {
    let counts = &log.statistics;
    [counts.frames, counts.hits, counts.too_late, counts.misses] != [0; 4]
}

fn log_in(row: &Row<'_>) -> Result<RunLog, Fault> {
    let log = unseal(row.get::<_, u32>(0)?.into(), row.get_ref(1)?.as_blob()?)
        .ok_or_else(|| Fault::damaged("the log of a run fails its checksum"))?;
    RunLog::from_stored(log).map_err(Fault::damaged)
}

/// Oldest first.
pub(crate) fn all(connection: &Tables) -> Result<Vec<RunLog>, Fault> {
    let mut query = connection.prepare("SELECT id, log FROM runs ORDER BY started DESC LIMIT ?")?;
    let mut rows = query.query([RUNS_KEPT])?;
    let mut logs = Vec::new();
    while let Some(row) = rows.next()? {
        logs.insert(0, log_in(row)?);
    }
    Ok(logs)
}
