//! Puts each included file in the place of its `#include`.
//!
//! Conditionals are left to the compiler, which alone knows its own macros. So an include that
//! fails inside one becomes an `#error`, which counts only if that branch is taken.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::scan::{Comments, Line};
use super::search::{Search, file_name};
use super::split_identifier;
use crate::files::File;
use crate::{Error, Source};

pub(super) fn expand(
    source: &Source,
    root: &File,
    search: &mut Search,
) -> Result<Vec<Arc<Line>>, Error> {
    let mut expander = Expander {
        search,
        lines: Vec::new(),
        open: Vec::new(),
        branches: Vec::new(),
        branch_count: 0,
        included: HashMap::new(),
        guards: HashMap::new(),
        other_macros: (source.defines.iter())
            .map(|(name, value)| (name.clone(), Some(value.clone())))
            .collect(),
    };
    expander.file(root, None)?;
    Ok(expander.lines)
}

struct Expander<'a, 'b> {
    search: &'a mut Search<'b>,
    lines: Vec<Arc<Line>>,
    /// The identity of each file that is being expanded.
    open: Vec<PathBuf>,
    /// A number for each conditional branch around this line, include guards apart.
    branches: Vec<usize>,
    branch_count: usize,
    included: HashMap<PathBuf, Inclusions>,
    /// The file that each include guard belongs to.
    guards: HashMap<String, PathBuf>,
    /// Macros that something other than an include guard defines or undefines, each with its value
    /// unless that depends on a conditional.
    other_macros: HashMap<String, Option<String>>,
}

/// Where a file that counts only once has been put. Repeating it inside one of those branches
/// would change nothing, and would grow exponentially with layers of headers.
struct Inclusions {
    number: usize,
    branches: Vec<Option<usize>>,
}

impl Expander<'_, '_> {
    fn file(&mut self, file: &File, directive: Option<&Line>) -> Result<(), Error> {
        let scanned = file.scanned(Comments::C)?;
        let lines = scanned.lines.as_slice();
        let pragma = lines.iter().any(|line| is_pragma_once(line));
        let guard = guard_macro(lines);
        let reopened = self.open.iter().position(|open| *open == file.identity);
        if let (Some(start), Some(directive)) = (reopened, directive) {
            if pragma || guard_macro(without_outer_pragmas(lines)).is_some() {
                return Ok(());
            }
            let paths = self.search.open[start..].iter();
            let names = paths.chain([&file.path]).map(|path| file_name(path));
            let cycle = names.collect::<Vec<_>>().join(" -> ");
            return self.fail(directive, format!("the includes form a cycle: {cycle}"));
        }

        let guarded = guard.is_some_and(|name| self.claim_guard(name, file));
        let mut own_guard = None;
        let is_once = guarded || is_always_once(lines, guard.is_some());
        if is_once || pragma {
            let number = self.included.len();
            let branches = Vec::new();
            let entry = self.included.entry(file.identity.clone());
            let earlier = entry.or_insert(Inclusions { number, branches });
            let encloses =
                |branch: &Option<usize>| branch.is_none_or(|b| self.branches.contains(&b));
            if is_once && earlier.branches.iter().any(encloses) {
                return Ok(());
            }
            earlier.branches.push(self.branches.last().copied());
            if !is_once || (!guarded && earlier.branches != [None]) {
                own_guard = Some(format!("HITCHLESS_ONCE_{}", earlier.number));
            }
        }

        if let Some(name) = &own_guard {
            self.emit(Line::generated(file, format!("#ifndef {name}")))?;
        }
        self.open.push(file.identity.clone());
        self.search.open.push(Arc::clone(&file.path));
        let outer_branches = self.branches.len();
        for (index, line) in lines.iter().enumerate() {
            if guarded && (index < 2 || index == lines.len() - 1) {
                self.emit(Arc::clone(line))?;
            } else if !is_pragma_once(line) {
                self.line(line, outer_branches)?;
            } else if let Some(name) = &own_guard {
                self.emit(line.with_text(format!("#define {name}")))?;
            }
        }
        self.branches.truncate(outer_branches);
        self.open.pop();
        self.search.open.pop();
        match own_guard {
            Some(_) => self.emit(Line::generated(file, "#endif".into())),
            None => Ok(()),
        }
    }

    /// Whether `name` is defined exactly when `file` has been included.
    fn claim_guard(&mut self, name: &str, file: &File) -> bool {
        let owner = self.guards.entry(name.to_owned());
        *owner.or_insert_with(|| file.identity.clone()) == file.identity
            && !self.other_macros.contains_key(name)
    }

