//! Puts the drop-in `d3d12.dll` beside a Windows program for the length of a run.

mod copy;
mod executable;
mod wine;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use self::copy::Copy;
use self::executable::Executable;
use super::{Installation, Target, note};

/// Unreal's launchers start `Game/Binaries/Win64/Game.exe`.
const DEEPEST_FOLDER: usize = 4;
/// Keeps the start quick for a program that lies above a large tree.
const MOST_ENTRIES: usize = 5000;

/// The copies, which are removed when this is dropped.
#[derive(Default)]
pub struct Proxy {
    _copies: Vec<Copy>,
}

impl Proxy {
    /// Notes why if it cannot.
    pub fn place(target: &Target, installation: &Installation, command: &mut Command) -> Self {
        if let Some(name) = &target.missing_windows_program {
            note(format_args!(
                "cannot find {name}, so it gets no drop-in d3d12.dll"
            ));
        }
        let programs = target.windows_program.as_deref().map(programs_to_serve);
        let Some(programs) = programs.filter(|it| !it.is_empty()) else {
            return Self::default();
        };
        let mut place = || {
            let source = installation.proxy();
            let source = source.ok_or_else(|| installation.lacks("d3d12.dll"))?;
            let mut folders = Vec::from_iter(programs.iter().filter_map(|it| it.parent()));
            folders.dedup();
            // Wine would then prefer any `d3d12.dll` beside a program, so each that may be the game
            // needs ours.
            let is_the_game = target.windows_program.as_deref().is_some_and(is_game);
            let mut copies = Vec::new();
            for (place, folder) in folders.iter().enumerate() {
                match Copy::place(&source, folder) {
                    Ok(copy) => copies.push(copy),
                    Err(_) if is_the_game && place > 0 => {}
                    Err(reason) => return Err(reason),
                }
            }
            wine::prefer_native(folders.into_iter().flat_map(programs_in), command)?;
            Ok(Self { _copies: copies })
        };
        place().unwrap_or_else(|reason: String| {
            note(match cfg!(windows) {
                true => format!("Direct3D 12 is not served, as {reason}"),
                false => format!("the Vulkan layer serves Direct3D 12 too, as {reason}"),
            });
            Self::default()
        })
    }
}

/// The program, which may load `d3d12.dll` at any time, and those that it may launch and that import it.
fn programs_to_serve(program: &Path) -> Vec<PathBuf> {
    let mut programs = Vec::from_iter(Executable::read(program).map(|_| program.to_owned()));
    let mut folders = Vec::from_iter(program.parent().map(PathBuf::from));
    let mut entries_left = MOST_ENTRIES;
    for _ in 0..=DEEPEST_FOLDER {
        let entries = std::mem::take(&mut folders)
            .into_iter()
            .flat_map(fs::read_dir);
        for entry in entries.flatten().flatten().take(entries_left) {
            entries_left -= 1;
            let path = entry.path();
            if entry.file_type().is_ok_and(|it| it.is_dir()) {
                folders.push(path);
            } else if path != program && is_game(&path) {
                programs.push(path);
            }
        }
    }
    programs
}

fn is_game(file: &Path) -> bool {
    let is_ours = file.file_stem().is_some_and(|it| it == "hitchless");
    is_exe(file) && !is_ours && Executable::read(file).is_some_and(|it| it.imports_d3d12)
}

fn is_exe(file: &Path) -> bool {
    file.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("exe"))
        && file.is_file()
}

fn programs_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).filter(|it| is_exe(it))
}
