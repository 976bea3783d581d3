//! Refuses a command that this model does not take, or that would lose something on it.

use super::session::Session;
use crate::base::exit::{Code, Failure, Outcome};
use crate::esip::{Command, Model, Query};

/// `force` accepts a loss.
pub fn check(session: &mut Session, command: &Command, force: bool) -> Outcome {
    let model = session.identify()?;
    // Whoever names a command to a model that we do not know may know better.
    if model.is_known {
        (model.body(command)).map_err(|error| Failure::new(Code::Usage, error.to_string()))?;
    }
    if force {
        return Ok(());
    }
    loss(session, command, model)?.map_or(Ok(()), |loss| {
        let message = format!(
            "on the {model}, this {} command {loss}. Nothing was changed; add --force to send it all the same",
            command.name()
        );
        Err(Failure::new(Code::DataErr, message))
    })
}

fn loss(session: &mut Session, command: &Command, model: Model) -> Outcome<Option<String>> {
    Ok(match command {
        &Command::TimeAlign(alignment) if model.keeps_suitable_alignment => {
            session.ask_systems()?;
            (session.seen.missing_system(alignment)).map(|system| {
                format!("takes the pulse off UTC, since the receiver does not use {system}")
            })
        }
        Command::FixMask(new) if model.galileo_mask_bits > Model::GT_87.galileo_mask_bits => {
            let question = Command::Query(Query::FixMask).body().unwrap_or_default();
            session.exchange([question], |seen, _| Some(seen.masks.is_some()), |_, _| {})?;
            let [before, after] = [
                session.seen.masks.and_then(|it| it.prohibited),
                new.prohibited,
            ]
            .map(|masks| masks.map(|it| it.galileo >> Model::GT_87.galileo_mask_bits));
            (before > Some(0) && after == Some(0))
                .then(|| "clears the mask of Galileo's satellites above 20".into())
        }
        _ => model.loss(command).map(String::from),
    })
}
