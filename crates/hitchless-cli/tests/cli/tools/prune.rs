//! Pruning by each rule.

use std::fs;

use hitchless::Part;

use super::game::{game, material, material_state, on_driver, pixel_shader, play, record};
use super::{cache_and_seed, each, files, listed};
use crate::program::Folder;

#[test]
fn a_dry_run_names_what_each_rule_then_removes() {
    for (rule, removed) in [
        ("--min-runs 2", "m2 m3"),
        ("--tag debug --tag other", "m3"),
        ("--not-in build", "m1"),
        ("--not-in newer", "m3"),
        ("--older-than 1d", ""),
        ("--older-than 0s --allow-empty", "m1 m2 m3"),
    ] {
        let folder = Folder::new();
        let uses = [("m1", 1), ("m2", 2), ("m3#debug", 3)];
        play(
            game(folder.path("cache")),
            uses.map(|(name, n)| (name, material(n))),
        );
        record(folder.path("cache"), [1]);
        record(folder.path("newer"), [1, 2]);
        folder.run("merge -o game.seed cache").exits(0);
        fs::create_dir_all(folder.path("build/pixel")).unwrap();
        fs::write(folder.path("build/vertex.cso"), "vertex shader").unwrap();
        for n in [2, 3] {
            fs::write(
                folder.path(format!("build/pixel/{n}")),
                pixel_shader(n).bytes(),
            )
            .unwrap();
        }
        for input in ["cache", "game.seed"] {
            for dry_run in ["--dry-run", ""] {
                let pruned = folder.json(&format!("prune {input} {rule} {dry_run}"), 0);
                assert_eq!(
                    each(&pruned["removed"], "label").join(" "),
                    removed,
                    "{rule}"
                );
            }
            let kept = ["m1", "m2", "m3"]
                .into_iter()
                .filter(|m| !removed.contains(m));
            assert_eq!(listed(&folder, input), Vec::from_iter(kept), "{rule}");
        }
    }
}

#[test]
fn the_files_shrink_to_the_size_asked_for() {
    let folder = cache_and_seed(0..300);
    let on_disk = |input| match input {
        "cache" => files(&folder.path(input)).values().map(Vec::len).sum(),
        _ => fs::read(folder.path(input)).unwrap().len(),
    };
    for input in ["cache", "game.seed"] {
        assert!(on_disk(input) > 600_000);
        let pruned = folder.json(&format!("prune {input} --max-size 300kB"), 0);
        assert_eq!(pruned["bytes_after"], on_disk(input));
        assert!(
            (200_000..=300_000).contains(&on_disk(input)),
            "{}",
            on_disk(input)
        );
        folder.run(&format!("verify {input}")).exits(0);
    }
}

#[test]
fn an_old_driver_loses_its_binaries_and_no_recipe() {
    let folder = Folder::new();
    for driver in ["old", "new"] {
        play(
            on_driver(driver, folder.path("cache")),
            [(driver, material(1))],
        );
    }
    assert_eq!(
        folder.json("prune cache --old-drivers", 0)["removed_drivers"][0],
        "old"
    );
    let summary = folder.json("inspect cache", 0);
    assert_eq!(each(&summary["drivers"], "name"), ["new"]);
    assert_eq!(summary["recipes"], 1);
}

#[test]
fn a_likely_mistake_removes_nothing() {
    let folder = cache_and_seed([1]);
    fs::create_dir(folder.path("empty")).unwrap();
    fs::create_dir(folder.path("sources")).unwrap();
    fs::write(folder.path("sources/terrain.hlsl"), "float4 main();").unwrap();
    let before = files(&folder.path(""));
    for (rule, exit_code) in [
        ("", 2),
        ("--older-than 6m", 2),
        ("--older-than 30", 2),
        ("--max-size big", 2),
        ("--max-size 500", 2),
        ("--max-size 500B", 1),
        ("--max-size 8kB", 1),
        ("--not-in game.seed", 1),
        ("--not-in absent", 1),
        ("--not-in empty", 1),
        ("--not-in sources", 1),
    ] {
        folder.json(&format!("prune game.seed {rule}"), exit_code);
    }
    assert!(files(&folder.path("")) == before);
}

#[test]
fn what_is_pruned_is_no_part_of_the_build_that_holds_it() {
    let folder = cache_and_seed([1, 2]);
    record(folder.path("build/newer"), [1]);
    for input in ["cache", "game.seed"] {
        fs::rename(folder.path(input), folder.path("build").join(input)).unwrap();
        let pruned = folder.json(&format!("prune ./build/{input} --not-in build"), 0);
        assert_eq!(each(&pruned["removed"], "label"), ["m2"]);
    }
}

#[test]
fn a_seed_is_emptied_only_on_request_and_a_cache_says_that_it_is_empty() {
    let folder = Folder::new();
    let large = |number| {
        let shaders =
            [number, number + 100, number + 200].map(|n| pixel_shader(n).bytes().to_vec());
        material_state(1).pixel(&Part::shader(shaders.concat()))
    };
    play(
        game(folder.path("cache")),
        (0..20).map(|n| ("m", large(n).build().unwrap())),
    );
    folder.run("merge -o game.seed cache").exits(0);
    let before = files(&folder.path(""));
    // The size is that of an empty seed, which has no room for such a shader.
    for rule in ["--min-runs 9", "--older-than 0s", "--max-size 40960B"] {
        let error = folder.run(&format!("prune game.seed {rule}")).exits(1);
        assert!(error.stderr.contains("all 20 recipes"), "{error:?}");
        assert!(error.stderr.contains("--allow-empty"), "{error:?}");
        assert!(files(&folder.path("")) == before, "{rule}");
    }
    let planned = folder.run("prune game.seed --min-runs 9 --dry-run");
    assert!(planned.exits(0).stdout.contains("--allow-empty"));
    for line in ["game.seed --allow-empty", "cache"] {
        let said = folder.run(&format!("prune {line} --min-runs 9")).exits(0);
        assert!(said.stdout.contains("No recipe is left"), "{said:?}");
    }
    assert_eq!(listed(&folder, "game.seed").len(), 0);
    folder.run("prune game.seed --min-runs 9").exits(0);
}

#[test]
fn shaders_stay_while_a_game_runs_and_go_with_the_next_prune() {
    let folder = cache_and_seed([1]);
    let cache = game(folder.path("cache")).open().unwrap();
    cache.request(material(2)).tag("debug").wait().unwrap();
    cache.flush().unwrap();
    let parts = || folder.json("verify cache", 0)["parts"].as_u64().unwrap();
    let before = parts();
    let said = folder.run("prune cache --tag debug").exits(0).stdout;
    assert_eq!((listed(&folder, "cache").len(), parts()), (1, before));
    assert!(said.contains("Kept 1 shader or layout"), "{said}");
    assert_eq!(folder.json("prune cache --tag other", 0)["unused_parts"], 1);
    drop(cache);
    assert_eq!(folder.json("prune cache --tag other", 0)["unused_parts"], 0);
    assert_eq!(parts(), before - 1);
}
