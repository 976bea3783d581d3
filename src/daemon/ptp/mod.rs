//! The outputs for linuxptp. Each has a thread, so that neither a client nor ptp4l can hold up a
//! sample, or each other.

mod feed;
mod grandmaster;
mod latest;

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::spawn;
use crate::config::Settings;
use crate::engine::Verdict;
use crate::esip::Sentence;
use crate::output::nmea::Burst;
use crate::report::{OutputHealth, PtpReport};
use latest::SharedLatest;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

/// Verdicts that may wait for a thread. One that is further behind misses some.
const QUEUE_LENGTH: usize = 8;

/// A thread that ends when its queue is closed.
struct Consumer<T> {
    queue: SyncSender<T>,
    thread: JoinHandle<()>,
}

impl<T: Send + 'static> Consumer<T> {
    fn start(name: &str, work: impl FnOnce(Receiver<T>) + Send + 'static) -> Self {
        let (queue, items) = sync_channel(QUEUE_LENGTH);
        let thread = spawn(name, move || work(items));
        Self { queue, thread }
    }

    fn stop(self) {
        drop(self.queue);
        let _ = self.thread.join();
    }
}

#[derive(Default)]
pub struct Ptp {
    feed: Option<Consumer<(Verdict, Burst)>>,
    grandmaster: Option<Consumer<Verdict>>,
    burst: Burst,
    latest: SharedLatest,
}

impl Ptp {
    pub fn start(settings: &Settings) -> Self {
        let mut ptp = Self::default();
        if let Some(address) = settings.ptp.nmea_listen {
            let server = feed::Server::new(address, settings, ptp.latest.clone());
            ptp.feed = Some(Consumer::start("nmea", |seconds| server.run(seconds)));
        }
        if settings.ptp.ptp4l.is_some() || settings.ptp.phc.is_some() {
            let announcer = grandmaster::Announcer::new(settings, ptp.latest.clone());
            ptp.grandmaster = Some(Consumer::start("ptp4l", |verdicts| announcer.run(verdicts)));
        }
        ptp
    }

    /// Called with the core's lock held, as are `sentence`, `health` and `report`.
    pub fn verdict(&mut self, verdict: Verdict) {
        if let Some(feed) = &self.feed {
            let _ = feed
                .queue
                .try_send((verdict, std::mem::take(&mut self.burst)));
        }
        if let Some(grandmaster) = &self.grandmaster {
            let _ = grandmaster.queue.try_send(verdict);
        }
    }

    pub fn sentence(&mut self, body: &str, sentence: &Sentence) {
        if self.feed.is_some() {
            self.burst.note(body, sentence);
        }
    }

    pub fn health(&self) -> Vec<OutputHealth> {
        let latest = self.latest.lock();
        latest.feed.iter().chain(&latest.ptp4l).cloned().collect()
    }

    pub fn report(&self) -> PtpReport {
        self.latest.lock().report.clone()
    }

    /// Downgrades ptp4l and disconnects the feed's clients.
    pub fn stop(self) {
        if let Some(grandmaster) = self.grandmaster {
            grandmaster.stop();
        }
        if let Some(feed) = self.feed {
            feed.stop();
        }
    }
}

/// Two daemons would undo each other's settings every second.
pub fn refuse_rival(settings: &Settings) -> Outcome {
    if settings.ptp.ptp4l.is_none() {
        return Ok(());
    }
    let other = crate::client::fetch(&settings.location).ok().flatten();
    let kept = other.and_then(|other| Some((other.pid, other.ptp.ptp4l?.socket)));
    match kept.filter(|(_, socket)| settings.ptp.ptp4l.as_deref() == Some(socket.as_ref())) {
        Some((pid, socket)) => Err(Failure::new(
            Code::Config,
            format!(
                "another gt87 (process {pid}) already keeps the ptp4l at {socket}. Stop it, or leave `ptp4l` out"
            ),
        )),
        None => Ok(()),
    }
}
