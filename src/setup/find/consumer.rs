//! Which time daemon is to take the samples.

use crate::base::exit::{Code, Failure, Outcome};
use crate::probe::process::{self, Process};
use crate::probe::time_daemon::{self, Kind, TimeDaemon, chrony, ntpd};
use crate::setup::dialogue::Dialogue;
use crate::setup::instance::absolute;
use crate::setup::keys::Keys;
use crate::setup::options::{Flavour, Options};
use crate::setup::plan::{Contents, block_lines};
use std::path::{Path, PathBuf};

const CHRONY_UNITS: &[&str] = &["chrony", "chronyd"];
const NTPD_UNITS: &[&str] = &["ntpsec", "ntpd", "ntp"];
const OUTPUTS: [&str; 5] = ["sock", "shm", "shm-serial", "nmea-listen", "ptp4l"];

pub struct Consumer {
    pub flavour: Flavour,
    pub daemon: TimeDaemon,
}

/// `None` if there is none to set up, and the flags name outputs for some other program.
pub fn consumer(
    options: &Options,
    keys: &Keys,
    dialogue: &mut Dialogue,
) -> Outcome<Option<Consumer>> {
    let processes = process::list();
    let mut found = candidates(options, &processes);
    let has_ntpd_rs = found.iter().any(|daemon| daemon.kind == Kind::NtpdRs);
    let wanted = match (options.time_daemon, &options.chrony_config) {
        (Some(Flavour::Chrony), _) | (None, Some(_)) => Some(Kind::Chronyd),
        (Some(_), _) => Some(Kind::Ntpd),
        (None, None) => options.ntpd_config.as_ref().map(|_| Kind::Ntpd),
    };
    found.retain(|it| it.kind != Kind::NtpdRs && wanted.is_none_or(|kind| kind == it.kind));
    // A package that was removed leaves its configuration behind.
    prefer(&mut found, |daemon| daemon.is_running);
    prefer(&mut found, |daemon| daemon.program.is_some());
    prefer(&mut found, |it| {
        it.kind == Kind::Chronyd && keys.is_flag("sock")
    });

    let mut found: Vec<_> = (found.into_iter())
        .map(|daemon| Consumer::new(daemon, options.time_daemon))
        .collect();
    let consumer = match found.len() {
        0 if wanted.is_none() && OUTPUTS.iter().any(|key| keys.is_flag(key)) => {
            let warning = "neither chrony nor NTPsec is here, so only gt87's side is set up";
            dialogue.warn(warning.into());
            return Ok(None);
        }
        0 => return Err(none_found(options.time_daemon, has_ntpd_rs)),
        1 => found.remove(0),
        _ => {
            let rows: Vec<_> = found.iter().map(Consumer::describe).collect();
            found.remove(dialogue.choose("more than one time daemon", &rows, "--time-daemon")?)
        }
    };
    consumer.check()?;
    dialogue.found("Time daemon", &consumer.describe());
    Ok(Some(consumer))
}

/// One of each kind. A daemon that somebody runs by hand on a file of its own comes last.
fn candidates(options: &Options, processes: &[Process]) -> Vec<TimeDaemon> {
    let chrony_config = options.chrony_config.as_deref().map(absolute);
    let ntpd_config = options.ntpd_config.as_deref().map(absolute);
    let find = |processes: &[Process]| {
        time_daemon::find(processes, chrony_config.as_deref(), ntpd_config.as_deref())
    };
    let is_service = |process: &&Process| {
        let units = [CHRONY_UNITS, NTPD_UNITS].concat();
        (process.service()).is_some_and(|unit| units.contains(&unit.as_str()))
    };
    let is_named = chrony_config.is_some() || ntpd_config.is_some();
    let services = processes.iter().filter(|_| !is_named).filter(is_service);
    let mut found = find(&services.cloned().collect::<Vec<_>>());
    for running in find(processes).into_iter().filter(|it| it.is_running) {
        match found.iter_mut().find(|it| it.kind == running.kind) {
            Some(known) if known.config.path == running.config.path => *known = running,
            None if running.config.path != Path::new(chrony::COMMAND_LINE) => found.push(running),
            _ => {}
        }
    }
    found
}

fn prefer(found: &mut Vec<TimeDaemon>, is_better: impl Fn(&TimeDaemon) -> bool) {
    if found.iter().any(&is_better) {
        found.retain(is_better);
    }
}

