//! What a recording knows of the device that made it.

use std::collections::BTreeMap;

/// How an application created its device, as far as that changes what the driver compiles. It is
/// stored with the recipes, so that a tool can open a device like it and make binaries that the
/// application can use.
///
/// Each backend chooses its own names and values. They must not identify the machine or its user.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct DeviceRecord(BTreeMap<String, String>);

impl DeviceRecord {
    /// An empty record, which is never stored.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets one value.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.0.insert(name.into(), value.into());
        self
    }

    /// The value with this name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Every name and value, sorted by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&**name, &**value))
    }

    /// Whether it has no values.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
