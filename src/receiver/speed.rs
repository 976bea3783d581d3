//! Finds the receiver's line speed, follows a change of it, and probes a silent port.

use super::{Action, Line, Step};
use crate::esip::{Command, Sentence};
use crate::time::{Elapsed, Span};

pub const FACTORY_BAUD: u32 = 38400;
const LIKELIEST_FIRST: [u32; 6] = [FACTORY_BAUD, 115_200, 9600, 57600, 19200, 4800];
const OTHER_SPEEDS: usize = LIKELIEST_FIRST.len() - 1;

/// Long enough to hold a whole sentence.
const TRIAL: Span = Span::from_millis(1500);
/// A speed that has worked is not left for a few damaged bursts.
const PROVEN_SPEED_TRIAL: Span = Span::from_millis(4500);
/// Noise that began a little over a burst ago and has not recurred was only a blip.
const BURST_INTERVAL: Span = Span::from_millis(1100);
const NOISE_ENDS: Span = Span::from_millis(2500);
/// An answer can come a second late, after a burst.
const PROBE_ANSWER: Span = Span::from_millis(2200);
const IDLE_PROBING: Span = Span::from_secs(10);
/// How long after UART1 the speed may change.
const CHANGE_WITHIN: Span = Span::from_secs(6);

#[derive(Debug, Default)]
pub struct SpeedSearch {
    pub may_probe: bool,
    /// The speed that last worked, or else the configured one.
    home: u32,
    proven: bool,
    /// Since the last poll: whether a valid sentence came, and if so whether a periodic one did.
    heard: Option<bool>,
    /// The first and the latest bytes that made no sentence.
    noise: Option<(Elapsed, Elapsed)>,
    /// Other speeds tried because of noise.
    trials: usize,
    quiet_since: Elapsed,
    probes: usize,
    change: Option<Change>,
}

/// A UART1 command on its way.
#[derive(Clone, Copy, Debug)]
struct Change {
    baud: u32,
    sent: Elapsed,
    accepted: bool,
}

impl SpeedSearch {
    pub fn new(baud: u32, may_probe: bool, now: Elapsed) -> Self {
        Self {
            may_probe,
            home: baud,
            quiet_since: now,
            ..Self::default()
        }
    }

    pub fn port_opened(&mut self, now: Elapsed) {
        *self = Self::new(self.home, self.may_probe, now);
    }

    /// Takes note of any command that goes to the receiver.
    pub fn sent(&mut self, body: &str, now: Elapsed) {
        if let Ok(Command::Uart1 { baud }) = Command::parse(body) {
            self.change = Some(Change {
                baud,
                sent: now,
                accepted: false,
            });
        }
    }

    pub fn sentence(&mut self, sentence: &Sentence) {
        self.heard = Some(self.heard == Some(true) || sentence.is_periodic());
        if let (Sentence::Ack(ack), Some(change)) = (sentence, self.change)
            && (Command::Uart1 { baud: change.baud }).is_answered_by(ack)
        {
            self.change = ack.accepted().then_some(Change {
                accepted: true,
                ..change
            });
        }
    }

    pub fn poll(&mut self, line: Line, out: &mut Vec<Action>) {
        let now = line.now;
        if let Some(periodic) = self.heard.take() {
            if line.baud != self.home {
                out.push(Action::Inform(format!(
                    "found the receiver at {} baud",
                    line.baud
                )));
            }
            (self.home, self.proven, self.noise, self.trials) = (line.baud, true, None, 0);
            // A receiver that only answers is not to be searched for.
            self.probes = if periodic { 0 } else { usize::MAX };
        } else if line.bytes > 0 {
            let ongoing = self.noise.filter(|&(_, last)| now - last < NOISE_ENDS);
            self.noise = Some((ongoing.map_or(now, |(first, _)| first), now));
        }
        if line.bytes > 0 {
            self.quiet_since = now;
        }

        if let Some(baud) = self
            .commanded_speed(now)
            .or_else(|| self.speed_against_noise(line))
        {
            (self.noise, self.quiet_since) = (None, now);
            out.push(Action::Port(Step::SetBaud(baud)));
        } else if let Some(baud) = self.speed_of_due_probe(now) {
            (self.probes, self.quiet_since) = (self.probes.saturating_add(1), now);
            out.extend((baud != line.baud).then_some(Action::Port(Step::SetBaud(baud))));
            let probe = Command::Version.body().ok().filter(|_| self.may_probe);
            out.extend(probe.map(Action::send));
        }
    }

    /// It is not known at which speed UART1 is acknowledged, so noise counts as a yes.
    fn commanded_speed(&mut self, now: Elapsed) -> Option<u32> {
        self.change = self
            .change
            .filter(|change| now - change.sent < CHANGE_WITHIN);
        let is_noisy = self.has_been_noisy_for(TRIAL, now);
        let change = self.change.take_if(|change| change.accepted || is_noisy)?;
        Some(change.baud)
    }

    fn has_been_noisy_for(&self, span: Span, now: Elapsed) -> bool {
        self.noise.is_some_and(|(first, last)| {
            now - first >= span && last - first >= span - BURST_INTERVAL
        })
    }

    fn speed_against_noise(&mut self, line: Line) -> Option<u32> {
        let at_home = line.baud == self.home;
        let trial = if at_home && self.proven && self.trials == 0 {
            PROVEN_SPEED_TRIAL
        } else {
            TRIAL
        };
        if !self.has_been_noisy_for(trial, line.now) {
            return None;
        }
        // The noise may be damage that ends at any time, so a proven speed gets every second turn.
        if !at_home && (self.proven || self.trials.is_multiple_of(OTHER_SPEEDS)) {
            return Some(self.home);
        }
        self.trials += 1;
        self.other_speed((self.trials - 1) % OTHER_SPEEDS)
    }

    /// A few probes at the home speed, one at each of the others, and then rare ones at home.
    fn speed_of_due_probe(&self, now: Elapsed) -> Option<u32> {
        let at_home = if self.proven { 10 } else { 2 };
        let wait = match self.probes {
            0 if self.proven => PROVEN_SPEED_TRIAL,
            0 => TRIAL,
            probes if probes <= at_home + OTHER_SPEEDS => PROBE_ANSWER,
            _ => IDLE_PROBING,
        };
        let away = self
            .probes
            .checked_sub(at_home)
            .and_then(|index| self.other_speed(index));
        (now - self.quiet_since >= wait)
            .then(|| away.filter(|_| self.may_probe).unwrap_or(self.home))
    }

    fn other_speed(&self, index: usize) -> Option<u32> {
        LIKELIEST_FIRST
            .into_iter()
            .filter(|&baud| baud != self.home)
            .nth(index)
    }
}
