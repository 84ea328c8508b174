//! This program as its own child process: the hidden roles, and the messages on its stdout.

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::device::{Api, Selection};
use crate::{creation, demo, output, run, selftest};

/// The first argument of a child. The second is its [`Role`].
const ROLE_ARGUMENT: &str = "--child-role";
/// Tells messages from whatever a driver or layer prints on stdout.
const MARK: &str = "hitchless-message:";

#[derive(Serialize, Deserialize)]
pub enum Role {
    /// With a file of recorded devices, which would not fit in a command line.
    Create(Selection, Option<OsString>),
    Demo(demo::Script),
    SelfTest(selftest::Step),
    /// For the cache and the seeds that the environment names.
    MakeMissingBinaries(Api),
}

impl Role {
    /// The role of this process, if it is a child.
    pub fn of_this_process() -> Option<Self> {
        let mut arguments = env::args_os().skip(1);
        arguments.next().filter(|first| first == ROLE_ARGUMENT)?;
        serde_json::from_str(arguments.next()?.to_str()?).ok()
    }

    /// Errors go to the parent, as messages.
    pub fn perform(self) -> ExitCode {
        match self {
            Self::Create(selection, devices) => creation::serve(&selection, devices.as_deref()),
            Self::Demo(script) => demo::perform(&script),
            Self::SelfTest(step) => selftest::perform(&step),
            Self::MakeMissingBinaries(api) => run::binaries::perform(api),
        }
        ExitCode::SUCCESS
    }

    /// The arguments that give this program this role.
    pub fn arguments(&self) -> Result<[String; 2]> {
        Ok([ROLE_ARGUMENT.to_owned(), serde_json::to_string(self)?])
    }

    /// Starts `program`, which is this one or a copy of it, in this role.
    pub fn command(&self, program: &Path) -> Result<Command> {
        let mut command = Command::new(program);
        command.args(self.arguments()?);
        command.stdout(Stdio::piped());
        Ok(command)
    }
}

pub fn this_program() -> Result<PathBuf> {
    env::current_exe().context("cannot find this program, to start it as a child process")
}

/// Sends a message to the parent. If that is gone, nobody is left to tell.
pub fn send(message: &impl Serialize) {
    if let Ok(json) = serde_json::to_string(message) {
        let mut stdout = io::stdout().lock();
        _ = (stdout.write_all(format!("{MARK}{json}\n").as_bytes())).and_then(|()| stdout.flush());
    }
}

/// The messages in a child's stdout. Anything else there goes to stderr.
pub fn messages<T: DeserializeOwned>(stdout: impl io::BufRead) -> impl Iterator<Item = T> {
    let lines = stdout.split(b'\n').map_while(Result::ok);
    lines.filter_map(|line| message_in(&String::from_utf8_lossy(&line)))
}

/// The same for one line.
pub fn message_in<T: DeserializeOwned>(line: &str) -> Option<T> {
    let (noise, json) = line.split_once(MARK).unwrap_or((line, ""));
    if !noise.trim().is_empty() {
        output::message(noise);
    }
    serde_json::from_str(json).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_survive_a_driver_that_prints() {
        let stdout = format!("a banner\n{MARK}1\nno line break{MARK}2\r\n");
        assert!(messages::<u32>(stdout.as_bytes()).eq([1, 2]));
    }
}
