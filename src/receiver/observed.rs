//! What the receiver has shown of itself, and whether it may have restarted since.

use super::hold::{Held, Hold};
use super::position::FACTORY_SURVEY;
use super::shown_survey::ShownSurvey;
use super::spread::SpreadWatch;
use super::systems::{System, SystemsInFix};
use crate::esip::{Alignment, Command, FixMask, Freq, Gnss, Position, PositionMode, PpsStatus};
use crate::esip::{Identity, Model, Pps};
use crate::esip::{RESTART_GAP, RestartDetector, Sentence, TimeStatus, Tps1, Tps2, Version};
use crate::time::{Elapsed, Span};

/// Two sentences closer than this came in consecutive seconds.
const CONSECUTIVE: Span = Span::from_millis(1600);
/// A sentence is off once the receiver has talked for this long without it.
const OFF_AFTER: Span = Span::from_millis(3500);
/// In hold, an estimate past this suggests a position that is wrong by 100 m or so.
const SUSPECT_ACCURACY_NS: u16 = 200;

/// The periodic sentences, by what they are good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Counts only if it comes every second.
    Tps1,
    Tps2,
    Tps3,
    /// The same, on a model that cannot do without it.
    Tps4,
    Zda,
    /// RMC, GLL, GNS or GGA.
    Fix,
    /// GNS or GGA, which have the altitude.
    Position,
    Gsa,
    Gsv,
}

#[derive(Debug, Default)]
pub struct Observed {
    pub identity: Identity,
    pub time: Option<Tps1>,
    pub pulse: Option<Tps2>,
    pub survey: Option<ShownSurvey>,
    pub spread: SpreadWatch,
    pub masks: Option<FixMask>,
    pub frequency: Option<Freq>,
    pub systems: Option<Gnss>,
    pub in_fix: SystemsInFix,
    pub version: Option<Version>,
    pub zone_minutes: Option<i16>,
    pub has_fix: bool,
    /// With a fix, and when it came.
    pub position: Option<(Position, Elapsed)>,
    /// Degrees north and east, which are known even where the altitude is not.
    pub ground: Option<(f64, f64)>,
    /// How far sea level lies above the ellipsoid at `position`.
    pub geoid_m: Option<f64>,
    /// How often the receiver has certainly restarted.
    pub restarts: u32,
    /// How often it may have.
    pub possible_restarts: u32,
    seen: [Option<Elapsed>; Kind::Gsv as usize + 1],
    /// The start of the stretch in which a sentence would have been seen.
    watching_since: Elapsed,
    last_heard: Option<Elapsed>,
    /// The first and the latest of an unbroken run of periodic sentences.
    bursts: Option<(Elapsed, Elapsed)>,
    /// The same for the TPS1s that did not follow another within a second.
    lone_tps1: Option<(Elapsed, Elapsed)>,
    last_tps4: Option<Elapsed>,
    detector: RestartDetector,
    /// TPS1 has come every second since the last possible restart. A line with nothing but gaps shows none.
    steady: bool,
    hold: Option<Hold>,
    inaccurate_since: Option<Elapsed>,
}

