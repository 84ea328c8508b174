//! A temporary copy of the files that glslang may open, as a program takes no include handler.
//!
//! Every `#include` is followed, in any branch, and glslang chooses among the copies by its own
//! rules. The copies are decoded, and named as the directives spell them. They are changed only where
//! glslang would fail: it has no `<file>`, `#include MACRO` or `#pragma once`, and wants a version
//! and an extension to be stated.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use tempfile::TempDir;

use crate::compile::Job;
use crate::compile::opened::{folder_of, name_in};
use crate::compile::text::{has_pragma_once, with_guard};
use crate::files::{self, File};
use crate::preprocess::{Comments, Include, Line, Scanned, split_identifier};

/// Past this, links are likely to lead in a circle.
const COPIES: usize = 10_000;

pub(super) struct Mirror {
    folder: TempDir,
    /// How far names climb above the base folder.
    height: usize,
}

struct Copy {
    file: Arc<File>,
    directives: Vec<Arc<Line>>,
    /// Of the files that can be open around this one.
    outer_folders: BTreeSet<String>,
    /// What to put in the place of the `#include` on each of these lines.
    rewritten: BTreeMap<usize, String>,
    /// The files that it includes outside every conditional, each with the directive's line.
    always_includes: Vec<(String, u32)>,
}

struct Walk<'a> {
    job: &'a Job<'a>,
    include_directories: Vec<String>,
    /// By their names, without `.` and with `..` only at the start.
    copies: BTreeMap<String, Copy>,
    /// glslang passes through each folder that a name spells out.
    spellings: BTreeSet<String>,
    pending: Vec<String>,
}

/// The shader's name, in a form that is neither an option nor outside the copy.
pub(super) fn root_name(job: &Job) -> String {
    match job.name() {
        name if name.starts_with('-') => format!("./{name}"),
        name => name.into(),
    }
}

impl Mirror {
    pub fn of(job: &Job) -> Result<Self, String> {
        let mut walk = Walk {
            job,
            include_directories: job.opened.all_include_directories(),
            copies: BTreeMap::new(),
            spellings: BTreeSet::new(),
            pending: Vec::new(),
        };
        let root = walk.add(job.name(), &BTreeSet::new()).unwrap_or_default();
        while let Some(name) = walk.pending.pop() {
            if walk.copies.len() > COPIES {
                return Err(format!("the includes lead to more than {COPIES} files"));
            }
            walk.follow_includes(&name);
        }
        walk.check_for_cycle(&mut vec![&root], &mut BTreeSet::new())?;
        let written = walk.write(&root);
        written.map_err(|error| format!("cannot copy the shader for glslang: {error}"))
    }

    pub fn outside(&self) -> &Path {
        self.folder.path()
    }

    /// What stands for the folder that names start from.
    pub fn base(&self) -> PathBuf {
        (0..=self.height).fold(self.outside().into(), |path, _| path.join("~base"))
    }
}

