//! Everything that can be made to happen to the simulated receiver, and its written form.

use super::calendar::{Leap, LeapSign, LeapStyle};
use super::console::Selector;
use super::oscillator::Mode;
use super::tracking::Restart;
use super::units::{NANOS_PER_SECOND, SECONDS_PER_DAY};
use crate::base::typed::{self, did_you_mean, is_same_word, tidy};
use clap::ValueEnum;
use std::ops::RangeInclusive;
use std::str::FromStr;

const SECONDS: &str = "s sec second seconds";

/// [`Event::FORMS`] says what each one does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    AntennaLoss {
        lag_seconds: u32,
    },
    AntennaReturn,
    AntennaMove {
        metres_north: i32,
    },
    Cable {
        delay_ns: i64,
    },
    TraimAlarm(bool),
    Accuracy(Option<u16>),
    SigmaFloor(u16),
    Leap(Leap),
    Announce(bool),
    /// Holds the Unix time of the midnight that TPS1 is to show.
    PhantomLeap(Option<i64>),
    ShiftOnce(i32),
    Shift(i32),
    ShiftCount(i8),
    GlonassDate,
    Silent(bool),
    SentencesOff,
    BurstDelay(Option<i64>),
    Restart(Restart),
    PowerCycle,
    PowerLoss,
    Refuse(Selector),
    LoseAck(Selector),
    Obey,
    SlowCommands(bool),
    /// Holds what stands between `$` and `*`.
    Command(String),
    Wiring(Wiring),
    FourDecimals(bool),
    Spoofing(bool),
    Antenna(Antenna),
    Oscillator(OscillatorEvent),
}

/// What the receiver finds of its antenna's current.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Antenna {
    #[default]
    Ok,
    Open,
    Short,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OscillatorEvent {
    Mode(Option<Mode>),
    PulseError(Option<i64>),
    /// Holds TPS4's bits.
    Alarms(i64),
    ExternalPulse(bool),
    HoldoverSeconds(u32),
}

/// Faults between the receiver and the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wiring {
    Unplug,
    Replug,
    UnplugPps,
    ReplugPps,
    DropPulses(u32),
    StrayPulse { after_ns: i64 },
    DropBursts(u32),
    DamageBursts(u32),
}

impl Event {
    /// Each event's written form and its effect.
    #[rustfmt::skip]
    pub const FORMS: [(&str, &str); 41] = [
        ("antenna-loss[=SECONDS]", "Lose the sky, and go on claiming a fix for that long"),
        ("antenna-return", "Get the sky back"),
        ("antenna-move=METRES", "Move the antenna north"),
        ("cable=DURATION", "Delay the pulse as an antenna cable does, up to 100us"),
        ("traim-alarm=on|off", "Raise or clear a TRAIM alarm"),
        ("accuracy=NANOSECONDS|auto", "Report this estimated accuracy"),
        ("sigma-floor=METRES", "Keep a survey's spread from falling below this"),
        ("leap=DATE[,insert|delete][,STYLE]", "End that UTC day with a leap second"),
        ("announce=on|off", "Show or hide the coming leap"),
        ("phantom-leap=DATE|off", "Show a leap date with equal offsets"),
        ("shift-once=SECONDS", "Shift every label of one burst"),
        ("shift=SECONDS", "Shift every label until shift=0"),
        ("shift-count=SECONDS", "Confirm a leap count that is off by this, and label by it"),
        ("glonass-date", "Mend a rolled-over date, as a GLONASS fix does"),
        ("silent=on|off", "Neither send nor hear; pulses go on"),
        ("sentences-off", "Switch every sentence off; commands still work"),
        ("burst-delay=DURATION|auto", "Start bursts this long after the pulse, up to 10s"),
        ("restart=hot|warm|cold|factory", "Restart"),
        ("power-cycle", "Cut the power, with a backup battery"),
        ("power-loss", "Cut the power, without one"),
        ("refuse=N|NAME", "Refuse the Nth command from now, or all of that name"),
        ("lose-ack=N|NAME", "Lose one acknowledgement"),
        ("obey", "Cancel refuse and lose-ack"),
        ("slow-commands=on|off", "Show a setting only in the burst after its acknowledgement"),
        ("command=BODY", "Obey a command, such as PERDAPI,TIMEALIGN,1, without a reply"),
        ("four-decimals=on|off", "Refuse a position that has more than four decimals"),
        ("spoofing=on|off", "Report spoofing, on a model that can"),
        ("antenna=ok|open|short", "Report this of the antenna, on a model that can"),
        ("oscillator=MODE|auto", "Stay in warm-up, pull-in, coarse-lock, fine-lock, holdover or out-of-holdover"),
        ("pulse-error=DURATION|auto", "Put the oscillator's pulse this far off, up to 500us"),
        ("oscillator-fault=output|control|off", "Raise or clear an alarm of the oscillator"),
        ("external-pulse=on|off", "Make the oscillator follow an external pulse"),
        ("holdover-time=SECONDS", "Let the oscillator's holdover last this long"),
        ("unplug", "Remove the port in the middle of a sentence"),
        ("replug", "Bring the port back"),
        ("unplug-pps", "Remove the pulse source"),
        ("replug-pps", "Bring the pulse source back"),
        ("drop-pulses[=N]", "Lose the next N pulses"),
        ("stray-pulse=DURATION", "Add a pulse this long after the second, up to 1s"),
        ("drop-bursts[=N]", "Lose the next N bursts"),
        ("damage-bursts[=N]", "Break every checksum of the next N bursts"),
    ];
}

