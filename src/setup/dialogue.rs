//! What the operator is told and asked, and the signals by which they can stop the command.

use super::options::Options;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{note, print};
use crate::base::text::printable;
use nix::poll::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const ATTEMPTS: usize = 3;
const SIGNAL_CHECK_MS: u8 = 100;

pub struct Dialogue {
    /// Otherwise each question takes the answer that `--yes` stands for.
    pub can_ask: bool,
    uses_stdout: bool,
    signalled: Arc<AtomicBool>,
    pub warnings: Vec<String>,
}

impl Dialogue {
    /// From here on a signal only sets a flag, so that ports and files can be put back.
    pub fn new(options: &Options) -> Self {
        let signalled = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            let _ = signal_hook::flag::register(signal, Arc::clone(&signalled));
        }
        let can_ask = !options.yes && io::stdin().is_terminal();
        Self {
            can_ask,
            // Whoever is asked has to see the plan.
            uses_stdout: !options.json && (!can_ask || io::stdout().is_terminal()),
            signalled,
            warnings: Vec::new(),
        }
    }

    /// A result. Failing to show it is no reason to leave the host half changed.
    pub fn say(&self, text: &str) {
        match self.uses_stdout {
            true => drop(print(&(shown(text) + "\n"))),
            false => note(&shown(text)),
        }
    }

    pub fn found(&self, what: &str, text: &str) {
        self.say(&format!("{:13}{text}", format!("{what}:")));
    }

    pub fn warn(&mut self, text: String) {
        self.found("Warning", &text);
        self.warnings.push(text);
    }

    pub fn progress(&self, text: &str) {
        note(&shown(text));
    }

    pub fn is_interrupted(&self) -> bool {
        self.signalled.load(Relaxed)
    }

    pub fn check_interrupt(&self) -> Outcome {
        match self.is_interrupted() {
            true => Err(Failure::new(Code::TempFail, "interrupted")),
            false => Ok(()),
        }
    }

    /// Enter means no, so that one pressed during the search changes nothing.
    pub fn consent_to_plan(&self) -> Outcome {
        self.consent("Go ahead?", false)
    }

    /// Fails unless the operator agrees.
    pub fn consent(&self, question: &str, by_default: bool) -> Outcome {
        let choices = if by_default { "[Y/n]" } else { "[y/N]" };
        let parse = |answer: &str| match answer.to_ascii_lowercase().as_str() {
            "" => Ok(by_default),
            "y" | "yes" => Ok(true),
            "n" | "no" => Ok(false),
            _ => Err("Answer y or n".into()),
        };
        match !self.can_ask || self.ask(&format!("{question} {choices}"), parse)? == Some(true) {
            true => Ok(()),
            false => Err(Failure::new(
                Code::Usage,
                "stopped, since the answer was not yes",
            )),
        }
    }

    /// With nobody to ask, it fails with the list and with the flag that settles the choice.
    pub fn choose(&self, problem: &str, choices: &[String], flag: &str) -> Outcome<usize> {
        let rows = (1..).zip(choices).map(|(n, row)| format!("\n  {n}. {row}"));
        let list: String = rows.collect();
        let mut chosen = None;
        if self.can_ask {
            self.progress(&format!("There is {problem}:{list}"));
            let count = choices.len();
            chosen = self.ask(&format!("Which one? [1-{count}]"), |answer| {
                let number = answer.parse().ok().filter(|it| (1..=count).contains(it));
                number.ok_or_else(|| format!("Answer with a number from 1 to {count}"))
            })?;
        }
        let unsettled = format!("there is {problem}:{list}\nName one with {flag}");
        (chosen.map(|number: usize| number - 1)).ok_or_else(|| Failure::new(Code::Usage, unsettled))
    }

    /// `None` if the operator passes it over, or cannot be asked.
    pub fn offer<T>(
        &self,
        explanation: &str,
        question: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Outcome<Option<T>> {
        if !self.can_ask {
            return Ok(None);
        }
        self.progress(&format!("\n{explanation}"));
        let question = format!("{question} [Enter to skip]");
        let answer = self.ask(&question, |answer| {
            match answer.to_ascii_lowercase().as_str() {
                "" | "n" | "no" | "none" | "skip" => Ok(None),
                _ => parse(answer).map(Some),
            }
        })?;
        Ok(answer.flatten())
    }

    /// `None` after a few answers that cannot be used.
    fn ask<T>(
        &self,
        question: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Outcome<Option<T>> {
        for _ in 0..ATTEMPTS {
            let _ = write!(io::stderr(), "{} ", shown(question));
            match parse(self.read_line().inspect_err(|_| note(""))?.trim()) {
                Ok(answer) => return Ok(Some(answer)),
                Err(remedy) => self.progress(&format!("{remedy}.")),
            }
        }
        Ok(None)
    }

    /// Unbuffered, since a signal has to end the wait.
    fn read_line(&self) -> Outcome<String> {
        let (stdin, mut line) = (io::stdin(), Vec::new());
        while !line.ends_with(b"\n") && !line.ends_with(b"\r") {
            self.check_interrupt()?;
            let mut waiting = [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)];
            if poll(&mut waiting, SIGNAL_CHECK_MS) == Ok(1) {
                let mut byte = [0];
                if nix::unistd::read(&stdin, &mut byte) != Ok(1) {
                    let message = "the input ended without an answer";
                    return Err(Failure::new(Code::Usage, message));
                }
                line.extend(byte);
            }
        }
        Ok(String::from_utf8_lossy(&line).into())
    }
}

fn shown(text: &str) -> String {
    Vec::from_iter(text.split('\n').map(printable)).join("\n")
}
