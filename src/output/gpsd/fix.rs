//! The position and the sky, from the receiver's sentences. No I/O.

use super::objects::{Satellite, Sky, Tpv};
use crate::esip::Sentence;
use crate::report::{self, SkyCollector};
use crate::time::{Elapsed, Span};

const METRES_A_SECOND_PER_KNOT: f64 = 1852.0 / 3600.0;
/// A value outlasts a damaged burst or two.
const LASTS: Span = Span::from_millis(3500);
/// The receiver can be told to list the satellites less often.
const SKY_LASTS_SECONDS: f64 = 300.0;
/// gpsd's metres of error for each unit of dilution, across and up: plain, and with SBAS.
const RANGE_ERRORS: [(f64, f64); 2] = [(19.0, 23.0), (4.75, 5.75)];

#[derive(Default)]
struct Recent<T>(Option<(T, Elapsed)>);

impl<T: Copy> Recent<T> {
    fn set(&mut self, value: Option<T>, now: Elapsed) {
        self.0 = value.map(|value| (value, now)).or(self.0);
    }

    fn get(&self, now: Elapsed) -> Option<T> {
        self.0.filter(|&(_, at)| now - at < LASTS).map(|it| it.0)
    }
}

#[derive(Default)]
pub struct Fix {
    has_fix: Recent<bool>,
    is_differential: Recent<bool>,
    ground: Recent<(f64, f64)>,
    altitude_m: Recent<f64>,
    geoid_m: Recent<f64>,
    speed_knots: Recent<f64>,
    course_deg: Recent<f64>,
    dimensions: Recent<u8>,
    pdop: Recent<f64>,
    hdop: Recent<f64>,
    vdop: Recent<f64>,
    sky: SkyCollector,
}

impl Fix {
    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        let (ground, (altitude_m, geoid_m, hdop)) = match sentence {
            Sentence::Rmc(rmc) => {
                self.is_differential.set(rmc.mode.map(|it| it == 'D'), now);
                self.speed_knots.set(rmc.speed_knots, now);
                self.course_deg.set(rmc.course_deg, now);
                (rmc.latitude.zip(rmc.longitude), Default::default())
            }
            Sentence::Gll(it) => (it.latitude.zip(it.longitude), Default::default()),
            Sentence::Gns(it) => (
                it.latitude.zip(it.longitude),
                (it.altitude_m, it.geoid_m, it.hdop),
            ),
            Sentence::Gga(it) => (
                it.latitude.zip(it.longitude),
                (it.altitude_m, it.geoid_m, it.hdop),
            ),
            Sentence::Gsv(gsv) => return self.sky.gsv(gsv, now),
            Sentence::Gsa(gsa) => {
                self.dimensions.set(Some(gsa.fix), now);
                self.pdop.set(gsa.pdop, now);
                self.hdop.set(gsa.hdop, now);
                self.vdop.set(gsa.vdop, now);
                return self.sky.gsa(gsa, now);
            }
            _ => return,
        };
        self.has_fix.set(sentence.has_fix(), now);
        self.ground.set(ground, now);
        self.altitude_m.set(altitude_m, now);
        self.geoid_m.set(geoid_m, now);
        self.hdop.set(hdop, now);
    }

    /// Without a time.
    pub fn tpv<'a>(&self, device: &'a str, now: Elapsed) -> Tpv<'a> {
        let has_fix = self.has_fix.get(now);
        let Some((lat, lon)) = self.ground.get(now).filter(|_| has_fix == Some(true)) else {
            let mode = u8::from(has_fix.is_some());
            return Tpv {
                device,
                mode,
                ..Tpv::default()
            };
        };
        // gpsd's clients take mode 3 to promise a height.
        let altitude = (self.altitude_m.get(now)).filter(|_| self.dimensions.get(now) != Some(2));
        let is_differential = self.is_differential.get(now) == Some(true);
        let (across, up) = RANGE_ERRORS[usize::from(is_differential)];
        let times = |value: &Recent<f64>, factor| Some(rounded(value.get(now)? * factor, 1e3));
        let geoid = self.geoid_m.get(now);
        Tpv {
            device,
            mode: if altitude.is_some() { 3 } else { 2 },
            status: is_differential.then_some(2),
            lat: Some(rounded(lat, 1e9)),
            lon: Some(rounded(lon, 1e9)),
            alt_hae: altitude
                .zip(geoid)
                .map(|(it, geoid)| rounded(it + geoid, 1e4)),
            alt_msl: altitude,
            alt: altitude,
            geoid_sep: geoid,
            track: self.course_deg.get(now),
            speed: times(&self.speed_knots, METRES_A_SECOND_PER_KNOT),
            eph: times(&self.hdop, across),
            sep: times(&self.pdop, across),
            epv: altitude.and(times(&self.vdop, up)),
            ..Tpv::default()
        }
    }

    pub fn sky<'a>(&self, device: &'a str, now: Elapsed) -> Option<Sky<'a>> {
        let sky = self
            .sky
            .report(now)
            .filter(|it| it.age_seconds < SKY_LASTS_SECONDS)?;
        let satellites: Vec<_> = sky.satellites.iter().map(satellite).collect();
        Some(Sky {
            device,
            seen: satellites.len(),
            used: satellites.iter().filter(|it| it.used).count(),
            satellites,
            vdop: self.vdop.get(now),
            hdop: self.hdop.get(now),
            pdop: self.pdop.get(now),
        })
    }
}

fn satellite(seen: &report::Satellite) -> Satellite {
    let id = seen.id;
    let (gnssid, svid, prn) = match seen.system.as_str() {
        "sbas" => (1, id + 87, id),
        "galileo" => (2, id, id.saturating_add(300)),
        // Furuno numbers QZSS from 93, and others from 193.
        "qzss" => (5, (id % 100).saturating_sub(92), id % 100 + 100),
        "glonass" => (6, id.saturating_sub(64), id),
        _ => (0, id, id),
    };
    Satellite {
        prn,
        el: seen.elevation_deg.map(f64::from),
        az: seen.azimuth_deg.map(f64::from),
        ss: seen.snr_dbhz.map_or(0.0, f64::from),
        used: seen.used,
        gnssid,
        svid,
    }
}

fn rounded(value: f64, scale: f64) -> f64 {
    (value * scale).round() / scale
}
