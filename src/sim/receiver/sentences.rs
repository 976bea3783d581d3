//! The periodic sentences of one burst.

use super::state::Receiver;
use crate::sim::calendar::Second;
use crate::sim::settings::{Sentence, Talker};
use crate::sim::sky::{Satellite, System};
use crate::sim::survey::Position;
use crate::sim::writer::Writer;
use chrono::{DateTime, Datelike, Timelike};

const GEOID_HEIGHT: &str = ",36.7";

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
struct Civil {
    year: i64,
    month: i64,
    day: i64,
    hhmmss: i64,
}

impl Civil {
    fn new(unix: i64, sixty: bool) -> Self {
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
    fn time_of_day(self, time: Civil) -> Self {
        self.field::<6>(time.hhmmss).text(".000")
    }

    fn date_and_time(self, time: Civil) -> Self {
        self.field::<8>(time.year * 10_000 + time.month * 100 + time.day)
            .digits::<6>(time.hhmmss)
    }

    fn coordinates(self, position: Position) -> Self {
        self.angle::<2>(position.latitude, ",N", ",S")
            .angle::<3>(position.longitude, ",E", ",W")
    }

    fn angle<const DIGITS: usize>(self, degrees: f64, positive: &str, negative: &str) -> Self {
        const UNITS_PER_DEGREE: i64 = 600_000;
        let units = (degrees.abs() * UNITS_PER_DEGREE as f64 + 0.5) as i64;
        self.field::<DIGITS>(units / UNITS_PER_DEGREE)
            .digits::<2>(units % UNITS_PER_DEGREE / 10_000)
            .text(".")
            .digits::<4>(units % 10_000)
            .text(if degrees < 0.0 { negative } else { positive })
    }
}

impl Receiver {
    pub(super) fn write_burst(&self, out: &mut Vec<u8>, report: &Report) {
        let time = Civil::new(report.time.label.unix, report.time.label.inserted);
        for (_, sentence) in Sentence::STANDARD.iter().chain(&Sentence::TIMING) {
            match sentence {
                _ if !self.is_due(*sentence, report.gps) => {}
                Sentence::Rmc => self.rmc(out, time),
                Sentence::Gns => self.gns(out, time),
                Sentence::Gga => self.gga(out, time),
                Sentence::Gll => self.gll(out, time),
                Sentence::Vtg => self.vtg(out),
                Sentence::Gsa => self.each_system(|glonass| self.gsa(out, glonass)),
                Sentence::Zda => self.zda(out, report),
                Sentence::Gsv => self.each_system(|glonass| self.gsv(out, glonass, report.gps)),
                Sentence::Tps1 => self.tps1(out, report, time),
                Sentence::Tps2 => self.tps2(out, report),
                Sentence::Tps3 => self.tps3(out),
                Sentence::Tps4 => self.tps4(out, report),
            }
        }
    }

    pub(super) fn is_due(&self, sentence: Sentence, gps: i64) -> bool {
        match self.settings.intervals[sentence as usize] {
            0 => false,
            1 => true,
            interval => gps % i64::from(interval) == 0,
        }
    }

    fn with_fix<T>(&self, yes: T, no: T) -> T {
        if self.tracking.claims_fix { yes } else { no }
    }

