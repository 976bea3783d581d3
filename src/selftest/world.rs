//! A receiver, its wiring and a host, with the daemon's two threads played in simulated time.

use super::faults::{Faults, Stall};
use super::host::Host;
use super::oracle::{Oracle, Record};
use super::wire::{self, Wire};
use super::{MICRO, SECOND};
use crate::engine::{Edge, Engine, Event, Rules};
use crate::esip;
use crate::sim::{self, Receiver};
use crate::time::{Span, Stamp};
use std::collections::VecDeque;

const STRAY_WIDTH: i64 = 50 * MICRO;

/// What stays the same throughout a run.
#[derive(Clone, Debug)]
pub struct Setup {
    /// The true UTC second at the start.
    pub start: i64,
    pub receiver: sim::Options,
    pub rules: Rules,
    /// True time less the system clock, at the start.
    pub host_offset: i64,
    pub crystal_ppm: i64,
    pub both_edges: bool,
    /// The kernel stamps an edge up to this late.
    pub stamp_jitter: i64,
    /// A thread runs up to this long after it is woken.
    pub latency: i64,
}

/// Where the serial thread is in its loop.
#[derive(Default)]
struct Reader {
    watching_since: i64,
    deadline: i64,
}

pub struct World {
    pub setup: Setup,
    pub engine: Engine,
    pub oracle: Oracle,
    /// Every event, if a test wants a trace.
    #[cfg(test)]
    pub trace: Option<crate::trace::Writer>,
    receiver: Receiver,
    host: Host,
    wire: Wire,
    /// Edges not yet fetched, in order: when, which, and the kernel's stamp.
    edges: VecDeque<(i64, Edge, i64)>,
    reader: Reader,
    /// The start of the second to be lived next.
    clock: i64,
    before: Faults,
    buffer: Vec<u8>,
    random: fastrand::Rng,
}

impl World {
    pub fn new(setup: Setup) -> Self {
        let host = Host::new(setup.start * SECOND - setup.host_offset, setup.crystal_ppm);
        Self {
            engine: Engine::new(setup.rules.clone(), host.read(0).elapsed),
            oracle: Oracle::new(&setup),
            #[cfg(test)]
            trace: None,
            receiver: Receiver::new(setup.start, setup.receiver.clone()),
            host,
            wire: Wire::new(setup.receiver.baud),
            edges: VecDeque::new(),
            reader: Reader::default(),
            clock: 0,
            before: Faults {
                port_unplugged: true,
                pulses_unplugged: true,
                ..Faults::default()
            },
            buffer: Vec::new(),
            random: fastrand::Rng::with_seed(setup.receiver.seed),
            setup,
        }
    }

    /// Makes something happen to the receiver.
    pub fn happen(&mut self, event: sim::Event) {
        self.receiver
            .apply(event)
            .expect("the simulation's own events are possible");
    }

    /// Sends a command as the daemon would.
    pub fn command(&mut self, body: &str) {
        self.tell(Event::Sent(body));
        self.receiver.receive(esip::frame(body).as_bytes());
        self.receiver.take_commands();
    }

    /// Gives the engine an event between two seconds.
    pub fn tell(&mut self, event: Event<'_>) {
        self.handle(self.clock, event);
    }

    #[cfg(test)]
    pub fn now(&self) -> crate::time::HostTime {
        self.host.read(self.clock)
    }

    pub fn live(&mut self, faults: &Faults) {
        let start = self.clock;
        if let Some((at, by)) = faults.step {
            self.host.step(start + at, by);
        }
        if let Some((at, ppm)) = faults.slew {
            self.host.slew(start + at, ppm);
        }
        let line_was_busy = self.wire.free_at > start;
        let mut burst = Vec::with_capacity(512);
        let mut step = self.receiver.step(&mut burst);
        step.truth.healthy |= step.only_rolled_over;
        let stamp = self.emit_pulses(step.pulse, faults);
        self.emit_burst(burst, start + step.burst_delay_ns + faults.late, faults);

        let rewired = faults.inverted != self.before.inverted;
        let excused = faults.excuse(self.setup.both_edges) || line_was_busy || rewired;
        self.oracle.begin(Record::new(
            step.truth, *faults, excused, stamp, &self.host, start,
        ));
        self.plug(faults);
        self.run_threads(start + SECOND, faults);
        self.clock += SECOND;
        self.before = *faults;
    }

    /// Returns the stamp of the edge that starts the second.
    fn emit_pulses(&mut self, pulse: Option<sim::Pulse>, faults: &Faults) -> Option<i64> {
        if faults.pulses_unplugged || !self.setup.rules.has_pulses {
            return None;
        }
        let leading = if faults.inverted {
            Edge::Clear
        } else {
            Edge::Assert
        };
        let pulse = pulse.filter(|_| !faults.lost_pulse);
        let echo = pulse
            .zip(faults.echo)
            .map(|(pulse, after)| pulse.error_ns + after);
        for at in faults.strays.into_iter().chain([echo]).flatten() {
            self.emit_edge(at, leading);
            self.emit_edge(at + STRAY_WIDTH, leading.opposite());
        }
        let pulse = pulse?;
        self.emit_edge(pulse.error_ns + pulse.width_ns, leading.opposite());
        self.emit_edge(pulse.error_ns, leading)
    }

