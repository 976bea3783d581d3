//! What is written for each kind of time daemon, and what `--undo` makes of it.

use crate::host::{CHRONY, CHRONY_DROP_IN, CONFIG, Host, NAMED};

fn write(host: &Host, flags: &str) {
    host.setup(&format!("--yes --no-start {NAMED} {flags}"))
        .is(0, &[]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn comments_keys_links_and_modes_are_kept_and_undo_goes_back_over_two_runs() {
    let host = Host::bare();
    let _receiver = host.receiver("");
    // As on Fedora, which reads no folder. The last line lacks its end.
    let theirs = b"# caf\xE9\nallow 192.0.2.0/24\nrtcsync";
    host.write("/etc/site/chrony.conf", theirs);
    host.write(
        CONFIG,
        "# Ours.\r\ndevice = '/dev/old' # the roof\r\nelevation_mask = 10\r\n",
    );
    host.sandbox
        .shell("ln -s site/chrony.conf /etc; chown 7 /etc/chrony.conf; chmod 640 /etc/chrony.conf");
    let before = host.files();

    write(&host, "--sock /run/chrony.gt87-a.sock --fast-start");
    write(&host, "--sock /run/chrony.gt87-b.sock --state-dir state");
    let kept = "# Ours.\r\ndevice = \"/dev/ttyAMA0\" # the roof\r\nelevation_mask = 10\r\n";
    assert!(host.read(CONFIG).starts_with(kept));
    assert_eq!(host.key("fast-start").unwrap(), "true");
    assert_eq!(
        host.key("state-dir").unwrap(),
        format!("{:?}", host.sandbox.path("state"))
    );
    host.run("gt87", "config check").is(0, &["valid"]);
    let written = std::fs::read("/etc/site/chrony.conf").unwrap();
    let added = str::from_utf8(written.strip_prefix(theirs).unwrap()).unwrap();
    let added: Vec<_> = added
        .lines()
        .filter(|it| !it.is_empty() && !it.starts_with('#'))
        .collect();
    assert_eq!(
        added,
        ["refclock SOCK /run/chrony.gt87-b.sock refid GNSS poll 2 prefer"]
    );
    assert_eq!(
        host.sandbox.shell("stat -Lc '%u %a' /etc/chrony.conf"),
        "7 640\n"
    );

    host.setup("--undo").is(0, &[]);
    assert_eq!(host.files(), before);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn undo_keeps_a_copy_of_what_was_edited_since_and_trusts_only_its_own_record() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    let original = host.read(CONFIG);
    write(&host, "");
    let edited = host.read(CONFIG) + "holdover = \"1m\"\n";
    host.write(CONFIG, &edited);

    host.sandbox.shell("chown 7 /etc/gt87/gt87.toml.undo");
    host.setup("--undo").is(78, &["another user"]);
    host.sandbox.shell("chown 0 /etc/gt87/gt87.toml.undo");
    host.setup("--undo").is(0, &["gt87.toml.edited-1"]);
    assert_eq!(host.read(CONFIG), original);
    assert_eq!(host.read("/etc/gt87/gt87.toml.edited-1"), edited);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn lines_written_by_hand_stay_and_a_second_receiver_gets_names_of_its_own() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    let by_hand = "refclock SOCK /run/chrony.gt87.sock refid GNSS poll 3\n";
    host.write(CHRONY_DROP_IN, by_hand.replace("poll 3", "offset -1.0"));
    host.setup("--yes")
        .is(78, &["add -1 s", "conf.d/gt87.conf:1"]);
    host.write(CHRONY_DROP_IN, by_hand);
    write(&host, "");
    assert_eq!(host.read(CHRONY_DROP_IN), by_hand);

    let ended = host.setup(&format!("--dry-run {NAMED} --config /etc/gt87/roof.toml"));
    ended.is(
        0,
        &[
            "create /etc/gt87/roof.toml",
            "create /etc/chrony/conf.d/gt87-roof.conf",
            "refclock SOCK /run/chrony.gt87-roof.sock refid GNS2",
            "systemctl enable gt87@roof",
        ],
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_old_apparmor_profile_gets_a_rule_for_the_socket() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    let profile = "@{run}/chrony.tty{,*}.sock rw,\n#include <local/usr.sbin.chronyd>\n";
    host.write("/etc/apparmor.d/usr.sbin.chronyd", profile);
    host.write("/sys/module/apparmor/parameters/enabled", "Y\n");
    write(&host, "");
    let rules = host.read("/etc/apparmor.d/local/usr.sbin.chronyd");
    assert!(rules.contains("\n/run/chrony.gt87*.sock rw,\n"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn what_cannot_work_is_refused_before_any_port_is_opened() {
    let host = Host::bare();
    let port = host.decoy("ttyUSB0", b"");
    crate::support::made_up::hide_installed_daemons(&host.sandbox);
    host.setup("--yes")
        .is(69, &["no time daemon", "apt install chrony"]);
    host.write(CHRONY, "");
    host.write("/etc/ntpsec/ntp.conf", "");
    host.setup("--yes")
        .is(64, &["1. chrony", "2. NTPsec", "--time-daemon"]);
    host.setup("--yes --shm 1 --shm-serial 1")
        .is(78, &["the same unit"]);
    host.setup("--yes --survey 2h --read-only")
        .is(64, &["read-only"]);
    host.write(CONFIG, "devise = \"/dev/ttyUSB0\"\n");
    host.setup("--yes").is(78, &["line 1", "devise"]);
    assert!(!port.was_opened());

    let mut nobody = host.sandbox.gt87_unprivileged();
    nobody.args(["setup", "--yes"]);
    crate::support::operator::fails(nobody, 77, "sudo");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_change_of_output_leaves_no_socket_without_a_reader_and_a_doubtful_value_is_named() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    write(&host, "");
    assert!(host.key("sock").is_some());
    host.setup(&format!(
        "--yes --no-start {NAMED} --shm 2 --cable-delay=-150ns"
    ))
    .is(0, &["`cable-delay` is negative"]);
    assert_eq!(
        (host.key("sock"), host.key("shm")),
        (None, Some("2".into()))
    );
}
