//! Reads a command's fields. Ranges are checked here only where a value would not fit its type.

use super::{kinds::*, limits::*, settings::*};
use crate::esip::fields::{Fields, code, decimal, flag, hex, integer, pairs};
use crate::esip::{Alignment, Position, PpsType};
use crate::time::Label;

type Reader = fn(&mut Fields) -> Checked<Command>;

const READERS: [(&str, &str, Reader); 18] = [
    ("PERDAPI", "GNSS", gnss),
    ("PERDAPI", "FIXMASK", fix_mask),
    ("PERDAPI", "PPS", pps),
    ("PERDAPI", "RESTART", |fields| {
        keyword(fields, "mode").map(Command::Restart)
    }),
    ("PERDAPI", "TIME", time),
    ("PERDAPI", "TIMEZONE", time_zone),
    ("PERDAPI", "SURVEY", survey),
    ("PERDAPI", "FREQ", |fields| freq(fields).map(Command::Freq)),
    ("PERDAPI", "GCLK", |fields| freq(fields).map(Command::Gclk)),
    ("PERDAPI", "DEFLS", def_ls),
    ("PERDAPI", "TIMEALIGN", time_align),
    ("PERDAPI", "FLASHBACKUP", flash_backup),
    ("PERDAPI", "CROUT", cr_out),
    ("PERDAPI", "EXTENDGSA", extend_gsa),
    ("PERDCFG", "NMEAOUT", nmea_out),
    ("PERDCFG", "UART1", uart1),
    ("PERDSYS", "VERSION", |_| Ok(Command::Version)),
    ("PERDSYS", "GPIO", |_| Ok(Command::Gpio)),
];

impl Command {
    /// Reads a body, and checks it as [`Command::body`] does.
    pub fn parse(body: &str) -> Result<Self, CommandError> {
        let fields = &mut Fields::new(body);
        let (address, name) = (fields.text(), fields.text());
        let command = Self::read(address, name, fields)?
            .ok_or_else(|| CommandError::Unknown(format!("{address},{name}")))?;
        if let Some(extra) = fields.next() {
            return Err(CommandError::Invalid {
                command: command.name(),
                problem: format!("too many fields, from {extra:?} on"),
            });
        }
        command.body().map(|_| command)
    }

    /// Reads the fields after the name, and leaves any that are over. `None` for an unknown command.
    pub(in crate::esip) fn read(
        address: &str,
        name: &str,
        fields: &mut Fields,
    ) -> Result<Option<Self>, CommandError> {
        let Some(&(_, command, read)) = READERS.iter().find(|r| (r.0, r.1) == (address, name))
        else {
            return Ok(None);
        };
        if let (Some(query), "QUERY") = (find_keyword(name), fields.clone().text()) {
            fields.next();
            return Ok(Some(Self::Query(query)));
        }
        let invalid = |problem| CommandError::Invalid { command, problem };
        read(fields).map(Some).map_err(invalid)
    }
}

fn gnss(fields: &mut Fields) -> Checked<Command> {
    Ok(Command::Gnss(Gnss {
        talker: keyword(fields, "talker")?,
        gps: number(fields, GPS, code)?,
        glonass: number(fields, GLONASS, code)?,
        galileo: number(fields, GALILEO, code)?,
        qzss: number(fields, QZSS, code)?,
        sbas: number(fields, SBAS, code)?,
    }))
}

fn fix_mask(fields: &mut Fields) -> Checked<Command> {
    let user = |text: &str| (text == "USER").then_some(());
    field(fields, user, |found| {
        format!("mode must be USER, not {found}")
    })?;
    let elevation_deg = number(fields, ELEVATION, integer)?;
    in_range(fields, RESERVED)?;
    let snr_dbhz = number(fields, SNR, integer)?;
    in_range(fields, RESERVED)?;
    let prohibited = if_present(fields, |fields| {
        let mut mask = |(name, bits)| field(fields, hex, |found| refuse_mask(name, bits, found));
        Ok(SatelliteMasks {
            gps: mask(MASKS[0])?,
            glonass: mask(MASKS[1])?,
            galileo: mask(MASKS[2])?,
            qzss: mask(MASKS[3])?,
            sbas: mask(MASKS[4])?,
        })
    })?;
    Ok(Command::FixMask(FixMask {
        elevation_deg,
        snr_dbhz,
        prohibited,
    }))
}

fn pps(fields: &mut Fields) -> Checked<Command> {
    let pps_type = |text: &str| match text {
        "LEGACY" => Some(PpsType::Legacy),
        "GCLK" => Some(PpsType::Gclk),
        "VCLK" => Some(PpsType::Vclk),
        _ => None,
    };
    let refuse_type = |found| format!("type must be LEGACY, GCLK or VCLK, not {found}");
    Ok(Command::Pps(Pps {
        pps_type: field(fields, pps_type, refuse_type)?,
        mode: number(fields, PPS_MODE, code)?,
        period: number(fields, PERIOD, code)?,
        width_ms: number(fields, WIDTH, integer)?,
        cable_delay_ns: number(fields, CABLE_DELAY, integer)?,
        polarity: number(fields, POLARITY, code)?,
        accuracy_threshold_ns: if_present(fields, |fields| number(fields, ACCURACY, integer))?,
    }))
}

