//! A report as Prometheus metrics. A value that is out of date is left out, not repeated.

use super::is_stale;
use super::{Receiver, Report, Witness};
use crate::base::text::printable;
use crate::engine::{Reason, Warning};
use crate::ptp::ClockState;
use crate::report::OutputHealth;
use crate::report::PtpReport;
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
    let mut metrics = Metrics::default();
    metrics.service(report);
    metrics.time(report);
    metrics.anchor(report);
    metrics.dispute(report);
    metrics.witnesses(report);
    metrics.wiring(report);
    metrics.receiver(&report.receiver);
    metrics.satellites(&report.receiver);
    metrics.setup(report);
    metrics.nmea(&report.ptp);
    metrics.ptp(&report.ptp);

    let mut registry = Registry::with_prefix("gt87");
    registry.register_collector(Box::new(metrics));
    let mut text = String::new();
    prometheus_text::encode(&mut text, &registry).map(|()| text)
}

type Labels = Vec<(&'static str, String)>;

#[derive(Debug)]
struct Metric {
    name: &'static str,
    help: &'static str,
    kind: MetricType,
    series: BTreeMap<Labels, f64>,
}

impl Metric {
    fn with(&mut self, labels: &[(&'static str, &str)], value: impl Into<f64>) {
        let text = |&(name, text): &(_, &str)| (name, printable(text).into_owned());
        self.series
            .insert(labels.iter().map(text).collect(), value.into());
    }

    fn is(&mut self, value: impl Into<f64>) {
        self.with(&[], value);
    }
}

#[derive(Debug, Default)]
struct Metrics(Vec<Metric>);

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for metric in self.0.iter().filter(|metric| !metric.series.is_empty()) {
            let mut family =
                encoder.encode_descriptor(metric.name, metric.help, None, metric.kind)?;
            for (labels, value) in &metric.series {
                let mut series = family.encode_family(labels)?;
                match metric.kind {
                    MetricType::Counter => series.encode_counter::<NoLabelSet, _, f64>(value, None),
                    _ => series.encode_gauge(value),
                }?;
            }
        }
        Ok(())
    }
}

impl Metrics {
    fn add(&mut self, kind: MetricType, name: &'static str, help: &'static str) -> &mut Metric {
        let (index, series) = (self.0.len(), BTreeMap::new());
        self.0.push(Metric {
            name,
            help,
            kind,
            series,
        });
        &mut self.0[index]
    }

    fn gauge(&mut self, name: &'static str, help: &'static str) -> &mut Metric {
        self.add(MetricType::Gauge, name, help)
    }

    /// The encoder appends `_total`.
    fn counter(&mut self, name: &'static str, help: &'static str) -> &mut Metric {
        self.add(MetricType::Counter, name, help)
    }

    fn service(&mut self, report: &Report) {
        self.gauge("build_info", "The daemon's version")
            .with(&[("version", &report.version)], 1);
        self.gauge("uptime_seconds", "Time since the daemon started")
            .is(report.uptime_seconds);
        self.gauge("serving", "1 if the latest second was served")
            .is(report.serving);
        self.counter("served_seconds", "Seconds that were served")
            .is(report.counters.served_seconds as f64);

        // Every reason is there from the start, or `increase` would miss its first occurrence.
        let withheld = self.counter("withheld_seconds", "Seconds that were withheld, by reason");
        for reason in Reason::ALL.iter().map(|reason| reason.name()) {
            let seconds = report.counters.withheld_seconds.get(reason);
            withheld.with(&[("reason", reason)], seconds.map_or(0.0, |&n| n as f64));
        }
        if let Some(reason) = &report.reason {
            self.gauge("withholding", "1 for the reason that time is withheld now")
                .with(&[("reason", &reason.name)], 1);
        }
        let warnings = self.gauge("warning", "1 while the warning applies");
        for name in Warning::ALL.iter().map(|warning| warning.name()) {
            let applies = report.warnings.iter().any(|warning| warning.name == name);
            warnings.with(&[("warning", name)], applies);
        }
    }

    fn time(&mut self, report: &Report) {
        let sample = report.last_sample.as_ref();
        if let Some(sample) = sample.filter(|sample| !is_stale(sample.age_seconds)) {
            self.gauge(
                "offset_seconds",
                "True time less the system clock, at the latest pulse",
            )
            .is(sample.offset_ns as f64 / 1e9);
            if let Some(jitter_ns) = sample.jitter_ns {
                self.gauge(
                    "jitter_seconds",
                    "The scatter of recent offsets, without drift",
                )
                .is(jitter_ns / 1e9);
            }
        }
        let Some(served) = &report.last_served else {
            return;
        };
        self.gauge(
            "last_served_timestamp_seconds",
            "The latest second that was served",
        )
        .is(served.unix as f64);
        self.gauge(
            "gps_utc_offset_seconds",
            "GPS time less UTC, at the latest second served",
        )
        .is(served.leap_count);
        self.gauge(
            "leap_flag",
            "The leap given to NTP consumers: 1 insert, -1 delete, 0 none",
        )
        .is(served.leap_flag);
        if let Some(leap) = &served.next_leap {
            self.gauge(
                "next_leap_timestamp_seconds",
                "The midnight after the announced leap",
            )
            .is(leap.unix as f64);
        }
    }

    fn anchor(&mut self, report: &Report) {
        self.counter(
            "pulse_steps",
            "Steps of the pulse that stayed inside the bound",
        )
        .is(report.counters.pulse_steps as f64);
        let Some(anchor) = &report.anchor else {
            return;
        };
        self.gauge(
            "bound_seconds",
            "How far the receiver may now be from elapsed time",
        )
        .is(seconds(anchor.bound_ns));
        self.gauge("crystal_rate_ppm", "How much the host's crystal runs fast")
            .is(anchor.crystal_ppm);
        self.gauge(
            "crystal_uncertainty_ppm",
            "The uncertainty of the crystal's rate",
        )
        .is(anchor.uncertainty_ppm);
    }

    fn dispute(&mut self, report: &Report) {
        self.counter("disputes", "Disputes that have opened")
            .is(report.counters.disputes as f64);
        self.gauge(
            "dispute_open",
            "1 while the receiver disagrees with elapsed time",
        )
        .is(report.dispute.is_some());
        let Some(dispute) = &report.dispute else {
            return;
        };
        self.gauge(
            "dispute_size_seconds",
            "How far the receiver is ahead of elapsed time",
        )
        .is(seconds(dispute.size_ns));
        self.gauge("dispute_age_seconds", "How long the dispute has been open")
            .is(dispute.age_seconds);
        if let Some(wait) = dispute.outgrown_in_seconds {
            self.gauge(
                "dispute_outgrown_in_seconds",
                "Time until the bound covers the dispute",
            )
            .is(wait);
        }
        if let Some(limit) = dispute.host_limit_ns {
            self.gauge(
                "dispute_host_limit_seconds",
                "How near to the receiver the host's clock must come to end the dispute",
            )
            .is(seconds(limit));
        }
    }

    fn witnesses(&mut self, report: &Report) {
        if let Some(confirmed) = report.labels_confirmed {
            self.gauge(
                "labels_confirmed",
                "1 once witnesses have confirmed which second it is",
            )
            .is(confirmed);
        }
        let mut each = |name, help, value: fn(&Witness) -> Option<f64>| {
            let metric = self.gauge(name, help);
            for witness in &report.witnesses {
                if let Some(value) = value(witness) {
                    metric.with(&[("server", &witness.server)], value);
                }
            }
        };
        each(
            "witness_answering",
            "1 if the latest query brought a usable answer",
            |witness| Some((witness.answer.is_some() && witness.problem.is_none()).into()),
        );
        each(
            "witness_answer_age_seconds",
            "Time since the answer that is held",
            |witness| Some(witness.answer.as_ref()?.age_seconds),
        );
        each(
            "witness_bound_seconds",
            "How far the receiver may be from that answer",
            |witness| Some(seconds(witness.answer.as_ref()?.bound_ns)),
        );
        each(
            "witness_receiver_ahead_seconds",
            "The receiver's time less the witness's",
            |witness| witness.answer.as_ref()?.receiver_ahead_ns.map(seconds),
        );
        each(
            "witness_agrees",
            "1 if the witness agrees with the receiver",
            |witness| witness.answer.as_ref()?.agrees.map(f64::from),
        );
    }

    fn wiring(&mut self, report: &Report) {
        self.gauge("port_open", "1 while the serial port is open")
            .is(report.port.baud.is_some());
        if let Some(pulse) = &report.pulse {
            self.gauge(
                "pulse_source_healthy",
                "1 while the pulse source is open and has edges",
            )
            .is(pulse.problem.is_none());
        }
        self.counter("damaged_sentences", "Sentences that arrived damaged")
            .is(report.counters.damaged_sentences as f64);
        self.counter("stray_edges", "Edges that lay off the one-second grid")
            .is(report.counters.stray_edges as f64);

        let per_output = |metric: &mut Metric, value: fn(&OutputHealth) -> f64| {
            for output in &report.outputs {
                let labels = [("kind", &*output.kind), ("target", &output.target)];
                metric.with(&labels, value(output));
            }
        };
        let healthy = self.gauge("output_healthy", "1 unless the output has a problem");
        per_output(healthy, |output| output.problem.is_none().into());
        let sent = self.counter("output_sent", "Messages that the output delivered");
        per_output(sent, |output| output.sent as f64);
        let failed = self.counter(
            "output_failed",
            "Messages that the output could not deliver",
        );
        per_output(failed, |output| output.failed as f64);
    }

    fn receiver(&mut self, receiver: &Receiver) {
        if let Some(time) = &receiver.time {
            self.gauge(
                "receiver_data_age_seconds",
                "Time since the latest TPS1 sentence",
            )
            .is(time.age_seconds);
        }
        if let Some(time) = receiver.time.as_ref().filter(|it| holds(it.age_seconds)) {
            let labels = [
                ("status", &*time.status),
                ("pulse_follows", &time.pulse_follows),
            ];
            self.gauge(
                "receiver_time_info",
                "The scales of the receiver's time and pulse",
            )
            .with(&labels, 1);
        }
        if let Some(pulse) = receiver.pulse.as_ref().filter(|it| holds(it.age_seconds)) {
            self.gauge(
                "receiver_accuracy_seconds",
                "The receiver's estimate of its pulse's error",
            )
            .is(f64::from(pulse.accuracy_ns) / 1e9);
        }
        if let Some(traim) = receiver.traim.as_ref().filter(|it| holds(it.age_seconds)) {
            self.gauge(
                "traim_alarm",
                "1 while the satellites disagree about the time",
            )
            .is(traim.solution == "alarm");
            self.gauge(
                "traim_removed_satellites",
                "Satellites that TRAIM has left out",
            )
            .is(traim.removed_satellites);
        }
        if let Some(survey) = receiver.survey.as_ref().filter(|it| holds(it.age_seconds)) {
            self.gauge(
                "position_held",
                "1 once the receiver holds a fixed position",
            )
            .is(survey.mode == "hold");
            self.gauge("survey_elapsed_seconds", "How long the survey has run")
                .is(survey.seconds);
            self.gauge(
                "survey_sigma_meters",
                "The uncertainty of the surveyed position",
            )
            .is(survey.sigma_m);
        }
    }

    fn satellites(&mut self, receiver: &Receiver) {
        if let Some(fix) = receiver.fix.as_ref().filter(|fix| holds(fix.age_seconds)) {
            self.gauge("receiver_fix", "1 while the receiver reports a fix")
                .is(fix.valid);
            if let Some(used) = fix.satellites_used {
                self.gauge("satellites_used", "Satellites in the fix")
                    .is(used);
            }
        }
        let Some(sky) = receiver.sky.as_ref().filter(|sky| holds(sky.age_seconds)) else {
            return;
        };
        self.gauge("satellites_in_view", "Satellites above the horizon")
            .is(sky.satellites.len() as f64);
        let signals = self.gauge("satellite_signal_dbhz", "A tracked satellite's C/N0");
        for satellite in &sky.satellites {
            if let Some(snr) = satellite.snr_dbhz {
                let id = satellite.id.to_string();
                signals.with(&[("system", &satellite.system), ("satellite", &id)], snr);
            }
        }
    }

    fn setup(&mut self, report: &Report) {
        let setup = &report.setup;
        self.gauge("setup_state", "1 for the state of the receiver's set-up")
            .with(&[("state", setup.state.name())], 1);
        self.gauge(
            "setup_problems",
            "Matters in the receiver's set-up that need an operator",
        )
        .is(setup.problems.len() as f64);
        self.gauge(
            "antenna_moved",
            "1 if the receiver is not at the stored position",
        )
        .is(setup.antenna_moved_m.is_some());
    }

    fn nmea(&mut self, ptp: &PtpReport) {
        if let Some(feed) = &ptp.feed {
            self.gauge("nmea_clients", "Clients of the NMEA feed")
                .is(feed.clients as f64);
            self.gauge("nmea_valid", "1 if the feed's latest RMC had status A")
                .is(feed.valid);
            self.counter(
                "nmea_late_seconds",
                "Served seconds that were too late for the feed",
            )
            .is(feed.late_seconds as f64);
            self.counter(
                "nmea_refused_clients",
                "Clients turned away for want of room",
            )
            .is(feed.refused_clients as f64);
            self.counter(
                "nmea_dropped_clients",
                "Clients disconnected for not reading",
            )
            .is(feed.dropped_clients as f64);
        }
        if let Some(file) = &ptp.leap_file {
            self.gauge(
                "leap_file_expiry_timestamp_seconds",
                "When the leap table expires; 0 if unreadable",
            )
            .is(file.expires_unix.unwrap_or(0) as f64);
        }
    }

    fn ptp(&mut self, ptp: &PtpReport) {
        if let Some(ptp4l) = &ptp.ptp4l {
            let states = self.gauge("ptp_state", "1 for the state that ptp4l is told");
            for state in ClockState::ALL {
                states.with(&[("state", state.name())], state == ptp4l.state);
            }
            self.counter("ptp4l_updates", "Changes made to ptp4l's settings")
                .is(ptp4l.updates as f64);
            if let Some(announced) = ptp4l.announced {
                self.gauge("ptp_clock_class", "The clock class that ptp4l announces")
                    .is(announced.clock_class);
                self.gauge(
                    "ptp_utc_offset_seconds",
                    "The TAI less UTC that ptp4l announces",
                )
                .is(announced.utc_offset);
            }
        }
        if let Some(phc) = &ptp.phc {
            self.gauge(
                "phc_on_tai",
                "1 while the PHC is close enough to TAI to announce lock",
            )
            .is(phc.on_tai);
            if let Some(offset_ns) = phc.offset_ns {
                self.gauge("phc_offset_seconds", "The PHC less TAI")
                    .is(offset_ns as f64 / 1e9);
            }
        }
    }
}

fn seconds(nanos: i64) -> f64 {
    nanos as f64 / 1e9
}

fn holds(age_seconds: f64) -> bool {
    age_seconds <= SLOWEST_SENTENCE_SECONDS
}
