//! Settings that are valid, and probably not what was meant.

use super::receiver::ReceiverSettings;
use super::settings::Settings;
use crate::receiver::{Caution, Topic};

impl Settings {
    pub fn cautions(&self) -> Vec<Caution> {
        self.receiver.cautions()
    }
}

impl ReceiverSettings {
    pub fn cautions(&self) -> Vec<Caution> {
        let nanos = self.cable_delay.map(|delay| delay.nanos());
        let negative = nanos.filter(|&nanos| nanos < 0).map(|nanos| {
            Topic::NegativeCableDelay.caution(
                format!("`cable-delay` is negative, {nanos}ns, which makes the pulse later, as a cable does"),
                format!(
                    "To make up for a cable write {}ns: gt87 itself adds the minus sign that the receiver expects",
                    -nanos
                ),
            )
        });
        negative.into_iter().collect()
    }
}
