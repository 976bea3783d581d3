//! Which satellite systems are in use, and the alignments that they rule out (manual, 6.1.10).

use super::caution::{Caution, Topic};
use crate::esip::{Alignment, Gns, Gnss, Gsa, SystemMode};
use crate::time::{Elapsed, Span};

/// A system counts as unused once the fix has done without it for this long.
const UNUSED_AFTER: Span = Span::from_secs(10);
const SAME_BURST: Span = Span::from_millis(1600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Gps,
    Glonass,
}

impl System {
    /// The only one that broadcasts this scale. GPS time can be made from either.
    pub fn needed_for(alignment: Alignment) -> Option<Self> {
        match alignment {
            Alignment::Gps => None,
            Alignment::UtcUsno => Some(Self::Gps),
            Alignment::UtcSu => Some(Self::Glonass),
        }
    }

    /// QZSS broadcasts what GPS does.
    pub fn is_off_in(self, systems: Gnss) -> bool {
        match self {
            Self::Gps => systems.gps != SystemMode::Use && systems.qzss != SystemMode::Use,
            Self::Glonass => systems.glonass != SystemMode::Use,
        }
    }

    /// The warning for when the alignment needs this system, and the receiver does not use it.
    pub fn caution(self) -> Caution {
        let (system, scale, other) = match self {
            Self::Gps => ("GPS", Alignment::UtcUsno, Alignment::UtcSu),
            Self::Glonass => ("GLONASS", Alignment::UtcSu, Alignment::UtcUsno),
        };
        Topic::AlignmentUnavailable.caution(
            format!(
                "`time-align` is {scale}, which only {system} broadcasts, but the receiver does not use {system}, \
                 so its pulse follows GPS time instead (Furuno's manual marks this alignment NG)"
            ),
            format!(
                "Set `time-align` to {other}, or check that the antenna receives {system} and switch it on \
                 with `gt87 receiver send PERDAPI,GNSS,AUTO,2,2,0,2,1`"
            ),
        )
    }
}

/// What GNS and GSA have shown of the systems in the fix.
#[derive(Debug, Default)]
pub struct SystemsInFix {
    /// The start and the end of the latest unbroken run of fixes.
    run: Option<(Elapsed, Elapsed)>,
    last_used: [Elapsed; 2],
}

impl SystemsInFix {
    pub fn gns(&mut self, gns: &Gns, now: Elapsed) {
        for (system, mode) in [System::Gps, System::Glonass]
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
            _ => {}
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
