//! A file as a compiler is given it, and what the compile cache needs to know of it.

use std::collections::HashSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use xxhash_rust::xxh3::xxh3_128;

use crate::preprocess::{Comments, Scanned};
use crate::text::{UNREADABLE, decode};

/// Takes the place of [`UNREADABLE`], which compilers would accept as a letter of a name.
pub(super) const NOT_A_LETTER: char = '□';

pub(crate) struct CompilerText {
    /// UTF-8, with the lines and comments of the file.
    pub text: Arc<str>,
    pub hash: u128,
    /// The same whatever lines of comment or blank lines are added.
    pub code_hash: u128,
    words: HashSet<Box<str>>,
    pastes_names: bool,
    directives: OnceLock<Vec<Directive>>,
}

pub(super) struct Directive {
    pub line: usize,
    pub name: String,
    pub rest: String,
}

/// Replaces the first `from` after the `#` of a line.
#[derive(Clone)]
pub(super) struct Edit {
    line: usize,
    from: String,
    to: String,
}

impl Edit {
    pub fn new(line: usize, from: impl Into<String>, to: impl Into<String>) -> Self {
        let (from, to) = (from.into(), to.into());
        Self { line, from, to }
    }
}

impl CompilerText {
    pub fn new(bytes: &[u8]) -> Self {
        let text = readable(&decode(bytes));
        let code = without_comment_lines(&text);
        let joined = code.replace("\\\n", "");
        Self {
            hash: xxh3_128(text.as_bytes()),
            code_hash: xxh3_128(code.as_bytes()),
            words: words(&joined).map(Box::from).collect(),
            pastes_names: joined.contains("##"),
            text: text.into(),
            directives: OnceLock::new(),
        }
    }

    /// In any branch. There are none if the text cannot be scanned, which the compiler then reports.
    pub(super) fn directives(&self) -> &[Directive] {
        self.directives.get_or_init(|| {
            let scanned = Scanned::new(&Path::new("").into(), &self.text, Comments::C);
            let lines = scanned.iter().flat_map(|scanned| &scanned.lines);
            Vec::from_iter(lines.filter_map(|line| {
                let (name, rest) = line.directive()?;
                Some(Directive {
                    line: line.place(0).line as usize,
                    name: name.into(),
                    rest: rest.into(),
                })
            }))
        })
    }

    fn pragmas_once(&self) -> impl Iterator<Item = &Directive> {
        (self.directives().iter()).filter(|it| it.name == "pragma" && it.rest == "once")
    }

    pub(super) fn has_pragma_once(&self) -> bool {
        self.pragmas_once().next().is_some()
    }

    pub(super) fn edited(&self, edits: &[Edit]) -> String {
        let mut text = String::with_capacity(self.text.len());
        for (number, line) in (1..).zip(self.text.split_inclusive('\n')) {
            match edits.iter().find(|edit| edit.line == number) {
                Some(edit) => {
                    let (before, directive) = line.split_at(line.find('#').unwrap_or(0));
                    text.extend([before, &directive.replacen(&edit.from, &edit.to, 1)]);
                }
                None => text += line,
            }
        }
        text
    }

    /// Also makes an include guard of `#pragma once`, for a compiler that lacks it or cannot tell that
    /// two names lead to one file. `#line {first_line}` has to give the next line the number 1.
    pub(super) fn guarded(&self, edits: &[Edit], file_number: usize, first_line: usize) -> String {
        if !self.has_pragma_once() {
            return self.edited(edits);
        }
        let guard = format!("HITCHLESS_ONCE_{file_number}");
        let defines = self
            .pragmas_once()
            .map(|it| Edit::new(it.line, "pragma", format!("define {guard}")));
        let text = self.edited(&Vec::from_iter(defines.chain(edits.iter().cloned())));
        format!("#ifndef {guard}\n#line {first_line}\n{text}\n\n#endif\n")
    }

    pub fn has_word(&self, word: &str) -> bool {
        self.words.contains(word)
    }

    /// Whether defining `name` could change what the text means.
    pub fn may_use(&self, name: &str) -> bool {
        self.pastes_names || self.has_word(name)
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
}

fn readable(text: &str) -> String {
    let is_legacy = text.contains(UNREADABLE);
    let (mut previous, mut in_string) = ('\n', false);
    let replace = |character: char| {
        let replaced = match character {
            UNREADABLE | '\0' => NOT_A_LETTER,
            // In Shift JIS, GBK and Big5, a character's second byte can be that of a backslash.
            '\\' if is_legacy && !previous.is_ascii() => NOT_A_LETTER,
            // Code copied from a web page or a chat has no-break spaces.
            '\u{A0}' | '\u{FEFF}' if !in_string => ' ',
            other => other,
        };
        in_string = character != '\n' && in_string ^ (character == '"');
        previous = character;
        replaced
    };
    text.chars().map(replace).collect()
}

/// Drops only the lines that mean nothing wherever they stand, so that no lexer is needed.
fn without_comment_lines(text: &str) -> String {
    let continues = |line: &str| line.ends_with('\\') || line.ends_with("??/");
    let mut is_continued = false;
    let is_code = |line: &&str| {
        let line = line.trim_ascii();
        let is_comment = line.starts_with("//") && !line.contains("*/") && !continues(line);
        let follows_backslash = std::mem::replace(&mut is_continued, continues(line));
        follows_backslash || !(is_comment || line.is_empty())
    };
    let lines = text.lines().filter(is_code);
    lines.flat_map(|line| [line, "\n"]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_only_looks_like_a_comment_counts_as_code() {
        let same = |a: &str, b: &str| {
            CompilerText::new(a.as_bytes()).code_hash == CompilerText::new(b.as_bytes()).code_hash
        };
        assert!(same("a\nb", "// c\na\n\n  // d\nb\n"));
        assert!(!same("a\nb", "a\n// \\\nb"));
        assert!(!same("/*\nb /**/", "/*\n// */\nb /**/"));
        assert!(!same("#define A \\\nb", "#define A \\\n\nb"));
    }
}
