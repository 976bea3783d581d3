//! The second witness: what the time must be, going by elapsed time and the announced leap.

use super::claim::{Announcement, Claim};
use super::rules::drift_allowance;
use super::{Reason, Rules};
use crate::time::{Elapsed, Leap, Span, UtcSecond};

/// After this long at 200 ppm, elapsed time no longer tells one second from the next.
const ANCHOR_LIFE: Span = Span::from_secs(2500);
/// After this long, drift could have moved the start of a second as far as a burst's jitter does.
const ANCHOR_SHARP_FOR: Span = Span::from_secs(300);
/// This close to a leap, the receiver may already be clearing its announcement.
const LEAP_IS_CERTAIN: i64 = 10;

/// What the two bursts before a claim make of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Support {
    /// They named the two seconds before it.
    pub time: bool,
    /// They also made the same leap announcement.
    pub announcement: bool,
}

/// A second whose name is known.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    at: Elapsed,
    gps: i64,
    leap_count: i8,
}

#[derive(Debug, Default)]
pub struct Timeline {
    anchor: Option<Anchor>,
    /// The coming leap, or the latest one.
    leap: Option<Leap>,
    /// The receiver has counted past `leap` without it, at a time when there was no anchor.
    leap_was_ignored: bool,
    /// The size of a jump that has held steady, and since when.
    jump: Option<(i64, Elapsed)>,
    pub accepted_a_jump: bool,
}

impl Timeline {
    /// Carries the anchor to a second that began near `at`, whatever its label, so that a lasting
    /// jump is never forgotten. It moves no faster than a crystal drifts: bursts that come later
    /// and later cannot drag it along. Returns its new place, or `None` if `at` is out of step.
    pub fn follow(&mut self, at: Elapsed, tolerance: Span) -> Option<Elapsed> {
        self.anchor = self.anchor.filter(|anchor| at - anchor.at < ANCHOR_LIFE);
        let Some(anchor) = &mut self.anchor else {
            return Some(at);
        };
        let (seconds, rest) = (at - anchor.at).round_seconds();
        let drift = drift_allowance(seconds.abs());
        if rest.abs() > tolerance + drift {
            return None;
        }
        anchor.at = at - rest + rest.clamp(-drift, drift);
        anchor.gps += seconds;
        Some(anchor.at)
    }

    pub fn is_vague(&self, at: Elapsed) -> bool {
        self.anchor
            .is_some_and(|anchor| at - anchor.at > ANCHOR_SHARP_FOR)
    }

    /// A restart excuses any jump, and with it a leap that never came.
    pub fn receiver_restarted(&mut self) {
        let (anchor, ignored) = (self.anchor.take(), self.leap_was_ignored);
        self.leap = self
            .leap
            .filter(|leap| anchor.map_or(!ignored, |anchor| anchor.gps < leap.first_gps_after()));
    }

    /// Accepts the claim that `at` began the second it names, or says why not.
    pub fn judge(
        &mut self,
        at: Elapsed,
        claim: Claim,
        support: Support,
        rules: &Rules,
    ) -> Result<(), Reason> {
        let jump = self.jump.take();
        if claim.second_60 {
            return Err(Reason::LeapSecond);
        }
        let Some(anchor) = self.anchor else {
            return self.lock(at, claim, support);
        };
        let expected = self.project(anchor, at)?;
        // Around a leap, the count may change earlier or later than the labels do.
        let either_side = |leap: Leap| [leap.before, leap.after];
        let counts_agree = claim.leap_count == expected.leap_count
            || self.leap.map(either_side).is_some_and(|counts| {
                counts.contains(&claim.leap_count) && counts.contains(&expected.leap_count)
            });

        if claim.unix == expected.unix && counts_agree {
            let at = if rules.has_pulses { at } else { anchor.at };
            self.anchor = Some(Anchor {
                at,
                gps: expected.gps(),
                leap_count: expected.leap_count,
            });
            return self.learn_leap(claim, expected.unix, support);
        }
        if self.leap.is_some_and(|leap| claim.ignores(leap)) {
            return Err(Reason::LeapNotApplied);
        }
        let size = claim.gps() - expected.gps();
        if size == 0 {
            // Only the leap count changed. That excuses a jump of its own size, unless the new
            // count is a default, or belongs to a leap that is still to come.
            if claim.announcement == Announcement::Unknown {
                return Err(Reason::LeapUnconfirmed);
            }
            if self.leap.is_some_and(|leap| claim.anticipates(leap)) {
                return Err(Reason::LeapNotApplied);
            }
            return if support.time {
                self.lock(at, claim, support)
            } else {
                Err(Reason::LeapChanging)
            };
        }
        let since = jump
            .filter(|&(earlier, _)| earlier == size)
            .map_or(at, |(_, since)| since);
        self.jump = Some((size, since));
        if support.time
            && rules
                .accept_jump_after
                .is_some_and(|wait| at - since >= wait)
        {
            self.accepted_a_jump = true;
            return self.lock(at, claim, support);
        }
        Err(Reason::LabelJump)
    }

