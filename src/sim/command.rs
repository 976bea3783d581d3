//! The receiver's parser for commands, with the manual's ranges. `None` is a refusal.

use super::settings::{
    Alignment, BAUD_RATES, DefaultLeap, FixMask, Frequency, Gnss, Pps, PpsMode, Sentence, Settings,
    Talker,
};
use super::survey::{Mode, Position, SurveyOrder};
use super::tracking::Restart;
use chrono::NaiveDate;
use std::ops::RangeInclusive;

pub enum Command {
    Gnss(Gnss),
    FixMask(FixMask),
    Pps(Pps),
    Restart(Restart),
    Time {
        unix: i64,
    },
    TimeZone {
        minutes: i64,
    },
    Survey(SurveyOrder),
    Frequency(Frequency),
    DefaultLeap(DefaultLeap),
    TimeAlign(Alignment),
    FlashBackup {
        mask: u32,
    },
    Output {
        sentences: Vec<Sentence>,
        interval: u8,
    },
    ExtendGsa {
        fields: usize,
    },
    Uart {
        baud: u32,
    },
    Query(Query),
}

#[derive(Clone, Copy)]
pub enum Query {
    Gnss,
    FixMask,
    Frequency,
    Version,
    Gpio,
}

/// Parses what stands between `$` and `*`. Omitted fields keep their `current` values.
pub fn parse(body: &str, current: &Settings) -> Option<Command> {
    let fields: Vec<&str> = body.split(',').collect();
    Some(match fields[..] {
        ["PERDAPI", "GNSS", "QUERY"] => Command::Query(Query::Gnss),
        ["PERDAPI", "FIXMASK", "QUERY"] => Command::Query(Query::FixMask),
        ["PERDAPI", "FREQ", "QUERY"] => Command::Query(Query::Frequency),
        ["PERDSYS", "VERSION"] => Command::Query(Query::Version),
        ["PERDSYS", "GPIO"] => Command::Query(Query::Gpio),
        ["PERDAPI", "GNSS", ref rest @ ..] => Command::Gnss(gnss(rest)?),
        ["PERDAPI", "FIXMASK", ref rest @ ..] => Command::FixMask(fix_mask(rest, current)?),
        ["PERDAPI", "PPS", ref rest @ ..] => Command::Pps(pps(rest, current)?),
        ["PERDAPI", "FREQ", ref rest @ ..] => Command::Frequency(frequency(rest, current)?),
        ["PERDAPI", "SURVEY", ref rest @ ..] => Command::Survey(survey(rest)?),
        ["PERDAPI", "RESTART", mode] => Command::Restart(named(mode, &Restart::NAMES)?),
        ["PERDAPI", "TIME", time, day, month, year] => Command::Time {
            unix: date_and_time(time, day, month, year)?,
        },
        ["PERDAPI", "TIMEZONE", negative, hour, minute] => {
            let size = number(hour, 0..=23)? * 60 + number(minute, 0..=59)?;
            let minutes = if flag(negative)? { -size } else { size };
            Command::TimeZone { minutes }
        }
        ["PERDAPI", "DEFLS", count, ref mode @ ..] => Command::DefaultLeap(DefaultLeap {
            count: number(count, 0..=32)?,
            follows_satellites: match mode {
                [] | ["AUTO"] => true,
                ["FIXED"] => false,
                _ => return None,
            },
        }),
        ["PERDAPI", "TIMEALIGN", "1"] => Command::TimeAlign(Alignment::Gps),
        ["PERDAPI", "TIMEALIGN", "2"] => Command::TimeAlign(Alignment::Usno),
        ["PERDAPI", "TIMEALIGN", "3"] => Command::TimeAlign(Alignment::Su),
        ["PERDAPI", "FLASHBACKUP", mask] => Command::FlashBackup {
            mask: bits(mask, 3)?,
        },
        ["PERDAPI", "CROUT", letters, rate] => timing_output(letters, rate, current)?,
        ["PERDAPI", "EXTENDGSA", count] => Command::ExtendGsa {
            fields: number(count, 12..=16)? as usize,
        },
        ["PERDCFG", "NMEAOUT", name, interval] => Command::Output {
            sentences: match name {
                "ALL" => Sentence::STANDARD.map(|(_, sentence)| sentence).to_vec(),
                _ => vec![named(name, &Sentence::STANDARD)?],
            },
            interval: interval.parse().ok()?,
        },
        ["PERDCFG", "UART1", baud] => Command::Uart {
            baud: baud.parse().ok().filter(|baud| BAUD_RATES.contains(baud))?,
        },
        _ => return None,
    })
}

