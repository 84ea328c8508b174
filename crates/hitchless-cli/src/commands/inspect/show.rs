//! One recipe with every field of its description.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, bail};
use hitchless::encoding;
use hitchless::tools::Recipe;
use serde::Serialize;

use super::extract::Extracted;
use crate::output::{Align, Text};
use crate::recipes::{Archives, Row, apis};

/// How many recipes an error offers.
const CANDIDATES: usize = 10;

#[derive(Serialize)]
pub struct Shown {
    #[serde(flatten)]
    recipe: Row,
    fields: Vec<Field>,
    #[serde(flatten)]
    extracted: Option<Extracted>,
}

#[derive(Serialize)]
struct Field {
    path: String,
    value: String,
}

impl Shown {
    pub fn of(archives: &Archives, name: &str, extract: Option<&Path>) -> Result<Self> {
        let recipes = archives.recipes()?;
        let recipe = find(&recipes, name)?;
        let fields = apis().fields(archives.holder(recipe)?, recipe)?.into_iter();
        let write = |directory| Extracted::write(archives, std::slice::from_ref(recipe), directory);
        Ok(Self {
            extracted: extract.map(write).transpose()?,
            recipe: recipe.into(),
            fields: (fields.map(|encoding::Field { path, value, .. }| Field { path, value }))
                .collect(),
        })
    }

    pub fn describe(&self, text: &mut Text) {
        let recipe = &self.recipe;
        let first_use = recipe
            .first_use
            .map(|place| format!("after {place} other pipelines"));
        for (name, value) in [
            ("label", recipe.label.clone()),
            ("key", recipe.key.to_string()),
            ("api", recipe.api.clone()),
            ("tags", recipe.tags.join(", ")),
            ("runs", recipe.runs.to_string()),
            ("first use", first_use.unwrap_or_default()),
            ("last used", recipe.last_used.clone().unwrap_or_default()),
        ] {
            if !value.is_empty() {
                text.line(format_args!("{name:<11}{value}"));
            }
        }
        text.line("");
        let fields = self.fields.iter();
        text.table(
            [("field", Align::Left), ("value", Align::Left)],
            fields.map(|field| [field.path.clone(), field.value.clone()]),
        );
        if let Some(extracted) = &self.extracted {
            text.line("");
            extracted.describe(text);
        }
    }
}

/// The one recipe with that label, or else the one whose key starts with `name`.
fn find<'a>(recipes: &'a [Recipe], name: &str) -> Result<&'a Recipe> {
    let select =
        |test: &dyn Fn(&Recipe) -> bool| Vec::from_iter(recipes.iter().filter(|r| test(r)));
    let lowercase = name.to_lowercase();
    let mut found = select(&|recipe| recipe.label() == name);
    if found.is_empty() && !name.is_empty() {
        found = select(&|recipe| recipe.key().to_string().starts_with(&lowercase));
    }
    match found[..] {
        [recipe] => return Ok(recipe),
        [] => {}
        _ => bail!(
            "{name:?} could mean {} recipes; give the start of one key:{}",
            found.len(),
            candidates(&found)
        ),
    }
    let similar = select(&|recipe| recipe.label().to_lowercase().contains(&lowercase));
    let advice = match similar.is_empty() {
        true => "--list shows what there is".to_owned(),
        false => format!("these labels contain it:{}", candidates(&similar)),
    };
    bail!("no recipe has the label or key {name:?}; {advice}")
}

fn candidates(found: &[&Recipe]) -> String {
    let mut lines = String::new();
    for recipe in found.iter().take(CANDIDATES) {
        _ = write!(lines, "\n  {}  {:?}", recipe.key(), recipe.label());
    }
    if found.len() > CANDIDATES {
        _ = write!(lines, "\n  ... and {} more", found.len() - CANDIDATES);
    }
    lines
}
