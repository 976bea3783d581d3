//! Looks at the host. Nothing here judges, and nothing leaves a change behind.

pub mod access;
mod acl;
pub mod board;
pub mod distribution;
mod files;
pub mod gpsd;
pub mod line;
pub mod linuxptp;
mod listen;
pub mod listeners;
pub mod output;
pub mod port;
pub mod ports;
pub mod process;
pub mod pulse;
pub mod servers;
pub mod socket_purpose;
mod sys;
pub mod time_daemon;
pub mod timing;
pub mod versions;
pub mod watch;

use crate::base::exit::{Failure, Outcome};
use crate::base::{leap_file, process::scratch_dir};
use crate::client::{self, control};
use crate::config::{Layout, Location, ServerName, Settings};
use crate::device::clock;
use crate::engine::Labels;
use crate::report::{OutputHealth, PtpReport, Report};
use access::{Account, Route};
use clap::ValueEnum;
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use std::io;
use std::path::{Path, PathBuf};
use watch::Watch;

/// What `doctor` can be told beyond the daemon's settings.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Checks", about = None, long_about = None)]
pub struct Options {
    /// Also write a file to attach to a bug report: the versions, the model, the findings, the
    /// measured `labels` and a trace of ten seconds, without the position [default: gt87-report.txt]
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "gt87-report.txt")]
    pub report: Option<PathBuf>,
    /// Check which second the receiver names against this NTP server, which must not get its time
    /// from this receiver. Without it the witnesses are asked, and with none named nothing beyond
    /// this host is contacted
    #[arg(long, value_name = "NAME[:PORT]")]
    pub ntp_server: Option<ServerName>,
    /// Whose permissions to judge while no daemon runs
    /// [default: gt87 for a port named in /etc/gt87, otherwise you]
    #[arg(long, value_name = "NAME")]
    pub user: Option<String>,
    /// chronyd's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub chrony_config: Option<PathBuf>,
    /// ntpd's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub ntpd_config: Option<PathBuf>,
    /// ts2phc's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub ts2phc_config: Option<PathBuf>,
    /// ptp4l's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub ptp4l_config: Option<PathBuf>,
}

pub struct Facts {
    /// With the daemon's port, pulse and labels, if it runs.
    pub settings: Settings,
    /// What the settings named before that.
    pub named: Settings,
    pub daemon: Daemon,
    /// The daemon's user, and our own.
    pub account: Account,
    pub own_account: Account,
    /// `None` if no port is named.
    pub port: Option<port::PortFacts>,
    /// `None` if the port had to be left alone.
    pub watch: Option<io::Result<Watch>>,
    /// For a bug report: a short trace, or why there is none.
    pub trace: Result<String, &'static str>,
    pub pulse: pulse::PulseFacts,
    pub outputs: Vec<output::OutputFacts>,
    pub time_daemons: Vec<time_daemon::TimeDaemon>,
    /// Of a segment that the daemon would make, going by what is installed.
    pub segment_layout: Layout,
    pub distribution: distribution::Distribution,
    pub gpsd: Option<u32>,
    pub ptp: PtpReport,
    pub phc: Option<Route>,
    pub linuxptp: linuxptp::Linuxptp,
    pub servers: Vec<servers::Server>,
    /// Why `leap-file` cannot be used, if the settings need it.
    pub leap_file_problem: Option<String>,
    /// By the host's clock, in POSIX seconds.
    pub today: i64,
}

pub enum Daemon {
    Absent,
    /// With its process number, unless that is hidden from us.
    Running(Option<u32>),
    OnAnotherPort(String),
    Unreachable(Failure),
}

