//! Gives WGSL one spelling, so that comments, line ends and indentation are not part of a key.
//!
//! This is a stored format: another spelling would give every pipeline another key.

/// The pairs of symbols that mean something else when a blank parts them. `> >` and `> =` occur only
/// where a template list ends, and there they mean the same when joined.
const PAIRS: [&str; 20] = [
    "++", "--", "&&", "||", "<<", "<=", "==", "!=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=",
    "->", "//", "/*", "*/",
];

/// The same tokens, with a space only where two would run together, and a line for each statement.
pub(crate) fn canonical(source: &str) -> String {
    let mut out = String::with_capacity(source.len());
    let mut rest = source.trim_start_matches('\u{FEFF}');
    let mut was_parted = false;
    while let Some(first) = rest.chars().next() {
        if let Some(length) = gap(rest, first) {
            (rest, was_parted) = (&rest[length..], true);
            continue;
        }
        match out.chars().next_back() {
            Some(last) if was_parted && would_join(last, first) => out.push(' '),
            // Only a mark at the very start is none of the text.
            None if first == '\u{FEFF}' => out.push(' '),
            _ => {}
        }
        let length = match first {
            // A comment that never ends stays, for wgpu to report.
            '/' if rest.starts_with("/*") => rest.len(),
            '"' => string(rest),
            _ => first.len_utf8(),
        };
        out.push_str(&rest[..length]);
        if matches!(first, ';' | '{' | '}') {
            out.push('\n');
        }
        (rest, was_parted) = (&rest[length..], false);
    }
    out
}

fn is_line_break(character: char) -> bool {
    matches!(character, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// The bytes of the blank or the comment that `text` starts with, whose first character is `first`.
fn gap(text: &str, first: char) -> Option<usize> {
    match first {
        ' ' | '\t' | '\u{200E}' | '\u{200F}' => Some(first.len_utf8()),
        '/' if text.starts_with("//") => Some(text.find(is_line_break).unwrap_or(text.len())),
        '/' if text.starts_with("/*") => block_comment(text.as_bytes()),
        _ => is_line_break(first).then(|| first.len_utf8()),
    }
}

/// They nest.
fn block_comment(text: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1_usize, 2);
    while depth > 0 {
        (depth, at) = match text.get(at..at + 2)? {
            b"/*" => (depth + 1, at + 2),
            b"*/" => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

/// The bytes of a format string of `debugPrintf`, or of all that is left if it never ends.
fn string(text: &str) -> usize {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return at + 1,
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    text.len()
}

fn would_join(last: char, next: char) -> bool {
    let is_in_word = |it: char| it.is_ascii_alphanumeric() || it == '_' || !it.is_ascii();
    match (last, next) {
        ('.', other) | (other, '.') => other.is_ascii_digit(),
        _ if is_in_word(last) => is_in_word(next),
        _ => (PAIRS.iter()).any(|pair| pair.chars().eq([last, next])),
    }
}
