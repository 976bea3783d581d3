//! Latitude, longitude and height as people and their programs write them.
//!
//! The text is cut into three in every possible way. It is taken if exactly one position results.

use super::tokens::{self, Token, Token::*};
use crate::base::typed::{self, tidy};
use crate::esip::Position;

const FORM: &str = "write the latitude, the longitude and the height above sea level, such as \
    37.7870,-122.4510,31.5 or \"37°47.22'N 122°27.06'W 31.5m\"";
/// More than any position has, and few enough to try every cut.
const MOST_TOKENS: usize = 48;

#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Latitude,
    Longitude,
}

/// One way to read some tokens as an angle.
#[derive(Clone, Default)]
struct Angle<'a> {
    /// Degrees, minutes and seconds, as far as they go.
    parts: Vec<&'a str>,
    /// Nothing but spaces shows that the parts belong together.
    is_bare: bool,
    /// In `37d47m13s`, whether the `s` was taken for the seconds' mark, as it could be for south.
    has_s_mark: Option<bool>,
    axis: Option<Axis>,
    /// From a hemisphere's letter.
    is_negative: Option<bool>,
}

pub fn parse(text: &str) -> Result<Position, String> {
    let text = tidy(text);
    let text = text.trim_start_matches("geo:");
    let text = text
        .strip_prefix('"')
        .and_then(|text| text.strip_suffix('"'))
        .unwrap_or(text);
    let plain: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
    match plain.as_deref() {
        Ok(&[latitude, longitude, altitude_m]) => {
            return Ok(Position {
                latitude,
                longitude,
                altitude_m,
            });
        }
        Ok([_, _, _, ..]) if !text.contains(['.', ' ']) => {
            return Err(
                "it is ambiguous, since its commas could mark decimals or part the numbers. \
                Use points for the decimals, as in 37.7870,-122.4510,31.5"
                    .into(),
            );
        }
        _ => {}
    }

    let mut spellings = vec![text.to_owned()];
    if !text.contains('.') {
        spellings.push(with_decimal_points(text));
    }
    let spellings = spellings.iter().filter_map(|text| tokens::split(text));
    let spellings: Vec<_> = spellings
        .filter(|tokens| tokens.len() <= MOST_TOKENS)
        .collect();
    let readings: Vec<_> = spellings
        .iter()
        .flat_map(|tokens| positions(tokens))
        .collect();
    let mut found = readings.iter().flatten();
    match (found.next(), readings.first()) {
        (Some(&one), _) => match found.find(|&&other| other != one) {
            None => Ok(one),
            Some(other) => Err(format!(
                "it is ambiguous: it could be {one} or {other}. Write the one that you mean"
            )),
        },
        (None, Some(Err(cause))) => Err(cause.clone()),
        _ if spellings
            .iter()
            .any(|tokens| !angle_pairs(tokens).is_empty()) =>
        {
            Err(format!("the height is missing; {FORM}"))
        }
        _ => Err(FORM.into()),
    }
}

/// Takes every comma between two digits for a decimal one.
fn with_decimal_points(text: &str) -> String {
    let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let is_decimal = |at: usize| at > 0 && is_digit(at - 1) && is_digit(at + 1);
    let point = |(at, character)| {
        if character == ',' && is_decimal(at) {
            '.'
        } else {
            character
        }
    };
    text.char_indices().map(point).collect()
}

/// Each reading that has the shape of a position: that position, or why it cannot be one.
fn positions(tokens: &[Token<'_>]) -> Vec<Result<Position, String>> {
    let mut readings = Vec::new();
    for cut in 1..tokens.len() {
        let (ground, up) = tokens.split_at(cut);
        let Some(altitude_m) = height(up) else {
            continue;
        };
        let is_set_off = up[0] == Break || ground.last().and_then(hemisphere).is_some();
        // Both angles must be written alike, or a missing height would be made of a part of one.
        let fit = |[one, other]: &[Angle<'_>; 2]| {
            let may_differ = is_set_off && !one.is_bare && !other.is_bare;
            (one.parts.len() == other.parts.len() || may_differ)
                && (one.has_s_mark.zip(other.has_s_mark)).is_none_or(|(one, other)| one == other)
        };
        let pairs = angle_pairs(ground).into_iter().filter(fit);
        readings.extend(pairs.map(|pair| position(pair, altitude_m)));
    }
    readings
}

fn position([mut north, mut east]: [Angle<'_>; 2], altitude_m: f64) -> Result<Position, String> {
    if north.axis.is_some() && north.axis == east.axis {
        return Err("it needs one latitude, with N or S, and one longitude, with E or W".into());
    }
    if north.axis == Some(Axis::Longitude) || east.axis == Some(Axis::Latitude) {
        (north, east) = (east, north);
    }
    // NMEA runs degrees and minutes together: 3747.22,N,12227.06,W.
    let is_nmea = |angle: &Angle<'_>, digits| {
        angle.is_negative.is_some()
            && matches!(angle.parts[..], [part] if part.find('.') == Some(digits))
    };
    if is_nmea(&north, 4) && is_nmea(&east, 5) {
        north.parts = <[_; 2]>::from(north.parts[0].split_at(2)).into();
        east.parts = <[_; 2]>::from(east.parts[0].split_at(3)).into();
    }
    Ok(Position {
        latitude: degrees(&north)?,
        longitude: degrees(&east)?,
        altitude_m,
    })
}

fn degrees(angle: &Angle<'_>) -> Result<f64, String> {
    let has_minus = angle.parts[0].starts_with('-');
    if (has_minus || angle.parts[0].starts_with('+'))
        && angle.is_negative.is_some_and(|it| it || has_minus)
    {
        return Err(format!(
            "{} with a hemisphere's letter is ambiguous. Give the sign or the letter, not both",
            angle.parts[0]
        ));
    }
    let mut degrees = 0.0;
    for (part, per_degree) in angle.parts.iter().zip([1.0, 60.0, 3600.0]) {
        let value = part.parse::<f64>().map_err(|_| FORM)?.abs();
        if per_degree > 1.0 && value >= 60.0 {
            return Err(format!("minutes and seconds must be below 60, not {part}"));
        }
        degrees += value / per_degree;
    }
    Ok(if angle.is_negative.unwrap_or(has_minus) {
        -degrees
    } else {
        degrees
    })
}

fn angle_pairs<'a>(tokens: &[Token<'a>]) -> Vec<[Angle<'a>; 2]> {
    let mut pairs = Vec::new();
    for cut in 1..tokens.len() {
        for one in angles(&tokens[..cut]) {
            pairs.extend(
                angles(&tokens[cut..])
                    .into_iter()
                    .map(|other| [one.clone(), other]),
            );
        }
    }
    pairs
}

