//! `gt87 demo`, as a new user runs it.

mod support;

use nix::sys::signal::Signal;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};
use support::process::Process;
use support::sandbox::NOBODY;
use tempfile::TempDir;

/// Short, since a socket's path is limited to 107 bytes.
fn scratch() -> TempDir {
    TempDir::with_prefix_in("gt87-", "/tmp").unwrap()
}

/// Unprivileged, with a temporary directory of its own.
fn demo(folder: &TempDir, args: &[&str]) -> Process {
    let (tmp, mut binary) = (folder.path().join("tmp"), support::binary());
    fs::create_dir(&tmp).unwrap();
    let mut command = Command::new("setpriv");
    if nix::unistd::geteuid().is_root() {
        // A copy, since the checkout may be in a home that is closed to others.
        let copy = folder.path().join("gt87");
        support::operator::succeeds(Command::new("cp").args([&binary, &copy]));
        binary = copy;
        fs::set_permissions(folder, Permissions::from_mode(0o755)).unwrap();
        std::os::unix::fs::chown(&tmp, Some(NOBODY), None).unwrap();
        command.args([format!("--reuid={NOBODY}"), format!("--regid={NOBODY}")]);
        command.arg("--clear-groups");
    }
    command.args(["--pdeathsig=KILL", "--"]).arg(binary);
    command.arg("demo").args(args).current_dir(folder);
    command.env("TMPDIR", tmp);
    Process::spawn(&mut command, "gt87 demo".into(), folder.path().join("log"))
}

fn assert_ends_cleanly(folder: &TempDir, demo: &mut Process) {
    assert!(demo.wait().success());
    assert!(demo.log().contains("refclock SOCK /run/chrony.gt87.sock"));
    assert_eq!(fs::read_dir(folder.path().join("tmp")).unwrap().count(), 0);
}

/// The first word of each second's line, without repeats.
fn story(demo: &Process) -> Vec<String> {
    let log = demo.log();
    let lines = log.lines().filter_map(|line| line.strip_prefix("  "));
    let mut words: Vec<_> = lines.filter_map(|line| line.split(' ').next()).collect();
    // Each stage of the cold start is so short that a busy host can miss one.
    for word in &mut words {
        if ["no-time", "leap-unconfirmed"].contains(word) {
            *word = "cold";
        }
    }
    words.retain(|word| ["cold", "label-jump", "sample"].contains(word));
    words.dedup();
    words.into_iter().map(String::from).collect()
}

#[test]
fn eight_seconds_show_a_cold_start_and_samples_of_the_present() {
    let folder = scratch();
    let began = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs();
    let mut demo = demo(&folder, &["--seconds", "8"]);
    assert_ends_cleanly(&folder, &mut demo);
    assert_eq!(story(&demo), ["cold", "sample"]);

    let samples = demo.lines_with("  sample  ");
    assert!(samples.len() >= 2);
    for sample in samples {
        assert!(sample.ends_with("offset +0.000250087 s  right"), "{sample}");
        let second = humantime::parse_rfc3339(sample.split_whitespace().nth(1).unwrap()).unwrap();
        let unix = second.duration_since(UNIX_EPOCH).unwrap().as_secs();
        assert!(unix > began && second <= SystemTime::now(), "{sample}");
    }
}

#[test]
fn the_whole_story_withholds_the_wrong_second_and_ends_by_itself() {
    let folder = scratch();
    let mut demo = demo(&folder, &[]);
    assert_ends_cleanly(&folder, &mut demo);
    assert_eq!(story(&demo), ["cold", "sample", "label-jump", "sample"]);
}

#[test]
fn ctrl_c_is_a_clean_end() {
    let folder = scratch();
    let mut demo = demo(&folder, &["--seconds", "3600"]);
    demo.wait_for_line("locking");
    demo.signal(Signal::SIGINT);
    assert_ends_cleanly(&folder, &mut demo);
}

#[test]
fn the_live_screen_needs_a_terminal() {
    let folder = scratch();
    let mut demo = demo(&folder, &["--monitor"]);
    assert_eq!(demo.wait().code(), Some(64));
    assert!(demo.log().contains("needs a terminal"));
}

#[test]
fn it_shows_the_page_at_the_address_that_it_prints() {
    use std::io::{Read, Write};
    let folder = scratch();
    let mut demo = demo(&folder, &["--web"]);
    let line = demo.wait_for_line("The page is at http://127.0.0.1:");
    let address = line.split('/').nth(2).unwrap();
    support::wait_until("service on the page", || {
        let (mut server, mut page) = (
            std::net::TcpStream::connect(address).unwrap(),
            String::new(),
        );
        server.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
        server.read_to_string(&mut page).unwrap();
        page.contains("on a simulated receiver") && page.contains("Serving time")
    });
    demo.signal(Signal::SIGINT);
    assert_ends_cleanly(&folder, &mut demo);
}
