//! Labels, tags and driver names come from other machines, and stay text everywhere.

use std::fs;

use hitchless_d3d12::Format;
use serde_json::Value;

use super::game::{material, material_state, on_driver, play, record};
use crate::program::{Folder, Run};

const LABEL: &str = "</td></svg></title><script>document.body.remove()</script><img src=x>\
                     '\"; DROP TABLE recipes; --&lt;\u{1b}[2J\u{9b}\r\nforged\0\u{202e}水";

/// A cache with the label wherever text can go, and an unrelated `other`.
fn folder() -> Folder {
    let folder = Folder::new();
    let game = || on_driver(LABEL, folder.path("cache"));
    let name = format!("{LABEL}#{LABEL}");
    let shadow = material_state(1)
        .depth_target(Format::D16_UNORM)
        .build()
        .unwrap();
    play(game(), [(&name, material(1)), (&name, shadow)]);
    let cache = game().open().unwrap();
    let unused = hitchless::WarmUpItem::new(material(2))
        .label(LABEL)
        .tag(LABEL);
    cache.warm_up_list([unused]).unwrap().wait();
    cache.quarantine(material(2).key(), LABEL);
    record(folder.path("other"), [9]);
    folder
}

#[test]
fn a_terminal_is_sent_no_control_character_and_no_forged_line() {
    let folder = folder();
    let show = format!("inspect cache --show {}", material(1).key());
    for command in [
        "inspect cache",
        "inspect cache --list",
        "inspect cache --why",
        "inspect cache --show script",
        &show,
        "diff other cache",
        "diff cache other",
        "prune cache --min-runs 9 --dry-run",
    ] {
        let Run { stdout, stderr, .. } = folder.run(command);
        let text = stdout + &stderr;
        assert!(
            text.contains("DROP TABLE") && !text.contains("\nforged"),
            "{text}"
        );
        let acts = |c: char| c == '\u{202e}' || (c.is_control() && c != '\n');
        assert!(!text.contains(acts), "{command}: {text:?}");
    }
}

#[test]
fn json_the_trace_and_a_seed_keep_every_character() {
    let folder = folder();
    folder.run("merge -o game.seed cache").exits(0);
    let recipe = &folder.json("inspect game.seed --list", 0)["recipes"][0];
    assert_eq!([&recipe["label"], &recipe["tags"][0]], [LABEL; 2]);
    assert_eq!(folder.json("inspect cache", 0)["drivers"][0]["name"], LABEL);
    folder.run("report cache --trace trace.json").exits(0);
    let trace: Value = fs::read_to_string(folder.path("trace.json"))
        .unwrap()
        .parse()
        .unwrap();
    assert!(super::each(&trace["traceEvents"], "name").contains(&LABEL));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs Chromium on the PATH")]
fn the_report_loads_in_a_browser_and_the_label_is_text() {
    let folder = folder();
    folder.run("report cache -o report.html").exits(0);
    let dom = crate::browser::dom_of(&folder.path("report.html"));
    for element in ["<script", "<img", "<link", "<iframe"] {
        assert!(!dom.contains(element), "{element} is in {dom}");
    }
    let as_text = "<td>&lt;/td&gt;&lt;/svg&gt;&lt;/title&gt;&lt;script&gt;document.body.remove()";
    for section in [
        "Hitches, worst first",
        "Warmed but never used",
        "Quarantined",
    ] {
        let (_, rest) = dom.split_once(section).unwrap();
        let (table, _) = rest.split_once("</table>").unwrap();
        assert!(
            table.contains(as_text) && table.contains("--&amp;lt;"),
            "{table}"
        );
    }
    assert!(
        dom.contains("<rect class=\"hitch\"") && !dom.contains('\u{202e}'),
        "{dom}"
    );
}
