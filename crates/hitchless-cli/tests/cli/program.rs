//! Runs the program in a scratch folder and reads what it printed.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The working directory of one test.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(relative)
    }

    /// The program, with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hitchless"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// Runs `line` with `--json`, checks the exit code, and gives the one object on stdout.
    #[track_caller]
    pub fn json(&self, line: &str, exit_code: i32) -> Value {
        let run = Run::of(self.command(line).arg("--json"));
        run.exits(exit_code).json()
    }
}

/// A finished run of the program.
#[derive(Debug)]
pub struct Run {
    pub exit_code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            exit_code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    #[track_caller]
    pub fn exits(self, exit_code: i32) -> Self {
        assert_eq!(self.exit_code, Some(exit_code), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        match self.stdout.parse() {
            Ok(object @ Value::Object(_)) => object,
            _ => panic!("stdout is not one JSON object: {self:#?}"),
        }
    }
}
