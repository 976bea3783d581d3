//! Runs the receiver's steward. Called with the core's lock held, so nothing here may block.

use super::chores::Chores;
use crate::base::stored::StateDir;
use crate::config::Settings;
use crate::device::clock;
use crate::esip::Sentence;
use crate::receiver::{Action, Records, SetupReport, Steward, StoredPosition};
pub use crate::receiver::{Line, Step};
use crate::time::Elapsed;
use std::sync::mpsc::{self, Receiver};

pub struct Setup {
    steward: Steward,
    chores: Chores,
    state: StateDir,
    /// The files as last read. While they stay so, what the steward has learned since stands.
    on_disk: Records,
    rereading: Option<Receiver<Records>>,
    breaks: u32,
}

impl Setup {
    pub fn new(settings: &Settings, chores: Chores) -> Self {
        let (receiver, baud) = (&settings.receiver, settings.line.baud);
        let state = StateDir(settings.location.state_dir());
        let on_disk = Records::new(state.load(), state.load());
        let mut steward = Steward::new(
            receiver.wanted(baud),
            baud,
            receiver.read_only,
            receiver.position_tolerance,
        );
        steward.load(on_disk.clone());
        Self {
            steward,
            chores,
            state,
            on_disk,
            rereading: None,
            breaks: 0,
        }
    }

    pub fn report(&self) -> SetupReport {
        self.steward.report(clock::elapsed())
    }

    pub fn port_opened(&mut self, now: Elapsed) {
        self.steward.port_opened(now);
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        self.steward.sentence(sentence, now);
    }

    pub fn keep(&mut self, stored: StoredPosition) {
        self.steward.keep(stored);
    }

    pub fn next_steps(&mut self, line: Line, from_clients: Vec<String>) -> Vec<Step> {
        self.follow_files();
        let mut steps = Vec::new();
        for action in self.steward.poll(line, from_clients) {
            match action {
                Action::Port(step) => steps.push(step),
                Action::Inform(news) => tracing::info!("{news}"),
                Action::Warn(problem) => tracing::warn!("{problem}"),
                Action::StorePosition(stored) => {
                    self.chores.store(stored);
                    self.reread();
                }
                Action::StoreMark(mark) => {
                    self.chores.store(mark);
                    self.reread();
                }
            }
        }
        steps
    }

    /// The files matter when the receiver may have restarted, and others may have changed them.
    fn follow_files(&mut self) {
        let breaks = self.steward.seen().breaks;
        if std::mem::replace(&mut self.breaks, breaks) != breaks {
            self.reread();
        }
        if let Some(records) = self
            .rereading
            .as_ref()
            .and_then(|answer| answer.try_recv().ok())
        {
            self.rereading = None;
            if records != self.on_disk {
                self.on_disk = records.clone();
                self.steward.load(records);
            }
        }
    }

    /// Chores run in order, so this sees every store before it; and it replaces an earlier reading.
    fn reread(&mut self) {
        let (state, (reply, answer)) = (self.state.clone(), mpsc::sync_channel(1));
        self.rereading = Some(answer);
        self.chores
            .add(move || drop(reply.send(Records::new(state.load(), state.load()))));
    }
}
