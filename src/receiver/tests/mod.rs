//! The machines against the simulated receiver, in simulated time.

mod alignment;
mod cautions;
mod models;
mod position;
pub mod quirks;
mod settings;
mod speed;

use super::{Action, Line, PositionFiles, ReceiverSetup, SetupReport, Step};
use crate::config::Settings;
use crate::engine::{Edge, Engine, Event, Output};
use crate::sim::{self, Options};
use crate::time::{Elapsed, HostTime, Span, Stamp};

/// 2027-06-01T00:00:00Z
pub const JUNE: i64 = 1_811_808_000;

/// A simulated receiver at the end of a serial line.
pub struct Wire {
    pub receiver: sim::Receiver,
    /// The host's end.
    pub baud: u32,
    pub seconds: i64,
    /// Whether commands reach the receiver at all.
    pub transmits: bool,
    /// Answers come ahead of the next burst, as from a receiver that answers at once.
    pub answers_first: bool,
    /// The bodies that the host has sent, heard or not.
    pub sent: Vec<String>,
    /// How many commands and queries the receiver has refused.
    pub refusals: usize,
    pub quirks: quirks::Quirks,
    planned: Vec<(i64, String)>,
}

impl Wire {
    pub fn new(options: Options) -> Self {
        Self::at(JUNE, options)
    }

    pub fn at(unix: i64, options: Options) -> Self {
        Self {
            receiver: sim::Receiver::new(unix, options),
            baud: 38400,
            seconds: 0,
            transmits: true,
            answers_first: false,
            sent: Vec::new(),
            refusals: 0,
            quirks: quirks::Quirks::default(),
            planned: Vec::new(),
        }
    }

    pub fn event(&mut self, event: &str) {
        self.receiver.apply(event.parse().unwrap()).unwrap();
    }

    pub fn event_in(&mut self, seconds: i64, event: &str) {
        self.planned.push((self.seconds + seconds, event.into()));
    }

    /// The next second, and the bytes that the host reads in it.
    pub fn second(&mut self) -> (sim::Step, Vec<u8>) {
        while let Some(due) = self.planned.iter().position(|(at, _)| *at <= self.seconds) {
            let (_, event) = self.planned.remove(due);
            self.event(&event);
        }
        let mut burst = Vec::new();
        let step = self.receiver.step(&mut burst);
        self.refusals += String::from_utf8_lossy(&burst[step.replies_at..])
            .matches(",-1,")
            .count();
        if self.answers_first {
            burst.rotate_left(step.replies_at);
        }
        self.quirks.say(&mut burst, self.seconds);
        if step.baud != self.baud {
            burst.fill(0xf8);
        }
        self.seconds += 1;
        (step, burst)
    }

    pub fn take(&mut self, step: Step) {
        match step {
            Step::SetBaud(baud) => self.baud = baud,
            Step::Send(body) => {
                if self.transmits
                    && self.baud == self.receiver.baud()
                    && let Some(heard) = self.quirks.hear(&body)
                {
                    self.receiver.receive(crate::esip::frame(&heard).as_bytes());
                }
                self.sent.push(body);
            }
        }
    }

    /// What was sent since the last call, without the questions.
    pub fn take_settings(&mut self) -> Vec<String> {
        let mut sent = std::mem::take(&mut self.sent);
        sent.retain(|body| !body.ends_with("QUERY") && !body.starts_with("PERDSYS"));
        sent
    }

    /// A sentence of the next burst, by its address.
    pub fn sentence(&mut self, address: &str) -> String {
        let burst = String::from_utf8(self.second().1).unwrap();
        let line = burst.lines().find(|line| line[1..].starts_with(address));
        line.unwrap_or_else(|| panic!("no {address} in {burst}"))
            .into()
    }
}

/// The daemon's engine and setup on a wire. Every sample is checked against true time.
struct Bench {
    wire: Wire,
    engine: Engine,
    setup: ReceiverSetup,
    disk: PositionFiles,
    from_clients: Vec<String>,
    news: Vec<String>,
    warnings: Vec<String>,
    samples: u32,
}

impl Bench {
    fn new(flags: &[&str]) -> Self {
        Self::on(
            Wire::new(Options::default()),
            PositionFiles::default(),
            flags,
        )
    }

