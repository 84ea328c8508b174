//! The licences of the crates that a distribution's binaries hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use serde_json::Value;

use super::Build;
use crate::cargo::{Platform, WINDOWS_TARGET};
use crate::{Result, folders, process};

const INTRODUCTION: &str = "\
These binaries hold the crates below. They also hold Rust's standard library (MIT OR Apache-2.0),
SQLite (public domain), and, if built with MinGW, parts of its runtime and of GCC's, which is
under the GCC Runtime Library Exception.
";

/// How the names of licence files start.
const LICENCE_NAMES: [&str; 5] = ["COPYING", "COPYRIGHT", "LICENCE", "LICENSE", "NOTICE"];

/// A list of the crates, then each distinct licence text with the crates that it came from.
pub fn of_dependencies(builds: &[&Build]) -> Result<String> {
    let mut linked = BTreeSet::new();
    for build in builds {
        linked.extend(linked_crates(build)?);
    }
    let mut cargo = Platform::Host.cargo("metadata")?;
    cargo.args(["--format-version=1", "--all-features"]);
    let metadata = process::output_of(cargo.current_dir(folders::workspace()))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let packages = BTreeMap::from_iter(packages.map(|package| {
        let [name, version] = ["name", "version"].map(|key| text(package, key));
        (format!("{name} v{version}"), package)
    }));

    let mut document = format!("{INTRODUCTION}\n");
    let mut users_of_text = BTreeMap::<String, Vec<&str>>::new();
    for name in &linked {
        let package = packages.get(name);
        let package = package.ok_or(format!("cargo metadata does not list {name}"))?;
        let is_ours = package["source"].is_null();
        if is_ours {
            continue;
        }
        let texts = licence_texts(Path::new(text(package, "manifest_path")))?;
        let [licence, repository] = ["license", "repository"].map(|key| text(package, key));
        if licence.is_empty() && texts.is_empty() {
            return Err(format!("{name} states no licence").into());
        }
        writeln!(document, "{name}: {licence} {repository}")?;
        for text in texts {
            users_of_text.entry(text).or_default().push(name);
        }
    }
    for (text, users) in users_of_text {
        let (rule, users) = ("=".repeat(80), users.join(", "));
        write!(document, "\n{rule}\n{users}\n{rule}\n\n{text}\n")?;
    }
    Ok(document)
}

/// Each as `NAME vVERSION`. `cargo metadata` cannot tell, as it resolves features for the whole
/// workspace.
fn linked_crates(build: &Build) -> Result<Vec<String>> {
    let mut cargo = Platform::Host.cargo("tree")?;
    cargo.args(["--edges=normal,no-proc-macro", "--prefix=none"]);
    if build.platform.is_cross() {
        cargo.args(["--target", WINDOWS_TARGET]);
    }
    cargo.args(&build.selection);
    let tree = process::output_of(cargo.current_dir(folders::workspace()))?;
    let names = tree.lines().filter_map(|line| line.split(" (").next());
    Ok(names.filter(|it| !it.is_empty()).map(Into::into).collect())
}

/// From every folder of the crate, since one that bundles a C library keeps its licence with it.
fn licence_texts(manifest: &Path) -> Result<BTreeSet<String>> {
    let folder = manifest.parent().ok_or("a crate has no folder")?;
    let mut texts = BTreeSet::new();
    for file in folders::files_in(folder)? {
        if is_licence(&file) {
            let text = String::from_utf8_lossy(&fs::read(file)?).replace("\r\n", "\n");
            texts.insert(text.trim_end().to_owned());
        }
    }
    Ok(texts)
}

fn is_licence(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_uppercase();
    LICENCE_NAMES.iter().any(|start| name.starts_with(start)) && !name.ends_with(".RS")
}

fn text<'a>(package: &'a Value, key: &str) -> &'a str {
    package[key].as_str().unwrap_or_default()
}
