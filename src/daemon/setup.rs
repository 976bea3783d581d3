//! Runs the receiver set-up. Called with the core's lock held, so nothing here may block.

use super::chores::Chores;
use crate::base::stored::StateDir;
use crate::config::Settings;
use crate::device::clock;
use crate::esip::Sentence;
use crate::receiver::{Action, PositionFiles, ReceiverSetup, SetupReport, StoredPosition};
pub use crate::receiver::{Line, Step};
use crate::time::Elapsed;
use std::sync::mpsc::{self, Receiver};

pub struct Setup {
    setup: ReceiverSetup,
    chores: Chores,
    state: StateDir,
    /// The files as last read. While they stay so, what set-up has learned since stands.
    on_disk: PositionFiles,
    rereading: Option<Receiver<PositionFiles>>,
    possible_restarts: u32,
}

impl Setup {
    pub fn new(settings: &Settings, chores: Chores) -> Self {
        let (receiver, baud) = (&settings.receiver, settings.line.baud);
        let state = StateDir(settings.location.state_dir());
        let on_disk = PositionFiles::new(state.load(), state.load());
        let mut setup = ReceiverSetup::new(
            receiver.wanted(baud),
            baud,
            receiver.read_only,
            receiver.position_tolerance,
        );
        setup.load(on_disk.clone());
        Self {
            setup,
            chores,
            state,
            on_disk,
            rereading: None,
            possible_restarts: 0,
        }
    }

    pub fn report(&self) -> SetupReport {
        self.setup.report(clock::elapsed())
    }

    pub fn port_opened(&mut self, now: Elapsed) {
        self.setup.port_opened(now);
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        self.setup.sentence(sentence, now);
    }

    pub fn keep(&mut self, stored: StoredPosition) {
        self.setup.store_position(stored);
    }

    pub fn next_steps(&mut self, line: Line, from_clients: Vec<String>) -> Vec<Step> {
        self.follow_files();
        let mut steps = Vec::new();
        for action in self.setup.poll(line, from_clients) {
            match action {
                Action::Port(step) => steps.push(step),
                Action::Inform(news) => tracing::info!("{news}"),
                Action::Warn(problem) => tracing::warn!("{problem}"),
                Action::StorePosition(stored) => {
                    self.chores.store(stored);
                    self.reread();
                }
                Action::StoreOperatorSurvey(operator_survey) => {
                    self.chores.store(operator_survey);
                    self.reread();
                }
            }
        }
        steps
    }

    /// The files matter when the receiver may have restarted, and others may have changed them.
    fn follow_files(&mut self) {
        let possible_restarts = self.setup.seen().possible_restarts;
        if std::mem::replace(&mut self.possible_restarts, possible_restarts) != possible_restarts {
            self.reread();
        }
        if let Some(files) = self
            .rereading
            .as_ref()
            .and_then(|answer| answer.try_recv().ok())
        {
            self.rereading = None;
            if files != self.on_disk {
                self.on_disk = files.clone();
                self.setup.load(files);
            }
        }
    }

    /// Chores run in order, so this sees every store before it; and it replaces an earlier reading.
    fn reread(&mut self) {
        let (state, (reply, answer)) = (self.state.clone(), mpsc::sync_channel(1));
        self.rereading = Some(answer);
        self.chores
            .add(move || drop(reply.send(PositionFiles::new(state.load(), state.load()))));
    }
}
