//! A report as Prometheus metrics. A value that is out of date is left out, not repeated.

use super::{DaemonWarning, OutputHealth, PtpReport, Receiver, Report, Witness, is_stale};
use crate::base::text::printable;
use crate::engine::{Reason, Warning};
use crate::esip::{Antenna, OscillatorMode};
use crate::ptp::ClockState;
use crate::receiver::Topic;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;
use std::collections::BTreeMap;
use std::fmt;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";
/// A sentence may be set to come as seldom as once a minute.
const SLOWEST_SENTENCE_SECONDS: f64 = 62.0;

pub fn encode(report: &Report) -> Result<String, fmt::Error> {
    let groups = [
        service(report),
        time(report),
        witnesses(report),
        wiring(report),
        receiver(&report.receiver),
        model(&report.receiver),
        setup(report),
        ptp(&report.ptp),
    ];
    let mut registry = Registry::with_prefix("gt87");
    for metric in groups.into_iter().flatten() {
        registry.register_collector(Box::new(metric));
    }
    let mut text = String::new();
    prometheus_text::encode(&mut text, &registry).map(|()| text)
}

/// Lists metrics, each below its help text. A `?` that meets `None` leaves its metric out.
/// The encoder appends `_total` to a counter's name.
macro_rules! metrics {
    ($(#[doc = $help:literal] $kind:ident $name:ident = $value:expr;)*) => {
        vec![$(Metric {
            name: stringify!($name),
            help: $help.trim(),
            kind: MetricType::$kind,
            series: Series::or_empty(|| Some($value.into())),
        }),*]
    };
}

fn service(report: &Report) -> Vec<Metric> {
    // Every reason is there from the start, or `increase` would miss its first occurrence.
    let withheld = Reason::ALL.iter().map(|reason| {
        let count = report.counters.withheld_seconds.get(reason.name());
        ([("reason", reason.name())], *count.unwrap_or(&0) as f64)
    });
    let names = Warning::ALL.iter().map(|warning| warning.name());
    let names = names.chain(DaemonWarning::ALL.iter().map(|warning| warning.name()));
    let names = names.chain(Topic::ALL.iter().map(|topic| topic.name()));
    let warnings = names.map(|name| {
        let applies = report.warnings.iter().any(|it| it.name == name);
        ([("warning", name)], applies)
    });
    metrics! {
        /// The daemon's version
        Gauge build_info = info([("version", &report.version)]);
        /// Time since the daemon started
        Gauge uptime_seconds = report.uptime_seconds;
        /// 1 if the latest second was served
        Gauge serving = report.serving;
        /// Seconds that were served
        Counter served_seconds = report.counters.served_seconds as f64;
        /// Seconds that were withheld, by reason
        Counter withheld_seconds = labelled(withheld);
        /// 1 for the reason that time is withheld now
        Gauge withholding = info([("reason", &report.reason.as_ref()?.name)]);
        /// 1 while the warning applies
        Gauge warning = labelled(warnings);
    }
}

fn time(report: &Report) -> Vec<Metric> {
    let sample = report.last_sample.as_ref();
    let sample = sample.filter(|sample| !is_stale(sample.age_seconds));
    let served = report.last_served.as_ref();
    let (anchor, dispute) = (report.anchor.as_ref(), report.dispute.as_ref());
    metrics! {
        /// True time less the system clock, at the latest pulse
        Gauge offset_seconds = seconds(sample?.offset_ns);
        /// The scatter of recent offsets, without drift
        Gauge jitter_seconds = sample?.jitter_ns? / 1e9;
        /// The latest second that was served
        Gauge last_served_timestamp_seconds = served?.unix as f64;
        /// GPS time less UTC, at the latest second served
        Gauge gps_utc_offset_seconds = served?.leap_count;
        /// The leap given to NTP consumers: 1 insert, -1 delete, 0 none
        Gauge leap_flag = served?.leap_flag;
        /// The midnight after the announced leap
        Gauge next_leap_timestamp_seconds = served?.next_leap.as_ref()?.unix as f64;

        /// Steps of the pulse that stayed inside the bound
        Counter pulse_steps = report.counters.pulse_steps as f64;
        /// How far the receiver may now be from elapsed time
        Gauge bound_seconds = seconds(anchor?.bound_ns);
        /// How much the host's crystal runs fast
        Gauge crystal_rate_ppm = anchor?.crystal_ppm;
        /// The uncertainty of the crystal's rate
        Gauge crystal_uncertainty_ppm = anchor?.uncertainty_ppm;

        /// Disputes that have opened
        Counter disputes = report.counters.disputes as f64;
        /// 1 while the receiver disagrees with elapsed time
        Gauge dispute_open = dispute.is_some();
        /// How far the receiver is ahead of elapsed time
        Gauge dispute_size_seconds = seconds(dispute?.size_ns);
        /// How long the dispute has been open
        Gauge dispute_age_seconds = dispute?.age_seconds;
        /// Time until the bound covers the dispute
        Gauge dispute_outgrown_in_seconds = dispute?.outgrown_in_seconds?;
        /// How near to the receiver the host's clock must come to end the dispute
        Gauge dispute_host_limit_seconds = seconds(dispute?.host_limit_ns?);
    }
}

fn witnesses(report: &Report) -> Vec<Metric> {
    let each = |value: fn(&Witness) -> Option<f64>| {
        let witnesses = report.witnesses.iter();
        labelled(witnesses.filter_map(|it| Some(([("server", &it.server)], value(it)?))))
    };
    metrics! {
        /// 1 once witnesses have confirmed which second it is
        Gauge labels_confirmed = report.labels_confirmed?;
        /// 1 if the latest query brought a usable answer
        Gauge witness_answering = each(|it| Some((it.answer.is_some() && it.problem.is_none()).into()));
        /// Time since the answer that is held
        Gauge witness_answer_age_seconds = each(|it| Some(it.answer.as_ref()?.age_seconds));
        /// How far the receiver may be from that answer
        Gauge witness_bound_seconds = each(|it| Some(seconds(it.answer.as_ref()?.bound_ns)));
        /// The receiver's time less the witness's
        Gauge witness_receiver_ahead_seconds = each(|it| it.answer.as_ref()?.receiver_ahead_ns.map(seconds));
        /// 1 if the witness agrees with the receiver
        Gauge witness_agrees = each(|it| it.answer.as_ref()?.agrees.map(f64::from));
    }
}

fn wiring(report: &Report) -> Vec<Metric> {
    let each = |value: fn(&OutputHealth) -> f64| {
        let outputs = report.outputs.iter();
        labelled(outputs.map(|it| ([("kind", &it.kind), ("target", &it.target)], value(it))))
    };
    metrics! {
        /// 1 while the serial port is open
        Gauge port_open = report.port.baud.is_some();
        /// 1 while the pulse source is open and has edges
        Gauge pulse_source_healthy = report.pulse.as_ref()?.problem.is_none();
        /// Sentences that arrived damaged
        Counter damaged_sentences = report.counters.damaged_sentences as f64;
        /// Edges that were not a whole number of seconds from the pulses
        Counter stray_edges = report.counters.stray_edges as f64;
        /// 1 unless the output has a problem, or nothing reads it
        Gauge output_healthy = each(|output| (output.problem.is_none() && !output.is_unread()).into());
        /// Messages that the output delivered
        Counter output_sent = each(|output| output.sent as f64);
        /// Messages that the output could not deliver
        Counter output_failed = each(|output| output.failed as f64);
    }
}

fn receiver(receiver: &Receiver) -> Vec<Metric> {
    let time = receiver.time.as_ref().filter(|it| recent(it.age_seconds));
    let pulse = receiver.pulse.as_ref().filter(|it| recent(it.age_seconds));
    let traim = receiver.traim.as_ref().filter(|it| recent(it.age_seconds));
    let survey = receiver.survey.as_ref().filter(|it| recent(it.age_seconds));
    let fix = receiver.fix.as_ref().filter(|it| recent(it.age_seconds));
    let sky = receiver.sky.as_ref().filter(|it| recent(it.age_seconds));
    let signals = sky.iter().flat_map(|sky| &sky.satellites).filter_map(|it| {
        let (system, id) = (it.system.clone(), it.id.to_string());
        Some(([("system", system), ("satellite", id)], it.snr_dbhz?))
    });
    metrics! {
        /// Time since the latest TPS1 sentence
        Gauge receiver_data_age_seconds = receiver.time.as_ref()?.age_seconds;
        /// The scales of the receiver's time and pulse
        Gauge receiver_time_info = info([("status", &time?.status), ("pulse_follows", &time?.pulse_follows)]);
        /// The receiver's estimate of its pulse's error
        Gauge receiver_accuracy_seconds = seconds(pulse?.accuracy_ns.into());
        /// 1 while the satellites disagree about the time
        Gauge traim_alarm = traim?.solution == "alarm";
        /// Satellites that TRAIM has left out
        Gauge traim_removed_satellites = traim?.removed_satellites;
        /// 1 once the receiver holds a fixed position
        Gauge position_held = survey?.mode == "hold";
        /// How long the survey has run
        Gauge survey_elapsed_seconds = survey?.seconds;
        /// The uncertainty of the surveyed position
        Gauge survey_sigma_meters = survey?.sigma_m;

        /// 1 while the receiver reports a fix
        Gauge receiver_fix = fix?.valid;
        /// Satellites in the fix
        Gauge satellites_used = fix?.satellites_used?;
        /// Satellites above the horizon
        Gauge satellites_in_view = sky?.satellites.len() as f64;
        /// A tracked satellite's C/N0
        Gauge satellite_signal_dbhz = labelled(signals);
    }
}

/// What only some models report.
fn model(receiver: &Receiver) -> Vec<Metric> {
    let time = receiver.time.as_ref().filter(|it| recent(it.age_seconds));
    let survey = receiver.survey.as_ref().filter(|it| recent(it.age_seconds));
    let antenna = receiver
        .antenna
        .as_ref()
        .filter(|it| recent(it.age_seconds));
    let spoofing = receiver
        .spoofing
        .as_ref()
        .filter(|it| recent(it.age_seconds));
    let oscillator = receiver
        .oscillator
        .as_ref()
        .filter(|it| recent(it.age_seconds));
    let modes = |now: &String| {
        let known = (0..=u8::from(OscillatorMode::HoldoverExpired))
            .map(|code| OscillatorMode::from(code).to_string());
        labelled(
            known
                .chain([now.clone()])
                .map(|mode| ([("mode", mode.clone())], mode == *now)),
        )
    };
    let states = |now: &String| Antenna::ALL.map(|it| ([("state", it.name())], it.name() == now));
    let model = receiver.model.as_ref();
    metrics! {
        /// The model that the receiver is taken for, and on what grounds
        Gauge receiver_model_info = info([("model", &model?.id), ("basis", &model?.basis)]);
        /// The temperature inside the receiver
        Gauge receiver_temperature_celsius = time?.temperature_c?;
        /// 1 for the state of the antenna
        Gauge antenna_state = labelled(states(&antenna?.state));
        /// 1 while the receiver reports spoofing
        Gauge spoofing_reported = spoofing?.reported;
        /// From the held position to the one that the receiver computes
        Gauge held_position_distance_meters = survey?.distance_m?;

        /// 1 for the mode of the disciplined oscillator
        Gauge oscillator_mode = modes(&oscillator?.mode);
        /// The oscillator's pulse against the satellites' time
        Gauge oscillator_pulse_error_seconds = oscillator?.pulse_error_ns? / 1e9;
        /// The oscillator's frequency against the satellites'
        Gauge oscillator_frequency_error_ppb = oscillator?.frequency_error_ppb?;
        /// For how long the oscillator could go on without satellites
        Gauge oscillator_holdover_available_seconds = oscillator?.holdover_seconds?;
    }
}

fn recent(age_seconds: f64) -> bool {
    age_seconds <= SLOWEST_SENTENCE_SECONDS
}

fn setup(report: &Report) -> Vec<Metric> {
    metrics! {
        /// 1 for the state of the receiver's set-up
        Gauge setup_state = info([("state", report.setup.state.name())]);
        /// Matters in the receiver's set-up that need an operator
        Gauge setup_problems = report.setup.problems.len() as f64;
        /// 1 if the receiver is not at the stored position
        Gauge antenna_moved = report.setup.antenna_moved_m.is_some();
    }
}

fn ptp(ptp: &PtpReport) -> Vec<Metric> {
    let (feed, leap_file) = (ptp.feed.as_ref(), ptp.leap_file.as_ref());
    let (ptp4l, phc) = (ptp.ptp4l.as_ref(), ptp.phc.as_ref());
    let states = |told| ClockState::ALL.map(|state| ([("state", state.name())], state == told));
    metrics! {
        /// Clients of the NMEA feed
        Gauge nmea_clients = feed?.clients as f64;
        /// 1 if the feed's latest RMC had status A
        Gauge nmea_valid = feed?.valid;
        /// Served seconds that were too late for the feed
        Counter nmea_late_seconds = feed?.late_seconds as f64;
        /// Clients turned away for want of room
        Counter nmea_refused_clients = feed?.refused_clients as f64;
        /// Clients disconnected for not reading
        Counter nmea_dropped_clients = feed?.dropped_clients as f64;
        /// When the leap table expires; 0 if unreadable
        Gauge leap_file_expiry_timestamp_seconds = leap_file?.expires_unix.unwrap_or(0) as f64;

        /// 1 for the state that ptp4l is told
        Gauge ptp_state = labelled(states(ptp4l?.state));
        /// Changes made to ptp4l's settings
        Counter ptp4l_updates = ptp4l?.updates as f64;
        /// The clock class that ptp4l announces
        Gauge ptp_clock_class = ptp4l?.announced?.clock_class;
        /// The TAI less UTC that ptp4l announces
        Gauge ptp_utc_offset_seconds = ptp4l?.announced?.utc_offset;
        /// 1 while the PHC is close enough to TAI to announce lock
        Gauge phc_on_tai = phc?.on_tai;
        /// The PHC less TAI
        Gauge phc_offset_seconds = seconds(phc?.offset_ns?);
    }
}

fn seconds(nanos: i64) -> f64 {
    nanos as f64 / 1e9
}

#[derive(Debug)]
struct Metric {
    name: &'static str,
    help: &'static str,
    kind: MetricType,
    series: Series,
}

/// A metric's value for each set of labels.
#[derive(Debug, Default)]
struct Series(BTreeMap<Vec<(&'static str, String)>, f64>);

impl Series {
    fn or_empty(series: impl FnOnce() -> Option<Self>) -> Self {
        series().unwrap_or_default()
    }
}

impl<T: Into<f64>> From<T> for Series {
    fn from(value: T) -> Self {
        Self([(Vec::new(), value.into())].into())
    }
}

fn labelled<const N: usize, T: AsRef<str>>(
    values: impl IntoIterator<Item = ([(&'static str, T); N], impl Into<f64>)>,
) -> Series {
    let series = values.into_iter().map(|(labels, value)| {
        let labels = labels.map(|(name, text)| (name, printable(text.as_ref()).into_owned()));
        (labels.into(), value.into())
    });
    Series(series.collect())
}

/// A metric whose value is always 1, and whose labels carry the information.
fn info<const N: usize>(labels: [(&'static str, &str); N]) -> Series {
    labelled([(labels, 1)])
}

impl Collector for Metric {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        if self.series.0.is_empty() {
            return Ok(());
        }
        let mut family = encoder.encode_descriptor(self.name, self.help, None, self.kind)?;
        for (labels, value) in &self.series.0 {
            let mut series = family.encode_family(labels)?;
            match self.kind {
                MetricType::Counter => series.encode_counter::<NoLabelSet, _, f64>(value, None),
                _ => series.encode_gauge(value),
            }?;
        }
        Ok(())
    }
}
