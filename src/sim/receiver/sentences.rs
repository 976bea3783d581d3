//! One burst, and its standard sentences.

use super::state::Receiver;
use super::timing::{Civil, Report};
use crate::sim::settings::{Sentence, Talker};
use crate::sim::sky::Satellite;
use crate::sim::survey::Position;
use crate::sim::writer::Writer;

const GEOID_HEIGHT: &str = ",36.7";

impl Writer<'_> {
    fn time_of_day(self, time: Civil) -> Self {
        self.field::<6>(time.hhmmss).text(".000")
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
                Sentence::Gsa => self.each_system(|group| self.gsa(out, group)),
                Sentence::Zda => self.zda(out, report),
                Sentence::Gsv => self.each_system(|group| self.gsv(out, group, report.gps)),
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

    fn begin<'b>(&self, out: &'b mut Vec<u8>, name: &str) -> Writer<'b> {
        let legacy = self.settings.gnss.talker == Talker::LegacyGp;
        Writer::begin(out, if legacy { "GP" } else { "GN" }).text(name)
    }

    /// Calls `write` with the number that GSA has for each group of systems that is shown.
    fn each_system(&self, mut write: impl FnMut(i64)) {
        for group in 1..=2 + i64::from(self.options.model.is_88_generation()) {
            let shown = match self.settings.gnss.talker {
                Talker::Auto => self.in_view(group).next().is_some(),
                Talker::LegacyGp => group == 1,
                Talker::Gn => true,
            };
            if shown {
                write(group);
            }
        }
    }

    fn in_view(&self, group: i64) -> impl Iterator<Item = &Satellite> {
        let all = self.sky.satellites.iter();
        all.filter(move |satellite| satellite.system.group() == group)
    }

    fn in_use(&self, group: i64) -> impl Iterator<Item = &Satellite> {
        self.in_view(group)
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
            .text(mode(gnss.galileo))
            .field::<2>((1..=3).flat_map(|group| self.in_use(group)).count() as i64)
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
            .field::<2>(self.in_use(1).count() as i64)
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

    fn gsa(&self, out: &mut Vec<u8>, group: i64) {
        let mut line = self.begin(out, "GSA").text(self.with_fix(",A,3", ",A,1"));
        let mut used = self.in_use(group);
        for _ in 0..self.settings.gsa_fields {
            line = match used.next() {
                Some(satellite) => line.field::<2>(satellite.number),
                None => line.text(","),
            };
        }
        line.text(self.with_fix(",1.2,0.7,1.0", ",,,"))
            .field::<1>(group)
            .end();
    }

    fn gsv(&self, out: &mut Vec<u8>, group: i64, gps: i64) {
        let count = self.in_view(group).count();
        let lines = count.div_ceil(4).max(1) as i64;
        let mut satellites = self.in_view(group);
        for number in 1..=lines {
            let mut line = Writer::begin(out, ["GPGSV", "GLGSV", "GAGSV"][group as usize - 1])
                .field::<1>(lines)
                .field::<1>(number)
                .field::<2>(count as i64);
            for _ in 0..4 {
                line = match satellites.next() {
                    Some(satellite) => self.satellite(line, satellite, gps),
                    None => line.text(",,,,"),
                };
            }
            line.text(if group == 3 { ",7" } else { ",1" }).end();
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
}
