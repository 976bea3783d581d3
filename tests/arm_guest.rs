//! 32-bit ARM against the real things: Debian's kernels in a guest, and Debian's chronyd under qemu-user.

mod support;

use std::env;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use support::consumers::{Sample, Segment, Sock};
use support::made_up::hide_installed_daemons;
use support::operator::succeeds;
use support::sandbox::Sandbox;
use support::truth::Truth;
use support::{NANOS, nanos, project, wait_until};

const SOCK: &str = "/run/chrony.gt87.sock";
/// What `tests/arm-guest/init` gives its simulator.
const OFFSET: i64 = -123_456_789;

fn prepared(name: &str) -> PathBuf {
    let folder = env::var_os("GT87_ARM_GUEST").unwrap_or_else(|| "target/arm-guest".into());
    let path = project().join(folder).join(name);
    assert!(path.exists(), "{path:?} is missing; run tests/run --arm");
    path
}

/// One scene's lines on the guest's console.
struct Scene<'a>(&'a str);

impl<'a> Scene<'a> {
    fn of(console: &'a str, name: &str) -> Self {
        let (_, rest) = console.split_once(&format!("scene {name}\n")).unwrap();
        Self(rest.split_once("scene ").unwrap().0)
    }

    fn lines(&self, label: &'a str) -> impl Iterator<Item = &'a str> {
        (self.0.lines()).filter_map(move |line| line.strip_prefix(label))
    }

    fn samples(&self) -> Vec<Sample> {
        let samples = self.lines("sample ").map(|line| {
            let words: Vec<_> = line.split(' ').collect();
            Sample {
                stamp: nanos(words[0]) + words[1].parse::<i64>().unwrap() * 1000,
                offset: nanos(words[2]),
                leap: words[3].parse().unwrap(),
            }
        });
        let samples: Vec<_> = samples.collect();
        assert_eq!(samples.len(), 5);
        samples
    }

    fn assert_samples_are_true(&self) {
        let log = tempfile::NamedTempFile::new().unwrap();
        let lines: Vec<_> = self.lines("truth ").collect();
        std::fs::write(&log, lines.join("\n") + "\n").unwrap();
        let path = log.path().display().to_string();
        let truth = Truth { path };
        self.samples().into_iter().for_each(|one| truth.check(one));
    }

    fn layout_of_socket(&self) -> Value {
        let status: Value = serde_json::from_str(self.lines("status ").next().unwrap()).unwrap();
        status["outputs"][0]["layout"].clone()
    }
}

fn armhf_binary_serves_on(kernel: &str, machine: &str) {
    let binary = env::var_os("GT87_ARMHF_BIN").expect("GT87_ARMHF_BIN; run tests/run --arm");
    let mut boot = Command::new(project().join("tests/arm-guest/boot"));
    let console = succeeds(boot.arg(kernel).arg(binary)).replace('\r', "");
    println!("{console}");
    assert!(console.contains(&format!("kernel {machine}\n")));

    let today = Scene::of(&console, "pps");
    today.assert_samples_are_true();
    assert_eq!(today.layout_of_socket(), "time32");
    assert_eq!(today.lines("removal noticed").count(), 1);

    let later = Scene::of(&console, "pps-in-2040");
    later.assert_samples_are_true();
    assert_eq!(later.layout_of_socket(), "time64");
    assert!(later.samples()[0].second() > 1 << 31);

    // A PHC's stamp is converted by readings of two clocks, which emulation makes coarse.
    for sample in Scene::of(&console, "phc-in-2040").samples() {
        assert!(sample.second() > 1 << 31, "{sample:?}");
        assert!((sample.offset - OFFSET).abs() < NANOS / 1000, "{sample:?}");
    }
}

#[test]
#[ignore = "needs tests/run --arm"]
fn the_armhf_binary_serves_real_stamps_on_a_32_bit_kernel() {
    armhf_binary_serves_on("armhf", "armv7l");
}

#[test]
#[ignore = "needs tests/run --arm"]
fn the_armhf_binary_serves_real_stamps_on_a_64_bit_kernel() {
    armhf_binary_serves_on("arm64", "aarch64");
}

const RELEASES: [(&str, usize); 2] = [("bookworm", 80), ("trixie", 96)];

#[test]
#[ignore = "needs tests/run --arm"]
fn debians_installed_chronyd_shows_its_layout_to_an_unprivileged_daemon() {
    for (release, segment_size) in RELEASES {
        let sandbox = Sandbox::new();
        hide_installed_daemons(&sandbox);
        let chronyd = prepared(release).join("usr/sbin/chronyd");
        std::fs::copy(chronyd, "/usr/local/sbin/chronyd").unwrap();
        let _simulator = sandbox.simulator(&[]);
        let socket = Sock::bind(SOCK);
        sandbox.shell(&format!("chmod 666 {SOCK}"));
        let mut command = sandbox.gt87_unprivileged();
        command.args(sandbox.run_args());
        let _daemon = sandbox.spawn(command.args(["--sock", SOCK, "--shm", "1"]));

        assert_eq!(Segment::attach(1).bytes().len(), segment_size);
        sandbox.truth().check(match release {
            "bookworm" => socket.next_time32(),
            _ => socket.next(),
        });
    }
}

#[test]
#[ignore = "needs tests/run --arm"]
fn debians_running_chronyd_takes_the_samples_of_a_64_bit_daemon() {
    for (release, segment_size) in RELEASES {
        let sandbox = Sandbox::new();
        let _simulator = sandbox.simulator(&["--offset", "-250ms"]);
        let folder = sandbox.path("");
        let config = sandbox.write(
            "chrony.conf",
            format!(
                "refclock SOCK {SOCK} refid SOCK poll 0 filter 1 noselect\n\
                 refclock SHM 1 refid SHM1 poll 0 filter 1 noselect\n\
                 port 0\ncmdport 0\npidfile {folder}pid\nlogdir {folder}\nlog refclocks\n"
            ),
        );
        let (root, mut qemu) = (prepared(release), sandbox.command("qemu-arm"));
        qemu.arg("-L").arg(&root).arg(root.join("usr/sbin/chronyd"));
        let _chronyd = sandbox.spawn(qemu.args(["-x", "-d", "-u", "root", "-f", &config]));
        assert_eq!(Segment::attach(1).bytes().len(), segment_size);
        let _daemon = sandbox.daemon(&["--sock", SOCK, "--shm", "1"]);

        for refid in ["SOCK", "SHM1"] {
            wait_until(&format!("{release} to log the offset on {refid}"), || {
                let log = sandbox.read("refclocks.log");
                (log.lines()).any(|line| line.contains(refid) && line.contains("-2.500000e-01"))
            });
        }
    }
}
