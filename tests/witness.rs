//! The daemon with NTP servers as witnesses: real chronyd instances, and scripted ones that misbehave.

mod support;

use std::fs;

use support::guest;
use support::ntp::{Scripted, Server, reply};
use support::operator::succeeds;
use support::peers::Chronyd;
use support::process::Process;
use support::sandbox::Sandbox;
use support::truth::CheckedSock;
use support::wait_until;

const ANY_PORT: &str = "127.0.0.1:0";

/// It records its trace, and feeds a consumer that fails on any sample that is not true.
fn daemon(sandbox: &Sandbox, consumer: &CheckedSock, witnesses: &[&str], more: &[&str]) -> Process {
    let mut args = vec!["--sock", consumer.path(), "--record", "trace"];
    args.extend(witnesses.iter().flat_map(|name| ["--witness", name]));
    sandbox.daemon(&[&args, more].concat())
}

/// The daemon's own account of each second so far.
fn verdicts(sandbox: &Sandbox) -> Vec<String> {
    let trace = sandbox.read("trace");
    let notes = trace.lines().filter_map(|line| line.strip_prefix("# "));
    notes.map(String::from).collect()
}

fn count(sandbox: &Sandbox, start: &str) -> usize {
    let verdicts = verdicts(sandbox);
    let found = verdicts.iter().filter(|line| line.starts_with(start));
    found.count()
}

#[track_caller]
fn wait_for_verdicts(sandbox: &Sandbox, start: &str, wanted: usize) {
    wait_until(start, || count(sandbox, start) >= wanted);
}

/// For each answer that reached the engine, the place of its server among the witnesses.
fn answers(sandbox: &Sandbox) -> Vec<u8> {
    let trace = sandbox.read("trace");
    let place = |line: &str| {
        line.split_once(" witness ")?
            .1
            .split(' ')
            .next()?
            .parse()
            .ok()
    };
    let mut places: Vec<_> = trace.lines().filter_map(place).collect();
    places.sort_unstable();
    places
}

