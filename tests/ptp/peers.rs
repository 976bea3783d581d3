//! ptp4l and a bare client of the feed. Both use the addresses in `contrib/linuxptp`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::process::Command;
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::UNIX_EPOCH;

use chrono::NaiveDateTime;
use serde_json::Value;

use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::truth::Truth;
use crate::support::{NANOS, binary, project, rig, wait_for};

pub const FEED: &str = "127.0.0.1:10110";
pub const PTP4L: &str = "/var/run/ptp4l";

pub fn contrib(name: &str) -> String {
    fs::read_to_string(project().join("contrib/linuxptp").join(name)).unwrap()
}

/// A table whose last leap is that of 2016, and which expires at this POSIX second.
pub fn leap_file(sandbox: &Sandbox, expires: i64) -> String {
    let expires = expires + 2_208_988_800;
    let table = format!("#@\t{expires}\n3644697600\t36\n3692217600\t37\n");
    sandbox.write("leap-seconds.list", table)
}

/// The daemon of a host whose pulse goes to the network card alone.
pub fn daemon_without_pulse(sandbox: &Sandbox, args: &[&str]) -> Process {
    let (tty, state) = (sandbox.tty(), sandbox.path("state"));
    let mut command = sandbox.command(binary());
    command.args(["run", "--device", &tty, "--state-dir", &state]);
    sandbox.spawn(command.args(["--not-before", "2020-01-01"]).args(args))
}

/// The `ptp` part of `gt87 status --json`.
pub fn report(sandbox: &Sandbox) -> Value {
    let mut command = sandbox.command(binary());
    command.args(["status", "--json", "--state-dir", &sandbox.path("state")]);
    let mut status: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
    status["ptp"].take()
}

/// Makes `here`, which is linked to `there` in the network namespace `far`.
pub fn link(sandbox: &Sandbox) {
    sandbox.shell(
        "PATH=$PATH:/usr/sbin:/sbin
         ip netns add far
         ip link add here type veth peer name there netns far
         ip link set here up
         ip -n far link set there up",
    );
}

/// A ptp4l on software timestamps that steers no clock.
pub struct Ptp4l<'a> {
    sandbox: &'a Sandbox,
    _process: Process,
    pmc_options: Vec<String>,
}

impl<'a> Ptp4l<'a> {
    /// The grandmaster of `contrib/linuxptp`, on `here`.
    pub fn grandmaster(sandbox: &'a Sandbox) -> Self {
        let config = sandbox.write("ptp4l.cfg", contrib("ptp4l.cfg"));
        let mut command = sandbox.peer("ptp4l");
        Self::start(
            sandbox,
            command.args(["-i", "here", "-f", &config]),
            &["-s", PTP4L],
        )
    }

    /// One on `there`, with its socket at `/run/far`. `pmc_options` must match its `options`.
    pub fn far(sandbox: &'a Sandbox, options: &[&str], pmc_options: &[&str]) -> Self {
        let mut command = sandbox.command("nsenter");
        command.arg("--net=/run/netns/far").arg(rig("bin/ptp4l"));
        command
            .args(["-i", "there", "--uds_address=/run/far"])
            .args(options);
        Self::start(
            sandbox,
            &mut command,
            &[&["-s", "/run/far"], pmc_options].concat(),
        )
    }

    fn start(sandbox: &'a Sandbox, command: &mut Command, pmc_options: &[&str]) -> Self {
        command.args(["-S", "-2", "-m", "-q", "--free_running=1"]);
        command.args(["--logAnnounceInterval=-1", "--tx_timestamp_timeout=1000"]);
        let ptp4l = Self {
            sandbox,
            _process: sandbox.spawn(command),
            pmc_options: pmc_options.iter().map(|&option| option.into()).collect(),
        };
        ptp4l.pmc("GET DOMAIN");
        ptp4l
    }

