//! A description as `path = value` lines, which people read and tools compare.

use std::fmt::{Display, Write};

use super::Encode;

/// One value in a description.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Field {
    /// Where the value is, such as `targets[0].format`.
    pub path: String,
    /// The value, for people.
    pub value: String,
}

/// The output of [`Encode::list`].
pub struct FieldList {
    path: String,
    fields: Vec<Field>,
}

impl FieldList {
    pub(crate) fn of<Api, T: Encode<Api>>(value: &T) -> Vec<Field> {
        let mut list = Self {
            path: String::new(),
            fields: Vec::new(),
        };
        value.list(&mut list);
        list.fields
    }

    /// Shows a value at the current path.
    pub fn value(&mut self, value: impl Display) {
        self.fields.push(Field {
            path: self.path.clone(),
            value: value.to_string(),
        });
    }

    /// Shows one field of a record.
    pub fn field<Api, T: Encode<Api>>(&mut self, name: &str, value: &T) {
        let dot = if self.path.is_empty() { "" } else { "." };
        self.below(format_args!("{dot}{name}"), value);
    }

    pub(super) fn items<Api, T: Encode<Api>>(&mut self, items: &[T]) {
        for (index, item) in items.iter().enumerate() {
            self.below(format_args!("[{index}]"), item);
        }
    }

    fn below<Api, T: Encode<Api>>(&mut self, step: impl Display, value: &T) {
        let parent = self.path.len();
        // Writing to a `String` cannot fail.
        let _ = write!(self.path, "{step}");
        value.list(self);
        self.path.truncate(parent);
    }
}
