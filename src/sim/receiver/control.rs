//! What changes the receiver from outside: commands on its port, and events.

use super::state::{Receiver, unsynchronised_phase_ns};
use crate::sim::command::{self, named, number};
use crate::sim::event::{Event, OscillatorEvent};
use crate::sim::model::Model;
use crate::sim::settings::{BAUD_RATES, Flash, Sentence, Settings};
use crate::sim::survey::{Mode, Position};
use crate::sim::tracking::Restart;

const VERSION: &str = "PERDSYS,VERSION,OPUS7_SFLASH_MP_64P,SIMULATED,QUERY,";

impl Receiver {
    /// Takes bytes from the host, in pieces of any size. Replies follow the next burst.
    pub fn receive(&mut self, bytes: &[u8]) {
        if !self.tracking.booting && !self.faults.silent {
            self.console.receive(bytes);
        }
    }

    /// Makes something happen before the next step, or says why it cannot.
    pub fn apply(&mut self, event: Event) -> Result<(), String> {
        let model = self.options.model;
        let lacks = |what| format!("the {} has no {what}; try --model tb-1", model.name());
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
            Event::SigmaFloor(metres) => self.survey.sigma_floor = metres.into(),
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
                let accepted = self.obey(&body).is_some();
                self.console.replies.clear();
                self.finish_commands();
                if !accepted {
                    return Err(format!("the receiver refuses the command {body:?}"));
                }
            }
            Event::Wiring(_) => return Err("only a live simulator has wiring".into()),
            Event::FourDecimals(on) => self.faults.four_decimals = on,
            Event::Spoofing(on) if model.is_88_generation() => self.faults.spoofing = on,
            Event::Antenna(state) if model != Model::Gt87 => self.faults.antenna = state,
            Event::Spoofing(_) | Event::Antenna(_) => return Err(lacks("way to report that")),
            Event::Oscillator(event) => {
                let oscillator =
                    (self.oscillator.as_mut()).ok_or_else(|| lacks("disciplined oscillator"))?;
                let upsets = &mut oscillator.upsets;
                match event {
                    OscillatorEvent::Mode(mode) => upsets.mode = mode,
                    OscillatorEvent::PulseError(nanos) => upsets.error_ns = nanos,
                    OscillatorEvent::Alarms(bits) => upsets.alarms = bits,
                    OscillatorEvent::ExternalPulse(on) => upsets.external_pulse = on,
                    OscillatorEvent::HoldoverSeconds(seconds) => {
                        oscillator.holdover_seconds = seconds.into()
                    }
                }
            }
        }
        Ok(())
    }

    pub(super) fn obey_waiting_commands(&mut self) {
        while let Some(request) = self.console.waiting.pop_front() {
            // What follows a restarting command is lost in the restart.
            if self.pending_restart.is_none() {
                let accepted = !request.refused && self.obey(&request.body).is_some();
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

    /// Takes what stands between `$` and `*`. `None` is a refusal, which changes nothing.
    fn obey(&mut self, body: &str) -> Option<()> {
        let (settings, console) = (&mut self.settings, &mut self.console);
        match body.split(',').collect::<Vec<_>>()[..] {
            ["PERDAPI", ref fields @ ..] => self.obey_api(fields)?,
            ["PERDSYS", "VERSION"] => {
                console.reply(&[VERSION, settings.model.calls_itself()].concat())
            }
            ["PERDSYS", "GPIO"] => console.reply("PERDSYS,GPIO,HHLLLLLLL"),
            ["PERDCFG", "NMEAOUT", "ALL", interval] => {
                settings.intervals[..Sentence::STANDARD.len()].fill(interval.parse().ok()?);
            }
            ["PERDCFG", "NMEAOUT", name, interval] => {
                let sentence = named(name, &Sentence::STANDARD)?;
                settings.intervals[sentence as usize] = interval.parse().ok()?;
            }
            ["PERDCFG", "UART1", baud] => {
                let baud = baud.parse().ok().filter(|baud| BAUD_RATES.contains(baud))?;
                self.pending_baud = Some(baud);
            }
            _ => return None,
        }
        Some(())
    }

    fn obey_api(&mut self, fields: &[&str]) -> Option<()> {
        let (settings, console) = (&mut self.settings, &mut self.console);
        let model = settings.model;
        let frequency = if model.has_oscillator() {
            "GCLK"
        } else {
            "FREQ"
        };
        match *fields {
            [name @ ("FREQ" | "GCLK"), ..] if name != frequency => return None,
            ["GNSS" | "FIXMASK" | "FREQ" | "GCLK", "QUERY"] => {}
            ["TIMEALIGN" | "DEFLS", "QUERY"] if model != Model::Gt87 => {}
            ["GNSS", ref rest @ ..] => {
                let gnss = command::gnss(rest, model)?;
                let crosses = gnss.is_glonass_only() != settings.gnss.is_glonass_only();
                self.pending_restart = Some(if crosses { Restart::Cold } else { Restart::Hot });
                settings.gnss = gnss;
            }
            ["FIXMASK", ref rest @ ..] => settings.fix_mask = command::fix_mask(rest, settings)?,
            ["FREQ" | "GCLK", ref rest @ ..] => {
                settings.frequency = command::frequency(rest, settings)?
            }
            ["PPS", ref rest @ ..] => settings.pps = command::pps(rest, settings)?,
            ["RESTART", mode] => self.pending_restart = Some(command::restart(mode)?),
            ["TIME", time, day, month, year] => {
                let unix = command::date_and_time(time, day, month, year)?;
                let given_gps = unix + settings.default_leap.count;
                self.tracking.set_time(given_gps - self.gps);
            }
            ["TIMEZONE", negative, hour, minute] => {
                settings.zone_minutes = command::zone_minutes(negative, hour, minute)?;
            }
            ["SURVEY", ref rest @ ..] => {
                let is_fine =
                    |field: &&str| field.split_once('.').is_some_and(|(_, it)| it.len() > 4);
                let is_refused = self.faults.four_decimals && rest.iter().any(is_fine);
                let order = command::survey(rest).filter(|_| !is_refused)?;
                if order.mode == Mode::Navigation && self.survey.mode != Mode::Navigation {
                    self.pending_restart = Some(Restart::Hot);
                }
                self.survey.obey(&order)?;
            }
            ["DEFLS", count, ref mode @ ..] => {
                settings.default_leap = command::default_leap(count, mode, model)?;
                self.pending_restart = Some(Restart::Cold);
            }
            ["TIMEALIGN", mode] => settings.alignment = command::alignment(mode, model)?,
            ["FLASHBACKUP", mask] => {
                let mask = command::bits(mask, if model == Model::Gt87 { 3 } else { 11 })?;
                self.flash = Flash {
                    frequency: (mask & 1 != 0).then_some(settings.frequency),
                    default_leap: (mask & 2 != 0).then_some(settings.default_leap),
                    alignment: (mask & 4 != 0).then_some(settings.alignment),
                };
                self.flash_writes += 1;
                self.pending_restart = Some(Restart::Hot);
            }
            ["CROUT", letters, rate] => {
                settings.intervals = command::timing_output(letters, rate, settings)?;
            }
            ["EXTENDGSA", count] => settings.gsa_fields = number(count, 12..=16)?,
            _ => return None,
        }
        console.show(fields[0], settings);
        Some(())
    }

    fn restart(&mut self, kind: Restart) {
        if kind == Restart::Factory {
            self.settings = Settings::initial(self.options.model, self.flash, self.options.trimmed);
            self.survey.reset();
        }
        if kind >= Restart::Cold {
            self.position = Position::default();
        }
        self.oscillator.iter_mut().for_each(|it| it.restart());
        self.survey.power_on();
        self.console.restart();
        let phase_ns = unsynchronised_phase_ns(&mut self.random);
        self.tracking.restart(kind, phase_ns);
    }
}
