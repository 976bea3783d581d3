//! The fields whose meaning depends on the model.

use super::descriptions::Description;
use crate::esip::fields::hex;
use crate::esip::{Alignment, Layout, OscillatorStatus, PositionMode, Pps, PpsStatus, PpsType};
use crate::esip::{Tps2, Tps3};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Antenna {
    Ok,
    Open,
    Short,
    Unknown,
}

impl Antenna {
    pub const ALL: [Self; 4] = [Self::Ok, Self::Open, Self::Short, Self::Unknown];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Open => "open",
            Self::Short => "short",
            Self::Unknown => "unknown",
        }
    }

    /// An oscillator's alarms can be masked, so bad news from either sentence wins.
    pub fn by(word: Option<StatusWord>, oscillator: Option<&OscillatorStatus>) -> Option<Self> {
        let states = [
            oscillator.and_then(|it| it.antenna()),
            word.map(|it| it.antenna),
        ];
        states
            .into_iter()
            .flatten()
            .min_by_key(|&state| state == Self::Ok)
    }
}

/// The last field of TPS3, on the models that fill it in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusWord {
    pub antenna: Antenna,
    pub spoofing: bool,
}

impl Description {
    /// Takes TPS3's `receiver_status`.
    pub fn status_word(&self, field: &str) -> Option<StatusWord> {
        let word: u32 = self.has_status_word.then(|| hex(field))??;
        Some(StatusWord {
            antenna: match word & 0xF {
                0 => Antenna::Ok,
                1 => Antenna::Short,
                2 => Antenna::Open,
                _ => Antenna::Unknown,
            },
            spoofing: word & 0xF0 != 0,
        })
    }

    /// From the held position to the one that the receiver computes.
    pub fn distance_m(&self, tps3: &Tps3) -> Option<u32> {
        (self.shows_distance && tps3.position_mode == PositionMode::Hold).then_some(tps3.sigma_m)
    }

    /// The survey's spread. A model that does not show it has met its limit if it ended early.
    pub fn spread_m(&self, tps3: &Tps3) -> Option<u32> {
        if !self.shows_distance {
            return Some(tps3.sigma_m);
        }
        let (limit, seconds) = (tps3.time_threshold_seconds, tps3.survey_seconds);
        let ended_early =
            tps3.position_mode == PositionMode::Hold && (limit == 0 || seconds < limit);
        Some(tps3.sigma_threshold_m.into()).filter(|&metres| ended_early && metres > 0)
    }

    pub fn sawtooth_ns(&self, tps2: &Tps2) -> Option<f64> {
        (tps2.sawtooth_ns).filter(|_| self.has_sawtooth && tps2.layout() == Layout::Gclk)
    }

    /// The command that would leave the pulse as it is.
    pub fn pulse(&self, shown: &Tps2) -> Pps {
        Pps {
            pps_type: match self.pulse_types {
                &[only] => only,
                _ => shown.pps_type,
            },
            mode: shown.mode,
            period: shown.period,
            width_ms: shown.width_ms,
            cable_delay_ns: shown.cable_delay_ns,
            polarity: shown.polarity,
            // TPS2 shows an unused threshold as 0, which the command does not take.
            accuracy_threshold_ns: Some(shown.accuracy_threshold_ns)
                .filter(|&ns| ns != 0 && self.has_pulse_options),
        }
    }

    /// Whether this pulse cannot be judged without TPS4.
    pub fn needs_tps4(&self, pulse_type: Option<PpsType>) -> bool {
        self.layout == Layout::Oscillator || pulse_type == Some(PpsType::Gclk)
    }

    /// The UTC that the pulse follows, if it follows one.
    pub fn utc_followed(&self, status: PpsStatus) -> Option<Alignment> {
        let mut all = self.alignments.iter().copied();
        all.find(|&it| it != Alignment::Gps && it as u8 == u8::from(status))
    }
}

impl OscillatorStatus {
    /// Open and short have each other's numbers in TPS3.
    pub fn antenna(&self) -> Option<Antenna> {
        let states = [Antenna::Ok, Antenna::Open, Antenna::Short, Antenna::Unknown];
        Some(states[(self.alarms? & 0x03) as usize])
    }

    /// Its output has failed, or it cannot be steered.
    pub fn has_fault(&self) -> bool {
        self.alarms.is_some_and(|alarms| alarms & 0x0C != 0)
    }

    pub fn follows_external_pulse(&self) -> bool {
        self.status.is_some_and(|status| status & 0x02 != 0)
    }
}
