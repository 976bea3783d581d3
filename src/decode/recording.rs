//! Finds the sentences in a trace, where each read of the port has a line of its own.

use super::tally::{Decoded, Flaw, Stopped, Tally};
use crate::esip::Framer;
use crate::trace::{Received, received};
use std::io::{BufReader, Read, Write};

pub fn decode(mut input: BufReader<impl Read>, mut output: impl Write) -> Result<Tally, Stopped> {
    let mut decoded = Decoded::default();
    // None until a sentence begins: to start or stop listening in the middle of one is no damage.
    let mut framer: Option<Framer> = None;
    for line in 1.. {
        if !input.buffer().contains(&b'\n') {
            decoded.flush(&mut output)?;
        }
        let mut flaw = None;
        match received(&mut input).map_err(Stopped::Reading)? {
            None => break,
            Some(Received::Bytes(bytes)) => {
                let start = framer
                    .as_ref()
                    .map_or(memchr::memchr(b'$', &bytes), |_| Some(0));
                if let Some(start) = start {
                    let each = |frame: Result<&str, _>| flaw = flaw.or(decoded.frame(frame).err());
                    framer.get_or_insert_default().push(&bytes[start..], each);
                }
            }
            Some(Received::Break) => (framer, decoded.identity) = Default::default(),
            Some(Received::Nothing) => {}
            Some(Received::Damaged) => (framer, flaw) = (None, Some(Flaw::NoEvent)),
        }
        if let Some(flaw) = flaw {
            decoded.damaged(line, flaw);
        }
    }
    Ok(decoded.tally)
}
