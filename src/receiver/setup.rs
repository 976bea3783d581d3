//! Everything that the daemon does to the receiver by itself, and what it makes of its clients' commands.

use super::advisor::Advisor;
use super::restorer::PositionRestorer;
use super::{Action, Configurator, Difference, Item, Line, Observed, PositionFiles, SetupReport};
use super::{Caution, SetupState, SpeedSearch, Step, StoredPosition, Wanted};
use crate::esip::{Command, Model, Position, RestartMode, Sentence, Tps1};
use crate::time::{Elapsed, Span};

/// A client's command has been answered and shown after this long; until then the line is its own.
const PAUSE_FOR_CLIENT: Span = Span::from_secs(4);

/// How long settings wait for the receiver to name its model.
pub const VERSION_WITHIN: Span = Span::from_millis(2500);

pub struct ReceiverSetup {
    configured: Wanted,
    /// The configuration as amended by operators' commands.
    wanted: Wanted,
    read_only: bool,
    seen: Observed,
    search: SpeedSearch,
    configurator: Configurator,
    restorer: PositionRestorer,
    advisor: Advisor,
    /// Clients' commands that await their answer.
    unanswered: Vec<Command>,
    paused_until: Elapsed,
    asked_version: Option<Elapsed>,
    state: SetupState,
    /// A sentence has come since the last comparison. Once set-up is done, nothing else calls for one.
    has_heard: bool,
    actions: Vec<Action>,
}

impl ReceiverSetup {
    pub fn new(wanted: Wanted, baud: u32, read_only: bool, tolerance_m: f64) -> Self {
        Self {
            configured: wanted,
            wanted,
            read_only,
            seen: Observed::default(),
            search: SpeedSearch::new(baud, !read_only, Elapsed::default()),
            configurator: Configurator::default(),
            restorer: PositionRestorer::new(tolerance_m),
            advisor: Advisor::default(),
            unanswered: Vec::new(),
            paused_until: Elapsed::default(),
            asked_version: None,
            state: SetupState::Searching,
            has_heard: false,
            actions: Vec::new(),
        }
    }

    /// `None` recognises the model.
    pub fn for_model(mut self, model: Option<Model>) -> Self {
        self.seen.identity.setting = model;
        self
    }

    /// Takes new settings in place of the old ones and of operators' amendments. The speed stays.
    pub fn reload(&mut self, wanted: Wanted, read_only: bool, tolerance_m: f64) {
        let baud = self.wanted.baud;
        (self.configured, self.wanted) = (wanted, Wanted { baud, ..wanted });
        (self.read_only, self.search.may_probe) = (read_only, !read_only);
        self.restorer.tolerance_m = tolerance_m;
        // What was given up is tried again.
        self.configurator = Configurator::default();
        self.state = SetupState::InProgress;
    }

    pub fn port_opened(&mut self, now: Elapsed) {
        self.seen.port_opened(now);
        self.search.port_opened(now);
        self.asked_version = None;
        self.configurator.interrupt();
    }

    pub fn seen(&self) -> &Observed {
        &self.seen
    }

    pub fn stored_position(&self) -> Option<Position> {
        self.restorer.stored_position()
    }

    pub fn load(&mut self, files: PositionFiles) {
        self.restorer.load(files, &mut self.actions);
    }

    /// Takes the result of `gt87 survey`.
    pub fn store_position(&mut self, stored: StoredPosition) {
        self.restorer.store_position(stored, &mut self.actions);
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        self.has_heard = true;
        self.seen.sentence(sentence, now);
        self.search.sentence(sentence);
        self.configurator.sentence(sentence, now);
        let Sentence::Ack(ack) = sentence else { return };
        let Some(index) = self
            .unanswered
            .iter()
            .position(|command| command.is_answered_by(ack))
        else {
            return;
        };
        match (self.unanswered.remove(index), ack.accepted()) {
            (Command::Survey(_), false) => self.restorer.operator_was_refused(&mut self.actions),
            (Command::Restart(RestartMode::Factory), true) => self.wanted = self.configured,
            (command, true) => self.wanted.adopt(&command),
            _ => {}
        }
    }

