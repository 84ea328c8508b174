//! Memory for work that visits every row of a file.

use rusqlite::Connection;

use crate::store::Fault;

/// Keys are random, so such work hops about the indexes. With SQLite's default of 2 MB, nearly each
/// hop in a large file would be a read or a write. This is a ceiling, and a small file takes less.
const KIBIBYTES: i64 = 64 << 10;

pub(super) fn enlarge(connection: &Connection) -> Result<(), Fault> {
    Ok(connection.pragma_update(None, "cache_size", -KIBIBYTES)?)
}
