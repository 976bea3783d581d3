//! What a client can ask. No I/O.

use serde::Deserialize;
use serde_json::{Deserializer, Map, Value};

pub const LONGEST_REQUEST: usize = 1024;
const READ_ONLY: &str = "gt87 is read-only here: no client can change the receiver or its port";

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Version,
    Devices,
    /// With the path, if it names one.
    Device(Option<String>),
    Poll,
    /// `None` only asks what is watched.
    Watch(Option<WatchChange>),
    /// The message for the ERROR object.
    Refused(String),
}

/// gpsd ignores the keys that it does not know, and so does this.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct WatchChange {
    pub enable: Option<bool>,
    pub json: Option<bool>,
    pub nmea: Option<bool>,
    pub raw: Option<u8>,
    pub scaled: Option<bool>,
    pub pps: Option<bool>,
    pub device: Option<String>,
}

/// Takes the first request off `input`, or returns `None` if that has not all come. A request ends
/// at a semicolon, at the end of a line, or with its JSON object.
pub fn take(input: &mut Vec<u8>) -> Option<Request> {
    let is_between = |byte: &&u8| byte.is_ascii_whitespace() || b";\0".contains(byte);
    input.drain(..input.iter().take_while(is_between).count());
    let name_end = input.iter().position(|byte| b";=\r\n".contains(byte))?;
    let (argument, length) = match input[name_end] {
        b'=' => {
            let (object, length) = object(&input[name_end + 1..])?;
            (Some(object), name_end + 1 + length)
        }
        _ => (None, name_end),
    };
    let name = String::from_utf8_lossy(&input[..name_end])
        .trim_end()
        .to_owned();
    input.drain(..length);
    let request = argument
        .transpose()
        .and_then(|argument| named(&name, argument));
    Some(request.unwrap_or_else(Request::Refused))
}

type Object = Map<String, Value>;

/// With its length. A faulty one reaches to the end of its line.
fn object(input: &[u8]) -> Option<(Result<Object, String>, usize)> {
    let line_end = input.iter().position(|byte| b"\r\n".contains(byte));
    let mut objects =
        Deserializer::from_slice(&input[..line_end.unwrap_or(input.len())]).into_iter();
    match objects.next() {
        Some(Ok(object)) => Some((Ok(object), objects.byte_offset())),
        _ => Some((Err("what follows = is not a JSON object".into()), line_end?)),
    }
}

fn named(name: &str, argument: Option<Object>) -> Result<Request, String> {
    Ok(match (name, argument) {
        ("?VERSION", None) => Request::Version,
        ("?DEVICES", None) => Request::Devices,
        ("?POLL", None) => Request::Poll,
        ("?WATCH", argument) => {
            let change = argument
                .map(|it| serde_json::from_value(it.into()))
                .transpose();
            Request::Watch(change.map_err(|error| format!("Invalid WATCH: {error}"))?)
        }
        ("?DEVICE", argument) => {
            let argument = argument.unwrap_or_default();
            if argument.keys().any(|key| key != "path" && key != "class") {
                return Err(READ_ONLY.into());
            }
            Request::Device(
                argument
                    .get("path")
                    .and_then(Value::as_str)
                    .map(String::from),
            )
        }
        _ => return Err(format!("Unrecognized request '{name:.40}'")),
    })
}
