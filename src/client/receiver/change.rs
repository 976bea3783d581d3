//! The subcommands of `gt87 receiver` that change something. Each returns what to print.

use super::confirm::{Consent, loss};
use super::plan::{Requested, TRIMMABLE, WATCH, ask, plan};
use super::session::Session;
use super::setting::Setting;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::stored::StateDir;
use crate::base::typed;
use crate::config::Location;
use crate::device::clock;
use crate::esip::{
    Command, CommandError, MAX_BODY, Polarity, PpsType, Sentence, frame, is_body_byte,
};
use crate::receiver::{Action, Configurator, Difference, Fault, Item, Kind, Line, Observed, Step};
use crate::receiver::{OperatorSurvey, speed_differences};
use crate::time::Label;
use std::cell::Cell;

/// TIME need only be right to within a year.
const YEAR_SECONDS: i64 = 366 * 86_400;

pub fn dry_run(session: &mut Session, wanted: &Requested) -> Outcome<String> {
    let mut differences = plan(session, wanted)?;
    if differences
        .iter()
        .any(|difference| difference.item.is_question())
    {
        ask(session)?.iter().for_each(|why| (session.note)(why));
        differences = plan(session, wanted)?;
    }
    warn(session, wanted)?;
    let mut text = String::new();
    for difference in &differences {
        if difference.item.is_question() {
            text += &format!("cannot compare the {}\n", difference.names().join(", "));
            continue;
        }
        let sentence = frame(&body_of(&difference.command)?);
        text += &format!("would send {}\n", sentence.trim_end());
        for change in &difference.changes {
            text += &format!("  {change}\n");
        }
    }
    if session.seen.time.is_none() || session.seen.pulse.is_none() {
        text += "more may differ that shows only once TPS1 and TPS2 are on\n";
    }
    Ok(or_unchanged(text))
}

pub fn apply(session: &mut Session, wanted: &Requested, consent: Consent) -> Outcome<String> {
    let differences = plan(session, wanted)?;
    let speed = differences
        .iter()
        .find(|difference| difference.item == Item::Speed);
    if let Some(speed) = speed {
        session.pause_for(|| consent.ask(loss(Some(&speed.command))))?;
    }
    warn(session, wanted)?;
    converge(session, |seen, line| wanted.differences(seen, line))
}

fn warn(session: &mut Session, wanted: &Requested) -> Outcome {
    for caution in wanted.cautions(session)? {
        (session.note)(&format!("gt87: warning: {caution}"));
    }
    Ok(())
}

pub fn set(session: &mut Session, setting: &Setting, consent: Consent) -> Outcome<String> {
    let Setting { key, value, alone } = setting;
    session.may_command()?;
    let wanted = Requested::only(setting);
    if let Some(refusal) = wanted.refusal(session)? {
        let message = format!("{}. {}", refusal.meaning, refusal.remedy);
        return Err(Failure::new(Code::DataErr, message));
    }
    plan(session, &wanted)?;
    let is_legacy =
        (session.seen.pulse_settings()).is_some_and(|pulse| pulse.pps_type == PpsType::Legacy);
    if alone.receiver.pulse_polarity == Some(Polarity::Falling) && is_legacy {
        let message = "only the gclk pulse can start on a falling edge. Run `gt87 receiver set pulse-type gclk` first";
        return Err(Failure::new(Code::DataErr, message));
    }
    let text = apply(session, &wanted, consent)?;
    (session.note)(&format!(
        "To keep this after a power loss or a restart of the daemon, put `{key} = \"{value}\"` in the configuration."
    ));
    Ok(text)
}

pub fn set_baud(session: &mut Session, baud: u32) -> Outcome<String> {
    session.wait_for(WATCH, |seen| {
        seen.knows(&TRIMMABLE) && seen.knows(&[Kind::Tps1])
    })?;
    let text = converge(session, |seen, line| {
        speed_differences(baud, seen, line.baud)
    })?;
    (session.note)(&format!(
        "Set `baud = {baud}` in the configuration, so that the daemon starts at this speed and restores it."
    ));
    Ok(text)
}

/// Sends commands until the receiver shows no difference that could be removed.
fn converge(
    session: &mut Session,
    differences: impl Fn(&Observed, Line) -> Vec<Difference>,
) -> Outcome<String> {
    let (mut configurator, mut text) = (Configurator::default(), String::new());
    let (mut baud, mut changed_speed) = (session.link.baud(), None);
    loop {
        let (line, mut actions) = (session.line(), Vec::new());
        if std::mem::replace(&mut baud, line.baud) != line.baud {
            changed_speed = Some(line.now);
        }
        let differences = differences(&session.seen, line);
        configurator.poll(&differences, &session.seen, line.now, &mut actions);
        for action in actions {
            match action {
                Action::Port(Step::Send(body)) => session.send(body)?,
                Action::Inform(message) => text += &(message + "\n"),
                _ => {}
            }
        }
        let is_heard =
            session.seen.is_talking(line.now) && session.seen.last_heard() > changed_speed;
        // The speed is changed only once it has shown whether TPS1 is on.
        let is_speed_due = !session.seen.knows(&[Kind::Tps1])
            && differences
                .iter()
                .any(|difference| difference.item == Item::Speed);
        if is_heard && !configurator.is_busy() && !is_speed_due {
            break;
        }
        session.listen(|_, sentence, now| configurator.sentence(sentence, now))?;
    }
    let failures: Vec<_> = configurator
        .failures()
        .map(|(_, failure)| failure)
        .collect();
    if failures.is_empty() {
        return Ok(or_unchanged(text));
    }
    crate::base::process::print(&text)?;
    Err(Failure::new(Code::Protocol, failures.join("\n")))
}

