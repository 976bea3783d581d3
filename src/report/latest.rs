//! Remembers the latest of everything. It is fed under the core's lock, so it only copies values
//! into room that it already has; all arithmetic and text wait until somebody asks.

use super::age::{Seen, age, is_stale};
use super::fields::*;
use super::sky::SkyCollector;
use crate::engine::{Reason, Sample, Served, Verdict};
use crate::esip::{Antenna, Basis, Identity, OscillatorStatus, Sentence, Tps1, Tps2, Tps3, Tps4};
use crate::time::{Elapsed, LeapFlag, Span};
use std::collections::VecDeque;

const HISTORY_SECONDS: usize = 240;
const JITTER_SECONDS: usize = 64;
/// No slew changes the offset this much in a second.
const STEP: Span = Span::from_millis(100);
/// A verdict is due every second, whatever the receiver does.
const STALL: Span = Span::from_secs(5);

#[derive(Clone, Default)]
pub struct Latest {
    /// The engine's, which whoever asks for a report puts here.
    pub identity: Identity,
    started: Elapsed,
    verdict: Option<Verdict>,
    state_began: Elapsed,
    served: Option<Seen<Served>>,
    served_seconds: u64,
    /// One count for each reason.
    withheld_seconds: Vec<u64>,
    offset: Option<Seen<Span>>,
    /// The offset that came since the latest verdict.
    new_offset: Option<Span>,
    history: VecDeque<Option<Span>>,
    tps1: Option<Seen<Tps1>>,
    tps2: Option<Seen<Tps2>>,
    tps3: Option<Seen<Tps3>>,
    oscillator: Option<Seen<OscillatorStatus>>,
    has_fix: Option<Seen<bool>>,
    used_by_gns: Option<Seen<u8>>,
    sky: SkyCollector,
}

impl Latest {
    pub fn new(now: Elapsed) -> Self {
        Self {
            started: now,
            state_began: now,
            withheld_seconds: vec![0; Reason::ALL.len()],
            history: VecDeque::with_capacity(HISTORY_SECONDS),
            ..Self::default()
        }
    }

    pub fn pulse(&mut self, sample: Sample, now: Elapsed) {
        self.offset = Some(Seen::new(sample.offset(), now));
        self.new_offset = Some(sample.offset());
    }

    pub fn verdict(&mut self, verdict: Verdict) {
        let before = self.verdict.replace(verdict);
        if before.is_none_or(|before| before.outcome.err() != verdict.outcome.err()) {
            self.state_began = verdict.at;
        }
        match verdict.outcome {
            Ok(served) => {
                self.served = Some(Seen::new(served, verdict.at));
                self.served_seconds += 1;
            }
            Err(reason) => self.withheld_seconds[reason as usize] += 1,
        }
        if self.history.len() == HISTORY_SECONDS {
            self.history.pop_front();
        }
        self.history.push_back(self.new_offset.take());
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        let extra = Vec::new();
        match sentence {
            Sentence::Tps1(tps1) => self.tps1 = Some(Seen::new(Tps1 { extra, ..*tps1 }, now)),
            Sentence::Tps2(tps2) => self.tps2 = Some(Seen::new(Tps2 { extra, ..*tps2 }, now)),
            Sentence::Tps3(tps3) => self.tps3 = Some(Seen::new(Tps3 { extra, ..*tps3 }, now)),
            Sentence::Tps4(Tps4::Oscillator(it)) => self.oscillator = Some(Seen::new(*it, now)),
            Sentence::Tps4(Tps4::Gclk(_)) => self.oscillator = None,
            Sentence::Rmc(rmc) => self.has_fix = Some(Seen::new(rmc.valid, now)),
            Sentence::Gns(gns) => self.used_by_gns = gns.satellites.map(|n| Seen::new(n, now)),
            Sentence::Gsv(gsv) => self.sky.gsv(gsv, now),
            Sentence::Gsa(gsa) => self.sky.gsa(gsa, now),
            _ => {}
        }
    }

    pub fn is_serving(&self) -> bool {
        self.verdict.is_some_and(|verdict| verdict.outcome.is_ok())
    }

    /// The parts of a report that come from verdicts, samples and sentences.
    pub fn report(&self, now: Elapsed) -> Report {
        let (reason, since) = self.state(now);
        let withheld = Reason::ALL
            .iter()
            .zip(self.withheld_seconds.iter().copied());
        Report {
            serving: reason.is_none(),
            reason,
            state_seconds: age(since, now),
            last_served: self.served.map(|served| served_second(served, now)),
            last_sample: self.offset.map(|offset| LastSample {
                age_seconds: age(offset.at, now),
                offset_ns: offset.value.nanos(),
                jitter_ns: self.jitter_ns(),
            }),
            receiver: self.receiver(now),
            counters: Counters {
                served_seconds: self.served_seconds,
                withheld_seconds: withheld
                    .filter(|&(_, count)| count > 0)
                    .map(|(reason, count)| (reason.name().into(), count))
                    .collect(),
                ..Counters::default()
            },
            uptime_seconds: age(self.started, now),
            recent_offsets_ns: self.history.iter().map(|o| o.map(Span::nanos)).collect(),
            ..Report::default()
        }
    }

