//! The way to linuxptp: the feed, ts2phc, the PHC and ptp4l.

use super::access::{AS_ROOT, denied, device_fix};
use super::distribution::{selinux_ptp4l, selinux_stops_ptp4l};
use super::linuxptp;
use super::output::{absence, is_proven};
use crate::doctor::finding::{Check, Diagnosis, Fault};
use crate::probe::Facts;
use crate::probe::access::{READ, WRITE};
use crate::probe::linuxptp::{Ptp4l, Ts2phc};
use crate::probe::output::{Endpoint, Socket};
use crate::report::{OutputHealth, PhcReport, Ptp4lReport};
use crate::time::{Label, Span};
use std::io::ErrorKind;
use std::net::SocketAddr;

const NEW_LEAP_FILE: &str =
    "Update the tzdata package, or point `leapfile` at a current leap-seconds.list";

pub fn judge(facts: &Facts, diagnosis: &mut Diagnosis) {
    let output = |kind: &str| facts.outputs.iter().find(|it| it.health.kind == kind);
    if let Some(card) = &facts.linuxptp.card {
        let is_steered = output("nmea-listen").is_some();
        linuxptp::card(card, is_steered, &mut diagnosis.check("card"));
    }
    if let Some(output) = output("nmea-listen")
        && let Endpoint::Feed(error) = output.endpoint
    {
        feed(facts, &output.health, error, &mut diagnosis.check("feed"));
        ts2phc(facts, &output.health.target, &mut diagnosis.check("ts2phc"));
    }
    if let Some(report) = &facts.ptp.phc {
        phc(facts, report, &mut diagnosis.check("phc"));
    }
    if let Some((output, report)) = output("ptp4l").zip(facts.ptp.ptp4l.as_ref())
        && let Endpoint::Socket(socket) = &output.endpoint
    {
        let check = &mut diagnosis.check("ptp4l");
        ptp4l(facts, &output.health, socket, report, check);
    }
}

fn feed(facts: &Facts, health: &OutputHealth, error: Option<ErrorKind>, check: &mut Check) {
    let address = &health.target;
    match (&health.problem, error, &facts.ptp.feed) {
        (Some(problem), _, Some(feed)) if feed.late => {
            check.explained(Fault::OutputFailing, problem)
        }
        (Some(problem), ..) => check.explained(Fault::FeedAddress, problem),
        (_, Some(error), _) => check.fault(
            Fault::FeedAddress,
            format!("cannot listen on {address}: {error}"),
            "Set `nmea-listen` to an address of this host, with a free port from 1024 up",
        ),
        (_, _, Some(feed)) if feed.clients == 0 => {
            check.warn(
                Fault::Ts2phcNotFed,
                format!("no client is connected to {address}"),
                "Start ts2phc with `-s nmea`, and see its log",
            );
        }
        (_, _, Some(feed)) => check.ok(format!("{address}, with {} connected", feed.clients)),
        _ => check.ok(format!("{address} is free")),
    }
}

fn ts2phc(facts: &Facts, address: &str, check: &mut Check) {
    let ours = facts.ptp.leap_file.as_ref();
    let ts2phc = match &facts.linuxptp.ts2phc {
        Some(Ok(ts2phc)) => ts2phc,
        unknown => {
            let cause = unknown.as_ref().and_then(|found| found.as_ref().err());
            check.skip(cause.map_or(
                "it does not run on NMEA here, and has no configuration in the usual places",
                String::as_str,
            ));
            // The feed may be for some other client, which needs no leap file.
            if let Some((message, fix)) =
                ours.and_then(|file| file.problem.as_ref()?.split_once(". "))
            {
                check.warn(Fault::Ts2phcLeapFile, message, fix);
            }
            return;
        }
    };
    if let Ok(feed) = address.parse::<SocketAddr>()
        && ts2phc.remote_port() != Some(feed.port())
    {
        let host = match feed.ip() {
            any if any.is_unspecified() => "localhost".into(),
            address => address.to_string(),
        };
        check.fault(
            Fault::Ts2phcNotFed,
            "it does not read the feed. From the receiver's own sentences it would set the clock one second ahead",
            format!("Set `ts2phc.nmea_remote_host {host}` and `ts2phc.nmea_remote_port {}` in {}", feed.port(), ts2phc.options.origin),
        );
    }
    leap_file(facts, ts2phc, check);
    let is_polled = facts.linuxptp.card.is_some();
    linuxptp::ts2phc(ts2phc, is_polled, &facts.settings, check);
    if !check.has_failed() {
        let state = if ts2phc.is_running {
            "running"
        } else {
            "not running, but configured"
        };
        let version = (ts2phc.version).map_or_else(String::new, |it| format!(" (linuxptp {it})"));
        check.ok(format!(
            "{state} for the feed, with a current leap file{version}"
        ));
    }
}

