//! A game that is patched: which recipes stay current, and which go dormant.

use std::fs;
use std::path::PathBuf;

use hitchless::tools::{Archive, Prune, import, set_format, verify};
use hitchless::{CacheBuilder, Format, Notice, Part};
use hitchless_simulated::{Description, Dice, Simulated, eventually, material};
use tempfile::TempDir;

use crate::rig::{listed, make, on_disk, record, write_seed};

struct Player {
    folder: TempDir,
    backend: Simulated,
}

impl Player {
    fn new() -> Self {
        Self {
            folder: TempDir::new().unwrap(),
            backend: Simulated::default(),
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn install(&self, seed: &str, materials: impl IntoIterator<Item = u32>) {
        write_seed(&self.path(seed), materials);
    }

    fn game(&self, seeds: &[&str]) -> CacheBuilder<Simulated> {
        let builder = on_disk(&self.backend, &self.path("cache"));
        seeds
            .iter()
            .fold(builder, |builder, seed| builder.seed(self.path(seed)))
    }

    /// Recipes, dormant recipes and binaries.
    fn counts(&self) -> [u64; 3] {
        let summary = Archive::open(self.path("cache"))
            .unwrap()
            .summary()
            .unwrap();
        [
            summary.recipes,
            summary.dormant,
            summary.drivers[0].binaries,
        ]
    }
}

fn sorted(game: CacheBuilder<Simulated>) -> Vec<u32> {
    let mut materials = listed(&game.open().unwrap());
    materials.sort_unstable();
    materials
}

#[test]
fn after_thirty_patches_an_old_player_warms_what_a_new_one_does() {
    const PIPELINES: usize = 100;
    let (player, mut dice) = (Player::new(), Dice(12));
    let mut build = Vec::from_iter(0..PIPELINES as u32);
    let mut unused_numbers = PIPELINES as u32..;
    for patch in 0..=30 {
        let before = build.clone();
        for _ in 0..PIPELINES / 5 {
            build[dice.below(PIPELINES)] = unused_numbers.next().unwrap();
        }
        player.install("seed", build.clone());
        let cache = player.game(&["seed"]).live_budget(120).open().unwrap();
        assert_eq!(cache.warm_up().wait().total, PIPELINES as u64);
        let changed = build
            .iter()
            .filter(|number| patch == 0 || !before.contains(number));
        assert_eq!(
            cache.statistics().compiled,
            changed.count() as u64,
            "patch {patch}"
        );
        for &number in build.iter().skip(patch % 3).step_by(3) {
            cache.request(material(number)).wait().unwrap();
        }
        let statistics = cache.statistics();
        assert_eq!(
            (statistics.too_late, statistics.misses),
            (0, 0),
            "patch {patch}"
        );
        assert_eq!(listed(&cache).len(), PIPELINES);
        assert!(cache.notices().is_empty(), "{:?}", cache.notices());
    }
    let [recipes, dormant, binaries] = player.counts();
    assert!(dormant > 200 && recipes - dormant <= 100 && binaries > 500);
    let pruned = Prune::new()
        .dormant(true)
        .run(player.path("cache"))
        .unwrap();
    assert_eq!(pruned.removed.len() as u64, dormant);
    assert_eq!(player.counts(), [recipes - dormant, 0, 100]);
    let cache = player.game(&["seed"]).open().unwrap();
    cache.warm_up().wait();
    assert_eq!(
        (cache.statistics().loaded, cache.statistics().compiled),
        (100, 0)
    );
}

#[test]
fn what_a_patch_takes_out_of_the_seed_is_dormant_until_it_is_requested() {
    let player = Player::new();
    player.install("1.0.seed", [1, 2, 3]);
    record(player.game(&["1.0.seed"]), [1, 2, 3]);
    player.install("1.1.seed", [1, 4]);
    assert_eq!(sorted(player.game(&["1.1.seed"])), [1, 4]);
    assert_eq!(player.counts(), [3, 2, 3]);
    record(player.game(&["1.1.seed"]), [2]);
    assert_eq!(player.backend.counts().compiled, 3);
    assert_eq!(sorted(player.game(&["1.1.seed"])), [1, 2, 4]);
    import(player.path("cache"), [material(3)]).unwrap();
    assert_eq!(sorted(player.game(&["1.1.seed"])), [1, 2, 3, 4]);
}

#[test]
fn the_players_own_recipes_follow_the_loading_bar_for_one_build() {
    let player = Player::new();
    player.install("seed", [1]);
    record(player.game(&["seed"]), [8, 9, 1]);
    player.install("seed", [1, 2]);
    let (gate, order) = player.backend.hold(|material| material == 8);
    let cache = player.game(&["seed"]).open().unwrap();
    assert_eq!(listed(&cache), [1, 2, 8, 9]);
    assert_eq!(cache.warm_up().wait().total, 2);
    gate.await_arrivals(1);
    let later = cache.warm_up_list([material(5)]).unwrap();
    gate.open();
    later.wait();
    eventually("all five", || order.lock().len() == 5);
    assert_eq!(*order.lock(), [1, 2, 8, 5, 9]);
    cache.request(material(9)).wait().unwrap();
    drop(cache);

    player.install("seed", [1, 3]);
    assert_eq!(sorted(player.game(&["seed"])), [1, 3, 5, 9]);
}

#[test]
fn cancelling_a_warm_up_cancels_what_would_follow_it() {
    let player = Player::new();
    let cache = player.game(&[]).build_id("1").open().unwrap();
    (1..4).for_each(|number| _ = make(&cache, number));
    cache.request(material(4)).tag("last").wait().unwrap();
    drop(cache);
    let (gate, order) = player.backend.hold(|material| material == 1);
    let cache = player.game(&[]).build_id("2").open().unwrap();
    let warm_up = cache.warm_up();
    gate.await_arrivals(1);
    warm_up.cancel();
    gate.open();
    cache.warm_up_with().tag("last").start();
    eventually("the second warm-up", || order.lock().contains(&4));
    assert_eq!(*order.lock(), [1, 4]);
}

#[test]
fn a_build_id_serves_a_game_with_no_seed() {
    let player = Player::new();
    let game = |id| player.game(&[]).build_id(id);
    record(game("1"), [1, 2]);
    record(game("1"), [3]);
    record(game("2"), [1, 4]);
    assert_eq!(sorted(game("2")), [1, 2, 3, 4]);
    record(game("3"), [1]);
    assert_eq!(sorted(game("3")), [1, 4]);
    // A tool that names no build sees the last one.
    assert_eq!(sorted(player.game(&[])), [1, 4]);
    assert_eq!(player.counts(), [4, 2, 4]);
    // Builds that nobody played take nothing away.
    assert_eq!(sorted(game("4")), [1]);
    assert_eq!(sorted(game("5")), [1]);
}

#[test]
fn a_missing_seed_and_unmounted_dlc_condemn_nothing() {
    let player = Player::new();
    player.install("base", [1, 2]);
    player.install("dlc", [20, 21]);
    record(player.game(&["base", "dlc"]), [1, 2, 20, 9]);
    player.install("base", [1, 2, 3]);
    record(player.game(&["base", "dlc"]), [9]);

    let bytes = fs::read(player.path("base")).unwrap();
    fs::remove_file(player.path("base")).unwrap();
    for _ in 0..3 {
        assert_eq!(sorted(player.game(&["base", "dlc"])), [1, 2, 9, 20, 21]);
        record(player.game(&["base", "dlc"]), [21]);
    }
    fs::write(player.path("base"), bytes).unwrap();
    assert_eq!(sorted(player.game(&["base"])), [1, 2, 3, 9, 21]);
    assert_eq!(sorted(player.game(&[])), [1, 2, 9, 20, 21]);
    assert_eq!(player.counts(), [5, 0, 5]);

    player.install("base", [1, 2, 4]);
    record(player.game(&["base"]), [9]);
    assert_eq!(player.counts(), [5, 2, 5]);
    assert_eq!(sorted(player.game(&["base", "dlc"])), [1, 2, 4, 9, 20, 21]);
    assert_eq!(player.counts(), [5, 0, 5]);
}

#[test]
fn a_seed_that_is_listed_and_absent_spares_only_what_it_supplied() {
    let player = Player::new();
    let game = || player.game(&["base", "uninstalled", "never bought"]);
    player.install("base", [1, 2]);
    player.install("uninstalled", [20]);
    record(game(), [1, 2, 20]);
    fs::remove_file(player.path("uninstalled")).unwrap();
    player.install("base", [1, 3]);
    assert_eq!(sorted(game()), [1, 3, 20]);
    assert_eq!(player.counts(), [3, 1, 3]);
}

#[test]
fn a_patch_is_one_build_even_if_its_dlc_is_mounted_a_run_later() {
    let player = Player::new();
    player.install("base", [1]);
    player.install("dlc", [20]);
    record(player.game(&["base", "dlc"]), [1, 20, 9]);
    player.install("base", [2]);
    player.install("dlc", [21]);
    record(player.game(&["base"]), [2]);
    assert_eq!(sorted(player.game(&["base", "dlc"])), [2, 9, 21]);
}

#[test]
fn mounting_other_dlc_marks_no_binary_as_dormant() {
    let player = Player::new();
    player.install("base", [1]);
    player.install("winter", [20]);
    player.install("summer", [30]);
    for dlc in ["winter", "summer"] {
        let cache = player.game(&["base"]).open().unwrap();
        cache.add_seed(player.path(dlc)).unwrap();
        cache.warm_up().wait();
    }
    let prune = Prune::new().dormant(true);
    prune.run(player.path("cache")).unwrap();
    assert_eq!(player.counts(), [0, 0, 3]);
}

#[test]
fn a_patch_that_first_names_its_build_is_a_new_one() {
    let player = Player::new();
    player.install("seed", [1, 2]);
    record(player.game(&["seed"]), [1, 2]);
    player.install("seed", [1]);
    assert_eq!(sorted(player.game(&["seed"]).build_id("1.1")), [1]);
}

#[test]
fn a_seed_whose_record_of_itself_is_damaged_begins_no_build() {
    let player = Player::new();
    player.install("seed", [1]);
    record(player.game(&["seed"]), [1, 9]);
    let mut bytes = fs::read(player.path("seed")).unwrap();
    let name = bytes.windows(8).rposition(|it| it == b"contents").unwrap();
    bytes[name + 8] ^= 1;
    fs::write(player.path("seed"), bytes).unwrap();
    let cache = player.game(&["seed"]).open().unwrap();
    assert_eq!(cache.warm_up().wait().total, 2);
}

#[test]
fn what_a_cache_of_format_1_has_beyond_the_seed_is_from_the_build_before() {
    let player = Player::new();
    set_format(player.path("cache"), Format::V1).unwrap();
    record(player.game(&[]).keep_format(), 0..50);
    player.install("seed", 40..50);
    let cache = player.game(&["seed"]).live_budget(12).open().unwrap();
    assert_eq!(cache.warm_up().wait().total, 10);
    assert_eq!(listed(&cache).len(), 50);
    cache.warm_up_list([material(99)]).unwrap().wait();
    (40..50).for_each(|number| drop(cache.request(material(number)).wait()));
    assert_eq!(cache.statistics().hits, 10);
    drop(cache);
    player.install("seed", 40..51);
    assert_eq!(sorted(player.game(&["seed"]))[0], 40);
}

#[test]
fn a_tool_that_is_given_other_seeds_marks_nothing() {
    let player = Player::new();
    player.install("base", [1, 2]);
    player.install("dlc", [20]);
    record(player.game(&["base"]), [1, 2]);
    let tool = player.game(&["dlc"]).tool().open().unwrap();
    tool.warm_up().wait();
    drop(tool);
    let prune = Prune::new().dormant(true);
    prune.run(player.path("cache")).unwrap();
    assert_eq!(player.counts(), [2, 0, 3]);
}

#[test]
fn a_seed_that_is_patched_and_added_during_the_run_is_a_new_build() {
    let player = Player::new();
    let start = || {
        let cache = player.game(&[]).open().unwrap();
        cache.add_seed(player.path("mod")).unwrap();
        cache
    };
    player.install("mod", [1, 2]);
    start().request(material(2)).wait().unwrap();
    player.install("mod", [1, 3]);
    assert_eq!(listed(&start()), [1, 3]);
    assert_eq!(player.counts(), [1, 1, 1]);
}

#[test]
fn dormant_recipes_lose_their_binaries_first() {
    let player = Player {
        backend: Simulated::default().binary_bytes(40_000),
        ..Player::new()
    };
    player.install("seed", 0..20);
    // Those that will go dormant are used last, so their age alone would spare them.
    record(player.game(&["seed"]), 0..10);
    record(player.game(&["seed"]), 10..20);
    player.install("seed", (0..10).chain(20..28));
    record(player.game(&["seed"]).disk_budget(1_000_000), 20..28);
    let cache = player.game(&["seed"]).open().unwrap();
    cache.warm_up().wait();
    assert_eq!(
        (cache.statistics().loaded, cache.statistics().compiled),
        (18, 0)
    );
    assert!(player.counts()[2] < 28);
}

#[test]
fn past_the_recipe_budget_the_oldest_dormant_recipes_go_and_no_others() {
    let (player, mut dice) = (Player::new(), Dice(5));
    let mut large = || {
        let shader = Part::shader(Vec::from_iter((0..100_000).map(|_| dice.below(256) as u8)));
        material(0).with(|state| state.shader = shader).unwrap()
    };
    let builds: Vec<[Description; 2]> = (0..5).map(|_| [large(), large()]).collect();
    let play = |build: usize, budget| {
        let game = player.game(&[]).build_id(build.to_string());
        let cache = game.recipe_budget(budget).open().unwrap();
        for description in &builds[build] {
            cache.request(description.clone()).wait().unwrap();
        }
        cache.flush().unwrap();
        cache
    };
    let kept = || {
        let archive = Archive::open(player.path("cache")).unwrap();
        let has = |description: &&Description| archive.recipe(description.key()).unwrap().is_some();
        Vec::from_iter(builds.iter().map(|build| build.iter().filter(has).count()))
    };
    (0..4).for_each(|build| drop(play(build, u64::MAX)));
    let notices = play(4, 900_000).notices();
    assert!(
        matches!(notices[..], [Notice::DormantRemoved { recipes: 2, .. }]),
        "{notices:?}"
    );
    assert_eq!(kept(), [0, 2, 2, 2, 2]);
    let other_process = Archive::open(player.path("cache")).unwrap();
    drop(play(4, 0));
    assert_eq!(kept(), [0, 2, 2, 2, 2]);
    drop(other_process);
    drop(play(4, 0));
    assert_eq!(kept(), [0, 0, 0, 2, 2]);
    let found = verify(player.path("cache")).unwrap();
    assert_eq!((found.parts, found.problems.len()), (5, 0));
}
