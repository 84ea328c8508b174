//! How two descriptions differ, as fields and as a phrase.

use std::fmt;

use super::grid::{Column, Grid, is_within};
use crate::tools::Recipe;
use crate::{Key, PartKind, error};

/// How many changes a phrase spells out.
const CHANGES_SHOWN: usize = 3;

/// The known recipe that is most like a new one. Prints as a phrase, such as
/// `same as "terrain" but for depth_format (D16_UNORM, not D32_FLOAT)`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Nearest {
    /// The key of the known recipe.
    pub key: Key,
    /// Its label.
    pub label: String,
    /// The fields that differ.
    pub differences: Vec<Difference>,
    /// The same for people, with a blend or a target that only one side has as a single change.
    changes: Vec<String>,
}

/// One field in which two descriptions differ.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The field.
    pub path: String,
    /// Its value in the known recipe, if that has the field.
    pub known: Option<String>,
    /// Its value in the new recipe, if that has the field.
    pub new: Option<String>,
}

impl Nearest {
    /// Compares two rows, of which `known` is that of `recipe`.
    pub(super) fn between(grid: &Grid, recipe: &Recipe, known: usize, new: usize) -> Self {
        let mut columns = Vec::from_iter(&grid.columns);
        columns.retain(|column| column.cell(known) != column.cell(new));
        let (mut changes, mut whole_groups) = (Vec::new(), Vec::new());
        for column in &columns {
            let (lacking, value, verb) = match (column.value(known), column.value(new)) {
                (Some(known), Some(new)) => {
                    changes.push(format!("{} ({})", column.path, Replaced { known, new }));
                    continue;
                }
                (None, value) => (known, value, "added"),
                (value, None) => (new, value, "removed"),
            };
            if (whole_groups.iter()).any(|group: &&str| is_within(&column.path, group)) {
                continue;
            }
            let absent = column.groups().find(|group| !grid.has(lacking, group));
            let group = absent.unwrap_or(&column.path);
            whole_groups.push(group);
            changes.push(match value {
                Some(value) if group == column.path && part_kind(value).is_none() => {
                    format!("{group} ({} {verb})", Plain(value))
                }
                _ => format!("{group} ({verb})"),
            });
        }
        let difference = |column: &Column| Difference {
            path: column.path.clone(),
            known: column.value(known).map(str::to_owned),
            new: column.value(new).map(str::to_owned),
        };
        Self {
            key: recipe.key(),
            label: recipe.label().to_owned(),
            differences: columns.into_iter().map(difference).collect(),
            changes,
        }
    }
}

impl fmt::Display for Nearest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shown, more) = self.changes.split_at(self.changes.len().min(CHANGES_SHOWN));
        let (name, shown) = (error::name(self.key, &self.label), shown.join(", "));
        write!(f, "same as {name} but for {shown}")?;
        match more.len() {
            0 => Ok(()),
            more => write!(f, " and {more} more"),
        }
    }
}

/// The kind of the shader or layout that `value` stands for.
fn part_kind(value: &str) -> Option<PartKind> {
    let (kind, _) = value.strip_suffix(" bytes)")?.split_once(' ')?;
    PartKind::ALL.into_iter().find(|known| known.name() == kind)
}

struct Replaced<'a> {
    known: &'a str,
    new: &'a str,
}

impl fmt::Display for Replaced<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The hashes of two parts tell a reader nothing.
        match part_kind(self.known).and(part_kind(self.new)) {
            Some(kind) => write!(f, "another {}", kind.name()),
            None => write!(f, "{}, not {}", Plain(self.new), Plain(self.known)),
        }
    }
}

/// A value with its control characters escaped, and its quotes left as they are.
struct Plain<'a>(&'a str);

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '"' | '\'' | '\\' => write!(f, "{character}"),
            _ => write!(f, "{}", character.escape_debug()),
        })
    }
}
