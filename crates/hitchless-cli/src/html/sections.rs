//! The parts of a long page: headline figures, and sections and tables that fold away.

use std::fmt::Display;

use super::{Escaped, Page};
use crate::output::Align;

/// How many rows of a long table show at first.
const OPEN_ROWS: usize = 10;

/// One headline figure.
pub struct Tile {
    pub name: &'static str,
    pub value: String,
    pub detail: String,
    pub tone: Tone,
}

/// What a figure means for the player.
#[derive(Clone, Copy)]
pub enum Tone {
    Plain,
    Good,
    Poor,
    Bad,
}

impl Page {
    pub fn subheading(&mut self, text: impl Display) {
        self.markup(format_args!("<h3>{}</h3>", Escaped(text)));
    }

    pub fn tiles(&mut self, tiles: &[Tile]) {
        self.markup("<div class=\"tiles\">");
        for tile in tiles {
            let class = match tile.tone {
                Tone::Plain => "plain",
                Tone::Good => "good",
                Tone::Poor => "poor",
                Tone::Bad => "bad",
            };
            let [name, value, detail] = [tile.name, &tile.value, &tile.detail].map(Escaped);
            self.markup(format_args!(
                "<div>{name} <b class=\"{class}\">{value}</b> {detail}</div>"
            ));
        }
        self.markup("</div>");
    }

    /// A section that is closed at first. A browser searches it, but lays it out only once opened.
    pub fn folded(&mut self, title: impl Display, contents: impl FnOnce(&mut Self)) {
        self.markup(format_args!(
            "<details><summary>{}</summary>",
            Escaped(title)
        ));
        contents(self);
        self.markup("</details>");
    }

    /// A table with all but its first rows folded away.
    pub fn long_table<const N: usize>(
        &mut self,
        columns: [(&str, Align); N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        let mut rows = rows.into_iter();
        self.markup("<div class=\"long\">");
        self.table(columns, rows.by_ref().take(OPEN_ROWS));
        let rest = Vec::from_iter(rows);
        if !rest.is_empty() {
            self.folded(format!("{} more", rest.len()), |page| {
                page.table(columns, rest)
            });
        }
        self.markup("</div>");
    }
}