fn or_unchanged(text: String) -> String {
    if text.is_empty() {
        "nothing to change\n".into()
    } else {
        text
    }
}

/// Sends a command that restarts the receiver, once.
pub fn restart_with(session: &mut Session, command: &Command) -> Outcome {
    session.wait_for(WATCH, |seen| seen.knows(&[Kind::Tps1]))?;
    let (body, possible_restarts) = (body_of(command)?, session.seen.possible_restarts);
    match session.exchange([body.clone()], |_, _| None, |_, _| {})? {
        // The acknowledgement may be lost in the restart itself.
        [Some(Fault::Unanswered)]
            if session.wait_for(WATCH, |seen| seen.possible_restarts != possible_restarts)? =>
        {
            Ok(())
        }
        [fault] => to_outcome(fault, &body),
    }
}

pub fn set_date(session: &mut Session, date: Label) -> Outcome<String> {
    session.wait_for(WATCH, |seen| seen.knows(&[Kind::Tps1]))?;
    let body = body_of(&Command::Time(date))?;
    let label = |seen: &Observed| seen.time.as_ref().map(|time| time.label);
    let agrees = |seen: &Observed, _| {
        label(seen).map(|label| (label.unix() - date.unix()).abs() <= YEAR_SECONDS)
    };
    let [fault] = session.exchange([body.clone()], agrees, |_, _| {})?;
    match (fault, label(&session.seen)) {
        (Some(Fault::Ignored), Some(label)) => Err(Failure::new(
            Code::Protocol,
            format!(
                "the receiver's date is {label}: once it has time from satellites, it can be moved only by 1024 weeks. Check the date given"
            ),
        )),
        (None, Some(label)) => Ok(format!("the receiver's date is {label}\n")),
        _ => to_outcome(fault, &body).map(|()| "the receiver took the date\n".into()),
    }
}

pub fn date(text: &str) -> Result<Label, String> {
    let unix = match &*typed::tidy(text) {
        "now" | "today" => clock::now().system.seconds(),
        _ => typed::moment(text)?,
    };
    let label = Label::from_unix(unix);
    Command::Time(label)
        .body()
        .map(|_| label)
        .map_err(|error| error.to_string())
}

/// A command as the operator wrote it.
#[derive(Clone, Debug)]
pub struct Raw {
    body: String,
    /// `None` if it is not in the manual.
    pub known: Option<Command>,
}

impl Raw {
    /// Takes a body, or a whole sentence whose checksum holds.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let text = text.strip_prefix('$').unwrap_or(text);
        let (body, checksum) = text.split_once('*').unwrap_or((text, ""));
        if !(1..=MAX_BODY).contains(&body.len()) || !body.bytes().all(is_body_byte) {
            return Err(format!(
                "write one command of up to {MAX_BODY} ASCII characters, such as PERDAPI,FIXMASK,QUERY"
            ));
        }
        if body.starts_with(',') {
            return Err("the address is missing; the shell may have taken $PERDAPI for a variable. Leave the $ out".into());
        }
        if !checksum.is_empty()
            && !frame(body)
                .trim_end()
                .eq_ignore_ascii_case(&format!("${text}"))
        {
            return Err(
                "the checksum does not fit the command. Check for a typo, or leave it out".into(),
            );
        }
        // Only a command of the manual is respelled: another may need its case and its spaces.
        let respelled = body
            .to_ascii_uppercase()
            .replace(' ', "")
            .replace(",0X", ",0x");
        let is_known = !matches!(Command::parse(&respelled), Err(CommandError::Unknown(_)));
        let body = if is_known && Command::parse(body).is_err() {
            &respelled
        } else {
            body
        };
        let known = match Command::parse(body) {
            Ok(command) => Some(command),
            Err(CommandError::Unknown(_)) => None,
            Err(error) => return Err(error.to_string()),
        };
        Ok(Self {
            body: body.into(),
            known,
        })
    }
}

pub fn send(session: &mut Session, raw: &Raw, location: &Location) -> Outcome<String> {
    let is_question = raw.known.as_ref().is_some_and(Command::is_question);
    let name = raw.body.split(',').nth(1);
    let (mut text, answered) = (String::new(), Cell::new(false));
    let collect = |body: &str, sentence: &Sentence| {
        let is_answer = !sentence.is_periodic() && body.split(',').nth(1) == name;
        answered.set(answered.get() || is_answer);
        if is_answer
            || matches!(sentence, Sentence::Ack(ack) if ack.command == name.unwrap_or_default())
        {
            text += &format!("{}\n", frame(body).trim_end());
        }
    };
    let [fault] = session.exchange(
        [raw.body.clone()],
        |_, _| is_question.then(|| answered.get()),
        collect,
    )?;
    if fault.is_some() {
        crate::base::process::print(&text)?;
    }
    to_outcome(fault, &raw.body)?;
    // A running daemon has seen the command; one that starts later must not undo it.
    if let (Some(Command::Survey(survey)), None) = (&raw.known, session.link.daemon()) {
        let operator_survey = OperatorSurvey::begun(survey.thresholds);
        StateDir(location.state_dir())
            .store(&operator_survey)
            .unwrap_or_else(|problem| (session.note)(&problem));
    }
    Ok(text)
}

fn body_of(command: &Command) -> Outcome<String> {
    command
        .body()
        .map_err(|error| Failure::new(Code::DataErr, error.to_string()))
}

fn to_outcome(fault: Option<Fault>, body: &str) -> Outcome {
    fault.map_or(Ok(()), |fault| {
        Err(Failure::new(Code::Protocol, fault.explain(body)))
    })
}
