//! The answer to `status`, which is also the output of `gt87 status --json`.
//!
//! Client and daemon may differ in version. So missing fields take their defaults, unknown ones
//! are ignored, and names that can multiply, such as reasons and modes, stay strings.

use crate::base::log::Entry;
use crate::engine::{Reason, Warning};
use crate::ptp::{ClockState, GrandmasterSettings};
use crate::receiver::{Caution, SetupReport};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

macro_rules! tolerant {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        $item
    )*};
}

tolerant! {
    pub struct Report {
        /// The latest second was served.
        pub serving: bool,
        /// Present exactly when not serving.
        pub reason: Option<Explanation>,
        /// How long `serving` and `reason` have been as they are.
        pub state_seconds: f64,
        pub warnings: Vec<Explanation>,
        pub last_served: Option<ServedSecond>,
        pub last_sample: Option<LastSample>,
        /// `None` until a second has been served.
        pub anchor: Option<Anchor>,
        /// Present while one is open.
        pub dispute: Option<Dispute>,
        pub last_dispute: Option<EndedDispute>,
        pub witnesses: Vec<Witness>,
        pub port: Port,
        pub pulse: Option<PulseSource>,
        pub outputs: Vec<OutputHealth>,
        pub receiver: Receiver,
        pub setup: SetupReport,
        pub ptp: PtpReport,
        pub counters: Counters,
        /// The `labels` setting: `next` or `previous`.
        pub labels: String,
        /// Witnesses have ruled out the neighbouring seconds. `None` from a daemon that cannot tell.
        pub labels_confirmed: Option<bool>,
        pub version: String,
        pub pid: u32,
        pub uptime_seconds: f64,
        /// One for each second, oldest first; `None` where there was no sample.
        pub recent_offsets_ns: Vec<Option<i64>>,
        /// The latest lines of the log, oldest first.
        pub events: Vec<Entry>,
    }

    pub struct Explanation {
        pub name: String,
        pub meaning: String,
        pub remedy: String,
    }

    pub struct ServedSecond {
        pub age_seconds: f64,
        pub utc: String,
        pub unix: i64,
        pub holdover: bool,
        /// GPS less UTC.
        pub leap_count: i8,
        /// What NTP consumers were told: 1 insert, -1 delete, 0 nothing.
        pub leap_flag: i8,
        pub next_leap: Option<NextLeap>,
    }

    pub struct NextLeap {
        /// The midnight that follows it.
        pub unix: i64,
        /// 1 for an insertion, -1 for a deletion.
        pub change: i8,
    }

    pub struct LastSample {
        pub age_seconds: f64,
        /// True time less the system clock.
        pub offset_ns: i64,
        pub jitter_ns: Option<f64>,
    }

    pub struct Anchor {
        /// How far the receiver may now be from elapsed time, and still be served.
        pub bound_ns: i64,
        /// Positive for a crystal that runs fast.
        pub crystal_ppm: f64,
        pub uncertainty_ppm: f64,
        pub measuring: bool,
    }

    pub struct Dispute {
        pub age_seconds: f64,
        /// How far the receiver was ahead when it was last heard.
        pub size_ns: i64,
        /// The receiver's leap data is refused, whatever the size.
        pub about_leap: bool,
        /// When the bound will cover this size; `None` if that cannot end it.
        pub outgrown_in_seconds: Option<f64>,
        /// How near to the receiver the host's clock must come; `None` if it has no say.
        pub host_limit_ns: Option<i64>,
        /// The `accept-jump-after` setting.
        pub accept_after_seconds: Option<f64>,
    }

    pub struct EndedDispute {
        /// Since it ended.
        pub age_seconds: f64,
        pub ending: String,
        pub meaning: String,
    }

    pub struct Witness {
        pub server: String,
        /// The latest answer that was believed.
        pub answer: Option<WitnessAnswer>,
        /// Why the latest query brought none.
        pub problem: Option<String>,
    }

    pub struct WitnessAnswer {
        pub age_seconds: f64,
        pub bound_ns: i64,
        /// These two are `None` until the receiver has told a time to compare with.
        pub receiver_ahead_ns: Option<i64>,
        pub agrees: Option<bool>,
    }

    pub struct Port {
        pub device: String,
        /// `None` while the port is not open.
        pub baud: Option<u32>,
        pub problem: Option<String>,
    }

    pub struct PulseSource {
        pub source: String,
        pub problem: Option<String>,
    }

    pub struct Counters {
        pub served_seconds: u64,
        /// By reason, for those that have occurred.
        pub withheld_seconds: BTreeMap<String, u64>,
        pub stray_edges: u64,
        pub damaged_sentences: u64,
        pub disputes: u64,
        pub pulse_steps: u64,
    }

    /// What the receiver says of itself, believed or not. A part is `None` until its sentence comes.
    pub struct Receiver {
        pub time: Option<ReceiverTime>,
        pub pulse: Option<ReceiverPulse>,
        pub survey: Option<Survey>,
        pub traim: Option<Traim>,
        pub fix: Option<Fix>,
        pub sky: Option<Sky>,
        pub model: Option<ReceiverModel>,
        /// These three stay `None` on a model that does not report them.
        pub oscillator: Option<Oscillator>,
        pub antenna: Option<AntennaState>,
        pub spoofing: Option<Spoofing>,
    }

    /// What gt87 takes the receiver for.
    pub struct ReceiverModel {
        /// As in the setting `model`, or `unknown`.
        pub id: String,
        pub name: String,
        /// `output`, `version` or `setting`.
        pub basis: String,
    }

    /// From TPS4.
    pub struct Oscillator {
        pub age_seconds: f64,
        pub mode: String,
        pub pulse_error_ns: Option<f64>,
        pub frequency_error_ppb: Option<f64>,
        /// For how long it could go on, or can still go on, without satellites.
        pub holdover_seconds: Option<u32>,
        pub learning_seconds: Option<u32>,
        pub fault: bool,
        pub external_pulse: bool,
    }

    /// From TPS3 and TPS4.
    pub struct AntennaState {
        pub age_seconds: f64,
        /// `ok`, `open`, `short` or `unknown`.
        pub state: String,
    }

    /// From TPS3.
    pub struct Spoofing {
        pub age_seconds: f64,
        pub reported: bool,
    }

    /// From TPS1.
    pub struct ReceiverTime {
        pub age_seconds: f64,
        pub label: String,
        /// `rtc`, `gps` or `utc`.
        pub status: String,
        /// `rtc`, `gps`, `utc-usno` or `utc-su`; `other-4` for UTC(EU) and `other-5` for UTC(NICT).
        pub pulse_follows: String,
        pub leap_count: i8,
        /// The UTC that the pulse follows, by the name that `time-align` has for it.
        pub pulse_utc: Option<String>,
        pub temperature_c: Option<f64>,
    }

    /// From TPS2.
    pub struct ReceiverPulse {
        pub age_seconds: f64,
        pub on: bool,
        pub mode: String,
        pub width_ms: u16,
        pub polarity: String,
        /// As in the settings: positive for a cable.
        pub cable_delay_ns: i32,
        pub accuracy_ns: u16,
    }

    /// From TPS3.
    pub struct Survey {
        pub age_seconds: f64,
        /// `navigation`, `self-survey`, `continual-survey` or `hold`.
        pub mode: String,
        pub seconds: u32,
        pub target_seconds: u32,
        pub sigma_m: u32,
        pub target_sigma_m: u16,
        /// This model puts a distance into `sigma_m`, and no spread.
        pub sigma_is_distance: bool,
        /// In hold, from the held position to the one that the receiver computes.
        pub distance_m: Option<u32>,
    }

    /// From TPS3.
    pub struct Traim {
        pub age_seconds: f64,
        /// `ok`, `alarm` or `unknown`.
        pub solution: String,
        /// What it could do about a bad satellite: `isolate`, `detect` or `neither`.
        pub ability: String,
        pub removed_satellites: u8,
    }

    /// From RMC, and from GNS or GSA.
    pub struct Fix {
        pub age_seconds: f64,
        pub valid: bool,
        pub satellites_used: Option<u8>,
    }

    /// From GSV and GSA.
    pub struct Sky {
        pub age_seconds: f64,
        pub satellites: Vec<Satellite>,
    }

    pub struct Satellite {
        /// `gps`, `sbas`, `qzss`, `glonass` or `galileo`.
        pub system: String,
        pub id: u16,
        pub elevation_deg: Option<i8>,
        pub azimuth_deg: Option<u16>,
        /// `None` while it is not tracked.
        pub snr_dbhz: Option<u8>,
        pub used: bool,
    }

    /// A part is `None` when its setting is not given. Each `problem` includes its remedy.
    pub struct PtpReport {
        pub feed: Option<FeedReport>,
        /// ts2phc's leap table; looked at only along with the feed.
        pub leap_file: Option<LeapFileReport>,
        pub ptp4l: Option<Ptp4lReport>,
        pub phc: Option<PhcReport>,
    }

    pub struct FeedReport {
        pub address: String,
        pub clients: usize,
        /// Whether the latest RMC had status `A`.
        pub valid: bool,
        /// Seconds that were served, but got status `V` because the host was too slow.
        pub late_seconds: u64,
        /// That has happened to the last three seconds or more.
        pub late: bool,
        /// Refused because the feed already had as many clients as it allows.
        pub refused_clients: u64,
        /// Disconnected because they did not read.
        pub dropped_clients: u64,
        pub problem: Option<String>,
    }

    pub struct LeapFileReport {
        pub path: String,
        /// In POSIX seconds; `None` if the file cannot be read.
        pub expires_unix: Option<i64>,
        pub expired: bool,
        pub problem: Option<String>,
    }

    pub struct Ptp4lReport {
        pub socket: String,
        pub domain: u8,
        /// What ptp4l is told, or would be if it answered.
        pub state: ClockState,
        /// As read back from ptp4l; `None` while it does not answer.
        pub announced: Option<GrandmasterSettings>,
        /// How often its settings had to be changed.
        pub updates: u64,
        pub problem: Option<String>,
    }

    pub struct PhcReport {
        pub device: String,
        /// The PHC less TAI; `None` while time is withheld or the clock cannot be read.
        pub offset_ns: Option<i64>,
        /// How far that reading can be out.
        pub uncertainty_ns: Option<i64>,
        /// Whether that offset is small enough to announce lock.
        pub on_tai: bool,
        /// Whether the daemon's latest attempt to read it worked.
        pub readable: bool,
        pub problem: Option<String>,
    }
}

