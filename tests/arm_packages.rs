//! The binaries of both ARM packages under qemu-user, against the x86-64 one and Debian's ARM
//! builds of chronyd. `tests/arm-packages/run` prepares the folder `$GT87_ARM`.

mod support;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::{env, iter};

use support::operator::succeeds;
use support::peers::Chronyd;
use support::sandbox::Sandbox;
use support::{NANOS, binary, project};

const DEBIAN_12: &str = "bookworm";
const DEBIAN_13: &str = "trixie";
const CHRONY_SOCK: &str = "/run/chrony.gt87.sock";
const RIGHT: &str = "+0.000250087 s  right";
const STORY: [&str; 4] = ["cold", RIGHT, "label-jump", RIGHT];

#[derive(Clone, Copy)]
struct Arch {
    name: &'static str,
    qemu: &'static str,
}

const ARM64: Arch = Arch {
    name: "arm64",
    qemu: "qemu-aarch64",
};
const ARMHF: Arch = Arch {
    name: "armhf",
    qemu: "qemu-arm",
};

impl Arch {
    fn path(self, file: &str) -> PathBuf {
        let folder = env::var_os("GT87_ARM").expect("GT87_ARM is not set; run tests/run --arm");
        PathBuf::from(folder).join(self.name).join(file)
    }

    /// The emulator, with the libraries of a Debian release.
    fn emulator(self, sandbox: &Sandbox, suite: &str) -> Command {
        let mut command = sandbox.command(self.path("../qemu/usr/bin").join(self.qemu));
        command.arg("-L").arg(self.path(suite));
        command
    }

    /// The packaged binary. To it, the simulator's pulse pty is a kernel PPS device.
    fn gt87(self, sandbox: &Sandbox, suite: &str) -> Command {
        let preload = format!("LD_PRELOAD={}", self.path("fake-pps.so").display());
        let mut command = self.emulator(sandbox, suite);
        command
            .args(["-E", &preload])
            .env("FAKE_PPS", sandbox.pps());
        command.arg(self.path("package/usr/bin/gt87"));
        command
    }

    fn chronyd(self, sandbox: &Sandbox, suite: &str, refclock: &str) -> Chronyd {
        let mut command = self.emulator(sandbox, suite);
        command.arg(self.path(suite).join("usr/sbin/chronyd"));
        Chronyd::start_as(sandbox, &mut command, refclock)
    }
}

/// Returns what all three binaries print.
#[track_caller]
fn same_output_everywhere(args: &[&str]) -> String {
    let sandbox = Sandbox::new();
    let expected = succeeds(sandbox.command(binary()).args(args));
    for arch in [ARM64, ARMHF] {
        let printed = succeeds(arch.gt87(&sandbox, DEBIAN_12).args(args));
        for (line, expected) in iter::zip(printed.lines(), expected.lines()) {
            assert_eq!(line, expected, "on {}", arch.name);
        }
        assert_eq!(printed.len(), expected.len(), "on {}", arch.name);
    }
    expected
}

#[test]
#[ignore = "needs tests/run --arm"]
fn a_day_of_selftest_prints_the_same() {
    assert!(!same_output_everywhere(&["selftest", "--days", "1"]).is_empty());
}

#[test]
#[ignore = "needs tests/run --arm"]
fn decode_prints_the_same() {
    // A time past 2038, a wrong checksum and noise, after what the simulator sends.
    let odd = b"$GPZDA,014811.000,13,09,2043,+00,00*7E\r\n$GPZDA,014811.000,13,09,2013,+00,00*00\r\n\xff\x00$\r\n";
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    sandbox.shell("head -n 60 tty >heard");
    let heard = fs::read(sandbox.path("heard")).unwrap();
    let capture = sandbox.write("capture", [&heard[..], odd].concat());
    let decoded = same_output_everywhere(&["decode", &capture]);
    assert!(decoded.lines().count() >= 60 && decoded.contains("2043-09-13"));

    if let Some(captures) = env::var_os("GT87_CAPTURES") {
        let capture = project().join(captures).join("gt88-hold.nmea");
        same_output_everywhere(&["decode", capture.to_str().unwrap()]);
    }
}

/// The demo's verdicts, without their dates and repeats.
fn verdicts(printed: &str) -> Vec<&str> {
    let mut verdicts: Vec<_> = (printed.lines())
        .filter_map(|line| match line.strip_prefix("  ")?.split_once(' ')? {
            ("sample", rest) => Some(rest.split_once("offset ").unwrap().1),
            // Each stage of the cold start is so short that a busy host can miss one.
            ("no-time" | "leap-unconfirmed", _) => Some("cold"),
            ("label-jump", _) => Some("label-jump"),
            _ => None,
        })
        .collect();
    verdicts.dedup();
    verdicts
}

#[test]
#[ignore = "needs tests/run --arm"]
fn the_demo_gives_the_same_verdicts() {
    let sandbox = Sandbox::new();
    let printed = succeeds(sandbox.command(binary()).arg("demo"));
    assert_eq!(verdicts(&printed), STORY, "{printed}");
    for arch in [ARM64, ARMHF] {
        let printed = succeeds(arch.gt87(&sandbox, DEBIAN_12).arg("demo"));
        assert_eq!(verdicts(&printed), STORY, "on {}: {printed}", arch.name);
    }
}

