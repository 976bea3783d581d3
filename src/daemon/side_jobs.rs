//! The threads that run only if the settings call for them.

use super::gpsd::Gpsd;
use super::leap_table::LeapTableReader;
use super::main_path::Shared;
use super::metrics::Metrics;
use super::ptp::Ptp;
use super::witnesses;
use crate::device::clock;
use crate::witness::Roster;
use std::sync::Arc;

#[derive(Default)]
pub struct SideJobs {
    leap_table: Option<LeapTableReader>,
    metrics: Option<Metrics>,
    roster: Roster,
}

impl SideJobs {
    pub fn start(shared: &Arc<Shared>) -> Self {
        let mut jobs = Self::default();
        jobs.follow(shared);
        jobs
    }

    /// Starts and ends threads to match the settings in effect, and leaves the others running.
    pub fn follow(&mut self, shared: &Arc<Shared>) {
        let settings = shared.settings();
        let address = settings.reporting.metrics_listen;
        // Listeners end before any begins, since one may take another's port.
        if let Some(metrics) = self.metrics.take_if(|it| Some(it.address) != address) {
            metrics.stop();
            shared.core().observers.metrics_problem.clear();
        }
        let unwanted = shared.core().observers.ptp.take_unwanted(&settings);
        unwanted.stop();
        let for_gpsd = settings.outputs.gpsd_listen;
        let moved = (shared.core().observers.gpsd).take_if(|it| Some(it.address) != for_gpsd);
        moved.into_iter().for_each(Gpsd::stop);

        let (running, latest) = shared.core().observers.ptp.running();
        let started = Ptp::start_missing(&settings, running, latest);
        shared.core().observers.ptp.add(started);
        if self.metrics.is_none() {
            self.metrics = address.and_then(|address| Metrics::start(shared, address));
        }
        let is_missing = shared.core().observers.gpsd.is_none();
        if let Some(gpsd) = for_gpsd
            .filter(|_| is_missing)
            .and_then(|it| Gpsd::start(it, &settings))
        {
            shared.core().observers.add_gpsd(gpsd, clock::now());
        }
        self.leap_table = (settings.needs_leap_table()).then(|| LeapTableReader::start(shared));
        witnesses::start_new(shared, &self.roster);
    }
}
