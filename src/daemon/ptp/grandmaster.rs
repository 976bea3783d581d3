//! The thread that checks the PHC and keeps ptp4l's grandmaster settings true.

use super::latest::SharedLatest;
use crate::config::Settings;
use crate::device::clock;
use crate::engine::Verdict;
use crate::output::ptp4l::{PhcWatch, Ptp4lLink};
use crate::ptp::{Grandmaster, PhcCheck, Policy};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

/// The class must decay even if verdicts should stop.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub(super) struct Announcer {
    grandmaster: Grandmaster,
    phc: Option<PhcWatch>,
    link: Option<Ptp4lLink>,
    settings: Arc<Settings>,
    latest: SharedLatest,
}

impl Announcer {
    pub fn new(settings: &Arc<Settings>, latest: SharedLatest) -> Self {
        let announcer = Self {
            grandmaster: Grandmaster::new(policy(settings)),
            phc: PhcWatch::new(settings),
            link: Ptp4lLink::new(settings),
            settings: Arc::clone(settings),
            latest,
        };
        announcer.publish();
        announcer
    }

    pub fn run(mut self, verdicts: Receiver<Verdict>) {
        loop {
            self.follow_settings();
            if let Some(link) = &mut self.link {
                link.update(&self.grandmaster);
            }
            self.publish();
            let first = match self.next_verdict(&verdicts) {
                Err(RecvTimeoutError::Disconnected) => break,
                received => received.ok(),
            };
            for verdict in first.into_iter().chain(verdicts.try_iter()) {
                // Its second has begun, even if the anchor puts it a moment later.
                let at = verdict.at.min(clock::elapsed());
                let verdict = Verdict { at, ..verdict };
                let phc = self.phc.as_mut().map(|phc| phc.check(verdict));
                let phc = match phc.unwrap_or(PhcCheck::NotNamed) {
                    check if check != PhcCheck::OffTai && self.feed_fails_its_clients() => {
                        PhcCheck::Unknown
                    }
                    check => check,
                };
                self.grandmaster.observe(verdict, phc);
            }
        }
        if let Some(link) = &mut self.link {
            link.downgrade();
        }
    }

    /// The lock is kept, since each change of class makes the network choose its grandmaster again.
    fn follow_settings(&mut self) {
        let Some(new) = self.latest.settings_after(&self.settings) else {
            return;
        };
        let old = std::mem::replace(&mut self.settings, Arc::clone(&new));
        self.grandmaster.policy = policy(&new);
        let ptp4l = |it: &Settings| (it.ptp.ptp4l.clone(), it.ptp.domain(), it.ptp.ptp_profile);
        if ptp4l(&old) != ptp4l(&new) {
            if let Some(left) = self
                .link
                .as_mut()
                .filter(|_| old.ptp.ptp4l != new.ptp.ptp4l)
            {
                left.downgrade();
            }
            self.link = Ptp4lLink::new(&new);
        }
        let phc = |it: &Settings| {
            (
                it.ptp.phc.clone(),
                it.pulse.pps_offset,
                it.pulse.pulse_tolerance,
            )
        };
        if phc(&old) != phc(&new) {
            self.phc = PhcWatch::new(&new);
        }
    }

    /// Reads the PHC meanwhile, if its moment comes first.
    fn next_verdict(&mut self, verdicts: &Receiver<Verdict>) -> Result<Verdict, RecvTimeoutError> {
        if let Some(phc) = &mut self.phc
            && let Some(due) = phc.reading_due()
        {
            match verdicts.recv_timeout((due - clock::elapsed()).as_wait()) {
                Err(RecvTimeoutError::Timeout) => phc.read(),
                received => return received,
            }
        }
        verdicts.recv_timeout(LONGEST_WAIT)
    }

    /// Then ts2phc is not steering, however right the clock still is.
    fn feed_fails_its_clients(&self) -> bool {
        let latest = self.latest.lock();
        let feed = latest.report.feed.as_ref();
        feed.is_some_and(|feed| feed.late && feed.clients > 0)
    }

    fn publish(&self) {
        let mut latest = self.latest.lock();
        latest.report.phc = self.phc.as_ref().map(|phc| phc.report.clone());
        latest.report.ptp4l = self.link.as_ref().map(|link| link.report.clone());
        latest.ptp4l = self.link.as_ref().map(|link| link.health.clone());
    }
}

fn policy(settings: &Settings) -> Policy {
    Policy {
        profile: settings.ptp.ptp_profile,
        holdover: settings.ptp.ptp_holdover,
        accuracy: settings.ptp.ptp_accuracy,
    }
}
