//! Turns a compiler's messages into diagnostics that point at the user's own files.

use std::path::Path;

use super::Job;
use crate::preprocess::{BARE_ERROR, Flat};
use crate::{Diagnostic, Error, ErrorKind, Severity};

pub(super) fn failure(log: &str, path: &Path, flat: &Flat) -> Error {
    let mut diagnostics = placed(log, flat);
    if !diagnostics
        .iter()
        .any(|found| found.severity == Severity::Error)
    {
        let unplaced = log.lines().filter(|line| parse(line, flat).is_none());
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
pub(super) fn warnings(log: &str, flat: &Flat) -> Vec<Diagnostic> {
    let unplaced = log
        .lines()
        .filter_map(|line| line.strip_prefix("warning: "));
    let unplaced = unplaced.map(|message| Diagnostic {
        severity: Severity::Warning,
        ..Diagnostic::new(message.trim())
    });
    placed(log, flat).into_iter().chain(unplaced).collect()
}

fn placed(log: &str, flat: &Flat) -> Vec<Diagnostic> {
    let mut diagnostics: Vec<_> = log.lines().filter_map(|line| parse(line, flat)).collect();
    diagnostics.dedup();
    diagnostics
}

/// Reads `NAME:3:9: error: text` (DXC, Wine) and `NAME(3,9-12): error X3004: text` (D3DCompile).
fn parse(text: &str, flat: &Flat) -> Option<Diagnostic> {
    let (before, rest) = text.split_once(Job::FILE_NAME)?;
    let (line, rest) = number(rest.strip_prefix([':', '('])?)?;
    let column = rest.strip_prefix([':', ',']).and_then(number);
    let (column, rest) = column.unwrap_or((1, rest));
    let message = rest.split_once(':')?.1.trim();
    let after = |word| Some(message.strip_prefix(word)?.trim_start_matches([':', ' ']));
    let wine_warning = message.strip_prefix('W').and_then(number).is_some();
    let (severity, message) = if let Some(message) = after("warning") {
        (Severity::Warning, message)
    } else if let Some(message) = after("note") {
        (Severity::Note, message)
    } else if wine_warning || before.starts_with("WARNING") {
        (Severity::Warning, message)
    } else {
        let message = after("error")
            .or_else(|| after("fatal error"))
            .map_or(
                message,
                |text| if text.is_empty() { BARE_ERROR } else { text },
            );
        (
            Severity::Error,
            flat.failed_include(line).unwrap_or(message),
        )
    };
    let mut diagnostic = Diagnostic::new(message).at(&flat.origin(line, column)?);
    diagnostic.severity = severity;
    Some(diagnostic)
}

fn number(text: &str) -> Option<(usize, &str)> {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    Some((digits.parse().ok()?, rest))
}
