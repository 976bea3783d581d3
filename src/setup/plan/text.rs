//! A file's bytes, and a way to edit them as text that keeps whatever is not edited.

use crate::base::text;
use serde::{Deserialize, Serialize};
use std::io::Read;

/// Bytes that are not UTF-8, as in a comment in Latin-1, pass as these private-use characters.
const STRAY_BYTES: u32 = 0x10_FF00;
const MARK: char = '\u{feff}';

/// Stored as text wherever it is text, so that people can read the record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Contents {
    Text(String),
    Bytes(Vec<u8>),
}

impl From<Vec<u8>> for Contents {
    fn from(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes).map_or_else(|error| Self::Bytes(error.into_bytes()), Self::Text)
    }
}

impl Default for Contents {
    fn default() -> Self {
        Self::Text(String::new())
    }
}

impl Contents {
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }

    /// Without a byte-order mark, and with UTF-16 turned into UTF-8.
    fn decoded(&self) -> Vec<u8> {
        let mut decoded = Vec::new();
        match text::reader(self.bytes()).read_to_end(&mut decoded) {
            Ok(_) => decoded,
            Err(_) => self.bytes().into(),
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let text = String::from_utf8_lossy(&self.decoded()).replace("\r\n", "\n");
        text.split_terminator(['\n', '\r'])
            .map(String::from)
            .collect()
    }

    /// `edit` sees lines that end in LF, unless the file mixes its line ends. UTF-16 becomes UTF-8.
    pub fn edited<E>(&self, edit: impl FnOnce(&str) -> Result<String, E>) -> Result<Self, E> {
        let mut text = String::new();
        for chunk in self.decoded().utf8_chunks() {
            text += chunk.valid();
            let strays = chunk
                .invalid()
                .iter()
                .map(|&byte| STRAY_BYTES + u32::from(byte));
            text.extend(strays.filter_map(char::from_u32));
        }
        let count = |end: &str| text.matches(end).count();
        let line_end = match (count("\n"), count("\r\n")) {
            (0, _) if text.contains('\r') => "\r",
            (all @ 1.., pairs) if all == pairs => "\r\n",
            _ => "\n",
        };
        let before = text.replace(line_end, "\n");
        let after = edit(&before)?;
        if after == before {
            return Ok(self.clone());
        }
        let has_mark = self.bytes().starts_with(MARK.to_string().as_bytes());
        let after = after.replace('\n', line_end);
        let mut bytes = Vec::new();
        for character in has_mark.then_some(MARK).into_iter().chain(after.chars()) {
            match u32::from(character).checked_sub(STRAY_BYTES) {
                Some(stray) => bytes.push(stray as u8),
                None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        Ok(bytes.into())
    }
}

/// So that a line can be added.
pub fn with_line_end(text: &str) -> String {
    match text.is_empty() || text.ends_with('\n') {
        true => text.into(),
        false => format!("{text}\n"),
    }
}
