//! Signals to `run`, and the processes that outlive its program.

use std::fs;
use std::io::{BufRead, BufReader, Lines};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStdout, Command, Stdio};

use hitchless_simulated::eventually;
use libc::{SIGHUP, SIGINT, SIGKILL, SIGSTOP, SIGTERM, SIGUSR1, SIGUSR2};

use super::game::PIPELINES;
use super::passing::script;
use super::{GAME, Rig};

/// Says which signals it gets, and ends with its input.
const LISTENER: &str = r#"
    for name in HUP INT TERM USR1 USR2; do trap "echo $name" $name; done
    exec 3<&0; (trap '' HUP INT TERM USR1 USR2; echo $$; exec cat <&3) &
    until wait; do :; done"#;

/// `run`, as the leader of a process group.
struct Running {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let reset = || {
            // Tests that run in the background have these ignored.
            for signal in [SIGHUP, SIGINT] {
                // SAFETY: that action needs no handler.
                unsafe { libc::signal(signal, libc::SIG_DFL) };
            }
            Ok(())
        };
        // SAFETY: the closure only makes system calls that are allowed after a fork.
        unsafe { command.pre_exec(reset) };
        command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { child, lines }
    }

    fn id(&self) -> i32 {
        self.child.id().cast_signed()
    }

    fn line(&mut self) -> String {
        self.lines.next().unwrap().unwrap()
    }

    /// Waits with its input still open.
    fn dies_of(&mut self) -> Option<i32> {
        let _input = self.child.stdin.take();
        self.child.wait().unwrap().signal()
    }
}

fn send(signal: i32, to: i32) {
    // SAFETY: the call takes no pointer.
    assert_eq!(unsafe { libc::kill(to, signal) }, 0);
}

/// `None` once it is gone, or only waits to be collected.
fn state_of(process: impl std::fmt::Display) -> Option<char> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    stat.rsplit_once(") ")?
        .1
        .chars()
        .next()
        .filter(|&state| state != 'Z')
}

#[test]
fn a_signal_reaches_the_program_once_whether_sent_to_run_or_to_its_group() {
    let rig = Rig::new();
    let mut run = Running::start(&mut script(&rig, "", LISTENER));
    run.line();
    for (signal, name) in [(SIGINT, "INT"), (SIGTERM, "TERM"), (SIGHUP, "HUP")] {
        // Held back until the program has had the first, so that a second would not merge with it.
        send(SIGSTOP, run.id());
        eventually("it stops", || state_of(run.id()) == Some('T'));
        send(signal, -run.id());
        assert_eq!(run.line(), name);
        send(libc::SIGCONT, run.id());
        for (signal, name) in [(SIGUSR1, "USR1"), (SIGUSR2, "USR2"), (signal, name)] {
            send(signal, run.id());
            assert_eq!(run.line(), name);
        }
    }
    assert!(run.child.wait().unwrap().success());
    assert!(run.lines.next().is_none());
}

#[test]
fn run_dies_of_the_signal_that_ends_the_program_and_leaves_its_summary() {
    let rig = Rig::new();
    let mut run =
        Running::start(&mut rig.game("--cache cache --", "create write=ready await=never"));
    eventually("the game is ready", || rig.path("ready").exists());
    send(SIGTERM, run.id());
    assert_eq!(run.dies_of(), Some(SIGTERM));
    assert_eq!(rig.summary().calls, PIPELINES);
}

#[test]
fn killing_run_kills_the_program() {
    let rig = Rig::new();
    let mut command = script(&rig, "", "echo $$; exec cat");
    let mut run = Running::start(command.env("TMPDIR", rig.path("")));
    let (program, _input) = (run.line(), run.child.stdin.take());
    send(SIGKILL, run.id());
    assert_eq!(run.dies_of(), Some(SIGKILL));
    eventually("the program is gone", || state_of(&program).is_none());
}

#[test]
fn a_signal_that_the_user_ignores_stays_ignored() {
    let rig = Rig::new();
    let mut command = Command::new("sh");
    command.args([
        "-c",
        r#"trap '' HUP; exec "$0" run -- sh -c 'kill -HUP $$; echo alive'"#,
    ]);
    command.arg(env!("CARGO_BIN_EXE_hitchless"));
    let mut run = Running::start(command.env("HITCHLESS_LIBRARIES", rig.path("lib/hitchless")));
    assert_eq!(run.line(), "alive");
    assert!(run.child.wait().unwrap().success());
}

#[test]
fn a_signal_reaches_a_game_whose_launcher_has_ended() {
    let rig = Rig::new();
    let steps = format!("write=launcher launch={GAME} create write=ready await=never");
    let mut run = Running::start(&mut rig.game("--cache cache --", &steps));
    let id_in = |name| fs::read_to_string(rig.path(name)).unwrap_or_default();
    eventually("only the game is left", || {
        !id_in("ready").is_empty() && !fs::exists(format!("/proc/{}", id_in("launcher"))).unwrap()
    });
    send(SIGTERM, run.id());
    assert_eq!(run.dies_of(), Some(SIGTERM));
    eventually("the game is gone", || state_of(id_in("ready")).is_none());
    assert_eq!(rig.summary().calls, PIPELINES);
}

#[test]
fn a_service_that_stays_is_not_waited_for() {
    let rig = Rig::new();
    let text = r#"ln -s "$(command -v sh)" wineserver; mkfifo ready; exec 3<&0
        ./wineserver -c 'echo >ready; read line' <&3 >/dev/null 2>&1 & read line <ready"#;
    let mut command = script(&rig, "", text);
    let (input, _keeps_it_alive) = std::io::pipe().unwrap();
    let (_, stderr) = rig.play(command.stdin(input));
    assert!(!stderr.contains("waiting for"), "{stderr}");
}

#[test]
fn a_game_is_waited_for_when_its_launcher_crashes() {
    let rig = Rig::new();
    let text = r#""$@" >/dev/null 2>&1 & until test -e ready; do sleep 0.05; done; kill -KILL $$"#;
    fs::write(rig.path("launcher"), text).unwrap();
    let steps = "create write=ready await=go create";
    let mut command = rig.game("--cache cache -- sh launcher", steps);
    let mut run = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(run.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("waiting for")));
    // Longer than a game gets when it has been told to end.
    std::thread::sleep(std::time::Duration::from_secs(2));
    fs::write(rig.path("go"), "").unwrap();
    assert_eq!(run.wait().unwrap().signal(), Some(SIGKILL));
    assert_eq!(rig.summary().calls, 2 * PIPELINES);
}
