//! `#include`, `#define` and conditionals for WGSL, which has no preprocessor of its own.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::expander::is_pragma_once;
use super::scan::{Comments, Line};
use super::search::Search;
use super::{BARE_ERROR, expression, split_identifier};
use crate::files::File;
use crate::limits::EXPANDED_BYTES;
use crate::{Error, Source};

const MACRO_DEPTH: usize = 64;

struct Conditional<'a> {
    start: &'a Line,
    active: bool,
    /// Whether no later branch can be taken.
    settled: bool,
    had_else: bool,
}

struct Macros {
    values: HashMap<String, Arc<str>>,
    /// What expansion may still read, as macros can double each other.
    budget: usize,
}

struct Preprocessor<'a, 'b> {
    search: &'a mut Search<'b>,
    macros: Macros,
    /// A file counts once, as WGSL's declarations can come in any order and none may repeat.
    included: HashSet<PathBuf>,
    kept: Vec<Arc<Line>>,
}

pub(super) fn preprocess(
    source: &Source,
    root: &File,
    search: &mut Search,
) -> Result<Vec<Arc<Line>>, Error> {
    let defines = source.defines.iter();
    let values = defines.map(|(name, value)| (name.clone(), value.trim().into()));
    let mut preprocessor = Preprocessor {
        search,
        macros: Macros {
            values: values.collect(),
            budget: 2 * EXPANDED_BYTES,
        },
        included: HashSet::new(),
        kept: Vec::new(),
    };
    preprocessor.file(root)?;
    Ok(preprocessor.kept)
}

impl Preprocessor<'_, '_> {
    fn file(&mut self, file: &File) -> Result<(), Error> {
        if !self.included.insert(file.identity.clone()) {
            return Ok(());
        }
        let scanned = file.scanned(Comments::Wgsl)?;
        self.search.open.push(Arc::clone(&file.path));
        let mut open = Vec::new();
        for line in &scanned.lines {
            self.search.spend(line)?;
            if !self.conditional(line, &mut open)? && open.last().is_none_or(|it| it.active) {
                self.line(line)?;
            }
        }
        self.search.open.pop();
        match open.last() {
            Some(inner) => Err(inner.start.error("this conditional has no `#endif`")),
            None => Ok(()),
        }
    }