impl FromStr for Event {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (name, value) = text.split_once(['=', ' ']).unwrap_or((text, ""));
        let names = Self::FORMS.map(|(form, _)| form.split(['=', '[']).next().unwrap_or(form));
        let Some(index) = names.iter().position(|known| is_same_word(name, known)) else {
            let offer = did_you_mean(name, names);
            return Err(format!(
                "unknown event {name:?}; `gt87 simulate --help` lists them.{offer}"
            ));
        };
        let value = value.trim_start_matches(['=', ' ']);
        let value = match names[index] {
            "command" => value.into(),
            _ => tidy(value),
        };
        let (form, _) = Self::FORMS[index];
        parse_event(names[index], &value)
            .ok_or_else(|| format!("cannot read the event {text:?}; write it as {form}"))
    }
}

fn parse_event(name: &str, value: &str) -> Option<Event> {
    let switch = || match value {
        "" => Some(true),
        _ => typed::switch(value).ok(),
    };
    let count_or = |default: u32| match value {
        "" => Some(default),
        _ => whole(value, SECONDS),
    };
    let nanos = |range: RangeInclusive<i64>| {
        Some(typed::span(value).ok()?.nanos()).filter(|n| range.contains(n))
    };
    Some(match (name, value) {
        ("antenna-loss", _) => Event::AntennaLoss {
            lag_seconds: count_or(0)?,
        },
        ("antenna-return", "") => Event::AntennaReturn,
        ("antenna-move", _) => Event::AntennaMove {
            metres_north: whole(value, "m metres meters")?,
        },
        ("cable", _) => Event::Cable {
            delay_ns: nanos(0..=100_000)?,
        },
        ("traim-alarm", _) => Event::TraimAlarm(switch()?),
        ("accuracy", "auto") => Event::Accuracy(None),
        ("accuracy", _) => Event::Accuracy(Some(whole(value, "ns")?)),
        ("sigma-floor", _) => {
            Event::SigmaFloor(whole(value, "m").filter(|&metres| metres <= 1000)?)
        }
        ("leap", _) => Event::Leap(parse_leap(value)?),
        ("announce", _) => Event::Announce(switch()?),
        ("phantom-leap", "off") => Event::PhantomLeap(None),
        ("phantom-leap", _) => Event::PhantomLeap(Some(parse_leap_day(value).ok()?)),
        ("shift-once", _) => Event::ShiftOnce(whole(value, SECONDS)?),
        ("shift", _) => Event::Shift(whole(value, SECONDS)?),
        ("shift-count", _) => {
            Event::ShiftCount(whole(value, SECONDS).filter(|n: &i8| n.unsigned_abs() < 18)?)
        }
        ("glonass-date", "") => Event::GlonassDate,
        ("silent", _) => Event::Silent(switch()?),
        ("sentences-off", "") => Event::SentencesOff,
        ("burst-delay", "auto") => Event::BurstDelay(None),
        ("burst-delay", _) => Event::BurstDelay(Some(nanos(0..=10 * NANOS_PER_SECOND)?)),
        ("restart", _) => Event::Restart(Restart::from_str(value, true).ok()?),
        ("power-cycle", "") => Event::PowerCycle,
        ("power-loss", "") => Event::PowerLoss,
        ("refuse", _) => Event::Refuse(parse_selector(value)?),
        ("lose-ack", _) => Event::LoseAck(parse_selector(value)?),
        ("obey", "") => Event::Obey,
        ("slow-commands", _) => Event::SlowCommands(switch()?),
        ("command", _) if value.starts_with("PERD") => Event::Command(value.into()),
        ("four-decimals", _) => Event::FourDecimals(switch()?),
        ("spoofing", _) => Event::Spoofing(switch()?),
        ("antenna", _) => Event::Antenna(Antenna::from_str(value, true).ok()?),
        ("oscillator", "auto") => Event::Oscillator(OscillatorEvent::Mode(None)),
        ("oscillator", _) => Event::Oscillator(OscillatorEvent::Mode(Some(
            Mode::from_str(value, true).ok()?,
        ))),
        ("pulse-error", "auto") => Event::Oscillator(OscillatorEvent::PulseError(None)),
        ("pulse-error", _) => Event::Oscillator(OscillatorEvent::PulseError(Some(nanos(
            -500_000..=500_000,
        )?))),
        ("oscillator-fault", "control") => Event::Oscillator(OscillatorEvent::Alarms(0x08)),
        ("oscillator-fault", _) => Event::Oscillator(OscillatorEvent::Alarms(
            0x04 * i64::from(value == "output" || switch()?),
        )),
        ("external-pulse", _) => Event::Oscillator(OscillatorEvent::ExternalPulse(switch()?)),
        ("holdover-time", _) => Event::Oscillator(OscillatorEvent::HoldoverSeconds(
            whole(value, SECONDS).filter(|&it| it <= 999_999)?,
        )),
        ("unplug", "") => Event::Wiring(Wiring::Unplug),
        ("replug", "") => Event::Wiring(Wiring::Replug),
        ("unplug-pps", "") => Event::Wiring(Wiring::UnplugPps),
        ("replug-pps", "") => Event::Wiring(Wiring::ReplugPps),
        ("drop-pulses", _) => Event::Wiring(Wiring::DropPulses(count_or(1)?)),
        ("stray-pulse", _) => Event::Wiring(Wiring::StrayPulse {
            after_ns: nanos(0..=NANOS_PER_SECOND)?,
        }),
        ("drop-bursts", _) => Event::Wiring(Wiring::DropBursts(count_or(1)?)),
        ("damage-bursts", _) => Event::Wiring(Wiring::DamageBursts(count_or(1)?)),
        _ => return None,
    })
}

