//! Finds `$body*HH` in a byte stream.

/// The longest body accepted. NMEA allows 76 characters; Furuno's own sentences run past that.
pub const MAX_BODY: usize = 512;

/// Why some bytes were not a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    #[error("wrong checksum")]
    BadChecksum,
    /// A new `$` or a line end came before the checksum was complete.
    #[error("sentence cut short")]
    Cut,
    #[error("sentence longer than {MAX_BODY} characters")]
    TooLong,
    /// A byte that no sentence holds, inside one.
    #[error("stray byte in a sentence")]
    StrayByte,
    /// Anything but a line end between sentences.
    #[error("bytes outside any sentence")]
    Noise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Between,
    /// Damage has been reported; what follows belongs to it until the next `$`.
    Skipping,
    Body,
    FirstDigit,
    SecondDigit(u8),
}

/// Splits a stream into sentences. The result does not depend on how the stream is chunked.
#[derive(Clone, Debug)]
pub struct Framer {
    state: State,
    body: [u8; MAX_BODY],
    length: usize,
    checksum: u8,
}

impl Default for Framer {
    fn default() -> Self {
        Self {
            state: State::Between,
            body: [0; MAX_BODY],
            length: 0,
            checksum: 0,
        }
    }
}

impl Framer {
    /// Calls `each` with every body whose checksum holds, as soon as its last digit arrives, and
    /// once for each damaged stretch, which lasts until the next `$`.
    pub fn push(&mut self, mut bytes: &[u8], mut each: impl FnMut(Result<&str, Damage>)) {
        loop {
            match self.state {
                State::Skipping => {
                    bytes = &bytes[memchr::memchr(b'$', bytes).unwrap_or(bytes.len())..];
                }
                State::Body => bytes = self.take_body(bytes),
                _ => {}
            }
            let Some((&byte, rest)) = bytes.split_first() else {
                return;
            };
            bytes = rest;
            if byte == b'$' {
                if self.mid_sentence() {
                    each(Err(Damage::Cut));
                }
                (self.state, self.length, self.checksum) = (State::Body, 0, 0);
                continue;
            }
            self.state = self.step(byte, &mut each).unwrap_or_else(|damage| {
                each(Err(damage));
                State::Skipping
            });
        }
    }

    /// Whether a sentence has begun and not yet ended.
    pub fn mid_sentence(&self) -> bool {
        !matches!(self.state, State::Between | State::Skipping)
    }

    /// Stores the leading body characters that fit, and returns the rest.
    fn take_body<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let room = &mut self.body[self.length..];
        let (count, checksum) = body_prefix(&bytes[..bytes.len().min(room.len())]);
        room[..count].copy_from_slice(&bytes[..count]);
        self.length += count;
        self.checksum ^= checksum;
        &bytes[count..]
    }

    /// Handles a byte that is neither `$` nor part of the body.
    fn step(&self, byte: u8, each: &mut impl FnMut(Result<&str, Damage>)) -> Result<State, Damage> {
        let digit = || match char::from(byte).to_digit(16) {
            Some(digit) => Ok(digit as u8),
            None => Err(Damage::BadChecksum),
        };
        match (self.state, byte) {
            (State::Between, b'\r' | b'\n') => Ok(State::Between),
            (State::Between | State::Skipping, _) => Err(Damage::Noise),
            (_, b'\r' | b'\n') => Err(Damage::Cut),
            (State::Body, b'*') if self.length == 0 => Err(Damage::Cut),
            (State::Body, b'*') => Ok(State::FirstDigit),
            (State::Body, _) if is_body_byte(byte) => Err(Damage::TooLong),
            (State::Body, _) => Err(Damage::StrayByte),
            (State::FirstDigit, _) => digit().map(State::SecondDigit),
            (State::SecondDigit(first), _) => {
                if first << 4 | digit()? != self.checksum {
                    return Err(Damage::BadChecksum);
                }
                let body = str::from_utf8(&self.body[..self.length]);
                each(body.map_err(|_| Damage::StrayByte));
                Ok(State::Between)
            }
        }
    }
}

/// The sentence as it goes on the wire: `$body*HH\r\n`.
pub fn frame(body: &str) -> String {
    let checksum = body.bytes().fold(0, |sum, byte| sum ^ byte);
    format!("${body}*{checksum:02X}\r\n")
}

/// Whether a byte may stand between `$` and `*`.
pub fn is_body_byte(byte: u8) -> bool {
    matches!(byte, b' '..=b'~') && byte != b'$' && byte != b'*'
}

/// How many leading bytes are body characters, and their XOR. Nearly every byte of a stream
/// passes through here, so it looks at eight at a time.
fn body_prefix(bytes: &[u8]) -> (usize, u8) {
    const EACH: u64 = u64::MAX / 255;
    let fold = |sum: u64| {
        let sum = sum ^ (sum >> 32);
        let sum = sum ^ (sum >> 16);
        (sum ^ (sum >> 8)) as u8
    };
    let (words, tail) = bytes.as_chunks::<8>();
    let mut sum = 0;
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        // Each term sets the top bit of a byte that ends the body. A carry or borrow can mark
        // a good byte too, but only after the first bad one.
        let marks = word.wrapping_sub(EACH * b' ' as u64)
            | word.wrapping_add(EACH)
            | (word ^ (EACH * b'$' as u64)).wrapping_sub(EACH)
            | (word ^ (EACH * b'*' as u64)).wrapping_sub(EACH);
        let marks = marks & (EACH * 0x80);
        if marks != 0 {
            let good = marks.trailing_zeros() as usize / 8;
            let before = word & ((1 << (good * 8)) - 1);
            return (index * 8 + good, fold(sum ^ before));
        }
        sum ^= word;
    }
    let good = tail.iter().take_while(|&&byte| is_body_byte(byte));
    good.fold((words.len() * 8, fold(sum)), |(count, sum), byte| {
        (count + 1, sum ^ byte)
    })
}
