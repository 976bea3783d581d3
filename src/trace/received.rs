//! The receiver's bytes in a trace, without the engine.

use super::read::{LONGEST_LINE, time, trimmed, unescape};
use super::{MAGIC, VERSION};
use std::io::{self, BufRead, ErrorKind, Read};

/// What a line of a trace says about the serial port.
pub enum Received {
    Bytes(Vec<u8>),
    /// What comes next does not go on from what came before.
    Break,
    Nothing,
    Damaged,
}

/// Whether a text that begins so is a trace, or a part of one. `None` until that shows.
pub fn is_trace(beginning: &[u8]) -> Option<bool> {
    let text = String::from_utf8_lossy(beginning);
    let mut lines = text.split_inclusive(['\n', '\r']);
    let line = lines.find(|line| !trimmed(line).is_empty() && !trimmed(line).starts_with('#'))?;
    let shows_enough = line.ends_with(['\n', '\r']) || line.contains('$');
    let line = trimmed(line);
    shows_enough
        .then(|| line.starts_with(MAGIC) || line.starts_with("rules {") || event(line).is_some())
}

/// The words of an event, after its three clocks.
fn event(line: &str) -> Option<impl Iterator<Item = &str>> {
    let mut words = line.split_whitespace().peekable();
    for _ in 0..3 {
        time(words.next())?;
    }
    words
        .peek()?
        .starts_with(|c: char| c.is_ascii_lowercase())
        .then_some(words)
}

/// Reads one line. `Ok(None)` at the end.
pub fn received(input: &mut impl BufRead) -> io::Result<Option<Received>> {
    let mut bytes = Vec::new();
    let length = input.take(LONGEST_LINE).read_until(b'\n', &mut bytes)? as u64;
    let text = String::from_utf8_lossy(&bytes);
    let (line, is_whole) = (trimmed(&text), text.ends_with('\n'));
    let refuse = |cause: String| Err(io::Error::new(ErrorKind::InvalidData, cause));
    Ok(Some(match line.strip_prefix(MAGIC) {
        _ if length == 0 => return Ok(None),
        _ if line.contains('\r') => {
            return refuse(
                "it is a trace whose lines end in CR alone. Save it with LF or CRLF".into(),
            );
        }
        _ if length == LONGEST_LINE && !is_whole => {
            input.skip_until(b'\n')?;
            Received::Damaged
        }
        Some(version) if version.trim().parse() == Ok(VERSION) => Received::Break,
        Some(_) if is_whole => {
            return refuse(format!(
                "this gt87 reads traces of version {VERSION} only. Upgrade it"
            ));
        }
        _ if line.is_empty() || line.starts_with('#') || line.starts_with("rules") => {
            Received::Nothing
        }
        // A crash can cut the last line short.
        _ => in_event(line).unwrap_or(if is_whole {
            Received::Damaged
        } else {
            Received::Break
        }),
    }))
}

fn in_event(line: &str) -> Option<Received> {
    let mut words = event(line)?;
    Some(match words.next()? {
        "bytes" => Received::Bytes(unescape(words.nth(1)?)?),
        "port-opened" | "port-lost" => Received::Break,
        _ => Received::Nothing,
    })
}
