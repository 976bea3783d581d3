//! A report in words, for `status` and `monitor` alike.

mod checks;
pub mod dispute;
mod model;
mod row;

pub use checks::checks;
pub use row::Row;

use super::style::Tone;
use crate::config::Layout;
use crate::engine::Reason;
use crate::ptp::ClockState;
use crate::receiver::SetupState;
use crate::report::units::{count, duration, nanos, offset};
use crate::report::{Explanation, PtpReport, Report, ServedSecond, Survey};
use crate::time::Label;

pub fn headline(report: &Report) -> Row {
    let lasted = duration(report.state_seconds);
    let holdover = report.last_served.as_ref().is_some_and(|s| s.holdover);
    if let Some(reason) = &report.reason {
        let text = format!("Withholding for {lasted}: {}", reason.meaning);
        return Row::new("", &text, Tone::Bad);
    }
    let (caveat, tone) = match (report.is_healthy(), holdover) {
        (false, _) if report.goes_unread() => (", but nothing reads it", Tone::Bad),
        (false, _) => (", but an output fails", Tone::Bad),
        (true, true) => (", now in holdover", Tone::Notice),
        (true, false) => ("", Tone::Good),
    };
    Row::new("", &format!("Serving time for {lasted}{caveat}"), tone)
}

/// What needs attention and what to do about it, the worst first.
pub fn advice(report: &Report) -> Vec<Row> {
    let mut rows = Vec::new();
    if let Some(Explanation { name, remedy, .. }) = &report.reason {
        // The dispute's own rows say the same, with figures and commands.
        let text = match report.dispute {
            Some(_) if name == Reason::LabelJump.name() => name.clone(),
            _ => format!("{name}. {remedy}"),
        };
        rows.push(Row::new("Reason", &text, Tone::Bad));
    }
    if let Some(open) = &report.dispute {
        rows.extend(dispute::rows(open, report));
    }
    let mut add = |label, text: &str, tone| rows.push(Row::new(label, text, tone));
    let pulse_problem = report.pulse.iter().flat_map(|pulse| &pulse.problem);
    for problem in report.port.problem.iter().chain(pulse_problem) {
        add("Problem", problem, Tone::Bad);
    }
    for output in &report.outputs {
        if let Some(problem) = &output.problem {
            let text = format!("{} {}: {problem}", output.kind, output.target);
            add("Problem", &text, Tone::Bad);
        }
    }
    for problem in report.ptp.phc.iter().flat_map(|phc| &phc.problem) {
        add("Problem", problem, Tone::Bad);
    }
    for warning in &report.warnings {
        let text = format!("{}: {}. {}", warning.name, warning.meaning, warning.remedy);
        add("Warning", &text, Tone::Notice);
    }
    let leap_file = report.ptp.leap_file.iter().flat_map(|file| &file.problem);
    let witnesses = report.witnesses.iter().flat_map(|witness| &witness.problem);
    for problem in (report.setup.problems.iter().chain(leap_file)).chain(witnesses) {
        add("Warning", problem, Tone::Notice);
    }
    if report.outputs.is_empty() {
        let text = "no output is named, so the time goes nowhere. Set `sock` or `shm`";
        add("Warning", text, Tone::Notice);
    }
    rows
}

/// The time and the receiver's state, in rows of about 40 columns.
pub fn timing(report: &Report) -> Vec<Row> {
    let (served, receiver) = (report.last_served.as_ref(), &report.receiver);
    let sample = report.last_sample.as_ref().map(|sample| {
        let mut text = offset(sample.offset_ns);
        if let Some(jitter) = sample.jitter_ns {
            text += &format!(", jitter {}", nanos(jitter as u64));
        }
        Row::plain("Offset", &text).aged(sample.age_seconds)
    });
    let time = receiver.time.as_ref().map(|time| {
        let text = format!(
            "time {}, pulse {}",
            time.status,
            time.pulse_utc.as_ref().unwrap_or(&time.pulse_follows)
        );
        let is_good = time.status != "rtc" && time.pulse_follows != "rtc";
        Row::judged("Scale", &text, is_good).aged(time.age_seconds)
    });
    let accuracy = receiver.pulse.as_ref().map(|pulse| {
        let off = if pulse.on { "" } else { ", pulse off" };
        let text = format!("{} ns (estimated){off}", pulse.accuracy_ns);
        Row::judged("Accuracy", &text, pulse.on).aged(pulse.age_seconds)
    });
    let traim = receiver.traim.as_ref().map(|traim| {
        let mut text = traim.solution.clone();
        if let removed @ 1.. = traim.removed_satellites {
            text += &format!(", {} removed", count(removed.into(), "satellite"));
        }
        Row::judged("TRAIM", &text, traim.solution != "alarm").aged(traim.age_seconds)
    });
    let second = served.map(|served| Row::plain("Second", &served.utc).aged(served.age_seconds));
    let rows = [
        second.or_else(|| Some(Row::new("Second", "none served yet", Tone::Faint))),
        sample,
        served.map(leap),
        time,
        fix(report),
        accuracy,
        traim,
        receiver.survey.as_ref().map(survey),
    ];
    rows.into_iter()
        .flatten()
        .chain(model::rows(receiver))
        .collect()
}

fn leap(served: &ServedSecond) -> Row {
    let mut text = format!("GPS-UTC {} s, ", served.leap_count);
    text += &match &served.next_leap {
        None => "none announced".into(),
        Some(leap) if served.leap_flag != 0 => format!("{:+} s tonight (UTC)", leap.change),
        Some(leap) => {
            let last_second = Label::from_unix(leap.unix.saturating_sub(1)).to_string();
            format!("{:+} s after {last_second:.10}", leap.change)
        }
    };
    let tone = match served.leap_flag {
        0 => Tone::Plain,
        _ => Tone::Notice,
    };
    Row::new("Leap", &text, tone).aged(served.age_seconds)
}

