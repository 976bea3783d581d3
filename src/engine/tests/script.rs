//! Feeds the engine pulses and bursts written by hand, with no simulator in between.

use crate::engine::{Edge, Engine, Event, Output, Reason, Rules, Sample, Served, Warning};
use crate::esip::frame;
use crate::time::{Elapsed, HostTime, Label, Span, Stamp};

/// 2027-06-01T00:00:00Z, which the host's clock reads at the start.
pub const START: i64 = 1_811_808_000;

pub fn ms(millis: i64) -> Span {
    Span::from_millis(millis)
}

/// `YYYYMMDDhhmmss`
pub fn digits(unix: i64) -> String {
    Label::from_unix(unix)
        .to_string()
        .replace(['-', ':', 'T'], "")
}

/// The sentences of a healthy burst that names this second.
pub fn burst(unix: i64) -> String {
    let digits = digits(unix);
    let (year, month, day, time) = (&digits[..4], &digits[4..6], &digits[6..8], &digits[8..]);
    format!(
        "GNRMC,{time}.000,A,3442.8266,N,13520.1233,E,0.00,0.00,{day}{month}{},,,D,V \
         GPZDA,{time}.000,{day},{month},{year},+00,00 \
         PERDCRW,TPS1,{digits},2,00000000000000,+18,+18,2 \
         PERDCRX,TPS2,1,2,0,200,+000000,0,0,0005,+0.000,1000 \
         PERDCRY,TPS3,3,0003,000,028800,028800,0,0,00,0x00000000 \
         PERDCRZ,TPS4,2,0,1,+000000,+000000,+000100,+000000,000000,870000,0x00,0x00",
        &year[2..]
    )
}

/// A burst without the sentence that has this text.
pub fn without(burst: &str, text: &str) -> String {
    burst
        .split(' ')
        .filter(|body| !body.contains(text))
        .collect::<Vec<_>>()
        .join(" ")
}

pub struct Script {
    pub engine: Engine,
    /// The second about to be lived, counted from the start.
    pub second: i64,
    pub verdicts: Vec<Result<Served, Reason>>,
    pub samples: Vec<Sample>,
    pub coarse: Vec<Sample>,
    /// What the system clock has been stepped by.
    pub steps: Span,
    last_bytes: Span,
}

impl Script {
    pub fn new(rules: Rules) -> Self {
        let mut script = Self {
            engine: Engine::new(rules, Elapsed(-Span::SECOND)),
            second: 0,
            verdicts: Vec::new(),
            samples: Vec::new(),
            coarse: Vec::new(),
            steps: Span::ZERO,
            last_bytes: -Span::SECOND,
        };
        script.tell(Span::ZERO, Event::PortOpened { baud: 38400 });
        script.tell(Span::ZERO, Event::PulsesOpened);
        script
    }

    /// Already serving, with the pulse of second 5 still to come.
    pub fn serving(rules: Rules) -> Self {
        let mut script = Self::new(rules);
        assert_eq!(script.run(5, burst), "...##");
        script
    }

    /// The host's clocks this far into the present second.
    pub fn clocks(&self, after: Span) -> HostTime {
        let elapsed = Span::from_secs(self.second) + after;
        HostTime {
            elapsed: Elapsed(elapsed),
            system: Stamp::new(START, 0) + elapsed + self.steps,
            steps: self.steps,
        }
    }

    pub fn tell(&mut self, after: Span, event: Event<'_>) {
        self.engine
            .handle(self.clocks(after), event, &mut |output| match output {
                Output::Verdict(verdict) => self.verdicts.push(verdict.outcome),
                Output::Pulse(sample) => self.samples.push(sample),
                Output::Coarse(sample) => self.coarse.push(sample),
                Output::PositionError(_) | Output::Sentence { .. } => {}
            });
    }

    pub fn edge(&mut self, edge: Edge, after: Span) {
        self.tell(
            after,
            Event::Edge {
                edge,
                stamp: self.clocks(after).system,
            },
        );
    }

    pub fn bytes(&mut self, after: Span, data: &[u8]) {
        let now = self.clocks(after).elapsed.0;
        let quiet = now - std::mem::replace(&mut self.last_bytes, now);
        self.tell(after, Event::Bytes { data, quiet });
    }

    /// Sentences, parted by spaces, whose first byte left the receiver 4 ms before `after`.
    pub fn sentences(&mut self, after: Span, bodies: &str) {
        let text: String = bodies.split_whitespace().map(frame).collect();
        let (first, rest) = text.as_bytes().split_at(text.len().min(16));
        for data in [first, rest].into_iter().filter(|data| !data.is_empty()) {
            self.bytes(after, data);
        }
    }

    /// Ends the second, and says what became of it.
    pub fn next(&mut self) -> Result<i64, Reason> {
        self.tell(ms(999), Event::Tick);
        self.second += 1;
        self.verdicts.last().map_or(Err(Reason::NoData), |verdict| {
            verdict.map(|served| served.second.unix)
        })
    }

    /// A pulse and then a burst; `write` is given the second of the next pulse.
    pub fn live(&mut self, write: impl FnOnce(i64) -> String) -> Result<i64, Reason> {
        self.edge(Edge::Assert, Span::ZERO);
        self.sentences(ms(54), &write(START + self.second + 1));
        self.next()
    }

    /// `#` for each second served under its true name, `.` for one withheld, `!` for a wrong one.
    pub fn run(&mut self, seconds: usize, write: impl Fn(i64) -> String) -> String {
        self.run_with(seconds, |script| script.live(&write))
    }

    pub fn run_with(
        &mut self,
        seconds: usize,
        mut live: impl FnMut(&mut Self) -> Result<i64, Reason>,
    ) -> String {
        let mark = |_| match (START + self.second, live(self)) {
            (truth, Ok(served)) if served == truth => '#',
            (_, Ok(_)) => '!',
            (_, Err(_)) => '.',
        };
        (0..seconds).map(mark).collect()
    }

    pub fn reason(&self) -> Option<Reason> {
        self.verdicts.last()?.err()
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.engine.warnings().collect()
    }
}
