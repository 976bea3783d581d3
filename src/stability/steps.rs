//! Finds steps in phase values, such as a clock that was set.

/// Gaussian noise never comes within a tenth of this.
const TIMES_THE_NOISE: f64 = 100.0;
/// Enough to judge the noise by, however long the series is.
const MOST_LOOKED_AT: usize = 100_000;
/// So many changes in a series that is mostly flat are its resolution, and not steps.
const CHANGES_OF_RESOLUTION: usize = 20;
/// Rounding alone changes a value by about 2e-16 of itself.
const ROUNDING: f64 = 1e-15;

/// How far the change from one value to the next must differ from its neighbours to be a step.
pub fn threshold(segments: &[Vec<f64>]) -> f64 {
    let stride = segments.iter().map(Vec::len).sum::<usize>() / MOST_LOOKED_AT + 1;
    let triples = segments.iter().flat_map(|it| it.windows(3).step_by(stride));
    let mut changes: Vec<f64> = triples
        .map(|x| (x[2] - 2.0 * x[1] + x[0]).abs().max(x[1].abs() * ROUNDING))
        .filter(|change| !change.is_nan())
        .collect();
    if changes.is_empty() {
        return f64::INFINITY;
    }
    let usual = upper_quartile(&mut changes);
    changes.retain(|&change| change > usual * TIMES_THE_NOISE);
    let is_resolution = changes.len() >= CHANGES_OF_RESOLUTION && is_flat(segments, stride);
    TIMES_THE_NOISE
        * match is_resolution {
            true => upper_quartile(&mut changes),
            false => usual,
        }
}

/// Whether the rate mostly repeats, as from a counter that is coarser than the noise.
fn is_flat(segments: &[Vec<f64>], stride: usize) -> bool {
    let triples = || segments.iter().flat_map(|it| it.windows(3).step_by(stride));
    let repeats = |x: &&[f64]| {
        (x[2] - 2.0 * x[1] + x[0]).abs() <= x.iter().map(|it| it.abs() * ROUNDING).sum()
    };
    2 * triples().filter(repeats).count() > triples().count()
}

fn upper_quartile(values: &mut [f64]) -> f64 {
    let place = (values.len() - 1) * 3 / 4;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}

/// The first value after each step, in order. A lone outlier and a change of rate are no steps.
pub fn places(phase: &[f64], threshold: f64) -> Vec<usize> {
    let present = || (phase.iter().enumerate()).filter(|(_, value)| !value.is_nan());
    let rates = (present().zip(present().skip(1)))
        .map(|((before, x), (after, y))| (after, (y - x) / (after - before) as f64));
    let (mut around, mut places) = ([(0, f64::NAN); 5], Vec::new());
    for rate in rates.chain([(0, f64::NAN); 2]) {
        around = [around[1], around[2], around[3], around[4], rate];
        let rates = around.map(|(_, rate)| rate);
        let is_like = |other: f64| (rates[2] - other).abs() <= threshold;
        if !is_like(rates[1]) && !is_like(rates[3]) && is_step(rates, threshold) {
            places.push(around[2].0);
        }
    }
    places
}

fn is_step(rates: [f64; 5], threshold: f64) -> bool {
    let mut known: Vec<_> = rates.into_iter().filter(|it| !it.is_nan()).collect();
    known.sort_by(f64::total_cmp);
    let Some(&usual) = known.get(known.len() / 2).filter(|_| known.len() >= 3) else {
        return false;
    };
    let excess = rates.map(|rate| if rate.is_nan() { 0.0 } else { rate - usual });
    excess[2].abs() > threshold && (excess[1] + excess[2] + excess[3]).abs() > threshold
}
