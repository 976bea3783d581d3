//! Text files as people save them, and outside text made safe to show.

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use flate2::read::MultiGzDecoder;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Chain, Cursor, ErrorKind, Read};
use std::path::Path;

/// Unpacks gzip, turns UTF-16 into UTF-8 and drops a byte-order mark; other bytes pass as they are.
/// It waits for no more than a few bytes, so a live pipe is not held back.
pub fn reader(source: impl Read) -> impl Read {
    Reader::Unread(Some(Unpacked::Unread(Some(source))))
}

/// A whole file with LF line ends, and U+FFFD for bytes that are not UTF-8. The caller adds the
/// path to an error.
pub fn read_small(path: &Path, limit: u64) -> io::Result<String> {
    let file = File::open(path)?;
    if file.metadata()?.is_dir() {
        let message = "it is a directory, not a file";
        return Err(io::Error::new(ErrorKind::IsADirectory, message));
    }
    read_limited(file, limit)
}

/// As [`read_small`]. The limit holds for the source, and for the text that it unpacks to.
pub fn read_limited(source: impl Read, limit: u64) -> io::Result<String> {
    let mut source = source.take(limit.saturating_add(1));
    let mut bytes = Vec::new();
    let read = reader(&mut source)
        .take(limit.saturating_add(1))
        .read_to_end(&mut bytes);
    if source.limit() == 0 || read? as u64 > limit {
        let message =
            format!("it is larger than the limit of {limit} bytes; is it the right file?");
        return Err(io::Error::new(ErrorKind::FileTooLarge, message));
    }
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Escapes whatever could move a terminal's cursor, reorder its text or forge a line of a log.
pub fn printable(text: &str) -> Cow<'_, str> {
    let unsafe_to_show =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(unsafe_to_show) {
        return text.into();
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if unsafe_to_show(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// The source, with the bytes that showed its encoding put back in front.
type Rejoined<R> = Chain<Cursor<Vec<u8>>, R>;

enum Unpacked<R> {
    Unread(Option<R>),
    Plain(Rejoined<R>),
    Gzip(Box<MultiGzDecoder<Rejoined<R>>>),
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(source) => source.read(buffer),
            Self::Gzip(source) => source.read(buffer).map_err(|error| match error.kind() {
                ErrorKind::UnexpectedEof | ErrorKind::InvalidInput => {
                    let message = "its compressed data is cut short or damaged; copy it again";
                    io::Error::new(ErrorKind::InvalidData, message)
                }
                _ => error,
            }),
            Self::Unread(source) => {
                let mut source = source.take().ok_or(ErrorKind::InvalidData)?;
                let head = read_head(&mut source)?;
                let is_gzip = head.starts_with(GZIP_MARK);
                let source = Cursor::new(head).chain(source);
                *self = match is_gzip {
                    true => Self::Gzip(Box::new(MultiGzDecoder::new(source))),
                    false => Self::Plain(source),
                };
                self.read(buffer)
            }
        }
    }
}

const GZIP_MARK: &[u8] = b"\x1F\x8B\x08";
/// What is not unpacked here, and the program that does it.
const OTHER_PACKINGS: [(&[u8], &str); 5] = [
    (b"\xFD7zXZ\0", "unxz"),
    (b"\x28\xB5\x2F\xFD", "unzstd"),
    (b"BZh9", "bunzip2"),
    (b"PK\x03\x04", "unzip"),
    // Compressed twice.
    (GZIP_MARK, "gunzip"),
];

enum Reader<R> {
    Unread(Option<R>),
    Bytes(Rejoined<R>),
    Utf16(DecodeReaderBytes<Rejoined<R>, Vec<u8>>),
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Bytes(source) => source.read(buffer),
            Self::Utf16(source) => source.read(buffer),
            Self::Unread(source) => {
                let source = source.take().ok_or(ErrorKind::InvalidData)?;
                *self = Self::detect(source)?;
                self.read(buffer)
            }
        }
    }
}

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";
const LITTLE_ENDIAN_MARK: &[u8] = b"\xFF\xFE";
const BIG_ENDIAN_MARK: &[u8] = b"\xFE\xFF";

impl<R: Read> Reader<R> {
    fn detect(mut source: R) -> io::Result<Self> {
        let head = read_head(&mut source)?;
        if let Some((_, program)) = (OTHER_PACKINGS.iter()).find(|(mark, _)| head.starts_with(mark))
        {
            let message = format!("it is compressed; unpack it with {program} first");
            return Err(io::Error::new(ErrorKind::InvalidData, message));
        }
        if is_utf32(&head) {
            let message = "it is UTF-32 text; save it as UTF-8";
            return Err(io::Error::new(ErrorKind::InvalidData, message));
        }
        let Some(mark) = utf16_mark(&head) else {
            let head = head.strip_prefix(UTF8_MARK).unwrap_or(&head).to_vec();
            return Ok(Self::Bytes(Cursor::new(head).chain(source)));
        };
        if head == mark {
            // An empty file: the decoder knows a mark only by what follows it.
            return Ok(Self::Bytes(Cursor::default().chain(source)));
        }
        // The decoder goes by the mark, so a file without one is given one.
        let head = [mark, head.strip_prefix(mark).unwrap_or(&head)].concat();
        let source = Cursor::new(head).chain(source);
        Ok(Self::Utf16(DecodeReaderBytesBuilder::new().build(source)))
    }
}

/// What is at hand of the start, but at least a few bytes: fewer than the shortest sentence.
fn read_head(source: &mut impl Read) -> io::Result<Vec<u8>> {
    const ENOUGH: usize = 8;
    let mut head = vec![0; 1024];
    let mut length = 0;
    while length < ENOUGH {
        match source.read(&mut head[length..]) {
            Ok(0) => break,
            Ok(count) => length += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    head.truncate(length);
    Ok(head)
}

/// A mark, and then a character whose upper bytes are zero.
fn is_utf32(head: &[u8]) -> bool {
    matches!(
        head,
        [0xFF, 0xFE, 0, 0, _, _, 0, 0, ..] | [0, 0, 0xFE, 0xFF, 0, 0, ..]
    )
}

/// The byte-order mark that the text has or lacks, if it is UTF-16.
fn utf16_mark(head: &[u8]) -> Option<&'static [u8]> {
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    // Line noise at the start of a capture can look like a mark; the sentences after it cannot.
    if head
        .windows(3)
        .any(|bytes| matches!(bytes, b"$GP" | b"$GN" | b"$PE"))
    {
        return None;
    }
    for mark in [LITTLE_ENDIAN_MARK, BIG_ENDIAN_MARK] {
        if head.starts_with(mark) {
            return Some(mark);
        }
    }
    // Our files are mostly ASCII, which in UTF-16 has a zero beside each character.
    let (units, _) = head.as_chunks::<2>();
    let mostly_ascii = |low: usize| {
        let ascii = |unit: &&[u8; 2]| is_text(unit[low]) && unit[1 - low] == 0;
        units.iter().filter(ascii).count() * 2 > units.len()
    };
    match (mostly_ascii(0), mostly_ascii(1)) {
        (true, _) => Some(LITTLE_ENDIAN_MARK),
        (_, true) => Some(BIG_ENDIAN_MARK),
        _ => None,
    }
}

#[cfg(test)]
mod tests;