impl Walk<'_> {
    /// The name of the copy, if there is such a file.
    fn add(&mut self, spelling: &str, outer_folders: &BTreeSet<String>) -> Option<String> {
        let file = self.job.opened.open(spelling)?;
        let name = simplified(spelling);
        self.spellings.insert(spelling.into());
        let is_new = !self.copies.contains_key(&name);
        let copy = self.copies.entry(name.clone()).or_insert_with(|| Copy {
            directives: directives(&file),
            file,
            outer_folders: BTreeSet::new(),
            rewritten: BTreeMap::new(),
            always_includes: Vec::new(),
        });
        if is_new || !outer_folders.is_subset(&copy.outer_folders) {
            copy.outer_folders.extend(outer_folders.iter().cloned());
            self.pending.push(name.clone());
        }
        Some(name)
    }

    fn follow_includes(&mut self, name: &str) {
        let copy = &self.copies[name];
        let (own, path) = (folder_of(name), Arc::clone(&copy.file.path));
        let mut open = copy.outer_folders.clone();
        open.insert(own.into());
        let (mut rewritten, mut always_includes, mut depth) = (BTreeMap::new(), Vec::new(), 0);
        for line in copy.directives.clone() {
            let (directive, operand) = line.directive().unwrap_or_default();
            depth += i32::from(directive.starts_with("if")) - i32::from(directive == "endif");
            if directive != "include" {
                continue;
            }
            let from_macro = self.only_value_of(operand);
            let Some((include, _)) = Include::parse(from_macro.as_deref().unwrap_or(operand))
            else {
                continue;
            };
            let Some(found) = self.add_candidates(include, own, &open) else {
                continue;
            };
            let number = line.place(0).line;
            let mut target = found.clone();
            if include.is_angled || from_macro.is_some() || Path::new(include.name).has_root() {
                let folder = path.parent().unwrap_or(&path);
                let written = files::relative(folder, &self.copies[&found].file.path);
                target = self.add(&name_in(own, &written), &open).unwrap_or(found);
                rewritten.insert(number as usize, format!("#include \"{written}\""));
            }
            always_includes.extend((depth == 0).then_some((target, number)));
        }
        if let Some(copy) = self.copies.get_mut(name) {
            (copy.rewritten, copy.always_includes) = (rewritten, always_includes);
        }
    }

    /// Adds each file that the directive could mean, and names the likeliest.
    fn add_candidates(
        &mut self,
        include: Include,
        own: &str,
        open: &BTreeSet<String>,
    ) -> Option<String> {
        let outer = open.iter().filter(|folder| *folder != own).cloned();
        let nearest_first = std::iter::once(own.into()).chain(outer).collect();
        let mut likeliest = None;
        for folder in include.folders(nearest_first, self.include_directories.clone()) {
            let found = self.add(&name_in(&folder, include.name), open);
            // Which outer folders are open depends on the way that glslang came here.
            let is_certain = found.is_some() && (include.is_angled || folder == own);
            likeliest = likeliest.or(found);
            if is_certain {
                break;
            }
        }
        likeliest
    }

    /// What the macro `name` stands for, if no conditional can change that.
    fn only_value_of(&self, name: &str) -> Option<String> {
        if split_identifier(name).0.is_empty() {
            return None;
        }
        let mut values = BTreeSet::new();
        for line in self.copies.values().flat_map(|copy| &copy.directives) {
            match line.directive().map(|it| (it.0, split_identifier(it.1))) {
                Some(("define", (defined, value))) if defined == name => {
                    values.insert(value.trim())
                }
                Some(("undef", (undefined, _))) if undefined == name => return None,
                _ => continue,
            };
        }
        let given = self.job.defines().find(|define| define.0 == name);
        let only = values.first().copied().filter(|_| values.len() == 1);
        given.map(|define| define.1).or(only).map(String::from)
    }

    /// glslang has no limit on the depth of includes, and would take all memory.
    fn check_for_cycle<'a>(
        &'a self,
        chain: &mut Vec<&'a str>,
        checked: &mut BTreeSet<&'a str>,
    ) -> Result<(), String> {
        let Some((name, copy)) = chain.last().and_then(|it| self.copies.get_key_value(*it)) else {
            return Ok(());
        };
        for (next, line) in &copy.always_includes {
            if has_pragma_once(&self.copies[next].file.compiler_text().text) {
                continue;
            }
            if let Some(start) = chain.iter().position(|open| open == next) {
                let cycle = chain[start..].join(" -> ");
                return Err(format!(
                    "ERROR: {name}:{line}: the includes form a cycle: {cycle} -> {next}"
                ));
            }
            if checked.insert(next) {
                chain.push(next);
                self.check_for_cycle(chain, checked)?;
                chain.pop();
            }
        }
        Ok(())
    }

    fn write(&self, root: &str) -> io::Result<Mirror> {
        // glslang reads a file with an absolute name where it is.
        let is_inside = |name: &&String| {
            let mut components = Path::new(name).components();
            !matches!(
                components.next(),
                Some(Component::Prefix(_) | Component::RootDir)
            )
        };
        let heights = self.copies.keys().map(|name| name.matches("../").count());
        let mirror = Mirror {
            folder: tempfile::Builder::new()
                .prefix("hitchless-glsl")
                .tempdir()?,
            height: heights.max().unwrap_or(0),
        };
        let base = mirror.base();
        fs::create_dir_all(&base)?;
        for spelling in self.spellings.iter().filter(is_inside) {
            fs::create_dir_all(base.join(folder_of(spelling)))?;
        }
        for (name, copy) in self.copies.iter().filter(|it| is_inside(&it.0)) {
            fs::write(base.join(name), self.text(copy, name == root))?;
        }
        Ok(mirror)
    }

    fn text(&self, copy: &Copy, is_root: bool) -> String {
        let all = || self.copies.values().flat_map(|copy| &copy.directives);
        let has = |wanted: &str, part: &str| {
            let mut directives = all().filter_map(|line| line.directive());
            directives.any(|(directive, rest)| directive == wanted && rest.contains(part))
        };
        let extension = if has("include", "") && !has("extension", "_include") {
            "#extension GL_GOOGLE_include_directive : require\n"
        } else {
            ""
        };
        let version = copy
            .directives
            .first()
            .filter(|it| it.text.contains("version"));
        let version_line = version.map(|line| line.place(0).line as usize);
        let original = &copy.file.compiler_text().text;
        let mut text = String::new();
        if is_root && !has("version", "") {
            text = format!("#version 450\n{extension}#line 1\n");
        }
        for (number, line) in (1..).zip(original.split_inclusive('\n')) {
            match copy.rewritten.get(&number) {
                Some(directive) => {
                    let comment = line.find("/*").filter(|_| !line.contains("*/"));
                    text.extend([
                        directive.as_str(),
                        comment.map_or("\n", |start| &line[start..]),
                    ]);
                }
                None => text += line,
            }
            if is_root && version_line == Some(number) && !extension.is_empty() {
                text += &format!("{extension}#line {}\n", number + 1);
            }
        }
        if is_root {
            text
        } else {
            with_guard(&text, self.job.opened.number_of(&copy.file))
        }
    }
}

/// None for a file that cannot be scanned, which glslang reports if it opens it.
fn directives(file: &File) -> Vec<Arc<Line>> {
    let scanned = Scanned::new(&file.path, &file.compiler_text().text, Comments::C);
    let mut lines = scanned.map_or(Vec::new(), |scanned| scanned.lines);
    lines.retain(|line| line.directive().is_some());
    lines
}

fn simplified(name: &str) -> String {
    let mut parts: Vec<&str> = Vec::new();
    for (index, part) in name.split('/').enumerate() {
        match part {
            "." => {}
            "" if index > 0 => {}
            ".." if parts.last().is_some_and(|last| *last != "..") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}
