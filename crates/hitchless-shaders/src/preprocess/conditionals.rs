//! `#define` and conditionals for WGSL, which has no preprocessor of its own.

use std::collections::HashMap;
use std::sync::Arc;

use super::scan::Line;
use super::{BARE_ERROR, expression, split_identifier};
use crate::Error;
use crate::limits::EXPANDED_BYTES;

const MACRO_DEPTH: usize = 64;

struct Conditional<'a> {
    start: &'a Line,
    active: bool,
    /// Whether no later branch can be taken.
    settled: bool,
    had_else: bool,
}

struct Macros<'a> {
    values: HashMap<&'a str, &'a str>,
    /// What expansion may still read, as macros can double each other.
    budget: usize,
}

pub(super) fn evaluate(lines: &[Arc<Line>]) -> Result<Vec<Arc<Line>>, Error> {
    let mut macros = Macros {
        values: HashMap::new(),
        budget: 2 * EXPANDED_BYTES,
    };
    let mut open: Vec<Conditional> = Vec::new();
    let mut kept = Vec::new();
    for line in lines {
        let active = open.last().is_none_or(|inner| inner.active);
        let fail = |message: String| line.error(message);
        match line.directive() {
            Some((name @ ("if" | "ifdef" | "ifndef"), rest)) => {
                let taken = active && macros.test(name, rest).map_err(fail)?;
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
                inner.active =
                    !inner.settled && (inner.had_else || macros.test("if", rest).map_err(fail)?);
                inner.settled |= inner.active;
            }
            Some(("endif", _)) => {
                open.pop()
                    .ok_or_else(|| line.error("this `#endif` has no `#if`"))?;
            }
            _ if !active => {}
            Some(("define", rest)) => match split_identifier(rest) {
                ("", _) => return Err(line.error("`#define` needs a name")),
                (_, value) if value.starts_with('(') => {
                    return Err(line.error("in WGSL a macro takes no arguments; write a function"));
                }
                (name, value) => drop(macros.values.insert(name, value.trim())),
            },
            Some(("undef", name)) => drop(macros.values.remove(name)),
            Some(("error", "")) => return Err(line.error(BARE_ERROR)),
            Some(("error", message)) => {
                return Err(line.error(line.failure.as_deref().unwrap_or(message)));
            }
            Some((name, _)) => return Err(fail(format!("`#{name}` is not a directive in WGSL"))),
            None => {
                let mut text = String::new();
                macros
                    .expand(&line.text, &mut Vec::new(), &mut text)
                    .map_err(fail)?;
                kept.push(if text == line.text {
                    Arc::clone(line)
                } else {
                    line.with_text(text)
                });
            }
        }
    }
    match open.last() {
        Some(inner) => Err(inner.start.error("this conditional has no `#endif`")),
        None => Ok(kept),
    }
}

impl<'a> Macros<'a> {
    fn test(&mut self, directive: &str, operand: &'a str) -> Result<bool, String> {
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
        mut text: &'a str,
        expanding: &mut Vec<&'a str>,
        out: &mut String,
    ) -> Result<(), String> {
        let left = self.budget.checked_sub(text.len() + 1);
        self.budget = left
            .filter(|_| expanding.len() < MACRO_DEPTH)
            .ok_or("the macros here expand too far")?;
        while let Some((before, name, after)) = find_word(text, |word| {
            self.values.contains_key(word) && !expanding.contains(&word)
        }) {
            out.push_str(before);
            expanding.push(name);
            self.expand(self.values[name], expanding, out)?;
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
