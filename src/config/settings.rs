//! A setting's way to the engine. Its field declares its flag, key, default and help;
//! `Settings::merge` fills the field, and `Settings::rules` hands it to the engine.

use super::choice;
use super::layout::LayoutChoice;
use super::location::{Location, SerialLine};
use super::ptp::PtpSettings;
use super::receiver::ReceiverSettings;
use super::server::ServerName;
use super::values::{self, EdgeChoice, span_between, unix_socket_path, whole};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::typed;
use crate::device::{PulsePath, PulseWiring};
use crate::engine::{Edge, Labels, RELEASE_DATE, Rules};
use crate::esip::Alignment;
use crate::time::{DateWindow, Span};
use clap::{Arg, ArgAction, Args, Command, FromArgMatches};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::PathBuf;
use tracing::level_filters::LevelFilter;

const MOST_WITNESSES: usize = 16;

/// The settings that the command line or a file names: each key with its values, as text.
pub type Given = BTreeMap<String, Vec<OsString>>;

#[derive(Clone, Debug, clap::Args)]
pub struct Settings {
    #[command(flatten)]
    pub location: Location,
    #[command(flatten)]
    pub line: SerialLine,
    #[command(flatten)]
    pub pulse: PulseSettings,
    #[command(flatten)]
    pub outputs: OutputSettings,
    #[command(flatten)]
    pub guards: GuardSettings,
    #[command(flatten)]
    pub receiver: ReceiverSettings,
    #[command(flatten)]
    pub ptp: PtpSettings,
    #[command(flatten)]
    pub reporting: ReportSettings,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Pulse")]
pub struct PulseSettings {
    /// The pulse: a kernel PPS device, `dcd` for the serial port's DCD line, a PTP clock such as
    /// /dev/ptp0, or `sim:PATH` for `gt87 simulate`
    #[arg(long, value_name = "SOURCE")]
    pub pps: Option<PulsePath>,
    /// Which edge starts the second
    #[arg(long, value_name = "EDGE", default_value = "auto", value_parser = choice::of::<EdgeChoice>())]
    pub pps_edge: EdgeChoice,
    /// Calibration, added to every pulse sample's offset: positive when the host stamps the pulse late
    #[arg(long, value_name = "TIME", default_value = "0ns", allow_hyphen_values = true, value_parser = span_between("-500ms", "500ms"))]
    pub pps_offset: Span,
    /// How far two pulses may be from a whole number of seconds apart
    #[arg(long, value_name = "TIME", default_value = "1.5ms", value_parser = span_between("1us", "50ms"))]
    pub pulse_tolerance: Span,
    /// Correct each sample by the receiver's sawtooth value; it then leaves 450 ms after the pulse
    #[arg(long)]
    pub sawtooth: bool,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Outputs")]
pub struct OutputSettings {
    /// Send pulse samples to this socket of chronyd or ntpd-rs; may be repeated
    #[arg(long, value_name = "PATH", value_parser = unix_socket_path)]
    pub sock: Vec<PathBuf>,
    /// Write pulse samples to this NTP shared memory unit (gpsd uses 1)
    #[arg(long, value_name = "UNIT", value_parser = whole(0..=u8::MAX, ""))]
    pub shm: Option<u8>,
    /// Write coarse serial time to this unit (gpsd uses 0)
    #[arg(long, value_name = "UNIT", value_parser = whole(0..=u8::MAX, ""))]
    pub shm_serial: Option<u8>,
    /// Permissions of a segment that gt87 creates; whoever can write to it can forge time
    #[arg(long, value_name = "MODE", default_value = "0600", value_parser = values::octal_mode)]
    pub shm_mode: u16,
    /// The width of the time daemon's time_t, which decides how `sock` and `shm` samples are laid out
    #[arg(long, value_name = "LAYOUT", default_value = "auto", value_parser = choice::of::<LayoutChoice>())]
    pub sample_layout: LayoutChoice,
    /// Serve gpsd's clients on this address, usually 127.0.0.1:2947. They get the antenna's position
    #[arg(long, value_name = "ADDR", value_parser = values::listen_address)]
    pub gpsd_listen: Option<SocketAddr>,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "When to withhold time")]
pub struct GuardSettings {
    /// The earliest believable date [default: this release's date]
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    pub not_before: Option<i64>,
    /// Which pulse a burst names. Setting it stops the check against the host's own clock
    /// [default: next]
    #[arg(long, value_name = "PULSE", value_parser = choice::of::<Labels>())]
    pub labels: Option<Labels>,
    /// An NTP server that may veto a second or settle a dispute, and never supplies time; may be
    /// repeated, up to 16 times
    #[arg(long, value_name = "HOST[:PORT]", value_delimiter = ',')]
    pub witness: Vec<ServerName>,
    /// Withhold until a witness has answered, instead of serving after 10 s without one
    #[arg(long)]
    pub require_witness: bool,
    /// How far the host's crystal may stray from its measured rate
    #[arg(long, value_name = "RATE", default_value = "50ppm", value_parser = values::wander)]
    pub wander: u16,
    /// How long after a pulse its burst may begin
    #[arg(long, value_name = "TIME", default_value = "300ms", value_parser = span_between("100ms", "900ms"))]
    pub burst_window: Span,
    /// Withhold when the receiver estimates its pulse to be further off than this
    #[arg(long, value_name = "TIME", default_value = "1000ns", value_parser = span_between("1ns", "10us"))]
    pub max_inaccuracy: Span,
    /// Go on serving for this long after the receiver loses its fix
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = values::span_or_off("0s", "24h"))]
    pub holdover: Span,
    /// Accept an unexplained jump in the receiver's time once it has lasted this long
    #[arg(long, value_name = "TIME", value_parser = values::span_or_off("3s", "30days"))]
    pub accept_jump_after: Option<Span>,
    /// After a cold start, take the leap second count from `leap-file` instead of waiting for it
    #[arg(long)]
    pub fast_start: bool,
    /// The leap second table, for `fast-start` and GPS alignment
    #[arg(long, value_name = "PATH")]
    #[arg(default_value = "/usr/share/zoneinfo/leap-seconds.list")]
    pub leap_file: PathBuf,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reporting")]
