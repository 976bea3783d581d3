//! The daemon under endless small upsets ends as it began. `tests/run --soak` runs this.

mod support;

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};
use std::{env, fs};

use support::consumers::{Sample, Sock};
use support::ntp::{Scripted, reply};
use support::operator::{fails, succeeds};
use support::peers::Chronyd;
use support::process::Process;
use support::sandbox::Sandbox;
use support::status::{Status, reload};
use support::truth::Truth;
use support::wait_until;

/// Until then the allocator and the queues are still reaching their sizes.
const WARM_UP_ROUNDS: u32 = 3;
/// The C library keeps some freed memory, and the stacks of a few threads that have ended.
const MEMORY_SLACK_KB: usize = 512;
const OFFSET_SECONDS: f64 = 250e-6;
const PLAIN: &str = "sock = ['/run/chrony.gt87.sock', '/run/checked.sock']\n";
/// A reload to or from this starts or ends each kind of side job.
const EXTRAS: &str = "shm = 1\nwitness = '127.0.0.1:1123'\nmetrics-listen = '127.0.0.1:9587'\n\
    nmea-listen = '127.0.0.1:10110'\nptp4l = '/run/ptp4l'\nrecord = 'trace'\nfast-start = true\nelevation-mask = 7";

#[derive(Debug, Clone, Copy)]
struct Holdings {
    memory_kb: usize,
    descriptors: usize,
    threads: usize,
}

impl Holdings {
    fn of(daemon: &Process) -> Self {
        let folder = format!("/proc/{}", daemon.pid());
        let count = |name| fs::read_dir(format!("{folder}/{name}")).unwrap().count();
        let status = fs::read_to_string(format!("{folder}/status")).unwrap();
        let memory = status
            .split_once("RssAnon:")
            .unwrap()
            .1
            .split_whitespace()
            .next();
        Self {
            memory_kb: memory.unwrap().parse().unwrap(),
            descriptors: count("fd"),
            threads: count("task"),
        }
    }
}

struct Soak {
    daemon: Process,
    simulator: Process,
    consumer: Sock,
    unchecked: Vec<Sample>,
    samples: usize,
    sandbox: Sandbox,
}

impl Soak {
    /// Polls the status until it shows that, and keeps the samples that come meanwhile.
    #[track_caller]
    fn until(&mut self, what: &str, mut holds: impl FnMut(&Status) -> bool) {
        wait_until(what, || {
            self.unchecked.extend(self.consumer.drain());
            holds(&Status::of(&self.sandbox))
        });
    }

    fn round(&mut self) {
        self.simulator.tell("unplug");
        self.until("the port to go", |it| it.report["port"]["baud"].is_null());
        succeeds(&mut reload(&self.sandbox, &format!("{PLAIN}{EXTRAS}")));
        self.simulator.tell("replug");
        let mut chronyd = Chronyd::start(&self.sandbox, "SOCK /run/chrony.gt87.sock");
        let log = self.sandbox.path("refclocks.log");
        self.until("chronyd's samples", |_| {
            fs::read_to_string(&log).is_ok_and(|log| log.lines().count() > 4)
        });
        let is_true = |offset: &f64| (offset - OFFSET_SECONDS).abs() < 1e-9;
        let offsets = chronyd.offsets(1);
        assert!(offsets.iter().all(is_true), "{offsets:?}");

        let _feed = TcpStream::connect("127.0.0.1:10110").unwrap();
        let (mut scraper, mut metrics) =
            (TcpStream::connect("127.0.0.1:9587").unwrap(), String::new());
        scraper.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        scraper.read_to_string(&mut metrics).unwrap();
        assert!(metrics.contains("gt87_serving"));
        fails(reload(&self.sandbox, "sock = "), 78, "line 1");
        succeeds(&mut reload(&self.sandbox, PLAIN));
        self.until("health", |it| it.code == 0);
        chronyd.process.stop();
        self.until("chronyd to be missed", |it| !it.problem(0).is_empty());

        let seconds = self.sandbox.truth().seconds();
        assert!(!self.unchecked.is_empty(), "a round without a sample");
        self.samples += self.unchecked.len();
        for sample in self.unchecked.drain(..) {
            Truth::check_among(&seconds, sample);
        }
    }

    /// The least of several looks, since a client's thread and socket outlast its answer a little.
    fn holdings(&self) -> Holdings {
        let looks = (0..3).map(|_| {
            self.sandbox.truth().wait(1);
            Holdings::of(&self.daemon)
        });
        looks.min_by_key(|it| it.threads + it.descriptors).unwrap()
    }
}

/// The manual allows 30 lines and two a minute, and each message once in 15 minutes besides.
fn assert_bounded(log: &str, lasted: Duration) {
    let message = |line: &str| {
        let without_count = line
            .rsplit_once(" (")
            .filter(|_| line.ends_with("not logged)"));
        let line = without_count.map_or(line, |(line, _)| line);
        line.replace(|letter: char| letter.is_ascii_digit(), "")
    };
    let messages = BTreeSet::from_iter(log.lines().map(message)).len().min(60);
    let seconds = lasted.as_secs() as usize;
    let (lines, limit) = (
        log.lines().count(),
        30 + seconds / 30 + messages * (1 + seconds / 900),
    );
    println!("the log has {lines} lines of {messages} kinds, and may have {limit}");
    assert!(lines <= limit);
}

#[test]
#[ignore = "needs tests/run --soak: root, the rig and half an hour"]
fn the_daemon_ends_as_it_began() {
    let minutes =
        env::var("GT87_SOAK_MINUTES").map_or(30, |text| text.parse().expect("whole minutes"));
    let (sandbox, began) = (Sandbox::new(), Instant::now());
    let _witness = Scripted::start(&sandbox, "127.0.0.1:1123", |query| vec![reply(query, 0)]);
    let mut soak = Soak {
        consumer: Sock::bind("/run/checked.sock"),
        simulator: sandbox.simulator(&["--offset", "250us"]),
        daemon: sandbox.daemon(&["--config", &sandbox.write("gt87.toml", PLAIN)]),
        unchecked: Vec::new(),
        samples: 0,
        sandbox,
    };
    soak.until("service", |it| it.report["serving"] == true);
    (0..WARM_UP_ROUNDS).for_each(|_| soak.round());
    let (first, warmed_up, mut rounds) = (soak.holdings(), Instant::now(), 0);
    while warmed_up.elapsed() < Duration::from_secs(60 * minutes) {
        soak.round();
        rounds += 1;
    }
    let last = soak.holdings();
    println!(
        "{rounds} rounds and {} true samples, from {first:?} to {last:?}",
        soak.samples
    );
    assert_eq!(
        (last.descriptors, last.threads),
        (first.descriptors, first.threads)
    );
    assert!(last.memory_kb <= first.memory_kb + MEMORY_SLACK_KB);
    assert_bounded(&soak.daemon.log(), began.elapsed());
    assert!(soak.daemon.stop().success());
}
