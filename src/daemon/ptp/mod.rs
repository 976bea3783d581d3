//! The outputs for linuxptp. Each has a thread, so that neither a client nor ptp4l can hold up a
//! sample, or each other.

mod feed;
mod grandmaster;
mod leap_file;

use crate::report::{FeedReport, LeapFileReport, PhcReport, Ptp4lReport, PtpReport};

use crate::base::exit::{Code, Failure, Outcome};
use crate::config::{PtpSettings, Settings};
use crate::device::clock;
use crate::engine::Verdict;
use crate::esip::Sentence;
use crate::output::nmea::Burst;
use crate::output::ptp4l::Ptp4l;
use crate::report::OutputHealth;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

/// Verdicts that may wait for a thread. One that is further behind misses some.
const QUEUE_LENGTH: usize = 8;

/// What the threads have to tell. It is locked only to copy in or out.
#[derive(Clone, Default)]
struct Board(Arc<Mutex<Notes>>);

#[derive(Default)]
struct Notes {
    report: PtpReport,
    feed: Option<OutputHealth>,
    ptp4l: Option<OutputHealth>,
}

impl Board {
    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A thread that ends when its queue is closed.
struct Worker<T> {
    queue: SyncSender<T>,
    thread: JoinHandle<()>,
}

impl<T: Send + 'static> Worker<T> {
    fn start(name: &str, work: impl FnOnce(Receiver<T>) + Send + 'static) -> Outcome<Self> {
        let (queue, items) = sync_channel(QUEUE_LENGTH);
        let thread = std::thread::Builder::new()
            .name(name.into())
            .spawn(move || work(items))
            .map_err(|error| {
                Failure::new(Code::OsErr, format!("cannot start a thread: {error}"))
            })?;
        Ok(Self { queue, thread })
    }

    fn stop(self) {
        drop(self.queue);
        let _ = self.thread.join();
    }
}

#[derive(Default)]
pub struct Ptp {
    feed: Option<Worker<(Verdict, Burst)>>,
    grandmaster: Option<Worker<Verdict>>,
    burst: Burst,
    board: Board,
}

impl Ptp {
    pub fn start(settings: &Settings) -> Outcome<Self> {
        let mut ptp = Self::default();
        if let Some(address) = settings.ptp.nmea_listen {
            let server = feed::Server::new(address, settings, ptp.board.clone());
            ptp.feed = Some(Worker::start("nmea", |seconds| server.run(seconds))?);
        }
        if settings.ptp.ptp4l.is_some() || settings.ptp.phc.is_some() {
            refuse_rival(settings)?;
            let keeper = grandmaster::Keeper::new(settings, ptp.board.clone());
            ptp.grandmaster = Some(Worker::start("ptp4l", |verdicts| keeper.run(verdicts))?);
        }
        Ok(ptp)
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
        let notes = self.board.notes();
        notes.feed.iter().chain(&notes.ptp4l).cloned().collect()
    }

    pub fn report(&self) -> PtpReport {
        self.board.notes().report.clone()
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
fn refuse_rival(settings: &Settings) -> Outcome {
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

/// The ptp4l that the settings name, if they name one.
pub fn ptp4l(settings: &PtpSettings, state_dir: PathBuf) -> Option<Ptp4l> {
    let path = settings.ptp4l.as_ref()?;
    Some(Ptp4l::new(
        path,
        settings.ptp_profile,
        settings.domain(),
        state_dir,
    ))
}

/// What can be learnt without a daemon, changing nothing. The leap file is judged by the host's date.
pub fn diagnose(settings: &Settings) -> PtpReport {
    let today = clock::now().system.seconds();
    let leap_file = |_| leap_file::inspect(&settings.guards.leap_file, today, None);
    PtpReport {
        leap_file: settings.ptp.nmea_listen.map(leap_file),
        ..grandmaster::diagnose(settings)
    }
}
