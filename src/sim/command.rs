//! The receiver's parsers for the fields of commands, with the manual's ranges. `None` is a refusal.
//! Omitted fields keep their `current` values.

use super::model::Model;
use super::settings::{Alignment, DefaultLeap, FixMask, Frequency, Gnss, Pps, PpsMode};
use super::settings::{Sentence, Settings, Talker};
use super::survey::{Mode, Position, SurveyOrder};
use super::tracking::Restart;
use chrono::NaiveDate;
use clap::ValueEnum;
use std::ops::RangeInclusive;
use std::str::FromStr;

pub fn restart(mode: &str) -> Option<Restart> {
    let is_upper_case = mode == mode.to_ascii_uppercase();
    Restart::from_str(mode, true).ok().filter(|_| is_upper_case)
}

pub fn zone_minutes(negative: &str, hour: &str, minute: &str) -> Option<i64> {
    let size = number(hour, 0..=23)? * 60 + number(minute, 0..=59)?;
    Some(if flag(negative)? { -size } else { size })
}

pub fn default_leap(count: &str, mode: &[&str], model: Model) -> Option<DefaultLeap> {
    if model != Model::Gt87 && !mode.is_empty() {
        return None;
    }
    let follows_satellites = matches!(mode, [] | ["AUTO"]);
    (follows_satellites || mode == ["FIXED"]).then_some(DefaultLeap {
        count: number(count, 0..=32)?,
        follows_satellites,
    })
}

pub fn alignment(mode: &str, model: Model) -> Option<Alignment> {
    use Alignment::*;
    let all = [("1", Gps), ("2", Usno), ("3", Su), ("4", Eu), ("5", Nict)];
    named(mode, &all[..if model.is_88_generation() { 5 } else { 3 }])
}

pub fn gnss(fields: &[&str], model: Model) -> Option<Gnss> {
    let &[talker, gps, glonass, galileo, qzss, sbas] = fields else {
        return None;
    };
    let used = |mode| named(mode, &[("0", false), ("2", true)]);
    let gnss = Gnss {
        talker: named(talker, &Talker::NAMES)?,
        gps: used(gps)?,
        glonass: used(glonass)?,
        galileo: used(galileo).filter(|&on| !on || model.is_88_generation())?,
        qzss: used(qzss)?,
        sbas: number(sbas, 0..=if model.is_88_generation() { 4 } else { 2 })?,
    };
    (gnss.gps || gnss.glonass || gnss.galileo || gnss.qzss).then_some(gnss)
}

pub fn fix_mask(fields: &[&str], current: &Settings) -> Option<FixMask> {
    let galileo = if current.model.is_88_generation() {
        36
    } else {
        20
    };
    let widths = [32, 28, galileo, 7, 19];
    let &["USER", elevation, "0", snr, "0", ref masks @ ..] = fields else {
        return None;
    };
    let mut prohibited = current.fix_mask.prohibited;
    for (system, mask) in masks.iter().enumerate() {
        let width = *widths.get(system)?;
        prohibited[system] = bits(mask, width)?;
    }
    Some(FixMask {
        elevation: number(elevation, 0..=90)?,
        snr: number(snr, 0..=90)?,
        prohibited,
    })
}

pub fn pps(fields: &[&str], current: &Settings) -> Option<Pps> {
    const MODES: [(&str, PpsMode); 5] = [
        ("0", PpsMode::Off),
        ("1", PpsMode::Always),
        ("2", PpsMode::WithFix),
        ("3", PpsMode::WithTraim),
        ("4", PpsMode::WhileAccurate),
    ];
    let (&[kind, mode, period, width, delay, polarity], threshold) = fields.split_first_chunk()?;
    let (kinds, modes): (&[_], _) = match current.model.has_oscillator() {
        true if period != "0" || !threshold.is_empty() => return None,
        true => (&[("VCLK", true)], &MODES[..4]),
        false => (&[("LEGACY", false), ("GCLK", true)], &MODES[..]),
    };
    let pps = Pps {
        gclk: named(kind, kinds)?,
        mode: named(mode, modes)?,
        every_two_seconds: flag(period)?,
        width_ms: number(width, 1..=500)?,
        cable_delay_ns: number(delay, -100_000..=100_000)?,
        falling: flag(polarity)?,
        threshold_ns: match threshold {
            [] => current.pps.threshold_ns,
            [threshold] => number(threshold, 5..=9999)?,
            _ => return None,
        },
    };
    // "LEGACY PPS is rising edge only."
    (pps.gclk || !pps.falling).then_some(pps)
}

