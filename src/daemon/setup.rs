//! Runs the receiver set-up. Called with the core's lock held, so nothing here may block.

use super::storage::Storage;
use crate::config::Settings;
use crate::engine::Event;
use crate::receiver::{Action, Line, Position, PositionFiles, ReceiverSetup, Step};
use std::sync::mpsc::{self, Receiver};

pub struct Setup {
    pub receiver: ReceiverSetup,
    storage: Storage,
    /// The files as last read. While they stay so, what set-up has learned since stands.
    on_disk: PositionFiles,
    rereading: Option<Receiver<PositionFiles>>,
    possible_restarts: u32,
    /// The stored position as the engine knows it.
    told: Option<Position>,
}

impl Setup {
    pub fn new(settings: &Settings, storage: Storage) -> Self {
        let (receiver, baud) = (&settings.receiver, settings.line.baud);
        for caution in settings.cautions() {
            tracing::warn!("{caution}");
        }
        let state = &storage.dir;
        let on_disk = PositionFiles::new(state.load(), state.load());
        let mut setup = ReceiverSetup::new(
            receiver.wanted(baud),
            baud,
            receiver.read_only,
            receiver.position_tolerance,
        )
        .for_model(settings.line.model);
        setup.load(on_disk.clone());
        Self {
            receiver: setup,
            storage,
            on_disk,
            rereading: None,
            possible_restarts: 0,
            told: None,
        }
    }

    pub fn reload(&mut self, settings: &Settings) {
        let (receiver, baud) = (&settings.receiver, settings.line.baud);
        self.receiver.reload(
            receiver.wanted(baud),
            receiver.read_only,
            receiver.position_tolerance,
        );
    }

    pub fn next_steps(&mut self, line: Line, from_clients: Vec<String>) -> Vec<Step> {
        self.follow_files();
        let mut steps = Vec::new();
        for action in self.receiver.poll(line, from_clients) {
            match action {
                Action::Port(step) => steps.push(step),
                Action::Inform(news) => tracing::info!("{news}"),
                Action::Warn(problem) => tracing::warn!("{problem}"),
                Action::StorePosition(stored) => {
                    self.storage.store(stored);
                    self.reread();
                }
                Action::StoreOperatorSurvey(operator_survey) => {
                    self.storage.store(operator_survey);
                    self.reread();
                }
            }
        }
        steps
    }

    /// The event that tells the engine of a new stored position.
    pub fn take_change(&mut self) -> Option<Event<'static>> {
        let stored = self.receiver.stored_position();
        (std::mem::replace(&mut self.told, stored) != stored)
            .then_some(Event::StoredPosition(stored))
    }

    /// At a reload, or while the stored position stops service, an operator may have changed its file.
    pub fn look_for_correction(&mut self) {
        if self.rereading.is_none() {
            self.reread();
        }
    }

    /// The files matter when the receiver may have restarted, and others may have changed them.
    fn follow_files(&mut self) {
        let possible_restarts = self.receiver.seen().possible_restarts;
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
                self.receiver.load(files);
            }
        }
    }

    /// Jobs run in order, so this sees every store before it; and it replaces an earlier reading.
    fn reread(&mut self) {
        let (state, (reply, answer)) = (self.storage.dir.clone(), mpsc::sync_channel(1));
        self.rereading = Some(answer);
        self.storage.worker.replace("reread", move || {
            drop(reply.send(PositionFiles::new(state.load(), state.load())))
        });
    }
}