/// Takes a few seconds, unless a daemon already knows the answer.
pub fn gather(named: Settings, options: &Options) -> Outcome<Facts> {
    let expected = Account::expected(options.user.as_deref(), named.line.device.as_deref())?;
    let earlier = pulse::kernel_sources();
    let (daemon, daemon_watch) =
        ask_daemon(&named).unwrap_or_else(|failure| (Daemon::Unreachable(failure), None));
    let report = daemon_watch.as_ref().map(|watch| &watch.report);
    let pid = match daemon {
        Daemon::Running(pid) => pid,
        _ => None,
    };
    let mut settings = named.clone();
    if let Some(report) = report {
        settings.line.device = Some(report.port.device.clone().into());
        let labels = Labels::from_str(&report.labels, false).ok();
        settings.guards.labels = labels.or(named.guards.labels);
        let pulse = report.pulse.as_ref();
        settings.pulse.pps = pulse.and_then(|pulse| pulse.source.parse().ok());
    }

    let processes = process::list();
    let healths = report.map_or_else(|| named_outputs(&settings), |report| report.outputs.clone());
    let outputs = healths
        .into_iter()
        .map(|health| output::inspect(health, report.is_some()))
        .collect();
    let ptp = report.map_or_else(|| ask_linuxptp(&settings), |report| Ok(report.ptp.clone()))?;
    let device = settings.line.device.as_deref();
    let port = device.map(|device| port::inspect(device, &processes, pid));

    let may_listen = matches!(daemon, Daemon::Absent | Daemon::OnAnotherPort(_));
    let free_port =
        device.filter(|_| may_listen && port.as_ref().is_some_and(port::PortFacts::is_free));
    let wants_trace = options.report.is_some();
    let mut trace = Err("the port could not be read");
    let (watch, pulse) =
        match free_port.map(|device| listen::listen(device, &settings, wants_trace)) {
            Some(Ok((watch, pulse, recorded))) => {
                trace = Ok(recorded);
                (Some(Ok(watch)), pulse)
            }
            Some(Err(error)) => (Some(Err(error)), pulse::inspect(&settings, &earlier)),
            None => (daemon_watch.map(Ok), pulse::inspect(&settings, &earlier)),
        };
    // At once, since the host's clock is what carries the comparison.
    let not_before = settings.guards.not_before();
    let servers = match options.ntp_server.as_slice() {
        [] => servers::ask(&settings.guards.witness, true, not_before),
        named => servers::ask(named, false, not_before),
    };
    if wants_trace && matches!(daemon, Daemon::Running(_)) {
        trace = client::excerpt::fetch(&named.location);
    }

    let gpsd = process::local(&processes, "gpsd").next();
    let time_daemons = time_daemon::find(
        &processes,
        options.chrony_config.as_deref(),
        options.ntpd_config.as_deref(),
    );
    Ok(Facts {
        account: pid.and_then(Account::of_process).unwrap_or(expected),
        own_account: Account::expected(None, None)?,
        linuxptp: linuxptp::inspect(
            &ptp,
            &processes,
            &time_daemons,
            options.ts2phc_config.as_deref(),
            options.ptp4l_config.as_deref(),
        ),
        distribution: distribution::inspect(&processes, &time_daemons, pid),
        time_daemons,
        segment_layout: crate::output::layout::installed_for_segment(),
        gpsd: gpsd.map(|gpsd| gpsd.pid),
        phc: ptp.phc.as_ref().map(|phc| Route::to(phc.device.as_ref())),
        leap_file_problem: settings
            .needs_leap_table()
            .then(|| leap_file::read_whole(&settings.guards.leap_file).err())
            .flatten(),
        today: clock::now().system.seconds(),
        settings,
        named,
        daemon,
        port,
        watch,
        trace,
        pulse,
        outputs,
        ptp,
        servers,
    })
}

impl Facts {
    pub fn has_daemon(&self) -> bool {
        matches!(self.daemon, Daemon::Running(_))
    }

    pub fn watched(&self) -> Option<&Watch> {
        self.watch.as_ref()?.as_ref().ok()
    }

    /// The daemon's, or that of our own listening.
    pub fn report(&self) -> Option<&Report> {
        self.watched().map(|watch| &watch.report)
    }
}

fn ask_daemon(named: &Settings) -> Outcome<(Daemon, Option<Watch>)> {
    let Some(report) = client::fetch(&named.location)? else {
        return Ok((Daemon::Absent, None));
    };
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let device = named.line.device.as_deref();
    if device.is_some_and(|device| real(device) != real(report.port.device.as_ref())) {
        return Ok((Daemon::OnAnotherPort(report.port.device), None));
    }
    Ok(match watch::daemon(&named.location)? {
        Some(watch) => (Daemon::Running(daemon_pid(&named.location)), Some(watch)),
        None => (Daemon::Absent, None),
    })
}

/// The kernel's word, since a daemon in a container knows itself by another number.
fn daemon_pid(location: &Location) -> Option<u32> {
    let stream = control::connect(location, "status").ok()??;
    let pid = getsockopt(&stream, PeerCredentials).ok()?.pid();
    pid.try_into().ok().filter(|&pid| pid != 0)
}

/// A silent ptp4l is asked again from a socket in the state directory, which must not be made here.
fn ask_linuxptp(settings: &Settings) -> Outcome<PtpReport> {
    let ptp4l = settings.ptp.ptp4l.as_ref();
    let scratch = ptp4l.map(|_| scratch_dir()).transpose()?;
    let mut settings = settings.clone();
    settings.location.state_dir = scratch.as_ref().map(|scratch| scratch.path().into());
    Ok(crate::output::ptp4l::diagnose(&settings))
}

/// By kind and target, as a daemon with these settings would list them.
pub fn named_outputs(settings: &Settings) -> Vec<OutputHealth> {
    let (outputs, ptp) = (&settings.outputs, &settings.ptp);
    let socket = |kind, path: &PathBuf| OutputHealth::new(kind, path.display());
    let sockets = outputs.sock.iter().map(|path| socket("sock", path));
    let others = [
        outputs.shm.map(|unit| OutputHealth::new("shm", unit)),
        outputs
            .shm_serial
            .map(|unit| OutputHealth::new("shm-serial", unit)),
        ptp.nmea_listen
            .map(|address| OutputHealth::new("nmea-listen", address)),
        ptp.ptp4l.as_ref().map(|path| socket("ptp4l", path)),
        (outputs.gpsd_listen).map(|address| OutputHealth::new(OutputHealth::GPSD, address)),
    ];
    sockets.chain(others.into_iter().flatten()).collect()
}
