//! How the receiver should be set up.

use crate::esip::Alignment;
use crate::exit::Outcome;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Receiver")]
pub struct ReceiverSettings {
    /// Send nothing to the receiver; `time-align` then declares how it is already set
    #[arg(long)]
    pub read_only: bool,
    /// The time scale of the pulse and the labels [default: utc-usno]
    #[arg(long, value_name = "SCALE")]
    pub time_align: Option<Alignment>,
}

impl ReceiverSettings {
    pub fn check(&self) -> Outcome {
        Ok(())
    }
}
