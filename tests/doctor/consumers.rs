//! Faults between the daemon and a real chronyd or ntpd.

use crate::diagnosis::{Diagnosis, doctor, until, until_found};
use crate::support::consumers::{Segment, Sock};
use crate::support::ntp::Server;
use crate::support::peers::Chronyd;
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::wait_until;

const SOCK: &str = "/run/chrony.gt87.sock";
const REFCLOCK: &str = "refclock SOCK /run/chrony.gt87.sock poll 0 filter 1";

/// With a port that is missing, so that the diagnosis takes no time.
fn examine_outputs(sandbox: &Sandbox, args: &[&str]) -> Diagnosis {
    doctor(
        sandbox,
        &[&["--device", "absent", "--pps", "absent"], args].concat(),
    )
}

pub fn start_chronyd(sandbox: &Sandbox, directives: &str) -> Process {
    let config = sandbox.write(
        "chrony.conf",
        format!("port 0\ncmdport 0\npidfile /run/chronyd.pid\n{directives}\n"),
    );
    sandbox.shell("rm -f /run/chronyd.pid /run/chrony/chronyd.sock");
    let chronyd = sandbox.spawn(
        sandbox
            .peer("chronyd")
            .args(["-x", "-u", "root", "-df", &config]),
    );
    wait_until("chronyd", || {
        sandbox
            .peer("chronyc")
            .arg("tracking")
            .output()
            .unwrap()
            .status
            .success()
    });
    chronyd
}

