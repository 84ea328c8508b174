//! Carries a recording over to rebuilt shaders.
#![cfg_attr(
    not(any(feature = "d3d12", feature = "vulkan", feature = "wgpu")),
    allow(unused, reason = "there is no API to rebase")
)]

/// Runs `$body` for each graphics API that is built in, with its state type as `$state`.
macro_rules! for_each_api {
    ($state:ident => $body:block) => {
        #[cfg(feature = "d3d12")]
        {
            type $state = hitchless_d3d12::PipelineState;
            $body
        }
        #[cfg(feature = "vulkan")]
        {
            type $state = hitchless_vulkan::PipelineState;
            $body
        }
        #[cfg(feature = "wgpu")]
        {
            type $state = hitchless_wgpu::PipelineState;
            $body
        }
    };
}

mod by_key;
mod fit;
mod named_shaders;
mod successors;
mod variants;
mod wgsl;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use hitchless::tools::{Archive, Recipe, Rewrite, Rewritten};
use hitchless::{Format, Key};

use self::successors::Successors;
use crate::{Api, Error, ErrorKind};
pub use by_key::ShadersByKey;
pub use named_shaders::NamedShaders;

/// Makes a seed for new shaders from what was recorded with the old ones. Each shader is exchanged
/// for the one that now has its name, and each recipe keeps its order, tags and usage.
///
/// ```no_run
/// use hitchless_shaders::{Compiler, NamedShaders, Rebase};
///
/// # fn main() -> Result<(), hitchless_shaders::Error> {
/// let compiler = Compiler::new();
/// let old = NamedShaders::open("1.0/shaders", &compiler)?;
/// let new = NamedShaders::open("1.1/shaders", &compiler)?;
/// let rebased = Rebase::new(&old, &new).write(["1.0/pipelines.seed"], "1.1/pipelines.seed")?;
/// for left_out in &rebased.rewritten.left_out {
///     println!("{}: {}", left_out.recipe.label(), left_out.reason);
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use = "call `write`"]
pub struct Rebase<'a> {
    old: &'a NamedShaders,
    new: &'a NamedShaders,
    format: Option<Format>,
}

/// The result of [`Rebase::write`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rebased {
    /// What was carried over, and what was left out as its shader is gone, is ambiguous or no
    /// longer fits.
    pub rewritten: Rewritten,
    /// The recipes that are in the seed with a shader that neither build has, as the inputs have
    /// them. Such a shader may be a library's own, so it is kept as it is.
    pub with_unknown_shaders: Vec<Recipe>,
}

impl<'a> Rebase<'a> {
    /// From the shaders that the recording was made with, to those that the seed is for.
    pub fn new(old: &'a NamedShaders, new: &'a NamedShaders) -> Self {
        let format = None;
        Self { old, new, format }
    }

    /// The default is the newest format among the inputs.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Writes the seed, whole or not at all, from these cache directories and seeds. `output` may be
    /// one of them. It fails if a manifest does not build, if the old build has none of their
    /// shaders, or if every recipe would be left out.
    pub fn write(
        &self,
        inputs: impl IntoIterator<Item = impl Into<PathBuf>>,
        output: impl AsRef<Path>,
    ) -> Result<Rebased, Error> {
        let inputs = Vec::from_iter(inputs.into_iter().map(Into::into));
        let recorded = Recorded::read(&inputs)?;
        check_built_in(recorded.apis.iter().map(String::as_str))?;
        let unknown = RefCell::new(BTreeMap::<Key, Recipe>::new());
        let rewrite = Rewrite::new(inputs);
        let mut rewrite = self.format.into_iter().fold(rewrite, Rewrite::format);
        let mut is_related = recorded.shaders.is_empty();
        for_each_api!(State => {
            if recorded.has_api::<State>() {
                let mut successors = Successors::<State>::new(self.old, self.new)?;
                is_related |= successors.apply_to(&recorded.shaders);
                let unknown = &unknown;
                rewrite = rewrite.rule(move |recipe, old| {
                    let new = successors.of(&old)?;
                    if !successors.knows_shaders_of(&old) {
                        unknown.borrow_mut().insert(recipe.key(), recipe.clone());
                    }
                    Ok(new)
                });
            }
        });
        if !is_related {
            return Err(self.unrelated(&recorded));
        }
        let rewritten = rewrite.write(output)?;
        Ok(Rebased {
            rewritten,
            with_unknown_shaders: unknown.take().into_values().collect(),
        })
    }

    fn unrelated(&self, recorded: &Recorded) -> Error {
        let apis = Vec::from_iter(recorded.apis.iter().map(String::as_str)).join(" and ");
        let message = format!(
            "it has none of the recording's shaders, so nothing was written; give the bytecode \
             that the game loaded, or its manifest or bundle for {apis}"
        );
        Error::in_file(ErrorKind::Recording, self.old.path(), message)
    }
}

/// Without its feature, an API's recipes would pass for unchanged, or its shaders for gone.
fn check_built_in<'a>(apis: impl IntoIterator<Item = &'a str>) -> Result<(), Error> {
    let features = [
        ("d3d12", cfg!(feature = "d3d12")),
        ("vulkan", cfg!(feature = "vulkan")),
        ("wgpu", cfg!(feature = "wgpu")),
    ];
    let Some(api) = apis
        .into_iter()
        .find(|&api| features.contains(&(api, false)))
    else {
        return Ok(());
    };
    let message = format_args!("the recipes for {api} need a build with the `{api}` feature");
    Err(Error::new(ErrorKind::Recording, message))
}

fn no_longer_fits(cause: impl std::fmt::Display) -> String {
    format!("it no longer fits: {cause}")
}

/// What some caches and seeds use.
#[derive(Default)]
struct Recorded {
    apis: BTreeSet<String>,
    shaders: BTreeSet<Key>,
}

impl Recorded {
    fn read(inputs: &[PathBuf]) -> Result<Self, Error> {
        let mut recorded = Self::default();
        for input in inputs {
            let input = Archive::open(input)?;
            recorded.shaders.extend(input.shaders()?);
            #[cfg(feature = "wgpu")]
            {
                let canonical = input.canonical_shaders::<hitchless_wgpu::PipelineState>()?;
                recorded
                    .shaders
                    .retain(|shader| !canonical.contains_key(shader));
                recorded.shaders.extend(canonical.into_values());
            }
            input.for_each_recipe(|recipe| _ = recorded.apis.insert(recipe.api().to_owned()))?;
        }
        Ok(recorded)
    }

    fn has_api<S: Api>(&self) -> bool {
        self.apis.contains(S::API)
    }
}