fn whole<T: TryFrom<i128>>(value: &str, unit: &'static str) -> Option<T> {
    typed::whole(value, unit, "").ok()
}

fn parse_selector(value: &str) -> Option<Selector> {
    let is_name = value.starts_with(|first: char| first.is_ascii_alphabetic());
    if is_name {
        return Some(Selector::Named(value.to_ascii_uppercase()));
    }
    value.parse().ok().filter(|&n| n > 0).map(Selector::Nth)
}

fn parse_leap(value: &str) -> Option<Leap> {
    let mut parts = value.split([',', ' ']);
    let mut leap = Leap {
        midnight: parse_leap_day(parts.next()?).ok()?,
        sign: LeapSign::Insert,
        style: LeapStyle::Sixty,
    };
    for part in parts {
        match LeapSign::from_str(part, false) {
            Ok(sign) => leap.sign = sign,
            Err(_) => leap.style = part.parse().ok()?,
        }
    }
    Some(leap)
}

impl FromStr for LeapStyle {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = tidy(text).replace(['_', ' '], "-");
        match &*text {
            "60" => Ok(Self::Sixty),
            "60-early" => Ok(Self::SixtyEarly),
            "repeat-59" => Ok(Self::Repeat59),
            "repeat-00" => Ok(Self::Repeat00),
            _ => text
                .strip_prefix("late-")
                .and_then(|seconds| seconds.parse().ok())
                .map(Self::Late)
                .ok_or_else(|| "use 60, 60-early, repeat-59, repeat-00 or late-SECONDS".into()),
        }
    }
}

/// Reads the date of a UTC day, and returns the Unix time of the midnight that ends it.
pub fn parse_leap_day(text: &str) -> Result<i64, String> {
    Ok((typed::moment(text)?.div_euclid(SECONDS_PER_DAY) + 1) * SECONDS_PER_DAY)
}
