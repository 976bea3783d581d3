//! Counts sentences and damage, and writes the JSON of each sentence.

use super::json;
use crate::esip::{Damage, Identity};
use std::fmt;
use std::io::{self, Write};

/// Which side failed.
#[derive(Debug)]
pub enum Stopped {
    Reading(io::Error),
    Writing(io::Error),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub sentences: u64,
    /// Lines with a broken sentence or with none, other than comments and blank lines.
    pub damaged_lines: u64,
    first_damage: Option<(u64, Flaw)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error(transparent)]
    Frame(Damage),
    #[error("no sentence")]
    NoSentence,
    /// An even number of commas can become semicolons, or gain quotes, under the same checksum.
    #[error("no address and comma after the $, as if a spreadsheet had rewritten it")]
    NoAddress,
    #[error("not an event of a trace")]
    NoEvent,
}

/// What has been decoded: the JSON that is yet to be written, and the count of all.
#[derive(Default)]
pub struct Decoded {
    json: Vec<u8>,
    pub identity: Identity,
    pub tally: Tally,
}

impl Decoded {
    pub fn frame(&mut self, frame: Result<&str, Damage>) -> Result<(), Flaw> {
        let body = frame.map_err(Flaw::Frame)?;
        json::write_line(
            &mut self.json,
            address(body).ok_or(Flaw::NoAddress)?,
            body,
            &mut self.identity,
        );
        self.tally.sentences += 1;
        Ok(())
    }

    pub fn damaged(&mut self, line: u64, flaw: Flaw) {
        self.tally.damaged_lines += 1;
        self.tally.first_damage.get_or_insert((line, flaw));
    }

    pub fn flush(&mut self, output: &mut impl Write) -> Result<(), Stopped> {
        let written = output.write_all(&self.json).and_then(|()| output.flush());
        self.json.clear();
        written.map_err(Stopped::Writing)
    }
}

fn address(body: &str) -> Option<&str> {
    let end = body.bytes().position(|byte| !byte.is_ascii_alphanumeric());
    let (address, rest) = body.split_at(end.unwrap_or(body.len()));
    (!address.is_empty() && (rest.is_empty() || rest.starts_with(','))).then_some(address)
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count| if count == 1 { "" } else { "s" };
        let (good, bad) = (self.sentences, self.damaged_lines);
        write!(
            f,
            "{good} sentence{}, {bad} damaged line{}",
            plural(good),
            plural(bad)
        )?;
        match self.first_damage {
            Some((line, flaw)) if bad == 1 => write!(f, " (line {line}: {flaw})"),
            Some((line, flaw)) => write!(f, " (the first is line {line}: {flaw})"),
            None => Ok(()),
        }
    }
}