/// Names resolve by `hosts`, and otherwise by a name server on the sandbox's loopback.
fn set_names(sandbox: &Sandbox, hosts: &str) {
    sandbox.write("hosts", hosts);
    sandbox.write("host.conf", "multi on\n");
    sandbox.write("nsswitch.conf", "hosts: files dns\n");
    sandbox.write(
        "resolv.conf",
        "nameserver 127.0.0.1\noptions timeout:30 attempts:5\n",
    );
    sandbox.shell(
        "for file in hosts host.conf nsswitch.conf resolv.conf; do mount -n --bind $file /etc/$file; done",
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn one_that_agrees_costs_no_second() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let server = Server::of_host_time(&sandbox, 11123);
    // The receiver holds its first three seconds back, while the daemon starts.
    let _simulator = sandbox.simulator(&["--at", "0:drop-bursts=3", "--at", "0:drop-pulses=3"]);
    let _daemon = daemon(&sandbox, &consumer, &[&server.address], &[]);

    let first = consumer.next().second();
    let wait = first - sandbox.truth().seconds()[3].unix;
    assert!((1..=4).contains(&wait), "the first sample took {wait} s");
    for second in first + 1..first + 6 {
        assert_eq!(consumer.next().second(), second);
    }
    assert_eq!(answers(&sandbox), [0]);
    assert_eq!(count(&sandbox, "withheld no-witness"), 0);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn one_that_is_silent_delays_the_first_sample_by_ten_seconds_at_most() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let server = Server::start(&sandbox, 11123, &["allow 192.0.2.0/24", "local stratum 1"]);
    let _simulator = sandbox.simulator(&[]);
    let daemon = daemon(&sandbox, &consumer, &[&server.address], &[]);

    consumer.next();
    daemon.wait_for_line("witnesses-silent");
    let delay = count(&sandbox, "withheld no-witness");
    assert!((1..=10).contains(&delay), "{:?}", verdicts(&sandbox));
    let problem = "the witness 127.0.0.1:11123 does not answer. Check";
    assert_eq!(daemon.lines_with(problem).len(), 1);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_receiver_that_names_the_previous_pulse_gets_no_sample_until_labels_is_set() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&["--labels", "previous"]);
    let mut wrong = daemon(&sandbox, &consumer, &[&server.address], &[]);

    // Past the time at which a daemon without an answer would serve.
    wait_for_verdicts(&sandbox, "withheld witness-one-second-off", 12);
    let reason = wrong.wait_for_line("witness-one-second-off");
    assert!(reason.contains("`labels`"), "{reason}");
    let mut doctor = sandbox.gt87();
    doctor.arg("doctor").args(&sandbox.run_args()[1..]);
    let diagnosis = doctor.args(["--witness", &server.address]).output();
    let diagnosis = String::from_utf8(diagnosis.unwrap().stdout).unwrap();
    for text in ["1 s behind 127.0.0.1:11123", "`labels = \"previous\"`"] {
        assert!(diagnosis.contains(text), "{diagnosis}");
    }
    assert!(wrong.stop().success());
    assert_eq!(count(&sandbox, "served"), 0);

    let labels = ["--labels", "previous"];
    let _right = daemon(&sandbox, &consumer, &[&server.address], &labels);
    consumer.next();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn one_wrong_witness_among_three_is_outvoted() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let right = [11123, 11124].map(|port| Server::of_host_time(&sandbox, port));
    let wrong = Server::following(&sandbox, 11125, "127.0.0.1 port 11123 offset 3");
    let _simulator = sandbox.simulator(&[]);

    let mut alone = daemon(&sandbox, &consumer, &[&wrong.address], &[]);
    wait_for_verdicts(&sandbox, "withheld witness-veto", 2);
    assert!(alone.stop().success());
    assert_eq!(count(&sandbox, "served"), 0);

    let all = [&*wrong.address, &right[0].address, &right[1].address];
    let _daemon = daemon(&sandbox, &consumer, &all, &[]);
    consumer.next();
    wait_for_verdicts(&sandbox, "served", 4);
    assert_eq!(answers(&sandbox), [0, 1, 2]);
    assert_eq!(count(&sandbox, "withheld witness-veto"), 0);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_receiver_that_starts_two_hours_wrong_is_served_once_right_and_the_trace_replays() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let server = Server::of_host_time(&sandbox, 11123);
    let simulator = sandbox.simulator(&["--at", "0:shift=7200"]);
    let mut daemon = daemon(&sandbox, &consumer, &[&server.address], &[]);

    wait_for_verdicts(&sandbox, "withheld witness-veto", 10);
    assert_eq!(count(&sandbox, "served"), 0);
    simulator.tell("shift=0");
    // The next burst is the first that is sure to be right.
    let right_from = sandbox.truth().now() + 1;
    let wait = consumer.next().second() - right_from;
    assert!(wait <= 5, "the first sample took {wait} s");
    assert!(daemon.stop().success());

    let replayed = succeeds(sandbox.gt87().args(["replay", "trace"]));
    assert_eq!(replayed.lines().collect::<Vec<_>>(), verdicts(&sandbox));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_dispute_brings_the_next_query_forward_and_the_answer_settles_it() {
    let sandbox = Sandbox::new();
    // Its first answer is as wrong as the receiver's start.
    let first = std::sync::Once::new();
    let server = Scripted::start(&sandbox, ANY_PORT, move |query| {
        let mut ahead = 5;
        first.call_once(|| ahead += 7200);
        vec![reply(query, ahead)]
    });
    // A host whose clock was right would end the dispute too, and could be first.
    let simulator = sandbox.simulator(&["--offset", "5s", "--at", "0:shift=7200"]);
    let _daemon = sandbox.daemon(&["--record", "trace", "--witness", &server.address]);

    let is_true = |line: &String| line.ends_with("offset +5.000000000");
    wait_for_verdicts(&sandbox, "served", 2);
    assert!(!verdicts(&sandbox).iter().any(is_true));
    assert_eq!(server.queries(), 1);
    simulator.tell("shift=0");
    wait_until("a true sample", || verdicts(&sandbox).iter().any(is_true));
    assert_eq!(server.queries(), 2);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn garbage_an_unsynchronised_answer_and_kiss_of_death_change_nothing() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    // Each would veto if it were believed.
    let changed = |change: fn(&mut Vec<u8>)| {
        Scripted::start(&sandbox, ANY_PORT, move |query| {
            let mut packet = reply(query, 100);
            change(&mut packet);
            vec![packet]
        })
    };
    fn kiss(packet: &mut [u8], code: &[u8; 4]) {
        packet[1] = 0;
        packet[12..16].copy_from_slice(code);
    }
    let scripted = [
        (changed(|p| p.fill(0x55)), "something other than", 4),
        (changed(|p| p.truncate(47)), "something other than", 4),
        (changed(|p| p[31] ^= 1), "something other than", 4),
        (changed(|p| p[0] |= 0xc0), "is not synchronised", 4),
        (changed(|p| kiss(p, b"RATE")), "kiss-of-death RATE", 1),
        (changed(|p| kiss(p, b"DENY")), "kiss-of-death DENY", 1),
    ];
    let unsynchronised = Server::start(&sandbox, 11123, &["allow"]);
    let mut names: Vec<_> = scripted.iter().map(|case| &*case.0.address).collect();
    names.push(&unsynchronised.address);
    let _simulator = sandbox.simulator(&[]);
    let daemon = daemon(&sandbox, &consumer, &names, &[]);

    consumer.next();
    wait_for_verdicts(&sandbox, "served", 3);
    assert_eq!(answers(&sandbox), [0; 0]);
    assert_eq!(count(&sandbox, "withheld witness"), 0);
    daemon.wait_for_line("127.0.0.1:11123 is not synchronised");
    for (server, problem, queries) in &scripted {
        let lines = daemon.lines_with(&format!("{} ", server.address));
        assert!(lines.len() == 1 && lines[0].contains(problem), "{lines:?}");
        assert_eq!(server.queries(), *queries, "{problem}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn garbage_and_a_forged_kiss_do_not_end_the_wait_for_the_answer() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let server = Scripted::start(&sandbox, ANY_PORT, |query| {
        let mut forged = reply(&[0; 48], 0);
        forged[1] = 0;
        forged[12..16].copy_from_slice(b"DENY");
        vec![Vec::new(), vec![0xff; 2000], forged, reply(query, 0)]
    });
    let _simulator = sandbox.simulator(&[]);
    let required = ["--require-witness"];
    let _daemon = daemon(&sandbox, &consumer, &[&server.address], &required);
    consumer.next();
    assert_eq!((answers(&sandbox), server.queries()), (vec![0], 1));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_server_that_takes_its_time_from_this_host_is_not_believed() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    sandbox.shell(
        "PATH=$PATH:/usr/sbin:/sbin
         ip address add 192.0.2.1/32 dev lo
         ip address add 2001:db8::1/128 dev lo nodad",
    );
    let _ours = Server::of_host_time(&sandbox, 11123);
    let servers = [(11124, "192.0.2.1"), (11125, "2001:db8::1"), (11126, "::1")]
        .map(|(port, source)| Server::following(&sandbox, port, &format!("{source} port 11123")));
    let _simulator = sandbox.simulator(&[]);
    let names = [&servers[0].address, &servers[1].address, "[::1]:11126"];
    let daemon = daemon(&sandbox, &consumer, &names, &[]);

    consumer.next();
    daemon.wait_for_line("127.0.0.1:11124 takes its time from this host");
    daemon.wait_for_line("127.0.0.1:11125 takes its time from this host");
    assert_eq!(answers(&sandbox), [2]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn require_witness_withholds_until_a_name_resolves_and_its_server_answers() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    set_names(&sandbox, "");
    let _server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&[]);
    let daemon = daemon(
        &sandbox,
        &consumer,
        &["ntp.test:11123"],
        &["--require-witness"],
    );

    daemon.wait_for_line("the witness ntp.test:11123 cannot be found");
    wait_for_verdicts(&sandbox, "withheld no-witness", 13);
    assert_eq!(count(&sandbox, "served"), 0);
    sandbox.write("hosts", "127.0.0.1 ntp.test\n");
    consumer.next();
    daemon.wait_for_line("the witness ntp.test:11123 answers");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_stalled_look_up_holds_up_neither_another_witness_nor_the_stop() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    set_names(&sandbox, "");
    let name_server = Scripted::start(&sandbox, "127.0.0.1:53", |_| Vec::new());
    let server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&[]);
    let names = ["stalled.test", &server.address];
    let mut daemon = daemon(&sandbox, &consumer, &names, &["--require-witness"]);

    consumer.next();
    assert!(name_server.queries() > 0);
    assert!(daemon.stop().success());
    assert_eq!(daemon.lines_with("stalled.test"), [""; 0]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn each_address_of_a_name_is_tried_and_then_it_is_looked_up_again() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    // There is no route to the first.
    set_names(
        &sandbox,
        "192.0.2.9 ntp.test\n127.0.0.2 ntp.test\n127.0.0.3 ntp.test\n",
    );
    let silent = ["127.0.0.2:11124", "127.0.0.3:11124"].map(|address| {
        let hosts = sandbox.path("hosts");
        Scripted::start(&sandbox, address, move |_| {
            fs::write(&hosts, "127.0.0.4 ntp.test\n").unwrap();
            Vec::new()
        })
    });
    let moved = Scripted::start(&sandbox, "127.0.0.4:11124", |query| vec![reply(query, 0)]);
    let _simulator = sandbox.simulator(&[]);
    let required = ["--require-witness"];
    let _daemon = daemon(&sandbox, &consumer, &["ntp.test:11124"], &required);

    consumer.next();
    let queries = [&silent[0], &silent[1], &moved].map(Scripted::queries);
    assert_eq!(queries, [1, 1, 1]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_server_under_two_names_votes_once() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    set_names(&sandbox, "127.0.0.1 ntp.test\n");
    let server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&[]);
    let names = ["ntp.test:11123", &server.address];
    let daemon = daemon(&sandbox, &consumer, &names, &[]);

    consumer.next();
    daemon.wait_for_line("is 127.0.0.1:11123, which another witness is too");
    assert_eq!(answers(&sandbox).len(), 1);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn record_keeps_the_answers() {
    let sandbox = Sandbox::new();
    let server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&["--offset", "5s"]);
    let mut command = sandbox.gt87();
    command
        .args(["record", "trace", "--witness", &server.address])
        .args(&sandbox.run_args()[1..]);
    let mut recorder = sandbox.spawn(&mut command);
    wait_for_verdicts(&sandbox, "withheld witness-veto", 2);
    assert!(recorder.stop().success());

    let replayed = succeeds(sandbox.gt87().args(["replay", "trace"]));
    assert_eq!(replayed.lines().collect::<Vec<_>>(), verdicts(&sandbox));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn only_a_witness_brings_a_socket_and_a_thread_and_that_sleeps_between_queries() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let wakeups_of_witness_threads = |daemon: &Process| -> Vec<String> {
        let tasks = fs::read_dir(format!("/proc/{}/task", daemon.pid())).unwrap();
        let statuses = tasks.map(|task| fs::read_to_string(task.unwrap().path().join("status")));
        (statuses.flatten())
            .filter(|status| status.starts_with("Name:\twitness\n"))
            .map(|status| status.split_once("\nvoluntary").unwrap().1.into())
            .collect()
    };
    // The kernel's counts for the sandbox's network: open sockets, and datagrams sent.
    let traffic = || {
        sandbox.shell(
            "tail -qn+2 /proc/net/udp /proc/net/udp6 /proc/net/tcp /proc/net/tcp6 | wc -l
             awk '/^Udp: [0-9]/ { print $5 }' /proc/net/snmp",
        )
    };

    let mut without = daemon(&sandbox, &consumer, &[], &[]);
    consumer.next();
    assert_eq!(wakeups_of_witness_threads(&without), [""; 0]);
    assert_eq!(traffic(), "0\n0\n");
    assert!(without.stop().success());

    let server = Server::of_host_time(&sandbox, 11123);
    let with = daemon(&sandbox, &consumer, &[&server.address], &[]);
    consumer.fresh();
    let before = wakeups_of_witness_threads(&with);
    assert_eq!(before.len(), 1);
    sandbox.truth().wait(5);
    assert_eq!(wakeups_of_witness_threads(&with), before);
    drop(server);
    assert_eq!(traffic(), "0\n2\n");
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn a_synchronised_host_is_a_witness_against_one_second() {
    let name = "a_synchronised_host_is_a_witness_against_one_second";
    guest::run(name, |guest| {
        let simulator = guest.wired_simulator(&[]);
        let start = |more: &[&str]| {
            guest.bare_daemon(&[&["--pps", "/dev/pps0", "--record", "trace"], more].concat())
        };
        let serves = |more: &[&str]| {
            let mut daemon = start(more);
            daemon.wait_for_line("serving time");
            assert!(daemon.stop().success());
        };
        simulator.tell("shift=1");
        serves(&[]);

        let _server = Server::of_host_time(guest, 11123);
        let source = "server 127.0.0.1 port 11123 minpoll -2 maxpoll -2\nrtcsync";
        let chronyd = Chronyd::steering(guest, "SHM 9", source);
        chronyd.process.wait_for_line("Selected source 127.0.0.1");
        let mut daemon = start(&[]);
        let reason = daemon.wait_for_line("host-one-second-off");
        assert!(reason.contains("`labels`") && reason.contains("gpsd"));
        assert!(daemon.stop().success());
        assert_eq!(count(guest, "served"), 0);
        serves(&["--labels", "next"]);
    });
}
