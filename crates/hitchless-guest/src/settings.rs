//! The settings that reach a program through its environment.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::os;

pub(crate) const CACHE: &str = "HITCHLESS_CACHE";
/// More seeds have an underscore and any suffix, as a list could not hold every path.
const SEED: &str = "HITCHLESS_SEED";
const SUMMARY: &str = "HITCHLESS_SUMMARY";
const OBSERVE: &str = "HITCHLESS_OBSERVE";

/// What Hitchless does inside a program.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Settings {
    /// The cache directory, in place of the program's [default](default_cache).
    pub cache: Option<PathBuf>,
    /// Read-only recipes.
    pub seeds: Vec<PathBuf>,
    /// The file of the [`Summary`](crate::Summary), or a folder in which each process keeps its own.
    pub summary: Option<PathBuf>,
    /// Only measure.
    pub observe: bool,
}

impl Settings {
    /// Those of this process.
    pub fn from_environment() -> Self {
        Self::from_variables(env::vars_os())
    }

    fn from_variables(variables: impl Iterator<Item = (OsString, OsString)>) -> Self {
        let (mut settings, mut seeds) = (Self::default(), Vec::new());
        for (name, value) in variables.filter(|(_, value)| !value.is_empty()) {
            match name.to_str() {
                Some(CACHE) => settings.cache = Some(os::path(value)),
                Some(SUMMARY) => settings.summary = Some(os::path(value)),
                Some(OBSERVE) => settings.observe = value != "0",
                _ if names_seed(&name) => seeds.push((name.len(), name, os::path(value))),
                _ => {}
            }
        }
        // Shorter names first, so that 10 follows 9.
        seeds.sort();
        settings.seeds = seeds.into_iter().map(|(_, _, seed)| seed).collect();
        settings
    }

    /// Gives a program exactly these settings, whatever this process has.
    pub fn apply_to(&self, command: &mut Command) {
        let names = env::vars_os().map(|(name, _)| name);
        for inherited in names.filter(|name| names_seed(name)) {
            command.env_remove(inherited);
        }
        for (place, seed) in self.seeds.iter().enumerate() {
            match place {
                0 => command.env(SEED, seed),
                _ => command.env(format!("{SEED}_{}", place + 1), seed),
            };
        }
        for (name, value) in [
            (CACHE, self.cache.as_deref().map(Path::as_os_str)),
            (SUMMARY, self.summary.as_deref().map(Path::as_os_str)),
            (OBSERVE, self.observe.then_some(OsStr::new("1"))),
        ] {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
    }

    /// `None` if none is set and the user has no cache directory.
    pub(crate) fn cache_or_default(&self) -> Option<PathBuf> {
        (self.cache.clone()).or_else(|| default_cache(&os::program()?))
    }
}

fn names_seed(name: &OsStr) -> bool {
    let suffix = name.to_str().and_then(|name| name.strip_prefix(SEED));
    suffix.is_some_and(|suffix| suffix.is_empty() || suffix.starts_with('_'))
}

/// The cache of the program at this path: `hitchless/programs/NAME-HASH` in the user's cache
/// directory, if there is one. The hash is of the whole path, as many games share a name.
pub fn default_cache(program: &Path) -> Option<PathBuf> {
    let whole = program.canonicalize().unwrap_or_else(|_| program.into());
    let hash = xxhash_rust::xxh3::xxh3_64(whole.as_os_str().as_encoded_bytes()) as u32;
    let stem = whole.file_stem().unwrap_or_default().to_string_lossy();
    let is_plain = |it: &char| it.is_alphanumeric() || matches!(it, '-' | '_');
    let name = String::from_iter(stem.chars().filter(is_plain).take(40));
    let programs = dirs::cache_dir()?.join("hitchless").join("programs");
    Some(programs.join(format!("{name}-{hash:08x}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_survive_the_environment_whatever_their_paths_hold() {
        let settings = Settings {
            cache: Some("a cache".into()),
            seeds: (0..12).map(|n| format!("{n}:a;b.seed").into()).collect(),
            summary: None,
            observe: true,
        };
        let mut command = Command::new("game");
        settings.apply_to(&mut command);
        let set = command.get_envs();
        let set = set.filter_map(|(name, value)| Some((name.into(), value?.into())));
        assert_eq!(Settings::from_variables(set), settings);
    }

    #[test]
    fn empty_zero_and_unrelated_variables_set_nothing() {
        let variables = [(CACHE, ""), (OBSERVE, "0"), ("HITCHLESS_SEEDLING", "x")];
        let variables = variables.map(|(name, value)| (name.into(), value.into()));
        let settings = Settings::from_variables(variables.into_iter());
        assert_eq!(settings, Settings::default());
    }

    #[test]
    fn programs_of_one_name_have_caches_of_their_own() {
        let [one, other] = ["one/game", "other/game"].map(|it| default_cache(it.as_ref()).unwrap());
        assert_ne!(one, other);
        let name = one.file_name().unwrap().to_str().unwrap();
        assert!(name.starts_with("game-"), "{name}");
    }
}
