//! Which second, against a real chronyd on loopback that serves the host's clock.

use std::net::UdpSocket;

use crate::consumers::start_chronyd;
use crate::diagnosis::{Diagnosis, doctor, examine, until, until_found};
use crate::support::ntp::Server;
use crate::support::sandbox::Sandbox;

const COMPARE: [&str; 2] = ["--ntp-server", "127.0.0.1:11123"];

fn agrees(diagnosis: &Diagnosis) -> bool {
    diagnosis.confirms("the receiver agrees with 127.0.0.1:11123")
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_receiver_that_names_the_previous_pulse_is_caught_and_the_fix_works() {
    let sandbox = Sandbox::new();
    let _server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&["--labels", "previous"]);
    examine(&sandbox, &COMPARE)
        .fails_only("wrong-second", &["1 s behind", "`labels = \"previous\"`"]);
    assert!(agrees(
        examine(
            &sandbox,
            &[&COMPARE[..], &["--labels", "previous"]].concat()
        )
        .passes()
    ));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_opposite_mistake_is_caught_through_a_daemon_without_a_pulse() {
    let sandbox = Sandbox::new();
    let _server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&[]);
    let args = [
        "run",
        "--device",
        "tty",
        "--state-dir",
        "state",
        "--not-before",
        "2020-01-01",
        "--labels",
        "previous",
    ];
    let _daemon = sandbox.spawn(sandbox.gt87().args(args));
    until_found(&sandbox, "wrong-second", &COMPARE)
        .fails_only("wrong-second", &["1 s ahead", "`labels = \"next\"`"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_jump_is_settled_while_the_daemon_withholds() {
    let sandbox = Sandbox::new();
    let _server = Server::of_host_time(&sandbox, 11123);
    let simulator = sandbox.simulator(&[]);
    let _daemon = sandbox.daemon(&[]);
    until("agreement", || doctor(&sandbox, &COMPARE), agrees).passes();
    simulator.tell("shift=2");
    until_found(&sandbox, "label-jump", &COMPARE)
        .fails("wrong-second", &["2 s ahead", "restart cold"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_server_that_cannot_settle_it_is_no_pass() {
    let sandbox = Sandbox::new();
    let compare = || doctor(&sandbox, &[&COMPARE[..], &["--device", "absent"]].concat());
    compare().fails("server-unusable", &["nothing listening"]);
    let silent = UdpSocket::bind(COMPARE[1]).unwrap();
    compare().fails("server-unusable", &["does not answer"]);
    drop(silent);
    let server = Server::of_host_time(&sandbox, 11123);
    compare().fails("not-compared", &["no time to compare"]);
    drop(server);

    let _chronyd = start_chronyd(
        &sandbox,
        "port 11123\nallow\nrefclock SOCK /run/gt87.sock refid GNSS poll 0 filter 1",
    );
    compare().fails("server-unusable", &["not synchronised"]);
    let _simulator = sandbox.simulator(&["--labels", "previous"]);
    let _daemon = sandbox.daemon(&["--sock", "/run/gt87.sock"]);
    until_found(&sandbox, "server-not-independent", &COMPARE)
        .fails("server-not-independent", &["other sources"]);
}
