//! The builds that a cache directory has seen, and what that makes of each recipe. It knows no file.

use crate::recipe::{Stored, wall_clock};
use crate::{Key, encode_enum, encode_record};

/// A recipe that no seed has goes dormant once it is unused for both, as clocks are often wrong.
const UNUSED_RUNS: u32 = 30;
const UNUSED_DAYS: u32 = 60;
const SEEDS_REMEMBERED: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Current,
    /// The player's own, from the build before this one.
    Lingering,
    Dormant,
}

/// The last request for a recipe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub build: u32,
    pub run: u32,
    /// Since 1970.
    pub day: u32,
    pub origin: Origin,
    /// With [`Origin::Seed`], which one.
    pub seed: SeedTag,
}

/// A short hash of a seed's path.
pub(crate) type SeedTag = u32;

pub(crate) fn seed_tag(path: Key) -> SeedTag {
    path.short() as SeedTag
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Player,
    /// The seeds had it when they were last compared with the cache.
    Seed,
    EarlierSeed,
}

/// Hashes only, so that a recording names no path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SeedIdentity {
    pub path: Key,
    /// `None` if damage hides it.
    pub contents: Option<Key>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct SeenSeed {
    identity: SeedIdentity,
    /// The last that it was open under.
    build: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Build {
    number: u32,
    /// The hash of what the application called it.
    id: Option<Key>,
}

/// The last comparison of the cache's recipes with its seeds.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Comparison {
    build: u32,
    /// The contents of each.
    seeds: Vec<Key>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct History {
    current: Build,
    previous: Option<Build>,
    /// Whether any recipe has the stamp of the current build. One that nobody played is no build.
    is_played: bool,
    /// How many runs have requested a pipeline.
    runs: u32,
    /// The last that was seen at each path, oldest first.
    seeds: Vec<SeenSeed>,
    /// The paths of the seeds that the cache was last opened with.
    opened_with: Vec<Key>,
    compared: Option<Comparison>,
    /// Whether a build has begun since then.
    is_newly_patched: bool,
    /// Until the first opening after an upgrade from format 1.
    is_newly_upgraded: bool,
}

encode_record!(Stored, Stamp { 1 => build, 2 => run, 3 => day, 4 => origin, 5 => seed });
encode_enum!(Stored, Origin { 0 => Player, 1 => Seed, 2 => EarlierSeed });
encode_record!(Stored, SeedIdentity { 1 => path, 2 => contents });
encode_record!(Stored, SeenSeed { 1 => identity, 2 => build });
encode_record!(Stored, Build { 1 => number, 2 => id });
encode_record!(Stored, Comparison { 1 => build, 2 => seeds });
encode_record!(Stored, History {
    1 => current,
    2 => previous,
    3 => is_played,
    4 => runs,
    5 => seeds,
    6 => opened_with,
    7 => compared,
    8 => is_newly_patched,
    9 => is_newly_upgraded,
});

pub(crate) fn today() -> u32 {
    (wall_clock().as_secs() / (24 * 3600)) as u32
}

impl History {
    /// Of a cache that has recipes from format 1. A game gets a newer Hitchless only with a patch, so
    /// they are from the build before the one that opens them.
    pub fn after_upgrade() -> Self {
        let mut history = Self::default();
        history.note_comparison(Vec::new(), true);
        history.is_newly_upgraded = true;
        history
    }

    /// Takes note of an opening with the seeds at `paths`, of which `readable` could be read.
    ///
    /// Without an id, a build begins when a seed that was never seen takes the place of one that
    /// this build had. A seed that is only added or missing begins none.
    pub fn open(&mut self, id: Option<Key>, paths: &[Key], readable: &[SeedIdentity]) {
        let has_lost_one = (self.opened_with.iter())
            .any(|path| !paths.contains(path) && self.has_had_seed_at(*path));
        let is_successor = |seed| self.replaces(seed) || (has_lost_one && self.is_unseen(seed));
        let is_new = match (self.current.id, id) {
            (Some(current), Some(id)) => current != id,
            _ if self.is_newly_upgraded => id.is_some() || !readable.is_empty(),
            _ => readable.iter().any(is_successor),
        };
        if is_new {
            self.begin_build(id);
        }
        self.is_newly_upgraded = false;
        self.current.id = id.or(self.current.id);
        readable.iter().for_each(|&seed| self.remember(seed));
        if !readable.is_empty() {
            // While a seed is missing, it may yet turn out to be the successor of one that went.
            if readable.len() == paths.len() || is_new {
                self.opened_with.clear();
            }
            self.opened_with.retain(|path| !paths.contains(path));
            self.opened_with.extend(paths);
        }
    }

    /// Takes note of a seed that joins those that are `open`. Says whether that began a build.
    pub fn add_seed(&mut self, seed: SeedIdentity, open: &[SeedIdentity], has_id: bool) -> bool {
        let is_new = !has_id && self.replaces(&seed);
        if is_new {
            self.begin_build(None);
        }
        open.iter().for_each(|&open| self.remember(open));
        self.remember(seed);
        is_new
    }

    fn is_unseen(&self, seed: &SeedIdentity) -> bool {
        let is_other = |seen: &SeenSeed| seen.identity.contents != seed.contents;
        seed.contents.is_some() && self.seeds.iter().all(is_other)
    }

    /// One patch may replace many seeds, and some are mounted only in a later run.
    fn has_had_seed_at(&self, path: Key) -> bool {
        (self.seeds.iter())
            .any(|seen| seen.identity.path == path && seen.build == self.current.number)
    }

    fn replaces(&self, seed: &SeedIdentity) -> bool {
        self.is_unseen(seed) && self.has_had_seed_at(seed.path)
    }

    fn remember(&mut self, identity: SeedIdentity) {
        let build = self.current.number;
        let seen = SeenSeed { identity, build };
        if identity.contents.is_some() && !self.seeds.contains(&seen) {
            self.seeds.retain(|it| it.identity.path != identity.path);
            self.seeds.push(seen);
            self.seeds
                .drain(..self.seeds.len().saturating_sub(SEEDS_REMEMBERED));
        }
    }

    fn begin_build(&mut self, id: Option<Key>) {
        self.is_newly_patched = true;
        let returned_to = self.previous.filter(|build| id.is_some() && build.id == id);
        if let Some(build) = returned_to {
            self.previous = Some(std::mem::replace(&mut self.current, build));
            self.is_played = true;
        } else if self.is_played {
            let newest = self
                .previous
                .map_or(0, |build| build.number)
                .max(self.current.number);
            let number = newest.wrapping_add(1);
            self.previous = Some(std::mem::replace(&mut self.current, Build { number, id }));
            self.is_played = false;
        } else {
            self.current.id = id;
        }
    }

    /// Counts a run that requests pipelines.
    pub fn count_run(&mut self) {
        self.runs = self.runs.saturating_add(1);
        self.is_played = true;
    }

    pub fn runs(&self) -> u32 {
        self.runs
    }

    /// The stamp of a request that is made now, for a recipe that `seed` has.
    pub fn stamp(&self, seed: Option<SeedTag>, today: u32) -> Stamp {
        Stamp {
            build: self.current.number,
            run: self.runs,
            day: today,
            origin: seed.map_or(Origin::Player, |_| Origin::Seed),
            seed: seed.unwrap_or_default(),
        }
    }

    /// The stamp of a recipe that has none: one that came with an upgrade, a repair or an import.
    pub fn first_stamp(&self, today: u32) -> Stamp {
        let compared = self.compared.as_ref().map(|compared| compared.build);
        Stamp {
            build: compared.unwrap_or(self.current.number),
            ..self.stamp(None, today)
        }
    }

    /// Whether the recipes have been compared with all of these seeds, under this build.
    pub fn has_compared(&self, seeds: &[Key]) -> bool {
        self.compared.as_ref().is_some_and(|compared| {
            compared.build == self.current.number
                && seeds.iter().all(|seed| compared.seeds.contains(seed))
        })
    }

    pub fn note_comparison(&mut self, seeds: Vec<Key>, has_recipes: bool) {
        // The first one gives the recipes that are there the stamp of this build.
        self.is_played |= self.compared.is_none() && has_recipes;
        let build = self.current.number;
        self.compared = Some(Comparison { build, seeds });
        self.is_newly_patched = false;
    }

    pub fn is_newly_patched(&self) -> bool {
        self.is_newly_patched
    }

    /// Whether [`standing`](Self::standing) is `Current` for every stamp that there can be.
    pub fn keeps_all_current(&self) -> bool {
        self.previous.is_none() && self.runs < UNUSED_RUNS
    }

    /// The standing of a recipe that no open seed has. A seed that `is_hidden` is trusted to have
    /// what it had.
    pub fn standing(
        &self,
        stamp: Option<Stamp>,
        is_hidden: impl Fn(SeedTag) -> bool,
        today: u32,
    ) -> Standing {
        let stamp = stamp.unwrap_or_else(|| self.first_stamp(today));
        let is_unused = self.runs.saturating_sub(stamp.run) >= UNUSED_RUNS
            && today.saturating_sub(stamp.day) >= UNUSED_DAYS;
        let is_from_previous = self
            .previous
            .is_some_and(|build| build.number == stamp.build);
        match stamp.origin {
            Origin::Seed if is_hidden(stamp.seed) => Standing::Current,
            _ if is_unused => Standing::Dormant,
            _ if stamp.build == self.current.number => Standing::Current,
            Origin::Player if is_from_previous => Standing::Lingering,
            _ => Standing::Dormant,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(number: u8) -> Key {
        Key::from_bytes([number; 16])
    }

    /// Opens with seeds given as a path and its contents, where 0 cannot be read, and plays.
    fn begins_build(history: &mut History, seeds: &[(u8, u8)]) -> bool {
        let paths = Vec::from_iter(seeds.iter().map(|&(path, _)| key(path)));
        let readable = seeds.iter().filter(|(_, contents)| *contents != 0);
        let identity = |&(path, contents)| SeedIdentity {
            path: key(path),
            contents: Some(key(contents)),
        };
        let before = history.current;
        history.open(None, &paths, &Vec::from_iter(readable.map(identity)));
        history.count_run();
        history.current != before
    }

    #[test]
    fn only_a_seed_that_takes_the_place_of_another_begins_a_build() {
        let mut history = History::default();
        for (what, seeds, is_new) in [
            ("the first seed", &[(1, 10)][..], false),
            ("a patch", &[(1, 11)], true),
            ("an unreadable seed", &[(1, 0)], false),
            ("no seed", &[], false),
            ("new DLC", &[(1, 11), (2, 20)], false),
            ("DLC that is not mounted", &[(1, 11)], false),
            ("DLC that is back", &[(1, 11), (2, 20)], false),
            ("a moved game", &[(3, 11), (4, 20)], false),
            (
                "a seed of a new name that is not there yet",
                &[(5, 0), (4, 20)],
                false,
            ),
            ("a patch under a new name", &[(5, 12), (4, 20)], true),
            ("DLC that is not owned", &[(5, 12), (6, 0)], false),
            ("another new name beside it", &[(7, 13), (6, 0)], true),
        ] {
            assert_eq!(begins_build(&mut history, seeds), is_new, "{what}");
        }
    }

    #[test]
    fn a_recipe_goes_dormant_only_after_many_runs_and_many_days() {
        let mut history = History::default();
        let stamp = Some(history.stamp(None, 1000));
        assert_eq!(history.standing(stamp, |_| false, 9000), Standing::Current);
        (0..UNUSED_RUNS).for_each(|_| history.count_run());
        assert!(!history.keeps_all_current());
        assert_eq!(history.standing(stamp, |_| false, 0), Standing::Current);
        assert_eq!(
            history.standing(stamp, |_| false, 999 + UNUSED_DAYS),
            Standing::Current
        );
        assert_eq!(
            history.standing(stamp, |_| false, 1000 + UNUSED_DAYS),
            Standing::Dormant
        );
    }
}
