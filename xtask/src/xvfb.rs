//! An X server with no screen.

use std::process::{Child, Command, Stdio};

use crate::{Result, process};

/// Ends when it is dropped.
pub struct Xvfb {
    child: Child,
    /// The value for `DISPLAY`.
    pub display: String,
}

impl Xvfb {
    /// Returns once the server takes connections.
    pub fn start(args: &[&str]) -> Result<Self> {
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset"]);
        let child = command.args(args).stdout(Stdio::piped()).spawn();
        let mut server = Self {
            child: child.map_err(|error| format!("cannot start Xvfb: {error}"))?,
            display: String::new(),
        };
        let number = process::first_line(&mut server.child)?;
        if number.is_empty() {
            return Err("Xvfb did not start".into());
        }
        server.display = format!(":{number}");
        Ok(server)
    }

    pub fn has_ended(&mut self) -> Result<bool> {
        Ok(self.child.try_wait()?.is_some())
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
