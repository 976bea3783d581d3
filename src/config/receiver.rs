//! How the receiver should be set up. What is not named is left as found.

mod cable;
#[cfg(test)]
mod tests;
mod units;

use super::choice;
use super::values::{self, span_between, whole};
use crate::base::exit::{Code, Failure, Outcome};
use crate::esip::{Alignment, Polarity, PpsMode, PpsType, SatelliteMasks};
use crate::receiver::{FACTORY_BAUD, Frequency, Wanted};
use crate::time::Span;

#[derive(Clone, Debug, PartialEq, clap::Args)]
#[command(next_help_heading = "Receiver")]
pub struct ReceiverSettings {
    /// Send nothing to the receiver; `time-align` then declares how it is already set
    #[arg(long)]
    pub read_only: bool,
    /// The time scale of the pulse and the labels [default: utc-usno; on later models, a UTC
    /// that suits the satellite systems in use]
    #[arg(long, value_name = "SCALE", value_parser = choice::of::<Alignment>())]
    pub time_align: Option<Alignment>,
    /// The antenna cable's delay, by which the pulse is brought forward: a time such as 150ns, or
    /// a length with a cable type or velocity factor, such as 30m@RG-58 or 100ft@0.85
    #[arg(long, value_name = "DELAY", allow_hyphen_values = true, value_parser = cable::delay)]
    pub cable_delay: Option<Span>,
    /// When the receiver emits its pulse: always, with a fix, while TRAIM is content, or while its
    /// estimated accuracy is within `pulse-threshold`
    #[arg(long, value_name = "WHEN", value_parser = choice::among([
        ("always", PpsMode::Always),
        ("fix", PpsMode::WithFix),
        ("traim", PpsMode::WithTraim),
        ("accuracy", PpsMode::WithAccuracy),
    ]))]
    pub pulse_mode: Option<PpsMode>,
    /// The estimated accuracy at which `pulse-mode accuracy` stops the pulse
    #[arg(long, value_name = "TIME", value_parser = span_between("5ns", "9999ns"))]
    pub pulse_threshold: Option<Span>,
    /// How long the receiver's pulse lasts, from 1ms to 500ms
    #[arg(long, value_name = "TIME", value_parser = units::pulse_width)]
    pub pulse_width: Option<u16>,
    /// Which pulse the receiver emits; gclk is coherent with the frequency output, and the
    /// oscillator models have only vclk
    #[arg(long, value_name = "TYPE", value_parser = choice::among([("legacy", PpsType::Legacy), ("gclk", PpsType::Gclk), ("vclk", PpsType::Vclk)]))]
    pub pulse_type: Option<PpsType>,
    /// The edge on which the receiver starts the second; only a gclk pulse can fall
    #[arg(long, value_name = "EDGE", value_parser = choice::among([("rising positive", Polarity::Rising), ("falling negative", Polarity::Falling)]))]
    pub pulse_polarity: Option<Polarity>,
    /// Leave out satellites below this elevation
    #[arg(long, value_name = "DEGREES", value_parser = whole(0..=90_u8, "° deg degree degrees"))]
    pub elevation_mask: Option<u8>,
    /// Leave out satellites whose signal is weaker than this
    #[arg(long, value_name = "DBHZ", value_parser = whole(0..=90_u8, "dB-Hz dB"))]
    pub signal_mask: Option<u8>,
    /// Leave out these satellites, by their NMEA numbers, such as 2,5,65, or E11 for Galileo; or `none`
    #[arg(long, value_name = "LIST", value_parser = units::satellites)]
    pub satellite_mask: Option<SatelliteMasks>,
    /// The frequency on the GCLK pin, from 4kHz (10Hz on later models) to 40MHz; or `off`
    #[arg(long, value_name = "FREQUENCY", value_parser = units::frequency)]
    pub frequency: Option<Frequency>,
    /// The duty cycle of the frequency output
    #[arg(long, value_name = "PERCENT", value_parser = whole(10..=90_u8, "% percent"))]
    pub frequency_duty: Option<u8>,
    /// The delay of the frequency output after the gclk pulse, as a share of its cycle
    #[arg(long, value_name = "PERCENT", value_parser = whole(0..=99_u8, "% percent"))]
    pub frequency_phase: Option<u8>,
    /// How far the live position may lie from a stored or given one before the antenna counts as moved
    #[arg(long, value_name = "LENGTH", default_value = "50m", value_parser = values::position_tolerance)]
    pub position_tolerance: f64,
}

impl ReceiverSettings {
    pub fn check(&self) -> Outcome {
        if self.pulse_polarity == Some(Polarity::Falling)
            && self.pulse_type.is_none_or(|it| it == PpsType::Legacy)
        {
            let problem = "only the gclk pulse can start on a falling edge. \
                Set `pulse-type` to gclk (vclk on an oscillator model), or `pulse-polarity` to rising";
            return Err(Failure::new(Code::Config, problem));
        }
        Ok(())
    }

    /// The factory's speed is also the default, and so counts as not named.
    pub fn wanted(&self, baud: u32) -> Wanted {
        // The parsers' ranges make these fit.
        Wanted {
            baud: (baud != FACTORY_BAUD).then_some(baud),
            alignment: self.time_align.unwrap_or(Alignment::UtcUsno),
            names_alignment: self.time_align.is_some(),
            cable_delay_ns: self.cable_delay.map(|delay| delay.nanos() as i32),
            pulse_mode: self.pulse_mode,
            pulse_threshold_ns: self.pulse_threshold.map(|limit| limit.nanos() as u16),
            pulse_width_ms: self.pulse_width,
            pulse_type: self.pulse_type,
            pulse_polarity: self.pulse_polarity,
            elevation_mask: self.elevation_mask,
            signal_mask: self.signal_mask,
            satellite_mask: self.satellite_mask,
            frequency: self.frequency,
            frequency_duty: self.frequency_duty,
            frequency_phase: self.frequency_phase,
        }
    }
}
