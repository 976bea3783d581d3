//! Finds the sentences in a capture, whatever a logger put around them.

use super::json;
use crate::base::text;
use crate::esip::{Damage, Framer};
use std::fmt;
use std::io::{self, ErrorKind, Read, Write};

/// Small enough that a chunk and its JSON stay in the processor's cache.
const CHUNK: usize = 64 * 1024;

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
enum Flaw {
    #[error(transparent)]
    Frame(Damage),
    #[error("no sentence")]
    NoSentence,
    /// An even number of commas can become semicolons, or gain quotes, under the same checksum.
    #[error("no address and comma after the $, as if a spreadsheet had rewritten it")]
    NoAddress,
}

/// Writes a JSON line for each sentence, in constant memory. Output is flushed before each wait
/// for input.
pub fn decode(input: impl Read, mut output: impl Write) -> Result<Tally, Stopped> {
    let mut input = text::reader(input);
    let mut capture = Capture::default();
    let mut chunk = vec![0; CHUNK];
    loop {
        match input.read(&mut chunk) {
            Ok(0) => break,
            Ok(length) => capture.push(&chunk[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(Stopped::Reading(error)),
        }
        let written = output.write_all(&capture.json);
        written
            .and_then(|()| output.flush())
            .map_err(Stopped::Writing)?;
        capture.json.clear();
    }
    capture.end_line();
    Ok(capture.tally)
}

#[derive(Default)]
struct Capture {
    framer: Framer,
    line: Line,
    lines_before: u64,
    after_carriage_return: bool,
    json: Vec<u8>,
    tally: Tally,
}

/// What is known of the current line, which is never held whole.
#[derive(Default)]
struct Line {
    kind: Kind,
    has_sentence: bool,
    flaw: Option<Flaw>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    #[default]
    Blank,
    OneSlash,
    Comment,
    Content,
}

impl Capture {
    fn push(&mut self, mut bytes: &[u8]) {
        while let Some(end) = memchr::memchr2(b'\r', b'\n', bytes) {
            self.push_text(&bytes[..end]);
            if !(bytes[end] == b'\n' && self.after_carriage_return) {
                self.end_line();
            }
            self.after_carriage_return = bytes[end] == b'\r';
            bytes = &bytes[end + 1..];
        }
        self.push_text(bytes);
    }

    /// Takes a piece of one line.
    fn push_text(&mut self, text: &[u8]) {
        if text.is_empty() {
            return;
        }
        self.after_carriage_return = false;
        self.line.classify(text);
        if self.line.kind == Kind::Content {
            self.frame(text);
        }
    }

    fn frame(&mut self, bytes: &[u8]) {
        self.framer.push(bytes, |frame| {
            let flaw = match frame {
                Ok(body) => match address(body) {
                    Some(address) => {
                        json::write_line(&mut self.json, address, body);
                        self.tally.sentences += 1;
                        self.line.has_sentence = true;
                        return;
                    }
                    None => Flaw::NoAddress,
                },
                // The logger's own text.
                Err(Damage::Noise) => return,
                Err(damage) => Flaw::Frame(damage),
            };
            self.line.flaw.get_or_insert(flaw);
        });
    }

    fn end_line(&mut self) {
        if self.framer.mid_sentence() {
            self.frame(b"\n");
        }
        let line = std::mem::take(&mut self.line);
        self.lines_before += 1;
        let barren = matches!(line.kind, Kind::Content | Kind::OneSlash) && !line.has_sentence;
        if let Some(flaw) = line.flaw.or(barren.then_some(Flaw::NoSentence)) {
            self.tally.damaged_lines += 1;
            self.tally
                .first_damage
                .get_or_insert((self.lines_before, flaw));
        }
    }
}

impl Line {
    /// Goes by the first characters that are neither space nor a spreadsheet's empty cells.
    fn classify(&mut self, text: &[u8]) {
        const DOS_END_OF_FILE: u8 = 0x1a;
        for &byte in text {
            self.kind = match (self.kind, byte) {
                (Kind::Comment | Kind::Content, _) => return,
                (Kind::Blank, b' ' | b'\t' | b'"' | b',' | b';' | DOS_END_OF_FILE) => Kind::Blank,
                (Kind::Blank, b'/') => Kind::OneSlash,
                (Kind::Blank, b'#') | (Kind::OneSlash, b'/') => Kind::Comment,
                _ => Kind::Content,
            };
        }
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
