//! Splits a source file into logical lines, without comments and blank lines.

use std::iter::Peekable;
use std::path::Path;
use std::str::Chars;
use std::sync::Arc;

use super::split_identifier;
use crate::error::Place;
use crate::files::File;
use crate::text::{UNREADABLE, UNREADABLE_MESSAGE};
use crate::{Error, ErrorKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comments {
    C,
    /// Block comments nest, and a backslash does not continue a line comment.
    Wgsl,
}

pub(crate) struct Scanned {
    pub lines: Vec<Arc<Line>>,
}

#[derive(Clone)]
pub(crate) struct Line {
    pub text: String,
    /// Why this `#error` stands where an `#include` was.
    pub failure: Option<String>,
    file: Arc<Path>,
    runs: Vec<Run>,
}

/// Text from this offset on was in one piece in the file.
#[derive(Clone, Copy)]
struct Run {
    offset: usize,
    line: u32,
    column: u32,
}

impl Line {
    fn empty(file: &Arc<Path>) -> Self {
        Self {
            text: String::new(),
            failure: None,
            file: Arc::clone(file),
            runs: Vec::new(),
        }
    }

    pub fn generated(file: &File, text: String) -> Arc<Self> {
        Self::empty(&file.path).with_text(text)
    }

    pub fn with_text(&self, text: String) -> Arc<Self> {
        Arc::new(Self {
            text,
            ..self.clone()
        })
    }

    /// The name and the rest of a preprocessor directive.
    pub fn directive(&self) -> Option<(&str, &str)> {
        let (name, rest) = split_identifier(self.text.strip_prefix('#')?.trim_start());
        Some((name, rest.trim()))
    }

    pub fn place(&self, offset: usize) -> Place {
        let run = self.runs.iter().rfind(|run| run.offset <= offset);
        let (line, column) = run.map_or((1, 1), |run| {
            let starts = self.text.char_indices().map(|(start, _)| start);
            let before = starts.filter(|start| (run.offset..offset).contains(start));
            (run.line, run.column + before.count() as u32)
        });
        let file = Arc::clone(&self.file);
        Place { file, line, column }
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.place(0).error(ErrorKind::Shader, message)
    }
}

impl Scanned {
    pub fn new(file: &Arc<Path>, text: &str, comments: Comments) -> Result<Self, Error> {
        let mut scanner = Scanner {
            rest: text.chars().peekable(),
            line: 1,
            column: 1,
            comments,
            current: Line::empty(file),
            skipped: true,
            lines: Vec::new(),
        };
        scanner.run()?;
        let lines = scanner.lines;
        Ok(Self { lines })
    }
}

struct Scanner<'a> {
    rest: Peekable<Chars<'a>>,
    line: u32,
    column: u32,
    comments: Comments,
    current: Line,
    /// Whether something was left out since the last character of `current`.
    skipped: bool,
    lines: Vec<Arc<Line>>,
}

impl Scanner<'_> {
    fn run(&mut self) -> Result<(), Error> {
        let mut in_string = false;
        loop {
            let at = (self.line, self.column);
            let Some(character) = self.next() else {
                self.end_line();
                return Ok(());
            };
            match character {
                '\n' => {
                    in_string = false;
                    self.end_line();
                }
                '\\' if self.line_ends_here() => self.skipped = true,
                '/' if !in_string && self.take('/') => self.skip_line_comment(),
                '/' if !in_string && self.take('*') => self.skip_block_comment(at)?,
                UNREADABLE => return Err(self.error(at, UNREADABLE_MESSAGE)),
                '\0' => return Err(self.error(at, "this is not a text file")),
                // Code copied from a web page or a chat has no-break spaces.
                '\u{A0}' | '\u{FEFF}' if !in_string => self.push(' ', at),
                _ => {
                    in_string ^= character == '"' && !self.current.text.ends_with('\\');
                    self.push(character, at);
                }
            }
        }
    }

    fn next(&mut self) -> Option<char> {
        let character = self.rest.next()?;
        if character == '\n' {
            (self.line, self.column) = (self.line + 1, 1);
        } else {
            self.column += 1;
        }
        Some(character)
    }

    fn take(&mut self, wanted: char) -> bool {
        self.rest.peek() == Some(&wanted) && self.next().is_some()
    }

    /// Moves to the next line if only blanks are left on this one.
    fn line_ends_here(&mut self) -> bool {
        let ends = self.rest.clone().find(|c| !matches!(c, ' ' | '\t')) == Some('\n');
        while ends && self.next() != Some('\n') {}
        ends
    }

    fn push(&mut self, character: char, (line, column): (u32, u32)) {
        let offset = self.current.text.len();
        if offset == 0 && character.is_whitespace() {
            return;
        }
        if std::mem::take(&mut self.skipped) {
            self.current.runs.push(Run {
                offset,
                line,
                column,
            });
        }
        self.current.text.push(character);
    }

    fn end_line(&mut self) {
        self.skipped = true;
        if !self.current.text.is_empty() {
            let next = Line::empty(&self.current.file);
            let mut line = std::mem::replace(&mut self.current, next);
            line.text.truncate(line.text.trim_end().len());
            self.lines.push(Arc::new(line));
        }
    }

    fn skip_line_comment(&mut self) {
        let mut previous = '/';
        while let Some(&character) = self.rest.peek().filter(|c| **c != '\n') {
            self.next();
            // In Shift JIS, GBK and Big5, a character's second byte can be that of a backslash.
            if character == '\\' && previous.is_ascii() && self.comments == Comments::C {
                self.take('\n');
            }
            previous = character;
        }
    }

    fn skip_block_comment(&mut self, start: (u32, u32)) -> Result<(), Error> {
        self.push(' ', start);
        let mut depth = 1_u32;
        while depth > 0 {
            match self.next() {
                None => return Err(self.error(start, "this comment never ends")),
                Some('*') if self.take('/') => depth -= 1,
                Some('/') if self.comments == Comments::Wgsl && self.take('*') => depth += 1,
                Some(_) => {}
            }
        }
        self.skipped = true;
        Ok(())
    }

    fn error(&self, (line, column): (u32, u32), message: &str) -> Error {
        let file = Arc::clone(&self.current.file);
        Place { file, line, column }.error(ErrorKind::Shader, message)
    }
}
