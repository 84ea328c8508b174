//! Gives each pipeline the settings of its bases.

use std::collections::HashMap;

use super::document::Value;
use super::settings::{Layer, Reference, Settings, stage_without_path};
use crate::error::Place;
use crate::suggestion::suggest;
use crate::{Error, ErrorKind};

/// One `[pipelines.NAME]` table, before its permutations.
#[derive(Clone)]
pub(super) struct Family {
    pub name: String,
    /// What the wildcard in its paths stands for.
    pub matched: Option<String>,
    pub place: Place,
    pub settings: Settings,
}

/// The pipelines that are not abstract, in the order of the file.
pub(super) fn resolve(tables: &[Value], defaults: &Settings) -> Result<Vec<Family>, Error> {
    let positions: HashMap<&str, usize> = tables.iter().map(|table| table.key).zip(0..).collect();
    let member = |index: usize, key| -> Result<_, Error> {
        Ok(tables[index]
            .entries()?
            .into_iter()
            .find(|value| value.key == key))
    };
    let mut resolved: Vec<Option<Settings>> = vec![None; tables.len()];
    let mut visited = vec![false; tables.len()];
    let mut families = Vec::new();
    for (start, table) in tables.iter().enumerate() {
        // From this pipeline up to the first base that is known, or that has no base.
        let mut chain = Vec::new();
        let mut next = Some(start);
        while let Some(index) = next.filter(|index| resolved[*index].is_none()) {
            visited[index] = true;
            chain.push(index);
            let Some(base) = member(index, "base")?.map(Reference::read).transpose()? else {
                next = None;
                break;
            };
            let Some(&found) = positions.get(base.name.as_str()) else {
                return Err(base.unknown("pipeline", positions.keys().copied()));
            };
            if visited[found] && resolved[found].is_none() {
                let cycle = chain
                    .iter()
                    .skip_while(|index| **index != found)
                    .chain([&found]);
                let names: Vec<_> = cycle.map(|index| tables[*index].key).collect();
                let message = format!("the bases form a cycle: {}", names.join(" -> "));
                return Err(base.place.error(ErrorKind::Manifest, message));
            }
            next = Some(found);
        }
        let mut settings = next
            .and_then(|base| resolved[base].clone())
            .unwrap_or_else(|| defaults.clone());
        for index in chain.into_iter().rev() {
            settings = settings.with(tables[index], Layer::Pipeline)?;
            resolved[index] = Some(settings.clone());
        }

        if member(start, "abstract")?.map_or(Ok(false), |value| value.boolean())? {
            continue;
        }
        if let Some(stage) = stage_without_path(*table, &settings)
            && settings.permutations.passes.is_empty()
        {
            return Err(stage.key_error(format_args!("`{}` needs a `path`", stage.key)));
        }
        families.push(Family {
            name: table.key.into(),
            matched: None,
            place: table.key_place(),
            settings,
        });
    }
    Ok(families)
}

impl Reference {
    pub(super) fn unknown<'a>(
        &self,
        what: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Error {
        let message = format!(
            "there is no {what} `{}`{}",
            self.name,
            suggest(&self.name, known)
        );
        self.place.error(ErrorKind::Manifest, message)
    }
}
