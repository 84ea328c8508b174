//! Turns a compiler's messages into diagnostics that point at the user's own files.

use std::path::Path;

use super::Job;
use super::opened::Opened;
use super::text::NOT_A_LETTER;
use crate::error::Place;
use crate::preprocess::{BARE_ERROR, Flat};
use crate::text::UNREADABLE_MESSAGE;
use crate::{Diagnostic, Error, ErrorKind, Severity, files};

/// What the places in a log refer to.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    Flat(&'a Flat),
    Files(&'a Opened<'a>),
}

/// One line of a log that names a place.
pub(super) struct Message<'a> {
    pub file: &'a str,
    pub line: usize,
    /// In bytes.
    pub column: Option<usize>,
    severity: Option<Severity>,
    pub text: &'a str,
}

pub(super) fn failure(log: &str, path: &Path, origin: Origin) -> Error {
    let mut diagnostics = placed(log, origin);
    if !diagnostics.iter().any(|it| it.severity == Severity::Error) {
        let unplaced = log.lines().filter(|line| place(line, origin).is_none());
        let text = unplaced.collect::<Vec<_>>().join("\n");
        let text = text.replace(Job::FILE_NAME, "the shader");
        let message = match text.trim().trim_start_matches("error: ") {
            "" => "the compiler failed and gave no reason",
            message => message,
        };
        diagnostics.insert(0, Diagnostic::new(message).in_file(path));
    }
    Error::of(ErrorKind::Shader, diagnostics)
}

/// One with no place, such as DXC's about unsigned DXIL, is of the compiler and names no file.
pub(super) fn warnings(log: &str, origin: Origin) -> Vec<Diagnostic> {
    let mut warnings = placed(log, origin);
    let unplaced = log.lines().filter_map(|it| it.strip_prefix("warning: "));
    warnings.extend(unplaced.map(|message| Diagnostic::warning(message.trim())));
    if let Origin::Flat(flat) = origin {
        warnings.extend(flat.line_macro_warning());
    }
    warnings
}

pub(super) fn names_a_line(log: &str) -> bool {
    log.lines().any(|line| Message::parse(line).is_some())
}

fn placed(log: &str, origin: Origin) -> Vec<Diagnostic> {
    let mut diagnostics: Vec<_> = log.lines().filter_map(|it| place(it, origin)).collect();
    diagnostics.dedup();
    diagnostics
}

fn place(line: &str, origin: Origin) -> Option<Diagnostic> {
    let message = Message::parse(line)?;
    let severity = message.severity.unwrap_or(Severity::Error);
    let mut diagnostic = match origin {
        Origin::Flat(flat) => {
            let place = flat.origin(message.line, message.column.unwrap_or(1));
            let place = place.filter(|_| message.file.ends_with(Job::FILE_NAME))?;
            let failed = flat.failed_include(message.line);
            let failed = failed.filter(|_| severity == Severity::Error);
            Diagnostic::new(failed.unwrap_or(message.text)).at(&place)
        }
        Origin::Files(opened) => message.in_files(opened)?,
    };
    if diagnostic.message.is_empty() {
        diagnostic.message = BARE_ERROR.into();
    }
    diagnostic.severity = severity;
    Some(diagnostic)
}

impl<'a> Message<'a> {
    /// Reads `NAME:3:9: error: text` (DXC), `NAME:3:9: E5005: text` (Wine),
    /// `NAME(3,9-12): error X3004: text` (D3DCompile) and `ERROR: NAME:3: text` (glslang).
    pub fn parse(whole: &'a str) -> Option<Self> {
        let mut starts = whole.match_indices([':', '(']);
        starts.find_map(|(start, _)| {
            let (line, rest) = number(&whole[start + 1..])?;
            let column = rest.strip_prefix([':', ',']).and_then(number);
            let rest = column.map_or(rest, |column| column.1);
            let rest = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "-,)".contains(c));
            let text = rest.trim_start().strip_prefix(':')?.trim();
            let (leading, file) = match whole[..start].split_once(": ") {
                Some(("ERROR", file)) => (Some(Severity::Error), file),
                Some(("WARNING", file)) => (Some(Severity::Warning), file),
                _ => (None, &whole[..start]),
            };
            let (severity, text) = split_severity(text);
            Some(Self {
                file,
                line,
                column: column.map(|column| column.0),
                severity: severity.or(leading),
                text,
            })
        })
    }

    #[cfg(all(feature = "hlsl", windows))]
    pub fn is_from_wine(&self) -> bool {
        wine_severity(self.text).is_some()
    }

    fn in_files(&self, opened: &Opened) -> Option<Diagnostic> {
        let file = opened.peek(self.file).ok().flatten();
        // A log quotes lines of code too, which can look like a place.
        if file.is_none() && self.severity.is_none() {
            return None;
        }
        let text = file.as_ref().map_or("", |it| &it.compiler_text().text);
        let code = text.lines().nth(self.line.saturating_sub(1));
        let bytes = self.column.unwrap_or(1).saturating_sub(1);
        let before = code.and_then(|code| code.get(..bytes));
        let place = Place {
            // `#line` can name a file that does not exist.
            file: file.as_ref().map_or_else(
                || files::join(&opened.base, self.file).into(),
                |file| file.path.clone(),
            ),
            line: self.line as u32,
            column: (before.map_or(bytes, |before| before.chars().count()) + 1) as u32,
        };
        let code = code.and_then(|code| code.split("//").next());
        let mut diagnostic = Diagnostic::new(self.text).at(&place);
        if code.is_some_and(|code| code.contains(NOT_A_LETTER)) {
            diagnostic.message += &format!("\n{UNREADABLE_MESSAGE}");
        }
        diagnostic.column = diagnostic.column.filter(|_| self.column.is_some());
        Some(diagnostic)
    }
}

fn split_severity(text: &str) -> (Option<Severity>, &str) {
    const WORDS: [(&str, Severity); 4] = [
        ("warning", Severity::Warning),
        ("note", Severity::Note),
        ("error", Severity::Error),
        ("fatal error", Severity::Error),
    ];
    for (word, severity) in WORDS {
        if let Some(rest) = text.strip_prefix(word) {
            return (Some(severity), rest.trim_start_matches([':', ' ']));
        }
    }
    (wine_severity(text), text)
}

fn wine_severity(text: &str) -> Option<Severity> {
    let is_code = |letter| text.strip_prefix(letter).and_then(number).is_some();
    let codes = [('W', Severity::Warning), ('E', Severity::Error)];
    codes.into_iter().find(|it| is_code(it.0)).map(|it| it.1)
}

fn number(text: &str) -> Option<(usize, &str)> {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    Some((digits.parse::<u32>().ok()? as usize, rest))
}
