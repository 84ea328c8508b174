//! A connection to a file whose tables have been checked.

use std::cell::Cell;
use std::ops::Deref;
use std::sync::Arc;

use rusqlite::Connection;

use super::Fault;
use super::recipes::RecentPacks;
use crate::Format;

/// The format cannot change under it, as a file is upgraded only while nobody has it open.
pub(crate) struct Tables {
    connection: Connection,
    format: Format,
    pub(super) packs: Arc<RecentPacks>,
    /// Only in a finished seed. A warm start reads every shader of a cache, and would pay for it.
    pub compresses: bool,
    pub(super) has_checked_last_parts: Cell<bool>,
}

impl Tables {
    pub(super) fn new(connection: Connection, format: Format) -> Self {
        Self {
            connection,
            format,
            packs: Arc::default(),
            compresses: false,
            has_checked_last_parts: Cell::new(false),
        }
    }

    pub(super) fn with_format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    pub(super) fn sharing(self, packs: &Arc<RecentPacks>) -> Self {
        let packs = Arc::clone(packs);
        Self { packs, ..self }
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Unlike a drop, this reports a failure.
    pub fn close(self) -> Result<(), Fault> {
        Ok(self.connection.close().map_err(|(_, error)| error)?)
    }
}

impl Deref for Tables {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}
