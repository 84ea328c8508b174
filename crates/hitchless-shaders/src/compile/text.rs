//! A file as a compiler is given it, and what the compile cache needs to know of it.

use std::collections::HashSet;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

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
        }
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
            UNREADABLE => NOT_A_LETTER,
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

/// Where each `#pragma once` line is in `text`.
fn pragmas_once(text: &str) -> impl Iterator<Item = usize> {
    let is_once = |line: &str| {
        let directive = line.trim_start().strip_prefix('#').unwrap_or_default();
        let mut words = words(directive).filter(|word| !word.is_empty());
        (words.next(), words.next()) == (Some("pragma"), Some("once"))
    };
    let lines = text.lines().enumerate();
    lines.filter_map(move |(index, line)| is_once(line).then_some(index))
}

pub(super) fn has_pragma_once(text: &str) -> bool {
    pragmas_once(text).next().is_some()
}

/// Makes an include guard of `#pragma once`, for a compiler that lacks it or cannot tell that two
/// names lead to one file. The lines keep their numbers.
pub(super) fn with_guard(text: &str, file_number: usize) -> String {
    let pragmas: Vec<usize> = pragmas_once(text).collect();
    if pragmas.is_empty() {
        return text.into();
    }
    let guard = format!("HITCHLESS_ONCE_{file_number}");
    let mut guarded = format!("#ifndef {guard}\n#line 1\n");
    for (index, line) in text.lines().enumerate() {
        match line.split_once("once") {
            Some((_, rest)) if pragmas.contains(&index) => {
                guarded += &format!("#define {guard}{rest}");
            }
            _ => guarded += line,
        }
        guarded.push('\n');
    }
    guarded + "\n#endif\n"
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
