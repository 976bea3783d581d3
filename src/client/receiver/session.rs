//! A command's conversation with the receiver, the same over any link.

use super::connection::{Connection, Link, refused};
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::{Location, SerialLine};
use crate::esip::{Alignment, Command, Model, Query, Sentence};
use crate::receiver::{
    Action, Exchange, Fault, Line, Observed, Progress, SpeedSearch, Step, VERSION_WITHIN,
};
use crate::time::{Elapsed, Span};

/// Long enough to probe at every speed.
const FIRST_SENTENCE_WITHIN: Span = Span::from_secs(18);
/// Long enough for a restart or a replug, and a search for the speed after it.
const LONGEST_SILENCE: Span = Span::from_secs(60);

pub struct Session {
    pub link: Box<dyn Link>,
    pub seen: Observed,
    /// Takes the lines of progress.
    pub note: fn(&str),
    read_only: bool,
    has_asked_version: bool,
    search: SpeedSearch,
    /// Since when the line has been listened to without a pause.
    began: Elapsed,
    bytes_since_sentence: usize,
    requested_alignment: Option<Alignment>,
    acknowledged_alignment: Option<Alignment>,
}

impl Session {
    pub fn open(location: &Location, line: &SerialLine, read_only: bool) -> Outcome<Self> {
        let link = Connection::open(location, line)?;
        let mut session = Self::new(Box::new(link), read_only);
        session.seen.identity.setting = line.model.or(session.seen.identity.setting);
        Ok(session)
    }

    pub fn new(link: Box<dyn Link>, read_only: bool) -> Self {
        let began = link.now();
        let mut seen = Observed::default();
        seen.port_opened(began);
        if let Some(daemon) = link.daemon() {
            seen.identity.setting = daemon.model.clone().and_then(|key| key.try_into().ok());
            seen.identity
                .names_itself(daemon.setup.model.as_deref().unwrap_or_default());
        }
        Self {
            search: SpeedSearch::new(link.baud(), !read_only, began),
            link,
            seen,
            note: crate::base::process::note,
            read_only,
            has_asked_version: false,
            began,
            bytes_since_sentence: 0,
            requested_alignment: None,
            acknowledged_alignment: None,
        }
    }

    pub fn may_command(&self) -> Outcome {
        if let Some(greeting) = self.link.daemon() {
            greeting.may_command().map_err(refused)?;
        }
        if self.read_only {
            let message = "`read-only` is set, so nothing may be sent to the receiver. Give --read-only=false to override it";
            return Err(Failure::new(Code::Config, message));
        }
        Ok(())
    }

    /// Listens to a whole burst, and asks the receiver's name unless a daemon has done so.
    pub fn identify(&mut self) -> Outcome<Model> {
        self.wait_for(Span::ZERO, |_| true)?;
        let may_ask = self.link.daemon().is_none() && self.may_command().is_ok();
        if may_ask
            && self.seen.version.is_none()
            && !std::mem::replace(&mut self.has_asked_version, true)
        {
            self.send(Command::Version.body().unwrap_or_default())?;
            self.wait_for(VERSION_WITHIN, |seen| seen.version.is_some())?;
        }
        self.wait_for(VERSION_WITHIN, Observed::is_identified)?;
        Ok(self.seen.model())
    }

    pub fn ask_systems(&mut self) -> Outcome {
        let question = Command::Query(Query::Gnss).body().unwrap_or_default();
        let is_answered = |seen: &Observed, _| Some(seen.systems.is_some());
        self.exchange([question], is_answered, |_, _| {}).map(drop)
    }

    /// Waits for the operator. Nobody listens meanwhile, so that time is not the receiver's silence.
    pub fn pause_for(&mut self, answer: impl FnOnce() -> Outcome) -> Outcome {
        answer()?;
        self.began = self.link.now();
        self.search.port_opened(self.began);
        Ok(())
    }

    pub fn line(&self) -> Line {
        let daemons = self.link.daemon().and_then(|greeting| greeting.alignment);
        Line {
            now: self.link.now(),
            baud: self.link.baud(),
            bytes: 0,
            alignment: self.acknowledged_alignment.or(daemons),
        }
    }

    pub fn send(&mut self, body: String) -> Outcome {
        self.may_command()?;
        if let Ok(Command::TimeAlign(alignment)) = Command::parse(&body) {
            self.requested_alignment = Some(alignment);
        }
        self.search.sent(&body, self.link.now());
        self.link.take(Step::Send(body));
        Ok(())
    }

