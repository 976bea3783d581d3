//! Combinations of network card, linuxptp version and options that do not work.

use crate::config::Settings;
use crate::doctor::finding::{Check, Fault};
use crate::probe::linuxptp::{PolledCard, Ptp4l, Ts2phc, Version};
use crate::ptp::Feed;
use crate::ptp::ts2phc::{POLLED_CORRECTION, Timing};
use crate::time::Span;

const SENDS_VERSION_2_1: Version = Version(4, 0);
const HAS_MINOR_VERSION: Version = Version(4, 2);
const HAS_AUTHENTICATION: Version = Version(4, 3);
const ROUNDS_UP: Version = Version(4, 4);
const USUAL_DELAY: Span = Span::from_millis(50);
/// ts2phc's own default.
const USUAL_WIDTH: Span = Span::from_millis(500);
/// In milliseconds. The PHY hands over its stamps through a slow bus.
const SLOW_STAMPS: i64 = 100;

/// Other programs' readings of a clock that loses the pulse's stamp when it is read.
pub fn card(card: &PolledCard, is_steered: bool, check: &mut Check) {
    let device = card.device.display();
    check.ok(format!(
        "{device} is the clock of a Raspberry Pi CM4 or CM5, whose driver polls for the pulse"
    ));
    let harm =
        format!("at any moment, and a reading of {device} just after the pulse erases its stamp");
    let instead = "wire the pulse to a GPIO too, set `pps`, and feed chronyd through `sock`";
    if let Some(origin) = card.refclock.as_ref().filter(|_| is_steered) {
        check.fault(
            Fault::PhcDisturbed,
            format!("chronyd reads it {harm}"),
            format!("Delete `refclock PHC` at {origin}. To serve NTP, {instead}"),
        );
    }
    if card.phc2sys_runs && is_steered {
        check.warn(
            Fault::PhcDisturbed,
            format!("phc2sys reads its clocks {harm}"),
            format!("Stop phc2sys if it uses {device}. To steer the system clock, {instead}"),
        );
    }
}

pub fn ts2phc(ts2phc: &Ts2phc, is_polled: bool, settings: &Settings, check: &mut Check) {
    let (options, origin) = (&ts2phc.options, &ts2phc.options.origin);
    let Some(version) = ts2phc.version else {
        if is_polled {
            check.skip("`ts2phc -v` gives no version, which decides the options for this card");
        }
        return;
    };
    let correction = options.number("ts2phc.nmea_delay");
    if correction.is_some() && version < ROUNDS_UP {
        return check.fault(
            Fault::LinuxptpOption,
            format!("linuxptp {version} does not know `ts2phc.nmea_delay`, and will not start"),
            format!("Delete that option from {origin}: only {ROUNDS_UP} and later need it"),
        );
    }
    let mut polarities = options.for_ports("ts2phc.extts_polarity");
    if is_polled && let Some(polarity) = polarities.find(|&polarity| polarity != "rising") {
        return check.fault(
            Fault::LinuxptpOption,
            format!(
                "`ts2phc.extts_polarity` is {polarity}, but this card stamps only the rising edge"
            ),
            format!("Set `ts2phc.extts_polarity rising` in {origin}"),
        );
    }
    let width = options.for_ports("ts2phc.pulsewidth").next();
    let width = width.and_then(|width| width.parse().ok());
    let timing = Timing {
        rounds_up: version >= ROUNDS_UP,
        correction: Span::from_nanos(correction.unwrap_or(0)),
        is_polled,
        both_edges: (options.for_ports("ts2phc.extts_polarity"))
            .any(|polarity| polarity == "both")
            .then(|| width.map_or(USUAL_WIDTH, Span::from_nanos)),
    };
    let (delay, has_pulses) = (settings.ptp.nmea_delay, settings.pulse.pps.is_some());
    if timing.is_right(Feed::new(delay, has_pulses).window()) {
        return;
    }
    let (card, harm) = match (is_polled, timing.both_edges) {
        (true, _) => (" on a card that polls for the pulse", "the wrong second"),
        (_, Some(_)) => (" on a card that stamps both edges", "the wrong edge"),
        _ => ("", "the wrong second"),
    };
    let corrected = correction.map_or_else(
        || "no `ts2phc.nmea_delay`".into(),
        |nanos| format!("`ts2phc.nmea_delay {nanos}`"),
    );
    let delay_ms = delay.nanos() / 1_000_000;
    check.fault(
        Fault::Ts2phcTiming,
        format!(
            "with `nmea-delay` at {delay_ms}ms and {corrected}, linuxptp {version}{card} can take {harm}"
        ),
        timing_cure(timing, delay, has_pulses, origin),
    );
}

