//! Turns the recipes of several graphics APIs into fields.

use super::{Archive, Recipe};
use crate::StoreError;
use crate::backend::State;
use crate::encoding::{DecodeError, Field};

/// The description of a recipe could not be read.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// Its shaders or layouts could not be read.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// It is invalid, from a newer release, or for an API that the caller does not know.
    #[error("the recipe cannot be decoded: {0}")]
    Decode(#[from] DecodeError),
}

type ListFields = fn(&Archive, &Recipe) -> Result<Vec<Field>, ReadError>;

/// The graphics APIs whose recipes a tool can look into.
#[derive(Debug, Clone, Default)]
pub struct Apis(Vec<(&'static str, ListFields)>);

impl Apis {
    /// Knows no API yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the API of a backend's state type.
    #[must_use]
    pub fn with<S: State>(mut self) -> Self {
        let list: ListFields = |archive, recipe| Ok(archive.description::<S>(recipe)?.fields());
        self.0.push((S::API, list));
        self
    }

    /// Every value in the description of a recipe from `archive`.
    pub fn fields(&self, archive: &Archive, recipe: &Recipe) -> Result<Vec<Field>, ReadError> {
        let api = recipe.api();
        let unknown =
            || DecodeError::new(format_args!("this program does not know the API {api:?}"));
        let (_, list) = (self.0.iter().find(|(known, _)| *known == api)).ok_or_else(unknown)?;
        list(archive, recipe)
    }
}
