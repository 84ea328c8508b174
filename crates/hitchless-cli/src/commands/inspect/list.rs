//! The recipes, filtered and sorted.

use std::cmp::Reverse;

use anyhow::Result;
use hitchless::tools::Recipe;
use serde::Serialize;

use crate::output::{Text, counted};
use crate::recipes::{Archives, Row};

#[derive(clap::Args)]
#[group(requires = "list", conflicts_with_all = ["show", "why"])]
pub struct Selection {
    /// The order [default: first-use]
    #[arg(long, value_name = "ORDER")]
    sort: Option<Sort>,

    /// Turn the order round
    #[arg(long)]
    reverse: bool,

    /// Only recipes whose label contains this, in any letter case
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,

    /// Only recipes with this tag
    #[arg(long)]
    tag: Option<String>,

    /// Only recipes for this graphics API
    #[arg(long)]
    api: Option<String>,

    /// Only recipes with the shader or layout whose key starts with this
    #[arg(long, value_name = "KEY")]
    shader: Option<String>,

    /// Only recipes that no run has used
    #[arg(long)]
    unused: bool,

    /// Only the cache's dormant recipes, which warm-up leaves out
    #[arg(long)]
    dormant: bool,

    /// At most this many
    #[arg(long, value_name = "COUNT")]
    limit: Option<usize>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sort {
    /// As a warm-up creates them
    FirstUse,
    /// The most used first
    Runs,
    /// The most recently used first
    LastUsed,
    Label,
    Key,
}

#[derive(Serialize)]
pub struct List {
    /// Before the limit.
    matching: u64,
    recipes: Vec<Row>,
}

impl Selection {
    pub fn apply(&self, archives: &Archives) -> Result<List> {
        let mut recipes = archives.recipes()?;
        recipes.retain(|recipe| self.matches(recipe));
        if self.dormant {
            let dormant = archives.cache.dormant()?;
            recipes.retain(|recipe| dormant.binary_search(&recipe.key()).is_ok());
        }
        match self.sort.unwrap_or(Sort::FirstUse) {
            Sort::FirstUse => {}
            Sort::Runs => recipes.sort_by_key(|recipe| Reverse(recipe.runs())),
            Sort::LastUsed => recipes.sort_by_key(|recipe| Reverse(recipe.last_used())),
            Sort::Label => recipes.sort_by_cached_key(|recipe| recipe.label().to_lowercase()),
            Sort::Key => recipes.sort_by_key(Recipe::key),
        }
        if self.reverse {
            recipes.reverse();
        }
        let shown = recipes.iter().take(self.limit.unwrap_or(usize::MAX));
        Ok(List {
            matching: recipes.len() as u64,
            recipes: shown.map(Row::from).collect(),
        })
    }

    fn matches(&self, recipe: &Recipe) -> bool {
        let in_label = |text: &String| recipe.label().to_lowercase().contains(&text.to_lowercase());
        let starts_part = |start: &String| {
            let start = start.to_lowercase();
            (recipe.parts().iter()).any(|part| part.to_string().starts_with(&start))
        };
        self.label.iter().all(in_label)
            && self.tag.iter().all(|tag| recipe.tags().contains(tag))
            && self
                .api
                .iter()
                .all(|api| api.eq_ignore_ascii_case(recipe.api()))
            && self.shader.iter().all(starts_part)
            && (!self.unused || recipe.runs() == 0)
    }
}

impl List {
    pub fn describe(&self, text: &mut Text) {
        Row::table(text, &self.recipes, usize::MAX);
        let matching = counted(self.matching, "recipe");
        text.line(match self.recipes.len() {
            shown if (shown as u64) < self.matching => format!("{shown} of {matching}."),
            _ => format!("{matching}."),
        });
    }
}
