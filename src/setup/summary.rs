//! What a run came to, for `--json`.

use super::options::Flavour;
use super::plan::Plan;
use crate::base::exit::Failure;
use crate::config::Settings;
use serde::Serialize;
use serde_json::json;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    #[default]
    Failed,
    /// By `--dry-run`.
    Planned,
    /// By `--no-start`.
    Written,
    Serving,
    Undone,
}

#[derive(Default)]
pub struct Summary {
    pub ending: Ending,
    /// The host is not as it was found.
    pub changed: bool,
    pub config: PathBuf,
    pub settings: Option<Settings>,
    pub labels_confirmed: bool,
    pub time_daemon: Option<(Flavour, PathBuf)>,
    pub selected: bool,
    pub plan: Plan,
}

impl Summary {
    pub fn to_json(&self, warnings: &[String], failure: Option<&Failure>) -> String {
        let settings = self.settings.as_ref();
        let witnesses = settings.iter().flat_map(|it| &it.guards.witness);
        let document = json!({
            "result": self.ending,
            "changed": self.changed,
            "config": self.config.to_string_lossy(),
            "device": settings.and_then(|it| Some(it.line.device.as_ref()?.to_string_lossy())),
            "baud": settings.map(|it| it.line.baud),
            "pps": settings.and_then(|it| Some(it.pulse.pps.as_ref()?.to_string())),
            "pps_edge": settings.and_then(|it| it.pulse.edge()),
            "labels": settings.map(|it| it.guards.labels()),
            "labels_confirmed": self.labels_confirmed,
            "witnesses": Vec::from_iter(witnesses.map(ToString::to_string)),
            "time_daemon": self.time_daemon.as_ref().map(|(flavour, _)| flavour),
            "time_daemon_config": self.time_daemon.as_ref().map(|(_, path)| path.to_string_lossy()),
            "selected": self.selected,
            "plan": self.plan.to_json(),
            "warnings": warnings,
            "error": failure.map(|failure| &failure.message),
        });
        format!("{document}\n")
    }
}
