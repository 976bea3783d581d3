//! Checks a command's values and writes them. Each piece begins with its comma.

use super::{kinds::*, limits::*, settings::*};
use crate::esip::{Polarity, PositionMode, PpsType, SystemMode};
use crate::time::Label;
use chrono::{DateTime, Datelike, Timelike};

impl Command {
    /// What goes between `$` and `*`, if every value is one that some model takes.
    pub fn body(&self) -> Result<String, CommandError> {
        let (address, command) = (self.address(), self.name());
        let arguments = arguments(self);
        let arguments = arguments.map_err(|problem| CommandError::Invalid { command, problem })?;
        Ok(format!("{address},{command}{arguments}"))
    }
}

fn arguments(command: &Command) -> Checked<String> {
    Ok(match command {
        Command::Gnss(settings) => gnss(settings)?,
        Command::FixMask(settings) => fix_mask(settings)?,
        Command::Pps(settings) => pps(settings)?,
        Command::Restart(mode) => format!(",{}", mode.word()),
        Command::Time(label) => time(*label)?,
        Command::TimeZone { minutes } => {
            let (sign, size) = (u8::from(*minutes < 0), minutes.unsigned_abs());
            format!(",{sign},{},{}", ZONE_HOUR.check(size / 60)?, size % 60)
        }
        Command::Survey(settings) => survey(settings)?,
        Command::Freq(settings) | Command::Gclk(settings) => freq(settings)?,
        Command::DefLs { seconds, mode } => {
            let mode = mode.map_or_else(String::new, |mode| format!(",{}", mode.word()));
            format!(",{}{mode}", LEAP.check(*seconds)?)
        }
        Command::TimeAlign(alignment) => format!(",{}", *alignment as u8),
        Command::FlashBackup(keep) => {
            let [freq, defls, timealign] = [keep.freq, keep.defls, keep.timealign].map(u16::from);
            format!(",{:#04X}", freq | defls << 1 | timealign << 2 | keep.others)
        }
        Command::CrOut { letters, rate } => cr_out(letters, *rate)?,
        Command::NmeaOut {
            sentence,
            interval_seconds,
        } => {
            format!(",{},{interval_seconds}", sentence.word())
        }
        Command::Uart1 { baud } if BAUD_RATES.contains(baud) => format!(",{baud}"),
        Command::Uart1 { baud } => return Err(refuse_baud(baud)),
        Command::ExtendGsa { satellites } => format!(",{}", GSA_SLOTS.check(*satellites)?),
        Command::Version | Command::Gpio => String::new(),
        Command::Query(_) => ",QUERY".into(),
    })
}

fn gnss(gnss: &Gnss) -> Checked<String> {
    let off_or_used = |name, mode: SystemMode| match u8::from(mode) {
        code @ (0 | 2) => Ok(code),
        code => Err(format!(
            "{name} mode must be 0 (off) or 2 (used), not {code}"
        )),
    };
    let gps = off_or_used("GPS", gnss.gps)?;
    let glonass = off_or_used("GLONASS", gnss.glonass)?;
    let galileo = off_or_used("Galileo", gnss.galileo)?;
    let qzss = off_or_used("QZSS", gnss.qzss)?;
    let sbas = SBAS.check(u8::from(gnss.sbas))?;
    if [gps, glonass, galileo, qzss] == [0; 4] {
        return Err("at least one of GPS, GLONASS, Galileo and QZSS must be used".into());
    }
    let talker = gnss.talker.word();
    Ok(format!(",{talker},{gps},{glonass},{galileo},{qzss},{sbas}"))
}

fn fix_mask(mask: &FixMask) -> Checked<String> {
    let elevation = ELEVATION.check(mask.elevation_deg)?;
    let mut text = format!(",USER,{elevation},0,{},0", SNR.check(mask.snr_dbhz)?);
    if let Some(masks) = mask.prohibited {
        let masks = [
            masks.gps,
            masks.glonass,
            masks.galileo,
            masks.qzss,
            masks.sbas,
        ];
        for (mask, (name, bits)) in masks.into_iter().zip(MASKS) {
            if mask >> bits != 0 {
                return Err(refuse_mask(name, bits, format_args!("{mask:#04X}")));
            }
            text += &format!(",{mask:#04X}");
        }
    }
    Ok(text)
}

