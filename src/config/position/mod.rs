//! The position that `--hold` names: coordinates, what gt87 has printed, or a file with either.

mod coordinates;
#[cfg(test)]
mod tests;
mod tokens;

use crate::base::text::{printable, read_limited, read_small};
use crate::esip::{Command, Position};
use serde_json::Value;
use std::path::Path;

const SIZE_LIMIT: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GivenPosition {
    pub position: Position,
    /// Whether the height is above the ellipsoid or above sea level, if the text says.
    pub is_ellipsoidal: Option<bool>,
}

pub fn parse(text: &str) -> Result<GivenPosition, String> {
    let path = Path::new(text.strip_prefix('@').unwrap_or(text));
    let typed = in_text(text);
    let is_json = text.trim_start().starts_with('{');
    let is_path =
        text.starts_with(['@', '/', '~']) || text.starts_with("./") || text.ends_with(".json");
    let contents = match text {
        "-" => read_limited(std::io::stdin(), SIZE_LIMIT),
        _ if typed.is_err() && !is_json && (is_path || path.exists()) => {
            read_small(path, SIZE_LIMIT)
        }
        _ => return typed,
    };
    in_text(&contents.map_err(|error| format!("cannot read that file: {error}"))?)
}

pub fn in_text(text: &str) -> Result<GivenPosition, String> {
    let (position, is_ellipsoidal) = match text.find('{') {
        // Lines of progress may stand before it.
        Some(start) => (in_json(&text[start..])?, Some(false)),
        None => {
            let text = wanted_lines(text);
            let position = coordinates::parse(&text)?;
            (position, coordinates::is_ellipsoidal(&text))
        }
    };
    let given = GivenPosition {
        position,
        is_ellipsoidal,
    };
    let body = Command::hold(position).body();
    body.map(|_| given).map_err(|error| {
        let is_swapped = position.latitude.abs() > 90.0 && position.longitude.abs() <= 90.0;
        let hint = if is_swapped {
            ". The latitude comes first"
        } else {
            ""
        };
        format!("{error}{hint}")
    })
}

/// That of `survey`, of position.json, or of `receiver show`.
fn in_json(text: &str) -> Result<Position, String> {
    let first = serde_json::Deserializer::from_str(text)
        .into_iter::<Value>()
        .next();
    let object = first.transpose().map_err(|error| {
        let cause = printable(&error.to_string()).into_owned();
        format!("the JSON is damaged ({cause}). Give the name of its file, or put single quotes around it")
    })?;
    let object = object.unwrap_or_default();
    if object["state"] == "surveying" {
        return Err(
            "that survey had not finished. `gt87 survey --wait --json` prints its position".into(),
        );
    }
    let holder = object.get("position").unwrap_or(&object);
    let number = |name: &str| {
        let value = &holder[name];
        let number = value
            .as_f64()
            .or_else(|| value.as_str()?.trim().parse().ok());
        number.ok_or_else(|| {
            format!("the JSON has no number for `{name}`. It needs `latitude`, `longitude` and `altitude_m`, as `gt87 survey --json` prints them")
        })
    };
    Ok(Position {
        latitude: number("latitude")?,
        longitude: number("longitude")?,
        altitude_m: number("altitude_m")?,
    })
}

/// The position's lines in what `survey` prints without `--json`, or else all but the comments.
fn wanted_lines(text: &str) -> String {
    let lines = || {
        text.lines()
            .map(str::trim)
            .filter(|line| !line.starts_with('#'))
    };
    let labelled = ["latitude ", "longitude ", "altitude "]
        .map(|label| lines().find(|line| line.starts_with(label)));
    match labelled {
        [Some(north), Some(east), Some(up)] => [north, east, up].join(" "),
        _ => lines().collect::<Vec<_>>().join(" "),
    }
}
