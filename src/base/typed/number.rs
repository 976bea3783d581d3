//! Decimal numbers, kept exact, and the units after them.

use super::word::{did_you_mean, is_same_word, tidy};

/// A unit's spellings with spaces between them, and its size as a decimal number.
pub type Unit = (&'static str, &'static str);

/// `digits` times ten to the power of `exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Number {
    digits: i128,
    exponent: i32,
}

impl Number {
    /// The number at the start of a tidy text, and what follows it. `Ok(None)` if there is none.
    pub fn split(text: &str) -> Result<Option<(Self, &str)>, String> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (written, rest) = unsigned.split_at(length_of_digits(unsigned));
        let (exponent, rest) = split_exponent(rest);
        let number = plain(written)?.and_then(|plain| Self::from_plain(&plain));
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let scaled = number.and_then(|number| {
            number.times(Self {
                digits: sign,
                exponent,
            })
        });
        Ok(scaled.map(|number| (number, rest.trim_start())))
    }

    fn from_plain(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        Some(Self {
            digits: format!("{whole}{fraction}").parse().ok()?,
            exponent: -i32::try_from(fraction.len()).ok()?,
        })
    }

    fn times(self, other: Self) -> Option<Self> {
        Some(Self {
            digits: self.digits.checked_mul(other.digits)?,
            exponent: self.exponent.checked_add(other.exponent)?,
        })
    }

    /// So many of the named unit. `None` if it is not one of these.
    pub fn of_unit(self, name: &str, units: &[Unit]) -> Option<Self> {
        let is_named = |names: &str| names.split(' ').any(|known| is_same_word(name, known));
        // Punctuation alone is no unit, and no absence of one.
        let is_word = name.is_empty() || !is_same_word(name, "");
        let (_, size) = units.iter().find(|(names, _)| is_word && is_named(names))?;
        self.times(Self::from_plain(size)?)
    }

    /// `None` if it has a fraction. It saturates.
    pub fn whole(self) -> Option<i128> {
        let scale = 10_i128.saturating_pow(self.exponent.unsigned_abs());
        match self.exponent {
            0.. => Some(self.digits.saturating_mul(scale)),
            _ => (self.digits % scale == 0).then_some(self.digits / scale),
        }
    }

    /// The nearest float.
    pub fn float(self) -> f64 {
        let text = format!("{}e{}", self.digits, self.exponent);
        text.parse().unwrap_or(f64::NAN)
    }
}

/// Of the digits at the start, with the points, commas and spaces that belong among them.
fn length_of_digits(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digits_after = |at: usize| {
        bytes[at + 1..]
            .iter()
            .take_while(|b| b.is_ascii_digit())
            .count()
    };
    let belongs = |at: usize| match bytes[at] {
        b'0'..=b'9' | b'.' => true,
        b',' => at > 0 && digits_after(at) > 0,
        b' ' | b'_' | b'\'' => at > 0 && digits_after(at) == 3,
        _ => false,
    };
    (0..bytes.len())
        .find(|&at| !belongs(at))
        .unwrap_or(bytes.len())
}

fn split_exponent(text: &str) -> (i32, &str) {
    let exponent = text.strip_prefix('e').and_then(|signed| {
        let rest = signed.strip_prefix(['-', '+']).unwrap_or(signed);
        let rest = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let exponent: i8 = signed[..signed.len() - rest.len()].parse().ok()?;
        Some((exponent.into(), rest))
    });
    exponent.unwrap_or((0, text))
}

/// Without the marks between thousands, and with a point for a decimal comma.
fn plain(written: &str) -> Result<Option<String>, String> {
    let written = written.replace([' ', '_', '\''], "");
    let (whole, _) = written.split_once('.').unwrap_or((&written, ""));
    let groups: Vec<_> = whole.split(',').collect();
    let are_thousands = groups[0].len() <= 3
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let has_point = whole.len() < written.len();
    let (joined, pointed) = (written.replace(',', ""), written.replace(',', "."));
    Ok(match groups.len() {
        _ if written.matches('.').count() > 1 || written[whole.len()..].contains(',') => None,
        1 => Some(written),
        2 if !has_point && are_thousands => {
            return Err(format!(
                "{written} is ambiguous, since its comma could mark thousands or decimals. Write {joined} or {pointed}"
            ));
        }
        2 if !has_point => Some(pointed),
        _ => are_thousands.then_some(joined),
    })
}

/// The error about a unit that is missing or not known.
pub(super) fn unknown_unit(name: &str, units: &[Unit], form: &str) -> String {
    let names = units.iter().flat_map(|(names, _)| names.split(' '));
    match did_you_mean(name, names) {
        offer if offer.is_empty() => form.into(),
        offer => format!("{form}.{offer}"),
    }
}

/// A number and one of these units, of which one may be spelled as nothing. `form` is the error.
pub fn quantity(text: &str, units: &[Unit], form: &str) -> Result<Number, String> {
    let text = tidy(text);
    let (number, unit) = Number::split(&text)?.ok_or(form)?;
    let scaled = number.of_unit(unit, units);
    scaled.ok_or_else(|| unknown_unit(unit, units, form))
}

/// A whole number, which may be followed by one of the spellings in `unit`.
pub fn whole<T: TryFrom<i128>>(text: &str, unit: &'static str, form: &str) -> Result<T, String> {
    let number = match tidy(text).strip_prefix("0x") {
        Some(hexadecimal) => i128::from_str_radix(hexadecimal, 16).ok(),
        None => quantity(text, &[("", "1"), (unit, "1")], form)?.whole(),
    };
    let number = number.and_then(|number| number.try_into().ok());
    number.ok_or_else(|| form.into())
}
