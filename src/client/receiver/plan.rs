//! Compares the receiver with the configuration.

use super::session::Session;
use crate::base::exit::Outcome;
use crate::config::ReceiverSettings;
use crate::esip::{Command, Query};
use crate::receiver::{Difference, Fault, Item, Kind, Line, Observed, Wanted};
use crate::time::Span;

/// Longer than it takes to tell that a sentence is off, or that the receiver has restarted.
pub const WATCH: Span = Span::from_secs(6);
pub const TRIMMABLE: [Kind; 3] = [Kind::Gsv, Kind::Gsa, Kind::Tps4];

/// What `show` and `apply` compare the receiver with.
pub struct Requested {
    settings: Wanted,
    /// A daemon may be configured otherwise, and would adopt a default that nobody asked for.
    leaves_alignment: bool,
}

impl Requested {
    pub fn new(settings: &ReceiverSettings, baud: u32, through_daemon: bool) -> Self {
        Self {
            settings: settings.wanted(baud),
            leaves_alignment: through_daemon && settings.time_align.is_none(),
        }
    }

    pub fn differences(&self, seen: &Observed, line: Line) -> Vec<Difference> {
        let mut differences = self.settings.differences(seen, line);
        differences
            .retain(|difference| !self.leaves_alignment || difference.item != Item::Alignment);
        differences
    }
}

/// The differences, once there has been time to see them all.
pub fn plan(session: &mut Session, wanted: &Requested) -> Outcome<Vec<Difference>> {
    session.wait_for(WATCH, |seen| {
        seen.knows(wanted.settings.needed_sentences(seen))
    })?;
    if wanted
        .settings
        .baud
        .is_some_and(|baud| baud < session.link.baud())
    {
        session.wait_for(WATCH, |seen| seen.knows(&TRIMMABLE))?;
    }
    Ok(wanted.differences(&session.seen, session.line()))
}

/// Asks for all that no sentence shows, and returns why any of it stays unknown.
pub fn ask(session: &mut Session) -> Outcome<Vec<String>> {
    if let Err(failure) = session.may_command() {
        return Ok(vec![format!(
            "the masks, the frequency output and the systems cannot be asked for: {failure}"
        )]);
    }
    let questions = [
        Command::Version,
        Command::Query(Query::FixMask),
        Command::Query(Query::Freq),
        Command::Query(Query::Gnss),
    ];
    let is_answered = |seen: &Observed, index: usize| {
        let known = [
            seen.version.is_some(),
            seen.masks.is_some(),
            seen.frequency.is_some(),
            seen.systems.is_some(),
        ];
        Some(known[index])
    };
    let bodies = questions.map(|question| question.body().unwrap_or_default());
    let faults = session.exchange(bodies.clone(), is_answered, |_, _| {})?;
    let explain = |(fault, body): (Option<Fault>, String)| Some(fault?.explain(&body));
    Ok(faults.into_iter().zip(bodies).filter_map(explain).collect())
}