/// chronyd starts first, as it does at boot, and gt87 is told nothing about it.
fn chronyd_takes_true_samples(arch: Arch, suite: &str, refclock: &str, output: [&str; 2]) {
    let sandbox = Sandbox::new();
    let chronyd = arch.chronyd(&sandbox, suite, refclock);
    // It says this once its reference clocks are open.
    chronyd.process.wait_for_line("with root privileges");
    // Neither zero nor whole, so that a wrong sign or a wrong second shows.
    let _simulator = sandbox.simulator(&["--offset", "3.000123456s"]);
    let mut daemon = arch.gt87(&sandbox, suite);
    let _daemon = sandbox.spawn(daemon.args(sandbox.run_args()).args(output));

    chronyd.wait_until_selected();
    let second = *sandbox.truth().seconds().last().unwrap();
    let truth = (second.unix * NANOS - second.host_ns) as f64 / 1e9;
    for logged in chronyd.offsets(5) {
        assert!((logged - truth).abs() < 1e-6, "{logged}, not {truth}");
    }
}

macro_rules! chronyd_tests {
    ($($name:ident: $arch:expr, $suite:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            #[ignore = "needs tests/run --arm"]
            fn takes_sock_samples() {
                let refclock = format!("SOCK {CHRONY_SOCK}");
                chronyd_takes_true_samples($arch, $suite, &refclock, ["--sock", CHRONY_SOCK]);
            }

            #[test]
            #[ignore = "needs tests/run --arm"]
            fn takes_shm_samples() {
                chronyd_takes_true_samples($arch, $suite, "SHM 1", ["--shm", "1"]);
            }
        }
    )*};
}

chronyd_tests! {
    chronyd_of_debian_12_arm64: ARM64, DEBIAN_12;
    chronyd_of_debian_13_arm64: ARM64, DEBIAN_13;
    chronyd_of_debian_12_armhf: ARMHF, DEBIAN_12;
    chronyd_of_debian_13_armhf: ARMHF, DEBIAN_13;
}

#[test]
#[ignore = "needs tests/run --arm"]
fn the_packages_have_their_architecture_version_and_manual_pages() {
    let version = env!("CARGO_PKG_VERSION").replace('-', "~");
    let native = tempfile::tempdir().unwrap();
    succeeds(Command::new(binary()).arg("generate").arg(native.path()));
    for arch in [ARM64, ARMHF] {
        let control = fs::read_to_string(arch.path("package/DEBIAN/control")).unwrap();
        let fields = format!("\nVersion: {version}\nArchitecture: {}\n", arch.name);
        assert!(control.contains(&fields), "{control}");
        for page in fs::read_dir(native.path().join("man")).unwrap() {
            let page = page.unwrap().path();
            let (name, section) = (page.file_name().unwrap(), page.extension().unwrap());
            let (name, section) = (name.display(), section.display());
            let packaged = arch.path(&format!("package/usr/share/man/man{section}/{name}.gz"));
            let packaged = succeeds(Command::new("zcat").arg(packaged));
            assert_eq!(packaged, fs::read_to_string(&page).unwrap());
        }
    }

    let mut query = Command::new("rpm");
    query.args(["-qp", "--qf", "%{VERSION} %{ARCH}", "--dbpath"]);
    query.arg(native.path()).arg(ARM64.path("package.rpm"));
    assert_eq!(succeeds(&mut query), format!("{version} aarch64"));
}

#[test]
#[ignore = "needs tests/run --arm"]
fn every_segment_suits_pages_of_16_kib() {
    for arch in [ARM64, ARMHF] {
        let binary = arch.path("package/usr/bin/gt87");
        let headers = succeeds(Command::new("readelf").arg("-lW").arg(binary));
        let alignments: Vec<_> = (headers.lines())
            .filter(|line| line.trim_start().starts_with("LOAD "))
            .map(|line| u32::from_str_radix(line.rsplit_once("0x").unwrap().1, 16).unwrap())
            .collect();
        let smallest = alignments.iter().min();
        assert!(smallest >= Some(&16_384), "{}: {headers}", arch.name);
    }
}

#[test]
#[ignore = "needs tests/run --arm"]
fn arm64_serves_on_a_kernel_with_pages_of_16_kib() {
    let guest = ARM64.path("large-pages");
    let sandbox = Sandbox::new();
    let mut qemu = sandbox.command("timeout");
    qemu.args(["--foreground", "600", "qemu/usr/bin/qemu-system-aarch64"])
        .args("-M virt -cpu cortex-a76 -m 512 -nic none -nographic -no-reboot".split(' '))
        .args(["-kernel", "vmlinuz", "-initrd", "initramfs.cpio"])
        .args(["-append", "console=ttyAMA0 quiet panic=-1"])
        .env(
            "LD_LIBRARY_PATH",
            "qemu/usr/lib/x86_64-linux-gnu:qemu/lib/x86_64-linux-gnu",
        )
        .current_dir(guest);
    let printed = succeeds(&mut qemu);
    let page_size = printed.split_once("KernelPageSize:").expect(&printed).1;
    assert!(page_size.trim_start().starts_with("16 kB"), "{printed}");
    assert_eq!(verdicts(&printed), STORY, "{printed}");
    assert!(printed.contains("chronyd took 3.000123e+00"), "{printed}");
}

#[test]
#[ignore = "needs tests/run --arm"]
fn the_armhf_package_refuses_armv6_alone() {
    let sandbox = Sandbox::new();
    for (machine, refused) in [("armv6l", true), ("armv7l", false), ("aarch64", false)] {
        let uname = sandbox.write("uname", format!("#!/bin/sh\necho {machine}\n"));
        fs::set_permissions(uname, Permissions::from_mode(0o755)).unwrap();
        for action in ["install", "upgrade"] {
            let mut preinst = Command::new(ARMHF.path("package/DEBIAN/preinst"));
            preinst.arg(action).env("PATH", sandbox.path(""));
            let output = preinst.output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert_eq!(!output.status.success(), refused, "{machine}: {message}");
            assert_eq!(message.contains("needs an ARMv7 processor"), refused);
        }
    }
}
