//! The lines of a text of any length, in any encoding and with any line ends.

use super::text;
use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

const LONGEST_LINE: usize = 1 << 16;

pub struct Lines<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: Vec<u8>,
    after_carriage_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(source: impl Read + 'a) -> Self {
        Self {
            source: BufReader::with_capacity(LONGEST_LINE, Box::new(text::reader(source))),
            line: Vec::new(),
            after_carriage_return: false,
        }
    }

    /// Without its end. After the error for a line that is too long, reading can go on.
    pub fn next(&mut self) -> io::Result<Option<Cow<'_, str>>> {
        self.line.clear();
        loop {
            let bytes = self.source.fill_buf()?;
            if std::mem::take(&mut self.after_carriage_return) && bytes.starts_with(b"\n") {
                self.source.consume(1);
                continue;
            }
            let (end, length) = (memchr::memchr2(b'\n', b'\r', bytes), bytes.len());
            self.line.extend(&bytes[..end.unwrap_or(length)]);
            self.after_carriage_return = end.is_some_and(|end| bytes[end] == b'\r');
            self.source.consume(end.map_or(length, |end| end + 1));
            if self.line.len() > LONGEST_LINE {
                let message =
                    format!("it has a line of over {LONGEST_LINE} bytes; is it a text file?");
                return Err(io::Error::new(ErrorKind::FileTooLarge, message));
            }
            if end.is_some() || length == 0 {
                let line = str::from_utf8(&self.line).map(Cow::from);
                let line = line.unwrap_or_else(|_| String::from_utf8_lossy(&self.line));
                return Ok((end.is_some() || !line.is_empty()).then_some(line));
            }
        }
    }
}
