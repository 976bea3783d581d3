//! A receiver, its wiring and a host, with the daemon's two threads played in simulated time.

use super::faults::{Faults, Gap, LARGEST_SMOOTH_SLIP, Stall};
use super::host::Host;
use super::oracle::{Facts, Oracle, Record};
use super::servers::{Moment, Servers};
use super::setup::Setup;
use super::time_daemon::{Steering, TimeDaemon};
use super::wire::{self, Wire};
use super::{MICRO, MILLI, SECOND};
use crate::engine::{Edge, Engine, Event, Output, Sample, Verdict};
use crate::esip;
use crate::output::gpsd::times::Times;
use crate::sim::{self, Receiver};
use crate::time::{Elapsed, LeapTable, Span, Stamp};
use std::collections::VecDeque;

const STRAY_WIDTH: i64 = 50 * MICRO;
/// The crystal's wander goes round in this many seconds, as a room's temperature might.
const WANDER_PERIOD: f64 = 2500.0;

/// An output of the engine that the oracle judges.
enum Sent {
    Pulse(Sample),
    Coarse(Sample),
    Verdict(Verdict),
}

/// Where the serial thread is in its loop.
#[derive(Default)]
struct Reader {
    watching_since: i64,
    deadline: i64,
    /// It has had bytes since the port was opened.
    has_read: bool,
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
    time_daemon: TimeDaemon,
    servers: Servers,
    leap_table: Option<LeapTable>,
    wire: Wire,
    /// Edges not yet fetched, in order: when, which, and the kernel's stamp.
    edges: VecDeque<(i64, Edge, i64)>,
    reader: Reader,
    /// What gpsd's clients are told, when their reports are due, and when one of them polls.
    gpsd: Times,
    gpsd_due: Option<i64>,
    gpsd_timer: Elapsed,
    gpsd_poll: Option<i64>,
    /// The start of the second to be lived next.
    clock: i64,
    before: Faults,
    /// How long after the true second the receiver's begins.
    late_by: i64,
    /// The part of a slip that happens during the present second.
    slipping: i64,
    /// True GPS less UTC, and the host's steps as the pulse thread last saw them.
    leap_count: i64,
    steps_seen: Option<i64>,
    has_restarted: bool,
    /// How many disputes had been opened when a second was last served.
    disputes_seen: u64,
    sent: Vec<Sent>,
    buffer: Vec<u8>,
    random: fastrand::Rng,
}

impl World {
    pub fn new(setup: Setup) -> Self {
        let host = Host::new(
            setup.start * SECOND - setup.host_offset,
            setup.crystal_ppm * 1000,
        );
        let mut random = fastrand::Rng::with_seed(setup.receiver.seed);
        Self {
            engine: Engine::new(setup.rules.clone(), host.read(0).elapsed),
            oracle: Oracle::new(&setup),
            #[cfg(test)]
            trace: None,
            receiver: Receiver::new(setup.start, setup.receiver.clone()),
            host,
            wire: Wire::new(setup.receiver.baud, setup.read_size),
            edges: VecDeque::new(),
            reader: Reader::default(),
            gpsd: Times::new(setup.rules.has_pulses),
            gpsd_due: None,
            gpsd_timer: Elapsed::default(),
            gpsd_poll: None,
            clock: 0,
            before: Self::all_closed(),
            time_daemon: TimeDaemon::new(setup.steering, &mut random),
            servers: Servers::new(&setup.servers),
            leap_table: None,
            late_by: 0,
            slipping: 0,
            leap_count: setup.receiver.gps_utc,
            steps_seen: None,
            has_restarted: true,
            disputes_seen: 0,
            sent: Vec::new(),
            buffer: Vec::new(),
            random,
            setup,
        }
    }

    fn all_closed() -> Faults {
        Faults {
            port_unplugged: true,
            pulses_unplugged: true,
            ..Faults::default()
        }
    }

    pub fn restart_daemon(&mut self) {
        let now = self.host.read(self.clock).elapsed;
        self.engine = Engine::new(self.setup.rules.clone(), now);
        self.oracle.daemon_restarted();
        (self.gpsd, self.gpsd_due) = (Times::new(self.setup.rules.has_pulses), None);
        self.servers = Servers::new(&self.setup.servers);
        self.before = Self::all_closed();
        (self.has_restarted, self.disputes_seen) = (true, 0);
        self.edges.clear();
        if let Some(table) = self.leap_table.take() {
            self.give_leap_table(table);
        }
    }

    pub fn give_leap_table(&mut self, table: LeapTable) {
        self.tell(Event::LeapTable(&table));
        self.leap_table = Some(table);
    }