    /// What to do after a read, the passing on of clients' commands included.
    pub fn poll(&mut self, line: Line, from_clients: Vec<String>) -> Vec<Action> {
        self.search.poll(line, &mut self.actions);
        for body in from_clients {
            self.pass_on(body, line.now);
        }
        if line.now >= self.paused_until {
            self.unanswered.clear();
            if std::mem::take(&mut self.has_heard) || self.state != SetupState::Done {
                self.configure(line);
            }
        }
        for action in &self.actions {
            if let Action::Port(Step::Send(body)) = action {
                self.search.sent(body, line.now);
            }
        }
        std::mem::take(&mut self.actions)
    }

    fn pass_on(&mut self, body: String, now: Elapsed) {
        let command = Command::parse(&body);
        if !command.as_ref().is_ok_and(Command::is_question) {
            self.actions
                .push(Action::Inform(format!("sending {body} for a client")));
            self.paused_until = now + PAUSE_FOR_CLIENT;
            self.configurator.interrupt();
            if let Ok(Command::Survey(survey)) = &command {
                self.restorer
                    .operator_sent(survey, &self.seen, &mut self.actions);
            }
            self.unanswered
                .retain(|earlier| Ok(earlier.name()) != command.as_ref().map(Command::name));
            self.unanswered.extend(command);
        }
        self.actions.push(Action::send(body));
    }

    fn configure(&mut self, line: Line) {
        let seen = &self.seen;
        self.restorer.poll(seen, &mut self.actions);
        self.advisor.poll(
            self.wanted,
            self.read_only,
            seen,
            line.now,
            &mut self.actions,
        );
        if self.read_only {
            return;
        }
        // Furuno warns against sending one model the commands of another.
        if seen.version.is_none() && seen.is_talking(line.now) {
            if self.asked_version.is_none() {
                self.actions
                    .extend(Command::Version.body().map(Action::send));
            }
            if line.now - *self.asked_version.get_or_insert(line.now) < VERSION_WITHIN {
                return self.state = SetupState::InProgress;
            }
        }
        let wanted = self.wanted.suited_to(seen.model());
        let mut differences = match seen.model().is_known {
            true => [
                wanted.differences(seen, line),
                self.restorer.differences(seen),
            ]
            .concat(),
            false => wanted.asked_differences(seen, line),
        };
        // An acknowledgement before the first fix could have been followed by an unseen restart.
        if seen.time.as_ref().is_some_and(Tps1::is_starting) {
            differences.retain(|difference| !difference.item.is_about_alignment());
        }
        let knows_sentences = seen.knows(wanted.needed_sentences(seen));
        if seen.version.is_none() && knows_sentences {
            differences.push(Difference::new(Item::Version, Command::Version));
        }
        self.configurator
            .poll(&differences, seen, line.now, &mut self.actions);
        self.state = if self.configurator.failures().next().is_some() {
            SetupState::Incomplete
        } else if !knows_sentences
            || self.configurator.is_busy()
            || self.restorer.is_comparing(seen)
        {
            SetupState::InProgress
        } else {
            SetupState::Done
        };
    }

    pub fn cautions(&self) -> &[Caution] {
        self.advisor.cautions()
    }

    pub fn report(&self, now: Elapsed) -> SetupReport {
        let version = self.seen.version.as_ref();
        let mut report = SetupReport {
            state: match self.state {
                _ if self.read_only => SetupState::ReadOnly,
                state if self.seen.is_talking(now) => state,
                _ => SetupState::Searching,
            },
            model: version.map(|version| version.model.clone()),
            firmware: version.map(|version| version.version.clone()),
            ..SetupReport::default()
        };
        for (settings, problem) in self.configurator.failures() {
            report
                .failed_settings
                .extend(settings.iter().map(ToString::to_string));
            report.problems.push(problem.into());
        }
        self.restorer.add_to(&mut report);
        report
    }
}
