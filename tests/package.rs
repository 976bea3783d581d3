//! The Debian package as a user gets it. `tests/package/` has the slower checks.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;
use std::{env, fs};

/// Runs a command that must succeed, and returns what it printed.
fn stdout(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let stdout = String::from_utf8(stdout).unwrap();
    let stderr = String::from_utf8_lossy(&stderr);
    assert!(status.success(), "{command:?}: {status}\n{stdout}{stderr}");
    stdout
}

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The package, built once.
fn deb() -> &'static Path {
    static DEB: OnceLock<PathBuf> = OnceLock::new();
    DEB.get_or_init(|| {
        let binary = env::var_os("GT87_BIN").unwrap_or(env!("CARGO_BIN_EXE_gt87").into());
        let printed = stdout(
            Command::new(project().join("packaging/build-deb"))
                .arg(env!("CARGO_TARGET_TMPDIR"))
                .env("GT87_BIN", binary),
        );
        printed.lines().last().expect("a path").into()
    })
}

/// The package's files, outside the checkout.
struct Unpacked(tempfile::TempDir);

impl Unpacked {
    fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        stdout(
            Command::new("dpkg-deb")
                .arg("-R")
                .arg(deb())
                .arg(root.path()),
        );
        Self(root)
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
    }

    fn gt87(&self, args: &[&str]) -> Command {
        let mut command = Command::new(self.path("usr/bin/gt87"));
        command.args(args).current_dir(self.0.path());
        command
    }

    /// The keys that the file may hold, from `run`'s own help.
    fn settings(&self) -> BTreeSet<String> {
        let help = stdout(&mut self.gt87(&["run", "--help"]));
        let settings: BTreeSet<_> = help
            .lines()
            .filter_map(|line| line.strip_prefix("      --")?.split([' ', '[']).next())
            .filter(|&flag| flag != "config")
            .map(str::to_owned)
            .collect();
        assert!(settings.contains("device"), "{help}");
        settings
    }
}

/// The key of `key = value` or `#key = value`. Prose has a space after its `#`.
fn key(line: &str) -> Option<&str> {
    let (key, _) = line.trim_start_matches('#').split_once(" = ")?;
    (!key.contains(' ')).then_some(key)
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn the_binary_runs_its_demo_outside_the_checkout() {
    let package = Unpacked::new();
    stdout(&mut package.gt87(&["demo", "--seconds", "8"]));
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn every_command_has_a_valid_manual_page() {
    let package = Unpacked::new();
    let help = stdout(&mut package.gt87(&["--help"]));
    let (_, listing) = help.split_once("Commands:\n").unwrap();
    let commands: Vec<_> = listing
        .lines()
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.contains(&"run"), "{help}");
    for command in commands {
        let page = package.path(&format!("usr/share/man/man1/gt87-{command}.1.gz"));
        assert!(page.exists(), "no page for {command}");
    }

    for section in ["usr/share/man/man1", "usr/share/man/man5"] {
        for page in fs::read_dir(package.path(section)).unwrap() {
            let page = page.unwrap().path();
            stdout(Command::new("mandoc").args(["-Tlint", "-Werror"]).arg(page));
        }
    }
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn the_settings_page_has_every_setting() {
    let package = Unpacked::new();
    let page = package.path("usr/share/man/man5/gt87.toml.5.gz");
    let page = stdout(Command::new("zcat").arg(page)).replace(r"\-", "-");
    for setting in package.settings() {
        assert!(page.contains(&format!(r"\fB{setting}\fR = ")), "{setting}");
    }
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn the_packaged_file_mentions_every_setting() {
    let package = Unpacked::new();
    let file = package.read("etc/gt87/gt87.toml");
    let mentioned: BTreeSet<_> = file.lines().filter_map(key).map(str::to_owned).collect();
    assert_eq!(mentioned, package.settings());
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn the_packaged_file_is_refused_until_it_names_a_device() {
    let package = Unpacked::new();
    let check = ["config", "check", "--config", "etc/gt87/gt87.toml"];
    let refusal = package.gt87(&check).output().unwrap();
    assert_eq!(refusal.status.code(), Some(78));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("device"));
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn the_packaged_file_is_accepted_with_every_value_uncommented() {
    let package = Unpacked::new();
    let file = package.read("etc/gt87/gt87.toml");
    let uncommented: Vec<_> = file
        .lines()
        .filter(|line| key(line).is_some())
        .map(|line| line.trim_start_matches('#'))
        .collect();
    fs::write(package.path("all.toml"), uncommented.join("\n")).unwrap();
    stdout(&mut package.gt87(&["config", "check", "--config", "all.toml"]));
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn an_upgrade_cannot_overwrite_the_settings() {
    let package = Unpacked::new();
    assert_eq!(package.read("DEBIAN/conffiles"), "/etc/gt87/gt87.toml\n");
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn instances_of_the_template_share_no_files() {
    let package = Unpacked::new();
    let unit = package.read("usr/lib/systemd/system/gt87@.service");
    for line in [
        "ExecStart=/usr/bin/gt87 run --config /etc/gt87/%i.toml --state-dir /var/lib/gt87-%i --control /run/gt87-%i/control.sock",
        "ExecStopPost=-/usr/bin/gt87 ptp-downgrade --config /etc/gt87/%i.toml --state-dir /var/lib/gt87-%i",
        "StateDirectory=gt87-%i",
        "RuntimeDirectory=gt87-%i",
        "User=gt87",
    ] {
        assert!(unit.lines().any(|found| found == line), "{line}\n{unit}");
    }
}

#[test]
#[ignore = "needs tests/run: Debian's packaging tools"]
fn each_shell_completes_the_flags() {
    let package = Unpacked::new();
    for script in [
        "usr/share/bash-completion/completions/gt87",
        "usr/share/fish/vendor_completions.d/gt87.fish",
        "usr/share/zsh/vendor-completions/_gt87",
    ] {
        assert!(package.read(script).contains("shm-serial"), "{script}");
    }
}

/// `cargo install --git` looks at every Cargo.toml in a repository, and stops if there are two
/// with programs. `tests/package/check` runs the command itself.
#[test]
#[ignore = "needs tests/run: a git checkout"]
fn cargo_install_finds_one_package_in_the_repository() {
    let mut git = Command::new("git");
    git.current_dir(project()).args(["ls-files", "*Cargo.toml"]);
    assert_eq!(stdout(&mut git), "Cargo.toml\n");
}
