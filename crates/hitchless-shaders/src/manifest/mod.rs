//! The TOML file that lists pipelines, read into one entry for each permutation.

pub(crate) mod bindings;
mod document;
pub(crate) mod fixed_state;
pub(crate) mod formats;
mod inheritance;
pub(crate) mod keywords;
mod patterns;
mod permutations;
mod settings;
mod state_keys;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use crate::files::{self, Files};
use crate::{Error, ErrorKind, text};
use document::{Document, Value};
pub(crate) use permutations::Entry;
use permutations::Overlays;
use settings::{Layer, Settings};

/// A checked list of pipelines, for any graphics API. Its shaders are not read until it is built.
///
/// ```
/// let manifest = hitchless_shaders::Manifest::parse(
///     r#"
///     [pipelines.blur]
///     compute = "blur.hlsl"
///     permutations.defines.RADIUS = [2, 4]
///     "#,
///     "shaders/pipelines.toml",
/// )?;
/// assert!(manifest.names().eq(["blur[RADIUS=2]", "blur[RADIUS=4]"]));
/// # Ok::<(), hitchless_shaders::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Manifest {
    pub(crate) entries: Vec<Entry>,
}

impl Manifest {
    /// Reads a manifest file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(&files::absolute(path.as_ref()), &Files::default())
    }

    /// Reads a manifest held in memory, as if it were the file at `path`.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_bytes(text.as_bytes(), &files::absolute(path.as_ref()))
    }

    /// The name of every pipeline, permutations included, in the order of the file.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.entries.iter().map(|entry| &*entry.name)
    }

    pub(crate) fn read(path: &Path, files: &Files) -> Result<Self, Error> {
        let file = files.read(path).map_err(|cause| {
            let message = if path.is_dir() {
                let path = path.display();
                format!("{path} is a folder; give the manifest's TOML file, such as pipelines.toml")
            } else {
                cause.describe(path)
            };
            Error::new(ErrorKind::File, message)
        })?;
        Self::from_bytes(&file.bytes, &file.path)
    }

    fn from_bytes(bytes: &[u8], path: &Path) -> Result<Self, Error> {
        let document = Document::new(path, &text::decode(bytes));
        let root = document.parse()?;
        let mut defaults = Settings::default();
        Arc::make_mut(&mut defaults.options).base_folder = path.parent().map(Path::to_owned);
        let (mut pipelines, mut variants, mut passes) = Default::default();
        for table in Value::root(&document, &root).entries()? {
            match table.key {
                "defaults" => defaults = defaults.with(table, Layer::Defaults)?,
                "pipelines" => pipelines = table.entries()?,
                "variants" => variants = overlays(table)?,
                "passes" => passes = overlays(table)?,
                _ => {
                    return Err(table.unknown_key(&[
                        "defaults",
                        "pipelines",
                        "variants",
                        "passes",
                    ]));
                }
            }
        }
        let families = inheritance::resolve(&pipelines, &defaults)?;
        let families = patterns::expand(families, path.parent().unwrap_or(path))?;
        let mut entries = permutations::expand(&families, &variants, &passes)?;
        if entries.is_empty() {
            let message = "the manifest has no `[pipelines.NAME]` to build";
            return Err(Value::root(&document, &root).error(message));
        }
        link_fallbacks(&mut entries)?;
        Ok(Self { entries })
    }
}

/// Checks each table now, so that a mistake in an unused one is found too.
fn overlays(tables: Value) -> Result<Overlays, Error> {
    let check = |table| {
        Settings::default()
            .with(table, Layer::PassOrVariant)
            .map(|_| (table.key, table))
    };
    tables.entries()?.into_iter().map(check).collect()
}

fn link_fallbacks(entries: &mut [Entry]) -> Result<(), Error> {
    let mut positions = HashMap::with_capacity(entries.len());
    for (position, entry) in entries.iter().enumerate() {
        if positions.insert(entry.name.clone(), position).is_some() {
            let message = format!("two pipelines are named `{}`", entry.name);
            return Err(entry.form.place.error(ErrorKind::Manifest, message));
        }
    }
    for entry in entries.iter_mut() {
        let Some(reference) = &entry.form.settings.fallback else {
            continue;
        };
        let names = entry.form.fallback_names(&reference.name);
        let Some(name) = names
            .iter()
            .find(|name| positions.contains_key(name.as_str()))
        else {
            return Err(reference.unknown("pipeline", positions.keys().map(|name| &**name)));
        };
        // A fallback in the defaults reaches the fallback itself.
        entry.fallback = (**name != *entry.name).then(|| positions[name.as_str()]);
    }
    check_fallback_cycles(entries)
}

fn check_fallback_cycles(entries: &[Entry]) -> Result<(), Error> {
    let mut reached_from = vec![None; entries.len()];
    for start in 0..entries.len() {
        let mut next = Some(start);
        while let Some(position) = next {
            let entry = &entries[position];
            match reached_from[position].replace(start) {
                None => next = entry.fallback,
                Some(earlier) if earlier != start => break,
                Some(_) => {
                    let message = format!("the fallbacks of `{}` lead back to it", entry.name);
                    return Err(entry.fallback_place().error(ErrorKind::Manifest, message));
                }
            }
        }
    }
    Ok(())
}

impl Entry {
    pub(crate) fn error(&self, kind: ErrorKind, cause: impl std::fmt::Display) -> Error {
        (self.form.place).error(kind, format_args!("pipeline `{}`: {cause}", self.name))
    }

    pub(crate) fn fallback_place(&self) -> &crate::error::Place {
        let fallback = self.form.settings.fallback.as_ref();
        fallback.map_or(&self.form.place, |fallback| &fallback.place)
    }
}