pub struct ReportSettings {
    /// Serve Prometheus metrics on this address, such as 127.0.0.1:9587
    #[arg(long, value_name = "ADDR", value_parser = values::listen_address)]
    pub metrics_listen: Option<SocketAddr>,
    /// Keep a row for each second for this long, such as 7d, for `gt87 history`, `gt87 stability`
    /// and `gt87 web`
    #[arg(long, value_name = "TIME", value_parser = values::history)]
    pub history: Option<Span>,
    /// How much to log: error, warn, info, or debug for every second
    #[arg(long, value_name = "LEVEL", default_value = "info", value_parser = choice::log_level(), hide_possible_values = true)]
    pub log_level: LevelFilter,
    /// Keep a trace of pulses and bytes in this file, for `gt87 replay`
    #[arg(long, value_name = "PATH")]
    pub record: Option<PathBuf>,
    /// The most that the trace and its older half, PATH.1, may take together
    #[arg(long, value_name = "SIZE", default_value = "64MB", value_parser = values::size)]
    pub record_limit: u64,
    /// Leave the antenna's position out of the trace
    #[arg(long)]
    pub blank_position: bool,
}

impl Settings {
    /// A flag wins over the file, and the file over the default. A list is replaced whole.
    pub fn merge(flags: &Given, file: &Given) -> Outcome<Self> {
        let mut merged = file.clone();
        merged.extend(flags.clone());
        Self::from_flags(merged.iter().flat_map(|(key, values)| {
            values.iter().map(move |value| {
                let mut flag = OsString::from(format!("--{key}="));
                flag.push(value);
                flag
            })
        }))
    }

    /// Settings from flags alone.
    pub fn from_flags(
        flags: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    ) -> Outcome<Self> {
        schema()
            .try_get_matches_from(flags)
            .and_then(|matches| Self::from_arg_matches(&matches))
            .map_err(|error| Failure::new(Code::Config, error.to_string()))
    }

    /// Refuses settings that cannot work together.
    pub fn check(&self) -> Outcome {
        self.line.device()?;
        let has_pulses = self.pulse.pps.is_some();
        self.outputs.check(has_pulses)?;
        self.guards.check()?;
        self.receiver.check()?;
        self.check_addresses()?;
        self.ptp.check(has_pulses)
    }

    fn check_addresses(&self) -> Outcome {
        let named = [
            ("nmea-listen", self.ptp.nmea_listen),
            ("metrics-listen", self.reporting.metrics_listen),
            ("gpsd-listen", self.outputs.gpsd_listen),
        ];
        for (place, &(key, address)) in named.iter().enumerate() {
            let fixed = address.filter(|address| address.port() != 0);
            if let Some((other, _)) = named[..place]
                .iter()
                .find(|it| fixed.is_some() && it.1 == fixed)
            {
                let message =
                    format!("`{other}` and `{key}` name the same address. Give each its own port");
                return Err(Failure::new(Code::Config, message));
            }
        }
        Ok(())
    }

    pub fn needs_leap_table(&self) -> bool {
        self.guards.fast_start || self.receiver.time_align == Some(Alignment::Gps)
    }

