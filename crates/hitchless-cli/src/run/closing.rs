//! The few lines on stderr after the program has ended.

use std::env;
use std::ffi::OsStr;
use std::io;
use std::time::Duration;

use hitchless::tools::Archive;
use hitchless_guest::{Settings, Summary};

use super::process::Ending;
use super::{Target, note, say};
use crate::output::counted;
use crate::units;

/// The exit codes that a shell gives.
const CANNOT_START: i32 = 126;
const NOT_FOUND: i32 = 127;

/// How many the cache has now.
pub fn recipes_in(settings: &Settings) -> Option<u64> {
    let archive = Archive::open(settings.cache.as_ref()?).ok()?;
    Some(archive.summary().ok()?.recipes)
}

/// There is no `summary` if no device was seen.
pub fn print(
    summary: Option<Summary>,
    notices: &[String],
    recipes_before: Option<u64>,
    settings: &Settings,
    target: &Target,
) {
    let Some(summary) = summary else {
        notices.iter().for_each(note);
        return say(format_args!(
            "saw no Vulkan or Direct3D 12 device. {}",
            hint(target)
        ));
    };
    let recipes = recipes_in(settings);
    let cache = settings.cache.as_ref().filter(|_| recipes.is_some());
    let are_kept = summary.misses == 0 || recipes.unwrap_or(0) != recipes_before.unwrap_or(0);
    say(pipelines(&summary, settings.observe, are_kept));
    say(stalls(&summary));
    notices.iter().for_each(note);
    if let Some(cache) = cache.filter(|_| summary.calls > 0) {
        let mut words = vec![this_program(), "report".into(), quoted(cache.as_os_str())];
        for seed in settings.seeds.iter().filter(|it| Archive::open(it).is_ok()) {
            words.extend(["--seed".into(), quoted(seed.as_os_str())]);
        }
        words.push("-o report.html".into());
        say(format_args!("for the details: {}", words.join(" ")));
    }
}

pub fn cannot_start(program: &OsStr, error: &io::Error) -> Ending {
    say(format_args!(
        "error: cannot start {}: {error}",
        program.display()
    ));
    Ending::Code(match error.kind() {
        io::ErrorKind::NotFound => NOT_FOUND,
        _ => CANNOT_START,
    })
}

fn hint(target: &Target) -> &'static str {
    #[cfg(windows)]
    if crate::device::d3d12::is_wine() {
        return "Under Wine, only the Linux hitchless serves Vulkan and DXVK: hitchless run -- wine game.exe";
    }
    match target.windows_program {
        Some(_) => "If this is a launcher, name the game's own .exe instead",
        None => "The program may use OpenGL, be 32-bit, or run in a sandbox or an earlier process",
    }
}

fn pipelines(summary: &Summary, is_observing: bool, are_kept: bool) -> String {
    let created = counted(summary.calls, "pipeline");
    if is_observing {
        return format!("{created} created; only observed, so none recorded");
    }
    let (ready, new) = (summary.hits, summary.misses);
    let fate = if are_kept {
        "newly recorded"
    } else {
        "new and not kept"
    };
    let mut line = format!("{created} created: {ready} ready in time, {new} {fate}");
    if summary.unrecorded > 0 {
        line += &format!(", {} not recorded", summary.unrecorded);
    }
    line
}

fn stalls(summary: &Summary) -> String {
    let time = Duration::try_from_secs_f64(summary.creation_ms / 1e3).unwrap_or_default();
    let time = format!("{} in creation calls", units::span(time));
    match summary.frames {
        0 => time,
        frames => {
            let frames = counted(frames, "frame");
            format!("{time}; {} of {frames} stalled on them", summary.hitches)
        }
    }
}

/// As the user named it, since it may not be in `PATH`.
fn this_program() -> String {
    let name = env::args_os().next().unwrap_or_else(|| "hitchless".into());
    let name = name.to_string_lossy();
    quoted(name.trim_end_matches(env::consts::EXE_SUFFIX).as_ref())
}

fn quoted(word: &OsStr) -> String {
    let word = word.to_string_lossy();
    let plain = if cfg!(windows) {
        "/._-+:\\"
    } else {
        "/._-+:,@%"
    };
    if word
        .chars()
        .all(|it| it.is_alphanumeric() || plain.contains(it))
    {
        word.into_owned()
    } else if cfg!(windows) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
