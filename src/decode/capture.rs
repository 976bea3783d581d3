//! Finds the sentences in a capture, whatever a logger put around them.

use super::tally::{Decoded, Flaw, Stopped, Tally};
use crate::esip::{Damage, Framer};
use std::io::{BufRead, ErrorKind, Write};

pub fn decode(mut input: impl BufRead, mut output: impl Write) -> Result<Tally, Stopped> {
    let mut capture = Capture::default();
    loop {
        let chunk = match input.fill_buf() {
            Ok([]) => break,
            Ok(chunk) => chunk,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(Stopped::Reading(error)),
        };
        capture.push(chunk);
        let length = chunk.len();
        input.consume(length);
        capture.decoded.flush(&mut output)?;
    }
    capture.end_line();
    Ok(capture.decoded.tally)
}

#[derive(Default)]
struct Capture {
    framer: Framer,
    line: Line,
    lines_before: u64,
    after_carriage_return: bool,
    decoded: Decoded,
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
        self.framer
            .push(bytes, |frame| match self.decoded.frame(frame) {
                Ok(()) => self.line.has_sentence = true,
                // The logger's own text.
                Err(Flaw::Frame(Damage::Noise)) => {}
                Err(flaw) => self.line.flaw = self.line.flaw.or(Some(flaw)),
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
            self.decoded.damaged(self.lines_before, flaw);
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
