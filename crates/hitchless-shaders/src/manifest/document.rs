//! TOML values that know their line, and read themselves as what a key needs.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::Place;
use crate::suggestion::suggest;
use crate::text::{UNREADABLE, UNREADABLE_MESSAGE};
use crate::{Error, ErrorKind, files};

pub(super) struct Document {
    path: Arc<Path>,
    text: String,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn new(path: &Path, text: &str) -> Self {
        let text = as_typed(text);
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        Self {
            path: path.into(),
            line_starts: std::iter::once(0).chain(breaks).collect(),
            text,
        }
    }

    pub fn parse(&self) -> Result<Spanned<DeValue<'_>>, Error> {
        match DeTable::parse(&self.text) {
            Ok(table) => Ok(Spanned::new(0..0, DeValue::Table(table.into_inner()))),
            Err(error) => {
                let place = self.place(error.span().unwrap_or_default().start);
                Err(place.error(ErrorKind::Manifest, error.message()))
            }
        }
    }

    fn place(&self, offset: usize) -> Place {
        let line = self.line_starts.partition_point(|start| *start <= offset);
        let before = self.text.get(self.line_starts[line - 1]..offset);
        Place {
            file: Arc::clone(&self.path),
            line: line as u32,
            column: before.unwrap_or_default().chars().count() as u32 + 1,
        }
    }
}

/// Makes `"shaders\terrain.hlsl"` mean a path, where TOML would see a tab or a bad escape. No value
/// has a use for control characters, so only `\\`, `\"` and `\uXXXX` remain escapes. Also takes the
/// no-break spaces of text that was copied from a web page as spaces.
fn as_typed(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut closer = None;
    let mut rest = text.chars();
    while let Some(mut character) = rest.next() {
        match (closer, character) {
            (_, '\n') => closer = None,
            (None, '"' | '\'') => closer = Some(character),
            (None, '#') => closer = Some('\n'),
            (None, '\u{A0}') => character = ' ',
            (Some('"'), '\\') => match rest.as_str().as_bytes() {
                [b'\\' | b'"', ..] => {
                    out.push(character);
                    character = rest.next().unwrap_or(character);
                }
                [b'u', code @ ..] if code.get(..4).is_some_and(is_hexadecimal) => {}
                _ => character = '/',
            },
            _ if closer == Some(character) => closer = None,
            _ => {}
        }
        out.push(character);
    }
    out
}

fn is_hexadecimal(digits: &[u8]) -> bool {
    digits.iter().all(u8::is_ascii_hexdigit)
}

/// A value with the key that it belongs to.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub key: &'a str,
    key_offset: usize,
    value: &'a Spanned<DeValue<'a>>,
    document: &'a Document,
}

impl<'a> Value<'a> {
    pub fn root(document: &'a Document, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self {
            key: "the manifest",
            key_offset: 0,
            value,
            document,
        }
    }

    pub fn place(&self) -> Place {
        self.document.place(self.value.span().start)
    }

    pub fn key_place(&self) -> Place {
        self.document.place(self.key_offset)
    }

    pub fn error(&self, message: impl Display) -> Error {
        self.place().error(ErrorKind::Manifest, message)
    }

    pub fn key_error(&self, message: impl Display) -> Error {
        self.key_place().error(ErrorKind::Manifest, message)
    }

    pub fn unknown_key(&self, known: &[&str]) -> Error {
        let nearest = suggest(self.key, known.iter().copied());
        self.key_error(format_args!("unknown key `{}`{nearest}", self.key))
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = self.value.get_ref().type_str();
        self.error(format_args!(
            "`{}` takes {what}, not this {found}",
            self.key
        ))
    }

    pub fn is_table(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Table(_))
    }

    /// Whether this is `false`, which takes back something that was inherited.
    pub fn is_off(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Boolean(false))
    }

    /// The members of a table, in the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>, Error> {
        let DeValue::Table(table) = self.value.get_ref() else {
            return Err(self.expected("a table"));
        };
        let entry = |(key, value): (&'a Spanned<std::borrow::Cow<'a, str>>, _)| Self {
            key: key.get_ref(),
            key_offset: key.span().start,
            value,
            ..*self
        };
        let mut entries: Vec<Self> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.key_offset);
        match entries.iter().find(|entry| entry.key.contains(UNREADABLE)) {
            Some(entry) => Err(entry.key_error(UNREADABLE_MESSAGE)),
            None => Ok(entries),
        }
    }

    /// Reads the members of an array. Any other value counts as an array of one.
    pub fn list<T>(&self, read: impl Fn(Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        match self.value.get_ref() {
            DeValue::Array(array) => array
                .iter()
                .map(|value| read(Self { value, ..*self }))
                .collect(),
            _ => Ok(vec![read(*self)?]),
        }
    }

    pub fn string(&self) -> Result<&'a str, Error> {
        match self.value.get_ref() {
            DeValue::String(text) if text.contains(UNREADABLE) => {
                Err(self.error(UNREADABLE_MESSAGE))
            }
            DeValue::String(text) => Ok(text),
            _ => Err(self.expected("a string")),
        }
    }

    pub fn path(&self) -> Result<PathBuf, Error> {
        let folder = self.document.path.parent().unwrap_or(Path::new(""));
        match self.string()?.trim() {
            "" => Err(self.error("the path is empty")),
            written => Ok(files::join(folder, written)),
        }
    }

    pub fn boolean(&self) -> Result<bool, Error> {
        match self.value.get_ref() {
            DeValue::Boolean(value) => Ok(*value),
            _ => Err(self.expected("true or false")),
        }
    }

    pub fn integer<T: TryFrom<i64>>(&self) -> Result<T, Error> {
        let DeValue::Integer(digits) = self.value.get_ref() else {
            return Err(self.expected("an integer"));
        };
        let number = i64::from_str_radix(digits.as_str(), digits.radix()).ok();
        let number = number.and_then(|number| number.try_into().ok());
        number
            .ok_or_else(|| self.error(format_args!("{digits} is out of range for `{}`", self.key)))
    }

    pub fn number(&self) -> Result<f32, Error> {
        let number = match self.value.get_ref() {
            DeValue::Float(digits) => digits.as_str().parse().unwrap_or(f32::NAN),
            DeValue::Integer(_) => self.integer::<i64>()? as f32,
            _ => return Err(self.expected("a number")),
        };
        if !number.is_finite() {
            return Err(self.error(format_args!("`{}` must be finite", self.key)));
        }
        Ok(number)
    }

    /// A string, number or boolean as text.
    pub fn scalar(&self) -> Result<String, Error> {
        match self.value.get_ref() {
            DeValue::String(_) => self.string().map(String::from),
            DeValue::Integer(_) => self.integer().map(|number: i64| number.to_string()),
            DeValue::Float(digits) => Ok(digits.as_str().into()),
            DeValue::Boolean(value) => Ok(value.to_string()),
            _ => Err(self.expected("a string, a number, true or false")),
        }
    }
}
