//! Command lines, and the programs that they are for.

use std::fs;

use tempfile::TempDir;

use super::*;

fn surroundings() -> (TempDir, Surroundings) {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("bin")).unwrap();
    let tools = "env timeout sh python3.11 wine64 mono flatpak top emulator reaper";
    let tools = tools.split(' ').map(|name| format!("bin/{name}"));
    for file in tools.chain(["game", "wrapper", "proton", "core.so"].map(String::from)) {
        fs::write(folder.path().join(file), "\x7fELF").unwrap();
    }
    for file in ["main.py", "level.iso", "Game.exe", "sh3.exe", "python.exe"] {
        fs::write(folder.path().join(file), "data").unwrap();
    }
    let surroundings = Surroundings {
        directory: folder.path().into(),
        search_path: vec!["bin".into()],
        steam_app: None,
    };
    (folder, surroundings)
}

/// An underscore is a space within a word.
fn target(surroundings: &Surroundings, line: &str) -> Target {
    let words = line.split(' ').map(|word| word.replace('_', " ").into());
    surroundings.see_through(&Vec::from_iter(words))
}

#[test]
fn a_program_is_found_behind_whatever_starts_it() {
    let (folder, surroundings) = surroundings();
    for (line, program) in [
        ("./game --mode top", "game"),
        ("emulator -L core.so level.iso", "bin/emulator"),
        ("env A=1 timeout -k 3 5 emulator level.iso", "bin/emulator"),
        ("./wrapper ./game", "game"),
        ("./wrapper --fast -- ./game", "game"),
        ("wine64 ./game.EXE", "Game.exe"),
        ("sh -ec top;_./game_>_log", "game"),
        ("python3.11 -u main.py level.iso", "main.py"),
        ("wine64 start /wait .\\sh3 Game.exe", "sh3.exe"),
        (
            "reaper AppId=0 -- ./wrapper -- ./proton run Game.exe",
            "Game.exe",
        ),
    ] {
        let found = target(&surroundings, line).identity;
        assert_eq!(found, folder.path().join(program), "{line}");
    }
}

#[test]
fn programs_that_are_no_file_differ_by_their_arguments() {
    let (_folder, surroundings) = surroundings();
    let [one, again, other] = ["one", "one", "other"]
        .map(|name| target(&surroundings, &format!("flatpak run {name}")).identity);
    assert!(one == again && one != other, "{one:?}, {other:?}");
}

#[test]
fn a_steam_game_goes_by_its_id_and_keeps_its_file() {
    let (folder, mut surroundings) = surroundings();
    surroundings.steam_app = Some(620);
    let found = target(&surroundings, "reaper -- ./proton run Game.exe");
    assert_eq!(found.identity, Path::new("/steam-620"));
    assert_eq!(found.windows_program, Some(folder.path().join("Game.exe")));
    assert!(found.may_be_contained && found.wine.is_none());
}

#[test]
fn wine_and_its_variables_are_known_and_mono_is_no_wine() {
    let (folder, surroundings) = surroundings();
    let found = target(&surroundings, "env A=b=c timeout 5 wine64 Game.exe X=1");
    assert_eq!(found.wine, Some(folder.path().join("bin/wine64")));
    assert_eq!(found.variables, [("A".into(), "b=c".into())]);
    assert_eq!(target(&surroundings, "mono Game.exe").windows_program, None);
}

#[test]
fn a_windows_interpreter_gets_the_proxy_and_its_script_the_cache() {
    let (folder, surroundings) = surroundings();
    let found = target(&surroundings, "wine64 python.exe main.py");
    assert_eq!(
        found.windows_program,
        Some(folder.path().join("python.exe"))
    );
    assert_eq!(found.identity, folder.path().join("main.py"));
}

#[test]
fn wine_is_not_started_outside_a_wrapper_that_may_change_its_surroundings() {
    let (_folder, surroundings) = surroundings();
    for wrapper in ["./wrapper", "env -i", "./wrapper timeout 5"] {
        let found = target(&surroundings, &format!("{wrapper} wine64 Game.exe"));
        assert!(found.wine.is_none() && found.windows_program.is_some());
    }
}

#[test]
fn two_games_share_no_cache_for_naming_the_same_program() {
    let (_folder, surroundings) = surroundings();
    for line in ["GAME --shell bin/top", "sh -c bin/top;_GAME"] {
        let [one, other] = ["./game", "bin/emulator"]
            .map(|game| target(&surroundings, &line.replace("GAME", game)).identity);
        assert_ne!(one, other, "{line}");
    }
}
