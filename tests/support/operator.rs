//! `gt87 survey` and `gt87 receiver` as an operator runs them, and what the receiver heard.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Command, Output};

use serde_json::Value;

use super::process::Process;
use super::sandbox::Sandbox;

pub struct Site {
    pub simulator: Process,
    pub sandbox: Sandbox,
}

impl Site {
    /// `flags` are the simulator's.
    pub fn new(flags: &str) -> Self {
        let sandbox = Sandbox::new();
        let log = sandbox.path("commands");
        let mut args = vec!["--command-log", &log];
        args.extend(flags.split_whitespace());
        let simulator = sandbox.simulator(&args);
        Self { simulator, sandbox }
    }

    /// The daemon, once it has the port.
    pub fn daemon(&self, flags: &[&str]) -> Process {
        let daemon = self.sandbox.daemon(flags);
        daemon.wait_for_line("opened");
        daemon
    }

    /// Adds the words, and the daemon's port and state directory unless they name others.
    pub fn aim(&self, mut command: Command, words: &str) -> Command {
        command.args(words.split_whitespace());
        for (flag, name) in [("--device", "tty"), ("--state-dir", "state")] {
            if !words.contains(flag) {
                command.args([flag, &self.sandbox.path(name)]);
            }
        }
        command
    }

    pub fn gt87(&self, words: &str) -> Command {
        self.aim(self.sandbox.gt87(), words)
    }

    /// Standard output of a command that must succeed.
    #[track_caller]
    pub fn run(&self, words: &str) -> String {
        succeeds(&mut self.gt87(words))
    }

    #[track_caller]
    pub fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{words} --json"))).unwrap()
    }

    /// The bodies of the commands that the receiver has heard, without the questions.
    pub fn settings_heard(&self) -> Vec<String> {
        let log = self.sandbox.read("commands");
        let bodies = log
            .lines()
            .filter_map(|line| line.strip_prefix('$')?.split('*').next());
        let settings =
            bodies.filter(|body| !body.ends_with("QUERY") && !body.starts_with("PERDSYS"));
        settings.map(String::from).collect()
    }

    /// The position in a state directory.
    pub fn stored(&self, folder: &str) -> Option<Value> {
        let text = self.sandbox.read(&format!("{folder}/position.json"));
        (!text.is_empty()).then(|| serde_json::from_str(&text).unwrap())
    }
}

#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(
        status.success(),
        "{status}: {}",
        String::from_utf8_lossy(&stderr)
    );
    String::from_utf8(stdout).unwrap()
}

#[track_caller]
pub fn fails(mut command: Command, code: i32, words: &str) {
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(code) && errors.contains(words),
        "{}: {errors}",
        output.status
    );
}

/// Runs a command with a terminal for input and errors, and returns its code and the screen.
pub fn on_terminal(mut command: Command, typed: &str) -> (Option<i32>, String) {
    let pty = nix::pty::openpty(None, None).unwrap();
    let mut keyboard = File::from(pty.master);
    keyboard.write_all(typed.as_bytes()).unwrap();
    command
        .env("TERM", "xterm")
        .stdin(pty.slave.try_clone().unwrap())
        .stderr(pty.slave);
    let mut child = command.stdout(std::process::Stdio::null()).spawn().unwrap();
    drop(command);
    let mut screen = Vec::new();
    // Ends in an error, when the child has closed its side.
    let _ = keyboard.read_to_end(&mut screen);
    (
        child.wait().unwrap().code(),
        String::from_utf8_lossy(&screen).into_owned(),
    )
}