    fn emit_edge(&mut self, after: i64, edge: Edge) -> Option<i64> {
        if edge == Edge::Clear && !self.setup.both_edges {
            return None;
        }
        let at =
            self.clock + (after + self.random.i64(0..=self.setup.stamp_jitter)).min(SECOND - 1);
        let stamp = self.host.system(at);
        self.edges.insert(
            self.edges.partition_point(|&(earlier, ..)| earlier <= at),
            (at, edge, stamp),
        );
        Some(stamp)
    }

    fn emit_burst(&mut self, mut burst: Vec<u8>, at: i64, faults: &Faults) {
        if faults.lost_burst {
            return;
        }
        if faults.padding > 0 {
            wire::pad(&mut burst, faults.padding);
        }
        if let Some(damage) = faults.damage {
            wire::damage(&mut burst, damage, &mut self.random);
        }
        self.wire.send(at, burst);
    }

    fn plug(&mut self, faults: &Faults) {
        if faults.port_unplugged || self.before.port_unplugged {
            self.wire.read(self.clock, &mut self.buffer);
            self.reader.watching_since = self.clock;
        }
        match (self.before.port_unplugged, faults.port_unplugged) {
            (true, false) => self.tell(Event::PortOpened {
                baud: self.setup.receiver.baud,
            }),
            (false, true) => self.tell(Event::PortLost),
            _ => {}
        }
        match (self.before.pulses_unplugged, faults.pulses_unplugged) {
            (true, false) => self.tell(Event::PulsesOpened),
            (false, true) => {
                self.edges.clear();
                self.tell(Event::PulsesLost);
            }
            _ => {}
        }
    }

    fn run_threads(&mut self, end: i64, faults: &Faults) {
        let mut now = self.clock;
        loop {
            let arrival = self.wire.next_arrival().filter(|_| !faults.port_unplugged);
            let serial_due = arrival
                .unwrap_or(i64::MAX)
                .min(self.reader.deadline)
                .max(self.reader.watching_since);
            let serial = self.wake(
                serial_due.max(now),
                faults.stall.filter(|stall| stall.serial),
            );
            let pulse_due = self.edges.front().map_or(end, |&(at, ..)| at);
            let pulse = self.wake(pulse_due.max(now), faults.stall.filter(|stall| stall.pulse));
            now = serial.min(pulse);
            if now >= end {
                return;
            } else if pulse <= serial {
                self.fetch_edges(now);
            } else {
                self.read_port(now, faults.port_unplugged);
            }
        }
    }

    fn wake(&mut self, due: i64, stall: Option<Stall>) -> i64 {
        let at = due + self.random.i64(MICRO..=self.setup.latency);
        stall
            .filter(|stall| (stall.from..stall.until).contains(&(at - self.clock)))
            .map_or(at, |stall| self.clock + stall.until)
    }

    /// The kernel keeps only the latest edge of each kind.
    fn fetch_edges(&mut self, now: i64) {
        while let Some((_, edge, stamp)) = self.edges.front().copied().filter(|&(at, ..)| at <= now)
        {
            self.edges.pop_front();
            if !self
                .edges
                .iter()
                .any(|&(at, later, _)| at <= now && later == edge)
            {
                self.handle(
                    now,
                    Event::Edge {
                        edge,
                        stamp: Stamp(Span::from_nanos(stamp)),
                    },
                );
            }
        }
    }

    fn read_port(&mut self, now: i64, unplugged: bool) {
        let mut data = std::mem::take(&mut self.buffer);
        self.wire.read(now, &mut data);
        if data.is_empty() || unplugged {
            self.handle(now, Event::Tick);
        } else {
            self.handle(
                now,
                Event::Bytes {
                    data: &data,
                    quiet: Span::from_nanos(now - self.reader.watching_since),
                },
            );
            self.reader.watching_since = self
                .host
                .when(self.engine.rest_until(self.host.read(now).elapsed));
        }
        self.reader.deadline = self.host.when(self.engine.deadline());
        self.buffer = data;
    }

    fn handle(&mut self, at: i64, event: Event<'_>) {
        let now = self.host.read(at);
        self.engine.handle(now, event, &mut |output| {
            self.oracle.judge(output, at, &self.host);
            #[cfg(test)]
            self.trace.iter_mut().for_each(|trace| trace.output(output));
        });
        #[cfg(test)]
        self.trace
            .iter_mut()
            .for_each(|trace| trace.event(now, event));
    }
}