fn time(fields: &mut Fields) -> Checked<Command> {
    let hhmmss = |text: &str| pairs(text).filter(|&[h, m, s]| h < 24 && m < 60 && s < 60);
    let refuse = |found| format!("time of day must be 000000 to 235959, not {found}");
    let [hour, minute, second] = field(fields, hhmmss, refuse)?;
    let (day, month) = (in_range(fields, DAY)?, in_range(fields, MONTH)?);
    let year = number(fields, YEAR, integer)?;
    Label::new(year, month, day, hour, minute, second)
        .map(Command::Time)
        .ok_or_else(|| format!("month {month} of {year} has no day {day}"))
}

fn time_zone(fields: &mut Fields) -> Checked<Command> {
    let west = number(fields, ZONE_SIGN, flag)?;
    let (hour, minute) = (in_range(fields, ZONE_HOUR)?, in_range(fields, ZONE_MINUTE)?);
    let size = i16::from(hour) * 60 + i16::from(minute);
    let minutes = if west { -size } else { size };
    Ok(Command::TimeZone { minutes })
}

fn survey(fields: &mut Fields) -> Checked<Command> {
    Ok(Command::Survey(Survey {
        mode: number(fields, POSITION_MODE, code)?,
        thresholds: if_present(fields, |fields| {
            Ok(SurveyThresholds {
                sigma_m: number(fields, SIGMA, integer)?,
                minutes: number(fields, SURVEY_TIME, integer)?,
            })
        })?,
        position: if_present(fields, |fields| {
            Ok(Position {
                latitude: number(fields, LATITUDE, decimal)?,
                longitude: number(fields, LONGITUDE, decimal)?,
                altitude_m: number(fields, ALTITUDE, decimal)?,
            })
        })?,
    }))
}

fn freq(fields: &mut Fields) -> Checked<Freq> {
    Ok(Freq {
        output: number(fields, FREQ_MODE, flag)?,
        hertz: number(fields, FREQUENCY, integer)?,
        shape: if_present(fields, |fields| {
            Ok(FreqShape {
                duty_percent: number(fields, DUTY, integer)?,
                offset_percent: number(fields, PHASE, integer)?,
            })
        })?,
    })
}

fn def_ls(fields: &mut Fields) -> Checked<Command> {
    Ok(Command::DefLs {
        seconds: number(fields, LEAP, integer)?,
        mode: if_present(fields, |fields| keyword(fields, "mode"))?,
    })
}

fn time_align(fields: &mut Fields) -> Checked<Command> {
    let alignment = |text: &str| match text {
        "1" => Some(Alignment::Gps),
        "2" => Some(Alignment::UtcUsno),
        "3" => Some(Alignment::UtcSu),
        "4" => Some(Alignment::UtcEu),
        "5" => Some(Alignment::UtcNict),
        _ => None,
    };
    number(fields, ALIGNMENT, alignment).map(Command::TimeAlign)
}

fn flash_backup(fields: &mut Fields) -> Checked<Command> {
    let bits = |text: &str| hex::<u16>(text).filter(|&mask| mask >> FLASH_BITS == 0);
    let mask = field(fields, bits, |found| refuse_mask("mask", FLASH_BITS, found))?;
    Ok(Command::FlashBackup(FlashBackup {
        freq: mask & 1 != 0,
        defls: mask & 2 != 0,
        timealign: mask & 4 != 0,
        others: mask & !7,
    }))
}

fn cr_out(fields: &mut Fields) -> Checked<Command> {
    Ok(Command::CrOut {
        letters: fields.text().into(),
        rate: number(fields, RATE, integer)?,
    })
}

fn extend_gsa(fields: &mut Fields) -> Checked<Command> {
    number(fields, GSA_SLOTS, integer).map(|satellites| Command::ExtendGsa { satellites })
}

fn nmea_out(fields: &mut Fields) -> Checked<Command> {
    Ok(Command::NmeaOut {
        sentence: keyword(fields, "type")?,
        interval_seconds: number(fields, INTERVAL, integer)?,
    })
}

fn uart1(fields: &mut Fields) -> Checked<Command> {
    field(fields, integer, refuse_baud).map(|baud| Command::Uart1 { baud })
}

fn field<T>(
    fields: &mut Fields,
    read: impl FnOnce(&str) -> Option<T>,
    refuse: impl FnOnce(String) -> String,
) -> Checked<T> {
    match fields.next() {
        Some(text) => read(text).ok_or_else(|| refuse(format!("{text:?}"))),
        None => Err(refuse("missing".into())),
    }
}

fn number<T>(
    fields: &mut Fields,
    limit: Limit,
    read: impl FnOnce(&str) -> Option<T>,
) -> Checked<T> {
    field(fields, read, |found| limit.refuse(found))
}

/// For a number that the command does not keep as it is, and so cannot check later.
fn in_range(fields: &mut Fields, limit: Limit) -> Checked<u8> {
    limit.check(field(fields, integer, |found| limit.refuse(found))?)
}

fn find_keyword<T: Keyword>(text: &str) -> Option<T> {
    T::ALL.iter().copied().find(|value| value.word() == text)
}

fn keyword<T: Keyword>(fields: &mut Fields, name: &str) -> Checked<T> {
    field(fields, find_keyword, |found| {
        let words: Vec<_> = T::ALL.iter().map(|value| value.word()).collect();
        format!("{name} must be one of {}, not {found}", words.join(", "))
    })
}

fn if_present<T>(
    fields: &mut Fields,
    read: impl FnOnce(&mut Fields) -> Checked<T>,
) -> Checked<Option<T>> {
    (!fields.is_empty()).then(|| read(fields)).transpose()
}