fn start_ntpd(sandbox: &Sandbox, directives: &str) -> Process {
    let config = sandbox.write(
        "ntp.conf",
        format!("disable ntp\ndisable kernel\nrestrict 127.0.0.1\n{directives}\n"),
    );
    let ntpd = sandbox.spawn(sandbox.peer("ntpd").args(["-n", "-c", &config]));
    ntpd.wait_for_line("Listening on routing socket");
    ntpd
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_is_followed_from_absent_to_selecting_us() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--offset", "250us"]);
    let _daemon = sandbox.daemon(&["--sock", SOCK]);
    let diagnosis = || doctor(&sandbox, &[]);
    until("service", diagnosis, |diagnosis| {
        diagnosis.confirms("pulses each second")
    })
    .fails_only("no-time-daemon", &[SOCK]);

    // Debian's layout, and a file that includes another.
    let folder = sandbox.path("conf.d");
    sandbox.shell("mkdir conf.d more");
    let directives = format!("confdir {folder}\n# {REFCLOCK}\nrefclock SOCK /run/other.sock");
    let chronyd = start_chronyd(&sandbox, &directives);
    diagnosis().fails(
        "not-configured",
        &[&format!("`refclock SOCK {SOCK}"), "chrony.conf"],
    );
    sandbox.write(
        "conf.d/site.conf",
        format!("include {}/gt*.cfg\n", sandbox.path("more")),
    );
    sandbox.write("more/gt87.cfg", format!("{REFCLOCK} refid GNSS\n"));
    diagnosis().fails("socket-missing", &["Restart chronyd"]);
    drop(Sock::bind(SOCK));
    diagnosis().fails("socket-dead", &["Restart chronyd"]);
    drop(chronyd);
    doctor(&sandbox, &["--chrony-config", "chrony.conf"])
        .fails("no-time-daemon", &["is configured", "not running"]);

    let _chronyd = start_chronyd(&sandbox, &directives);
    let healthy = until("selection", diagnosis, |diagnosis| {
        diagnosis.confirms(&format!("chronyd selects {SOCK} as GNSS"))
    });
    assert_eq!(healthy.passes().document["warnings"], 0, "{healthy}");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_has_its_reasons_not_to_select_us() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let _daemon = sandbox.daemon(&["--sock", SOCK]);
    let _server = Server::of_host_time(&sandbox, 11123);
    let server = "server 127.0.0.1 port 11123 minpoll -2 maxpoll -2";
    let cases: [(String, &str, &str, &[&str]); 9] = [
        (
            format!("{REFCLOCK} offset -1.0"),
            "failure",
            "leftover-offset",
            &["-1 s", "chrony.conf:4"],
        ),
        (
            format!("{REFCLOCK} noselect"),
            "failure",
            "not-selected",
            &["`noselect`"],
        ),
        (
            format!("{REFCLOCK}\nminsources 2"),
            "failure",
            "not-selected",
            &["`minsources 1`"],
        ),
        (
            format!("{REFCLOCK} delay 0.2\n{server} prefer"),
            "warning",
            "not-preferred",
            &["selects 127.0.0.1", "`prefer`"],
        ),
        (
            format!("{REFCLOCK}\n{server} offset 2"),
            "failure",
            "outvoted",
            &["falseticker", "--ntp-server"],
        ),
        (
            format!("{REFCLOCK} delay 8"),
            "failure",
            "not-selected",
            &["`maxdistance`", "`delay`"],
        ),
        (
            format!("{REFCLOCK}\nserver 127.0.0.1 port 11124 require"),
            "failure",
            "not-selected",
            &["has `require`"],
        ),
        (
            format!("{REFCLOCK} delay 0.2 prefer\n{server} trust"),
            "failure",
            "not-selected",
            &["`trust`"],
        ),
        (
            format!("{REFCLOCK} pps"),
            "failure",
            "not-selected",
            &["Remove `pps`", "chrony.conf:4"],
        ),
    ];
    for (directives, level, code, words) in cases {
        let _chronyd = start_chronyd(&sandbox, &directives);
        until(
            code,
            || doctor(&sandbox, &[]),
            |diagnosis| diagnosis.to_string().contains(words[0]),
        )
        .finds(level, code, words);
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ntpd_is_followed_from_unconfigured_to_selecting_us() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--offset", "250us"]);
    let _daemon = sandbox.daemon(&["--shm", "1"]);
    let diagnosis = || doctor(&sandbox, &[]);
    sandbox.shell("mkdir ntp.d");
    let ntpd = start_ntpd(&sandbox, "tos minsane 3");
    until_found(&sandbox, "not-configured", &[])
        .fails("not-configured", &["`refclock shm unit 1", "ntp.conf"]);
    examine_outputs(&sandbox, &["--sock", SOCK]).fails("not-configured", &["takes no socket"]);
    sandbox.write(
        "ntp.d/gt87.conf",
        "refclock shm unit 1 refid GNSS minpoll 1 maxpoll 1\n",
    );
    diagnosis().fails("not-loaded", &["ntp.d/gt87.conf:1", "Restart ntpd"]);
    drop(ntpd);

    let ntpd = start_ntpd(&sandbox, "tos minsane 3");
    until("samples", diagnosis, |diagnosis| {
        diagnosis.to_string().contains("waits for 3")
    })
    .fails_only("not-selected", &["`tos minsane 1`"]);
    drop(ntpd);

    // Classic ntpd's way to name the same unit.
    sandbox.shell("rm ntp.d/gt87.conf");
    sandbox.write(
        "clock.cfg",
        "server 127.127.28.1 minpoll 1 maxpoll 1\nfudge 127.127.28.1 refid GNSS\n",
    );
    let _ntpd = start_ntpd(&sandbox, "includefile clock.cfg");
    until("selection", diagnosis, |diagnosis| {
        diagnosis.confirms("ntpd selects unit 1")
    })
    .passes();
    sandbox.shell("echo 'fudge 127.127.28.1 time1 -1.0 # for gpsd' >>clock.cfg");
    diagnosis().fails("leftover-offset", &["clock.cfg:3"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_running_daemons_own_user_is_judged() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let _chronyd = Chronyd::start(&sandbox, &format!("SOCK {SOCK}"));
    let _segment = Segment::create(1, 96, 0o600);
    let _daemon = sandbox.spawn(
        sandbox
            .gt87_unprivileged()
            .args(sandbox.run_args())
            .args(["--sock", SOCK, "--shm", "1"]),
    );
    until_found(&sandbox, "socket-denied", &[])
        .fails(
            "socket-denied",
            &["the user nobody", "owner root:root", "chown nobody"],
        )
        .fails(
            "segment-denied",
            &["the user nobody", "mode 0600", "CAP_IPC_OWNER"],
        );

    sandbox.shell(&format!("chown nobody {SOCK}"));
    until(
        "selection",
        || doctor(&sandbox, &[]),
        |diagnosis| diagnosis.confirms("chronyd selects"),
    )
    .lacks("socket-denied");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn segments_are_judged_and_never_made() {
    let sandbox = Sandbox::new();
    examine_outputs(&sandbox, &["--shm", "1"]).fails("no-time-daemon", &["unit 1"]);
    assert!(!sandbox.shell("ipcs -m").contains("0x4e5450"));

    let _segments = [Segment::create(1, 88, 0o600), Segment::create(2, 96, 0o666)];
    examine_outputs(&sandbox, &["--shm", "1"])
        .fails("segment-size", &["88 bytes", "ipcrm -M 0x4e545031"]);
    examine_outputs(&sandbox, &["--shm", "2", "--user", "nobody"])
        .warns("segment-forgeable", &["mode 0666"])
        .lacks("segment-denied");

    let gpsd = sandbox.spawn(
        sandbox
            .peer("gpsd")
            .args(["-N", "-D3", "-F", "/run/gpsd.sock"]),
    );
    gpsd.wait_for_line("running with effective user");
    examine_outputs(&sandbox, &["--shm", "0"])
        .warns("gpsd-running", &["unit 0"])
        .fails("no-time-daemon", &[]);
    examine_outputs(&sandbox, &["--shm", "8"]).lacks("gpsd-running");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_segment_that_the_daemon_handed_to_root_stays_open_to_it() {
    let sandbox = Sandbox::new();
    let daemon = sandbox.spawn(
        sandbox
            .gt87_unprivileged()
            .args(sandbox.run_args())
            .args(["--shm", "1"]),
    );
    daemon.wait_for_line("cannot open");
    drop(daemon);
    examine_outputs(&sandbox, &["--shm", "1", "--user", "nobody"]).lacks("segment-denied");
    examine_outputs(&sandbox, &["--shm", "1", "--user", "daemon"])
        .fails("segment-denied", &["owner root:"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_consumer_that_has_stopped_reading() {
    let sandbox = Sandbox::new();
    // This is the sandbox's own limit.
    sandbox.shell("echo 1 >/proc/sys/net/unix/max_dgram_qlen");
    let _consumer = Sock::bind(SOCK);
    let _simulator = sandbox.simulator(&[]);
    let _daemon = sandbox.daemon(&["--sock", SOCK]);
    until_found(&sandbox, "output-failing", &[]).fails("output-failing", &["stopped reading"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyds_command_socket_is_no_output() {
    let sandbox = Sandbox::new();
    let _chronyd = start_chronyd(&sandbox, REFCLOCK);
    examine_outputs(&sandbox, &["--sock", "/run/chrony/chronyd.sock"])
        .fails("socket-mistaken", &["command socket", SOCK])
        .lacks("not-configured");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn another_program_on_the_address_for_gpsds_clients_is_named() {
    let sandbox = Sandbox::new();
    let rival = std::net::TcpListener::bind("127.0.0.1:2947").unwrap();
    let args = ["--gpsd-listen", "127.0.0.1:2947"];
    let holder = format!("(pid {}) listens on 127.0.0.1:2947", std::process::id());
    examine_outputs(&sandbox, &args).fails("gpsd-address", &[&holder, "another port"]);
    drop(rival);
    examine_outputs(&sandbox, &args).lacks("gpsd-address");
}
