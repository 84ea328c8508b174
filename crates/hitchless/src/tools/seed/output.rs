//! Lays a seed out in the order of a warm-up, which then reads the file from front to back.

use std::collections::{BTreeMap, HashMap};
use std::fs;

use super::{Scratch, SeedWriter, sequence};
use crate::key::{KeyMap, KeySet};
use crate::recipe::{Recipe, Sighting};
use crate::store::recipes::records::{self, Contents};
use crate::store::recipes::{self, Labels, Packer, devices};
use crate::store::{Fault, Tables};
use crate::tools::Draft;
use crate::{Format, Key};

/// The recipes that have been joined, as they will be written.
struct Joined<'a> {
    tables: &'a Tables,
    stand_ins: HashMap<u64, u64>,
    order: Vec<Key>,
    ranks: KeyMap<u32>,
    /// Of the parts whose bytes the seed gets.
    part_sizes: KeyMap<u64>,
}

pub(super) fn write(writer: &SeedWriter, seed: Scratch) -> Result<Draft, Fault> {
    let joined = Joined::read(writer, seed.tables.format())?;
    match seed.tables.format() {
        Format::V1 => write_rows(&joined, &seed)?,
        Format::V2 => write_packs(&joined, &seed)?,
    }
    seed.tables.execute_batch("COMMIT")?;
    seed.tables.close()?;
    fs::File::options()
        .write(true)
        .open(seed.file.path())?
        .sync_all()?;
    Ok(seed.file)
}

impl<'a> Joined<'a> {
    fn read(writer: &'a SeedWriter, format: Format) -> Result<Self, Fault> {
        let (tables, stand_ins) = (&writer.joined.tables, writer.edits.stand_ins());
        let (mut by_api, mut sighted) = (BTreeMap::<String, Vec<_>>::new(), Vec::new());
        recipes::for_each(tables, |recipe| {
            let Recipe {
                key, api, notes, ..
            } = recipe?;
            by_api.entry(api).or_default().push((notes.position(), key));
            let sighting = notes.sequence.sighting.filter(|_| format > Format::V1);
            sighted.extend(sighting.map(|sighting| (after_edits(sighting, &stand_ins), key)));
            Ok(())
        })?;
        let (ranks, mut order) = (sequence::ranks(sighted), Vec::new());
        for mut recipes in by_api.into_values() {
            for (position, key) in &mut recipes {
                *position = ranks.get(key).map_or(*position, |&rank| rank.into());
            }
            recipes.sort_unstable();
            order.extend(recipes.into_iter().map(|(_, key)| key));
        }
        let mut part_sizes = KeyMap::from_iter(recipes::part_sizes(tables)?);
        if writer.without_shaders {
            recipes::shaders(tables)?
                .iter()
                .for_each(|shader| _ = part_sizes.remove(shader));
        }
        Ok(Self {
            tables,
            stand_ins,
            order,
            ranks,
            part_sizes,
        })
    }

    fn recipes(&self) -> impl Iterator<Item = Result<Recipe, Fault>> {
        self.order.iter().map(|&key| {
            let recipe = recipes::get(self.tables, key)?;
            let mut recipe = recipe.ok_or_else(|| Fault::damaged("its draft has lost a recipe"))?;
            let sequence = &mut recipe.notes.sequence;
            sequence.rank = self.ranks.get(&key).copied();
            sequence.sighting = (sequence.sighting).map(|it| after_edits(it, &self.stand_ins));
            let is_by_key = |(_, part): &(u32, &Key)| !self.part_sizes.contains_key(part);
            let by_key = (0..)
                .zip(recipe.parts())
                .filter(is_by_key)
                .map(|(at, _)| at);
            recipe.notes.by_key = by_key.collect();
            Ok(recipe)
        })
    }
}

fn after_edits(sighting: Sighting, stand_ins: &HashMap<u64, u64>) -> Sighting {
    let after = *stand_ins.get(&sighting.after).unwrap_or(&sighting.after);
    Sighting { after, ..sighting }
}

fn write_rows(joined: &Joined<'_>, seed: &Scratch) -> Result<(), Fault> {
    for recipe in joined.recipes() {
        seed.file.check_interrupted()?;
        let recipe = recipe?;
        for key in recipe.stored_parts() {
            if !recipes::contains_part(&seed.tables, key)? {
                recipes::put_part(&seed.tables, &recipes::part(joined.tables, key)?)?;
            }
        }
        recipes::put(&seed.tables, &recipe, Labels::Joined)?;
    }
    Ok(())
}

/// What a first pass over the recipes finds.
#[derive(Default)]
struct Survey {
    part_bytes: u64,
    recipe_bytes: u64,
    /// Parts that are needed again long after their first use, each of which would decompress a whole
    /// pack, and parts that so many recipes need that damage to their pack would cost far more than it.
    unpacked: KeySet,
    has_shaders_by_key: bool,
}

struct PartUse {
    /// How many bytes of parts come before it.
    first_at: u64,
    recipes: u64,
}

impl Survey {
    fn of(joined: &Joined<'_>) -> Result<Self, Fault> {
        let (mut survey, mut uses) = (Self::default(), KeyMap::<PartUse>::default());
        let many_recipes = (joined.order.len() as u64 / Packer::FEWEST_PACKS).max(1);
        for recipe in joined.recipes() {
            let recipe = recipe?;
            survey.recipe_bytes += recipe.stored_bytes();
            survey.has_shaders_by_key |= !recipe.notes.by_key.is_empty();
            for key in recipe.stored_parts() {
                let now = survey.part_bytes;
                let used = uses.entry(key).or_insert_with(|| {
                    survey.part_bytes += joined.part_sizes[&key];
                    PartUse {
                        first_at: now,
                        recipes: 0,
                    }
                });
                used.recipes += 1;
                if now - used.first_at > Packer::REACH_BYTES || used.recipes > many_recipes {
                    survey.unpacked.insert(key);
                }
            }
        }
        Ok(survey)
    }
}

fn write_packs(joined: &Joined<'_>, seed: &Scratch) -> Result<(), Fault> {
    let (survey, to) = (Survey::of(joined)?, &seed.tables);
    let mut keys = Vec::from_iter(joined.order.iter().map(|key| key.to_bytes()));
    keys.sort_unstable();
    let contents = Contents {
        key: Key::of("seed", keys.as_flattened()),
        has_shaders_by_key: survey.has_shaders_by_key,
    };
    records::put(to, records::CONTENTS, &contents)?;
    devices::join(to, &devices::all(joined.tables)?)?;
    let mut packer = Packer::new(to, survey.part_bytes, survey.recipe_bytes);
    let mut written = KeySet::default();
    for recipe in joined.recipes() {
        seed.file.check_interrupted()?;
        let recipe = recipe?;
        for key in recipe.stored_parts().filter(|&key| written.insert(key)) {
            let part = recipes::part(joined.tables, key)?;
            if survey.unpacked.contains(&key) {
                recipes::put_part(to, &part)?;
            } else {
                packer.add_part(&part)?;
            }
        }
        packer.add_recipe(&recipe)?;
    }
    packer.finish()
}
