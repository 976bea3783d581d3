//! A host whose /etc, /dev, /sys and /boot are made up, with the package just installed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, SystemTime};

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use serde_json::Value;

use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::{NANOS, binary, project, rig};

pub const CONFIG: &str = "/etc/gt87/gt87.toml";
pub const CHRONY: &str = "/etc/chrony/chrony.conf";
pub const CHRONY_DROP_IN: &str = "/etc/chrony/conf.d/gt87.conf";
/// For the tests that are not about the search, since it is quicker.
pub const NAMED: &str = "--device /dev/ttyAMA0 --pps /dev/pps0";

pub struct Host {
    pub sandbox: Sandbox,
}

pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    /// Standard output and standard error.
    pub text: String,
}

impl Host {
    /// With no receiver and no time daemon.
    pub fn bare() -> Self {
        let sandbox = Sandbox::new();
        sandbox.make_up_etc();
        sandbox.shell(&format!(
            "dev=/run/made-up-dev
             mkdir bin $dev
             mount -n -t tmpfs -o mode=755 made-up $dev
             mkdir -p $dev/pts $dev/serial/by-id
             mount -n --bind /dev/pts $dev/pts
             for node in null zero random urandom; do touch $dev/$node; mount -n --bind /dev/$node $dev/$node; done
             ln -s pts/ptmx $dev/ptmx
             mount -n --rbind $dev /dev
             for folder in /sys/class /sys/module /sys/kernel /sys/firmware /boot /var/lib; do
                 mount -n -t tmpfs -o mode=755 made-up $folder
             done
             mkdir -p /sys/class/pps /sys/class/tty/console /run/units
             echo tty0 >/sys/class/tty/console/active
             install -Dm644 '{project}/packaging/gt87.toml' {CONFIG}
             ln -s '{project}/tests/host_setup/systemctl' bin
             ln -s '{}' bin/gt87
             ln -s '{rig}/chronyd' '{rig}/chronyc' '{rig}/ntpd' '{rig}/gpsd' '{rig}/gpspipe' bin",
            binary().display(),
            project = project().display(),
            rig = rig("bin").display(),
        ));
        Self { sandbox }
    }

    pub fn with_chrony() -> Self {
        let host = Self::bare();
        let lines =
            "# The distribution's file.\nconfdir /etc/chrony/conf.d\npidfile /run/chronyd.pid\n";
        host.write(CHRONY, lines);
        fs::create_dir("/etc/chrony/conf.d").unwrap();
        host
    }

    /// The simulator on /dev/ttyAMA0 and /dev/pps0.
    pub fn receiver(&self, flags: &str) -> Process {
        let heard = self.sandbox.path("heard");
        let mut args = vec!["--command-log", &heard];
        args.extend(flags.split_whitespace());
        let simulator = self.sandbox.simulator(&args);
        self.port("ttyAMA0", &self.sandbox.tty());
        symlink(self.sandbox.pps(), "/dev/pps0").unwrap();
        simulator
    }

    /// One more, with no pulse.
    pub fn further_receiver(&self, name: &str) -> Process {
        let link = self.sandbox.path(name);
        let mut command = self.sandbox.command(binary());
        let simulator = self
            .sandbox
            .spawn(command.args(["simulate", "--link", &link]));
        simulator.wait_for_line("device ");
        self.port(name, &link);
        simulator
    }

    fn port(&self, name: &str, pty: &str) {
        symlink(pty, format!("/dev/{name}")).unwrap();
        fs::create_dir_all(format!("/sys/class/tty/{name}/device")).unwrap();
    }

