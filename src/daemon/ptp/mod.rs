//! The outputs for linuxptp. Each has a thread, so that neither a client nor ptp4l can hold up a
//! sample, or each other.

mod feed;
mod grandmaster;
mod latest;

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::spawn_side_job;
use crate::config::Settings;
use crate::engine::Verdict;
use crate::esip::Sentence;
use crate::output::nmea::Burst;
use crate::report::{OutputHealth, PtpReport};
use latest::SharedLatest;
use std::sync::Arc;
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
    fn start(name: &str, work: impl FnOnce(Receiver<T>) + Send + 'static) -> Option<Self> {
        let (queue, items) = sync_channel(QUEUE_LENGTH);
        let thread = spawn_side_job(name, move || work(items))?;
        Some(Self { queue, thread })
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

/// Which of the two threads there are.
pub struct Running {
    feed: bool,
    grandmaster: bool,
}

fn has_grandmaster(settings: &Settings) -> bool {
    settings.ptp.ptp4l.is_some() || settings.ptp.phc.is_some()
}

impl Ptp {
    /// Takes out the threads that these settings have no use for, and tells the others of them.
    pub fn take_unwanted(&mut self, settings: &Arc<Settings>) -> Self {
        let old = self.latest.lock().settings.replace(Arc::clone(settings));
        let has_moved = old.is_some_and(|old| old.ptp.nmea_listen != settings.ptp.nmea_listen);
        Self {
            feed: self.feed.take_if(|_| has_moved),
            grandmaster: self.grandmaster.take_if(|_| !has_grandmaster(settings)),
            burst: Burst::default(),
            latest: self.latest.clone(),
        }
    }

    pub fn running(&self) -> (Running, SharedLatest) {
        let running = Running {
            feed: self.feed.is_some(),
            grandmaster: self.grandmaster.is_some(),
        };
        (running, self.latest.clone())
    }

    /// Not to be called with the core's lock held. The result is for `add`.
    pub fn start_missing(settings: &Arc<Settings>, running: Running, latest: SharedLatest) -> Self {
        let mut ptp = Self::default();
        if let Some(address) = settings.ptp.nmea_listen.filter(|_| !running.feed) {
            let server = feed::Server::new(address, settings, latest.clone());
            ptp.feed = Consumer::start("nmea", |seconds| server.run(seconds));
        }
        if has_grandmaster(settings) && !running.grandmaster {
            let announcer = grandmaster::Announcer::new(settings, latest);
            ptp.grandmaster = Consumer::start("ptp4l", |verdicts| announcer.run(verdicts));
        }
        ptp
    }

    pub fn add(&mut self, started: Self) {
        self.feed = self.feed.take().or(started.feed);
        self.grandmaster = self.grandmaster.take().or(started.grandmaster);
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
            let mut latest = self.latest.lock();
            (latest.ptp4l, latest.report.ptp4l, latest.report.phc) = (None, None, None);
        }
        if let Some(feed) = self.feed {
            feed.stop();
            let mut latest = self.latest.lock();
            (latest.feed, latest.report.feed, latest.report.leap_file) = (None, None, None);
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
