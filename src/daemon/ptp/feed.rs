//! The thread that serves the NMEA feed.

use super::latest::SharedLatest;
use crate::base::log::LoggedProblem;
use crate::config::Settings;
use crate::device::clock;
use crate::engine::Verdict;
use crate::output::nmea::{Burst, Clients};
use crate::output::ptp4l::leap_file;
use crate::ptp::{Cue, Feed, Status};
use crate::report::FeedReport;
use crate::report::OutputHealth;
use crate::time::{Elapsed, Span};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

const BETWEEN_LEAP_FILE_CHECKS: Span = Span::from_secs(60);
/// ts2phc tries again every second or two.
const UNREAD_AFTER_SECONDS: u32 = 10;
const LATE: &str = "the seconds come too late or too unevenly to be passed on, so the RMCs are void. \
    Find what slows the host or the serial link, and restart gt87 if the link's delay has changed for good";

pub(super) struct Server {
    address: SocketAddr,
    feed: Feed,
    /// `None` until the address can be had.
    clients: Option<Clients>,
    report: FeedReport,
    health: OutputHealth,
    latest: SharedLatest,
    settings: Arc<Settings>,
    seconds_without_client: u32,
    leap_file_due: Elapsed,
    leap_file_problem: LoggedProblem,
}

impl Server {
    pub fn new(address: SocketAddr, settings: &Arc<Settings>, latest: SharedLatest) -> Self {
        let mut server = Self {
            address,
            feed: Feed::new(settings.ptp.nmea_delay, settings.pulse.pps.is_some()),
            clients: None,
            report: FeedReport::default(),
            health: OutputHealth::new("nmea-listen", address),
            latest,
            settings: Arc::clone(settings),
            seconds_without_client: 0,
            leap_file_due: Elapsed::default(),
            leap_file_problem: LoggedProblem::default(),
        };
        server.admit_clients();
        server.publish();
        server
    }

    pub fn run(mut self, seconds: Receiver<(Verdict, Burst)>) {
        self.check_leap_file();
        for (verdict, burst) in seconds {
            self.follow_settings();
            let knew_the_date = self.feed.last_served().is_some();
            // Now, while there is time to spare: it saves a thread and its wake-ups.
            self.admit_clients();
            let status = self.wait_for_cue(verdict);
            if let Some(clients) = &mut self.clients {
                clients.send(&burst.render(status));
            }
            self.report.valid = matches!(status, Status::Valid(_));
            self.report.late = self.feed.is_late();
            match self.clients {
                Some(_) if self.report.valid => self.health.count(Ok(())),
                Some(_) if self.report.late => self.health.count(Err(LATE.into())),
                Some(_) => {}
                None => self.health.failed += 1,
            }
            self.note_readers();
            self.publish();
            let learnt_the_date = !knew_the_date && verdict.outcome.is_ok();
            if learnt_the_date || verdict.at >= self.leap_file_due {
                self.check_leap_file();
            }
        }
    }

    /// The clients stay connected.
    fn follow_settings(&mut self) {
        if let Some(new) = self.latest.settings_after(&self.settings) {
            self.feed.set_delay(new.ptp.nmea_delay);
            (self.settings, self.leap_file_due) = (new, Elapsed::default());
        }
    }

    fn note_readers(&mut self) {
        let has_client = self.clients.as_ref().is_some_and(|it| it.count() > 0);
        let alone = &mut self.seconds_without_client;
        *alone = if has_client {
            0
        } else {
            alone.saturating_add(1)
        };
        self.health.read = (has_client || *alone >= UNREAD_AFTER_SECONDS).then_some(has_client);
    }

    fn wait_for_cue(&mut self, verdict: Verdict) -> Status {
        loop {
            match self.feed.cue(verdict, clock::elapsed()) {
                Cue::WaitUntil(then) => clock::sleep_until(then),
                Cue::Send(status) => return status,
                Cue::Missed(status) => {
                    self.report.late_seconds += 1;
                    return status;
                }
            }
        }
    }

    fn admit_clients(&mut self) {
        if self.clients.is_none() {
            let listening = Clients::listen(self.address).map(|clients| {
                // Port 0 has become a real one.
                self.health.target = clients.address().unwrap_or(self.address).to_string();
                tracing::info!("serving NMEA on {}", self.health.target);
                self.clients = Some(clients);
            });
            self.health.observe(listening);
        }
        if let Some(clients) = &mut self.clients {
            clients.admit();
        }
    }

    fn publish(&mut self) {
        self.report.address.clone_from(&self.health.target);
        self.report.problem.clone_from(&self.health.problem);
        if let Some(clients) = &self.clients {
            self.report.clients = clients.count();
            self.report.refused_clients = clients.refused;
            self.report.dropped_clients = clients.dropped;
        }
        let mut latest = self.latest.lock();
        latest.report.feed = Some(self.report.clone());
        latest.feed = Some(self.health.clone());
    }

    /// ts2phc goes by the feed's date; until there is one, the host's is the best guess at it.
    fn check_leap_file(&mut self) {
        let now = clock::now();
        let served = self.feed.last_served();
        let today = served.map_or(now.system.seconds(), |last| {
            last.second_at(now.elapsed).unix()
        });
        let report = leap_file::inspect(
            &self.settings.guards.leap_file,
            today,
            served.map(|last| last.second),
        );
        self.leap_file_problem.set(report.problem.clone());
        self.latest.lock().report.leap_file = Some(report);
        self.leap_file_due = now.elapsed + BETWEEN_LEAP_FILE_CHECKS;
    }
}
