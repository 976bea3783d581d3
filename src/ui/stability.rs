//! The table of `gt87 stability`.

use crate::base::text::printable;
use crate::report::units::count;
use crate::stability::Analysis;

/// Every other line is a comment, so that gnuplot reads it as it is.
pub fn table(analysis: &Analysis) -> String {
    let mut table = format!(
        "# Measured: {}\n# {}, {} s apart; {} missing; {} left out\n#{:>9} {:>13} {:>13} {:>13} {:>13} {:>9}\n",
        printable(&analysis.measured),
        count(analysis.samples as u64, "value"),
        analysis.tau0_s,
        analysis.missing,
        count(analysis.breaks as u64, "break"),
        "tau/s",
        "ADEV",
        "OADEV",
        "MDEV",
        "TDEV/s",
        "terms"
    );
    for point in &analysis.points {
        table += &format!("{:>10}", point.tau_s);
        for deviation in [point.adev, point.oadev, point.mdev, point.tdev] {
            table += &format!(" {:>13}", deviation.map_or("-".into(), scientific));
        }
        table += &format!(" {:>9}\n", point.terms);
    }
    table
}

/// With two digits and a sign in the exponent, so that a column lines up.
fn scientific(value: f64) -> String {
    let text = format!("{value:.6e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{digits}e{:+03}", exponent.parse().unwrap_or(0))
}