    /// Why time is not served, if it is not, and since when.
    fn state(&self, now: Elapsed) -> (Option<Explanation>, Elapsed) {
        let latest = self.verdict.map_or(self.started, |verdict| verdict.at);
        if now - latest > STALL {
            let meaning = "the daemon has stopped judging seconds";
            let remedy = "If it lasts, restart gt87 and report it";
            return (Some(Explanation::new("stalled", meaning, remedy)), latest);
        }
        let reason = match self.verdict {
            Some(verdict) => verdict.outcome.err().map(Explanation::from),
            None => {
                let meaning = "the daemon has only just started";
                Some(Explanation::new("starting", meaning, "Nothing to do"))
            }
        };
        (reason, self.state_began)
    }

    /// From the changes between neighbouring seconds, so that a clock's drift does not count.
    fn jitter_ns(&self) -> Option<f64> {
        let latest = || self.history.iter().rev().take(JITTER_SECONDS);
        let changes: Vec<f64> = latest()
            .zip(latest().skip(1))
            .filter_map(|(&later, &earlier)| Some(later? - earlier?))
            .filter(|change| change.abs() < STEP)
            .map(|change| change.nanos() as f64)
            .collect();
        let count = Some(changes.len() as f64).filter(|&count| count >= 2.0)?;
        let drift = changes.iter().sum::<f64>() / count;
        let squares: f64 = changes.iter().map(|change| (change - drift).powi(2)).sum();
        // Each change has the noise of two samples.
        Some((squares / count / 2.0).sqrt().round())
    }

    /// `None` unless the receiver has told lately.
    pub fn satellites_in_use(&self, now: Elapsed) -> Option<u8> {
        let used = self.satellites_used()?;
        (!is_stale(age(used.at, now))).then_some(used.value)
    }

    fn satellites_used(&self) -> Option<Seen<u8>> {
        let used = [self.sky.used(), self.used_by_gns].into_iter().flatten();
        used.max_by_key(|used| used.at)
    }

    fn receiver(&self, now: Elapsed) -> Receiver {
        let satellites_used = self.satellites_used().map(|used| used.value);
        let (model, basis) = self.identity.conclusion();
        let word = (self.tps3.as_ref())
            .and_then(|it| Some((model.status_word(&it.value.receiver_status)?, it.at)));
        let oscillator = self.oscillator.as_ref();
        let antenna = Antenna::by(word.map(|(word, _)| word), oscillator.map(|it| &it.value));
        let antenna_at = word.map(|(_, at)| at).max(oscillator.map(|it| it.at));
        Receiver {
            model: (basis > Basis::Nothing).then(|| ReceiverModel {
                id: model.key().into(),
                name: model.name.into(),
                basis: basis.name().into(),
            }),
            oscillator: oscillator.map(|Seen { value, at }| Oscillator {
                age_seconds: age(*at, now),
                mode: value.mode.to_string(),
                pulse_error_ns: value.pulse_error_ns,
                frequency_error_ppb: value.frequency_error_ppb,
                holdover_seconds: value.holdover_seconds,
                learning_seconds: value.learning_seconds,
                fault: value.has_fault(),
                external_pulse: value.follows_external_pulse(),
            }),
            antenna: antenna.zip(antenna_at).map(|(state, at)| AntennaState {
                age_seconds: age(at, now),
                state: state.name().into(),
            }),
            spoofing: word.map(|(word, at)| Spoofing {
                age_seconds: age(at, now),
                reported: word.spoofing,
            }),
            time: self.tps1.as_ref().map(|Seen { value, at }| ReceiverTime {
                age_seconds: age(*at, now),
                label: value.label.to_string(),
                status: value.time_status.to_string(),
                pulse_follows: value.pps_status.to_string(),
                leap_count: value.present_leap,
                pulse_utc: model
                    .utc_followed(value.pps_status)
                    .map(|it| it.to_string()),
                temperature_c: value.temperature_c,
            }),
            pulse: self.tps2.as_ref().map(|Seen { value, at }| ReceiverPulse {
                age_seconds: age(*at, now),
                on: value.output,
                mode: value.mode.to_string(),
                width_ms: value.width_ms,
                polarity: value.polarity.to_string(),
                cable_delay_ns: value.cable_delay_ns.saturating_neg(),
                accuracy_ns: value.accuracy_ns,
            }),
            survey: self.tps3.as_ref().map(|Seen { value, at }| Survey {
                age_seconds: age(*at, now),
                mode: value.position_mode.to_string(),
                seconds: value.survey_seconds,
                target_seconds: value.time_threshold_seconds,
                sigma_m: value.sigma_m,
                target_sigma_m: value.sigma_threshold_m,
                sigma_is_distance: model.shows_distance,
                distance_m: model.distance_m(value),
            }),
            traim: self.tps3.as_ref().map(|Seen { value, at }| Traim {
                age_seconds: age(*at, now),
                solution: value.traim.to_string(),
                ability: value.traim_status.to_string(),
                removed_satellites: value.removed_satellites,
            }),
            fix: self.has_fix.map(|fix| Fix {
                age_seconds: age(fix.at, now),
                valid: fix.value,
                satellites_used,
            }),
            sky: self.sky.report(now),
        }
    }
}

fn served_second(served: Seen<Served>, now: Elapsed) -> ServedSecond {
    let second = served.value.second;
    let coming = second.leap.filter(|leap| leap.midnight > second.unix);
    ServedSecond {
        age_seconds: age(served.at, now),
        utc: format!("{}Z", second.label()),
        unix: second.unix,
        holdover: served.value.holdover,
        leap_count: second.leap_count,
        leap_flag: match second.flag() {
            LeapFlag::None => 0,
            LeapFlag::Insert => 1,
            LeapFlag::Delete => -1,
        },
        next_leap: coming.map(|leap| NextLeap {
            unix: leap.midnight,
            change: leap.after - leap.before,
        }),
    }
}
