//! Runs part of a test in a fresh process.

use std::process::{Command, Output};
use std::{env, thread};

const ARGUMENTS: &str = "HITCHLESS_TEST_CHILD";

/// What [`run`] passed, if this is the process that it started.
pub fn arguments() -> Option<Vec<String>> {
    let joined = env::var(ARGUMENTS).ok()?;
    Some(joined.split('\n').map(str::to_owned).collect())
}

/// Runs the current test again in a child, and returns what that gave to [`report`].
pub fn run(arguments: &[&str], environment: &[(&str, String)]) -> String {
    report_in(&command(arguments, environment).output().unwrap())
}

/// What [`run`] starts.
pub fn command(arguments: &[&str], environment: &[(&str, String)]) -> Command {
    let test = thread::current().name().unwrap().to_owned();
    let mut command = Command::new(env::current_exe().unwrap());
    command
        .args(["--exact", &test, "--nocapture", "--include-ignored"])
        .env(ARGUMENTS, arguments.join("\n"))
        .env("MESA_SHADER_CACHE_DISABLE", "true")
        .envs(environment.iter().cloned());
    command
}

pub fn report_in(output: &Output) -> String {
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(
        output.status.success(),
        "{}\n{stdout}{stderr}",
        output.status
    );
    let (_, report) = stdout.split_once("report: ").expect("the child reported");
    report.lines().next().unwrap().to_owned()
}

pub fn report(text: impl std::fmt::Display) {
    println!("report: {text}");
}
