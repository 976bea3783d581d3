//! Parsers for the values of settings. Their errors say what to write instead.

use crate::esip::BAUD_RATES;
use crate::time::Span;
use chrono::NaiveDate;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum EdgeChoice {
    /// The edge that the device captures; if both, the one that starts the pulse
    Auto,
    /// The rising edge of a GPIO, or DCD going active
    #[value(alias = "rising")]
    Assert,
    /// The other edge
    #[value(alias = "falling")]
    Clear,
}

pub fn span_between(
    least: &'static str,
    most: &'static str,
) -> impl Fn(&str) -> Result<Span, String> + Clone {
    move |text| {
        let span: Span = text.parse()?;
        let in_range = (least.parse()?..=most.parse()?).contains(&span);
        in_range
            .then_some(span)
            .ok_or_else(|| format!("it must be from {least} to {most}"))
    }
}

/// In parts per million.
pub fn wander(text: &str) -> Result<u16, &'static str> {
    let number = text.strip_suffix("ppm").map(str::trim_end);
    let ppm = number.and_then(|number| number.parse().ok());
    ppm.filter(|ppm| (1..=1000).contains(ppm))
        .ok_or("write a whole number and its unit, from 1ppm to 1000ppm")
}

pub fn baud(text: &str) -> Result<u32, String> {
    let baud = text.parse().ok().filter(|baud| BAUD_RATES.contains(baud));
    let speeds = BAUD_RATES.map(|baud| baud.to_string()).join(", ");
    baud.ok_or_else(|| format!("the receiver's speeds are {speeds}"))
}

/// Midnight UTC of the date, in POSIX seconds.
pub fn date(text: &str) -> Result<i64, &'static str> {
    let has_full_year = text.split('-').next().is_some_and(|year| year.len() == 4);
    let date = NaiveDate::parse_from_str(text, "%Y-%m-%d")
        .ok()
        .filter(|_| has_full_year);
    date.map(|date| date.and_time(chrono::NaiveTime::MIN).and_utc().timestamp())
        .ok_or("write a date as year-month-day, such as 2027-06-01")
}

pub fn octal_mode(text: &str) -> Result<u16, &'static str> {
    let mode = u16::from_str_radix(text, 8)
        .ok()
        .filter(|mode| mode & 0o600 == 0o600 && mode & !0o666 == 0);
    mode.ok_or("write the mode in octal, in quotes in a file: \"0600\", \"0660\" or \"0666\"")
}

pub fn unix_socket_path(text: &str) -> Result<PathBuf, &'static str> {
    let fits = (1..108).contains(&text.len());
    fits.then(|| text.into())
        .ok_or("a socket's path must be 1 to 107 bytes long")
}

/// A port alone means the loopback address.
pub fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.strip_prefix("localhost:").unwrap_or(text);
    let on_loopback = |port: u16| (Ipv4Addr::LOCALHOST, port).into();
    text.parse()
        .or_else(|_| port.parse().map(on_loopback))
        .map_err(|_| "write an IP address and a port, such as 127.0.0.1:9587 or [::]:9587")
}

pub fn size(text: &str) -> Result<u64, &'static str> {
    const FORM: &str = "write a size of at least 100kB, such as 64MB or 2GB";
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).ok_or(FORM)?);
    let scale: u64 = match unit.trim().to_ascii_lowercase().as_str() {
        "kb" => 1_000,
        "mb" => 1_000_000,
        "gb" => 1_000_000_000,
        _ => return Err(FORM),
    };
    let bytes = scale.checked_mul(number.parse().map_err(|_| FORM)?);
    bytes.filter(|&bytes| bytes >= 100_000).ok_or(FORM)
}
