//! What holds for every command: exit codes, one JSON object, and safe output.

use crate::program::{Folder, Run};

#[test]
fn wrong_usage_is_exit_2_and_still_one_object() {
    let folder = Folder::new();
    let error = folder.json("no-such-command", 2)["error"].to_string();
    assert!(error.contains("no-such-command"), "{error}");
    assert_eq!(folder.run("no-such-command").exits(2).stdout, "");
}

#[test]
fn an_argument_cannot_reach_the_terminal_as_a_control_sequence() {
    let run = Run::of(
        Folder::new()
            .command("completions")
            .arg("\u{9b}2J\u{1b}]0;x\u{7}"),
    )
    .exits(2);
    assert!(
        !run.stderr.contains(['\u{1b}', '\u{9b}', '\u{7}']),
        "{run:?}"
    );
}

#[test]
fn completions_cover_commands_and_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = Folder::new().run(&format!("completions {shell}")).exits(0);
        assert!(script.stdout.contains("completions") && script.stdout.contains("json"));
    }
}

#[test]
fn a_closed_stdout_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(Folder::new().command("completions bash").stdout(writer)).exits(0);
    assert_eq!(run.stderr, "");
}
