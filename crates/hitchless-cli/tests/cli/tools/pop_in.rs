//! Late pipelines in `report` and `inspect --why`, and the budgets of `report`.

use std::fs;

use hitchless::Mode;
use serde_json::json;

use super::game::{game, material, record};
use crate::program::Folder;

/// "<water>" is skipped for 120 frames, and "rock" has its fallback for 3.
fn playtest(keeps_format_1: bool) -> Folder {
    let folder = Folder::new();
    let mut builder = game(folder.path("playtest")).mode(Mode::Paused);
    if keeps_format_1 {
        let old = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../hitchless-fixtures/v1/pipelines.seed"
        );
        fs::create_dir(folder.path("playtest")).unwrap();
        fs::write(folder.path("playtest/recipes.db"), fs::read(old).unwrap()).unwrap();
        builder = builder.keep_format();
    }
    let cache = builder
        .hitch_threshold(std::time::Duration::MAX)
        .open()
        .unwrap();
    let plain = cache.request(material(0)).submit().unwrap();
    cache.wait(plain).unwrap();
    let rock = cache
        .request(material(1))
        .label("rock")
        .fallback(plain)
        .submit()
        .unwrap();
    let water = cache
        .request(material(2))
        .label("<water>")
        .submit()
        .unwrap();
    for finished in 0..120 {
        let frame = cache.begin_frame(finished);
        frame.get(water);
        if finished < 3 {
            frame.get(rock);
        }
    }
    folder
}

#[test]
fn the_page_the_trace_and_inspect_name_each_late_pipeline() {
    let folder = playtest(false);
    let said = folder
        .run("report playtest -o page.html --trace trace.json")
        .exits(0)
        .stdout;
    assert!(said.contains("0 hitches, 2 late pipelines"), "{said}");
    let page = fs::read_to_string(folder.path("page.html")).unwrap();
    assert!(
        page.contains("120</td><td>&#60;water&#62;</td><td>known, but not ready"),
        "{page}"
    );
    let trace = fs::read_to_string(folder.path("trace.json")).unwrap();
    assert!(trace.contains("late: rock"), "{trace}");

    let late = &folder.json("inspect playtest --why", 0)["runs"][0]["late"];
    let row = |at: usize| ["label", "fallback_frames", "skipped_frames"].map(|it| &late[at][it]);
    assert_eq!(
        json!([row(0), row(1)]),
        json!([["<water>", 0, 120], ["rock", 3, 0]])
    );
    let said = folder.run("inspect playtest --why").exits(0).stdout;
    assert!(
        said.contains("<water>: from frame 1, 0 frames with its fallback and 120 skipped"),
        "{said}"
    );
}

#[test]
fn a_run_past_a_budget_fails_the_report() {
    let folder = playtest(false);
    folder
        .run("report playtest --max-hitches 0 --max-late 2 --max-late-frames 120")
        .exits(0);
    let over = folder.json("report playtest --max-late 1 --max-late-frames 119", 1);
    assert_eq!(
        over["over_budget"],
        json!([
            { "run": 1, "what": "late pipelines", "count": 2, "budget": 1 },
            { "run": 1, "what": "late frames", "count": 120, "budget": 119 },
        ])
    );
    record(folder.path("playtest"), 5..8);
    let said = folder
        .run("report playtest --max-hitches 2 -o page.html")
        .exits(1)
        .stdout;
    assert!(
        said.contains("Run 2 fails its budget of 2: hitches: 3."),
        "{said}"
    );
    assert!(folder.path("page.html").is_file());
}

#[test]
fn what_was_not_measured_does_not_pass_a_budget() {
    let folder = playtest(true);
    let over = folder.json("report playtest --max-late 9", 1);
    assert_eq!(over["over_budget"][0]["count"], json!(null));
    folder.run("merge -o game.seed playtest").exits(0);
    let error = folder
        .run("report game.seed --max-hitches 9")
        .exits(1)
        .stderr;
    assert!(error.contains("nothing to hold to a budget"), "{error}");
}