    /// What to open for pulses, if anything is named.
    pub fn pulse_wiring(&self) -> Option<PulseWiring> {
        Some(PulseWiring {
            path: self.pulse.pps.clone()?,
            port: self.line.device.clone()?,
            edge: self.pulse.edge(),
            pin: self.ptp.pps_pin,
            channel: self.ptp.pps_channel,
        })
    }

    pub fn rules(&self, last_served: Option<i64>) -> Rules {
        let (pulse, guards) = (&self.pulse, &self.guards);
        Rules {
            has_pulses: pulse.pps.is_some(),
            edge: pulse.edge(),
            labels: guards.labels(),
            burst_window: guards.burst_window,
            pulse_tolerance: pulse.pulse_tolerance,
            pulse_offset: pulse.pps_offset,
            max_inaccuracy: guards.max_inaccuracy,
            holdover: guards.holdover,
            accept_jump_after: guards.accept_jump_after.filter(|&it| it > Span::ZERO),
            fast_start: guards.fast_start,
            sawtooth: pulse.sawtooth,
            declared_alignment: self.receiver.time_align.filter(|_| self.receiver.read_only),
            dates: DateWindow {
                not_before: guards.not_before(),
                last_served,
            },
            witnesses: guards.witness.len().try_into().unwrap_or(u8::MAX),
            require_witness: guards.require_witness,
            labels_declared: guards.labels.is_some(),
            wander_ppm: guards.wander,
            model: self.line.model,
        }
    }
}

impl OutputSettings {
    fn check(&self, has_pulses: bool) -> Outcome {
        let problem = if !has_pulses && (self.shm.is_some() || !self.sock.is_empty()) {
            "`sock` and `shm` carry pulse samples, but no pulse source is named. \
             Set `pps` to a device such as /dev/pps0 or to `dcd`, or remove those two"
        } else if self.shm.is_some() && self.shm == self.shm_serial {
            "`shm` and `shm-serial` name the same unit. Give each its own, such as 1 and 0"
        } else {
            return Ok(());
        };
        Err(Failure::new(Code::Config, problem))
    }
}

impl GuardSettings {
    pub fn labels(&self) -> Labels {
        self.labels.unwrap_or(Labels::Next)
    }

    pub fn not_before(&self) -> i64 {
        self.not_before.unwrap_or(RELEASE_DATE)
    }

    fn check(&self) -> Outcome {
        let named = &self.witness;
        let mut repeated = (named.iter().enumerate())
            .filter(|(index, name)| named[..*index].iter().any(|other| other.is_same(name)));
        let problem = if named.len() > MOST_WITNESSES {
            format!(
                "`witness` names {} servers, and the limit is {MOST_WITNESSES}. Three are enough to outvote a wrong one",
                named.len()
            )
        } else if let Some((_, name)) = repeated.next() {
            format!("`witness` names {name} twice, but a server has one vote. Remove one")
        } else if self.require_witness && named.is_empty() {
            "`require-witness` is set, but no witness is named, so nothing would ever be served. \
             Name an NTP server with `witness`, or remove `require-witness`"
                .into()
        } else {
            return Ok(());
        };
        Err(Failure::new(Code::Config, problem))
    }
}

impl ReportSettings {
    /// For how long rows are kept, if at all.
    pub fn history(&self) -> Option<Span> {
        self.history.filter(|&keep| keep > Span::ZERO)
    }
}

impl PulseSettings {
    pub fn edge(&self) -> Option<Edge> {
        match self.pps_edge {
            EdgeChoice::Auto => None,
            EdgeChoice::Assert => Some(Edge::Assert),
            EdgeChoice::Clear => Some(Edge::Clear),
        }
    }
}

/// A command whose flags are the settings.
pub fn schema() -> Command {
    Settings::augment_args(Command::new("gt87").no_binary_name(true)).mut_args(allow_false)
}

/// The settings that a file may name.
pub fn keys(schema: &Command) -> impl Iterator<Item = (&str, &Arg)> {
    schema
        .get_arguments()
        .filter_map(|arg| Some((arg.get_long().filter(|&key| key != "config")?, arg)))
}

/// Lets `--switch=false` undo a file's `switch = true`.
pub fn allow_false(arg: Arg) -> Arg {
    if !matches!(arg.get_action(), ArgAction::SetTrue) {
        return arg;
    }
    arg.action(ArgAction::Set)
        .value_name("BOOL")
        .value_parser(typed::switch)
        .num_args(0..=1)
        .require_equals(true)
        .default_value("false")
        .default_missing_value("true")
        .hide_default_value(true)
        .hide_possible_values(true)
}
