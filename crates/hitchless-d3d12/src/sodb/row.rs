//! One imported row, whose values are checked as they are asked for.

use rusqlite::types::Value;

use super::error::{Fault, Outcome};

pub(super) struct Row {
    pub table: &'static str,
    pub cells: Vec<(&'static str, Value)>,
}

impl Row {
    fn get(&self, column: &str) -> &Value {
        let cell = self.cells.iter().find(|(name, _)| *name == column);
        cell.map_or(&Value::Null, |(_, value)| value)
    }

    pub fn invalid(&self, column: &str) -> Fault {
        let value = match self.get(column) {
            Value::Null => "null".into(),
            Value::Integer(number) => number.to_string(),
            Value::Real(number) => number.to_string(),
            Value::Text(_) => "text".into(),
            Value::Blob(_) => "a blob".into(),
        };
        Fault::entry(format_args!("{}.{column} cannot be {value}", self.table))
    }

    pub fn blob(&self, column: &str) -> Outcome<Option<&[u8]>> {
        match self.get(column) {
            Value::Null => Ok(None),
            Value::Blob(bytes) => Ok(Some(bytes)),
            _ => Err(self.invalid(column)),
        }
    }

    pub fn required_blob(&self, column: &str) -> Outcome<&[u8]> {
        self.blob(column)?.ok_or_else(|| self.invalid(column))
    }

    /// Without a terminator, which a C program may have stored too.
    pub fn text(&self, column: &str) -> Outcome<&str> {
        match self.get(column) {
            Value::Text(text) => Ok(text.trim_end_matches('\0')),
            _ => Err(self.invalid(column)),
        }
    }

    pub fn optional_text(&self, column: &str) -> Outcome<Option<String>> {
        match self.get(column) {
            Value::Null => Ok(None),
            _ => Ok(Some(self.text(column)?.to_owned())),
        }
    }

    pub fn integer(&self, column: &str) -> Outcome<i64> {
        match *self.get(column) {
            Value::Integer(number) => Ok(number),
            _ => Err(self.invalid(column)),
        }
    }

    pub fn float(&self, column: &str) -> Outcome<f32> {
        match *self.get(column) {
            Value::Real(number) => Ok(number as f32),
            _ => Ok(self.integer(column)? as f32),
        }
    }

    /// A `UINT`, which a writer may have bound as a signed `int`.
    pub fn word(&self, column: &str) -> Outcome<u32> {
        let number = self.integer(column)?;
        let signed = || i32::try_from(number).map(i32::cast_unsigned);
        (u32::try_from(number).or_else(|_| signed())).map_err(|_| self.invalid(column))
    }

    pub fn flag(&self, column: &str) -> Outcome<bool> {
        Ok(self.integer(column)? != 0)
    }

    pub fn value<T>(&self, column: &str, convert: impl Fn(u32) -> Option<T>) -> Outcome<T> {
        convert(self.word(column)?).ok_or_else(|| self.invalid(column))
    }

    /// Null stands for a subobject that the stream left out.
    pub fn value_or<T>(
        &self,
        column: &str,
        convert: fn(u32) -> Option<T>,
        default: T,
    ) -> Outcome<T> {
        match self.get(column) {
            Value::Null => Ok(default),
            _ => self.value(column, convert),
        }
    }

    /// An enum or a set of flags that has only the values 0 and 1.
    pub fn switch(&self, column: &str) -> Outcome<bool> {
        self.value(column, |raw| (raw <= 1).then_some(raw == 1))
    }

    pub fn byte(&self, column: &str) -> Outcome<u8> {
        self.value(column, |raw| raw.try_into().ok())
    }

    pub fn count(&self, column: &str, most: usize) -> Outcome<usize> {
        self.value(column, |raw| Some(raw as usize).filter(|&n| n <= most))
    }
}