fn gnss(fields: &[&str]) -> Option<Gnss> {
    let &[talker, gps, glonass, "0", qzss, sbas] = fields else {
        return None;
    };
    let used = |mode| named(mode, &[("0", false), ("2", true)]);
    let gnss = Gnss {
        talker: named(talker, &Talker::NAMES)?,
        gps: used(gps)?,
        glonass: used(glonass)?,
        qzss: used(qzss)?,
        sbas: number(sbas, 0..=2)?,
    };
    (gnss.gps || gnss.glonass || gnss.qzss).then_some(gnss)
}

fn fix_mask(fields: &[&str], current: &Settings) -> Option<FixMask> {
    const WIDTHS: [u32; 5] = [32, 28, 20, 7, 19];
    let &["USER", elevation, "0", snr, "0", ref masks @ ..] = fields else {
        return None;
    };
    let mut prohibited = current.fix_mask.prohibited;
    for (system, mask) in masks.iter().enumerate() {
        let width = *WIDTHS.get(system)?;
        prohibited[system] = bits(mask, width)?;
    }
    Some(FixMask {
        elevation: number(elevation, 0..=90)?,
        snr: number(snr, 0..=90)?,
        prohibited,
    })
}

fn pps(fields: &[&str], current: &Settings) -> Option<Pps> {
    const MODES: [(&str, PpsMode); 5] = [
        ("0", PpsMode::Off),
        ("1", PpsMode::Always),
        ("2", PpsMode::WithFix),
        ("3", PpsMode::WithTraim),
        ("4", PpsMode::WhileAccurate),
    ];
    let &[
        kind,
        mode,
        period,
        width,
        delay,
        polarity,
        ref threshold @ ..,
    ] = fields
    else {
        return None;
    };
    let pps = Pps {
        gclk: named(kind, &[("LEGACY", false), ("GCLK", true)])?,
        mode: named(mode, &MODES)?,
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

fn frequency(fields: &[&str], current: &Settings) -> Option<Frequency> {
    let &[on, hertz, ref shape @ ..] = fields else {
        return None;
    };
    let (duty, offset) = match shape {
        [] => (current.frequency.duty, current.frequency.offset),
        [duty] => (number(duty, 10..=90)?, current.frequency.offset),
        [duty, offset] => (number(duty, 10..=90)?, number(offset, 0..=99)?),
        _ => return None,
    };
    Some(Frequency {
        on: flag(on)?,
        hertz: number(hertz, 4000..=40_000_000)?,
        duty,
        offset,
    })
}

fn survey(fields: &[&str]) -> Option<SurveyOrder> {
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
            latitude: decimal(latitude, -90.0..=90.0)?,
            longitude: decimal(longitude, -180.0..=180.0)?,
            altitude: decimal(altitude, -1000.0..=18000.0)?,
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

fn timing_output(letters: &str, rate: &str, current: &Settings) -> Option<Command> {
    let interval: u8 = rate.parse().ok()?;
    let mut sentences = Vec::new();
    for letter in letters.split_inclusive(|_| true) {
        match letter {
            // Raw measurements are acknowledged but not modelled.
            "M" | "N" if interval == 0 || (interval == 1 && current.baud == 115_200) => {}
            _ => sentences.push(named(letter, &Sentence::TIMING)?),
        }
    }
    (!letters.is_empty()).then_some(Command::Output {
        sentences,
        interval,
    })
}

fn date_and_time(time: &str, day: &str, month: &str, year: &str) -> Option<i64> {
    let part = |digits, most| Some(number(digits, 0..=most)? as u32);
    let date = NaiveDate::from_ymd_opt(
        number(year, 2013..=2099)? as i32,
        part(month, 12)?,
        part(day, 31)?,
    )?;
    let moment = date.and_hms_opt(
        part(time.get(..2)?, 23)?,
        part(time.get(2..4)?, 59)?,
        part(time.get(4..)?, 59)?,
    )?;
    (time.len() == 6).then(|| moment.and_utc().timestamp())
}

fn named<T: Copy>(field: &str, names: &[(&str, T)]) -> Option<T> {
    let found = names.iter().find(|(name, _)| *name == field);
    found.map(|&(_, value)| value)
}

fn flag(field: &str) -> Option<bool> {
    named(field, &[("0", false), ("1", true)])
}

fn number(field: &str, range: RangeInclusive<i64>) -> Option<i64> {
    field.parse().ok().filter(|value| range.contains(value))
}

fn decimal(field: &str, range: RangeInclusive<f64>) -> Option<f64> {
    field.parse().ok().filter(|value| range.contains(value))
}

fn bits(field: &str, width: u32) -> Option<u32> {
    let digits = field.strip_prefix("0x").unwrap_or(field);
    let mask = u32::from_str_radix(digits, 16).ok()?;
    (u64::from(mask) >> width == 0).then_some(mask)
}
