//! Compares the receiver with the configuration.

use super::session::Session;
use super::setting::Setting;
use crate::base::exit::Outcome;
use crate::config::{ReceiverSettings, Settings};
use crate::esip::{Command, Query};
use crate::receiver::{
    Caution, Difference, Fault, Item, Kind, Known, Line, Observed, System, Wanted,
};
use crate::time::Span;

/// Longer than it takes to tell that a sentence is off, or that the receiver has restarted.
pub const WATCH: Span = Span::from_secs(6);
pub const TRIMMABLE: [Kind; 3] = [Kind::Gsv, Kind::Gsa, Kind::Tps4];

/// What `show`, `apply` and `set` compare the receiver with.
pub struct Requested {
    settings: Wanted,
    /// A daemon may be configured otherwise, and would adopt a default that nobody asked for.
    leaves_alignment: bool,
    /// Nothing is changed that was not named, even if service needs it.
    only_named: bool,
    read_only: bool,
    cautions: Vec<Caution>,
}

impl Requested {
    pub fn new(settings: &ReceiverSettings, baud: u32, through_daemon: bool) -> Self {
        Self {
            settings: settings.wanted(baud),
            leaves_alignment: through_daemon && settings.time_align.is_none(),
            only_named: false,
            read_only: settings.read_only,
            cautions: settings.cautions(),
        }
    }

    pub fn only(setting: &Setting) -> Self {
        let Settings { receiver, line, .. } = &setting.alone;
        let mut requested = Self::new(receiver, line.baud, true);
        requested.settings.baud = (setting.key == "baud").then_some(line.baud);
        requested.only_named = true;
        requested
    }

    pub fn differences(&self, seen: &Observed, line: Line) -> Vec<Difference> {
        let wanted = self.settings.suited_to(seen.model());
        let mut differences = wanted.differences(seen, line);
        differences.retain(|difference| match difference.item {
            item if item.is_about_alignment() => !self.leaves_alignment,
            Item::Speed | Item::Trim(_) => true,
            _ => !self.only_named,
        });
        if self.only_named {
            // A setting cannot be compared without the sentence that shows it.
            differences.splice(
                ..0,
                Difference::sentences(self.needed_sentences(seen), seen),
            );
            differences.extend(wanted.named_differences(seen));
        }
        differences
    }

    fn needed_sentences(&self, seen: &Observed) -> &'static [Kind] {
        match self.only_named {
            false => self.settings.needed_sentences(seen),
            true if self.settings.names_pulse() => &[Kind::Tps2],
            true if self.leaves_alignment && self.settings.baud.is_none() => &[],
            true => &[Kind::Tps1],
        }
    }

    /// Why this model will not be sent one of the settings.
    pub fn refusal(&self, session: &mut Session) -> Outcome<Option<Caution>> {
        let model = session.identify()?;
        let mut refusals = self.settings.unsuited(model);
        if self.settings.names_alignment && model.keeps_suitable_alignment {
            session.ask_systems()?;
            let missing = session.seen.missing_system(self.settings.alignment);
            refusals.extend(missing.map(|system| system.caution(model)));
        }
        Ok(refusals.into_iter().next())
    }

    /// What is odd about these settings, by themselves or on this receiver.
    pub fn cautions(&self, session: &mut Session) -> Outcome<Vec<Caution>> {
        let (seen, model) = (&session.seen, session.seen.model());
        let wanted = self.settings.suited_to(model);
        let alignment = wanted
            .required_alignment(seen)
            .filter(|_| !self.leaves_alignment);
        let is_in_doubt = |system| seen.systems.is_none() && !seen.in_fix.has(system);
        if alignment
            .and_then(System::needed_for)
            .is_some_and(is_in_doubt)
            && session.may_command().is_ok()
        {
            session.ask_systems()?;
        }
        let alignment = alignment.or(session.line().alignment);
        let missing = alignment.and_then(|alignment| session.seen.missing_system(alignment));
        let mut cautions = self.cautions.clone();
        cautions.extend(self.settings.unsuited(model));
        cautions.extend(wanted.ignored(self.read_only, Known::of(&session.seen)));
        cautions.extend(missing.map(|system| system.caution(model)));
        Ok(cautions)
    }
}

/// The differences, once there has been time to see them all.
pub fn plan(session: &mut Session, wanted: &Requested) -> Outcome<Vec<Difference>> {
    session.identify()?;
    session.wait_for(WATCH, |seen| seen.knows(wanted.needed_sentences(seen)))?;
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
    let model = session.identify()?;
    if model.queries.contains(&Query::TimeAlign) {
        let question = Command::Query(Query::TimeAlign).body().unwrap_or_default();
        session.exchange([question], |_, _| None, |_, _| {})?;
    }
    let questions = [
        Command::Version,
        Command::Query(Query::FixMask),
        Command::Query(model.frequency_query()),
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
