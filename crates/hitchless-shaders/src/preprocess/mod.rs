//! Makes one self-contained text of a shader, its includes and its defines.
//!
//! This is for WGSL, which has no preprocessor, and for compilers that cannot open files: naga, and
//! an engine's own unless it says so. DXC, D3DCompile and glslang do their own preprocessing.

mod expander;
mod expression;
mod scan;
mod search;
mod wgsl;

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Place;
use crate::files::{File, Files};
use crate::{Diagnostic, Error, Language, Source, Target};
use scan::Line;
pub(crate) use scan::{Comments, Scanned};
use search::Search;
pub(crate) use search::{Include, file_name};

/// The message for an `#error` that has none.
pub(crate) const BARE_ERROR: &str = "this `#error` was reached";

/// The text for the compiler, and the way back from it to the files.
pub(crate) struct Flat {
    pub text: String,
    lines: Vec<Arc<Line>>,
}

impl Flat {
    /// Adds every path that is tried to `dependencies`, also on failure.
    pub fn new(
        source: &Source,
        target: Target,
        root: &File,
        files: &Files,
        dependencies: &mut Vec<PathBuf>,
    ) -> Result<Self, Error> {
        let mut search = Search::new(source, target, files, dependencies);
        let lines = if source.language == Language::Wgsl {
            wgsl::preprocess(source, root, &mut search)?
        } else {
            let mut lines = expander::expand(source, root, &mut search)?;
            let defines = mentioned_defines(source, &lines)
                .map(|(name, value)| Line::generated(root, format!("#define {name} {value}")))
                .collect::<Vec<_>>();
            let version = lines.first().and_then(|line| line.directive());
            let start = usize::from(version.is_some_and(|(name, _)| name == "version"));
            lines.splice(start..start, defines);
            let appendix = source.linking.appendix.lines();
            lines.extend(appendix.map(|line| Line::generated(root, line.into())));
            lines
        };
        let text = lines.iter().flat_map(|line| [&line.text, "\n"]).collect();
        Ok(Self { text, lines })
    }

    /// Where a line and byte column of the text, both from 1, came from.
    pub fn origin(&self, line: usize, column: usize) -> Option<Place> {
        match self.lines.get(line.saturating_sub(1)) {
            Some(line) => Some(line.place(column.saturating_sub(1))),
            None => self.lines.last().map(|last| last.place(last.text.len())),
        }
    }

    pub fn line_macro_warning(&self) -> Option<Diagnostic> {
        let line = self.lines.iter().find(|it| it.text.contains("__LINE__"))?;
        let message = "this compiler gets one text with the includes in place and no comments, so \
            `__LINE__` is not the line in this file";
        Some(Diagnostic::warning(message).at(&line.place(0)))
    }

    /// Why this line stands in for an `#include`, if it does.
    pub fn failed_include(&self, line: usize) -> Option<&str> {
        self.lines.get(line.checked_sub(1)?)?.failure.as_deref()
    }
}

/// Leaving out the others lets permutations share the shaders that their defines do not touch.
fn mentioned_defines<'a>(
    source: &'a Source,
    lines: &'a [Arc<Line>],
) -> impl Iterator<Item = (&'a String, &'a String)> {
    let mentions = move |word: &str| {
        let texts = lines.iter().map(|line| &line.text);
        texts
            .chain(source.defines.values())
            .any(|text| text.contains(word))
    };
    let pastes_names = !source.defines.is_empty() && mentions("##");
    let defines = source.defines.iter();
    defines.filter(move |(name, _)| pastes_names || mentions(name))
}

pub(crate) fn check_define(name: &str, value: &str) -> Result<(), String> {
    if name.is_empty() || split_identifier(name).0 != name {
        return Err(format!(
            "`{name}` cannot be defined: a name has only ASCII letters, digits and `_`"
        ));
    }
    if value.contains(char::is_control) || value.contains("/*") || value.ends_with('\\') {
        return Err(format!("the value of `{name}` must be one line of code"));
    }
    Ok(())
}

/// The identifier that `text` starts with, which may be empty, and the rest.
pub(crate) fn split_identifier(text: &str) -> (&str, &str) {
    if text.starts_with(|first: char| first.is_ascii_digit()) {
        return ("", text);
    }
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    text.split_at(end.unwrap_or(text.len()))
}
