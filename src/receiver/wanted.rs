//! The receiver's configured settings, and how the receiver differs from them.

use super::{Difference, Item, Kind, Line, Observed, alignment};
use crate::esip::{Alignment, Command, FixMask, Freq, FreqShape, NmeaType, Pps, Query};
use crate::esip::{Polarity, PpsMode, PpsPeriod, PpsType, SatelliteMasks};

/// The label, its cross-check and what the guards read; TPS4 last, since only some pulses need it.
const NEEDED: [Kind; 6] = [
    Kind::Tps1,
    Kind::Tps2,
    Kind::Tps3,
    Kind::Fix,
    Kind::Zda,
    Kind::Tps4,
];
const FACTORY_SHAPE: FreqShape = FreqShape {
    duty_percent: 50,
    offset_percent: 0,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frequency {
    Off,
    Hertz(u32),
}

/// `None` leaves a setting as found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wanted {
    pub baud: Option<u32>,
    pub alignment: Alignment,
    /// The alignment is not merely the default.
    pub names_alignment: bool,
    /// Positive for a real cable; the wire has the opposite sign.
    pub cable_delay_ns: Option<i32>,
    pub pulse_mode: Option<PpsMode>,
    pub pulse_threshold_ns: Option<u16>,
    pub pulse_width_ms: Option<u16>,
    pub pulse_type: Option<PpsType>,
    pub pulse_polarity: Option<Polarity>,
    pub elevation_mask: Option<u8>,
    pub signal_mask: Option<u8>,
    pub satellite_mask: Option<SatelliteMasks>,
    pub frequency: Option<Frequency>,
    pub frequency_duty: Option<u8>,
    pub frequency_phase: Option<u8>,
}

