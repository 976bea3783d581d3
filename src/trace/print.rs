//! A replay as `gt87 replay` prints it.

use super::json::JsonLines;
use super::read::{ReplayError, Step, replay_steps};
use super::write::Outcomes;
use crate::engine::{Output, Rules};
use std::io::{Read, Write};

/// Writes each second as text or as JSON, and returns a line that sums them up.
pub fn print_replay(
    input: impl Read,
    adjust: impl Fn(&mut Rules),
    json: bool,
    mut out: impl Write,
) -> Result<String, ReplayError> {
    let (mut lines, mut objects) = (Outcomes::default(), JsonLines::default());
    let (mut served, mut withheld) = (0, 0);
    let replayed = replay_steps(input, adjust, |step| {
        if let Step::Output(Output::Verdict(verdict)) = step {
            served += u64::from(verdict.outcome.is_ok());
            withheld += u64::from(verdict.outcome.is_err());
        }
        match step {
            _ if json => objects.follow(step, &mut out),
            Step::Output(output) => lines
                .describe(output)
                .map_or(Ok(()), |line| writeln!(out, "{line}")),
            Step::Handled(_) => Ok(()),
        }
    });
    // The seconds before a damaged line are printed too.
    let flushed = objects.finish(&mut out).and_then(|()| out.flush());
    let cut = match replayed? {
        true => "; the last line was cut short and left out",
        false => "",
    };
    flushed?;
    Ok(format!("{served} seconds served, {withheld} withheld{cut}"))
}
