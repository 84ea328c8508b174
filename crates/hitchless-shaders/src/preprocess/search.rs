//! Where an `#include` leads.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Line;
use crate::files::{self, File, Files, Unreadable};
use crate::limits::{EXPANDED_BYTES, INCLUDE_DEPTH};
use crate::{Error, Source, Target};

/// The operand of an `#include`.
#[derive(Clone, Copy)]
pub(crate) struct Include<'a> {
    pub name: &'a str,
    pub is_angled: bool,
}

impl<'a> Include<'a> {
    /// Reads the `"file"` or `<file>` that `text` starts with, and gives what follows it too.
    pub fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let is_angled = text.starts_with('<');
        let closer = if is_angled { '>' } else { '"' };
        let (name, rest) = text.strip_prefix(['"', '<'])?.split_once(closer)?;
        Some((Self { name, is_angled }, rest))
    }

    /// The folders to try in turn, given those of the files that are open, innermost first. As in
    /// Microsoft's compilers, `"file"` tries all of those before the include directories.
    pub fn folders<T>(self, open: Vec<T>, listed: Vec<T>) -> impl Iterator<Item = T> {
        let order = if self.is_angled {
            [listed, open]
        } else {
            [open, listed]
        };
        order.into_iter().flatten()
    }
}

/// The files that are open, and what has been spent on them.
pub(super) struct Search<'a> {
    files: &'a Files,
    include_directories: Vec<PathBuf>,
    tried: &'a mut Vec<PathBuf>,
    /// Outermost first.
    pub open: Vec<Arc<Path>>,
    bytes: usize,
}

impl<'a> Search<'a> {
    pub fn new(
        source: &Source,
        target: Target,
        files: &'a Files,
        tried: &'a mut Vec<PathBuf>,
    ) -> Self {
        Self {
            files,
            include_directories: source.split_arguments(target).include_directories,
            tried,
            open: Vec::new(),
            bytes: 0,
        }
    }

    fn find(&mut self, include: Include) -> Result<Option<Arc<File>>, String> {
        let open = self.open.iter().rev().filter_map(|path| path.parent());
        let listed = self.include_directories.iter().map(PathBuf::as_path);
        for folder in include.folders(open.collect(), listed.collect()) {
            let path = files::join(folder, include.name);
            if !self.tried.contains(&path) {
                self.tried.push(path.clone());
            }
            match self.files.read(&path) {
                Ok(file) => return Ok(Some(file)),
                Err(Unreadable::Missing) => {}
                Err(cause) => return Err(cause.describe(&path)),
            }
        }
        Ok(None)
    }

    /// The file that the operand of an `#include` names, or why there is none.
    pub fn included(&mut self, operand: &str) -> Result<Arc<File>, String> {
        let (include, _) = Include::parse(operand.trim_start())
            .ok_or("`#include` takes \"file\", <file>, or a macro that stands for one of those")?;
        if self.open.len() >= INCLUDE_DEPTH {
            return Err(format!(
                "includes are nested deeper than the limit of {INCLUDE_DEPTH}"
            ));
        }
        self.find(include)?.ok_or_else(|| {
            let includer = self.open.last().map(|path| file_name(path));
            let (name, includer) = (include.name, includer.unwrap_or_default());
            format!("cannot find \"{name}\" beside {includer} or in the include directories")
        })
    }

    /// A condition with 1 or 0 in the place of each `__has_include("file")`.
    pub fn answer_has_include(&mut self, mut condition: &str) -> Result<String, String> {
        let mut answered = String::new();
        while let Some((before, rest)) = condition.split_once("__has_include") {
            answered += before;
            let Some(inside) = rest.trim_start().strip_prefix('(') else {
                answered += "__has_include";
                condition = rest;
                continue;
            };
            let operand = Include::parse(inside.trim_start());
            let (include, rest) = operand
                .and_then(|(include, rest)| Some((include, rest.trim_start().strip_prefix(')')?)))
                .ok_or("`__has_include` takes \"file\" or <file>")?;
            answered += if self.find(include)?.is_some() {
                "1"
            } else {
                "0"
            };
            condition = rest;
        }
        Ok(answered + condition)
    }

    pub fn spend(&mut self, line: &Line) -> Result<(), Error> {
        self.bytes += line.text.len() + 1;
        if self.bytes > EXPANDED_BYTES {
            return Err(line.error(format_args!(
                "with its includes, the shader is larger than the limit of {EXPANDED_BYTES} bytes"
            )));
        }
        Ok(())
    }
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}
