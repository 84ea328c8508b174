//! The page and the trace.

use std::fs;

use hitchless_d3d12::Format;
use serde_json::{Value, json};

use super::game::{game, material, material_state, play};
use super::{cache_and_seed, each};
use crate::program::Folder;

/// A play-test with one hit, one pipeline that came too late and two misses.
fn playtest() -> Folder {
    let folder = cache_and_seed([1, 2]);
    let game = game(folder.path("playtest")).seed(folder.path("game.seed"));
    let cache = game.mode(hitchless::Mode::Loading).open().unwrap();
    cache.warm_up_list([material(1)]).unwrap().wait();
    cache.set_mode(hitchless::Mode::Paused);
    let shadow = material_state(1)
        .depth_target(Format::D16_UNORM)
        .build()
        .unwrap();
    let uses = [
        ("m1", material(1)),
        ("m2", material(2)),
        ("shadow", shadow),
        ("m3", material(3)),
    ];
    for (finished, (label, description)) in (0..).zip(uses) {
        let frame = cache.begin_frame(finished);
        frame
            .wait(cache.request(description).label(label).submit().unwrap())
            .unwrap();
    }
    cache.begin_frame(4);
    folder
}

#[test]
fn the_page_gives_the_rates_and_the_cause_of_each_hitch() {
    let folder = playtest();
    assert_eq!(
        folder.json("report playtest --seed game.seed -o report.html", 0),
        json!({ "page": "report.html", "trace": null, "runs": 1, "hitches": 3, "unmeasured_runs": 0,
            "late_pipelines": 0, "late_frames": 0, "over_budget": null })
    );
    let page = fs::read_to_string(folder.path("report.html")).unwrap();
    for expected in [
        "25.0%</b> 1 ready at first use",
        "25.0%</b> 1 known, not ready",
        "50.0%</b> 2 never recorded",
        "<td>m2</td><td>known, but not ready",
        "<td>shadow</td><td>never recorded: same as &#34;m1&#34; but for depth_format",
        "Slowest pipelines",
    ] {
        assert!(page.contains(expected), "{expected:?} is not in {page}");
    }
    assert_eq!(page.matches("<rect class=\"hitch\"").count(), 3);
    assert!(!page.contains("://") && !page.contains(folder.path("").to_str().unwrap()));
}

#[test]
fn the_trace_has_a_slice_for_each_hitch_and_creation_and_none_overlap_on_a_track() {
    let folder = playtest();
    folder.run("report playtest --trace trace.json").exits(0);
    let trace: Value = fs::read_to_string(folder.path("trace.json"))
        .unwrap()
        .parse()
        .unwrap();
    let mut slices = trace["traceEvents"].as_array().unwrap().clone();
    slices.retain(|event| event["ph"] == "X");
    for pair in slices
        .windows(2)
        .filter(|pair| pair[0]["tid"] == pair[1]["tid"])
    {
        let time = |index: usize, field: &str| pair[index][field].as_f64().unwrap();
        assert!(
            time(0, "ts") + time(0, "dur") <= time(1, "ts") + 1.0,
            "{pair:?}"
        );
    }
    let slices = Value::from(slices);
    assert_eq!(
        each(&slices, "name")[..3],
        ["hitch: m2", "hitch: shadow", "hitch: m3"]
    );
    assert_eq!(each(&slices, "cat")[3..], ["compile"; 4]);
}

#[test]
fn a_seed_has_no_runs_to_trace() {
    let folder = cache_and_seed([1]);
    folder.json("report game.seed -o report.html --trace trace.json", 1);
    assert!(!folder.path("report.html").exists() && !folder.path("trace.json").exists());
}

#[test]
fn a_long_run_shows_few_rows_at_first_and_says_what_it_leaves_out() {
    let folder = Folder::new();
    let with_bias = |bias| {
        let mut state = material_state(1);
        state.rasterizer.depth_bias = bias as _;
        ("decal", state.build().unwrap())
    };
    play(game(folder.path("cache")), (0..4200).map(with_bias));
    folder.run("report cache -o report.html").exits(0);
    let page = fs::read_to_string(folder.path("report.html")).unwrap();
    assert!(page.contains("longest 4096 of 4200"), "{}", &page[..9000]);
    let open = page
        .split("<details>")
        .map(|part| part.rsplit("</details>").next().unwrap());
    assert!(open.map(|part| part.matches("<tr>").count()).sum::<usize>() < 100);
    assert!(page.len() < 2 << 20, "{}", page.len());
}

#[test]
fn a_run_without_frames_shows_its_blocking_calls_or_says_that_nothing_was_timed() {
    let folder = Folder::new();
    let page_of = |name: &str, is_marked: bool| {
        let cache = game(folder.path(name)).open().unwrap();
        if is_marked {
            // No thread renders, so no wait is timed.
            cache.set_render_thread(false);
        }
        (0..3).for_each(|number| _ = cache.request(material(number)).wait().unwrap());
        drop(cache);
        let result = folder.json(&format!("report {name} -o report.html"), 0);
        let why = folder.json(&format!("inspect {name} --why"), 0);
        let page = fs::read_to_string(folder.path("report.html")).unwrap();
        (result, why.to_string(), page)
    };
    let (result, why, page) = page_of("timed", false);
    assert_eq!(
        (&result["hitches"], &result["unmeasured_runs"]),
        (&json!(3), &json!(0))
    );
    assert!(page.contains("3</b> among blocking calls") && page.contains("Hitches, worst first"));
    assert!(why.contains(r#""stalls_measured":true"#));
    let (result, why, page) = page_of("untimed", true);
    assert_eq!(result["unmeasured_runs"], 1);
    assert_eq!(page.matches("not measured</b>").count(), 2);
    assert!(why.contains(r#""stalls_measured":false"#));
}
