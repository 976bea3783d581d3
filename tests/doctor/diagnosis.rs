//! Runs `gt87 doctor --json`, and reads what it found.

use std::fmt;
use std::process::Command;

use serde_json::Value;

use crate::support::sandbox::Sandbox;
use crate::support::{rig, wait_for};

pub const FAILED: i32 = 69;

pub struct Diagnosis {
    pub status: i32,
    pub document: Value,
}

impl Diagnosis {
    /// `gt87` is the binary with no arguments yet.
    pub fn of(sandbox: &Sandbox, mut gt87: Command, args: &[&str]) -> Self {
        let state = sandbox.path("state");
        let (stand_ins, peers) = (sandbox.path("bin"), rig("bin"));
        let programs = format!("{stand_ins}:{}:/usr/bin:/bin", peers.display());
        let output = gt87
            .args([
                "doctor",
                "--json",
                "--state-dir",
                &state,
                "--not-before",
                "2020-01-01",
            ])
            .args(args)
            .env("PATH", programs)
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        Self {
            status: output.status.code().unwrap(),
            document: serde_json::from_slice(&output.stdout).unwrap(),
        }
    }

    fn findings(&self) -> impl Iterator<Item = &Value> {
        self.document["findings"].as_array().unwrap().iter()
    }

    fn has(&self, code: &str) -> bool {
        self.findings().any(|finding| finding["code"] == code)
    }

    /// Whether a check passed with a message that holds `text`.
    pub fn confirms(&self, text: &str) -> bool {
        self.findings().any(|finding| {
            finding["level"] == "ok" && finding["message"].as_str().unwrap().contains(text)
        })
    }

    pub fn failures(&self) -> Vec<&str> {
        let failures = self
            .findings()
            .filter(|finding| finding["level"] == "failure");
        failures
            .map(|finding| finding["code"].as_str().unwrap())
            .collect()
    }

    /// Asserts a finding at that level, whose message and fix together hold all of `words`.
    #[track_caller]
    pub fn finds(&self, level: &str, code: &str, words: &[&str]) -> &Self {
        let is_it = |finding: &&Value| {
            let text = format!(
                "{} {}",
                finding["message"].as_str().unwrap(),
                finding["fix"].as_str().unwrap_or_default()
            );
            finding["code"] == code
                && finding["level"] == level
                && words.iter().all(|word| text.contains(word))
        };
        assert!(
            self.findings().any(|finding| is_it(&finding)),
            "no {level} {code} with {words:?} in\n{self}"
        );
        self
    }

    #[track_caller]
    pub fn warns(&self, code: &str, words: &[&str]) -> &Self {
        self.finds("warning", code, words)
    }

    #[track_caller]
    pub fn fails(&self, code: &str, words: &[&str]) -> &Self {
        assert_eq!(
            (self.status, &self.document["healthy"]),
            (FAILED, &false.into()),
            "{self}"
        );
        self.finds("failure", code, words)
    }

    /// The cause is named, and none of its consequences.
    #[track_caller]
    pub fn fails_only(&self, code: &str, words: &[&str]) -> &Self {
        assert_eq!(self.failures(), [code], "{self}");
        self.fails(code, words)
    }

    #[track_caller]
    pub fn lacks(&self, code: &str) -> &Self {
        assert!(!self.has(code), "{self}");
        self
    }

    #[track_caller]
    pub fn passes(&self) -> &Self {
        assert_eq!(
            (self.status, &self.document["healthy"]),
            (0, &true.into()),
            "{self}"
        );
        self
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.findings()
            .try_for_each(|finding| writeln!(f, "{finding}"))
    }
}

/// With whatever `args` name; a daemon in the sandbox supplies the rest.
pub fn doctor(sandbox: &Sandbox, args: &[&str]) -> Diagnosis {
    Diagnosis::of(sandbox, sandbox.gt87(), args)
}

/// On the simulator's port and pulse.
pub fn examine(sandbox: &Sandbox, args: &[&str]) -> Diagnosis {
    let (tty, pps) = (sandbox.tty(), sandbox.pps());
    doctor(
        sandbox,
        &[&["--device", &tty, "--pps", &pps], args].concat(),
    )
}

/// Visits until the set-up has reached the state that `is_ready` looks for.
#[track_caller]
pub fn until(
    what: &str,
    mut diagnosis: impl FnMut() -> Diagnosis,
    is_ready: impl Fn(&Diagnosis) -> bool,
) -> Diagnosis {
    let mut shown = String::new();
    wait_for(what, || {
        let diagnosis = diagnosis();
        if shown != diagnosis.failures().join(" ") {
            shown = diagnosis.failures().join(" ");
            println!("{diagnosis}");
        }
        if !is_ready(&diagnosis) {
            std::thread::sleep(std::time::Duration::from_millis(400));
            return None;
        }
        Some(diagnosis)
    })
}

/// Asks the sandbox's daemon until `code` is among the findings.
#[track_caller]
pub fn until_found(sandbox: &Sandbox, code: &str, args: &[&str]) -> Diagnosis {
    until(
        code,
        || doctor(sandbox, args),
        |diagnosis| diagnosis.has(code),
    )
}
