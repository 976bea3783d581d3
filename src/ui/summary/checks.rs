//! What the receiver's time is held against: elapsed time, and the witnesses.

use super::Row;
use crate::report::units::{duration, lead, rounded};
use crate::report::{Report, Witness};
use crate::ui::style::Tone;

pub fn checks(report: &Report) -> Vec<Row> {
    let mut rows = Vec::from_iter(bound(report));
    rows.extend(labels(report));
    rows.extend(report.witnesses.iter().map(witness));
    let (disputes, steps) = (report.counters.disputes, report.counters.pulse_steps);
    if let Some(last) = &report.last_dispute {
        let (age, ending) = (duration(last.age_seconds), &last.meaning);
        let text = format!("{disputes} since the start; one ended {age} ago, when {ending}");
        rows.push(Row::plain("Disputes", &text));
    }
    if steps > 0 {
        let text = format!("{steps} of the pulse, inside the bound");
        rows.push(Row::plain("Steps", &text));
    }
    rows
}

fn bound(report: &Report) -> Option<Row> {
    let anchor = report.anchor.as_ref()?;
    let (bound, rate) = (rounded(anchor.bound_ns), anchor.crystal_ppm);
    // Adding zero turns a rounded -0.0 into 0.0.
    let rate = (rate * 10.0).round() / 10.0 + 0.0;
    let mut text = format!("{bound}, crystal {rate:+.1}");
    if anchor.measuring {
        text += &format!(" ± {:.1}", anchor.uncertainty_ppm);
    }
    Some(Row::plain("Bound", &format!("{text} ppm")))
}

fn labels(report: &Report) -> Option<Row> {
    let state = match report.labels_confirmed? {
        true => "confirmed by a witness",
        false => "not confirmed by a witness",
    };
    Some(Row::plain("Labels", &format!("{}, {state}", report.labels)))
}

fn witness(witness: &Witness) -> Row {
    let server = &witness.server;
    let Some(answer) = &witness.answer else {
        return Row::new("Witness", &format!("no answer from {server}"), Tone::Notice);
    };
    let (opinion, tone) = match answer.agrees {
        Some(true) => ("agrees", Tone::Plain),
        Some(false) => ("disagrees", Tone::Bad),
        None => ("is not compared yet", Tone::Plain),
    };
    let mut text = format!("{server} {opinion}: ");
    if let Some(ahead) = answer.receiver_ahead_ns {
        text += &format!("receiver {}, ", lead(ahead));
    }
    let (bound, age) = (rounded(answer.bound_ns), duration(answer.age_seconds));
    text += &format!("bound {bound}, heard {age} ago");
    Row::new("Witness", &text, tone)
}
