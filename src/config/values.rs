//! Parsers for the values of flags and keys. Their errors say what to write instead.

use crate::base::typed::{self, Unit, did_you_mean, tidy};
use crate::esip::BAUD_RATES;
use crate::time::Span;
use std::fmt::Display;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;

pub use crate::base::typed::moment as date;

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
        let span = typed::span(text)?;
        let in_range = (typed::span(least)?..=typed::span(most)?).contains(&span);
        in_range
            .then_some(span)
            .ok_or_else(|| format!("it must be from {least} to {most}"))
    }
}

/// A whole number, with or without one of the spellings in `unit`.
pub fn whole<T: TryFrom<i128> + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
    unit: &'static str,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let form = format!(
            "write a whole number from {} to {}",
            range.start(),
            range.end()
        );
        let number = typed::whole(text, unit, &form)?;
        range.contains(&number).then_some(number).ok_or(form)
    }
}

/// So many of `unit`, such as `1s`: a bare number, or a time that is a whole number of them.
pub fn count_of(unit: &'static str, least: u32) -> impl Fn(&str) -> Result<u32, String> + Clone {
    move |text| {
        let each = typed::span(unit)?.nanos();
        let count = match typed::span(text).map(Span::nanos) {
            Ok(nanos) if nanos % each == 0 => (nanos / each).to_string(),
            _ => text.into(),
        };
        whole(least..=u32::MAX, "")(&count)
    }
}

/// Zero for `off`.
pub fn history(text: &str) -> Result<Span, String> {
    span_or_off("0s", "366days")(text)
        .map_err(|_| "write how long to keep it, such as 7d and at most 366d, or off".into())
}

/// `off` and `never` give zero.
pub fn span_or_off(
    least: &'static str,
    most: &'static str,
) -> impl Fn(&str) -> Result<Span, String> + Clone {
    move |text| match typed::switch(text) == Ok(false) || typed::tidy(text) == "never" {
        true => Ok(Span::ZERO),
        false => span_between(least, most)(text),
    }
}

/// In parts per million.
pub fn wander(text: &str) -> Result<u16, String> {
    const FORM: &str = "write a whole number and its unit, from 1ppm to 1000ppm";
    let ppm = typed::quantity(text, &[("ppm", "1"), ("ppb", "0.001")], FORM)?.whole();
    let ppm = ppm.filter(|ppm| (1..=1000).contains(ppm));
    Ok(ppm.ok_or(FORM)? as u16)
}

/// In metres. Below the least, the rounding of a held position alone could pass for a move.
pub fn position_tolerance(text: &str) -> Result<f64, String> {
    const FORM: &str = "write a length from 10m to 1000m";
    let metres = Some(typed::metres(text, FORM)?);
    Ok(metres
        .filter(|metres| (10.0..=1000.0).contains(metres))
        .ok_or(FORM)?)
}

pub fn baud(text: &str) -> Result<u32, String> {
    const UNITS: [Unit; 3] = [
        ("", "1"),
        ("baud bd bps bit/s b/s", "1"),
        ("k kbaud kbd kbps kbit/s", "1000"),
    ];
    let text = tidy(text);
    let text = text.trim_end_matches("8n1").trim_end_matches([' ', ',']);
    // No speed is a thousand times another, so a comma or a point can mean only one thing.
    let readings = [text.replace(',', "."), text.replace([',', '.'], "")];
    let numbers = (readings.iter()).filter_map(|text| typed::quantity(text, &UNITS, "").ok());
    let mut numbers = numbers.filter_map(|number| u32::try_from(number.whole()?).ok());
    numbers
        .find(|baud| BAUD_RATES.contains(baud))
        .ok_or_else(|| {
            let speeds = BAUD_RATES.map(|baud| baud.to_string());
            let offer = did_you_mean(text, speeds.iter().map(String::as_str));
            format!("the receiver's speeds are {}.{offer}", speeds.join(", "))
        })
}

pub fn octal_mode(text: &str) -> Result<u16, &'static str> {
    let mode = u16::from_str_radix(tidy(text).trim_start_matches("0o"), 8)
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
pub fn listen_address(text: &str) -> Result<SocketAddr, String> {
    const FORM: &str = "write an IP address and a port, such as 127.0.0.1:9587 or [::]:9587";
    let text = tidy(text);
    if let Ok(address) = text.parse() {
        return Ok(address);
    }
    let (host, port) = text.rsplit_once(':').unwrap_or(("localhost", &text));
    let port: u16 = typed::whole(port, "", FORM)?;
    match host.trim_end() {
        "localhost" => Ok((Ipv4Addr::LOCALHOST, port).into()),
        "*" => Ok((Ipv4Addr::UNSPECIFIED, port).into()),
        "" => Err(format!(
            "it is ambiguous without an address. Write 127.0.0.1:{port} for this host alone, or 0.0.0.0:{port} for the network"
        )),
        _ => Err(FORM.into()),
    }
}

/// In bytes.
pub fn size(text: &str) -> Result<u64, String> {
    const FORM: &str = "write a size of at least 100kB, such as 64MB or 2GB";
    const UNITS: [Unit; 9] = [
        ("", "1"),
        ("B byte bytes", "1"),
        ("kB k kilobytes", "1000"),
        ("MB M megabytes", "1000000"),
        ("GB G gigabyte gigabytes", "1000000000"),
        ("TB T", "1000000000000"),
        ("KiB Ki", "1024"),
        ("MiB Mi", "1048576"),
        ("GiB Gi", "1073741824"),
    ];
    let bytes = Some(typed::quantity(text, &UNITS, FORM)?.float());
    Ok(bytes
        .filter(|bytes| (1e5..1e19).contains(bytes))
        .ok_or(FORM)? as u64)
}
