//! The versions of the stored files.

use std::fmt;
use std::str::FromStr;

/// The format of a cache or a seed. Every release reads all earlier formats, and leaves later ones
/// alone.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Format {
    /// That of release 0.1.
    V1 = 1,
    /// Adds compression, builds, the order of merged recordings, device records and shaders held by
    /// key.
    #[default]
    V2 = 2,
}

impl Format {
    /// What a game writes.
    pub const NEWEST: Self = Self::V2;
    pub(crate) const ALL: [Self; 2] = [Self::V1, Self::V2];

    /// Its number, as files and messages have it.
    pub fn number(self) -> u32 {
        self as u32
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

/// The text was not the number of a [`Format`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the formats are 1 and 2")]
#[non_exhaustive]
pub struct ParseFormatError;

impl FromStr for Format {
    type Err = ParseFormatError;

    fn from_str(text: &str) -> Result<Self, ParseFormatError> {
        let mut formats = Self::ALL.into_iter();
        formats
            .find(|format| format.to_string() == text)
            .ok_or(ParseFormatError)
    }
}
