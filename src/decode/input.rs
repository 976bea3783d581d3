//! Tells a trace from a capture, and decodes it as what it is.

use super::tally::{Stopped, Tally};
use super::{capture, recording};
use crate::base::text;
use crate::trace::is_trace;
use std::io::{BufReader, Cursor, ErrorKind, Read, Write};

/// Small enough that a chunk and its JSON stay in the processor's cache.
const CHUNK: usize = 64 * 1024;

/// Writes a JSON line for each sentence, in constant memory. Output is flushed before each wait
/// for input.
pub fn decode(input: impl Read, output: impl Write) -> Result<Tally, Stopped> {
    let mut input = text::reader(input);
    let (mut head, mut length) = (vec![0; CHUNK], 0);
    while length < CHUNK && is_trace(&head[..length]).is_none() {
        match input.read(&mut head[length..]) {
            Ok(0) => break,
            Ok(count) => length += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(Stopped::Reading(error)),
        }
    }
    head.truncate(length);
    let is_trace = is_trace(&head) == Some(true);
    let input = BufReader::with_capacity(CHUNK, Cursor::new(head).chain(input));
    match is_trace {
        true => recording::decode(input, output),
        false => capture::decode(input, output),
    }
}
