//! Keeps one ptp4l's settings as they should be, and says how that goes.

use super::client::{Ptp4l, Ptp4lError};
use crate::config::Settings;
use crate::device::clock;
use crate::ptp::{Grandmaster, GrandmasterSettings};
use crate::report::{OutputHealth, Ptp4lReport};

pub struct Ptp4lLink {
    pub ptp4l: Ptp4l,
    pub report: Ptp4lReport,
    pub health: OutputHealth,
}

impl Ptp4lLink {
    pub fn new(settings: &Settings) -> Option<Self> {
        let socket = settings.ptp.ptp4l.as_ref()?.display();
        Some(Self {
            ptp4l: Ptp4l::new(&settings.ptp, settings.location.state_dir())?,
            health: OutputHealth::new("ptp4l", &socket),
            report: Ptp4lReport {
                socket: socket.to_string(),
                domain: settings.ptp.domain(),
                ..Ptp4lReport::default()
            },
        })
    }

    pub fn update(&mut self, grandmaster: &Grandmaster) {
        self.report.state = grandmaster.state(clock::elapsed());
        let result = self
            .ptp4l
            .update(|present| grandmaster.settings(clock::elapsed(), present));
        self.report.announced = result.as_ref().ok().map(|&(announced, _)| announced);
        let changed = matches!(result, Ok((_, true)));
        self.health
            .count(result.map(drop).map_err(|error| error.to_string()));
        self.report.problem.clone_from(&self.health.problem);
        if let Some(announced) = self.report.announced.filter(|_| changed) {
            self.report.updates += 1;
            tracing::info!("ptp4l now announces {announced}");
        }
    }

    pub fn downgrade(&mut self) {
        match self.ptp4l.update(GrandmasterSettings::free_running) {
            Ok((announced, true)) => tracing::info!("ptp4l now announces {announced}"),
            Ok(_) | Err(Ptp4lError::Absent) => {}
            Err(error) => tracing::warn!("cannot downgrade {}: {error}", self.report.socket),
        }
    }
}
