//! What needs no running peer. The faults themselves are staged in tests/doctor.rs.

use super::diagnose::diagnose;
use super::finding::{Fault, Finding, Level};
use crate::config::Settings;
use crate::engine::{Reason, Warning};
use crate::probe::access::{Account, CAP_SYS_TIME};
use crate::probe::port::PortFacts;
use crate::probe::process::Process;
use crate::probe::pulse::{Capture, PulseFacts};
use crate::probe::servers::{Answer, Server};
use crate::probe::time_daemon::{Input, chrony, ntpd_rs};
use crate::probe::watch::Watch;
use crate::probe::{Daemon, Facts};
use crate::report::{LastSample, Report};
use crate::time::Span;
use crate::witness::Problem;
use std::fs;
use std::path::Path;

fn project_file(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

#[test]
fn the_troubleshooting_page_has_a_row_for_every_code_and_no_other() {
    let page = project_file("docs/troubleshooting.md");
    let (codes, _) = page.split_once("## Scripting").unwrap();
    let rows = codes
        .lines()
        .filter_map(|row| row.strip_prefix("| `")?.split_once("` |"));
    let mut listed: Vec<_> = rows.map(|(code, _)| code).collect();
    let mut known: Vec<_> = (Reason::ALL.iter().map(|reason| reason.name()))
        .chain(Warning::ALL.iter().map(|warning| warning.name()))
        .chain(crate::report::DaemonWarning::ALL.iter().map(|it| it.name()))
        .chain(crate::receiver::Topic::ALL.iter().map(|topic| topic.name()))
        .chain(Fault::ALL.iter().map(|fault| fault.name()))
        .chain(["starting", "stalled"])
        .collect();
    listed.sort_unstable();
    known.sort_unstable();
    assert_eq!(listed, known);
}

#[test]
fn every_fault_is_asserted_by_a_test_that_stages_it() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/doctor");
    let files = fs::read_dir(folder)
        .unwrap()
        .map(|file| file.unwrap().path());
    let tests: String = files
        .chain(["tests/doctor.rs".into()])
        .map(project_file)
        .collect();
    let unstaged: Vec<_> = Fault::ALL
        .iter()
        .filter(|fault| !tests.contains(&format!("\"{}\",", fault.name())))
        .collect();
    assert!(unstaged.is_empty(), "{unstaged:?}");
}

#[test]
fn a_command_line_is_read_as_getopt_reads_it() {
    let read = |line: &str| {
        Process {
            args: line.split(' ').map(String::from).collect(),
            ..Process::default()
        }
        .command_line("fFu")
    };
    for line in [
        "-F 1 -f a.conf",
        "-dxfa.conf",
        "-f b.conf -df a.conf",
        "--file=a.conf",
        "--quiet --file a.conf",
    ] {
        assert_eq!(read(line).value(&["f", "file"]), Some("a.conf"), "{line}");
        assert!(read(line).operands.is_empty(), "{line}");
    }
    let line = read("-ufred -d allow");
    assert_eq!(
        (line.value(&["f"]), line.operands.join(" ")),
        (None, "allow".into())
    );
}

#[test]
fn chronys_files_are_read_by_its_own_rules() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text.replace('@', &folder.path().to_string_lossy())).unwrap();
        path
    };
    write(
        "etc/b.conf",
        "! refclock SHM 5\nRefclock SHM 2:perm=0660 Offset 0.25\r\n",
    );
    write("usr/b.conf", "refclock SHM 3");
    write("usr/a.conf", "refclock SOCK /run/a refid A");
    write("usr/c.conf.old", "refclock SHM 4");
    let config = chrony::inspect(
        None,
        &write(
            "main",
            "refclock PPS /dev/pps0\nconfdir @/etc @/usr\ninclude @/none*",
        ),
    )
    .config;
    let found: Vec<_> = config
        .refclocks
        .into_iter()
        .map(|line| (line.input, line.name, line.offset))
        .collect();
    assert_eq!(
        found,
        [
            (Input::Sock("/run/a".into()), "A".into(), 0.0),
            (Input::Shm(2), "SHM2".into(), 0.25)
        ]
    );
    assert_eq!(config.unread, None);

    let endless = chrony::inspect(None, &write("loop", "include @/loop\ninclude @/loop"));
    assert!(endless.config.unread.unwrap().contains("without end"));
}

#[test]
fn ntpd_rs_needs_a_quorum_that_its_sources_can_reach() {
    let example = project_file("contrib/ntpd-rs/ntp.toml");
    let (alone, _) = example.split_once("[synchronization]").unwrap();
    let with_pool = format!("{alone}[[source]]\nmode = 'pool'");
    for (text, quorum) in [
        (example.as_str(), None),
        (alone, Some(3)),
        (&with_pool, None),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, text).unwrap();
        let config = ntpd_rs::inspect(None, file.path()).config;
        assert_eq!(
            config.refclocks[0].input,
            Input::Sock("/run/ntpd-rs/gt87.sock".into())
        );
        assert_eq!(config.quorum, quorum, "{text}");
    }
}