    /// pmc's answer, one `name value` to a line.
    pub fn pmc(&self, command: &str) -> Vec<String> {
        wait_for("an answer from ptp4l", || {
            let mut pmc = self.sandbox.peer("pmc");
            pmc.args(["-u", "-b", "0"])
                .args(&self.pmc_options)
                .arg(command);
            let text = String::from_utf8(pmc.output().unwrap().stdout).unwrap();
            let tidy = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
            text.contains("RESPONSE")
                .then(|| text.lines().skip(2).map(tidy).collect())
        })
    }

    /// Waits until one answer about a data set has all of these lines.
    #[track_caller]
    pub fn wait_for_data(&self, data_set: &str, lines: &[&str]) {
        let mut latest = Vec::new();
        wait_for(&format!("{lines:?} in {data_set}"), || {
            let answer = self.pmc(&format!("GET {data_set}"));
            if answer != latest {
                println!("{data_set}: {answer:?}");
                latest = answer;
            }
            has_all(&latest, lines).then_some(())
        });
    }

    #[track_caller]
    pub fn wait_for_settings(&self, lines: &[&str]) {
        self.wait_for_data("GRANDMASTER_SETTINGS_NP", lines);
    }

    #[track_caller]
    pub fn assert_settings(&self, lines: &[&str]) {
        let answer = self.pmc("GET GRANDMASTER_SETTINGS_NP");
        assert!(has_all(&answer, lines), "{answer:?} lacks one of {lines:?}");
    }
}

fn has_all(answer: &[String], lines: &[&str]) -> bool {
    lines
        .iter()
        .all(|line| answer.iter().any(|found| found == line))
}

/// One RMC, judged against true time.
#[derive(Clone, Copy, Debug)]
pub struct Rmc {
    /// The second that it names, if its status is `A`.
    pub valid: Option<i64>,
    /// It was read in the first half of that second, as ts2phc needs.
    pub prompt: bool,
}

pub struct FeedClient {
    lines: Receiver<(i64, String)>,
    truth: Truth,
}

impl FeedClient {
    pub fn connect(sandbox: &Sandbox) -> Self {
        let stream = wait_for("the feed", || TcpStream::connect(FEED).ok());
        let (sender, lines) = channel();
        thread::spawn(move || {
            let now = || UNIX_EPOCH.elapsed().unwrap().as_nanos() as i64;
            let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
            lines.try_for_each(|line| sender.send((now(), line)))
        });
        let truth = sandbox.truth();
        Self { lines, truth }
    }

    /// Reads until an RMC is `wanted`. A valid one that names a second yet to come fails the test.
    /// One that is read late proves nothing, since this reader can be slow too.
    #[track_caller]
    pub fn until(&self, what: &str, mut wanted: impl FnMut(Rmc) -> bool) {
        wait_for(what, || {
            let lines = self.lines.try_iter();
            let rmcs = lines.filter(|(_, line)| line.starts_with("$GNRMC,"));
            rmcs.map(|(read_at, line)| self.judge(read_at, &line))
                .find(|&rmc| wanted(rmc))
        });
    }

    fn judge(&self, read_at: i64, line: &str) -> Rmc {
        println!("{line}");
        let fields: Vec<&str> = line.split(',').collect();
        let valid = (fields[2] == "A").then(|| {
            let time = [fields[9], fields[1]].concat();
            let time = NaiveDateTime::parse_from_str(&time, "%d%m%y%H%M%S%.3f").unwrap();
            time.and_utc().timestamp()
        });
        let delay = valid.map(|named| {
            let seconds = self.truth.seconds();
            let second = seconds.iter().find(|second| second.unix == named);
            read_at
                - second
                    .expect("an RMC names a second that has not begun")
                    .host_ns
        });
        assert!(
            delay.is_none_or(|delay| delay > 0),
            "{line} came before its pulse"
        );
        let prompt = delay.is_some_and(|delay| delay < NANOS / 2);
        Rmc { valid, prompt }
    }
}
