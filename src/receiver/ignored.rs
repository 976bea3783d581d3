//! The receiver's settings that are named, and cannot take effect.

use super::{Caution, Frequency, Observed, Topic, Wanted, settings_in};
use crate::esip::{Alignment, Command, Pps, PpsMode};

/// What is known of how the receiver is set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Known {
    pub pulse: Option<Pps>,
    pub alignment: Option<Alignment>,
    pub frequency_is_on: Option<bool>,
}

impl Known {
    pub fn of(seen: &Observed) -> Self {
        Self {
            pulse: seen.pulse_settings(),
            alignment: seen.alignment(),
            frequency_is_on: seen.frequency.map(|frequency| frequency.output),
        }
    }
}

impl Wanted {
    pub fn ignored(&self, read_only: bool, known: Known) -> Vec<Caution> {
        match read_only {
            true => self.unsent(known),
            false => self.unused(known),
        }
    }

    /// A setting that the receiver shows to be so already draws no warning.
    fn unsent(&self, known: Known) -> Vec<Caution> {
        let pulse = known
            .pulse
            .map(|found| (found, self.pulse_from(found, false)));
        let [found, wanted] = [
            pulse.map(|(found, _)| found),
            pulse.map(|(_, wanted)| wanted),
        ]
        .map(|pulse| pulse.map_or(Vec::new(), |pulse| settings_in(&Command::Pps(pulse))));
        let mut cautions = Vec::new();
        for key in self.named_keys() {
            let shown = match found
                .iter()
                .zip(&wanted)
                .find(|((name, _), _)| *name == key)
            {
                Some((found, wanted)) if found == wanted => continue,
                Some(((_, found), (_, wanted))) => {
                    format!(", and it shows {found} instead of {wanted}")
                }
                None => String::new(),
            };
            let remedy = match self.cable_delay_ns.filter(|_| key == "cable-delay") {
                Some(delay_ns) => {
                    // On the wire, a delay that is made up for is negative.
                    let left_ns =
                        i64::from(delay_ns) + known.pulse.map_or(0, |it| it.cable_delay_ns.into());
                    let unless = known.pulse.map_or(
                        " unless the receiver makes up for the cable already",
                        |_| "",
                    );
                    format!("Remove it, and add {left_ns}ns to `pps-offset` instead{unless}")
                }
                None => "Remove it, or remove `read-only`".into(),
            };
            let meaning = format!(
                "`{key}` has no effect: with `read-only` nothing is sent to the receiver{shown}"
            );
            cautions.push(Topic::SettingIgnored.caution(meaning, remedy));
        }
        let other = known
            .alignment
            .filter(|&shown| self.names_alignment && shown != self.alignment);
        cautions.extend(other.map(|shown| {
            Topic::SettingIgnored.caution(
                format!(
                    "`time-align` has no effect: with `read-only` nothing is sent to the receiver, and it shows {shown} instead of {}",
                    self.alignment
                ),
                format!("Set it to {shown}, or remove `read-only`"),
            )
        }));
        cautions
    }

    /// The receiver takes these, and makes no use of them.
    fn unused(&self, known: Known) -> Vec<Caution> {
        let mode = self.pulse_mode.or(known.pulse.map(|pulse| pulse.mode));
        let ignores_threshold =
            mode.is_some_and(|mode| !matches!(mode, PpsMode::WithAccuracy | PpsMode::Off));
        let is_on = self.frequency.map(|frequency| frequency != Frequency::Off);
        let is_off = is_on.or(known.frequency_is_on) == Some(false);
        let unused = self.named_keys().filter_map(|key| {
            let (cause, needed) = match key {
                "pulse-threshold" if ignores_threshold => {
                    ("`pulse-mode` is not accuracy", "pulse-mode")
                }
                "frequency-duty" | "frequency-phase" if is_off => {
                    ("the frequency output is off", "frequency")
                }
                _ => return None,
            };
            let meaning = format!("`{key}` has no effect while {cause}");
            Some(Topic::SettingIgnored.caution(meaning, format!("Remove it, or set `{needed}`")))
        });
        unused.collect()
    }
}
