//! Position modes and their transitions (manual, 6.1.7).

const METRES_PER_DEGREE: f64 = 111_195.0;
/// A single fix lies within this distance of the antenna along each axis.
const FIX_NOISE_METRES: f64 = 2.0;

/// Degrees north and east, and metres above sea level.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
    pub altitude: f64,
}

impl Position {
    pub fn moved_north(self, metres: f64) -> Self {
        let latitude = (self.latitude + metres / METRES_PER_DEGREE).clamp(-90.0, 90.0);
        Self { latitude, ..self }
    }

    pub fn with_noise(self, random: &mut fastrand::Rng) -> Self {
        let mut noise = || f64::from(random.i16(..)) * (FIX_NOISE_METRES / 32768.0);
        Self {
            latitude: (self.latitude + noise() / METRES_PER_DEGREE).clamp(-90.0, 90.0),
            longitude: (self.longitude + noise() / METRES_PER_DEGREE).clamp(-180.0, 180.0),
            altitude: self.altitude + noise(),
        }
    }

    /// On a flat Earth, which is close enough to tell a right position from a wrong one.
    pub fn metres_from(self, other: Self) -> f64 {
        let north = (self.latitude - other.latitude) * METRES_PER_DEGREE;
        let shrink = self.latitude.to_radians().cos();
        let east = (self.longitude - other.longitude) * METRES_PER_DEGREE * shrink;
        let up = self.altitude - other.altitude;
        (north * north + east * east + up * up).sqrt()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Navigation = 0,
    Survey = 1,
    ContinualSurvey = 2,
    Hold = 3,
}

/// The fields of a SURVEY command.
pub struct SurveyOrder {
    pub mode: Mode,
    pub sigma_threshold: Option<i64>,
    pub minutes: Option<i64>,
    pub position: Option<Position>,
}

pub struct Survey {
    pub mode: Mode,
    pub sigma_threshold: i64,
    pub time_threshold: i64,
    pub count: i64,
    /// Reflections at the site keep the spread above this.
    pub sigma_floor: i64,
    /// The mean of the fixes so far, or the position that was given.
    estimate: Option<Position>,
}

impl Default for Survey {
    fn default() -> Self {
        Self {
            mode: Mode::ContinualSurvey,
            sigma_threshold: 0,
            time_threshold: 28_800,
            count: 0,
            sigma_floor: 0,
            estimate: None,
        }
    }
}

impl Survey {
    pub fn held(&self) -> Option<Position> {
        self.estimate.filter(|_| self.mode == Mode::Hold)
    }

    pub fn sigma(&self) -> i64 {
        match self.count {
            0 => 1000,
            count => self
                .sigma_floor
                .max((100.0 / (count as f64).sqrt()).ceil() as i64),
        }
    }

    /// Takes a fix that stands for `seconds` of surveying.
    pub fn observe(&mut self, fix: Position, seconds: u32) {
        if matches!(self.mode, Mode::Navigation | Mode::Hold) || seconds == 0 {
            return;
        }
        self.count += i64::from(seconds);
        let weight = f64::from(seconds) / self.count as f64;
        let mean = self.estimate.get_or_insert(fix);
        mean.latitude += (fix.latitude - mean.latitude) * weight;
        mean.longitude += (fix.longitude - mean.longitude) * weight;
        mean.altitude += (fix.altitude - mean.altitude) * weight;

        if self.time_threshold != 0 && self.count >= self.time_threshold {
            self.count = self.time_threshold;
            self.mode = Mode::Hold;
        } else if self.sigma_threshold != 0 && self.sigma() <= self.sigma_threshold {
            self.mode = Mode::Hold;
        }
    }

    /// Returns `None`, changing nothing, if there is no position to hold.
    pub fn obey(&mut self, order: &SurveyOrder) -> Option<()> {
        if order.mode == Mode::Hold {
            self.estimate = Some(order.position.or(self.estimate)?);
        } else {
            self.discard();
        }
        self.mode = order.mode;
        self.sigma_threshold = order.sigma_threshold.unwrap_or(self.sigma_threshold);
        self.time_threshold = order.minutes.map_or(self.time_threshold, |time| time * 60);
        Some(())
    }

    /// Back to the factory's survey, at the same site.
    pub fn reset(&mut self) {
        *self = Self {
            sigma_floor: self.sigma_floor,
            ..Self::default()
        };
    }

    pub fn power_on(&mut self) {
        if matches!(self.mode, Mode::Navigation | Mode::Survey) {
            self.discard();
        }
    }

    fn discard(&mut self) {
        self.count = 0;
        self.estimate = None;
    }
}
