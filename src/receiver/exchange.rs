//! One command, from sending it to knowing what became of it.

use crate::esip::{Command, Sentence};
use crate::time::{Elapsed, Span};

/// The daemon sends a client's command after its next read, and the answer follows the next burst.
const ANSWER_WITHIN: Span = Span::from_secs(4);
const SHOW_WITHIN: Span = Span::from_secs(6);
const ATTEMPTS: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Refused,
    Unanswered,
    /// Acknowledged, but not shown.
    Ignored,
}

impl Fault {
    /// A message with the cause and the remedy.
    pub fn explain(self, body: &str) -> String {
        match self {
            Self::Refused => format!(
                "the receiver refused {body}. Check with `gt87 receiver show` that it is a GT-87, and that the value suits it"
            ),
            Self::Unanswered => format!(
                "the receiver did not answer {body}. Check that it is a GT-87, and the wire to its RXD pin; set `read-only` if there is none"
            ),
            Self::Ignored => format!(
                "the receiver acknowledged {body} but does not show it. See `gt87 receiver show`"
            ),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Progress {
    Send(String),
    Waiting,
    Done,
    Failed(Fault),
}

#[derive(Debug)]
pub struct Exchange {
    body: String,
    attempts_left: u8,
    /// Sending it again after it has worked does no harm.
    idempotent: bool,
    sent: Option<Elapsed>,
    /// Whether it was accepted, and when.
    answer: Option<(bool, Elapsed)>,
    /// The body to try if this one is refused or not obeyed.
    fallback: Option<String>,
    has_fallen_back: bool,
}

impl Exchange {
    /// A command that restarts the receiver or writes flash is sent only once, as is an unknown one.
    pub fn new(body: String) -> Self {
        use Command::{DefLs, FlashBackup, Gnss, Restart, Survey, Uart1};
        let (attempts_left, idempotent) = match Command::parse(&body) {
            Ok(Restart(_) | FlashBackup(_) | DefLs { .. } | Gnss(_)) | Err(_) => (1, false),
            Ok(Survey(_) | Uart1 { .. }) => (ATTEMPTS, false),
            Ok(_) => (ATTEMPTS, true),
        };
        Self {
            body,
            attempts_left,
            idempotent,
            sent: None,
            answer: None,
            fallback: None,
            has_fallen_back: false,
        }
    }

    pub fn or_else(self, fallback: Option<Command>) -> Self {
        let fallback = fallback.and_then(|command| command.body().ok());
        Self { fallback, ..self }
    }

    /// What to tell the operator, if the first command did not do.
    pub fn fallback_taken(&self) -> Option<String> {
        self.has_fallen_back.then(|| {
            "the receiver takes a position only with four decimals, so the one that it holds may be 8 m off".into()
        })
    }

    pub fn body(&self) -> &str {
        &self.body
    }

    pub fn accepted_at(&self) -> Option<Elapsed> {
        self.answer
            .and_then(|(accepted, at)| accepted.then_some(at))
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        let Sentence::Ack(ack) = sentence else { return };
        let mut fields = self.body.split(',');
        let ours =
            fields.next() == Some(&ack.address) && fields.next().unwrap_or("") == ack.command;
        if ours && self.sent.is_some() {
            self.answer.get_or_insert((ack.accepted(), now));
        }
    }

    /// `shown` is whether the receiver shows the command's effect, or `None` if it has no way to.
    pub fn poll(&mut self, now: Elapsed, shown: Option<bool>) -> Progress {
        let progress = self.advance(now, shown);
        let is_rejected = matches!(progress, Progress::Failed(Fault::Refused | Fault::Ignored));
        let Some(fallback) = self.fallback.take_if(|_| is_rejected) else {
            return progress;
        };
        *self = Self {
            has_fallen_back: true,
            ..Self::new(fallback)
        };
        self.advance(now, shown)
    }

    fn advance(&mut self, now: Elapsed, shown: Option<bool>) -> Progress {
        match (self.answer, self.sent) {
            (Some((false, _)), _) => Progress::Failed(Fault::Refused),
            (Some(_), _) if shown != Some(false) => Progress::Done,
            (Some((_, at)), _) if now - at > SHOW_WITHIN => Progress::Failed(Fault::Ignored),
            (Some(_), _) => Progress::Waiting,
            (None, Some(at)) if now - at < ANSWER_WITHIN => Progress::Waiting,
            (None, Some(_)) if shown == Some(true) && !self.may_repeat() => Progress::Done,
            (None, _) if self.attempts_left == 0 => Progress::Failed(Fault::Unanswered),
            (None, _) => {
                self.attempts_left -= 1;
                self.sent = Some(now);
                Progress::Send(self.body.clone())
            }
        }
    }

    fn may_repeat(&self) -> bool {
        self.idempotent && self.attempts_left > 0
    }
}
