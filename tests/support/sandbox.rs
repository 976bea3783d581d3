//! Namespaces and a scratch folder, in which time daemons cannot affect the host.

use std::cell::Cell;
use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::marker::PhantomData;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;

use super::process::Process;
use super::truth::Truth;
use super::{binary, rig, sys};

/// The user and group `nobody`.
pub const NOBODY: u32 = 65534;

/// A scratch folder, and namespaces for the thread that made it.
///
/// That thread and the programs it starts share their own loopback, shared segments, ptys and an
/// empty `/run`. The programs cannot set the clock or reach the host's own gt87, and die with the thread.
pub struct Sandbox {
    folder: TempDir,
    started: Cell<u32>,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Sandbox {
    /// Whether the host's clock is synchronised is hidden from the daemon, since it changes verdicts.
    pub fn new() -> Self {
        let sandbox = Self::showing_the_clocks_state();
        sys::refuse_adjtimex().expect("these tests need seccomp");
        sandbox
    }

    /// For the guest, whose clock is the test's own.
    pub(super) fn showing_the_clocks_state() -> Self {
        super::assert_marked_as_ignored();
        sys::unshare().expect("these tests need root, to make namespaces");
        // Short, since a socket's path is limited to 107 bytes.
        let folder = TempDir::with_prefix_in("gt87-", "/tmp").unwrap();
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        let sandbox = Self {
            folder,
            started: Cell::new(0),
            stays_on_its_thread: PhantomData,
        };
        sandbox.shell(
            "mount --make-rprivate /
             mount -n -t tmpfs -o mode=755 run /run
             mount -n -t devpts -o newinstance,ptmxmode=666 pts /dev/pts
             for own in /etc/gt87 /var/lib/gt87; do
                 [ ! -d $own ] || mount -n -t tmpfs -o mode=755 hidden $own
             done
             PATH=$PATH:/usr/sbin:/sbin ip link set lo up",
        );
        sandbox
    }

    /// A path in the scratch folder; text, since most become arguments.
    pub fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    /// Writes a file in the scratch folder, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        fs::write(&path, content).unwrap();
        path
    }

    /// A file in the scratch folder; empty if it is not there yet.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Runs shell commands in the scratch folder, which must succeed, and returns their output.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let output = self.command("sh").args(["-ec", script]).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{script}\n{errors}");
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// Any program, confined.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = self.setpriv();
        command.arg("--").arg(program);
        command
    }

    fn setpriv(&self) -> Command {
        let mut command = Command::new("setpriv");
        command
            .args(["--bounding-set=-sys_time", "--inh-caps=-sys_time"])
            .arg("--pdeathsig=KILL")
            .current_dir(&self.folder)
            // Logs belong on standard error, even if a service manager started the tests.
            .env_remove("JOURNAL_STREAM")
            .env_remove("NOTIFY_SOCKET");
        command
    }

    /// A program of the rig, such as `chronyd`.
    pub fn peer(&self, name: &str) -> Command {
        self.command(rig(&format!("bin/{name}")))
    }

    /// A script under `tests/`, run by the rig's Python.
    pub fn python(&self, script: &str) -> Command {
        let mut command = self.command(rig("python/bin/python"));
        command.arg(super::project().join("tests").join(script));
        command
    }

    /// The binary under test. To it, the simulator's pulse pty is a kernel PPS device.
    pub fn gt87(&self) -> Command {
        let mut command = self.command(binary());
        command
            .env("LD_PRELOAD", rig("fake-pps.so"))
            .env("FAKE_PPS", self.pps());
        command
    }

    /// The same as [`NOBODY`], who may use the state folder and the ptys that exist by now.
    pub fn gt87_unprivileged(&self) -> Command {
        // Copies, since the checkout may be in a home that is closed to others.
        let mut copy = self.command("cp");
        copy.args([binary(), rig("fake-pps.so"), ".".into()]);
        assert!(copy.status().unwrap().success());
        self.shell(&format!(
            "mkdir -p state /run/gt87
             chown {NOBODY} state /run/gt87
             find /dev/pts -type c -exec chmod 666 {{}} +"
        ));
        let mut command = self.setpriv();
        command
            .args([format!("--reuid={NOBODY}"), format!("--regid={NOBODY}")])
            .args(["--clear-groups", "--"])
            .arg(self.folder.path().join(binary().file_name().unwrap()))
            .env("LD_PRELOAD", self.path("fake-pps.so"))
            .env("FAKE_PPS", self.pps());
        command
    }

    /// Starts a command of this sandbox in the background.
    pub fn spawn(&self, command: &mut Command) -> Process {
        let words = command.get_args().skip_while(|word| *word != "--").skip(1);
        let title: Vec<_> = words.map(OsStr::to_string_lossy).collect();
        let title = title.join(" ");
        let log = format!("{}.log", self.started.replace(self.started.get() + 1));
        Process::spawn(command, title, self.path(&log).into())
    }

    /// The link to the simulator's serial port.
    pub fn tty(&self) -> String {
        self.path("tty")
    }

    /// The link to the simulator's pulse pty.
    pub fn pps(&self) -> String {
        self.path("pps")
    }

    /// Starts `gt87 simulate` on [`Self::tty`] and, unless `args` has `--pps-out`, on
    /// [`Self::pps`]. Waits until they exist. [`Process::tell`] takes its events.
    pub fn simulator(&self, args: &[&str]) -> Process {
        let mut command = self.command(binary());
        command.args(["simulate", "--link", &self.tty()]).args(args);
        if !args.contains(&"--pps-out") {
            command.args(["--pps-link", &self.pps()]);
        }
        if !args.contains(&"--truth-log") {
            command.args(["--truth-log", &self.truth().path]);
        }
        let simulator = self.spawn(&mut command);
        simulator.wait_for_line("device ");
        simulator
    }

    /// True time, as the latest simulator has logged it.
    pub fn truth(&self) -> Truth {
        let path = self.path("truth.jsonl");
        Truth { path }
    }

    /// Fails if the process does more than tick over during the next few simulated seconds.
    #[track_caller]
    pub fn assert_idle(&self, process: &Process) {
        let (start, before) = (Instant::now(), process.usage());
        self.truth().wait(4);
        let (seconds, after) = (start.elapsed().as_secs() + 1, process.usage());
        // A loop that spins takes all the CPU it can get, and one that polls wakes far more often.
        assert!(
            after.cpu_ticks - before.cpu_ticks <= 10 * seconds
                && after.wakeups.saturating_sub(before.wakeups) <= 40 * seconds,
            "from {before:?} to {after:?} in {seconds} s"
        );
    }

    /// `run` and what it needs to use the simulator, whatever the host's date.
    pub fn run_args(&self) -> Vec<String> {
        let (tty, pps, state) = (self.tty(), self.pps(), self.path("state"));
        let args = [
            "run",
            "--device",
            &tty,
            "--pps",
            &pps,
            "--state-dir",
            &state,
        ];
        let args = args.into_iter().chain(["--not-before", "2020-01-01"]);
        args.map(String::from).collect()
    }

    /// Starts the daemon with [`Self::run_args`] and `args`.
    pub fn daemon(&self, args: &[&str]) -> Process {
        self.spawn(self.gt87().args(self.run_args()).args(args))
    }
}