/// A healthy receiver with no daemon, on a host whose clock is an hour slow.
fn facts() -> Facts {
    let settings = Settings::from_flags(["--device", "tty", "--pps", "pps"]).unwrap();
    let last_sample = Some(LastSample {
        offset_ns: 3_600_000_000_000,
        ..LastSample::default()
    });
    let report = Report {
        serving: true,
        last_sample,
        ..Report::default()
    };
    Facts {
        trace: Ok(String::new()),
        named: settings.clone(),
        settings,
        daemon: Daemon::Absent,
        account: Account::default(),
        own_account: Account::default(),
        port: Some(PortFacts::default()),
        watch: Some(Ok(Watch {
            report,
            ..Watch::default()
        })),
        pulse: PulseFacts::default(),
        outputs: Vec::new(),
        time_daemons: Vec::new(),
        segment_layout: Default::default(),
        distribution: Default::default(),
        gpsd: None,
        ptp: Default::default(),
        phc: None,
        linuxptp: Default::default(),
        servers: Vec::new(),
        leap_file_problem: None,
        today: 0,
    }
}

fn finding(facts: &Facts, check: &str) -> Finding {
    let mut findings = diagnose(facts).findings.into_iter();
    findings.find(|finding| finding.check == check).unwrap()
}

#[test]
fn witnesses_fail_the_second_only_where_the_daemon_would_withhold() {
    use Level::{Failure, Warning};
    let levels = |required, answers: &[Result<i64, Problem>]| {
        let mut facts = facts();
        facts.settings.guards.require_witness = required;
        for answer in answers {
            facts.servers.push(Server {
                name: "server".parse().unwrap(),
                is_witness: true,
                answer: answer.clone().map(|ahead| Answer {
                    offset: Span::from_secs(3600 + ahead),
                    ..Answer::default()
                }),
            });
        }
        let findings = diagnose(&facts).findings.into_iter();
        let about_second = findings.filter(|finding| finding.check == "second");
        about_second.map(|found| found.level).collect::<Vec<_>>()
    };
    let ok = Level::Ok;
    assert_eq!(levels(false, &[Ok(0), Ok(5), Ok(0)]), [ok, Warning, ok]);
    assert_eq!(
        levels(false, &[Ok(1), Ok(0), Ok(1)]),
        [Failure, ok, Failure]
    );
    assert_eq!(levels(false, &[Err(Problem::Silent)]), [Warning]);
    assert_eq!(levels(true, &[Err(Problem::FollowsUs)]), [Failure]);
    assert_eq!(levels(true, &[Err(Problem::Silent), Ok(0)]), [Warning, ok]);
}

#[test]
fn the_second_is_confirmed_only_by_a_server_that_can_tell() {
    let judged = |receiver_ahead_ms: i64, change: fn(&mut Answer)| {
        let offset = Span::from_millis(3_600_000 - receiver_ahead_ms);
        let mut answer = Answer {
            offset,
            uncertainty: Span::from_millis(30),
            ..Answer::default()
        };
        change(&mut answer);
        let servers = vec![Server {
            name: "server".parse().unwrap(),
            is_witness: false,
            answer: Ok(answer),
        }];
        let finding = finding(&Facts { servers, ..facts() }, "second");
        format!(
            "{}: {}. {}",
            finding.code.unwrap_or("ok".into()),
            finding.message,
            finding.fix.unwrap_or_default()
        )
    };
    for (text, expected) in [
        (
            judged(20, |_| {}),
            "ok: the receiver agrees with server, to within 50.0 ms",
        ),
        (
            judged(-1020, |_| {}),
            "wrong-second: the receiver's time is 1 s behind server. This receiver names the pulse before",
        ),
        (
            judged(1000, |_| {}),
            "wrong-second: the receiver's time is 1 s ahead of server. Its leap second count",
        ),
        (
            judged(18_000, |_| {}),
            "wrong-second: the receiver's time is 18 s ahead of server. Its leap second count",
        ),
        (
            judged(-700, |_| {}),
            "wrong-second: the receiver's time is 700 ms behind server. Compare",
        ),
        (
            judged(200, |_| {}),
            "wrong-second: the receiver's time is 200 ms ahead of server. Compare",
        ),
        (
            judged(0, |answer| answer.uncertainty = Span::from_millis(500)),
            "server-unusable",
        ),
        (
            judged(0, |answer| answer.received.steps = Span::SECOND),
            "not-compared",
        ),
    ] {
        assert!(text.starts_with(expected), "{text}");
    }
}

#[test]
fn an_edge_that_is_off_is_a_fault_only_if_the_daemon_could_not_switch_it_on() {
    let mut facts = facts();
    facts.pulse = PulseFacts {
        node: Some(Default::default()),
        capture: Capture::Off,
        ..PulseFacts::default()
    };
    assert_eq!(finding(&facts, "pulse").code.unwrap(), "edge-not-captured");
    facts.account.capabilities = CAP_SYS_TIME;
    assert_eq!(finding(&facts, "pulse").level, Level::Skipped);
}

#[test]
fn what_set_up_will_mend_is_a_failure_only_on_a_receive_only_line() {
    let mut facts = facts();
    let report = Report {
        reason: Some(Reason::NoTps1.into()),
        ..Report::default()
    };
    facts.watch = Some(Ok(Watch {
        report,
        ..Watch::default()
    }));
    assert_eq!(finding(&facts, "receiver").level, Level::Warning);
    facts.settings.receiver.read_only = true;
    assert_eq!(finding(&facts, "receiver").level, Level::Failure);
}
