//! Furuno's timing sentences, in the layout of each model.

use super::state::Receiver;
use crate::sim::calendar::Second;
use crate::sim::event::Antenna;
use crate::sim::model::Model;
use crate::sim::oscillator::{Mode, Oscillator};
use crate::sim::writer::Writer;
use chrono::{DateTime, Datelike, Timelike};

/// What TPS1 says.
pub struct TimeReport {
    pub label: Second,
    pub status: i64,
    pub leap_date: Option<i64>,
    pub present_count: i64,
    pub future_count: i64,
    pub pps_status: i64,
}

/// What a burst tells of its own second, besides the receiver's state.
pub struct Report {
    pub gps: i64,
    pub time: TimeReport,
    pub pulse_on: bool,
    pub accuracy_ns: i64,
    pub sawtooth_ps: i64,
}

#[derive(Clone, Copy)]
pub struct Civil {
    pub year: i64,
    pub month: i64,
    pub day: i64,
    pub hhmmss: i64,
}

impl Civil {
    pub fn new(unix: i64, sixty: bool) -> Self {
        let time = DateTime::from_timestamp(unix, 0).unwrap_or_default();
        let time = time.naive_utc();
        let hhmmss = time.hour() * 10_000 + time.minute() * 100 + time.second();
        Self {
            year: time.year().into(),
            month: time.month().into(),
            day: time.day().into(),
            hhmmss: i64::from(hhmmss) + i64::from(sixty),
        }
    }
}

impl Writer<'_> {
    fn date_and_time(self, time: Civil) -> Self {
        self.field::<8>(time.year * 10_000 + time.month * 100 + time.day)
            .digits::<6>(time.hhmmss)
    }
}

impl Receiver {
    pub(super) fn with_fix<T>(&self, yes: T, no: T) -> T {
        if self.tracking.claims_fix { yes } else { no }
    }

    /// The fields that an oscillator model adds to a sentence.
    fn with_oscillator(&self, fields: &'static str) -> &'static str {
        self.oscillator.as_ref().map_or("", |_| fields)
    }

    pub(super) fn tps1(&self, out: &mut Vec<u8>, report: &Report, time: Civil) {
        if self.options.model == Model::Tb1 {
            // Only the name is known of this sentence.
            Writer::begin(out, "PERDCRB,TB01,0").end();
        }
        let line = Writer::begin(out, "PERDCRW,TPS1")
            .date_and_time(time)
            .field::<1>(report.time.status);
        match report.time.leap_date {
            Some(midnight) => line.date_and_time(Civil::new(midnight, false)),
            None => line.text(",00000000000000"),
        }
        .signed::<2>(report.time.present_count)
        .signed::<2>(report.time.future_count)
        .field::<1>(report.time.pps_status)
        .text(self.with_oscillator(",+00002.910,+4312"))
        .end();
    }

    pub(super) fn tps2(&self, out: &mut Vec<u8>, report: &Report) {
        let sawtooth_ps = report.sawtooth_ps;
        let pps = &self.settings.pps;
        Writer::begin(out, "PERDCRX,TPS2")
            .field::<1>(report.pulse_on.into())
            .field::<1>(pps.mode as i64)
            .field::<1>(pps.every_two_seconds.into())
            .field::<3>(pps.width_ms)
            .signed::<6>(pps.cable_delay_ns)
            .field::<1>(pps.falling.into())
            .field::<1>(pps.gclk.into())
            .field::<4>(report.accuracy_ns)
            .text(if sawtooth_ps < 0 { ",-" } else { ",+" })
            .digits::<1>(sawtooth_ps / 1000)
            .text(".")
            .digits::<3>(sawtooth_ps % 1000)
            .field::<4>(pps.threshold_ns)
            .text(self.with_oscillator(",00000000,+000000"))
            .end();
    }

    pub(super) fn tps3(&self, out: &mut Vec<u8>) {
        let alarm = self.faults.traim_alarm;
        let traim = if alarm { ",1,0" } else { ",0,0" };
        Writer::begin(out, "PERDCRY,TPS3")
            .field::<1>(self.survey.mode as i64)
            .field::<4>(self.sigma_or_distance())
            .field::<3>(self.survey.sigma_threshold)
            .field::<6>(self.survey.count.min(999_999))
            .field::<6>(self.survey.time_threshold)
            .text(self.with_fix(traim, ",2,2"))
            .text(",00")
            .text(self.status_word())
            .text(self.with_oscillator(",0x00000000"))
            .end();
    }

    fn sigma_or_distance(&self) -> i64 {
        match self
            .survey
            .held()
            .filter(|_| self.options.model.is_88_generation())
        {
            // A real one's fix wanders by tens of metres.
            Some(held) => (held.metres_from(self.options.antenna) as i64 + 26).min(9999),
            None => self.survey.sigma(),
        }
    }

    fn status_word(&self) -> &'static str {
        match (
            self.options.model,
            self.faults.spoofing,
            self.faults.antenna,
        ) {
            (Model::Gt87, ..) => ",0x00000000",
            // A real GF-8701's, which would mean spoofing on a later model.
            (Model::Gf870x, ..) => ",0x20002F86",
            (_, false, Antenna::Ok) => ",0x10001300",
            (_, false, Antenna::Short) => ",0x10001301",
            (_, false, Antenna::Open) => ",0x10001302",
            (_, true, Antenna::Ok) => ",0x10001310",
            (_, true, Antenna::Short) => ",0x10001311",
            (_, true, Antenna::Open) => ",0x10001312",
        }
    }

    fn oscillator_tps4(&self, out: &mut Vec<u8>, oscillator: &Oscillator) {
        let antenna = match self.faults.antenna {
            Antenna::Ok => 0,
            Antenna::Open => 1,
            Antenna::Short => 2,
        };
        let (mode, upsets) = (oscillator.mode(), &oscillator.upsets);
        let is_starting = matches!(mode, Mode::WarmUp | Mode::PullIn);
        Writer::begin(out, "PERDCRZ,TPS4")
            .field::<1>(mode as i64)
            .field::<1>(is_starting.into())
            .text(",0")
            .hex_digit(upsets.alarms | antenna)
            .text(if upsets.external_pulse { ",07" } else { ",01" })
            .signed::<9>(oscillator.measured_error_ns())
            .signed::<5>(120 * i64::from(mode == Mode::PullIn))
            .text(",0000")
            .field::<7>(oscillator.learning_seconds)
            .field::<6>(oscillator.holdover_left())
            .text(",+000000")
            .end();
    }

    pub(super) fn tps4(&self, out: &mut Vec<u8>, report: &Report) {
        if let Some(oscillator) = &self.oscillator {
            return self.oscillator_tps4(out, oscillator);
        }
        let is_gt_88 = self.options.model == Model::Gt88;
        let (warm_up, locked, holdover) = (1, 2, 3);
        let has_time = report.time.status != 0;
        let unlocked = if has_time { holdover } else { warm_up };
        let seconds = self.tracking.steady_seconds.min(999_999);
        Writer::begin(out, "PERDCRZ,TPS4")
            .field::<1>(self.with_fix(locked, unlocked))
            .field::<1>(self.settings.frequency.on.into())
            .field::<1>(self.tracking.claims_fix.into())
            .text(",+000000,+000000")
            .signed::<6>(self.with_fix(seconds, 0))
            .signed::<6>(self.with_fix(0, seconds))
            .text(if is_gt_88 {
                ",+00731,880000"
            } else {
                ",000000,870000"
            })
            .text(",0x00,0x00")
            .end();
    }
}