fn fix(report: &Report) -> Option<Row> {
    let fix = report.receiver.fix.as_ref()?;
    let mut text = String::from(if fix.valid { "yes" } else { "none" });
    if let Some(used) = fix.satellites_used {
        text += &format!(", {} used", count(used.into(), "satellite"));
    }
    if let Some(sky) = &report.receiver.sky {
        text += &format!(", {} in view", sky.satellites.len());
    }
    Some(Row::judged("Fix", &text, fix.valid).aged(fix.age_seconds))
}

fn survey(survey: &Survey) -> Row {
    let text = match survey.mode.as_str() {
        "hold" => match survey.distance_m {
            Some(metres) => format!("position held, {metres} m from the fix"),
            None => "position held".into(),
        },
        "navigation" => "none (navigation mode)".into(),
        "self-survey" | "continual-survey" => {
            let mut text = duration(survey.seconds.into());
            if survey.target_seconds > 0 {
                text += &format!(" of {}", duration(survey.target_seconds.into()));
            }
            match survey.sigma_is_distance {
                true => text,
                false => format!("{text}, sigma {} m", survey.sigma_m),
            }
        }
        other => other.into(),
    };
    Row::plain("Survey", &text).aged(survey.age_seconds)
}

pub fn outputs(report: &Report) -> Vec<Row> {
    let rows = report.outputs.iter().map(|output| {
        let is_good = output.problem.is_none() && !output.lacks_reader();
        let state = match output.sent {
            _ if output.lacks_reader() => "unread",
            _ if output.is_unread() => "has no client",
            _ if !is_good => "failing",
            0 => "idle",
            _ if output.is_segment() && output.read.is_none() => "not read yet",
            _ => "ok",
        };
        let mut text = format!("{} {state}, {} sent", output.kind, output.sent);
        if output.failed > 0 {
            text += &format!(", {} failed", output.failed);
        }
        if output.layout.as_deref() == Some(Layout::Time32.name()) {
            text += ", 32-bit time";
        }
        Row::judged("Output", &format!("{text} ({})", output.target), is_good)
    });
    rows.chain(ptp(&report.ptp)).collect()
}

fn ptp(ptp: &PtpReport) -> impl Iterator<Item = Row> {
    let feed = ptp.feed.as_ref().map(|feed| {
        let status = if feed.valid { "A (valid)" } else { "V (void)" };
        let clients = count(feed.clients as u64, "client");
        Row::plain("NMEA", &format!("status {status}, {clients}"))
    });
    let ptp4l = ptp.ptp4l.as_ref().map(|ptp4l| {
        let state = ptp4l.state.name();
        let text = match ptp4l.announced {
            Some(announced) => format!("{state}: {announced}"),
            None => format!("{state}, but ptp4l has not been told"),
        };
        let is_good = ptp4l.announced.is_some() && ptp4l.state == ClockState::Locked;
        Row::judged("ptp4l", &text, is_good)
    });
    let phc = ptp.phc.as_ref().map(|phc| {
        let text = match phc.offset_ns {
            Some(offset_ns) => format!("{} from TAI ({})", offset(offset_ns), phc.device),
            None => format!("not compared with TAI ({})", phc.device),
        };
        Row::judged("PHC", &text, phc.on_tai)
    });
    [feed, ptp4l, phc].into_iter().flatten()
}

/// The wiring and the daemon itself.
pub fn connections(report: &Report) -> Vec<Row> {
    let (port, counters) = (&report.port, &report.counters);
    let speed = port.baud.map(|baud| format!("at {baud} baud"));
    let port_text = format!(
        "{} {}, {}",
        port.device,
        speed.as_deref().unwrap_or("is not open"),
        count(counters.damaged_sentences, "damaged sentence")
    );
    let pulse = match &report.pulse {
        Some(pulse) => {
            let strays = count(counters.stray_edges, "stray edge");
            let text = format!("{}, {strays}", pulse.source);
            Row::judged("Pulse", &text, pulse.problem.is_none())
        }
        None => Row::plain("Pulse", "none; seconds are timed from the serial data"),
    };
    let uptime = duration(report.uptime_seconds);
    let daemon = format!("gt87 {}, pid {}, up {uptime}", report.version, report.pid);
    vec![
        Row::judged("Port", &port_text, port.baud.is_some()),
        pulse,
        setup(report),
        Row::plain("Seconds", &seconds(report)),
        Row::plain("Daemon", &daemon),
    ]
}

fn setup(report: &Report) -> Row {
    let setup = &report.setup;
    let mut text = String::from(setup.state.name());
    if !setup.failed_settings.is_empty() {
        text += &format!(" ({})", setup.failed_settings.join(", "));
    }
    if let Some(model) = &setup.model {
        text += &format!(", model {model}");
    }
    if let Some(firmware) = &setup.firmware {
        text += &format!(", firmware {firmware}");
    }
    if setup.stored_position.is_some() {
        text += ", position stored";
    }
    Row::judged("Set-up", &text, setup.state != SetupState::Incomplete)
}

fn seconds(report: &Report) -> String {
    let mut withheld: Vec<_> = report.counters.withheld_seconds.iter().collect();
    withheld.sort_by_key(|&(_, &count)| std::cmp::Reverse(count));
    let total: u128 = withheld.iter().map(|&(_, &count)| u128::from(count)).sum();
    let served = report.counters.served_seconds;
    let text = format!("{served} served, {total} withheld");
    let reasons = withheld.iter().map(|(name, n)| format!("{n} {name}"));
    match reasons.collect::<Vec<_>>().join(", ").as_str() {
        "" => text,
        reasons => format!("{text} ({reasons})"),
    }
}