fn leap_file(facts: &Facts, ts2phc: &Ts2phc, check: &mut Check) {
    let Some((path, expires)) = &ts2phc.leap_file else {
        return check.fault(
            Fault::Ts2phcLeapFile,
            "it has no leap file, and rejects every sample once its built-in table has expired",
            format!(
                "Set `leapfile /usr/share/zoneinfo/leap-seconds.list` in {}",
                ts2phc.options.origin
            ),
        );
    };
    let path = path.display().to_string();
    let served = facts.report().and_then(|it| it.last_served.as_ref());
    let today = served.map_or(facts.today, |served| served.unix);
    let ours = facts.ptp.leap_file.as_ref();
    let daemon_says = ours
        .filter(|file| file.path == path)
        .and_then(|file| file.problem.as_ref());
    match (expires, daemon_says) {
        (Err(cause), _) => check.fault(
            Fault::Ts2phcLeapFile,
            format!("its leap file {path} cannot be used: {cause}"),
            NEW_LEAP_FILE,
        ),
        (&Ok(expires), _) if expires <= today => {
            let date = Label::from_unix(expires).to_string();
            let message =
                format!("its leap file {path} expired on {date:.10}, so it rejects every sample");
            check.fault(Fault::Ts2phcLeapFile, message, NEW_LEAP_FILE);
        }
        (_, Some(problem)) if facts.has_daemon() => check.explained(Fault::Ts2phcLeapFile, problem),
        _ => {}
    }
}

fn phc(facts: &Facts, report: &PhcReport, check: &mut Check) {
    let device = &report.device;
    let route = facts.phc.as_ref();
    let obstacle = route.and_then(|route| facts.account.obstacle(READ, route));
    match (&report.problem, report.offset_ns, obstacle) {
        (Some(problem), ..) if report.readable => check.explained(Fault::PhcOff, problem),
        (None, Some(offset), _) => {
            let offset = super::second::length(Span::from_nanos(offset));
            check.ok(format!("{device} is {offset} from TAI"));
        }
        (_, None, Some(obstacle)) => {
            denied(check, Fault::PhcUnusable, &obstacle, &device_fix(&obstacle));
        }
        (Some(problem), ..) => check.explained(Fault::PhcUnusable, problem),
        (None, None, None) => check.skip(format!(
            "{device} can be read; comparing it with TAI takes a daemon that serves time"
        )),
    }
}

fn ptp4l(
    facts: &Facts,
    health: &OutputHealth,
    socket: &Socket,
    report: &Ptp4lReport,
    check: &mut Check,
) {
    let (path, domain) = (&report.socket, report.domain);
    let ptp4l = facts.linuxptp.ptp4l.as_ref();
    if let Some(ptp4l) = ptp4l {
        // One that answers has started, whatever its file says now.
        if report.announced.is_none() {
            linuxptp::ptp4l(ptp4l, check);
        }
        let is_explained = check.has_failed();
        if facts.linuxptp.card.is_some() {
            linuxptp::ptp4l_on_polled_card(ptp4l, check);
        }
        if is_explained {
            return;
        }
    }
    let obstacle = facts.account.obstacle(WRITE, &socket.route);
    if let Some((fault, message)) = absence(socket) {
        let fix = match fault {
            Fault::SocketMissing => {
                "Start ptp4l, and set `ptp4l` to its `uds_address`: /var/run/ptp4l, or /var/run/ptp/ptp4l after version 4.4"
            }
            _ => "Start ptp4l",
        };
        check.fault(fault, message, fix);
    } else if let Some(obstacle) = obstacle.filter(|_| !is_proven(health)) {
        let fix = "Run ptp4l in a group of that user: for the packaged service, `Group=gt87` in a drop-in for ptp4l's unit";
        denied(check, Fault::SocketDenied, &obstacle, fix);
    } else if let Some(announced) = report
        .announced
        .filter(|announced| !facts.has_daemon() && matches!(announced.clock_class, 6 | 7))
    {
        let message = format!("it announces {announced}, though no daemon vouches for that");
        let fix = "Start the daemon, or run `gt87 ptp-downgrade`";
        check.fault(Fault::Ptp4lStaleClass, message, fix);
    } else if let Some(announced) = report.announced {
        let unchecked = match facts.ptp.phc {
            None => "; with no `phc` named, its clock goes unchecked",
            Some(_) => "",
        };
        check.ok(format!(
            "it answers in domain {domain}, and announces {announced}{unchecked}"
        ));
    } else if let Some(actual) = ptp4l
        .and_then(Ptp4l::domain)
        .filter(|&actual| actual != i64::from(domain))
    {
        let message = format!("it is in domain {actual}, and ignores messages for domain {domain}");
        let fix = format!("Set `ptp-domain = {actual}`");
        check.fault(Fault::Ptp4lDomain, message, fix);
    } else if !is_proven(health) && selinux_stops_ptp4l(facts) {
        selinux_ptp4l(check);
    } else if socket.is_listening.is_none() && !facts.has_daemon() {
        check.fault(Fault::NeedsRoot, format!("you may not use {path}"), AS_ROOT);
    } else if let Some(problem) = &report.problem {
        check.explained(Fault::OutputFailing, problem);
    }
}
