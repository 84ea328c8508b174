//! Finds each file that glslang may open, by following every `#include` in any branch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use crate::compile::opened::{folder_of, name_in};
use crate::compile::text::{Directive, Edit};
use crate::files::{self, File};
use crate::preprocess::{Include, split_identifier};
use crate::{Job, Target};

/// Past this, links are likely to lead in a circle.
const FILES: usize = 10_000;

pub(super) struct Found {
    pub file: Arc<File>,
    /// Of the files that can be open around this one.
    outer_folders: BTreeSet<String>,
    /// Makes `"file"` of the operands that glslang does not take.
    pub edits: Vec<Edit>,
}

pub(super) struct Includes<'a> {
    job: &'a Job<'a>,
    include_directories: Vec<String>,
    pub root: String,
    /// By their names, without `.` and with `..` only at the start.
    pub found: BTreeMap<String, Found>,
    /// Their names as the directives spell them.
    pub spellings: BTreeSet<String>,
    /// Whether a `..` follows a link, so that a name means something else in a copy.
    pub leaves_a_link: bool,
    pending: Vec<String>,
}

impl<'a> Includes<'a> {
    pub fn of(job: &'a Job<'a>) -> Result<Self, String> {
        let mut all = Self {
            job,
            include_directories: job.opened.all_include_directories(),
            root: String::new(),
            found: BTreeMap::new(),
            spellings: BTreeSet::new(),
            leaves_a_link: false,
            pending: Vec::new(),
        };
        all.root = all.add(job.name(), &BTreeSet::new()).unwrap_or_default();
        // A file that is found late may define a macro that names an include.
        let mut known = 0;
        while known < all.found.len() {
            known = all.found.len();
            all.pending.extend(all.found.keys().cloned());
            while let Some(name) = all.pending.pop() {
                if all.found.len() > FILES {
                    return Err(format!("the includes lead to more than {FILES} files"));
                }
                all.follow(&name);
            }
        }
        Ok(all)
    }

    pub fn directives(&self) -> impl Iterator<Item = &Directive> {
        (self.found.values()).flat_map(|it| it.file.compiler_text().directives())
    }

    /// The file's name, if there is one.
    fn add(&mut self, spelling: &str, outer_folders: &BTreeSet<String>) -> Option<String> {
        let file = self.job.opened.open(spelling)?;
        let (base, mut name) = (&self.job.opened.base, simplified(spelling));
        if files::join(base, &name) != files::join(base, spelling) {
            self.leaves_a_link = true;
            name = files::relative(base, &files::join(base, spelling));
        }
        self.spellings.insert(spelling.into());
        let is_new = !self.found.contains_key(&name);
        let found = self.found.entry(name.clone()).or_insert(Found {
            file,
            outer_folders: BTreeSet::new(),
            edits: Vec::new(),
        });
        if is_new || !outer_folders.is_subset(&found.outer_folders) {
            found.outer_folders.extend(outer_folders.iter().cloned());
            self.pending.push(name.clone());
        }
        Some(name)
    }

    fn follow(&mut self, name: &str) {
        let (own, file) = (folder_of(name), Arc::clone(&self.found[name].file));
        let mut open = self.found[name].outer_folders.clone();
        open.insert(own.into());
        let mut edits = Vec::new();
        let directives = file.compiler_text().directives().iter();
        for Directive { line, rest, .. } in directives.filter(|it| it.name == "include") {
            let from_macro = self.only_value_of(rest);
            let Some((include, _)) = Include::parse(from_macro.as_deref().unwrap_or(rest)) else {
                continue;
            };
            let Some(found) = self.add_candidates(include, own, &open) else {
                continue;
            };
            let target = Arc::clone(&self.found[&found].file);
            if found == self.root && target.compiler_text().has_pragma_once() {
                // The shader itself cannot be given a guard, as `#version` comes first.
                edits.push(Edit::new(*line, "include", "pragma included"));
            } else if include.is_angled
                || from_macro.is_some()
                || Path::new(include.name).has_root()
            {
                let written =
                    files::relative(file.path.parent().unwrap_or(&file.path), &target.path);
                self.add(&name_in(own, &written), &open);
                edits.push(Edit::new(*line, rest, format!("\"{written}\"")));
            }
        }
        self.found
            .entry(name.into())
            .and_modify(|it| it.edits = edits);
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
        for directive in self.directives() {
            match (directive.name.as_str(), split_identifier(&directive.rest)) {
                ("define", (defined, value)) if defined == name => values.insert(value.trim()),
                ("undef", (undefined, _)) if undefined == name => return None,
                _ => continue,
            };
        }
        let typed = self.job.source.split_arguments(Target::SpirV).defines;
        let mut given =
            (self.job.defines()).chain(typed.iter().filter_map(|it| it.split_once('=')));
        let only = values.first().copied().filter(|_| values.len() == 1);
        given
            .find(|it| it.0 == name)
            .map(|it| it.1)
            .or(only)
            .map(String::from)
    }
}

pub(super) fn simplified(name: &str) -> String {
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