impl Report {
    /// Time is served, and every output takes it. A PHC that is named counts as an output.
    pub fn is_healthy(&self) -> bool {
        self.serving
            && self.outputs.iter().all(|output| output.problem.is_none())
            && self.ptp.phc.iter().all(|phc| phc.problem.is_none())
            && !self.goes_unread()
    }

    /// No output is known to be read yet, and a segment may still turn out to be.
    pub fn awaits_reader(&self) -> bool {
        let is_open = |it: &OutputHealth| it.is_segment() && it.read.is_none();
        self.outputs.iter().any(is_open)
            && self.outputs.iter().all(|it| is_open(it) || it.is_unread())
    }

    /// Nothing reads a segment, and no other output is read either.
    pub fn goes_unread(&self) -> bool {
        self.outputs.iter().any(OutputHealth::is_segment)
            && self.outputs.iter().all(OutputHealth::is_unread)
    }
}

/// Stands in for the report when no daemon answers.
#[derive(Serialize)]
pub struct NoDaemon {
    pub reason: Explanation,
    serving: bool,
}

impl NoDaemon {
    pub fn new(message: &str) -> Self {
        Self {
            reason: Explanation::new("no-daemon", "no daemon answered", message),
            serving: false,
        }
    }
}

impl Satellite {
    /// Galileo's numbers are also those of GPS, so they get its usual letter.
    pub fn label(&self) -> String {
        let letter = if self.system == "galileo" { "E" } else { "" };
        format!("{letter}{}", self.id)
    }
}

