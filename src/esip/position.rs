//! A position, and the distance between two.

use serde::{Deserialize, Serialize};
use std::fmt;

const EARTH_RADIUS_M: f64 = 6_371_000.0;
/// What a receiver may do to a position that it is sent: keep whole metres, or single precision.
const SLACK_M: f64 = 1.5;

/// Degrees north and east, and metres above mean sea level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
    pub altitude_m: f64,
}

impl Position {
    /// The position as the receiver gets it: with seven decimals for degrees, and one for the altitude.
    pub fn rounded(self) -> Self {
        self.in_steps(1e7)
    }

    /// With the four decimals that the GT-87's manual shows, which leave it up to 7.9 m off.
    pub fn coarse(self) -> Self {
        self.in_steps(1e4)
    }

    fn in_steps(self, per_degree: f64) -> Self {
        // Adding zero turns -0 into 0.
        let round = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
        Self {
            latitude: round(self.latitude, per_degree),
            longitude: round(self.longitude, per_degree),
            altitude_m: round(self.altitude_m, 10.0),
        }
    }

    /// In a straight line, height included.
    pub fn metres_from(self, other: Self) -> f64 {
        vector_length(self.offset_from(other))
    }

    /// Whether this is the other, as it is or after a trip through the SURVEY command.
    pub fn is_same_as(self, other: Self) -> bool {
        self.metres_from(other)
            .min(self.metres_from(other.rounded().coarse()))
            <= SLACK_M
    }

    /// In metres along the three axes of the Earth.
    pub fn offset_from(self, other: Self) -> [f64; 3] {
        let (here, there) = (self.cartesian(), other.cartesian());
        [0, 1, 2].map(|axis| here[axis] - there[axis])
    }

    /// On a sphere, which is within 1 % for distances and also works across the date line.
    fn cartesian(self) -> [f64; 3] {
        let radius = EARTH_RADIUS_M + self.altitude_m;
        let (up, out) = self.latitude.to_radians().sin_cos();
        let (east, ahead) = self.longitude.to_radians().sin_cos();
        [out * ahead, out * east, up].map(|share| share * radius)
    }
}

pub fn vector_length([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

/// In the form that `gt87 survey --hold` takes.
impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (north, east, up) = (self.latitude, self.longitude, self.altitude_m);
        write!(f, "{north:.7},{east:.7},{up:.1}")
    }
}
