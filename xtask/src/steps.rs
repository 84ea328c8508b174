//! Steps that all run even when one fails, so that one run shows every problem.

use std::process::Command;
use std::time::Instant;

use crate::{Result, folders, process};

#[derive(Default)]
pub struct Steps {
    summary: Vec<String>,
    failed: Vec<String>,
}

impl Steps {
    /// Runs `command` in the root of the workspace.
    pub fn run(&mut self, name: &str, command: &mut Command) {
        self.check(name, || {
            process::run(command.current_dir(folders::workspace()))
        });
    }

    pub fn check(&mut self, name: &str, step: impl FnOnce() -> Result) {
        eprintln!("xtask: {name}");
        let start = Instant::now();
        let outcome = match step() {
            Ok(()) => "ok",
            Err(error) => {
                eprintln!("xtask: {error}");
                self.failed.push(name.to_owned());
                "FAILED"
            }
        };
        let seconds = start.elapsed().as_secs();
        self.summary
            .push(format!("{name}: {outcome} ({seconds} s)"));
    }

    pub fn finish(self) -> Result {
        for line in &self.summary {
            eprintln!("xtask: {line}");
        }
        if self.failed.is_empty() {
            Ok(())
        } else {
            Err(format!("failed: {}", self.failed.join(", ")).into())
        }
    }
}
