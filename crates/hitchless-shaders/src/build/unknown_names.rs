//! Warns of the `constants` and `bindings` in a manifest that no shader has.
//!
//! A key in the defaults is seldom meant for every pipeline, so any shader of the build will do.

use std::collections::{BTreeMap, BTreeSet};

use crate::link::CompiledStage;
use crate::manifest::Entry;
use crate::manifest::bindings::binding_keys;
use crate::suggestion::suggest;
use crate::{Diagnostic, Error, Target};

pub(super) fn warnings(
    entries: &[Entry],
    stages: &[Result<Vec<CompiledStage>, Error>],
) -> Vec<Diagnostic> {
    let mut stated = BTreeMap::new();
    for entry in entries {
        let settings = &entry.form.settings;
        let bindings = settings.layout_settings.bindings.iter();
        stated.extend(bindings.map(|(key, it)| (("resource", key), &it.place)));
        let constants = settings
            .constant_keys()
            .map(|key| ("specialisation constant", key));
        stated.extend(constants.map(|key| (key, &entry.form.place)));
    }
    // A shader that failed may have any of them, and Direct3D 12 takes neither.
    let is_direct3d =
        |it: &CompiledStage| matches!(it.shader.target(), Target::Dxbc | Target::Dxil);
    let shaders = || stages.iter().flatten().flatten();
    if stated.is_empty() || stages.iter().any(Result::is_err) || shaders().any(is_direct3d) {
        return Vec::new();
    }
    let mut known: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
    for interface in shaders().map(|it| &it.shader.interface) {
        let resources = interface.resources.iter();
        let resources =
            resources.flat_map(|it| binding_keys([&it.name, &it.type_name], it.set, it.binding));
        known.entry("resource").or_default().extend(resources);
        let constants = interface.constants.iter().flat_map(|it| it.keys());
        let constants = constants.chain(interface.fixed_constants.iter().cloned());
        known
            .entry("specialisation constant")
            .or_default()
            .extend(constants);
    }
    stated.retain(|(kind, key), _| !known[kind].contains(*key));
    let warn = |((kind, key), place): ((&str, &String), _)| {
        let nearest = suggest(key, known[kind].iter().map(String::as_str));
        Diagnostic::warning(format_args!("no shader has the {kind} `{key}`{nearest}")).at(place)
    };
    stated.into_iter().map(warn).collect()
}