    /// How late the receiver's next second will be, if it slips no further.
    pub fn late_by(&self) -> i64 {
        self.late_by + self.slipping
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
        let steps_before = self.host.steps(start - 50 * MILLI);
        let (skipped, standstill) = self.pass_between_seconds(faults);
        let line_was_busy = self.wire.free_at > start;
        let mut burst = Vec::with_capacity(512);
        let mut step = self.receiver.step(&mut burst);
        step.truth.healthy |= step.only_rolled_over;
        self.run_host(step.truth, faults);
        let stamped = self.emit_pulses(step.pulse, faults);
        let burst_sent = self.emit_burst(burst, start + step.burst_delay_ns + faults.late, faults);

        let clocks = self.host.read(start);
        let follows_restart = std::mem::take(&mut self.has_restarted);
        self.oracle.begin(Record::new(Facts {
            step,
            faults: *faults,
            start,
            late_by: self.late_by,
            lost: standstill - self.before.crystal_change_ppm * 1000 * (1 + skipped),
            elapsed: clocks.elapsed.0.nanos(),
            system: clocks.system.0.nanos(),
            steps: clocks.steps.nanos(),
            stepped_by: clocks.steps.nanos() - steps_before,
            stamp: stamped.map(|at| self.host.system(at)),
            steps_at_stamp: self.host.steps(stamped.unwrap_or(start)),
            burst_sent,
            line_free_at: self.wire.free_at,
            line_was_busy,
            follows_break: faults.is_a_break() || follows_restart,
            rewired: faults.inverted != self.before.inverted,
        }));
        self.plug(faults);
        if follows_restart && self.setup.holds_position {
            let antenna = self.setup.receiver.antenna;
            self.tell(Event::StoredPosition(Some(esip::Position {
                latitude: antenna.latitude,
                longitude: antenna.longitude,
                altitude_m: antenna.altitude,
            })));
        }
        if follows_restart && matches!(self.setup.steering, Steering::OtherServers { .. }) {
            self.tell(Event::HostSynchronised(true));
        }
        // In turn at each millisecond of the second but its first.
        self.gpsd_poll = Some(start + (1 + start / SECOND * 337 % 999) * MILLI);
        self.run_threads(start + SECOND / 2, faults);
        self.ask_servers(step.truth, faults);
        self.run_threads(start + SECOND, faults);
        self.clock += SECOND;
        self.before = *faults;
    }

    /// Plays gaps and slips. Returns the receiver's seconds that go unlived, and for how long the
    /// host stands still.
    fn pass_between_seconds(&mut self, faults: &Faults) -> (i64, i64) {
        self.late_by += std::mem::replace(&mut self.slipping, faults.drag);
        let slip = match faults.slip {
            small if (-LARGEST_SMOOTH_SLIP..0).contains(&small) => {
                self.slipping += small;
                0
            }
            slip => slip,
        };
        self.late_by += slip;
        let standstill = faults.gap.map_or(0, Gap::standstill);
        let mut skipped = ((standstill - slip).max(0) + SECOND - 1) / SECOND;
        match faults.gap {
            Some(Gap::Outage(seconds)) => skipped += seconds,
            Some(Gap::Suspend { length, error }) => self.host.step(self.clock, length + error),
            _ => {}
        }
        if skipped > 0 {
            self.receiver.skip(skipped);
            self.wire = Wire::new(self.setup.receiver.baud, self.setup.read_size);
            self.edges.clear();
        }
        if skipped > 0 || slip != 0 {
            self.host.run_on(skipped * SECOND + slip - standstill);
            self.reader.deadline = self.clock;
        }
        (skipped, standstill)
    }

    /// Sets the host's clocks going for this second.
    fn run_host(&mut self, truth: sim::Truth, faults: &Faults) {
        let (start, setup) = (self.clock, &self.setup);
        let turn = std::f64::consts::TAU * (start / SECOND) as f64 / WANDER_PERIOD;
        let wander = (turn.sin() * 1000.0) as i64 * setup.crystal_wander_ppm;
        let crystal = (setup.crystal_ppm + faults.crystal_change_ppm) * 1000 + wander;
        self.host.begin_second(start, crystal, self.slipping);
        // A timer runs on the host's clock, whose pace has just changed.
        let runs_out = self.host.when(self.gpsd_timer) + MICRO;
        self.gpsd_due = self.gpsd_due.map(|due| due.max(runs_out));

        let leap = std::mem::replace(&mut self.leap_count, truth.gps_utc) - truth.gps_utc;
        let error = self.host.system(start) + (leap - truth.unix) * SECOND - self.late_by;
        if let Some(correction) = self.time_daemon.correct(error, &mut self.random) {
            self.host.step(start, correction.step + leap * SECOND);
            self.host.slew(start, correction.slew_ppb);
        }
        if let Some((at, by)) = faults.step {
            self.host.step(start + at, by);
        }
        if let Some((at, ppm)) = faults.slew {
            self.host.slew(start + at, ppm * 1000);
        }
    }

