//! A temporary copy of the files that glslang may open, as a program takes no include handler.
//!
//! glslang chooses among the copies by its own rules. They are decoded, and named as the directives
//! spell them. They are changed only where glslang would fail: it has no `<file>`, `#include MACRO` or
//! `#pragma once`, and wants a version and an extension to be stated.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use tempfile::TempDir;

use super::includes::{Found, Includes, simplified};
use crate::Job;
use crate::compile::opened::folder_of;
use crate::compile::text::Edit;

const EXTENSION: &str = "#extension GL_GOOGLE_include_directive : require\n";

pub(super) struct Mirror {
    pub folder: TempDir,
    /// Where to run glslang.
    pub base: PathBuf,
}

impl Mirror {
    pub fn of(job: &Job) -> Result<Self, String> {
        let written = Self::write(job, &Includes::of(job)?);
        written.map_err(|error| format!("cannot copy the shader for glslang: {error}"))
    }

    fn write(job: &Job, includes: &Includes) -> io::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("hitchless-glsl")
            .tempdir()?;
        if includes.leaves_a_link {
            let base = job.opened.base.clone();
            return Ok(Self { folder, base });
        }
        // Deep enough that no name leads out of the folder, even one that is tried in vain.
        let names = job.opened.names();
        let heights = names
            .iter()
            .map(|name| simplified(name).matches("../").count());
        let base = folder
            .path()
            .join("~base/".repeat(heights.max().unwrap_or(0) + 1));
        fs::create_dir_all(&base)?;
        for spelling in includes.spellings.iter().filter(|it| is_relative(it)) {
            fs::create_dir_all(base.join(folder_of(spelling)))?;
        }
        for (name, found) in includes.found.iter().filter(|it| is_relative(it.0)) {
            fs::write(
                base.join(name),
                text(job, includes, found, *name == includes.root),
            )?;
        }
        Ok(Self { folder, base })
    }
}

/// glslang reads a file with any other name where it is.
fn is_relative(name: &str) -> bool {
    let first = Path::new(name).components().next();
    !matches!(first, Some(Component::Prefix(_) | Component::RootDir))
}

fn text(job: &Job, includes: &Includes, found: &Found, is_root: bool) -> String {
    let original = found.file.compiler_text();
    let own = |name: &'static str| {
        original
            .directives()
            .iter()
            .filter(move |it| it.name == name)
    };
    let root = job.opened.root.compiler_text().directives().iter();
    let mut versions = root
        .chain(includes.directives())
        .filter(|it| it.name == "version");
    let version = versions.next().map_or("450", |it| &it.rest);
    // In these, `#line` gives the number of its own line.
    let first_line = usize::from(!["140", "150"].iter().any(|it| version.starts_with(it)));
    let mut edits = [job.opened.cycle_edits(&found.file), found.edits.clone()].concat();
    if !is_root {
        let moved = own("version").filter(|it| it.rest == version);
        edits.extend(moved.map(|it| Edit::new(it.line, "version", "pragma version")));
        return original.guarded(&edits, job.opened.number_of(&found.file), first_line);
    }
    let has_extension = own("extension").any(|it| it.rest.contains("_include"));
    let extension = if own("include").next().is_some() && !has_extension {
        EXTENSION
    } else {
        ""
    };
    let text = original.edited(&edits);
    match own("version").next() {
        None => format!("#version {version}\n{extension}#line {first_line}\n{text}"),
        Some(_) if extension.is_empty() => text,
        Some(stated) => {
            let lines = text.split_inclusive('\n').take(stated.line);
            let (top, rest) = text.split_at(lines.map(str::len).sum());
            format!("{top}{extension}#line {}\n{rest}", stated.line + first_line)
        }
    }
}
