//! Evenly spaced phase values, with their gaps and breaks.

use super::steps;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A time difference
    #[value(alias = "offset", alias = "time")]
    Phase,
    /// A fractional frequency, such as 1e-9 for one part in a billion
    #[value(alias = "freq")]
    Frequency,
}

/// No deviation compares values across the end of a segment. Within one, NaN is a missing value.
#[derive(Debug, Default)]
pub struct Series {
    /// In seconds.
    pub segments: Vec<Vec<f64>>,
    pub interval_s: f64,
    pub samples: usize,
    pub missing: usize,
    /// The steps that were found in the values, and that end a segment.
    pub steps: usize,
}

impl Series {
    pub fn of(kind: Kind, segments: Vec<Vec<f64>>, interval_s: f64) -> Self {
        let values = || segments.iter().flatten();
        let missing = values().filter(|value| value.is_nan()).count();
        let samples = values().count() - missing;
        let segments = match kind {
            Kind::Phase => segments,
            // How far the phase moved during a gap is not known.
            Kind::Frequency => (segments.iter())
                .flat_map(|values| values.split(|value| value.is_nan()))
                .filter(|values| !values.is_empty())
                .map(|values| integrate(values, interval_s))
                .collect(),
        };
        Self {
            segments,
            interval_s,
            samples,
            missing,
            steps: 0,
        }
    }

    /// Ends a segment wherever the phase jumps far beyond its noise and stays there.
    pub fn without_steps(mut self) -> Self {
        let threshold = steps::threshold(&self.segments);
        for mut segment in std::mem::take(&mut self.segments) {
            for place in steps::places(&segment, threshold).into_iter().rev() {
                self.segments.push(segment.split_off(place));
                self.steps += 1;
            }
            self.segments.push(segment);
        }
        self
    }

    pub fn longest_segment(&self) -> usize {
        self.segments.iter().map(Vec::len).max().unwrap_or(0)
    }
}

/// The mean frequency changes no deviation, and would use up the digits of the sum.
fn integrate(frequencies: &[f64], interval_s: f64) -> Vec<f64> {
    let mean = frequencies.iter().sum::<f64>() / frequencies.len() as f64;
    let sums = frequencies.iter().scan(0.0, |phase, frequency| {
        *phase += (frequency - mean) * interval_s;
        Some(*phase)
    });
    std::iter::once(0.0).chain(sums).collect()
}
