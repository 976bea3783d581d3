//! The JSON line of a sentence. `docs/decode.md` lists the members, which stay compatible.
//!
//! Values go through `serde_json`, but names are written as constants: escaping them anew for
//! every sentence would take a third of the running time.

use crate::esip::{Gsv, Identity, Layout, Model, Sentence, Tps4};
use serde::Serialize;

/// Appends `,"name":value` for each named field of a struct, or for one computed value.
macro_rules! members {
    ($out:ident, $name:ident = $value:expr) => {{
        $out.extend_from_slice(concat!(",\"", stringify!($name), "\":").as_bytes());
        write_value($out, &$value);
    }};
    ($out:ident, $source:ident: $($name:ident)+) => {{
        $(members!($out, $name = $source.$name);)+
    }};
}

/// Appends the type, the address and the named fields, and leaves the object open.
macro_rules! begin {
    ($out:ident, $type:literal, $address:ident $(, $source:ident: $($name:ident)+)?) => {{
        $out.extend_from_slice(concat!("{\"type\":\"", $type, "\"").as_bytes());
        members!($out, address = $address);
        $(members!($out, $source: $($name)+);)?
    }};
}

/// `identity` has what the sentences so far have shown of the model.
pub fn write_line(out: &mut Vec<u8>, address: &str, body: &str, identity: &mut Identity) {
    let sentence = Sentence::parse(body);
    let extra = write_members(out, address, body, &sentence);
    identity.observe(&sentence);
    write_meanings(out, &sentence, identity);
    if !extra.is_empty() {
        members!(out, extra = extra);
    }
    out.extend_from_slice(b"}\n");
}

/// What a model other than the GT-87 means by its fields.
fn write_meanings(out: &mut Vec<u8>, sentence: &Sentence, identity: &Identity) {
    use Sentence::{Tps1, Tps2, Tps3};
    if !matches!(sentence, Tps1(_) | Tps2(_) | Tps3(_) | Sentence::Tps4(_)) {
        return;
    }
    let model = identity.model();
    if model == Model::GT_87 {
        return;
    }
    members!(out, model = model.key());
    match sentence {
        Tps1(tps1) => members!(out, pulse_utc = model.utc_followed(tps1.pps_status)),
        Tps2(tps2) if model.layout == Layout::Oscillator => {
            members!(out, pulse = model.pulse(tps2).pps_type);
            members!(out, sawtooth_reserved = true);
        }
        Tps3(tps3) => {
            let word = model.status_word(&tps3.receiver_status);
            members!(out, distance_m = model.distance_m(tps3));
            members!(out, antenna = word.map(|word| word.antenna));
            members!(out, spoofing = word.map(|word| word.spoofing));
        }
        Sentence::Tps4(Tps4::Oscillator(oscillator)) => {
            members!(out, antenna = oscillator.antenna());
            members!(out, fault = oscillator.has_fault());
            members!(out, external_pulse = oscillator.follows_external_pulse());
        }
        _ => {}
    }
}

