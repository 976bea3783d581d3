//! What systemd says of the units, and whether the running daemon has the settings.

use super::labels;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::Settings;
use crate::probe::named_outputs;
use crate::report::{OutputHealth, Report};
use crate::setup::instance::Instance;
use crate::setup::keys::Keys;
use crate::setup::plan::UnitState;
use std::path::Path;
use std::process::{Command, Output, Stdio};

/// Shows that systemd runs here, and has a unit for our file.
pub struct Systemd(());

fn systemctl(words: &[&str]) -> std::io::Result<Output> {
    let mut command = Command::new("systemctl");
    command.args(words).stdin(Stdio::null()).output()
}

pub fn services(instance: &Instance, keys: &Keys) -> Outcome<Systemd> {
    let refuse = |code, problem: String| {
        let message = format!("{problem}. With --no-start, setup only writes the files");
        Err(Failure::new(code, message))
    };
    let state = match systemctl(&["is-system-running"]) {
        Ok(state) => state.stdout,
        Err(error) => return refuse(Code::Unavailable, format!("cannot run systemctl: {error}")),
    };
    if state.starts_with(b"offline") || state.starts_with(b"unknown") {
        return refuse(Code::Unavailable, "systemd does not run here".into());
    }
    let unit = instance.unit();
    let shown = systemctl(&["show", "--property=LoadState,ExecStart", &unit]);
    let shown = shown.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    let shown = shown.unwrap_or_default();
    if shown.contains("LoadState=not-found") {
        let problem = format!("there is no {unit}.service. Install the package gt87-refclock");
        return refuse(Code::Unavailable, problem);
    } else if shown.contains("LoadState=masked") {
        let problem = format!("{unit}.service is masked. Run `sudo systemctl unmask {unit}`");
        return refuse(Code::Unavailable, problem);
    }
    let named = |key| Some((key, keys.values(key).first()?.as_ref()));
    let paths = ["state-dir", "control"].into_iter().filter_map(named);
    for (key, path) in [("config", instance.config.as_path())]
        .into_iter()
        .chain(paths)
    {
        let mut words = shown
            .split_whitespace()
            .skip_while(|it| *it != format!("--{key}"));
        if let Some(own) = words.nth(1).filter(|own| path != Path::new(own)) {
            let problem = format!(
                "{unit}.service runs with --{key} {own}, not {}",
                path.display()
            );
            return refuse(Code::Usage, problem);
        }
    }
    Ok(Systemd(()))
}

impl Systemd {
    pub fn state(&self, unit: &str) -> UnitState {
        let holds = |verb| systemctl(&[verb, unit]).is_ok_and(|output| output.status.success());
        UnitState {
            name: unit.into(),
            is_active: holds("is-active"),
            is_enabled: holds("is-enabled"),
        }
    }
}

/// As far as its report shows them.
pub fn runs_with(report: &Report, settings: &Settings) -> bool {
    let names = |outputs: &[OutputHealth]| {
        let names = outputs
            .iter()
            .map(|it| (it.kind.clone(), it.target.clone()));
        names.collect::<std::collections::BTreeSet<_>>()
    };
    let witnesses = settings.guards.witness.iter().map(ToString::to_string);
    let pps = settings.pulse.pps.as_ref().map(ToString::to_string);
    settings.line.device.as_deref() == Some(report.port.device.as_ref())
        && pps == report.pulse.as_ref().map(|pulse| pulse.source.clone())
        && report.labels == labels::name(settings.guards.labels())
        && witnesses.eq(report.witnesses.iter().map(|it| it.server.clone()))
        && names(&report.outputs) == names(&named_outputs(settings))
}
