//! A series' deviations, and what they rest on. This is the output of `gt87 stability --json`.

use super::deviations::{Point, deviations, usual_factors};
use super::series::Series;
use crate::base::exit::{Code, Failure, Outcome};

const MOST_TAUS: usize = 10_000;

#[derive(Debug, serde::Serialize)]
pub struct Analysis {
    pub points: Vec<Point>,
    pub measured: String,
    pub tau0_s: f64,
    pub samples: usize,
    pub missing: usize,
    /// The places that no deviation reaches across, such as a step.
    pub breaks: usize,
    pub warnings: Vec<String>,
}

impl Analysis {
    /// With no `taus_s`, it chooses them.
    pub fn of(
        series: &Series,
        measured: String,
        taus_s: &[f64],
        mut warnings: Vec<String>,
    ) -> Outcome<Self> {
        if taus_s.len() > MOST_TAUS {
            let message =
                format!("--taus names more than the limit of {MOST_TAUS} times. Name fewer");
            return Err(Failure::new(Code::Usage, message));
        }
        let factors = match taus_s {
            [] => usual_factors(series),
            _ => (taus_s.iter().map(|&tau| factor(tau, series))).collect::<Outcome<_>>()?,
        };
        let points: Vec<_> = factors.iter().map(|&it| deviations(series, it)).collect();
        let unmet = taus_s.iter().zip(&points).filter(|(_, it)| it.is_none());
        let unmet: Vec<_> = unmet.map(|(tau, _)| format!("{tau} s")).collect();
        let (samples, needs) = (series.samples, "needs three values that far apart");
        if points.iter().all(Option::is_none) {
            let message = format!(
                "there are too few values, {samples}, in {measured}: an averaging time {needs}. Give more values, or shorter times in --taus"
            );
            return Err(Failure::new(Code::DataErr, message));
        }
        if !unmet.is_empty() {
            warnings.push(format!(
                "{} is left out, since an averaging time {needs}",
                unmet.join(", ")
            ));
        }
        if let steps @ 1.. = series.steps {
            warnings.push(format!(
                "steps found in the values: {steps}. No deviation reaches across one, unless you give --keep-steps"
            ));
        }
        Ok(Self {
            points: points.into_iter().flatten().collect(),
            measured,
            tau0_s: series.interval_s,
            samples,
            missing: series.missing,
            breaks: series.segments.len().saturating_sub(1),
            warnings,
        })
    }
}

fn factor(tau_s: f64, series: &Series) -> Outcome<usize> {
    let (interval, factor) = (series.interval_s, (tau_s / series.interval_s).round());
    if factor < 1.0 || (factor * interval / tau_s - 1.0).abs() > 1e-6 {
        let message = format!(
            "--taus names {tau_s} s, which is no whole multiple of the {interval} s between the values. Change it, or give --tau0"
        );
        return Err(Failure::new(Code::Usage, message));
    }
    Ok(factor as usize)
}
