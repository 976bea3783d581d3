//! The measurement of which pulse the sentences name.

use crate::host::{CHRONY, Host, NAMED};
use crate::support::ntp::{Scripted, Server, reply};

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_witness_shows_that_the_receiver_names_the_previous_pulse_though_the_host_is_wrong() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--labels previous --offset 7s");
    let witness = Scripted::start(&host.sandbox, "127.0.0.1:1123", |query| {
        vec![reply(query, 7)]
    });
    let flags = format!("--yes {NAMED} --witness {}", witness.address);
    let before = host.files();
    host.setup(&format!("{flags} --labels next"))
        .is(65, &["--labels contradicts"]);
    assert_eq!(host.files(), before);

    let result = host
        .setup(&format!("{flags} --no-start --json"))
        .is(0, &[])
        .json();
    assert_eq!(host.key("labels").unwrap(), r#""previous""#);
    assert_eq!(host.key("witness").unwrap(), r#"["127.0.0.1:1123"]"#);
    assert_eq!(
        (&result["labels"], &result["labels_confirmed"]),
        (&"previous".into(), &true.into())
    );
    assert_eq!(
        (&result["result"], &result["changed"]),
        (&"written".into(), &true.into())
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_time_daemons_own_servers_become_witnesses_if_they_agree_with_most() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    // Another chronyd on this host is not the one to set up.
    let _real = Server::of_host_time(&host.sandbox, 1123);
    let _right = Scripted::start(&host.sandbox, "127.0.0.2:123", |query| {
        vec![reply(query, 0)]
    });
    let _wrong = Scripted::start(&host.sandbox, "127.0.0.3:123", |query| {
        vec![reply(query, 1)]
    });
    let servers = "server 127.0.0.3 iburst\nserver 127.0.0.1 iburst port 1123\nserver 127.0.0.4\n";
    host.write(
        CHRONY,
        format!("{servers}sourcedir /etc/chrony/sources.d\n"),
    );
    host.write("/etc/chrony/sources.d/site.sources", "pool 127.0.0.2\n");
    host.setup(&format!("--yes --no-start {NAMED}"))
        .is(0, &["confirmed by"]);
    assert_eq!(host.key("labels").unwrap(), r#""next""#);
    assert_eq!(
        host.key("witness").unwrap(),
        r#"["127.0.0.1:1123", "127.0.0.2"]"#
    );
    assert!(host.read(CHRONY).contains("\nrefclock SOCK"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn without_another_clock_or_confirmed_time_it_says_so_and_writes_no_labels() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--cold --seconds-to-fix 0 --seconds-to-confirm 600");
    let flags = format!("--yes --no-start {NAMED}");
    host.setup(&flags).is(
        0,
        &["`labels` is unconfirmed", "no other clock", "--witness"],
    );
    assert_eq!((host.key("labels"), host.key("witness")), (None, None));

    let _witness = Server::of_host_time(&host.sandbox, 1123);
    let ended = host.setup(&format!("{flags} --witness 127.0.0.1:1123"));
    ended.is(0, &["`labels` is unconfirmed", "no confirmed UTC"]);
    assert_eq!(host.key("labels"), None);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_receiver_that_no_setting_would_make_right_is_refused() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--offset 18s");
    let _witness = Server::of_host_time(&host.sandbox, 1123);
    let before = host.files();
    let ended = host.setup(&format!("--yes --json {NAMED} --witness 127.0.0.1:1123"));
    let result = ended.is(65, &["18.000 s ahead of 127.0.0.1:1123"]).json();
    assert_eq!(
        (&result["result"], &result["changed"]),
        (&"failed".into(), &false.into())
    );
    assert_eq!(host.files(), before);
}
