//! Self-contained HTML pages, for the demo and the report: light and dark, no scripts, no network.

mod chart;
mod sections;

use std::fmt::{self, Display, Write};

pub use self::chart::{Bar, StallChart};
pub use self::sections::{Tile, Tone};
use crate::output::Align;

const PAGE_STYLE: &str = concat!(include_str!("page.css"), include_str!("sections.css"));

/// Shows a value as text, in an element or in a quoted attribute, of HTML or SVG.
pub struct Escaped<T>(pub T);

impl<T: Display> Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.to_string().chars() {
            match character {
                '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(character))?,
                '\n' | '\t' => f.write_char(character)?,
                // XML has no way to carry these.
                _ if character.is_control() => write!(f, "{}", character.escape_default())?,
                // These would turn the text after a label round.
                '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                    write!(f, "{}", character.escape_default())?;
                }
                _ => f.write_char(character)?,
            }
        }
        Ok(())
    }
}

/// A page, written from top to bottom. Every method escapes what it is given.
pub struct Page(String);

impl Page {
    pub fn new(title: impl Display) -> Self {
        let (title, chart_style) = (Escaped(title), chart::STYLE);
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{PAGE_STYLE}{chart_style}</style>\n\
             <main>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: impl Display) {
        self.markup(format_args!("<h2>{}</h2>", Escaped(text)));
    }

    pub fn paragraph(&mut self, text: impl Display) {
        self.markup(format_args!("<p>{}</p>", Escaped(text)));
    }

    /// A paragraph in small, quiet type.
    pub fn note(&mut self, text: impl Display) {
        self.markup(format_args!("<p class=\"note\">{}</p>", Escaped(text)));
    }

    pub fn table<const N: usize>(
        &mut self,
        columns: [(&str, Align); N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        self.markup("<div class=\"table\"><table>");
        let aligns = columns.map(|(_, align)| align);
        self.row("th", aligns, columns.map(|(heading, _)| heading));
        for row in rows {
            self.row("td", aligns, row);
        }
        self.markup("</table></div>");
    }

    pub fn chart(&mut self, chart: &StallChart) {
        self.markup(format_args!("<figure>{}</figure>", chart.inline()));
    }

    pub fn finish(self) -> String {
        self.0 + "</main>\n</html>\n"
    }

    fn row<const N: usize>(&mut self, tag: &str, aligns: [Align; N], cells: [impl Display; N]) {
        self.0 += "<tr>";
        for (cell, align) in cells.into_iter().zip(aligns) {
            let class = match align {
                Align::Left => "",
                Align::Right => " class=\"number\"",
            };
            _ = write!(self.0, "<{tag}{class}>{}</{tag}>", Escaped(cell));
        }
        self.markup("</tr>");
    }

    fn markup(&mut self, markup: impl Display) {
        _ = writeln!(self.0, "{markup}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_any_text_stays_text() {
        let hostile = "</title><img src=x onerror=\"f('\u{0}')\">";
        let mut page = Page::new(hostile);
        page.heading(hostile);
        page.paragraph(hostile);
        page.note(hostile);
        page.table([(hostile, Align::Left)], [[hostile.to_owned()]]);
        page.chart(&StallChart {
            title: hostile.into(),
            summary: hostile.into(),
            frames: 1,
            threshold_ms: 5.0,
            ceiling_ms: 0.0,
            bars: vec![Bar {
                frame: 1,
                stall_ms: 9.0,
                cause: hostile.into(),
            }],
        });
        let page = page.finish();
        for raw in ["<img", "=\"f(", "f('", "\0"] {
            assert!(!page.contains(raw), "{raw:?} is in {page}");
        }
        assert!(page.contains("&#60;img src=x"));
    }
}
