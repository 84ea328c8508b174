//! What the application adds to a manifest.

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::sync::Arc;

use crate::manifest::Entry;
use crate::suggestion::suggest;
use crate::{Api, Error, ErrorKind, Manifest};

type Adjust<S> = Arc<dyn Fn(&str, &mut S) + Send + Sync>;

/// The application's own layouts, and its changes to what a manifest describes.
#[derive(Clone)]
#[must_use]
pub struct BuildOptions<S: Api> {
    layouts: BTreeMap<String, S::Layout>,
    pub(super) adjustments: Vec<Adjust<S>>,
}

impl<S: Api> BuildOptions<S> {
    /// Nothing added: every layout is reflected.
    pub fn new() -> Self {
        Self {
            layouts: BTreeMap::new(),
            adjustments: Vec::new(),
        }
    }

    /// Uses `layout` for the pipelines that have `layout = "NAME"`, and for the pipeline of that
    /// name with its permutations.
    pub fn layout(mut self, name: impl Into<String>, layout: S::Layout) -> Self {
        self.layouts.insert(name.into(), layout);
        self
    }

    /// Calls `change` with the name and state of each pipeline before that is hashed, for what a
    /// manifest cannot say: a Vulkan render pass, or stream output.
    pub fn adjust(mut self, change: impl Fn(&str, &mut S) + Send + Sync + 'static) -> Self {
        self.adjustments.push(Arc::new(change));
        self
    }

    pub(super) fn supplied_layout(&self, entry: &Entry) -> Option<&S::Layout> {
        let mut names = std::iter::once(&entry.form.family).chain(&entry.form.settings.layout);
        names.find_map(|name| self.layouts.get(name))
    }

    pub(crate) fn check_names(&self, manifest: &Manifest) -> Result<(), Error> {
        let forms = manifest.entries.iter().map(|entry| &entry.form);
        let names = forms.flat_map(|form| form.settings.layout.iter().chain([&form.family]));
        let names: HashSet<&str> = names.map(String::as_str).collect();
        match self
            .layouts
            .keys()
            .find(|name| !names.contains(name.as_str()))
        {
            None => Ok(()),
            Some(name) => Err(Error::new(
                ErrorKind::UnknownName,
                format_args!(
                    "the manifest has no layout or pipeline `{name}`{}",
                    suggest(name, names)
                ),
            )),
        }
    }
}

impl<S: Api> Default for BuildOptions<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Api> fmt::Debug for BuildOptions<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BuildOptions")
            .field("layouts", &self.layouts)
            .finish_non_exhaustive()
    }
}