    /// A port with settings of its own, on which `chatter` comes five times a second.
    pub fn decoy(&self, name: &str, chatter: &'static [u8]) -> Decoy {
        let (master, pty) = open_pty();
        fcntl(&master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
        self.port(name, &pty);
        let settings = format!("stty -F {pty} 1200 -echo cstopb ixoff intr ^X; stty -g -F {pty}");
        let mut wire = master.try_clone().unwrap();
        let decoy = Decoy {
            settings: self.sandbox.shell(&settings),
            master,
            pty: pty.clone(),
        };
        let folder = self.sandbox.path("");
        // Whoever opens a serial port throws away what has come so far.
        wire.write_all(b"unread\n").unwrap();
        thread::spawn(move || {
            while Path::new(&folder).exists() {
                let _ = wire.write(chatter);
                thread::sleep(Duration::from_millis(200));
            }
        });
        decoy
    }

    /// A source in sysfs whose edges come so many milliseconds after the simulator's true pulse.
    pub fn pulse_source(&self, node: &str, name: &str, edges: &[(&'static str, i64)]) {
        let folder = format!("/sys/class/pps/{node}");
        self.write(&format!("{folder}/name"), format!("{name}\n"));
        self.write(&format!("{folder}/path"), "\n");
        self.write(&format!("{folder}/assert"), "0.000000000#0\n");
        let (truth, edges) = (self.sandbox.truth(), edges.to_vec());
        truth.now();
        thread::spawn(move || {
            while let Some(second) = truth.seconds().last() {
                let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_nanos() as i64;
                for (edge, delay_ms) in &edges {
                    let stamp =
                        now - (now - second.host_ns - delay_ms * 1_000_000).rem_euclid(NANOS);
                    let (seconds, nanos) = (stamp / NANOS, stamp % NANOS);
                    let shown = format!("{seconds}.{nanos:09}#{}\n", seconds % 1000);
                    fs::write(format!("{folder}/new"), shown).unwrap();
                    fs::rename(format!("{folder}/new"), format!("{folder}/{edge}")).unwrap();
                }
                thread::sleep(Duration::from_millis(50));
            }
        });
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(Path::new(path).parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into()
    }

    /// A key of gt87.toml, as TOML spells it.
    pub fn key(&self, key: &str) -> Option<String> {
        let table: toml::Table = self.read(CONFIG).parse().unwrap();
        table.get(key).map(ToString::to_string)
    }

    /// Every file and folder of /etc and /var/lib, with its mode, owner and contents.
    pub fn files(&self) -> BTreeMap<PathBuf, (u32, u32, String)> {
        let paths = self
            .sandbox
            .shell("find /etc /var/lib -not -path '/etc/alternatives/*' -not -name ld.so.cache");
        let describe = |path: &str| {
            let file = fs::symlink_metadata(path).unwrap();
            let contents = fs::read(path)
                .unwrap_or_default()
                .escape_ascii()
                .to_string();
            (path.into(), (file.mode(), file.uid(), contents))
        };
        paths.lines().map(describe).collect()
    }

    /// What has been asked of systemctl since the last look.
    pub fn calls(&self) -> Vec<String> {
        let calls = self.read("/run/units/calls");
        self.write("/run/units/calls", "");
        calls.lines().map(String::from).collect()
    }

    pub fn command(&self, program: &str, words: &str) -> Command {
        let mut command = self
            .sandbox
            .command(self.sandbox.path(&format!("bin/{program}")));
        command
            .args(words.split_whitespace())
            .env("PATH", self.sandbox.path("bin:/usr/bin:/bin"))
            .env("LD_PRELOAD", rig("fake-pps.so"))
            .env("FAKE_PPS", self.sandbox.pps());
        command
    }

    pub fn run(&self, program: &str, words: &str) -> Ended {
        let output = self
            .command(program, words)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        let text = String::from_utf8_lossy(&output.stderr).into_owned() + &stdout;
        println!("$ {program} {words}\n{text}");
        let code = output.status.code();
        Ended { code, stdout, text }
    }

    pub fn setup(&self, words: &str) -> Ended {
        self.run("gt87", &format!("setup {words}"))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let _ = fs::remove_file("/run/units/fail");
        for unit in ["gt87", "chrony", "ntpsec", "gpsd.service"] {
            let _ = self.command("systemctl", &format!("stop {unit}")).status();
            if thread::panicking() {
                eprintln!(
                    "---- {unit}\n{}",
                    self.read(&format!("/run/units/{unit}.log"))
                );
            }
        }
    }
}

impl Ended {
    #[track_caller]
    pub fn is(&self, code: i32, phrases: &[&str]) -> &Self {
        assert_eq!(self.code, Some(code));
        for phrase in phrases {
            assert!(self.text.contains(phrase), "it did not say {phrase:?}");
        }
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// The master, which no program of another test inherits, and the path of the slave.
pub fn open_pty() -> (File, String) {
    let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
    grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
    let slave = ptsname_r(&master).unwrap();
    (OwnedFd::from(master).into(), slave)
}

pub struct Decoy {
    master: File,
    pub pty: String,
    settings: String,
}

impl Decoy {
    #[track_caller]
    pub fn assert_undisturbed(&self, host: &Host) {
        let mut received = [0; 64];
        let length = (&self.master).read(&mut received).unwrap_or(0);
        assert_eq!(received[..length].escape_ascii().to_string(), "");
        let settings = host.sandbox.shell(&format!("stty -g -F {}", self.pty));
        assert_eq!(settings, self.settings);
    }

    /// For one without chatter.
    pub fn was_opened(&self) -> bool {
        let flags = libc::O_NOCTTY | libc::O_NONBLOCK;
        let port = File::options()
            .read(true)
            .custom_flags(flags)
            .open(&self.pty);
        port.unwrap().read(&mut [0; 64]).is_err()
    }
}
