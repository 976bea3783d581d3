//! The time daemons' side of our outputs. For the usual outputs these are the lines in `contrib/`.

use super::settings::OutputSettings;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::text::printable;
use std::path::{Path, PathBuf};

pub const CHRONY_SOCK: &str = "/run/chrony.gt87.sock";
const NTPD_RS_SOCK: &str = "/run/ntpd-rs/gt87.sock";
const PRIVATE: u16 = 0o600;

pub fn chrony(outputs: &OutputSettings) -> Outcome<String> {
    let perm = match outputs.shm_mode {
        PRIVATE => String::new(),
        mode => format!(":perm={mode:04o}"),
    };
    let (mut lines, driver) = match (sock_for("chrony", "ntpd-rs", outputs), outputs.shm) {
        (Some(path), _) => (String::new(), format!("SOCK {}", word_for_chrony(path)?)),
        (None, Some(unit)) => (String::new(), format!("SHM {unit}{perm}")),
        (None, None) => (
            lacking(&format!("sock = \"{CHRONY_SOCK}\"")),
            format!("SOCK {CHRONY_SOCK}"),
        ),
    };
    lines += &format!("refclock {driver} refid GNSS poll 2 prefer\n");
    if let Some(unit) = outputs.shm_serial {
        lines += &format!("refclock SHM {unit}{perm} refid NMEA precision 5e-2 noselect\n");
    }
    Ok(lines)
}

pub fn ntpsec(outputs: &OutputSettings) -> String {
    let (mut lines, unit) = pulse_unit(outputs);
    let clock = |unit| format!("refclock shm unit {unit}{}", mode(unit, outputs));
    lines += &format!("{} refid GNSS minpoll 2 maxpoll 2 prefer\n", clock(unit));
    if let Some(unit) = outputs.shm_serial {
        lines += &format!("{} refid NMEA noselect\n", clock(unit));
    }
    lines + "# Let the receiver set the clock alone.\ntos minsane 1\n"
}

pub fn ntpd(outputs: &OutputSettings) -> String {
    let (mut lines, unit) = pulse_unit(outputs);
    let clock = |unit, options, refid| {
        format!(
            "server 127.127.28.{unit}{} {options}\nfudge 127.127.28.{unit} refid {refid} flag1 1\n",
            mode(unit, outputs)
        )
    };
    lines += "# flag1 lifts the four-hour limit on the offset. Start ntpd with -g as well.\n";
    lines += &clock(unit, "minpoll 4 maxpoll 4 prefer", "GNSS");
    if let Some(unit) = outputs.shm_serial {
        lines += &clock(unit, "noselect", "NMEA");
    }
    lines
}

pub fn ntpd_rs(outputs: &OutputSettings) -> Outcome<String> {
    let (note, path) = match sock_for("ntpd-rs", "chrony", outputs) {
        Some(path) => (String::new(), absolute(path)?),
        None => (
            lacking(&format!("sock = \"{NTPD_RS_SOCK}\"")),
            NTPD_RS_SOCK.into(),
        ),
    };
    Ok(format!(
        "{note}[[source]]\nmode = \"sock\"\npath = {}\nprecision = 1e-6\n\n\
         # Let the receiver steer the clock alone.\n\
         [synchronization]\nminimum-agreeing-sources = 1\n",
        toml::Value::from(path)
    ))
}

fn lacking(setting: &str) -> String {
    format!("# gt87 does not feed this yet. With `pps` set, add to gt87.toml: {setting}\n")
}

/// The socket named after this daemon, or else the first that is not named after the other.
pub fn sock_for<'a>(daemon: &str, other: &str, outputs: &'a OutputSettings) -> Option<&'a PathBuf> {
    let mentions = |path: &Path, name| path.to_string_lossy().contains(name);
    let socks = || outputs.sock.iter();
    let named = socks().find(|path| mentions(path, daemon));
    named.or_else(|| socks().find(|path| !mentions(path, other)))
}

fn pulse_unit(outputs: &OutputSettings) -> (String, u8) {
    let free = if outputs.shm_serial == Some(1) { 0 } else { 1 };
    match outputs.shm {
        Some(unit) => (String::new(), unit),
        None => (lacking(&format!("shm = {free}")), free),
    }
}

/// Unless told otherwise, ntpd lets anybody write to the units from 2 up that it creates.
fn mode(unit: u8, outputs: &OutputSettings) -> &'static str {
    match (unit, outputs.shm_mode) {
        (0 | 1, _) | (_, 0o666) => "",
        _ => " mode 1",
    }
}

fn word_for_chrony(path: &Path) -> Outcome<String> {
    let word = absolute(path)?;
    if word.contains(|c: char| c == ':' || c.is_whitespace() || c.is_control()) {
        return Err(unusable(path, "chrony takes no colon or space in it"));
    }
    Ok(word)
}

/// The time daemon has another working directory.
fn absolute(path: &Path) -> Outcome<String> {
    let whole = std::path::absolute(path).map_err(|error| unusable(path, &error.to_string()))?;
    let text = whole.into_os_string().into_string();
    text.map_err(|_| unusable(path, "it is not UTF-8"))
}

fn unusable(path: &Path, cause: &str) -> Failure {
    let path = printable(&path.to_string_lossy()).into_owned();
    let message = format!("`sock` cannot be {path}: {cause}. Choose another path");
    Failure::new(Code::Config, message)
}
