//! The four deviations. Each averaging time takes one pass over the series.

use super::series::Series;

/// The modified deviation averages what is there, if no more than one term in this many is missing.
const ONE_MISSING_IN: usize = 20;

/// A deviation is `None` if the series has no stretch that is long enough for it.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Point {
    pub tau_s: f64,
    pub adev: Option<f64>,
    pub oadev: Option<f64>,
    pub mdev: Option<f64>,
    /// In seconds.
    pub tdev: Option<f64>,
    /// How many terms the overlapping deviation rests on.
    pub terms: usize,
}

#[derive(Default)]
struct Squares {
    sum: f64,
    count: usize,
}

impl Squares {
    fn add(&mut self, term: f64) {
        self.sum += term * term;
        self.count += 1;
    }

    fn deviation(&self, tau_s: f64) -> Option<f64> {
        (self.count > 0).then(|| (self.sum / self.count as f64 / 2.0).sqrt() / tau_s)
    }
}

/// 1, 2, 5, 10 and so on, for as long as four such times fit into the series.
pub fn usual_factors(series: &Series) -> Vec<usize> {
    let longest = (series.longest_segment() / 4).max(1);
    let decades = std::iter::successors(Some(1_usize), |decade| decade.checked_mul(10));
    let factors = decades.flat_map(|decade| [1, 2, 5].map(|it| decade.saturating_mul(it)));
    factors.take_while(|&factor| factor <= longest).collect()
}

/// At `factor` times the series' interval. `None` if the series is too short for that.
pub fn deviations(series: &Series, factor: usize) -> Option<Point> {
    let [mut plain, mut overlapping, mut modified] = [(); 3].map(|()| Squares::default());
    for phase in (series.segments.iter()).filter(|it| it.len() > factor.saturating_mul(2)) {
        let terms = || {
            let triples = phase.iter().zip(&phase[factor..]).zip(&phase[2 * factor..]);
            triples.map(|((first, middle), last)| (last - middle) - (middle - first))
        };
        for triple in phase.windows(2 * factor + 1).step_by(factor) {
            let term = (triple[2 * factor] - triple[factor]) - (triple[factor] - triple[0]);
            if !term.is_nan() {
                plain.add(term);
            }
        }
        let (mut window, mut present, mut leaving) = (0.0, 0, terms());
        for (seen, term) in (1..).zip(terms()) {
            if !term.is_nan() {
                overlapping.add(term);
                (window, present) = (window + term, present + 1);
            }
            if seen < factor {
                continue;
            }
            if present >= factor - factor / ONE_MISSING_IN {
                modified.add(window / present as f64);
            }
            if let Some(oldest) = leaving.next().filter(|it| !it.is_nan()) {
                (window, present) = (window - oldest, present - 1);
            }
        }
    }
    // Three times 0.1 s is 0.3 s, whatever floats make of it.
    let tau_s = factor as f64 * series.interval_s;
    let tau_s = format!("{tau_s:.11e}").parse().unwrap_or(tau_s);
    let mdev = modified.deviation(tau_s);
    (overlapping.count > 0).then(|| Point {
        tau_s,
        adev: plain.deviation(tau_s),
        oadev: overlapping.deviation(tau_s),
        mdev,
        tdev: mdev.map(|mdev| mdev * tau_s / 3f64.sqrt()),
        terms: overlapping.count,
    })
}
