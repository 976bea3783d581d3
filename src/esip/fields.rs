//! Reads the comma-separated fields of a body, without allocating.
//!
//! The daemon runs this once a second with cold caches, where the size of the code costs more
//! than a call does. So the readers that every sentence uses are not inlined.

/// Number of the field that could not be read; the first after the address is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadField(pub usize);

pub type Parsed<T> = Result<T, BadField>;

#[derive(Clone)]
pub struct Fields<'a> {
    rest: Option<&'a str>,
    /// How many have been asked for, the address included.
    taken: usize,
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a str;

    #[inline(never)]
    fn next(&mut self) -> Option<&'a str> {
        self.taken += 1;
        let rest = self.rest.take()?;
        // Fields are a few bytes long: a plain loop beats `split` and `memchr`.
        let Some(comma) = rest.bytes().position(|byte| byte == b',') else {
            return Some(rest);
        };
        let (field, after) = rest.split_at(comma);
        self.rest = after.strip_prefix(',');
        Some(field)
    }
}

impl<'a> Fields<'a> {
    pub fn new(body: &'a str) -> Self {
        let rest = Some(body);
        Self { rest, taken: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_none()
    }

    #[inline(never)]
    pub fn remaining(&self) -> usize {
        let commas = |rest: &str| rest.bytes().filter(|&byte| byte == b',').count();
        self.rest.map_or(0, |rest| commas(rest) + 1)
    }

    /// If only null fields come before the last, and that is one character, goes on to it.
    #[inline]
    pub fn skip_blanks_before_last(&mut self) -> bool {
        let Some(rest) = self.rest else { return false };
        let last = rest.trim_start_matches(',');
        if last.len() == 1 {
            (self.rest, self.taken) = (Some(last), self.taken + rest.len() - 1);
        }
        last.len() == 1
    }

    /// Blames the field taken last.
    pub fn bad(&self) -> BadField {
        BadField(self.taken.saturating_sub(1))
    }

    /// The next field; empty if the sentence has ended.
    pub fn text(&mut self) -> &'a str {
        self.next().unwrap_or_default()
    }

    pub fn required<T>(&mut self, read: impl FnOnce(&'a str) -> Option<T>) -> Parsed<T> {
        self.next().and_then(read).ok_or_else(|| self.bad())
    }

    /// A field that may be null or absent, but not garbled.
    pub fn optional<T>(&mut self, read: impl FnOnce(&'a str) -> Option<T>) -> Parsed<Option<T>> {
        match self.text() {
            "" => Ok(None),
            text => read(text).map(Some).ok_or_else(|| self.bad()),
        }
    }

    /// Whatever a later edition of the protocol appended.
    #[inline(never)]
    pub fn extra(&mut self) -> Vec<String> {
        match self.rest {
            None => Vec::new(),
            Some(_) => self.map(str::to_owned).collect(),
        }
    }
}

/// Digits alone, few enough to be exact as a float.
#[inline(never)]
pub fn digits(text: &[u8]) -> Option<i64> {
    if text.is_empty() || text.len() > 15 {
        return None;
    }
    text.iter().try_fold(0, |value, byte| {
        let digit = byte.wrapping_sub(b'0');
        (digit < 10).then(|| value * 10 + i64::from(digit))
    })
}

fn split_sign(text: &str) -> (i64, &[u8]) {
    match text.as_bytes() {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] | rest => (1, rest),
    }
}

pub fn integer<T: TryFrom<i64>>(text: &str) -> Option<T> {
    T::try_from(signed(text)?).ok()
}

#[inline(never)]
fn signed(text: &str) -> Option<i64> {
    let (sign, magnitude) = split_sign(text);
    Some(sign * digits(magnitude)?)
}

pub fn code<T: From<u8>>(text: &str) -> Option<T> {
    integer::<u8>(text).map(T::from)
}

pub fn flag(text: &str) -> Option<bool> {
    match text {
        "0" => Some(false),
        "1" => Some(true),
        _ => None,
    }
}

pub fn letter(text: &str) -> Option<char> {
    match text.as_bytes() {
        &[letter] => Some(letter.into()),
        _ => None,
    }
}

/// With or without `0x`.
pub fn hex<T: TryFrom<u64>>(text: &str) -> Option<T> {
    let prefixed = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let value = u64::from_str_radix(prefixed.unwrap_or(text), 16).ok()?;
    T::try_from(value).ok()
}

/// A number such as `-12.50` as a whole number and the power of ten that divides it.
#[inline(never)]
pub fn fixed_point(text: &str) -> Option<(i64, i64)> {
    let (sign, magnitude) = split_sign(text);
    let (mut value, mut scale, mut point) = (0, 1, false);
    if magnitude.len() > 18 || matches!(magnitude, b"" | b".") {
        return None;
    }
    for &byte in magnitude {
        match byte {
            b'0'..=b'9' => {
                value = value * 10 + i64::from(byte - b'0');
                scale *= if point { 10 } else { 1 };
            }
            b'.' if !point => point = true,
            _ => return None,
        }
    }
    Some((sign * value, scale))
}

/// Unlike `str::parse`, refuses `NaN`, `inf` and exponents.
pub fn decimal(text: &str) -> Option<f64> {
    fixed_point(text).map(|(value, scale)| value as f64 / scale as f64)
}

/// Numbers of two digits each, run together as in `hhmmss`.
pub fn pairs<const N: usize>(text: &str) -> Option<[u8; N]> {
    if text.len() != 2 * N {
        return None;
    }
    let mut numbers = [0; N];
    for (number, pair) in numbers.iter_mut().zip(text.as_bytes().chunks_exact(2)) {
        *number = digits(pair)? as u8;
    }
    Some(numbers)
}

/// A short text held inline, so that a sentence needs no allocation.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Tag {
    bytes: [u8; 15],
    length: u8,
}

impl Tag {
    /// `None` past 15 bytes.
    pub fn new(text: &str) -> Option<Self> {
        let mut bytes = [0; 15];
        bytes
            .get_mut(..text.len())?
            .copy_from_slice(text.as_bytes());
        let length = text.len() as u8;
        Some(Self { bytes, length })
    }
}

impl std::ops::Deref for Tag {
    type Target = str;

    fn deref(&self) -> &str {
        str::from_utf8(&self.bytes[..self.length.into()]).unwrap_or_default()
    }
}

impl std::fmt::Debug for Tag {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        str::fmt(self, f)
    }
}

impl serde::Serialize for Tag {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}
