//! What the GT-87's siblings report besides, in rows of about 40 columns.

use super::row::Row;
use crate::esip::{Antenna, Model};
use crate::report::units::duration;
use crate::report::{Oscillator, Receiver};

pub fn rows(receiver: &Receiver) -> Vec<Row> {
    let mut rows = Vec::from_iter(model(receiver));
    rows.extend(receiver.oscillator.iter().flat_map(oscillator));
    if let Some(antenna) = &receiver.antenna {
        let spoofing = receiver.spoofing.as_ref().map(|it| it.reported);
        let signals = match spoofing {
            Some(true) => ", SPOOFING reported",
            Some(false) => ", no spoofing reported",
            None => "",
        };
        let is_good = antenna.state == Antenna::Ok.name() && spoofing != Some(true);
        let text = format!("{}{signals}", antenna.state);
        rows.push(Row::judged("Antenna", &text, is_good).aged(antenna.age_seconds));
    }
    rows
}

fn model(receiver: &Receiver) -> Option<Row> {
    let model = (receiver.model.as_ref()).filter(|it| it.id != Model::GT_87.key())?;
    let basis = match model.basis.as_str() {
        "setting" => "as set",
        "version" => "by its answer",
        _ => "by its output",
    };
    let temperature = receiver.time.as_ref().and_then(|time| time.temperature_c);
    let temperature = temperature.map(|celsius| format!(", at {celsius:.1} C"));
    let text = format!("{}, {basis}{}", model.name, temperature.unwrap_or_default());
    Some(Row::plain("Model", &text))
}

fn oscillator(it: &Oscillator) -> [Row; 2] {
    let state = [
        Some(it.mode.clone()),
        it.fault.then(|| "faulty".into()),
        it.external_pulse.then(|| "external pulse".into()),
        (it.holdover_seconds).map(|left| format!("{} of holdover left", duration(left.into()))),
    ];
    let errors = [
        it.pulse_error_ns.map(|ns| format!("pulse {ns:+} ns")),
        (it.frequency_error_ppb).map(|ppb| format!("frequency {ppb:+} ppb")),
    ];
    let list = |parts: &[Option<String>]| {
        let parts: Vec<_> = parts.iter().flatten().map(String::as_str).collect();
        parts.join(", ")
    };
    let is_good = it.mode.ends_with("-lock") && !it.fault && !it.external_pulse;
    [
        Row::judged("Osc.", &list(&state), is_good),
        Row::plain("Error", &list(&errors)),
    ]
    .map(|row| row.aged(it.age_seconds))
}