impl Sky {
    pub fn has_galileo(&self) -> bool {
        self.satellites.iter().any(|it| it.system == "galileo")
    }
}

impl Explanation {
    pub fn new(name: &str, meaning: &str, remedy: &str) -> Self {
        Self {
            name: name.into(),
            meaning: meaning.into(),
            remedy: remedy.into(),
        }
    }

    /// `None` for a reason that this version lacks, which a daemon of another version may give.
    pub fn known(&self) -> Option<Reason> {
        let mut all = Reason::ALL.iter().copied();
        all.find(|reason| reason.name() == self.name)
    }
}

impl From<Reason> for Explanation {
    fn from(reason: Reason) -> Self {
        Self::new(reason.name(), reason.meaning(), reason.remedy())
    }
}

impl From<Warning> for Explanation {
    fn from(warning: Warning) -> Self {
        Self::new(warning.name(), warning.meaning(), warning.remedy())
    }
}

impl From<Caution> for Explanation {
    fn from(caution: Caution) -> Self {
        Self::new(caution.topic.name(), &caution.meaning, &caution.remedy)
    }
}

/// How one output is doing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OutputHealth {
    /// The setting that names it: `sock`, `shm`, `shm-serial`, `nmea-listen`, `ptp4l` or `gpsd-listen`.
    pub kind: String,
    /// Its path, unit or address.
    pub target: String,
    pub sent: u64,
    pub failed: u64,
    /// What is wrong now, with the remedy.
    pub problem: Option<String>,
    /// For SOCK and SHM: `time32` or `time64`, after the reader's `time_t`.
    pub layout: Option<String>,
    /// For SHM and the ports, which take samples with no reader too: whether one is there.
    /// `None` for other outputs, and until that can be told.
    pub read: Option<bool>,
}

impl OutputHealth {
    pub const GPSD: &str = "gpsd-listen";

    pub fn new(kind: &str, target: impl ToString) -> Self {
        Self {
            kind: kind.into(),
            target: target.to_string(),
            ..Self::default()
        }
    }

    pub fn is_segment(&self) -> bool {
        self.kind.starts_with("shm")
    }

    pub fn is_unread(&self) -> bool {
        self.read == Some(false) && self.problem.is_none()
    }

    /// Nothing reads it, and something should. gpsd's clients come and go.
    pub fn lacks_reader(&self) -> bool {
        self.is_unread() && self.kind != Self::GPSD
    }

    /// Counts one attempt to deliver.
    pub fn count(&mut self, result: Result<(), String>) {
        match result {
            Ok(()) => self.sent += 1,
            Err(_) => self.failed += 1,
        }
        self.observe(result);
    }

    /// Logs a change of state, once.
    pub fn observe(&mut self, result: Result<(), String>) {
        let problem = result.err();
        if problem != self.problem {
            match &problem {
                Some(problem) => tracing::warn!("{} {}: {problem}", self.kind, self.target),
                None => tracing::info!("{} {} works now", self.kind, self.target),
            }
            self.problem = problem;
        }
    }
}