pub fn frequency(fields: &[&str], current: &Settings) -> Option<Frequency> {
    let (&[on, hertz], shape) = fields.split_first_chunk()?;
    let (duty, offset) = match shape {
        [] => (current.frequency.duty, current.frequency.offset),
        _ if current.model.has_oscillator() => return None,
        [duty] => (number(duty, 10..=90)?, current.frequency.offset),
        [duty, offset] => (number(duty, 10..=90)?, number(offset, 0..=99)?),
        _ => return None,
    };
    Some(Frequency {
        on: flag(on)?,
        hertz: number(
            hertz,
            if current.model == Model::Gt87 {
                4000
            } else {
                10
            }..=40_000_000,
        )?,
        duty,
        offset,
    })
}

pub fn survey(fields: &[&str]) -> Option<SurveyOrder> {
    const MODES: [(&str, Mode); 4] = [
        ("0", Mode::Navigation),
        ("1", Mode::Survey),
        ("2", Mode::ContinualSurvey),
        ("3", Mode::Hold),
    ];
    let optional = |index: usize, range| match fields.get(index) {
        Some(field) => number(field, range).map(Some),
        None => Some(None),
    };
    let mode = named(fields.first()?, &MODES)?;
    let position = match fields.get(3..) {
        None | Some([]) => None,
        Some([latitude, longitude, altitude]) if mode == Mode::Hold => Some(Position {
            latitude: number(latitude, -90.0..=90.0)?,
            longitude: number(longitude, -180.0..=180.0)?,
            altitude: number(altitude, -1000.0..=18000.0)?,
        }),
        Some(_) => return None,
    };
    Some(SurveyOrder {
        mode,
        sigma_threshold: optional(1, 0..=255)?,
        minutes: optional(2, 0..=10080)?,
        position,
    })
}

/// The sentences' intervals after CROUT.
pub fn timing_output(letters: &str, rate: &str, current: &Settings) -> Option<[u8; 12]> {
    let (mut intervals, interval) = (current.intervals, rate.parse().ok()?);
    for letter in letters.split_inclusive(|_| true) {
        match letter {
            // Raw measurements are acknowledged but not modelled.
            "M" | "N" if interval == 0 || (interval == 1 && current.baud == 115_200) => {}
            _ => intervals[named(letter, &Sentence::TIMING)? as usize] = interval,
        }
    }
    (!letters.is_empty()).then_some(intervals)
}

pub fn date_and_time(time: &str, day: &str, month: &str, year: &str) -> Option<i64> {
    let part = |digits, most: i64| Some(number(digits, 0..=most)? as u32);
    let year = number(year, 2013..=2099)?;
    let date = NaiveDate::from_ymd_opt(year, part(month, 12)?, part(day, 31)?)?;
    let moment = date.and_hms_opt(
        part(time.get(..2)?, 23)?,
        part(time.get(2..4)?, 59)?,
        part(time.get(4..)?, 59)?,
    )?;
    (time.len() == 6).then(|| moment.and_utc().timestamp())
}

pub fn named<T: Copy>(field: &str, names: &[(&str, T)]) -> Option<T> {
    let found = names.iter().find(|(name, _)| *name == field);
    found.map(|&(_, value)| value)
}

fn flag(field: &str) -> Option<bool> {
    named(field, &[("0", false), ("1", true)])
}

pub fn number<T: FromStr + PartialOrd>(field: &str, range: RangeInclusive<T>) -> Option<T> {
    field.parse().ok().filter(|value| range.contains(value))
}

pub fn bits(field: &str, width: u32) -> Option<u64> {
    let digits = field.strip_prefix("0x").unwrap_or(field);
    let mask = u64::from_str_radix(digits, 16).ok()?;
    (mask >> width == 0).then_some(mask)
}