/// With a hemisphere before the numbers, after them, or not at all.
fn angles<'a>(tokens: &[Token<'a>]) -> Vec<Angle<'a>> {
    let (label, tokens) = match trimmed(tokens) {
        [Word("lat" | "latitude"), rest @ ..] => (Some(Axis::Latitude), rest),
        [Word("lon" | "long" | "lng" | "longitude"), rest @ ..] => (Some(Axis::Longitude), rest),
        unlabelled => (None, unlabelled),
    };
    let mut angles = Vec::from_iter(magnitude(tokens).map(|angle| Angle {
        axis: label,
        ..angle
    }));
    let last = tokens
        .split_last()
        .map(|(letter, rest)| (letter, trimmed(rest)));
    for (letter, rest) in tokens.split_first().into_iter().chain(last) {
        let side = hemisphere(letter).filter(|&(axis, _)| label.is_none_or(|label| label == axis));
        angles.extend(
            side.zip(magnitude(rest))
                .map(|((axis, is_negative), angle)| Angle {
                    axis: Some(axis),
                    is_negative: Some(is_negative),
                    ..angle
                }),
        );
    }
    angles
}

fn hemisphere(token: &Token<'_>) -> Option<(Axis, bool)> {
    match token {
        Word("n" | "north") => Some((Axis::Latitude, false)),
        Word("s" | "south") => Some((Axis::Latitude, true)),
        Word("e" | "east") => Some((Axis::Longitude, false)),
        Word("w" | "west") => Some((Axis::Longitude, true)),
        _ => None,
    }
}

/// Up to three numbers, each with its own mark or none. Only the last can have a fraction.
fn magnitude<'a>(mut tokens: &[Token<'a>]) -> Option<Angle<'a>> {
    let mut angle = Angle::default();
    let mut previous_mark = None;
    while let [Number(part), rest @ ..] = tokens {
        let fits = |before: &&str| !before.contains('.') && !part.starts_with(['-', '+']);
        if !angle.parts.last().is_none_or(fits) {
            return None;
        }
        let mark = rest.first().filter(|mark| match (angle.parts.len(), mark) {
            (0, Word("°" | "d" | "deg" | "degrees"))
            | (1, Word("'" | "m" | "min" | "minutes"))
            | (2, Word("\"" | "sec" | "seconds")) => true,
            (2, Word("s")) => previous_mark == Some(&Word("m")),
            (_, mark) => **mark == Link && rest.len() > 1,
        });
        if previous_mark == Some(&Word("m")) {
            angle.has_s_mark = Some(mark == Some(&Word("s")));
        }
        angle.is_bare |= !angle.parts.is_empty() && previous_mark.is_none();
        angle.parts.push(part);
        (previous_mark, tokens) = (mark, &rest[usize::from(mark.is_some())..]);
    }
    (tokens.is_empty() && (1..=3).contains(&angle.parts.len())).then_some(angle)
}

/// What the text's last word says that the height is above.
pub fn is_ellipsoidal(text: &str) -> Option<bool> {
    let text = tidy(text);
    let mut words = text.rsplit(|it: char| !it.is_alphabetic());
    match words.find(|word| !word.is_empty())? {
        "hae" | "ellipsoidal" => Some(true),
        "msl" | "asl" | "amsl" | "level" => Some(false),
        _ => None,
    }
}

/// In metres. Feet cannot be marked with a prime, which here means minutes.
fn height(tokens: &[Token<'_>]) -> Option<f64> {
    let tokens = match trimmed(tokens) {
        [
            Word("alt" | "altitude" | "h" | "height" | "ele" | "elev" | "elevation"),
            rest @ ..,
        ] => rest,
        unlabelled => unlabelled,
    };
    let tokens = match tokens {
        [rest @ .., Word("above"), Word("sea"), Word("level")] => rest,
        [rest @ .., Word(last)] if is_ellipsoidal(last).is_some() => rest,
        unqualified => unqualified,
    };
    match tokens {
        [Number(number)] => number.parse().ok(),
        [Number(number), Word(unit)] | [Number(number), Break, Word(unit)] if *unit != "'" => {
            typed::metres(&format!("{number}{unit}"), "").ok()
        }
        _ => None,
    }
}

fn trimmed<'a, 'b>(tokens: &'b [Token<'a>]) -> &'b [Token<'a>] {
    let tokens = tokens.strip_prefix(&[Break]).unwrap_or(tokens);
    tokens.strip_suffix(&[Break]).unwrap_or(tokens)
}
