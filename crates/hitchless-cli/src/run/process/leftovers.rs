//! Decides how long to stay for the processes that outlive the program, as a launcher's game does.
//!
//! The run lasts while any of them has a device, or is young enough to be about to open one.

use std::path::Path;
use std::time::Duration;

use hitchless_guest::Summary;

use crate::run::say;

/// How often they are looked at.
pub const INTERVAL: Duration = Duration::from_millis(100);
/// How long a game may take to open its device.
const LOADING: Duration = Duration::from_secs(15);
/// If the program drew by itself, only what it started this shortly before its end may be a game.
const LAST_MOMENT: Duration = Duration::from_secs(2);
/// A game that was told to end with its launcher gets this long to do so.
pub const AFTER_SIGNAL: Duration = Duration::from_secs(2);

/// The starts of the names of services that a program starts on demand, and that stay on.
const SERVICES: &str = "at-spi conhost.exe dbus- dconf- explorer.exe gpg-agent gvfs plugplay.exe \
    pulseaudio rpcss.exe services.exe ssh-agent svchost.exe tabtip.exe wineboot.exe winedevice.exe \
    winemenubuilder wineserver xdg-d xdg-p xvfb";

/// A process that the program started, at any remove.
pub struct Leftover {
    pub id: u32,
    pub name: String,
    pub age: Duration,
}

impl Leftover {
    pub fn is_service(&self) -> bool {
        let name = self.name.to_lowercase();
        SERVICES.split_whitespace().any(|it| name.starts_with(it))
    }
}

pub struct Watch {
    /// The greatest age, at the program's end, of what may be a game.
    oldest: Duration,
    work_at_end: u64,
    has_said_so: bool,
}

impl Watch {
    /// Starts when the program has ended.
    pub fn new(tallies: Option<&Path>) -> Self {
        let work_at_end = work_in(tallies);
        Self {
            oldest: if work_at_end > 0 {
                LAST_MOMENT
            } else {
                LOADING
            },
            work_at_end,
            has_said_so: false,
        }
    }

    /// Whether one of `leftovers` may yet open a device, `waited` after the program's end.
    pub fn expects_device(
        &self,
        leftovers: &[Leftover],
        waited: Duration,
        tallies: Option<&Path>,
    ) -> bool {
        let may_be_game =
            |it: &Leftover| it.age < LOADING && it.age.saturating_sub(waited) < self.oldest;
        // Once the game has come and gone, its helpers are not waited for.
        let has_come = work_in(tallies) > self.work_at_end;
        !has_come && waited < 2 * LOADING && leftovers.iter().any(may_be_game)
    }

    /// Explains the wait, once it is long enough to be noticed.
    pub fn explain(&mut self, leftovers: &[Leftover], waited: Duration) {
        if let Some(first) = leftovers.first()
            && waited >= Duration::from_secs(1)
            && !std::mem::replace(&mut self.has_said_so, true)
        {
            say(format_args!(
                "waiting for {} (process {}), which the program started",
                first.name, first.id
            ));
        }
    }
}

/// Calls and frames so far. A process that only opens a device is probing, and is no game.
fn work_in(tallies: Option<&Path>) -> u64 {
    let summary = tallies.and_then(|folder| Summary::of_folder(folder).ok()?);
    summary.map_or(0, |summary| summary.calls + summary.frames)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn only_a_young_process_may_be_the_game_and_only_until_one_comes() {
        let folder = tempfile::tempdir().unwrap();
        let tallies = Some(folder.path());
        let expects = |watch: &Watch, age, waited| {
            let (name, age) = ("game".to_owned(), Duration::from_secs(age));
            let leftovers = [Leftover { id: 1, name, age }];
            watch.expects_device(&leftovers, Duration::from_secs(waited), tallies)
        };
        let after_script = Watch::new(tallies);
        assert!(expects(&after_script, 10, 0) && !expects(&after_script, 16, 6));
        assert!(
            !expects(&after_script, 0, 31),
            "a loop that starts new ones for ever"
        );

        fs::write(folder.path().join("1.json"), "{}").unwrap();
        assert!(expects(&after_script, 10, 0), "that was a probe");
        fs::write(folder.path().join("2.json"), r#"{"frames":1}"#).unwrap();
        assert!(!expects(&after_script, 10, 0));
        let after_device = Watch::new(tallies);
        assert!(expects(&after_device, 10, 9) && !expects(&after_device, 10, 0));
    }
}