    fn lock(&mut self, at: Elapsed, claim: Claim, support: Support) -> Result<(), Reason> {
        self.leap_was_ignored = self.leap.is_some_and(|leap| claim.ignores(leap));
        if self.leap_was_ignored || claim.announced().is_some_and(|leap| claim.ignores(leap)) {
            return Err(Reason::LeapNotApplied);
        }
        if !support.time {
            return Err(Reason::Locking);
        }
        // A count that changes before its leap is due leaves the leap still to come.
        let early = self.leap.filter(|&leap| claim.anticipates(leap));
        if early.is_some_and(|leap| leap.midnight - claim.unix <= LEAP_IS_CERTAIN) {
            return Err(Reason::LeapChanging);
        }
        self.anchor = Some(Anchor {
            at,
            gps: claim.gps(),
            leap_count: claim.leap_count,
        });
        self.leap = self
            .leap
            .filter(|leap| claim.leap_count == leap.before || claim.unix >= leap.midnight);
        self.learn_leap(claim, claim.unix, support)
    }

    /// Believes an announcement made three times running. Until then, a second whose flag or
    /// name would depend on it is withheld.
    fn learn_leap(&mut self, claim: Claim, unix: i64, support: Support) -> Result<(), Reason> {
        let Announcement::Known(announced) = claim.announcement else {
            return Ok(());
        };
        let certain = self
            .leap
            .is_some_and(|leap| leap.midnight - unix <= LEAP_IS_CERTAIN);
        if announced == self.leap || (certain && announced.is_none()) {
            return Ok(());
        }
        if announced.is_some_and(|leap| claim.ignores(leap)) {
            // The anchor has counted past a leap that it did not know of.
            self.anchor = self.anchor.filter(|_| !support.announcement);
            return Err(Reason::LeapNotApplied);
        }
        let flag = |leap| {
            UtcSecond {
                unix,
                leap_count: claim.leap_count,
                leap,
            }
            .flag()
        };
        if support.announcement {
            self.leap = announced;
        } else if flag(announced) != flag(self.leap) {
            return Err(Reason::LeapChanging);
        }
        Ok(())
    }

    /// The second that began at `at`.
    pub fn second_at(&self, at: Elapsed) -> Result<UtcSecond, Reason> {
        self.project(self.anchor.ok_or(Reason::Locking)?, at)
    }

    fn project(&self, anchor: Anchor, at: Elapsed) -> Result<UtcSecond, Reason> {
        let gps = anchor.gps + (at - anchor.at).round_seconds().0;
        let leap_count = match self.leap.filter(|leap| leap.before == anchor.leap_count) {
            Some(leap) if gps >= leap.first_gps_after() => leap.after,
            Some(leap) if gps - i64::from(leap.before) == leap.midnight => {
                return Err(Reason::LeapSecond);
            }
            _ => anchor.leap_count,
        };
        Ok(UtcSecond {
            unix: gps - i64::from(leap_count),
            leap_count,
            leap: self.leap,
        })
    }
}