    fn on(mut wire: Wire, disk: PositionFiles, flags: &[&str]) -> Self {
        let settings = Settings::from_flags(["--pps=dcd"].iter().chain(flags)).unwrap();
        let (receiver, baud) = (&settings.receiver, settings.line.baud);
        let now = host_time(Span::from_secs(wire.seconds) - Span::from_millis(100));
        let mut engine = Engine::new(settings.rules(None), now.elapsed);
        engine.handle(now, Event::PortOpened { baud }, &mut |_| {});
        engine.handle(now, Event::PulsesOpened, &mut |_| {});
        let tolerance = receiver.position_tolerance;
        let mut setup =
            ReceiverSetup::new(receiver.wanted(baud), baud, receiver.read_only, tolerance)
                .for_model(settings.line.model);
        setup.load(disk.clone());
        setup.port_opened(now.elapsed);
        wire.baud = baud;
        Self {
            wire,
            engine,
            setup,
            disk,
            from_clients: Vec::new(),
            news: Vec::new(),
            warnings: Vec::new(),
            samples: 0,
        }
    }

    /// A new daemon for the same receiver and files.
    fn restart(mut self, flags: &[&str]) -> Self {
        self.wire.sent.clear();
        Self::on(self.wire, self.disk, flags)
    }

    fn event(&mut self, event: &str) -> &mut Self {
        self.wire.event(event);
        self
    }

    fn client(&mut self, body: &str) -> &mut Self {
        self.from_clients.push(body.into());
        self
    }

    /// Returns the settings that were sent meanwhile.
    fn run(&mut self, seconds: u32) -> Vec<String> {
        (0..seconds).for_each(|_| self.second());
        self.wire.take_settings()
    }

    fn serves_every_second(&mut self) -> bool {
        let before = self.samples;
        (0..10).for_each(|_| self.second());
        self.samples == before + 10
    }

    fn report(&self) -> SetupReport {
        self.setup
            .report(host_time(Span::from_secs(self.wire.seconds)).elapsed)
    }

    /// As in the daemon, a burst takes two reads.
    fn second(&mut self) {
        let start = Span::from_secs(self.wire.seconds);
        let (step, burst) = self.wire.second();
        if let Some(pulse) = step.pulse {
            let now = host_time(start + Span::from_nanos(pulse.error_ns));
            self.handle(
                now,
                Event::Edge {
                    edge: Edge::Assert,
                    stamp: now.system,
                },
                step,
            );
        }
        let (head, rest) = burst.split_at(burst.len().min(8));
        let began = start + Span::from_nanos(step.burst_delay_ns) + Span::from_millis(2);
        self.read(began, head, Span::from_millis(400), step);
        self.read(start + Span::from_millis(680), rest, Span::ZERO, step);
    }

    fn read(&mut self, at: Span, data: &[u8], quiet: Span, step: sim::Step) {
        let now = host_time(at);
        self.handle(
            now,
            if data.is_empty() {
                Event::Tick
            } else {
                Event::Bytes { data, quiet }
            },
            step,
        );
        let line = Line {
            now: now.elapsed,
            baud: self.wire.baud,
            bytes: data.len(),
            alignment: self.engine.alignment(),
        };
        for action in self
            .setup
            .poll(line, std::mem::take(&mut self.from_clients))
        {
            match action {
                Action::Port(order) => {
                    match &order {
                        Step::Send(body) => self.handle(now, Event::Sent(body), step),
                        &Step::SetBaud(baud) => self.handle(now, Event::PortOpened { baud }, step),
                    }
                    self.wire.take(order);
                }
                Action::Inform(news) => self.news.push(news),
                Action::Warn(warning) => self.warnings.push(warning),
                Action::StorePosition(stored) => self.disk.stored = Some(stored),
                Action::StoreOperatorSurvey(operator_survey) => {
                    self.disk.operator_survey = operator_survey
                }
            }
        }
    }

    fn handle(&mut self, now: HostTime, event: Event<'_>, step: sim::Step) {
        self.engine.handle(now, event, &mut |output| match output {
            Output::Sentence { sentence, .. } => self.setup.sentence(sentence, now.elapsed),
            Output::Pulse(sample) => {
                assert_eq!(
                    sample.truth,
                    Stamp::new(step.truth.unix, 0),
                    "a wrong sample"
                );
                self.samples += 1;
            }
            Output::Coarse(sample) => assert!(
                sample.offset().abs() < Span::from_millis(50),
                "a wrong coarse sample"
            ),
            Output::PositionError(_) | Output::Verdict(_) => {}
        });
    }
}

/// The host's clock is right.
fn host_time(since_start: Span) -> HostTime {
    HostTime {
        elapsed: Elapsed(since_start + Span::from_secs(1000)),
        system: Stamp::new(JUNE, 0) + since_start,
        steps: Span::ZERO,
    }
}

const NOTHING: [&str; 0] = [];
