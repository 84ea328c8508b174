//! Lines and tables for a terminal. Everything put in is escaped, so labels and paths stay text.

use std::fmt::Display;

/// The side of its column that a cell sits on.
#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

/// Text on its way to a terminal.
pub struct Text(String);

impl Text {
    pub(super) fn of(write: impl FnOnce(&mut Self)) -> String {
        let mut text = Self(String::new());
        write(&mut text);
        text.0
    }

    /// Adds exactly one line: a line break inside it is escaped too.
    pub fn line(&mut self, line: impl Display) {
        self.0 += &printable(&line.to_string());
        self.0.push('\n');
    }

    /// Adds text whose line breaks are meant, such as a compiler's diagnostics.
    pub fn lines(&mut self, lines: impl Display) {
        lines.to_string().lines().for_each(|line| self.line(line));
    }

    /// Adds rows under a line of headings, in aligned columns.
    pub fn table<const N: usize>(
        &mut self,
        columns: [(&str, Align); N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        let mut cells = vec![columns.map(|(heading, _)| heading.to_owned())];
        cells.extend(rows.into_iter().map(|row| row.map(|cell| printable(&cell))));
        let widths: [usize; N] = std::array::from_fn(|column| {
            let widths = cells.iter().map(|row| row[column].chars().count());
            // One very long label does not push every other row off the screen.
            widths.max().unwrap_or(0).min(80)
        });
        for row in cells {
            let padded = (row.iter().zip(widths).zip(columns)).map(
                |((cell, width), (_, align))| match align {
                    Align::Left => format!("{cell:<width$}"),
                    Align::Right => format!("{cell:>width$}"),
                },
            );
            self.line(Vec::from_iter(padded).join("  ").trim_end());
        }
    }
}

/// `1 pipeline`, `2 pipelines`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Escapes what a terminal would act on: control characters, and those that reorder a line.
pub(super) fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || (character.is_control() && character != '\t') {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_sequences_are_shown_and_other_text_is_kept() {
        assert_eq!(
            Text::of(|text| text.line("\u{1b}[2J\u{9b}\r\n\u{202e} C:\\水")),
            "\\u{1b}[2J\\u{9b}\\r\\n\\u{202e} C:\\水\n"
        );
    }

    #[test]
    fn columns_line_up_after_escaping() {
        let rows = [["a\nb", "1"], ["é", "200"]].map(|row| row.map(String::from));
        assert_eq!(
            Text::of(|text| text.table([("x", Align::Left), ("n", Align::Right)], rows)),
            "x       n\na\\nb    1\né     200\n"
        );
    }
}