    fn begin<'b>(&self, out: &'b mut Vec<u8>, name: &str) -> Writer<'b> {
        let legacy = self.settings.gnss.talker == Talker::LegacyGp;
        Writer::begin(out, if legacy { "GP" } else { "GN" }).text(name)
    }

    /// Calls `write(false)` for the GPS family and `write(true)` for GLONASS, if they are shown.
    fn each_system(&self, mut write: impl FnMut(bool)) {
        for glonass in [false, true] {
            let shown = match self.settings.gnss.talker {
                Talker::Auto => self.in_view(glonass).next().is_some(),
                Talker::LegacyGp => !glonass,
                Talker::Gn => true,
            };
            if shown {
                write(glonass);
            }
        }
    }

    fn in_view(&self, glonass: bool) -> impl Iterator<Item = &Satellite> {
        let all = self.sky.satellites.iter();
        all.filter(move |satellite| (satellite.system == System::Glonass) == glonass)
    }

    fn in_use(&self, glonass: bool) -> impl Iterator<Item = &Satellite> {
        self.in_view(glonass)
            .filter(|satellite| satellite.usable && self.tracking.locked)
    }

    fn rmc(&self, out: &mut Vec<u8>, time: Civil) {
        self.begin(out, "RMC")
            .time_of_day(time)
            .text(self.with_fix(",A", ",V"))
            .coordinates(self.position)
            .text(",0.00,0.00")
            .field::<6>(time.day * 10_000 + time.month * 100 + time.year % 100)
            .text(self.with_fix(",,,A,V", ",,,N,V"))
            .end();
    }

    fn gns(&self, out: &mut Vec<u8>, time: Civil) {
        let gnss = self.settings.gnss;
        let mode = |enabled| self.with_fix(if enabled { "A" } else { "N" }, "N");
        self.begin(out, "GNS")
            .time_of_day(time)
            .coordinates(self.position)
            .text(",")
            .text(mode(gnss.gps))
            .text(mode(gnss.glonass))
            .text("N")
            .field::<2>(self.in_use(false).chain(self.in_use(true)).count() as i64)
            .text(self.with_fix(",0.7", ","))
            .tenths(self.position.altitude)
            .text(GEOID_HEIGHT)
            .text(",,,V")
            .end();
    }

    fn gga(&self, out: &mut Vec<u8>, time: Civil) {
        Writer::begin(out, "GPGGA")
            .time_of_day(time)
            .coordinates(self.position)
            .text(self.with_fix(",1", ",0"))
            .field::<2>(self.in_use(false).count() as i64)
            .text(self.with_fix(",0.7", ","))
            .tenths(self.position.altitude)
            .text(",M")
            .text(GEOID_HEIGHT)
            .text(",M,,")
            .end();
    }

    fn gll(&self, out: &mut Vec<u8>, time: Civil) {
        self.begin(out, "GLL")
            .coordinates(self.position)
            .time_of_day(time)
            .text(self.with_fix(",A,A", ",V,N"))
            .end();
    }

    fn vtg(&self, out: &mut Vec<u8>) {
        self.begin(out, "VTG")
            .text(",0.00,T,,M,0.00,N,0.00,K")
            .text(self.with_fix(",A", ",N"))
            .end();
    }

    fn gsa(&self, out: &mut Vec<u8>, glonass: bool) {
        let mut line = self.begin(out, "GSA").text(self.with_fix(",A,3", ",A,1"));
        let mut used = self.in_use(glonass);
        for _ in 0..self.settings.gsa_fields {
            line = match used.next() {
                Some(satellite) => line.field::<2>(satellite.number),
                None => line.text(","),
            };
        }
        line.text(self.with_fix(",1.2,0.7,1.0", ",,,"))
            .text(if glonass { ",2" } else { ",1" })
            .end();
    }

    fn gsv(&self, out: &mut Vec<u8>, glonass: bool, gps: i64) {
        let count = self.in_view(glonass).count();
        let lines = count.div_ceil(4).max(1) as i64;
        let mut satellites = self.in_view(glonass);
        for number in 1..=lines {
            let mut line = Writer::begin(out, if glonass { "GLGSV" } else { "GPGSV" })
                .field::<1>(lines)
                .field::<1>(number)
                .field::<2>(count as i64);
            for _ in 0..4 {
                line = match satellites.next() {
                    Some(satellite) => self.satellite(line, satellite, gps),
                    None => line.text(",,,,"),
                };
            }
            line.text(",1").end();
        }
    }

    fn satellite<'b>(&self, line: Writer<'b>, satellite: &Satellite, gps: i64) -> Writer<'b> {
        let line = line
            .field::<2>(satellite.number)
            .field::<2>(satellite.elevation)
            .field::<3>(satellite.azimuth);
        let flutter = (gps / 3 + satellite.number) % 3;
        match satellite.snr.filter(|_| !self.faults.antenna_lost) {
            Some(snr) => line.field::<2>(snr + flutter),
            None => line.text(","),
        }
    }

    fn zda(&self, out: &mut Vec<u8>, report: &Report) {
        let zone = self.settings.zda_zone_minutes();
        let local = Civil::new(
            report.time.label.unix + zone * 60,
            report.time.label.inserted,
        );
        Writer::begin(out, "GPZDA")
            .time_of_day(local)
            .field::<2>(local.day)
            .field::<2>(local.month)
            .field::<4>(local.year)
            .text(if zone < 0 { ",-" } else { ",+" })
            .digits::<2>(zone / 60)
            .field::<2>(zone % 60)
            .end();
    }

    fn tps1(&self, out: &mut Vec<u8>, report: &Report, time: Civil) {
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
        .end();
    }

    fn tps2(&self, out: &mut Vec<u8>, report: &Report) {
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
            .end();
    }

    fn tps3(&self, out: &mut Vec<u8>) {
        let alarm = self.faults.traim_alarm;
        let traim = if alarm { ",1,0" } else { ",0,0" };
        Writer::begin(out, "PERDCRY,TPS3")
            .field::<1>(self.survey.mode as i64)
            .field::<4>(self.survey.sigma())
            .field::<3>(self.survey.sigma_threshold)
            .field::<6>(self.survey.count.min(999_999))
            .field::<6>(self.survey.time_threshold)
            .text(self.with_fix(traim, ",2,2"))
            .text(",00,0x00000000")
            .end();
    }

    fn tps4(&self, out: &mut Vec<u8>, report: &Report) {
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
            .text(",000000,870000,0x00,0x00")
            .end();
    }
}
