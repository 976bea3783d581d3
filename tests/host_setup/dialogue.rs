//! The command on a terminal.

use crate::host::{CHRONY_DROP_IN, Host, NAMED};
use crate::terminal::Terminal;

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_asks_which_receiver_offers_the_cable_delay_and_the_survey_and_shows_its_plan_first() {
    let host = Host::with_chrony();
    let _receivers = [host.further_receiver("ttyACM0"), host.receiver("")];
    let before = host.files();
    let mut operator = Terminal::setup(&host, "--no-start");
    (operator.sees("/dev/ttyACM0").answers("Listen to them?", ""))
        .sees("2. /dev/ttyAMA0")
        .answers("Which one?", "3")
        .answers("a number from 1 to 2", "2")
        .answers("Cable delay", "long")
        .sees("such as 150ns")
        .answers("Cable delay", "30m@RG-58")
        .answers("Survey for how long", "2h")
        .answers("Keep a history", "7d")
        .sees("+ device = \"/dev/ttyAMA0\"")
        .sees("+ refclock SOCK /run/chrony.gt87.sock")
        .sees("Go ahead?");
    assert_eq!(
        (host.files(), host.sandbox.read("heard")),
        (before, "".into())
    );
    operator.answers("[y/N]", "y");
    operator.ended().is(0, &["The survey has begun"]);
    assert_eq!(host.key("cable-delay").unwrap(), r#""30m@RG-58""#);
    assert_eq!(host.key("history").unwrap(), r#""7d""#);
    // A continual survey, with no limit on sigma, for 120 minutes.
    assert!(
        host.sandbox
            .read("heard")
            .contains("$PERDAPI,SURVEY,2,0,120*")
    );

    let files = host.files();
    let again = Terminal::setup(&host, "--no-start").ended();
    assert!(!again.is(0, &["nothing to change"]).text.contains('?'));
    assert_eq!(host.files(), files);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn no_to_listening_opens_no_port_and_no_to_the_plan_changes_nothing() {
    let host = Host::with_chrony();
    let (_receiver, decoy) = (host.receiver(""), host.decoy("ttyUSB0", b""));
    let before = host.files();
    let mut operator = Terminal::setup(&host, "");
    operator.answers("Listen to them?", "n");
    operator.ended().is(64, &["--device"]);

    let mut operator = Terminal::setup(&host, &format!("{NAMED} --cable-delay 150ns"));
    operator
        .answers("Survey for how long", "")
        .answers("Keep a history", "")
        .sees("run systemctl restart gt87");
    operator.answers("Go ahead?", "");
    assert!(
        !operator
            .ended()
            .is(64, &["as it was found"])
            .text
            .contains("Cable delay")
    );
    host.setup("").is(64, &["no terminal", "--yes"]);
    assert!(!decoy.was_opened());
    assert_eq!((host.files(), host.calls()), (before, vec![]));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_dry_run_a_second_run_and_undo() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    let before = host.files();
    let run = |flags: &str, agrees: bool| {
        let mut operator = Terminal::setup(&host, &format!("{NAMED} {flags}"));
        operator
            .answers("Cable delay", "")
            .answers("Survey for", "n")
            .answers("Keep a history", "n");
        if agrees {
            operator.answers("Go ahead?", "Y");
        }
        operator.ended()
    };
    run("--dry-run", false).is(
        0,
        &[CHRONY_DROP_IN, "run systemctl restart chrony", "dry run"],
    );
    assert_eq!((host.files(), host.calls()), (before.clone(), vec![]));

    run("--no-start", true).is(0, &["restart chrony and gt87"]);
    let written = host.files();
    assert_ne!(written, before);
    run("--no-start", false).is(0, &["nothing to change"]);
    let shown = Terminal::setup(&host, "--undo --dry-run").ended();
    shown.is(0, &["- device = ", &format!("remove {CHRONY_DROP_IN}")]);
    assert_eq!(host.files(), written);

    let mut operator = Terminal::setup(&host, "--undo");
    operator.answers("Go ahead?", "yes");
    operator.ended().is(0, &["as they were"]);
    assert_eq!((host.files(), host.calls()), (before, vec![]));
    host.setup("--undo").is(0, &["nothing to undo"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ctrl_c_puts_back_a_port_and_a_host_that_is_half_set_up() {
    let host = Host::with_chrony();
    let (_receiver, decoy) = (host.receiver(""), host.decoy("ttyUSB0", b"noise"));
    let before = host.files();
    let mut operator = Terminal::setup(&host, "");
    operator
        .answers("Listen to them?", "y")
        .sees("Listening to");
    host.sandbox.truth().wait(2);
    operator.interrupts();
    operator.ended().is(75, &["interrupted"]);
    decoy.assert_undisturbed(&host);

    let mut operator = Terminal::setup(&host, NAMED);
    operator.sees("Cable delay").interrupts();
    operator.ended().is(75, &["interrupted"]);

    let mut operator = Terminal::setup(&host, &format!("{NAMED} --yes --state-dir /run/state"));
    operator.sees("Waiting (").interrupts();
    operator.ended().is(75, &["interrupted", "as it was found"]);
    assert_eq!(host.files(), before);
    assert_eq!(
        host.sandbox
            .shell("ls /run/units | grep -c -e .pid -e .enabled || true"),
        "0\n"
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_failure_half_way_leaves_the_host_as_it_was_found() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    host.sandbox
        .shell("mount -n -t tmpfs -o ro made-up /etc/chrony/conf.d");
    let before = host.files();
    let fail = || {
        let mut operator = Terminal::setup(&host, NAMED);
        operator
            .answers("Cable delay", "")
            .answers("Survey for", "2h")
            .answers("Keep a history", "y");
        operator
            .answers("Go ahead?", "y")
            .sees("Wrote /etc/gt87/gt87.toml");
        operator.ended()
    };
    fail().is(
        73,
        &[&format!("cannot write {CHRONY_DROP_IN}"), "as it was found"],
    );
    assert_eq!((host.files(), host.calls()), (before, vec![]));

    host.sandbox
        .shell("umount -n /etc/chrony/conf.d; touch /run/units/chrony.enabled");
    host.run("systemctl", "restart chrony").is(0, &[]);
    host.write("/run/units/fail", "restart gt87");
    let (before, _) = (host.files(), host.calls());
    fail().is(
        69,
        &[
            "`systemctl restart gt87` failed",
            "journalctl -u gt87",
            "as it was found",
        ],
    );
    let forth = ["restart chrony", "enable gt87", "restart gt87"];
    let back = ["stop gt87", "disable gt87", "restart chrony"];
    assert_eq!(host.calls(), [forth, back].concat());
    assert_eq!(
        (host.files(), host.sandbox.read("heard")),
        (before, "".into())
    );
}
