//! What the Linux `run` prepares for a Windows program. A script in Wine's place tells what it finds.

use std::fs;
use std::os::unix::fs::symlink;

use super::Rig;
use crate::program::Run;

/// The headers of a program for x86-64 with one section, which imports one library.
fn program_importing(library: &str) -> Vec<u8> {
    let mut file = vec![0; 0x400];
    let mut put = |at: usize, bytes: &[u8]| file[at..][..bytes.len()].copy_from_slice(bytes);
    put(0x3c, &[0x40]); // Where the PE header is
    put(0x40, b"PE\0\0\x64\x86\x01\0"); // The machine, and the number of sections
    put(0x54, &[0xf0]); // The size of the optional header
    put(0xd0, &0x1000_u32.to_le_bytes()); // The address of the imports
    put(
        0x154,
        [0x1000_u32, 0x200, 0x200]
            .map(u32::to_le_bytes)
            .as_flattened(),
    ); // The section
    put(0x20c, &0x1100_u32.to_le_bytes()); // The address of the library's name
    put(0x300, library.as_bytes());
    file
}

fn rig() -> Rig {
    let rig = Rig::new();
    for (name, contents) in [
        ("lib/hitchless/proxy/d3d12.dll", b"ours".to_vec()),
        ("win/Launcher.exe", program_importing("kernel32.dll")),
        ("win/bin/Game.exe", program_importing("D3D12.dll")),
        ("win/tools/Setup.exe", program_importing("kernel32.dll")),
        (
            "start",
            br#"echo $WINEDLLOVERRIDES win/*.dll win/*/*.dll"#.to_vec(),
        ),
    ] {
        fs::create_dir_all(rig.path(name).parent().unwrap()).unwrap();
        fs::write(rig.path(name), contents).unwrap();
    }
    symlink("/bin/sh", rig.path("wine")).unwrap();
    rig
}

fn run(rig: &Rig, program: &str, overrides: &str) -> Run {
    let mut command = rig.start(&format!("-- ./wine start {program}"));
    Run::of(command.env("WINEDLLOVERRIDES", overrides)).exits(0)
}

#[test]
fn the_proxy_is_beside_a_launcher_and_its_game_for_the_run_only() {
    let rig = rig();
    let found = run(&rig, "win/Launcher.exe", "dxgi=n").stdout;
    assert_eq!(found, "dxgi=n;d3d12=n,b win/d3d12.dll win/bin/d3d12.dll\n");
    let found = run(&rig, r"win\bin\Game.exe", "d3d12,d3d12core=n").stdout;
    assert_eq!(found, "d3d12,d3d12core=n win/*.dll win/bin/d3d12.dll\n");
    let files = |folder| fs::read_dir(rig.path(folder)).unwrap().count();
    assert_eq!((files("win"), files("win/bin")), (3, 1));
}

#[test]
fn the_layer_serves_where_the_user_or_the_game_has_chosen_a_library() {
    let rig = rig();
    let refused = run(&rig, "win/Launcher.exe", "d3d12=b");
    assert_eq!(refused.stdout, "d3d12=b win/*.dll win/*/*.dll\n");
    assert!(
        refused.stderr.contains("WINEDLLOVERRIDES has d3d12=b"),
        "{refused:?}"
    );

    fs::write(rig.path("win/bin/d3d12.dll"), "theirs").unwrap();
    let refused = run(&rig, "win/Launcher.exe", "");
    assert_eq!(refused.stdout, "win/*.dll win/bin/d3d12.dll\n");
    assert!(
        refused.stderr.contains("has a d3d12.dll of its own"),
        "{refused:?}"
    );
    assert_eq!(fs::read(rig.path("win/bin/d3d12.dll")).unwrap(), b"theirs");
}

#[test]
fn what_a_leading_env_sets_is_added_to_and_says_where_the_game_is() {
    let rig = rig();
    fs::create_dir_all(rig.path("prefix/dosdevices")).unwrap();
    symlink(rig.path("win"), rig.path("prefix/dosdevices/c:")).unwrap();
    let line = r"-- env WINEPREFIX=prefix A=1 WINEDLLOVERRIDES=dxgi=n ./wine start C:\BIN\game.exe";
    let found = Run::of(&mut rig.start(line)).exits(0).stdout;
    assert_eq!(found, "dxgi=n;d3d12=n,b win/*.dll win/bin/d3d12.dll\n");
    let missing = run(&rig, "Absent.exe", "").stderr;
    assert!(missing.contains("cannot find Absent.exe"), "{missing}");
}
