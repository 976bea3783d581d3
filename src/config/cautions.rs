//! Settings that are valid, and probably not what was meant.

use super::receiver::ReceiverSettings;
use super::settings::Settings;
use crate::device::PulsePath;
use crate::esip::PpsMode;
use crate::receiver::{Caution, Known, Topic};
use std::sync::LazyLock;

static DEFAULTS: LazyLock<Settings> =
    LazyLock::new(|| Settings::from_flags([""; 0]).expect("the defaults are valid"));

impl Settings {
    /// Those that the settings alone show. `Wanted::ignored` has those that depend on the receiver.
    pub fn cautions(&self) -> Vec<Caution> {
        let mut cautions = self.receiver.cautions();
        for (key, cause, remedy) in self.without_effect() {
            let (meaning, remedy) = (
                format!("`{key}` has no effect {cause}"),
                format!("Remove it, or {remedy}"),
            );
            cautions.push(Topic::SettingIgnored.caution(meaning, remedy));
        }
        cautions
    }

    /// All that can be said before the receiver is heard.
    pub fn warnings(&self) -> Vec<String> {
        let wanted = self.receiver.wanted(self.line.baud);
        let ignored = wanted.ignored(self.receiver.read_only, Known::default());
        let cautions = self.cautions().into_iter().chain(ignored);
        cautions.map(|caution| caution.to_string()).collect()
    }

    /// Each key that is not at its default though nothing uses it, with the cause and the remedy.
    fn without_effect(&self) -> Vec<(&'static str, &'static str, &'static str)> {
        let mut found = Vec::new();
        macro_rules! unless {
            ($is_used:expr, $cause:literal, $remedy:literal: $($key:literal $group:ident.$field:ident),+) => {$(
                if !$is_used && self.$group.$field != DEFAULTS.$group.$field {
                    found.push(($key, $cause, $remedy));
                }
            )+};
        }
        let Self {
            pulse,
            outputs,
            ptp,
            receiver,
            ..
        } = self;
        let has_segment = outputs.shm.or(outputs.shm_serial).is_some();
        let may_be_pin = matches!(&pulse.pps, Some(PulsePath::Device(path)) if !path.to_string_lossy().starts_with("/dev/pps"));
        let pulse_needs_fix = pulse.pps.is_some()
            && !receiver.read_only
            && receiver.pulse_mode == Some(PpsMode::WithFix);
        unless!(pulse.pps.is_some(), "without a pulse source", "set `pps`":
            "pps-edge" pulse.pps_edge, "pps-offset" pulse.pps_offset,
            "pulse-tolerance" pulse.pulse_tolerance, "sawtooth" pulse.sawtooth);
        unless!(may_be_pin, "unless the pulse comes from a PTP clock", "set `pps` to one, such as /dev/ptp0":
            "pps-pin" ptp.pps_pin, "pps-channel" ptp.pps_channel);
        unless!(has_segment, "without a shared memory unit", "set `shm`":
            "shm-mode" outputs.shm_mode);
        unless!(has_segment || !outputs.sock.is_empty(), "without a time daemon to feed", "set `sock` or `shm`":
            "sample-layout" outputs.sample_layout);
        unless!(!pulse_needs_fix, "while `pulse-mode` stops the pulse without a fix", "set `pulse-mode` to always or accuracy":
            "holdover" guards.holdover);
        unless!(self.needs_leap_table() || ptp.nmea_listen.is_some(), "while nothing reads the leap table", "set `fast-start`":
            "leap-file" guards.leap_file);
        unless!(ptp.nmea_listen.is_some(), "without the NMEA feed", "set `nmea-listen`":
            "nmea-delay" ptp.nmea_delay);
        unless!(ptp.ptp4l.is_some(), "without a ptp4l to tell", "set `ptp4l`":
            "ptp-profile" ptp.ptp_profile, "ptp-domain" ptp.ptp_domain,
            "ptp-holdover" ptp.ptp_holdover, "ptp-accuracy" ptp.ptp_accuracy);
        unless!(self.reporting.record.is_some(), "on the daemon while it keeps no trace", "set `record`":
            "record-limit" reporting.record_limit, "blank-position" reporting.blank_position);
        found
    }
}

impl ReceiverSettings {
    pub fn cautions(&self) -> Vec<Caution> {
        let nanos = self.cable_delay.map(|delay| delay.nanos());
        let negative = nanos.filter(|&nanos| nanos < 0).map(|nanos| {
            Topic::NegativeCableDelay.caution(
                format!("`cable-delay` is negative, {nanos}ns, which makes the pulse later, as a cable does"),
                format!(
                    "To make up for a cable write {}ns: gt87 itself adds the minus sign that the receiver expects",
                    -nanos
                ),
            )
        });
        negative.into_iter().collect()
    }
}