impl Wanted {
    pub fn needed_sentences(&self, seen: &Observed) -> &'static [Kind] {
        let pulse_type = self
            .pulse_type
            .or(seen.pulse.as_ref().map(|pulse| pulse.pps_type));
        &NEEDED[..NEEDED.len() - usize::from(!seen.model().needs_tps4(pulse_type))]
    }

    /// `None` leaves it to the satellite systems in use.
    pub fn required_alignment(&self, seen: &Observed) -> Option<Alignment> {
        (self.names_alignment || !seen.model().keeps_suitable_alignment).then_some(self.alignment)
    }

    /// In the order in which to correct them: first what service depends on, last the line's speed.
    pub fn differences(&self, seen: &Observed, line: Line) -> Vec<Difference> {
        let mut differences = Difference::sentences(self.needed_sentences(seen), seen);
        differences.extend(alignment::differences(
            self.required_alignment(seen),
            seen,
            line.alignment,
        ));
        differences.extend(self.pulse_difference(seen, true));
        differences.extend(self.masks_difference(seen));
        differences.extend(self.frequency_difference(seen));
        if let Some(baud) = self.baud {
            differences.extend(speed_differences(baud, seen, line.baud));
        }
        differences
    }

    /// Only in what is named: unlike [`Self::differences`], these mend nothing else that service needs.
    pub fn named_differences(&self, seen: &Observed) -> Vec<Difference> {
        let pulse = self.pulse_difference(seen, false);
        let all = [
            pulse,
            self.masks_difference(seen),
            self.frequency_difference(seen),
        ];
        all.into_iter().flatten().collect()
    }

    /// The same, with the alignment and the speed if they are named.
    pub fn asked_differences(&self, seen: &Observed, line: Line) -> Vec<Difference> {
        let mut differences = self.differences(seen, line);
        differences.retain(|it| match it.item {
            Item::Speed | Item::Trim(_) => true,
            item => item.is_about_alignment() && self.names_alignment,
        });
        [self.named_differences(seen), differences].concat()
    }

    /// The keys that are named, other than `baud` and `time-align`.
    pub fn named_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("cable-delay", self.cable_delay_ns.is_some()),
            ("pulse-mode", self.pulse_mode.is_some()),
            ("pulse-threshold", self.pulse_threshold_ns.is_some()),
            ("pulse-width", self.pulse_width_ms.is_some()),
            ("pulse-type", self.pulse_type.is_some()),
            ("pulse-polarity", self.pulse_polarity.is_some()),
            ("elevation-mask", self.elevation_mask.is_some()),
            ("signal-mask", self.signal_mask.is_some()),
            ("satellite-mask", self.satellite_mask.is_some()),
            ("frequency", self.frequency.is_some()),
            ("frequency-duty", self.frequency_duty.is_some()),
            ("frequency-phase", self.frequency_phase.is_some()),
        ];
        keys.into_iter()
            .filter_map(|(key, is_named)| is_named.then_some(key))
    }

    pub fn names_pulse(&self) -> bool {
        self.named_keys()
            .any(|key| key == "cable-delay" || key.starts_with("pulse-"))
    }

    fn pulse_difference(&self, seen: &Observed, mends: bool) -> Option<Difference> {
        let found = seen.pulse_settings()?;
        Difference::between(
            Item::Pulse,
            Command::Pps,
            found,
            self.pulse_from(found, mends),
        )
    }

    /// The pulse's settings once the named ones have replaced those that were found.
    pub(super) fn pulse_from(&self, found: Pps, mends: bool) -> Pps {
        let accuracy_threshold_ns = self.pulse_threshold_ns.or(found.accuracy_threshold_ns);
        let working_mode = match (found.mode, accuracy_threshold_ns) {
            (PpsMode::Off, Some(_)) if mends => PpsMode::WithAccuracy,
            (PpsMode::Off, None) if mends => PpsMode::WithFix,
            (mode, _) => mode,
        };
        let possible_polarity = match self.pulse_type {
            Some(PpsType::Legacy) => Polarity::Rising,
            _ => found.polarity,
        };
        Pps {
            pps_type: self.pulse_type.unwrap_or(found.pps_type),
            mode: self.pulse_mode.unwrap_or(working_mode),
            period: if mends {
                PpsPeriod::OneSecond
            } else {
                found.period
            },
            width_ms: self.pulse_width_ms.unwrap_or(found.width_ms),
            cable_delay_ns: self
                .cable_delay_ns
                .map_or(found.cable_delay_ns, |delay| -delay),
            polarity: self.pulse_polarity.unwrap_or(possible_polarity),
            accuracy_threshold_ns,
        }
    }

    fn masks_difference(&self, seen: &Observed) -> Option<Difference> {
        if self.elevation_mask.or(self.signal_mask).is_none() && self.satellite_mask.is_none() {
            return None;
        }
        let Some(mut found) = seen.masks else {
            return Some(Difference::question(Query::FixMask));
        };
        found.prohibited.get_or_insert_default();
        let wanted = FixMask {
            elevation_deg: self.elevation_mask.unwrap_or(found.elevation_deg),
            snr_dbhz: self.signal_mask.unwrap_or(found.snr_dbhz),
            prohibited: self.satellite_mask.or(found.prohibited),
        };
        Difference::between(Item::Masks, Command::FixMask, found, wanted)
    }

    fn frequency_difference(&self, seen: &Observed) -> Option<Difference> {
        if self.frequency_duty.or(self.frequency_phase).is_none() && self.frequency.is_none() {
            return None;
        }
        let model = seen.model();
        let Some(mut found) = seen.frequency else {
            return Some(Difference::question(model.frequency_query()));
        };
        let shape = *found.shape.get_or_insert(FACTORY_SHAPE);
        let (output, hertz) = match self.frequency {
            Some(Frequency::Hertz(hertz)) => (true, hertz),
            Some(Frequency::Off) => (false, found.hertz),
            None => (found.output, found.hertz),
        };
        let shape = Some(FreqShape {
            duty_percent: self.frequency_duty.unwrap_or(shape.duty_percent),
            offset_percent: self.frequency_phase.unwrap_or(shape.offset_percent),
        });
        let has_shape = model.frequency_query() == Query::Freq;
        found.shape.take_if(|_| !has_shape);
        let wanted = Freq {
            output,
            hertz,
            shape: shape.filter(|_| has_shape),
        };
        Difference::between(Item::Frequency, model.frequency_command(), found, wanted)
    }

    /// Takes the values of an operator's command in place of those that are configured.
    pub fn adopt(&mut self, command: &Command) {
        fn amend<T>(setting: &mut Option<T>, value: impl Into<Option<T>>) {
            *setting = setting.take().and(value.into());
        }
        match *command {
            Command::TimeAlign(alignment) => {
                (self.alignment, self.names_alignment) = (alignment, true)
            }
            Command::Uart1 { baud } => self.baud = Some(baud),
            Command::Pps(pps) => {
                amend(&mut self.cable_delay_ns, -pps.cable_delay_ns);
                amend(&mut self.pulse_threshold_ns, pps.accuracy_threshold_ns);
                amend(&mut self.pulse_width_ms, pps.width_ms);
                amend(&mut self.pulse_type, pps.pps_type);
                amend(&mut self.pulse_polarity, pps.polarity);
                if pps.mode != PpsMode::Off {
                    amend(&mut self.pulse_mode, pps.mode);
                }
            }
            Command::FixMask(masks) => {
                amend(&mut self.elevation_mask, masks.elevation_deg);
                amend(&mut self.signal_mask, masks.snr_dbhz);
                amend(&mut self.satellite_mask, masks.prohibited);
            }
            Command::Freq(freq) | Command::Gclk(freq) => {
                let on = freq.output.then_some(Frequency::Hertz(freq.hertz));
                let duty = freq.shape.map(|shape| shape.duty_percent);
                let phase = freq.shape.map(|shape| shape.offset_percent);
                amend(&mut self.frequency, on.unwrap_or(Frequency::Off));
                amend(&mut self.frequency_duty, duty);
                amend(&mut self.frequency_phase, phase);
            }
            _ => {}
        }
    }
}

/// The way from one speed to another. The line is slowed only once the burst will fit in a second.
pub fn speed_differences(wanted: u32, seen: &Observed, baud: u32) -> Vec<Difference> {
    if wanted == baud {
        return Vec::new();
    }
    let off = |sentence| Command::NmeaOut {
        sentence,
        interval_seconds: 0,
    };
    let needs_tps4 =
        (seen.pulse.as_ref()).is_none_or(|it| seen.model().needs_tps4(Some(it.pps_type)));
    let mut surplus = Vec::new();
    if wanted < baud && wanted <= 9600 {
        surplus.push((Kind::Gsv, "GSV", off(NmeaType::Gsv)));
        surplus.push((Kind::Gsa, "GSA", off(NmeaType::Gsa)));
    }
    if wanted <= 4800 && !needs_tps4 {
        let letters = "Z".into();
        surplus.push((Kind::Tps4, "TPS4", Command::CrOut { letters, rate: 0 }));
    }
    surplus.retain(|&(kind, ..)| !seen.is_off(kind));
    let trims = surplus.into_iter().map(|(kind, name, command)| {
        Difference::new(Item::Trim(kind), command).changing(name, "on", "off")
    });
    let speed = Difference::new(Item::Speed, Command::Uart1 { baud: wanted });
    trims
        .chain([speed.changing("baud", baud, wanted)])
        .collect()
}