    /// Listens for a moment, and fails if the receiver has been silent for too long.
    pub fn listen(&mut self, mut each: impl FnMut(&str, &Sentence, Elapsed)) -> Outcome {
        let mut bodies = Vec::new();
        let bytes = self.link.read(&mut bodies)?;
        let now = self.link.now();
        self.bytes_since_sentence += bytes;
        for body in &bodies {
            self.bytes_since_sentence = 0;
            let sentence = Sentence::parse(body);
            if let (Sentence::Ack(ack), Some(alignment)) = (&sentence, self.requested_alignment)
                && Command::TimeAlign(alignment).is_answered_by(ack)
            {
                self.acknowledged_alignment = ack.accepted().then_some(alignment);
            }
            if let (Sentence::Answer(Command::TimeAlign(answer)), None) =
                (&sentence, self.requested_alignment)
            {
                self.acknowledged_alignment = Some(*answer);
            }
            self.seen.sentence(&sentence, now);
            self.search.sentence(&sentence);
            each(body, &sentence, now);
        }
        // The daemon finds the speed itself.
        if self.link.daemon().is_none() {
            self.find_speed(bytes);
        }
        let limit = match self.seen.last_heard() {
            Some(last) => last.max(self.began) + LONGEST_SILENCE,
            None => self.began + FIRST_SENTENCE_WITHIN,
        };
        if now > limit {
            Err(self.silence())
        } else {
            Ok(())
        }
    }

    fn find_speed(&mut self, bytes: usize) {
        let (line, mut actions) = (self.line(), Vec::new());
        self.search.poll(Line { bytes, ..line }, &mut actions);
        for action in actions {
            match action {
                Action::Port(step) => self.link.take(step),
                Action::Inform(message) => (self.note)(&message),
                _ => {}
            }
        }
    }

    pub fn silence(&self) -> Failure {
        /// More than a line end that trailed the last sentence.
        const NOISE: usize = 8;
        let device = self.link.device().display();
        let message = self.link.problem().unwrap_or_else(|| {
            if self.link.daemon().is_some() {
                format!("the daemon hears nothing valid from {device}. See `gt87 status`")
            } else if self.bytes_since_sentence > NOISE {
                format!("{device} sends bytes but no valid sentence at any speed. Check that it is the receiver, and that no other program reads it")
            } else {
                format!("{device} is silent. Check the receiver's power, the wire from its TXD pin, and that this is its port")
            }
        });
        Failure::new(Code::Unavailable, message)
    }

    /// Listens until the receiver talks and has shown what is asked, and says whether it did in time.
    pub fn wait_for(&mut self, timeout: Span, shown: impl Fn(&Observed) -> bool) -> Outcome<bool> {
        let mut limit = None;
        loop {
            let now = self.link.now();
            if self.seen.is_talking(now)
                && (shown(&self.seen) || now > *limit.get_or_insert(now + timeout))
            {
                return Ok(shown(&self.seen));
            }
            self.listen(|_, _, _| {})?;
        }
    }

    /// Sends the commands together, and sees each to its end.
    pub fn exchange<const N: usize>(
        &mut self,
        bodies: [String; N],
        shown: impl Fn(&Observed, usize) -> Option<bool>,
        mut each: impl FnMut(&str, &Sentence),
    ) -> Outcome<[Option<Fault>; N]> {
        self.wait_for(Span::ZERO, |_| true)?;
        let mut exchanges = bodies.map(|body| Some(Exchange::new(body)));
        let mut faults = [None; N];
        loop {
            for (index, slot) in exchanges.iter_mut().enumerate() {
                let Some(exchange) = slot else { continue };
                match exchange.poll(self.link.now(), shown(&self.seen, index)) {
                    Progress::Send(body) => self.send(body)?,
                    Progress::Done => *slot = None,
                    Progress::Failed(fault) => (*slot, faults[index]) = (None, Some(fault)),
                    Progress::Waiting => {}
                }
            }
            if exchanges.iter().all(Option::is_none) {
                return Ok(faults);
            }
            self.listen(|body, sentence, now| {
                exchanges
                    .iter_mut()
                    .flatten()
                    .for_each(|exchange| exchange.sentence(sentence, now));
                each(body, sentence);
            })?;
        }
    }
}