/// Returns the trailing fields that have no name.
fn write_members<'a>(
    out: &mut Vec<u8>,
    address: &str,
    body: &str,
    sentence: &'a Sentence,
) -> &'a [String] {
    match sentence {
        Sentence::Rmc(rmc) => {
            begin!(out, "RMC", address, rmc: time valid latitude longitude speed_knots course_deg
                date magnetic_variation_deg mode navigation_status);
            &rmc.extra
        }
        Sentence::Zda(zda) => {
            begin!(out, "ZDA", address, zda: local millisecond zone_minutes);
            members!(out, utc = zda.utc());
            &zda.extra
        }
        Sentence::Gga(gga) => {
            begin!(out, "GGA", address, gga: time latitude longitude quality satellites hdop
                altitude_m geoid_m differential_age_seconds differential_station);
            &gga.extra
        }
        Sentence::Gll(gll) => {
            begin!(out, "GLL", address, gll: latitude longitude time valid mode);
            &gll.extra
        }
        Sentence::Gns(gns) => {
            begin!(out, "GNS", address, gns: time latitude longitude modes satellites hdop
                altitude_m geoid_m differential_age_seconds differential_station navigation_status);
            &gns.extra
        }
        Sentence::Gsa(gsa) => {
            begin!(out, "GSA", address, gsa: selection fix);
            members!(out, satellites = gsa.satellites());
            members!(out, gsa: pdop hdop vdop system_id);
            &gsa.extra
        }
        Sentence::Gsv(gsv) => {
            begin!(out, "GSV", address, gsv: messages message in_view signal_id);
            write_satellites_in_view(out, gsv);
            &gsv.extra
        }
        Sentence::Vtg(vtg) => {
            begin!(out, "VTG", address, vtg: course_deg magnetic_course_deg speed_knots speed_kmh
                mode);
            &vtg.extra
        }
        Sentence::Tps1(tps1) => {
            begin!(out, "TPS1", address, tps1: label time_status leap_date present_leap
                future_leap pps_status);
            if tps1.drift_ppb.is_some() {
                members!(out, tps1: drift_ppb temperature_c);
            }
            &tps1.extra
        }
        Sentence::Tps2(tps2) => {
            begin!(out, "TPS2", address, tps2: output mode period width_ms cable_delay_ns polarity
                pps_type accuracy_ns sawtooth_ns accuracy_threshold_ns);
            &tps2.extra
        }
        Sentence::Tps3(tps3) => {
            begin!(out, "TPS3", address, tps3: position_mode sigma_m sigma_threshold_m
                survey_seconds time_threshold_seconds traim traim_status removed_satellites
                receiver_status);
            &tps3.extra
        }
        Sentence::Tps4(Tps4::Gclk(gclk)) => {
            begin!(out, "TPS4", address);
            members!(out, layout = "gclk");
            members!(out, gclk: mode output accurate phase phase_change lock_seconds
                unlock_seconds reserved id_tag gclk_settings);
            &gclk.extra
        }
        Sentence::Tps4(Tps4::Oscillator(oscillator)) => {
            begin!(out, "TPS4", address);
            members!(out, layout = "oscillator");
            members!(out, oscillator: mode phase_skip alarms status pulse_error_ns
                frequency_error_ppb learning_seconds holdover_seconds reserved_fields);
            &[]
        }
        Sentence::Ack(ack) => {
            begin!(out, "ACK", address, ack: command sequence);
            members!(out, command_address = ack.address);
            members!(out, accepted = ack.accepted());
            &ack.extra
        }
        Sentence::Version(version) => {
            begin!(out, "VERSION", address, version: device version reserved model);
            &version.extra
        }
        Sentence::Gpio(gpio) => {
            begin!(out, "GPIO", address, gpio: levels);
            &gpio.extra
        }
        Sentence::Crm(crm) => {
            begin!(out, "CRM", address, crm: time_of_week_seconds message messages system
                satellite reserved snr_dbhz accumulated_doppler_raw doppler_raw pseudorange_raw);
            &crm.extra
        }
        Sentence::Crn(crn) => {
            begin!(out, "CRN", address, crn: system satellite words);
            &crn.extra
        }
        Sentence::Answer(command) => {
            begin!(out, "COMMAND", address);
            members!(out, command = command.name());
            members!(out, value = command);
            write_fields_as_sent(out, body)
        }
        Sentence::Unknown(_) => {
            begin!(out, "UNKNOWN", address);
            write_fields_as_sent(out, body)
        }
        Sentence::Malformed(malformed) => {
            begin!(out, "MALFORMED", address);
            members!(out, bad_field = malformed.field);
            write_fields_as_sent(out, body)
        }
    }
}

fn write_satellites_in_view(out: &mut Vec<u8>, gsv: &Gsv) {
    out.extend_from_slice(b",\"satellites\":[");
    for (index, satellite) in gsv.satellites().iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        out.extend_from_slice(b"{\"id\":");
        write_value(out, &satellite.id);
        members!(out, satellite: elevation_deg azimuth_deg snr_dbhz);
        out.push(b'}');
    }
    out.push(b']');
}

/// Writes every field after the address, so that none is left over.
fn write_fields_as_sent(out: &mut Vec<u8>, body: &str) -> &'static [String] {
    members!(out, fields = body.split(',').skip(1).collect::<Vec<_>>());
    &[]
}

#[inline]
fn write_value(out: &mut Vec<u8>, value: &impl Serialize) {
    serde_json::to_writer(out, value).expect("a Vec takes any bytes, and no value is a map");
}