impl Observed {
    /// Starts afresh: this may be another receiver.
    pub fn port_opened(&mut self, now: Elapsed) {
        *self = Self {
            restarts: self.restarts.wrapping_add(1),
            possible_restarts: self.possible_restarts.wrapping_add(1),
            watching_since: now,
            identity: Identity::new(self.identity.setting),
            ..Self::default()
        };
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        // An answer that ends a silence shows that the silence was the receiver's own.
        let is_answer = matches!(sentence, Sentence::Ack(_) | Sentence::Version(_));
        if !self.is_talking(now) && !is_answer {
            self.watching_since = now;
            if self.steady {
                self.forget();
            }
        }
        self.last_heard = Some(now);
        self.identity.observe(sentence);
        if sentence.is_periodic() {
            let unbroken = self.bursts.filter(|&(_, last)| now - last < CONSECUTIVE);
            self.bursts = Some((unbroken.map_or(now, |(first, _)| first), now));
        }
        if let Some(has_fix) = sentence.has_fix() {
            self.has_fix = has_fix;
            self.position = self.position.filter(|_| has_fix);
            self.see(Kind::Fix, now);
        }
        match sentence {
            Sentence::Tps1(tps1) => self.tps1(tps1, now),
            Sentence::Tps2(tps2) => {
                let inaccurate = self.has_fix && tps2.accuracy_ns > SUSPECT_ACCURACY_NS;
                self.inaccurate_since = inaccurate.then(|| self.inaccurate_since.unwrap_or(now));
                self.pulse = Some(tps2.clone());
                self.see(Kind::Tps2, now);
            }
            Sentence::Tps3(tps3) => {
                let holds = tps3.position_mode == PositionMode::Hold;
                self.hold = holds.then(|| self.hold.take().unwrap_or_else(|| Hold::new(now)));
                let survey = ShownSurvey::new(tps3.clone(), self.model());
                self.spread.observe(self.survey.insert(survey));
                self.see(Kind::Tps3, now);
            }
            Sentence::Tps4(_) => {
                let follows =
                    (self.last_tps4.replace(now)).is_some_and(|last| now - last < CONSECUTIVE);
                if follows || !self.model().needs_tps4(None) {
                    self.see(Kind::Tps4, now);
                }
            }
            Sentence::Gsa(gsa) => {
                self.in_fix.gsa(gsa, now);
                self.see(Kind::Gsa, now);
            }
            Sentence::Gsv(_) => self.see(Kind::Gsv, now),
            Sentence::Zda(zda) => {
                self.zone_minutes = Some(zda.zone_minutes);
                self.see(Kind::Zda, now);
            }
            Sentence::Gns(gns) => {
                self.in_fix.gns(gns, now);
                self.geoid_m = gns.geoid_m;
                self.place(gns.latitude.zip(gns.longitude), gns.altitude_m, now);
            }
            Sentence::Gga(gga) => {
                self.geoid_m = gga.geoid_m;
                self.place(gga.latitude.zip(gga.longitude), gga.altitude_m, now);
            }
            Sentence::Rmc(rmc) => self.ground = rmc.latitude.zip(rmc.longitude),
            Sentence::Version(version) => self.version = Some(version.clone()),
            Sentence::Answer(Command::FixMask(masks)) => self.masks = Some(*masks),
            Sentence::Answer(Command::Freq(frequency) | Command::Gclk(frequency)) => {
                self.frequency = Some(*frequency)
            }
            Sentence::Answer(Command::Gnss(systems)) => self.systems = Some(*systems),
            _ => {}
        }
    }

    fn place(&mut self, ground: Option<(f64, f64)>, altitude_m: Option<f64>, now: Elapsed) {
        (self.ground, self.position) = (ground, None);
        self.see(Kind::Position, now);
        if let (Some((latitude, longitude)), Some(altitude_m)) = (ground, altitude_m)
            && self.has_fix
        {
            let position = Position {
                latitude,
                longitude,
                altitude_m,
            };
            self.position = Some((position, now));
            if let Some(hold) = &mut self.hold {
                hold.fix(position, now);
            }
        }
    }

    fn tps1(&mut self, tps1: &Tps1, now: Elapsed) {
        let signs = self.detector.observe(tps1, now);
        self.restarts = self.restarts.wrapping_add(signs.certain.into());
        let after_gap = self.steady && signs.interval > Some(RESTART_GAP);
        if signs.certain || signs.fell_from.is_some() || after_gap {
            self.forget();
        }
        if signs.interval.is_some_and(|span| span < CONSECUTIVE) {
            (self.steady, self.lone_tps1) = (true, None);
            self.see(Kind::Tps1, now);
        } else {
            self.lone_tps1 = Some((self.lone_tps1.map_or(now, |(first, _)| first), now));
        }
        self.time = Some(tps1.clone());
    }

    /// Drops what a restart could have changed.
    fn forget(&mut self) {
        self.possible_restarts = self.possible_restarts.wrapping_add(1);
        self.steady = false;
        (self.pulse, self.survey, self.position) = (None, None, None);
        (self.masks, self.frequency, self.systems) = (None, None, None);
        (self.hold, self.inaccurate_since, self.ground) = (None, None, None);
    }

    fn see(&mut self, kind: Kind, now: Elapsed) {
        self.seen[kind as usize] = Some(now);
    }

    pub fn model(&self) -> Model {
        self.identity.model()
    }

    /// Whether a whole burst has passed, with whatever it shows of the model.
    pub fn is_identified(&self) -> bool {
        self.knows(&[Kind::Tps1])
    }

    /// The command that would leave the pulse as it is.
    pub fn pulse_settings(&self) -> Option<Pps> {
        Some(self.model().pulse(self.pulse.as_ref()?))
    }

    pub fn last_heard(&self) -> Option<Elapsed> {
        self.last_heard
    }

    pub fn is_talking(&self, now: Elapsed) -> bool {
        self.last_heard
            .is_some_and(|last| now - last <= RESTART_GAP)
    }

