//! What a Windows program gets and gives through `run`.

use std::fs::{self, File};
use std::os::windows::process::CommandExt;

use super::game::PIPELINES;
use super::{GAME, Rig};
use crate::program::Run;

#[test]
fn streams_the_command_line_as_typed_and_the_exit_code_pass_through() {
    let rig = Rig::new();
    fs::write(rig.path("input"), "in\r\n").unwrap();
    let text = "@set /p line=\r\n@echo %line% %*\r\n@echo err>&2\r\n@exit 300\r\n";
    fs::write(rig.path("start.bat"), text).unwrap();
    let mut command = rig.start("--cache");
    command
        .args([r"a cache\", "--", "cmd", "/c", "start.bat"])
        .raw_arg(r#"-log="a b"  --json"#);
    let run = Run::of(command.stdin(File::open(rig.path("input")).unwrap())).exits(300);
    assert_eq!(run.stdout, "in -log=\"a b\"  --json\r\n");
    assert!(run.stderr.contains("err\r\n"), "{run:?}");
}

#[test]
fn a_game_is_served_behind_a_batch_file_in_the_current_folder() {
    let rig = Rig::new();
    fs::write(rig.path("play.bat"), "@%*\r\n").unwrap();
    let (summary, stderr) = rig.play(&mut rig.game("--observe -- play", "create"));
    assert_eq!(summary.calls, PIPELINES, "{stderr}");
}

#[test]
fn a_games_own_library_stays_and_is_named() {
    let rig = Rig::new();
    let own = rig.path(GAME).with_file_name("d3d12.dll");
    fs::write(&own, "theirs").unwrap();
    // The game may not start with that, with or without us.
    let run = Run::of(&mut rig.start(&format!("--observe -- cmd /c rem {GAME}"))).exits(0);
    assert!(run.stderr.contains("has a d3d12.dll of its own"), "{run:?}");
    assert_eq!(fs::read(own).unwrap(), b"theirs");
}
