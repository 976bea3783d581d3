//! Settings for linuxptp.

use super::Settings;
use crate::exit::Outcome;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "PTP")]
pub struct PtpSettings {}

impl PtpSettings {
    pub fn check(&self, _: &Settings) -> Outcome {
        Ok(())
    }
}