    fn line(&mut self, line: &Arc<Line>, outer_branches: usize) -> Result<(), Error> {
        let (name, rest) = line.directive().unwrap_or_default();
        if matches!(name, "elif" | "else" | "endif") && self.branches.len() > outer_branches {
            self.branches.pop();
        }
        match name {
            "include" => return self.include(line, rest),
            // These would put the compiler's line numbers out of step with the text.
            "line" => return Ok(()),
            "extension" if rest.starts_with("GL_GOOGLE_include_directive") => return Ok(()),
            "if" | "ifdef" | "ifndef" | "elif" | "else" => {
                self.branch_count += 1;
                self.branches.push(self.branch_count);
                if rest.contains("__has_include") {
                    let answered = self.search.answer_has_include(&line.text);
                    return self.emit(line.with_text(answered.map_err(|it| line.error(it))?));
                }
            }
            "define" | "undef" => {
                let (defined, value) = split_identifier(rest);
                let is_certain = name == "define" && self.branches.is_empty();
                let value = is_certain.then(|| value.trim().to_owned());
                self.other_macros.insert(defined.to_owned(), value);
            }
            _ => {}
        }
        self.emit(Arc::clone(line))
    }

    fn include(&mut self, directive: &Line, operand: &str) -> Result<(), Error> {
        self.search.spend(directive)?;
        let operand = match self.other_macros.get(operand) {
            Some(Some(value)) => value,
            Some(None) => {
                let message = "for this compiler, a macro that names an include must be defined \
                    outside every `#if`";
                return self.fail(directive, message.into());
            }
            None => operand,
        };
        match self.search.included(operand) {
            Ok(file) => self.file(&file, Some(directive)),
            Err(message) => self.fail(directive, message),
        }
    }

    fn fail(&mut self, directive: &Line, message: String) -> Result<(), Error> {
        if self.branches.is_empty() {
            return Err(directive.error(message));
        }
        let mut line = directive.clone();
        line.text = "#error an include failed".into();
        line.failure = Some(message);
        self.emit(Arc::new(line))
    }

    fn emit(&mut self, line: Arc<Line>) -> Result<(), Error> {
        self.search.spend(&line)?;
        self.lines.push(line);
        Ok(())
    }
}

/// Whether a `#pragma once` in the file stands outside every conditional but its include guard.
fn is_always_once(lines: &[Arc<Line>], has_guard: bool) -> bool {
    let mut depth = -i32::from(has_guard);
    lines.iter().any(|line| {
        match line.directive().unwrap_or_default().0 {
            "if" | "ifdef" | "ifndef" => depth += 1,
            "endif" => depth -= 1,
            _ => {}
        }
        depth <= 0 && is_pragma_once(line)
    })
}

pub(super) fn is_pragma_once(line: &Line) -> bool {
    line.directive() == Some(("pragma", "once"))
}

fn without_outer_pragmas(lines: &[Arc<Line>]) -> &[Arc<Line>] {
    let is_code = |line: &Arc<Line>| !matches!(line.directive(), Some(("pragma", _)));
    match (
        lines.iter().position(is_code),
        lines.iter().rposition(is_code),
    ) {
        (Some(first), Some(last)) => &lines[first..=last],
        _ => &[],
    }
}

/// The macro of an `#ifndef`, `#define` and `#endif` that enclose the whole file.
fn guard_macro(lines: &[Arc<Line>]) -> Option<&str> {
    let [test, define, inside @ .., end] = lines else {
        return None;
    };
    let name = match test.directive()? {
        ("ifndef", name) => name,
        ("if", condition) => {
            let operand = condition
                .strip_prefix('!')?
                .trim_start()
                .strip_prefix("defined")?;
            operand.trim_matches([' ', '\t', '(', ')'])
        }
        _ => return None,
    };
    let ("define", defined) = define.directive()? else {
        return None;
    };
    let mut depth = 0_usize;
    for (directive, _) in inside.iter().filter_map(|line| line.directive()) {
        match directive {
            "if" | "ifdef" | "ifndef" => depth += 1,
            "endif" => depth = depth.checked_sub(1)?,
            "elif" | "else" if depth == 0 => return None,
            _ => {}
        }
    }
    (split_identifier(defined).0 == name && depth == 0 && end.directive()?.0 == "endif")
        .then_some(name)
}