    /// Whether `line` is part of a conditional.
    fn conditional<'l>(
        &mut self,
        line: &'l Line,
        open: &mut Vec<Conditional<'l>>,
    ) -> Result<bool, Error> {
        let active = open.last().is_none_or(|inner| inner.active);
        let fail = |message: String| line.error(message);
        let mut test = |directive, operand| {
            let operand = self.search.answer_has_include(operand).map_err(fail)?;
            self.macros.test(directive, &operand).map_err(fail)
        };
        match line.directive() {
            Some((name @ ("if" | "ifdef" | "ifndef"), rest)) => {
                let taken = active && test(name, rest)?;
                open.push(Conditional {
                    start: line,
                    active: taken,
                    settled: taken || !active,
                    had_else: false,
                });
            }
            Some((name @ ("elif" | "else"), rest)) => {
                let inner = open.last_mut().filter(|inner| !inner.had_else);
                let inner = inner.ok_or_else(|| fail(format!("this `#{name}` has no `#if`")))?;
                inner.had_else = name == "else";
                if inner.had_else && !rest.is_empty() {
                    return Err(line.error("`#else` takes no condition; use `#elif`"));
                }
                inner.active = !inner.settled && (inner.had_else || test("if", rest)?);
                inner.settled |= inner.active;
            }
            Some(("endif", _)) => {
                open.pop()
                    .ok_or_else(|| line.error("this `#endif` has no `#if`"))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn line(&mut self, line: &Arc<Line>) -> Result<(), Error> {
        let fail = |message: String| line.error(message);
        let values = &mut self.macros.values;
        match line.directive() {
            Some(("include", operand)) => {
                let mut expanded = operand.to_owned();
                if !operand.starts_with(['"', '<']) {
                    expanded = self.macros.expanded(operand).map_err(fail)?;
                }
                let file = self.search.included(&expanded).map_err(fail)?;
                self.file(&file)?;
            }
            Some(("define", rest)) => match split_identifier(rest) {
                ("", _) => return Err(line.error("`#define` needs a name")),
                (_, value) if value.starts_with('(') => {
                    return Err(line.error("in WGSL a macro takes no arguments; write a function"));
                }
                (name, value) => drop(values.insert(name.into(), value.trim().into())),
            },
            Some(("undef", name)) => drop(values.remove(name)),
            Some(("error", "")) => return Err(line.error(BARE_ERROR)),
            Some(("error", message)) => return Err(line.error(message)),
            Some((name, _)) if name == "line" || is_pragma_once(line) => {}
            Some((name, _)) => return Err(fail(format!("`#{name}` is not a directive in WGSL"))),
            None => {
                let text = self.macros.expanded(&line.text).map_err(fail)?;
                self.kept.push(if text == line.text {
                    Arc::clone(line)
                } else {
                    line.with_text(text)
                });
            }
        }
        Ok(())
    }
}

impl Macros {
    fn expanded(&mut self, text: &str) -> Result<String, String> {
        let mut out = String::new();
        self.expand(text, &mut Vec::new(), &mut out)?;
        Ok(out)
    }

    fn test(&mut self, directive: &str, operand: &str) -> Result<bool, String> {
        if directive != "if" {
            return match split_identifier(operand) {
                (name, "") if !name.is_empty() => {
                    Ok(self.values.contains_key(name) == (directive == "ifdef"))
                }
                _ => Err(format!("`#{directive}` takes one name")),
            };
        }
        let mut condition = String::new();
        let mut rest = operand;
        while let Some((before, "defined", after)) = find_word(rest, |word| word == "defined") {
            self.expand(before, &mut Vec::new(), &mut condition)?;
            let inside = after.trim_start().strip_prefix('(');
            let (name, after) = split_identifier(inside.unwrap_or(after).trim_start());
            let closed = inside.map_or(Some(after), |_| after.trim_start().strip_prefix(')'));
            rest = closed
                .filter(|_| !name.is_empty())
                .ok_or("`defined` takes one name")?;
            condition += if self.values.contains_key(name) {
                " 1 "
            } else {
                " 0 "
            };
        }
        self.expand(rest, &mut Vec::new(), &mut condition)?;
        Ok(expression::evaluate(&condition)? != 0)
    }

    fn expand(
        &mut self,
        mut text: &str,
        expanding: &mut Vec<String>,
        out: &mut String,
    ) -> Result<(), String> {
        let left = self.budget.checked_sub(text.len() + 1);
        self.budget = left
            .filter(|_| expanding.len() < MACRO_DEPTH)
            .ok_or("the macros here expand too far")?;
        while let Some((before, name, after)) = find_word(text, |word| {
            self.values.contains_key(word) && !expanding.iter().any(|open| open == word)
        }) {
            out.push_str(before);
            expanding.push(name.into());
            let value = Arc::clone(&self.values[name]);
            if value.starts_with('"') {
                // The name of a file has no macros in it.
                out.push_str(&value);
            } else {
                self.expand(&value, expanding, out)?;
            }
            expanding.pop();
            text = after;
        }
        out.push_str(text);
        Ok(())
    }
}

/// Splits `text` around the first whole word that is `wanted`.
fn find_word(text: &str, wanted: impl Fn(&str) -> bool) -> Option<(&str, &str, &str)> {
    let mut start = 0;
    for piece in text.split_inclusive(is_separator) {
        let word = piece.strip_suffix(is_separator).unwrap_or(piece);
        if !word.is_empty() && wanted(word) {
            return Some((&text[..start], word, &text[start + word.len()..]));
        }
        start += piece.len();
    }
    None
}

fn is_separator(character: char) -> bool {
    !character.is_alphanumeric() && character != '_'
}
