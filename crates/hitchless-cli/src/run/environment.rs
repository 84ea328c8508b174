//! The variables that bring the Vulkan layer into a program, beside the user's own layers.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use hitchless_guest::Settings;

use super::{Installation, Target, note};

const LAYER: &str = "VK_LAYER_HITCHLESS_run";
const LAYERS: &str = "VK_INSTANCE_LAYERS";
const MORE_FOLDERS: &str = "VK_ADD_LAYER_PATH";
/// Where this is set, the loader looks nowhere else. Setting it would hide the system's layers.
const ONLY_FOLDERS: &str = "VK_LAYER_PATH";

/// Takes from a leading `env` the variables that `run` reads or adds to, and sets them here. There,
/// they would undo what `run` sets.
pub fn take_over_assignments(words: &mut Vec<OsString>) {
    let is_env = |word: &OsString| Path::new(word).file_name() == Some("env".as_ref());
    if !words.first().is_some_and(is_env) {
        return;
    }
    let mut place = 1;
    while let Some((name, value)) = words.get(place).and_then(|it| it.to_str()?.split_once('='))
        && !name.starts_with('-')
    {
        let others = [
            LAYERS,
            MORE_FOLDERS,
            ONLY_FOLDERS,
            "WINEDLLOVERRIDES",
            "WINEPREFIX",
        ];
        if name.starts_with("HITCHLESS_") || others.contains(&name) {
            // SAFETY: `run` has started no thread yet.
            unsafe { env::set_var(name, value) };
            words.remove(place);
        } else {
            place += 1;
        }
    }
}

/// Puts the layer first, nearest to the program, unless the user has given it another place.
pub fn enable_layer(installation: &Installation, command: &mut Command) {
    let Some(folder) = installation.layer() else {
        return note(installation.lacks("Vulkan layer"));
    };
    if env::var_os(ONLY_FOLDERS).is_some() {
        add_to_list(command, ONLY_FOLDERS, [&folder]);
    }
    add_to_list(command, MORE_FOLDERS, [&folder]);
    add_to_list(command, LAYERS, [LAYER]);
}

/// For a process of ours, which inherits the layer if the user has named it.
pub fn disable_layer(command: &mut Command) {
    let layers = list(command, LAYERS);
    let others = Vec::from_iter(layers.iter().filter(|it| it.as_os_str() != LAYER));
    if others.len() < layers.len() {
        command.env(LAYERS, env::join_paths(others).unwrap_or_default());
    }
}

/// Steam's container imports the layer by itself, but shows only some of the file system.
pub fn share_with_container(settings: &Settings, target: &Target, command: &mut Command) {
    if !cfg!(target_os = "linux") || !target.may_be_contained {
        return;
    }
    // It shares only what exists. The layer tells if the cache cannot be written.
    if let Some(cache) = &settings.cache {
        _ = fs::create_dir_all(cache);
    }
    let written = settings.cache.iter().chain(&settings.summary);
    add_to_list(command, "PRESSURE_VESSEL_FILESYSTEMS_RW", written);
    if !settings.seeds.is_empty() {
        add_to_list(command, "PRESSURE_VESSEL_FILESYSTEMS_RO", &settings.seeds);
    }
}

/// The entries of a variable, as `command` would get it.
fn list(command: &Command, name: &str) -> Vec<PathBuf> {
    let value = match command.get_envs().find(|&(it, _)| it == name) {
        Some((_, value)) => value.map(OsStr::to_owned),
        None => env::var_os(name),
    };
    let value = value.unwrap_or_default();
    let entries = env::split_paths(&value);
    entries.filter(|it| !it.as_os_str().is_empty()).collect()
}

/// Adds at the front the entries that are not there yet.
fn add_to_list(command: &mut Command, name: &str, new: impl IntoIterator<Item: AsRef<Path>>) {
    let old = list(command, name);
    let new = new.into_iter().map(|it| it.as_ref().to_owned());
    match env::join_paths(new.filter(|it| !old.contains(it)).chain(old.clone())) {
        Ok(value) => _ = command.env(name, value),
        Err(error) => note(format_args!("cannot add to {name}: {error}")),
    }
}