fn none_found(wanted: Option<Flavour>, has_ntpd_rs: bool) -> Failure {
    let message = match wanted {
        Some(flavour) => format!(
            "{} has no configuration file here. Install it, or name the file with --chrony-config or --ntpd-config",
            flavour.name()
        ),
        None if has_ntpd_rs => "the time daemon here is ntpd-rs, whose files setup does not write. \
            Follow its steps in docs/install.md, and give setup its socket with --sock"
            .into(),
        None => "no time daemon is here: there is no configuration file of chrony or NTPsec. \
            Install one, as with `sudo apt install chrony`, or name its file with --chrony-config or --ntpd-config"
            .into(),
    };
    Failure::new(Code::Unavailable, message)
}

impl Consumer {
    fn new(daemon: TimeDaemon, named: Option<Flavour>) -> Self {
        let flavour = named.unwrap_or_else(|| match daemon.kind {
            Kind::Chronyd => Flavour::Chrony,
            _ if !daemon.config.path.starts_with("/etc/ntpsec") && ntpd::is_classic() => {
                Flavour::Ntpd
            }
            _ => Flavour::Ntpsec,
        });
        Self { flavour, daemon }
    }

    fn describe(&self) -> String {
        let path = self.daemon.config.path.display();
        format!("{}, with {path}", self.flavour.name())
    }

    fn check(&self) -> Outcome {
        let (name, config) = (self.flavour.name(), &self.daemon.config);
        let problem = if config.path == Path::new(chrony::COMMAND_LINE) {
            "chronyd takes its directives from its command line, and reads no file. \
             Add the lines of `gt87 config chrony` there"
                .into()
        } else if config.path.extension() == Some("dhcp".as_ref()) {
            format!(
                "{name} reads {}, which the DHCP client rewrites. Set IGNORE_DHCP=\"yes\" in its file under /etc/default, and restart it",
                config.path.display()
            )
        } else if let Some(cause) = &config.unread {
            format!("{cause}. Mend that, since it is part of {name}'s configuration")
        } else {
            return Ok(());
        };
        Err(Failure::new(Code::Config, problem))
    }

    /// A file of our own if the daemon reads a folder, and otherwise its main file.
    pub fn file_for(&self, instance_name: &str) -> PathBuf {
        let config = &self.daemon.config;
        let folder = match self.flavour {
            Flavour::Chrony => config.drop_in_folder.clone(),
            Flavour::Ntpsec => Some(config.path.with_file_name("ntp.d"))
                .filter(|folder| folder.is_dir() || folder.starts_with("/etc/ntpsec")),
            Flavour::Ntpd => None,
        };
        let own = folder.map(|folder| folder.join(format!("{instance_name}.conf")));
        own.unwrap_or_else(|| config.path.clone())
    }

    /// Whether a line, given as file and number, is one that an earlier run wrote into `file`.
    pub fn is_in_block(&self, (name, file): (&str, &Contents), origin: &str) -> bool {
        origin.rsplit_once(':').is_some_and(|(place, number)| {
            Path::new(place) == self.file_for(name)
                && (number.parse()).is_ok_and(|it| block_lines(file, name).contains(&it))
        })
    }

    /// The unit that is installed, or else the one that goes with the place of its configuration.
    pub fn unit(&self) -> &'static str {
        let units = match self.flavour {
            Flavour::Chrony => CHRONY_UNITS,
            _ => NTPD_UNITS,
        };
        let is_installed = |unit: &&&str| {
            let folders = ["/usr/lib/systemd/system", "/lib/systemd/system"];
            (folders.iter()).any(|folder| Path::new(&format!("{folder}/{unit}.service")).exists())
        };
        let is_directly_in_etc = self.daemon.config.path.parent() == Some("/etc".as_ref());
        let installed = units.iter().find(is_installed);
        installed.unwrap_or(&units[usize::from(is_directly_in_etc)])
    }

    /// As it is now, if it runs on the same configuration.
    pub fn running(&self) -> Option<TimeDaemon> {
        let path = Some(self.daemon.config.path.as_path());
        let is_chrony = self.flavour == Flavour::Chrony;
        let (chrony, ntpd) = (path.filter(|_| is_chrony), path.filter(|_| !is_chrony));
        let all = time_daemon::find(&process::list(), chrony, ntpd).into_iter();
        all.into_iter()
            .find(|it| it.is_running && Some(it.config.path.as_path()) == path)
    }
}