/// The fewest changes that put the timing right.
fn timing_cure(timing: Timing, delay: Span, has_pulses: bool, origin: &str) -> String {
    let (correction, in_ts2phc) = if timing.is_polled && timing.rounds_up {
        let nanos = POLLED_CORRECTION.nanos();
        let change = format!("Set `ts2phc.nmea_delay {nanos}` under [global] in {origin}");
        (POLLED_CORRECTION, change)
    } else {
        let change = format!("Delete `ts2phc.nmea_delay` from {origin}");
        (Span::ZERO, change)
    };
    let in_gt87 = "Set `nmea-delay = \"50ms\"` in gt87.toml";
    let corrected = Timing {
        correction,
        ..timing
    };
    let is_right = |timing: Timing, delay| timing.is_right(Feed::new(delay, has_pulses).window());
    if is_right(corrected, delay) {
        in_ts2phc
    } else if is_right(timing, USUAL_DELAY) {
        in_gt87.into()
    } else if is_right(corrected, USUAL_DELAY) {
        format!("{in_ts2phc}. {in_gt87}")
    } else {
        format!(
            "Widen the pulse: set `pulse-width = \"200ms\"` in gt87.toml, and `ts2phc.pulsewidth 200000000` in {origin}"
        )
    }
}

/// What keeps ptp4l from starting, or from answering us.
pub fn ptp4l(ptp4l: &Ptp4l, check: &mut Check) {
    let (options, origin) = (&ptp4l.options, &ptp4l.options.origin);
    let minor_version = options.number("ptp_minor_version");
    let too_old = |needed| ptp4l.version.filter(|&version| version < needed);
    let mut unknown = |option, version, needed| {
        check.fault(
            Fault::LinuxptpOption,
            format!("linuxptp {version} does not know `{option}`, and will not start"),
            format!("Delete that option from {origin}, or install linuxptp {needed} or later"),
        );
    };
    if let Some(version) = minor_version.and(too_old(HAS_MINOR_VERSION)) {
        unknown("ptp_minor_version", version, HAS_MINOR_VERSION);
    } else if let Some(version) = too_old(HAS_AUTHENTICATION).filter(|_| authenticates(ptp4l)) {
        unknown("spp", version, HAS_AUTHENTICATION);
    } else if authenticates(ptp4l) && minor_version == Some(0) {
        check.fault(
            Fault::LinuxptpOption,
            "`spp` needs version 2.1 of PTP, which `ptp_minor_version 0` turns off",
            format!("Delete one of them from {origin}. On a CM4 or CM5, delete `spp` and `active_key_id`"),
        );
    } else if options.number("spp").is_some_and(|spp| spp >= 0) {
        let port = options.ports().next().unwrap_or("eth0");
        check.fault(
            Fault::Ptp4lAuthentication,
            "`spp` under [global] covers its socket too, so it drops gt87's requests as unsigned",
            format!(
                "In {origin}, move `spp` and `active_key_id` to the section of each interface, such as [{port}]. Leave `sa_file` under [global], and restart ptp4l"
            ),
        );
    }
}

/// What a CM4 or CM5 needs of ptp4l.
pub fn ptp4l_on_polled_card(ptp4l: &Ptp4l, check: &mut Check) {
    let (options, origin) = (&ptp4l.options, &ptp4l.options.origin);
    if ptp4l.stamps_in_software {
        return;
    }
    match ptp4l.version {
        None => check.skip("`ptp4l -v` gives no version, which decides the options for this card"),
        Some(version) if version < SENDS_VERSION_2_1 => {}
        Some(version) if version < HAS_MINOR_VERSION => check.fault(
            Fault::Ptp4lMinorVersion,
            format!("linuxptp {version} can only send version 2.1 of PTP, which this card mishandles"),
            format!("Install linuxptp {HAS_MINOR_VERSION} or later and set `ptp_minor_version 0`, or install 3.1.1"),
        ),
        Some(version) if options.number("ptp_minor_version") != Some(0) => {
            let excluded = match authenticates(ptp4l) {
                true => ", and delete `spp` and `active_key_id`, which need version 2.1",
                false => "",
            };
            check.fault(
                Fault::Ptp4lMinorVersion,
                format!("linuxptp {version} sends version 2.1 of PTP, which this card mishandles"),
                format!("Set `ptp_minor_version 0` under [global] in {origin}{excluded}"),
            );
        }
        Some(_) => {}
    }
    if options.number("tx_timestamp_timeout").unwrap_or(0) < SLOW_STAMPS {
        check.fault(
            Fault::Ptp4lTimeout,
            "this card can hand over a stamp later than ptp4l waits for it",
            format!("Set `tx_timestamp_timeout {SLOW_STAMPS}` under [global] in {origin}"),
        );
    }
}

fn authenticates(ptp4l: &Ptp4l) -> bool {
    ptp4l.options.for_ports("spp").any(|spp| spp != "-1")
}

#[cfg(test)]
mod tests;
