//! A Wine server and an X display, shared by all programs and checkouts.
//!
//! Starting them takes seconds, so a background keeper process holds them until they have been
//! idle for a while. Lock files order this, because a killed process releases its locks:
//!
//! - `gate` is held to start, join or stop the session;
//! - `users` is shared by running programs, and its date is when the last one ran;
//! - `owner` is held by the keeper all its life, and `keeper` once the session can be joined.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};
use std::{env, thread};

use super::{D3D12_FILES, launcher};
use crate::xvfb::Xvfb;
use crate::{Result, folders, process};

/// The xtask command that runs [`keep`].
pub const KEEPER_COMMAND: &str = "keep-wine-session";

const IDLE_LIMIT: Duration = Duration::from_secs(300);

/// Keeps the session from stopping for as long as it lives.
pub struct Session {
    folder: PathBuf,
    display: String,
    _users: File,
}

impl Session {
    /// Joins the session, starting it if need be.
    ///
    /// Each folder of replacement DLLs has a session of its own, with them in its system folder,
    /// so that child processes get them too and other checkouts do not.
    pub fn join(dlls: Option<&Path>) -> Result<Self> {
        let folder = folders::cache()?.join(match dlls {
            None => "wine".to_owned(),
            Some(dlls) => {
                let mut hasher = DefaultHasher::new();
                dlls.hash(&mut hasher);
                format!("wine-{:016x}", hasher.finish())
            }
        });
        let gate = folders::lock_file(&folder.join("gate"))?;
        gate.lock()?;
        let users = folders::lock_file(&folder.join("users"))?;
        users.lock_shared()?;
        users.set_modified(SystemTime::now())?;
        let has_no_keeper = folders::lock_file(&folder.join("keeper"))?
            .try_lock()
            .is_ok();
        if has_no_keeper {
            start_keeper(&folder)?;
        }
        if let Some(dlls) = dlls {
            copy_dlls(dlls, &folder.join("prefix/drive_c/windows/system32"))?;
        }
        Ok(Self {
            display: fs::read_to_string(folder.join("display"))?,
            folder,
            _users: users,
        })
    }

    /// A `wine` command that runs in this session.
    pub fn wine(&self) -> Result<Command> {
        let mut command = launcher::command("wine", &self.folder.join("prefix"))?;
        command.env("DISPLAY", &self.display);
        Ok(command)
    }
}

/// Replaces files by renaming, which leaves running programs with the copy they loaded.
fn copy_dlls(from: &Path, to: &Path) -> Result {
    let stamp = |path: &Path| fs::metadata(path).and_then(|m| Ok((m.len(), m.modified()?)));
    for name in D3D12_FILES {
        let (source, destination) = (from.join(name), to.join(name));
        let wanted = stamp(&source)?;
        if stamp(&destination).ok() != Some(wanted) {
            let partial = destination.with_extension("partial");
            fs::write(&partial, fs::read(&source)?)?;
            File::open(&partial)?.set_modified(wanted.1)?;
            fs::rename(partial, destination)?;
        }
    }
    Ok(())
}

fn start_keeper(folder: &Path) -> Result {
    let log = folder.join("log");
    let mut command = Command::new(env::current_exe()?);
    // With none of our streams, or whoever reads them would wait for the keeper to end.
    command
        .arg(KEEPER_COMMAND)
        .arg(folder)
        .current_dir("/")
        .env_remove("WINEDEBUG")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(File::create(&log)?);
    // Ctrl-C in one terminal must not stop the programs of another.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    if process::first_line(&mut command.spawn()?)?.is_empty() {
        return Err(format!("Wine did not start:\n{}", fs::read_to_string(log)?).into());
    }
    Ok(())
}

/// The keeper: starts the session, prints a line, and stops the session once it is idle.
pub fn keep(folder: &Path) -> Result {
    let owner = folders::lock_file(&folder.join("owner"))?;
    owner.lock()?;
    let keeper = folders::lock_file(&folder.join("keeper"))?;
    let prefix = folder.join("prefix");
    let booted = folder.join("prefix-complete");
    // A keeper that was killed leaves its server behind.
    stop_server(&prefix)?;
    if !booted.exists() && prefix.exists() {
        fs::remove_dir_all(&prefix)?;
    }
    launcher::create_prefix(&prefix)?;

    let mut xvfb = Xvfb::start(&["-screen", "0", "1280x720x24"])?;
    let display = xvfb.display.clone();
    fs::write(folder.join("display"), &display)?;

    process::run_on_stderr(launcher::command("wineserver", &prefix)?.arg("--persistent"))?;
    let mut boot = launcher::command("wine", &prefix)?;
    let served =
        process::run_on_stderr(boot.arg("wineboot").env("DISPLAY", &display)).and_then(|()| {
            fs::write(booted, "")?;
            keeper.lock()?;
            writeln!(io::stdout(), "ready")?;
            wait_until_idle(folder, &mut xvfb)
        });
    stop_server(&prefix)?;
    drop((xvfb, keeper));
    served.map(drop)
}

/// Returns the locked gate, so that nobody joins while the session stops.
fn wait_until_idle(folder: &Path, xvfb: &mut Xvfb) -> Result<File> {
    loop {
        thread::sleep(Duration::from_secs(1));
        let gate = File::open(folder.join("gate"))?;
        gate.lock()?;
        let users = File::open(folder.join("users"))?;
        if users.try_lock().is_err() {
            users.set_modified(SystemTime::now())?;
        }
        let idle = users.metadata()?.modified()?.elapsed().unwrap_or_default();
        if idle > IDLE_LIMIT || xvfb.has_ended()? {
            return Ok(gate);
        }
    }
}

/// Stops the server of this prefix alone. Having none to stop is not an error.
fn stop_server(prefix: &Path) -> Result {
    if prefix.exists() {
        launcher::command("wineserver", prefix)?
            .arg("--kill")
            .output()?;
    }
    Ok(())
}
