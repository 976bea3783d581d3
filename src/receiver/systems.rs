//! Which satellite systems are in use, and the alignments that they rule out (manual, 6.1.10).

use super::caution::{Caution, Topic};
use crate::esip::{Alignment, Gns, Gnss, Gsa, Model, SystemMode};
use crate::time::{Elapsed, Span};

/// A system counts as unused once the fix has done without it for this long.
const UNUSED_AFTER: Span = Span::from_secs(10);
const SAME_BURST: Span = Span::from_millis(1600);
const QZSS: std::ops::RangeInclusive<u16> = 93..=99;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Gps,
    Galileo,
    Glonass,
    Qzss,
}

impl System {
    /// The one whose UTC is preferred comes first.
    pub const ALL: [Self; 4] = [Self::Gps, Self::Galileo, Self::Glonass, Self::Qzss];

    pub fn utc(self) -> Alignment {
        match self {
            Self::Gps => Alignment::UtcUsno,
            Self::Galileo => Alignment::UtcEu,
            Self::Glonass => Alignment::UtcSu,
            Self::Qzss => Alignment::UtcNict,
        }
    }

    /// The only one that broadcasts this scale. GPS time can be made from any.
    pub fn needed_for(alignment: Alignment) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.utc() == alignment)
    }

    /// QZSS broadcasts what GPS does.
    pub fn is_off_in(self, systems: Gnss) -> bool {
        match self {
            Self::Gps => systems.gps != SystemMode::Use && systems.qzss != SystemMode::Use,
            Self::Galileo => systems.galileo != SystemMode::Use,
            Self::Glonass => systems.glonass != SystemMode::Use,
            Self::Qzss => systems.qzss != SystemMode::Use,
        }
    }

    /// The warning for when the alignment needs this system, and the receiver does not use it.
    pub fn caution(self, model: Model) -> Caution {
        let (effect, way_out) = match self {
            _ if model.keeps_suitable_alignment => (
                "so it would take the pulse off UTC, and is not sent",
                "Remove `time-align`".into(),
            ),
            _ => {
                let other = if self == Self::Gps {
                    Self::Glonass
                } else {
                    Self::Gps
                };
                (
                    "so its pulse follows GPS time instead (Furuno's manual marks this alignment NG)",
                    format!("Set `time-align` to {}", other.utc()),
                )
            }
        };
        let (scale, galileo) = (self.utc(), 2 * u8::from(model.has_galileo));
        Topic::AlignmentUnavailable.caution(
            format!("`time-align` is {scale}, which only {self} broadcasts, but the receiver does not use {self}, {effect}"),
            format!(
                "{way_out}, or check that the antenna receives {self} and switch it on \
                 with `gt87 receiver send PERDAPI,GNSS,AUTO,2,2,{galileo},2,1`"
            ),
        )
    }
}

impl std::fmt::Display for System {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Gps => "GPS",
            Self::Galileo => "Galileo",
            Self::Glonass => "GLONASS",
            Self::Qzss => "QZSS",
        })
    }
}

/// What GNS and GSA have shown of the systems in the fix.
#[derive(Debug, Default)]
pub struct SystemsInFix {
    /// The start and the end of the latest unbroken run of fixes.
    run: Option<(Elapsed, Elapsed)>,
    last_used: [Elapsed; System::ALL.len()],
}

impl SystemsInFix {
    pub fn gns(&mut self, gns: &Gns, now: Elapsed) {
        for (system, mode) in [System::Gps, System::Glonass, System::Galileo]
            .into_iter()
            .zip(gns.modes.bytes())
        {
            if mode != b'N' {
                self.used(system, now);
            }
        }
    }

    pub fn gsa(&mut self, gsa: &Gsa, now: Elapsed) {
        match gsa.system_id.filter(|_| !gsa.satellites().is_empty()) {
            Some(1) => self.used(System::Gps, now),
            Some(2) => self.used(System::Glonass, now),
            Some(3) => self.used(System::Galileo, now),
            _ => {}
        }
        if gsa.satellites().iter().any(|number| QZSS.contains(number)) {
            self.used(System::Qzss, now);
        }
    }

    fn used(&mut self, system: System, now: Elapsed) {
        let unbroken = self.run.filter(|&(_, last)| now - last < UNUSED_AFTER);
        self.run = Some((unbroken.map_or(now, |(first, _)| first), now));
        self.last_used[system as usize] = now;
    }

    pub fn has(&self, system: System) -> bool {
        (self.run).is_some_and(|(_, last)| last - self.last_used[system as usize] < SAME_BURST)
    }

    pub fn lacks(&self, system: System) -> bool {
        let since = |first: Elapsed| first.max(self.last_used[system as usize]);
        (self.run).is_some_and(|(first, last)| last - since(first) >= UNUSED_AFTER)
    }
}
