//! From the start of the services to a selected source, with a stand-in for systemd.

use crate::host::{CHRONY, CONFIG, Host, NAMED};
use crate::support::nanos;
use crate::support::ntp::Server;

const FLAGS: &str = "--yes --not-before 2020-01-01 --state-dir /run/state";

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_selects_the_true_offset_of_a_receiver_that_names_the_previous_pulse() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--labels previous --offset 250us");
    let _witness = Server::of_host_time(&host.sandbox, 1123);
    let before = host.files();
    let flags = format!("{FLAGS} --json --witness 127.0.0.1:1123");
    let result = host.setup(&flags).is(0, &["Waiting ("]).json();
    assert_eq!(
        (&result["result"], &result["selected"]),
        (&"serving".into(), &true.into())
    );
    host.run("chronyc", "-n sources").is(0, &["#* GNSS"]);
    // With -x, chronyd shows how far it would have to move the clock.
    let tracking = host.run("chronyc", "-c tracking").stdout;
    let correction = nanos(tracking.split(',').nth(4).unwrap());
    assert!((correction - 250_000).abs() < 1000, "{tracking}");
    assert_eq!(
        host.calls(),
        [
            "enable chrony",
            "restart chrony",
            "enable gt87",
            "restart gt87"
        ]
    );

    // Now the daemon has the port.
    let written = host.files();
    let result = host.setup(&flags).is(0, &["nothing to change"]).json();
    assert_eq!(
        (&result["changed"], &result["labels_confirmed"]),
        (&false.into(), &true.into())
    );
    assert_eq!((host.files(), host.calls()), (written, vec![]));
    host.setup("--yes --cable-delay 150ns")
        .is(0, &["has selected"]);
    assert_eq!(host.calls(), ["restart gt87"]);

    host.setup("--undo").is(64, &["--yes"]);
    host.setup("--undo --yes").is(0, &[]);
    assert_eq!(
        host.calls(),
        ["stop gt87", "disable gt87", "stop chrony", "disable chrony"]
    );
    assert_eq!(host.files(), before);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ntpsec_selects_it_on_a_unit_that_no_other_clock_has() {
    let host = Host::bare();
    let _receiver = host.receiver("");
    let lines = "disable ntp\nrestrict 127.0.0.1\ndisable kernel\ntos minsane 3\nrefclock shm unit 1 refid DCF\n";
    host.write("/etc/ntpsec/ntp.conf", lines);
    let before = host.files();
    host.setup(FLAGS).is(0, &["NTPsec has selected"]);
    assert_eq!(
        (host.key("shm").unwrap(), host.key("sock")),
        ("2".into(), None)
    );
    assert!(
        host.read(CONFIG)
            .contains("matches /run/chrony.gt87*.sock.\n#sock = ")
    );
    host.run("gt87", "doctor").is(0, &["ntpd selects unit 2"]);
    host.setup("--undo --yes").is(0, &[]);
    assert_eq!(host.files(), before);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_source_that_is_never_selected_is_explained_and_taken_back() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    host.write(CHRONY, host.read(CHRONY) + "minsources 2\n");
    let before = host.files();
    let ended = host.setup(&format!(
        "{FLAGS} {NAMED} --timeout 20s --cable-delay 150ns"
    ));
    ended.is(
        75,
        &[
            "gave up",
            "`minsources 1`",
            "as it was found",
            "may keep the new settings",
        ],
    );
    assert_eq!(host.files(), before);
    assert!(
        host.calls()
            .ends_with(&["stop chrony".into(), "disable chrony".into()])
    );
}
