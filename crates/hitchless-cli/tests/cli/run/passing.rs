//! What a program gets and gives through `run`: its streams, its exit code and its variables.

use std::fs::{self, File};
use std::process::Command;

use super::game::PIPELINES;
use super::{GAME, Rig};
use crate::program::Run;

pub fn script(rig: &Rig, options: &str, text: &str) -> Command {
    let mut command = rig.start(&format!("{options} -- sh -c"));
    command.arg(text);
    command
}

#[test]
fn streams_arguments_and_the_exit_code_pass_through() {
    let rig = Rig::new();
    fs::write(rig.path("input"), "in\n").unwrap();
    let mut command = script(
        &rig,
        "--json",
        r#"cat; printf '%s|' "$@"; echo err >&2; exit 42"#,
    );
    command.args(["sh", "--json", "--", "a b", "", "--help"]);
    let run = Run::of(command.stdin(File::open(rig.path("input")).unwrap())).exits(42);
    assert_eq!(run.stdout, "in\n--json|--|a b||--help|");
    assert!(
        run.stderr.starts_with("err\n") && run.stderr.lines().count() == 2,
        "{run:?}"
    );
}

#[test]
fn the_users_layers_and_their_folders_stay() {
    let rig = Rig::new();
    let ours = rig.path("lib/hitchless/layer");
    let ours = ours.display();
    let seen = |variables: &[(&str, &str)]| {
        let mut command = script(
            &rig,
            "",
            "echo $VK_INSTANCE_LAYERS $VK_ADD_LAYER_PATH ${VK_LAYER_PATH-unset}",
        );
        for name in ["VK_INSTANCE_LAYERS", "VK_ADD_LAYER_PATH", "VK_LAYER_PATH"] {
            command.env_remove(name);
        }
        Run::of(command.envs(variables.iter().copied()))
            .exits(0)
            .stdout
    };
    assert_eq!(
        seen(&[
            ("VK_INSTANCE_LAYERS", "a:b"),
            ("VK_ADD_LAYER_PATH", "/more")
        ]),
        format!("VK_LAYER_HITCHLESS_run:a:b {ours}:/more unset\n")
    );
    assert_eq!(
        seen(&[
            ("VK_INSTANCE_LAYERS", "a:VK_LAYER_HITCHLESS_run"),
            ("VK_LAYER_PATH", "/only")
        ]),
        format!("a:VK_LAYER_HITCHLESS_run {ours} {ours}:/only\n")
    );
    let mut game = rig.game("--observe --", "create");
    assert_eq!(
        rig.play(game.env("VK_LAYER_PATH", "/only")).0.calls,
        PIPELINES
    );
}

#[test]
fn each_program_has_one_cache_whatever_starts_it() {
    let rig = Rig::new();
    let misses = |line| rig.play(&mut rig.game(line, "create")).0.misses;
    assert_eq!(misses("--"), PIPELINES);
    assert_eq!(misses("-- env A=1 timeout 600"), 0);
    rig.install(&rig.path(GAME), &format!("elsewhere/{GAME}"));
    let mut namesake = rig.game("--", "create");
    let stderr = Run::of(namesake.current_dir(rig.path("elsewhere")))
        .exits(0)
        .stderr;
    assert!(
        stderr.contains(&format!("{PIPELINES} newly recorded")),
        "{stderr}"
    );
}

#[test]
fn the_command_for_the_report_works_in_a_shell() {
    let rig = Rig::new();
    let mut game = rig.game("--", "create");
    let (_, stderr) = rig.play(game.env("HITCHLESS_CACHE", "it's $a cache"));
    assert!(rig.path("it's $a cache/recipes.db").is_file());
    let (_, report) = stderr.split_once("for the details: ").unwrap();
    Run::of(
        Command::new("sh")
            .args(["-c", report])
            .current_dir(rig.path("")),
    )
    .exits(0);
    assert!(rig.path("report.html").is_file());
}

#[test]
fn steams_container_is_asked_for_the_cache_the_counts_and_the_seeds() {
    let rig = Rig::new();
    let text = r#"test "$PRESSURE_VESSEL_FILESYSTEMS_RW" = "$HITCHLESS_CACHE:$HITCHLESS_SUMMARY:/theirs" &&
        test "$PRESSURE_VESSEL_FILESYSTEMS_RO" = "$HITCHLESS_SEED" && ls -d "$HITCHLESS_CACHE""#;
    let mut command = script(&rig, "--seed game.seed", text);
    command
        .env("SteamAppId", "620")
        .env("PRESSURE_VESSEL_FILESYSTEMS_RW", "/theirs");
    assert!(
        Run::of(&mut command)
            .exits(0)
            .stdout
            .contains("/steam-620-")
    );
}

#[test]
fn a_limit_on_file_sizes_does_not_stop_the_program() {
    let rig = Rig::new();
    let mut command = Command::new("sh");
    command.args([
        "-c",
        r#"ulimit -f 0; exec "$0" run --summary out.json -- sh -c 'exit 5'"#,
    ]);
    command
        .arg(env!("CARGO_BIN_EXE_hitchless"))
        .current_dir(rig.path(""));
    let run = Run::of(command.env("HITCHLESS_LIBRARIES", "lib/hitchless")).exits(5);
    assert!(run.stderr.contains("cannot write out.json"), "{run:?}");
}

#[test]
fn a_summary_on_stdout_follows_the_programs_output() {
    let rig = Rig::new();
    let mut command = Command::new("sh");
    let text = r#"echo old >log; "$0" run --observe --summary /dev/stdout -- echo new >>log"#;
    command.args(["-c", text, env!("CARGO_BIN_EXE_hitchless")]);
    command.current_dir(rig.path(""));
    Run::of(command.env("HITCHLESS_LIBRARIES", "lib/hitchless")).exits(0);
    let log = fs::read_to_string(rig.path("log")).unwrap();
    assert!(log.starts_with("old\nnew\n{\"calls\":0,"), "{log}");
}

#[test]
fn an_ignored_sigpipe_stays_ignored() {
    let rig = Rig::new();
    let mut command = Command::new("sh");
    let text = r#"trap '' PIPE; exec "$0" run --observe -- sh -c 'kill -PIPE $$; exit 3'"#;
    command.args(["-c", text, env!("CARGO_BIN_EXE_hitchless")]);
    Run::of(command.env("HITCHLESS_LIBRARIES", rig.path("lib/hitchless"))).exits(3);
}

#[test]
fn pipelines_that_an_existing_cache_did_not_take_are_not_called_recorded() {
    let rig = Rig::new();
    rig.play(&mut rig.game("--cache cache --", "create=1"));
    let limited = "ulimit -f 1000000; exec \"$@\"";
    fs::write(rig.path("limited"), limited).unwrap();
    let (_, stderr) = rig.play(&mut rig.game("--cache cache -- sh limited", "create"));
    assert!(stderr.contains("new and not kept"), "{stderr}");
}
