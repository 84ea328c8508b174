//! Running other programs, with errors that name them.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, ExitCode, ExitStatus, Stdio};

use crate::Result;

/// Runs `command` and fails unless it succeeds.
pub fn run(command: &mut Command) -> Result {
    let status = wait_for(command)?;
    succeeded(command, status)
}

fn succeeded(command: &Command, status: ExitStatus) -> Result {
    if status.success() {
        Ok(())
    } else {
        Err(format!("`{}` failed ({status})", describe(command)).into())
    }
}

/// Like [`run`], but keeps stdout clean by sending the program's output to stderr.
pub fn run_on_stderr(command: &mut Command) -> Result {
    run(command.stdin(Stdio::null()).stdout(io::stderr()))
}

/// Runs `command` and returns its exit code for xtask to exit with.
pub fn hand_over(command: &mut Command) -> Result<ExitCode> {
    let status = wait_for(command)?;
    match status.code().map(u8::try_from) {
        Some(Ok(code)) => Ok(code.into()),
        _ => Err(format!("`{}` crashed ({status})", describe(command)).into()),
    }
}

/// What `command` prints, whatever its exit code, or `None` if it cannot be started.
pub fn stdout_of(command: &mut Command) -> Option<String> {
    let output = command.output().ok()?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// What `command` prints on stdout. Fails unless it succeeds.
pub fn output_of(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| cannot_start(command, &error))?;
    succeeded(command, output.status)?;
    Ok(String::from_utf8(output.stdout)?)
}

/// The first line that `child` prints, which is empty if it ends first.
pub fn first_line(child: &mut Child) -> Result<String> {
    let mut line = String::new();
    let stdout = child.stdout.as_mut().ok_or("the output is not piped")?;
    BufReader::new(stdout).read_line(&mut line)?;
    Ok(line.trim().to_owned())
}

/// The program and its arguments, for messages.
pub fn describe(command: &Command) -> String {
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args());
    let words: Vec<_> = words.map(|word| word.to_string_lossy()).collect();
    words.join(" ")
}

/// Runs `command`, and fails only if it cannot be started.
pub fn wait_for(command: &mut Command) -> Result<ExitStatus> {
    Ok(command.status().map_err(|e| cannot_start(command, &e))?)
}

fn cannot_start(command: &Command, error: &io::Error) -> String {
    format!("cannot start {}: {error}", command.get_program().display())
}
