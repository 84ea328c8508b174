//! Reads rows from a file that somebody else made, trusting nothing in it.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::time::Instant;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OpenFlags, Params};

use super::error::{ErrorKind, Fault, Outcome};
use super::row::Row;
use super::{Limits, schema};

/// Far above the schema's tables and their indexes.
const MAX_SCHEMA_ROWS: usize = 1000;

pub(super) struct Source {
    connection: Connection,
    limits: Limits,
    start: Instant,
    bytes_read: Cell<u64>,
}

impl Source {
    pub fn open(path: &Path, limits: Limits) -> Outcome<Self> {
        let start = Instant::now();
        let mut connection = connect(path)?;
        connection.progress_handler(1000, Some(move || start.elapsed() >= limits.time))?;
        let source = Self {
            connection,
            limits,
            start,
            bytes_read: Cell::new(0),
        };
        source.check_header()?;
        source.check_schema()?;
        Ok(source)
    }

    fn check_header(&self) -> Outcome<()> {
        let pragma = |name| (self.connection).pragma_query_value(None, name, |row| row.get(0));
        let (id, version): (i32, i32) = (pragma("application_id")?, pragma("user_version")?);
        if id != schema::APPLICATION_ID {
            let detail = "it is not a State Object Database";
            return Err(Fault::file(ErrorKind::NotADatabase, detail));
        }
        if version != schema::VERSION {
            let detail = format!("it has schema version {version}, and only version 2 is read");
            return Err(Fault::file(ErrorKind::Version, detail));
        }
        Ok(())
    }

    /// Refuses whatever would run the file's own SQL when a table is read.
    fn check_schema(&self) -> Outcome<()> {
        let refuse = |what: &str| {
            let detail = format!("it has {what}, which a State Object Database does not");
            Err(Fault::file(ErrorKind::Damaged, detail))
        };
        let names = ["type", "name", "rootpage"];
        let objects = self.rows("sqlite_schema", &names, "", [], MAX_SCHEMA_ROWS + 1)?;
        if objects.len() > MAX_SCHEMA_ROWS {
            return refuse("hundreds of tables");
        }
        for object in objects {
            let name = object.text("name")?;
            if !matches!(object.text("type")?, "table" | "index") || !object.flag("rootpage")? {
                return refuse(&format!("the view, trigger or virtual table {name:?}"));
            }
            let mut is_computed = false;
            self.connection
                .pragma(None, "table_xinfo", name, |column| {
                    is_computed |= column.get::<_, i64>("hidden")? != 0;
                    Ok(())
                })?;
            if is_computed {
                return refuse(&format!("a generated column in {name:?}"));
            }
        }
        Ok(())
    }

    /// The first `most` rows of `table` that a `WHERE` or `ORDER BY` clause picks.
    ///
    /// Columns are asked for by name, as the file's own names need not even be UTF-8.
    pub fn rows(
        &self,
        table: &'static str,
        names: &[&'static str],
        clause: &str,
        params: impl Params,
        most: usize,
    ) -> Outcome<Vec<Row>> {
        let sql = format!("SELECT {} FROM {table} {clause}", names.join(", "));
        let mut statement = self.connection.prepare_cached(&sql)?;
        let (mut cursor, mut rows) = (statement.query(params)?, Vec::new());
        while rows.len() < most
            && let Some(row) = cursor.next()?
        {
            let cell = |(index, &name)| Ok((name, self.copy(row.get_ref(index)?)?));
            let cells = names.iter().enumerate().map(cell).collect::<Outcome<_>>()?;
            rows.push(Row { table, cells });
            if self.start.elapsed() >= self.limits.time {
                return Err(Fault::out_of_time());
            }
        }
        Ok(rows)
    }

    /// The row of `table` that has this key.
    pub fn row(&self, table: &'static str, key: &[u8]) -> Outcome<Row> {
        let names = schema::columns_of(table);
        let row = self.rows(table, names, "WHERE Key = ?", [key], 1)?.pop();
        row.ok_or_else(|| Fault::entry(format_args!("a row that it needs is not in {table}")))
    }

    /// The row of `table` that a column of `from` refers to, unless the column is null.
    pub fn follow(&self, from: &Row, column: &str, table: &'static str) -> Outcome<Option<Row>> {
        (from.blob(column)?.map(|key| self.row(table, key))).transpose()
    }

    /// Counts every copy, as many entries can refer to one large row.
    fn copy(&self, value: ValueRef<'_>) -> Outcome<Value> {
        let size = value.as_bytes().map_or(0, <[u8]>::len) as u64 + 8;
        self.bytes_read.set(self.bytes_read.get() + size);
        if self.bytes_read.get() > self.limits.bytes {
            let detail = format!(
                "it holds more than the limit of {} bytes",
                self.limits.bytes
            );
            return Err(Fault::file(ErrorKind::Limit, detail));
        }
        Ok(match value {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(number) => Value::Integer(number),
            ValueRef::Real(number) => Value::Real(number),
            ValueRef::Text(bytes) => String::from_utf8(bytes.into())
                .map_or_else(|error| Value::Blob(error.into_bytes()), Value::Text),
            ValueRef::Blob(bytes) => Value::Blob(bytes.into()),
        })
    }
}

/// Opens the file as immutable, so SQLite takes no locks and makes no files beside it.
fn connect(path: &Path) -> Outcome<Connection> {
    if !fs::metadata(path)?.is_file() {
        return Err(Fault::file(ErrorKind::Io, "it is not a file"));
    }
    // SQLite's own error for an unreadable file gives no cause.
    fs::File::open(path)?;
    for suffix in ["-wal", "-journal"] {
        let mut side_file = path.as_os_str().to_owned();
        side_file.push(suffix);
        if fs::metadata(side_file).is_ok_and(|file| file.len() > 0) {
            let detail = format!("its {suffix} file holds changes: let its writer close it first");
            return Err(Fault::file(ErrorKind::Io, detail));
        }
    }
    let path = std::path::absolute(path)?;
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let escaped: String = bytes.map(|byte| format!("%{byte:02x}")).collect();
    let connection = Connection::open_with_flags(
        format!("file:{escaped}?immutable=1"),
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
    )?;
    connection.set_prepared_statement_cache_capacity(64);
    for (setting, value) in [
        (DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true),
        (DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false),
        (DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false),
        (DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false),
    ] {
        connection.set_db_config(setting, value)?;
    }
    for (limit, value) in [
        (
            Limit::SQLITE_LIMIT_LENGTH,
            hitchless::limits::PART_BYTES as i32 + 4096,
        ),
        (Limit::SQLITE_LIMIT_SQL_LENGTH, 10_000),
        (Limit::SQLITE_LIMIT_COLUMN, 64),
        (Limit::SQLITE_LIMIT_EXPR_DEPTH, 20),
        (Limit::SQLITE_LIMIT_ATTACHED, 0),
    ] {
        connection.set_limit(limit, value)?;
    }
    connection.execute_batch("PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY")?;
    Ok(connection)
}
