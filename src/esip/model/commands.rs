//! Which commands a model takes, and which of them cost more there than on a GT-87.

use super::descriptions::Description;
use crate::esip::{Command, CommandError, Freq, Layout, PpsMode, PpsPeriod, Query, SystemMode};

impl Description {
    /// What goes between `$` and `*`, if this model takes it.
    pub fn body(&self, command: &Command) -> Result<String, CommandError> {
        let body = command.body()?;
        self.lacks(command).map_or(Ok(body), |lack| {
            Err(CommandError::NotTaken {
                model: self.name,
                lack,
            })
        })
    }

    /// The query that shows the frequency output.
    pub fn frequency_query(&self) -> Query {
        match self.queries.contains(&Query::Gclk) {
            true => Query::Gclk,
            false => Query::Freq,
        }
    }

    /// The command that sets the frequency output.
    pub fn frequency_command(&self) -> fn(Freq) -> Command {
        match self.frequency_query() {
            Query::Gclk => Command::Gclk,
            _ => Command::Freq,
        }
    }

    fn lacks(&self, command: &Command) -> Option<String> {
        let has = |query| self.queries.contains(&query);
        Some(match command {
            Command::Query(query) if !has(*query) => format!("query of {}", command.name()),
            Command::Freq(_) if !has(Query::Freq) => "FREQ command, but GCLK".into(),
            Command::Gclk(_) if !has(Query::Gclk) => "GCLK command, but FREQ".into(),
            Command::Freq(freq) | Command::Gclk(freq) if freq.hertz < self.lowest_hertz => {
                format!("frequency below {} Hz", self.lowest_hertz)
            }
            Command::Pps(pps) if !self.pulse_types.contains(&pps.pps_type) => {
                let types: Vec<_> = self.pulse_types.iter().map(ToString::to_string).collect();
                format!("{} pulse, only {}", pps.pps_type, types.join(" and "))
            }
            Command::Pps(pps)
                if !self.has_pulse_options
                    && (pps.mode == PpsMode::WithAccuracy
                        || pps.accuracy_threshold_ns.is_some()
                        || pps.period != PpsPeriod::OneSecond) =>
            {
                "period or accuracy threshold for its pulse".into()
            }
            Command::TimeAlign(alignment) if !self.alignments.contains(alignment) => {
                format!("alignment to {alignment}")
            }
            Command::Gnss(gnss) if !self.has_galileo && gnss.galileo != SystemMode::Off => {
                "Galileo".into()
            }
            Command::Gnss(gnss) if u8::from(gnss.sbas) > self.last_sbas_mode => {
                format!("SBAS mode above {}", self.last_sbas_mode)
            }
            Command::FixMask(masks)
                if masks.prohibited.unwrap_or_default().galileo >> self.galileo_mask_bits != 0 =>
            {
                format!("Galileo mask of over {} bits", self.galileo_mask_bits)
            }
            Command::DefLs { mode: Some(_), .. } if !self.has_leap_mode => {
                "AUTO or FIXED in DEFLS".into()
            }
            Command::FlashBackup(keep) if keep.others != 0 && !self.saves_more => {
                "FLASHBACKUP mask above 0x07".into()
            }
            _ => return None,
        })
    }

    /// What this model loses to a command, whatever its state, that a GT-87 would not.
    pub fn loss(&self, command: &Command) -> Option<&'static str> {
        Some(match command {
            Command::Gnss(gnss) if self.has_galileo && gnss.galileo == SystemMode::Off => {
                "switches Galileo off; a 2 in the third of the five modes keeps it"
            }
            Command::FlashBackup(keep) if self.saves_more && keep.others == 0 => {
                "drops the other settings that its flash holds, such as the pulse's and the survey's"
            }
            Command::Restart(_) | Command::DefLs { .. } if self.layout == Layout::Oscillator => {
                "restarts it, which may cost the oscillator its lock and days of learning for holdover"
            }
            _ => return None,
        })
    }
}