    pub fn last_seen(&self, kind: Kind) -> Option<Elapsed> {
        self.seen[kind as usize].filter(|&at| at >= self.watching_since)
    }

    pub fn is_off(&self, kind: Kind) -> bool {
        self.last_heard
            .is_some_and(|last| last - self.absent_since(kind) > OFF_AFTER)
    }

    fn absent_since(&self, kind: Kind) -> Elapsed {
        let since = self.last_seen(kind).unwrap_or(self.watching_since);
        match self.lone_tps1 {
            // The first TPS1 after a gap must be given time for a second one.
            Some((first, _)) if kind == Kind::Tps1 => since.max(first),
            _ => since,
        }
    }

    /// What can truthfully be said of a sentence that counts as off.
    pub fn absence(&self, kind: Kind) -> &'static str {
        let has_come = |(_, last)| last > self.absent_since(kind);
        if kind == Kind::Tps1 && self.lone_tps1.is_some_and(has_come) {
            return "not every second";
        }
        if kind == Kind::Tps4 && self.last_tps4 > Some(self.absent_since(kind)) {
            return "not every second";
        }
        // Only bursts that lack it show that it is off. A receiver may also be slow to start.
        let lacked_for =
            |(first, last): (Elapsed, Elapsed)| last - first.max(self.absent_since(kind));
        match self.bursts.map(lacked_for) > Some(CONSECUTIVE) {
            true => "off",
            false => "not seen",
        }
    }

    pub fn is_on(&self, kind: Kind) -> bool {
        self.last_seen(kind).is_some() && !self.is_off(kind)
    }

    /// Whether there has been time to tell if these are on or off.
    pub fn knows(&self, kinds: &[Kind]) -> bool {
        kinds
            .iter()
            .all(|&kind| self.is_on(kind) || self.is_off(kind))
    }

    /// The alignment, where TPS1 gives it away.
    pub fn alignment(&self) -> Option<Alignment> {
        let time = self.time.as_ref()?;
        let followed = self.model().utc_followed(time.pps_status);
        match (time.time_status, followed) {
            (TimeStatus::Utc, Some(_)) => followed,
            // Under UTC alignment, confirmed leap data would have made the status 2.
            (TimeStatus::Gps, _) if time.future_leap != 0 => Some(Alignment::Gps),
            _ => None,
        }
    }

    /// The system that this alignment needs, if the receiver does not use it.
    pub fn missing_system(&self, alignment: Alignment) -> Option<System> {
        let follows_gps =
            (self.time.as_ref()).is_some_and(|time| time.pps_status == PpsStatus::Gps);
        System::needed_for(alignment).filter(|&system| match self.systems {
            Some(systems) if system.is_off_in(systems) => true,
            _ => follows_gps && self.in_fix.lacks(system),
        })
    }

    pub fn is_holding(&self) -> bool {
        self.hold.is_some()
    }

    pub fn holds_without_fix(&self) -> bool {
        self.is_holding() && !self.has_fix && self.is_on(Kind::Fix)
    }

    pub fn holding_since(&self) -> Option<Elapsed> {
        self.hold.as_ref().map(|hold| hold.since)
    }

    pub fn held(&self) -> Option<Held> {
        self.position.and(self.hold.as_ref())?.shown()
    }

    /// The held position, if that is what the sentences show.
    pub fn steady_position(&self) -> Option<Position> {
        self.held()
            .filter(|held| !held.is_live)
            .map(|held| held.position)
    }

    /// Whether it is in the survey that it begins by itself when it has lost its settings.
    pub fn looks_factory_fresh(&self) -> bool {
        self.survey.as_ref().is_some_and(|survey| {
            survey.position_mode == PositionMode::ContinualSurvey
                && survey.thresholds() == FACTORY_SURVEY
        })
    }

    /// For how long the receiver has held a position and estimated its own time to be poor. In hold the
    /// sentences show no live position and TRAIM can be content, so this is the only sign.
    pub fn suspect_hold(&self) -> Option<Span> {
        Some(self.last_heard? - self.holding_since()?.max(self.inaccurate_since?))
    }

    /// The warning to go with [`Self::suspect_hold`].
    pub fn suspicion(&self) -> String {
        let estimate = self.pulse.as_ref().map_or(0, |pulse| pulse.accuracy_ns);
        format!(
            "the held position may be wrong: the receiver estimates its time to be {estimate} ns off. \
             If the antenna has moved, run `gt87 survey --force`"
        )
    }
}
