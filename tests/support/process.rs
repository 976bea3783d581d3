//! A program in the background that cannot outlive its test.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{wait_for, wait_until};

/// Killed when dropped. If that is because the test failed, its output is shown.
pub struct Process {
    child: Child,
    title: String,
    log: PathBuf,
}

/// What a process has used so far, over all its threads.
#[derive(Debug, Clone, Copy)]
pub struct Usage {
    /// In hundredths of a second.
    pub cpu_ticks: u64,
    pub wakeups: u64,
}

impl Process {
    pub fn spawn(command: &mut Command, title: String, log: PathBuf) -> Self {
        let output = File::create(&log).unwrap();
        let child = command
            .stdin(Stdio::piped())
            .stdout(output.try_clone().unwrap())
            .stderr(output)
            .spawn()
            .unwrap_or_else(|error| panic!("cannot start {title}: {error}"));
        Self { child, title, log }
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Standard output and standard error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    pub fn lines_with(&self, text: &str) -> Vec<String> {
        let log = self.log();
        let lines = log.lines().filter(|line| line.contains(text));
        lines.map(String::from).collect()
    }

    /// Waits for a line that contains `text`, and returns the first.
    #[track_caller]
    pub fn wait_for_line(&self, text: &str) -> String {
        wait_for(&format!("{text:?} from {}", self.title), || {
            self.lines_with(text).into_iter().next()
        })
    }

    /// Waits until `count` lines contain `text`.
    #[track_caller]
    pub fn wait_for_lines(&self, text: &str, count: usize) {
        wait_until(&format!("{count} of {text:?} from {}", self.title), || {
            self.lines_with(text).len() >= count
        });
    }

    /// Types a line, such as an event for the simulator.
    pub fn tell(&self, line: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid().cast_signed()), signal).unwrap();
    }

    /// Waits for it to end by itself.
    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        wait_for(&format!("the end of {}", self.title), || {
            self.child.try_wait().unwrap()
        })
    }

    /// Ends it the way a service manager would.
    #[track_caller]
    pub fn stop(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        self.wait()
    }

    pub fn usage(&self) -> Usage {
        let folder = PathBuf::from(format!("/proc/{}", self.pid()));
        let stat = fs::read_to_string(folder.join("stat")).unwrap();
        let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
        let user_and_system = after_name.skip(11).take(2);
        let wakeups = fs::read_dir(folder.join("task"))
            .unwrap()
            .filter_map(|task| fs::read_to_string(task.ok()?.path().join("status")).ok())
            .filter_map(|status| {
                let (_, rest) = status.split_once("\nvoluntary_ctxt_switches:")?;
                rest.split_whitespace().next()?.parse::<u64>().ok()
            });
        Usage {
            cpu_ticks: user_and_system.map(|n| n.parse::<u64>().unwrap()).sum(),
            wakeups: wakeups.sum(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let ended = self.child.try_wait().ok().flatten();
        // Both fail only if it has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            let state = ended.map_or("running".into(), |status| status.to_string());
            eprintln!("---- {} ({state})\n{}", self.title, self.log());
        }
    }
}