    /// Halfway through the second.
    fn ask_servers(&mut self, truth: sim::Truth, faults: &Faults) {
        let at = self.clock + SECOND / 2;
        let moment = Moment {
            elapsed: self.host.read(at).elapsed,
            utc: truth.unix * SECOND + self.late_by + (SECOND + self.slipping) / 2,
            leap_today: truth.leap_today.is_some(),
            leap_is_past: truth.gps_utc != self.setup.receiver.gps_utc,
            network_is_up: !faults.network_down,
        };
        let urgent = self.engine.wants_witnesses();
        for reply in self.servers.ask(moment, urgent, &mut self.random) {
            let (server, answer) = (reply.server, reply.answer);
            self.handle(at, Event::Witness { server, answer });
            self.oracle.note_reply(&reply);
        }
    }

    /// Returns when the edge that starts the second is stamped.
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
        Some(at)
    }

    fn emit_burst(&mut self, mut burst: Vec<u8>, at: i64, faults: &Faults) -> Option<i64> {
        if faults.lost_burst {
            return None;
        }
        if !burst.is_empty() || faults.padding > 0 {
            wire::pad(&mut burst, faults.padding + self.setup.extra_bytes);
        }
        if let Some(damage) = faults.damage {
            wire::damage(&mut burst, damage, &mut self.random);
        }
        self.wire.send(at, burst)
    }

    fn plug(&mut self, faults: &Faults) {
        if faults.port_unplugged || self.before.port_unplugged {
            self.wire.read(self.clock, &mut self.buffer);
            self.reader.watching_since = self.clock;
            self.reader.has_read = false;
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
        let mut now = end - SECOND / 2;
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
            self.serve_gpsd_clients(now.min(end), faults);
            if now >= end {
                return;
            } else if pulse <= serial {
                self.fetch_edges(now);
            } else {
                self.read_port(now, faults.port_unplugged);
            }
        }
    }

    /// A stall of the serial thread holds up this one too.
    fn serve_gpsd_clients(&mut self, before: i64, faults: &Faults) {
        let (start, stall) = (self.clock, faults.stall.filter(|stall| stall.serial));
        for (planned, is_report) in [(&mut self.gpsd_due, true), (&mut self.gpsd_poll, false)] {
            let Some(due) = planned.map(|due| due.max(start)) else {
                continue;
            };
            let stall = stall.filter(|stall| (stall.from..stall.until).contains(&(due - start)));
            let at = stall.map_or(due, |stall| start + stall.until);
            if at < before {
                // With `sawtooth` a report waits for its sample, which a stall may hold up.
                let is_punctual =
                    is_report && planned.take() == Some(at) && at - start < 900 * MILLI;
                *planned = None;
                let vouched = self.gpsd.vouched(self.host.read(at));
                self.oracle.gpsd(vouched, is_punctual, at, &self.host);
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
        while let Some((came, edge, stamp)) =
            self.edges.front().copied().filter(|&(at, ..)| at <= now)
        {
            self.edges.pop_front();
            if !self
                .edges
                .iter()
                .any(|&(at, later, _)| at <= now && later == edge)
            {
                let steps = self.host.steps(now);
                let stepped = self.steps_seen.replace(steps) != Some(steps);
                self.oracle.note_fetch(stamp, now - came, stepped);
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
            let quiet = Span::from_nanos(now - self.reader.watching_since);
            if !std::mem::replace(&mut self.reader.has_read, true)
                || quiet.nanos() - self.wire.time_for(data.len()) > 30 * MILLI
            {
                self.oracle.note_burst(now - self.wire.time_for(data.len()));
            }
            self.handle(now, Event::Bytes { data: &data, quiet });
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
            if let Some(due) = self.gpsd.output(output, now) {
                self.gpsd_timer = due;
                self.gpsd_due = Some((self.host.when(due) + MICRO).max(at));
            }
            self.sent.extend(match output {
                Output::Pulse(sample) => Some(Sent::Pulse(sample)),
                Output::Coarse(sample) => Some(Sent::Coarse(sample)),
                Output::Verdict(verdict) => Some(Sent::Verdict(verdict)),
                Output::PositionError(_) | Output::Sentence { .. } => None,
            });
            #[cfg(test)]
            self.trace.iter_mut().for_each(|trace| trace.output(output));
        });
        #[cfg(test)]
        self.trace
            .iter_mut()
            .for_each(|trace| trace.event(now, event));

        for sent in self.sent.drain(..) {
            match sent {
                Sent::Pulse(sample) => {
                    self.time_daemon.sample(sample.offset().nanos(), 2);
                    self.oracle.pulse(sample, at, &self.host);
                }
                Sent::Coarse(sample) => {
                    if !self.setup.rules.has_pulses {
                        self.time_daemon.sample(sample.offset().nanos(), 32);
                    }
                    self.oracle.coarse(sample, at, &self.host);
                }
                Sent::Verdict(verdict) => {
                    let disputes = self.engine.counters().disputes;
                    let ends_one = verdict.outcome.is_ok()
                        && std::mem::replace(&mut self.disputes_seen, disputes) != disputes;
                    let ending =
                        ends_one.then(|| self.engine.timeline_state(now.elapsed).last_ending);
                    let ending = ending.flatten().map(|(how, _)| how);
                    self.oracle.verdict(verdict, ending, at, &self.host);
                }
            }
        }
    }
}
