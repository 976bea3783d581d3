//! What changes the receiver from outside: commands on its port, and events.

use super::state::{Receiver, unsynchronised_phase_ns};
use crate::sim::command::{self, Command, Query};
use crate::sim::event::Event;
use crate::sim::settings::{Flash, Settings};
use crate::sim::survey::{Mode, Position, Survey};
use crate::sim::tracking::Restart;

impl Receiver {
    /// Takes bytes from the host, in pieces of any size. Replies follow the next burst.
    pub fn receive(&mut self, bytes: &[u8]) {
        if !self.tracking.booting && !self.faults.silent {
            self.console.receive(bytes);
        }
    }

    /// Makes something happen before the next step, or says why it cannot.
    pub fn apply(&mut self, event: Event) -> Result<(), String> {
        match event {
            Event::AntennaLoss { lag_seconds } => {
                self.faults.antenna_lost = true;
                self.tracking.denial_left = lag_seconds;
            }
            Event::AntennaReturn => self.faults.antenna_lost = false,
            Event::AntennaMove { metres_north } => {
                self.options.antenna = self.options.antenna.moved_north(metres_north.into());
            }
            Event::Cable { delay_ns } => self.faults.cable_ns = delay_ns,
            Event::TraimAlarm(on) => self.faults.traim_alarm = on,
            Event::Accuracy(nanos) => self.faults.accuracy_ns = nanos.map(i64::from),
            Event::Leap(leap) => self.calendar.schedule(self.gps, leap)?,
            Event::Announce(on) => self.faults.leap_hidden = !on,
            Event::PhantomLeap(midnight) => self.faults.phantom_leap = midnight,
            Event::ShiftOnce(seconds) => self.faults.shift_once = seconds.into(),
            Event::Shift(seconds) => self.faults.shift = seconds.into(),
            Event::ShiftCount(seconds) => self.faults.count_shift = seconds.into(),
            Event::GlonassDate => self.tracking.set_time(0),
            Event::Silent(on) => self.faults.silent = on,
            Event::SentencesOff => self.settings.intervals.fill(0),
            Event::BurstDelay(nanos) => self.faults.burst_delay_ns = nanos,
            Event::Restart(kind) => self.restart(kind),
            Event::PowerCycle => self.restart(self.tracking.power_cycle_kind(self.gps)),
            Event::PowerLoss => self.restart(Restart::Factory),
            Event::Refuse(selector) => self.console.refusals.push(selector),
            Event::LoseAck(selector) => self.console.lost_acks.push(selector),
            Event::Obey => {
                self.console.refusals.clear();
                self.console.lost_acks.clear();
            }
            Event::SlowCommands(on) => self.faults.slow_commands = on,
            Event::Command(body) => {
                let accepted = self.obey(&body);
                self.console.replies.clear();
                self.finish_commands();
                if !accepted {
                    return Err(format!("the receiver refuses the command {body:?}"));
                }
            }
            Event::Wiring(_) => return Err("only a live simulator has wiring".into()),
        }
        Ok(())
    }

    pub(super) fn obey_waiting_commands(&mut self) {
        while let Some(request) = self.console.next_request() {
            // What follows a restarting command is lost in the restart.
            if self.pending_restart.is_none() {
                let accepted = !request.refused && self.obey(&request.body);
                self.console.acknowledge(&request, accepted);
            }
        }
    }

    /// Does what had to wait for the acknowledgements to go out.
    pub(super) fn finish_commands(&mut self) {
        if let Some(baud) = self.pending_baud.take() {
            self.settings.baud = baud;
        }
        if let Some(kind) = self.pending_restart.take() {
            self.restart(kind);
        }
    }

    /// Returns whether the command was accepted.
    fn obey(&mut self, body: &str) -> bool {
        let Some(command) = command::parse(body, &self.settings) else {
            return false;
        };
        self.sky.invalidate();
        match command {
            Command::Gnss(gnss) => {
                let crossing = gnss.is_glonass_only() != self.settings.gnss.is_glonass_only();
                self.pending_restart = Some(if crossing {
                    Restart::Cold
                } else {
                    Restart::Hot
                });
                self.settings.gnss = gnss;
                self.console.answer(Query::Gnss, &self.settings);
            }
            Command::FixMask(mask) => {
                self.settings.fix_mask = mask;
                self.console.answer(Query::FixMask, &self.settings);
            }
            Command::Frequency(frequency) => {
                self.settings.frequency = frequency;
                self.console.answer(Query::Frequency, &self.settings);
            }
            Command::Query(query) => self.console.answer(query, &self.settings),
            Command::Pps(pps) => self.settings.pps = pps,
            Command::Restart(kind) => self.pending_restart = Some(kind),
            Command::Time { unix } => {
                let given_gps = unix + self.settings.default_leap.count;
                self.tracking.set_time(given_gps - self.gps);
            }
            Command::TimeZone { minutes } => self.settings.zone_minutes = minutes,
            Command::Survey(order) => {
                if order.mode == Mode::Navigation && self.survey.mode != Mode::Navigation {
                    self.pending_restart = Some(Restart::Hot);
                }
                return self.survey.obey(&order);
            }
            Command::DefaultLeap(default_leap) => {
                self.settings.default_leap = default_leap;
                self.pending_restart = Some(Restart::Cold);
            }
            Command::TimeAlign(alignment) => self.settings.alignment = alignment,
            Command::FlashBackup { mask } => {
                self.flash = Flash {
                    frequency: (mask & 1 != 0).then_some(self.settings.frequency),
                    default_leap: (mask & 2 != 0).then_some(self.settings.default_leap),
                    alignment: (mask & 4 != 0).then_some(self.settings.alignment),
                };
                self.flash_writes += 1;
                self.pending_restart = Some(Restart::Hot);
            }
            Command::Output {
                sentences,
                interval,
            } => {
                for sentence in sentences {
                    self.settings.intervals[sentence as usize] = interval;
                }
            }
            Command::ExtendGsa { fields } => self.settings.gsa_fields = fields,
            Command::Uart { baud } => self.pending_baud = Some(baud),
        }
        true
    }

    fn restart(&mut self, kind: Restart) {
        if kind == Restart::Factory {
            self.settings = Settings::initial(self.flash, self.options.trimmed);
            self.survey = Survey::default();
            self.sky.invalidate();
        }
        if kind >= Restart::Cold {
            self.position = Position::default();
        }
        self.survey.power_on();
        self.console.restart();
        let phase_ns = unsynchronised_phase_ns(&mut self.random);
        self.tracking.restart(kind, phase_ns);
    }
}