fn pps(pps: &Pps) -> Checked<String> {
    let pps_type = match (pps.pps_type, pps.polarity) {
        (PpsType::Legacy, Polarity::Falling) => {
            return Err("polarity must be 0 (rising) for type LEGACY; only GCLK can fall".into());
        }
        (PpsType::Legacy, _) => "LEGACY",
        (PpsType::Gclk, _) => "GCLK",
        (PpsType::Vclk, _) => "VCLK",
        (PpsType::Other(code), _) => {
            return Err(format!("type must be LEGACY, GCLK or VCLK, not {code}"));
        }
    };
    let mut text = format!(
        ",{pps_type},{},{},{},{},{}",
        PPS_MODE.check(u8::from(pps.mode))?,
        PERIOD.check(u8::from(pps.period))?,
        WIDTH.check(pps.width_ms)?,
        CABLE_DELAY.check(pps.cable_delay_ns)?,
        POLARITY.check(u8::from(pps.polarity))?,
    );
    if let Some(threshold) = pps.accuracy_threshold_ns {
        text += &format!(",{}", ACCURACY.check(threshold)?);
    }
    Ok(text)
}

fn time(label: Label) -> Checked<String> {
    if label.is_second_60() {
        return Err(SECOND.refuse(60));
    }
    let time = DateTime::from_timestamp(label.unix(), 0).ok_or_else(|| YEAR.refuse(label))?;
    let (hour, minute, second) = (time.hour(), time.minute(), time.second());
    let (day, month, year) = (time.day(), time.month(), YEAR.check(time.year())?);
    Ok(format!(
        ",{hour:02}{minute:02}{second:02},{day},{month},{year}"
    ))
}

fn survey(survey: &Survey) -> Checked<String> {
    let mut text = format!(",{}", POSITION_MODE.check(u8::from(survey.mode))?);
    if survey.thresholds.is_some() || survey.position.is_some() {
        let SurveyThresholds { sigma_m, minutes } = survey.thresholds.unwrap_or_default();
        text += &format!(",{},{}", SIGMA.check(sigma_m)?, SURVEY_TIME.check(minutes)?);
    }
    if let Some(position) = survey.position {
        if survey.mode != PositionMode::Hold {
            return Err("a position can be given only with position mode 3 (hold)".into());
        }
        LATITUDE.check(position.latitude)?;
        LONGITUDE.check(position.longitude)?;
        ALTITUDE.check(position.altitude_m)?;
        let at = position.rounded();
        let (north, east, up) = (at.latitude, at.longitude, at.altitude_m);
        let decimals = if at == at.coarse() { 4 } else { 7 };
        text += &format!(",{north:.decimals$},{east:.decimals$},{up}");
    }
    Ok(text)
}

fn freq(freq: &Freq) -> Checked<String> {
    let hertz = FREQUENCY.check(freq.hertz)?;
    let mut text = format!(",{},{hertz}", u8::from(freq.output));
    if let Some(shape) = freq.shape {
        let duty = DUTY.check(shape.duty_percent)?;
        text += &format!(",{duty},{}", PHASE.check(shape.offset_percent)?);
    }
    Ok(text)
}

fn cr_out(letters: &str, rate: u8) -> Checked<String> {
    const KNOWN: &str = "MNWXYZ";
    // A repeated or foreign letter makes the text longer than the count.
    let distinct = KNOWN.matches(|known| letters.contains(known)).count();
    if distinct == 0 || distinct != letters.len() {
        return Err(format!(
            "type must be some of the letters {KNOWN}, once each, not {letters:?}"
        ));
    }
    if letters.contains(['M', 'N']) {
        EVENT_RATE.check(rate)?;
    }
    Ok(format!(",{letters},{rate}"))
}
