//! NTPsec and classic ntpd: the configuration, and the peers by the control protocol (RFC 9327).

use super::{Config, Input, Kind, Refclock, Selection, Source, TimeDaemon, conf_files, value_of};
use crate::probe::process::Process;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

const REFCLOCK_ADDRESS: &str = "127.127.";
const SHM_ADDRESS: &str = "127.127.28.";
const VERSION_2_CONTROL: u8 = 0x16;
const READ_STATUS: u8 = 1;
const READ_VARIABLES: u8 = 2;
const RESPONSE: u8 = 0x80;
/// The more bit is left out: the first fragment holds 117 peers.
const RESPONSE_ERROR_AND_OPCODE: u8 = 0xDF;
const HEADER_SIZE: usize = 12;
const TIMEOUT: Duration = Duration::from_secs(2);

pub fn inspect(process: Option<&Process>, usual: &Path) -> TimeDaemon {
    let mut config = Config::of(process, "cDfiIklpPstuUwzZ", &["c", "configfile"], usual);
    let path = config.path.clone();
    read(&mut config, &path);
    for file in conf_files(&[path.with_file_name("ntp.d")]) {
        read(&mut config, &file);
    }
    let ask = || {
        peers().map_err(|error| format!("it does not answer queries on 127.0.0.1 ({error}), which takes `restrict 127.0.0.1`"))
    };
    TimeDaemon::new(Kind::Ntpd, process, config, ask)
}

/// Whether the installed ntpd is the classic one, whose lines differ from NTPsec's.
pub fn is_classic() -> bool {
    let mut ntpd = Command::new("ntpd");
    let output = ntpd.arg("--version").stdin(Stdio::null()).output();
    output.is_ok_and(|output| {
        [output.stdout, output.stderr]
            .concat()
            .starts_with(b"ntpd 4.")
    })
}

fn read(config: &mut Config, file: &Path) {
    for (origin, line) in config.lines_of(file) {
        let code = line.split('#').next().unwrap_or_default();
        let words: Vec<_> = code.split_whitespace().collect();
        match words[..] {
            ["refclock", "shm", ..] => {
                let unit = value_of(&words, "unit").or(Some("0"));
                refclock(config, unit, &words, origin);
            }
            ["server" | "pool", "-4" | "-6", name, ..] | ["server" | "pool", name, ..]
                if !name.starts_with(REFCLOCK_ADDRESS) && !name.starts_with('-') =>
            {
                config.add_server(name, None);
            }
            ["server" | "fudge", address, ..] => {
                refclock(config, address.strip_prefix(SHM_ADDRESS), &words, origin);
            }
            ["includefile", included] => {
                let folder = file.with_file_name("");
                read(config, &folder.join(included.trim_matches('"')));
            }
            ["tos", ..] => {
                if let Some(count) = value_of(&words, "minsane") {
                    config.quorum = count.parse().ok().filter(|&count| count > 1);
                }
            }
            _ => {}
        }
    }
}

/// A `fudge` line only adds to the `server` line before it.
fn refclock(config: &mut Config, unit: Option<&str>, words: &[&str], origin: String) {
    let Some(unit) = unit.and_then(|unit| unit.parse().ok()) else {
        return;
    };
    let input = Input::Shm(unit);
    if words[0] != "fudge" {
        config.refclocks.push(Refclock {
            input: input.clone(),
            name: shm_name(unit),
            refid: "SHM".into(),
            offset: 0.0,
            noselect: words.contains(&"noselect"),
            prefer: words.contains(&"prefer"),
            as_pulse: false,
            origin: origin.clone(),
        });
    }
    let mut refclocks = config.refclocks.iter_mut();
    let Some(refclock) = refclocks.rfind(|refclock| refclock.input == input) else {
        return;
    };
    if let Some(refid) = value_of(words, "refid") {
        refclock.refid = refid.into();
    }
    if let Some(offset) = value_of(words, "time1").and_then(|offset| offset.parse().ok()) {
        (refclock.offset, refclock.origin) = (offset, origin);
    }
}

fn shm_name(unit: impl std::fmt::Display) -> String {
    format!("SHM({unit})")
}

fn peers() -> io::Result<Vec<Source>> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    socket.connect((Ipv4Addr::LOCALHOST, 123))?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    let statuses = request(&socket, READ_STATUS, [0, 0], "")?;
    let peer = |&[high, low, status, _]: &[u8; 4]| {
        // Naming a variable that one version lacks would fail the whole request.
        let variables = request(&socket, READ_VARIABLES, [high, low], "srcadr")?;
        Ok(source(status, &String::from_utf8_lossy(&variables)))
    };
    statuses.as_chunks().0.iter().map(peer).collect()
}

/// From the high byte of a peer's status word, and its `srcadr=`.
pub fn source(status: u8, variables: &str) -> Source {
    const REACHABLE: u8 = 0x10;
    let address = variables
        .trim_start_matches("srcadr=")
        .trim_end_matches(['\r', '\n', '\0']);
    Source {
        name: address
            .strip_prefix(SHM_ADDRESS)
            .map_or_else(|| address.into(), shm_name),
        selection: match status & 7 {
            0 => Selection::Unusable,
            1 => Selection::Falseticker,
            6 | 7 => Selection::Selected,
            _ => Selection::Acceptable,
        },
        is_reached: status & REACHABLE != 0,
        state: None,
    }
}

fn request(socket: &UdpSocket, opcode: u8, peer: [u8; 2], data: &str) -> io::Result<Vec<u8>> {
    let [high, low] = peer;
    // The peer's number also serves as the sequence number.
    let mut packet = vec![VERSION_2_CONTROL, opcode, high, low, 0, 0, high, low];
    packet.extend([0, 0, 0, data.len() as u8]);
    packet.extend(data.as_bytes());
    packet.resize(packet.len().next_multiple_of(4), 0);
    socket.send(&packet)?;

    let mut answer = [0; 1024];
    loop {
        let length = match socket.recv(&mut answer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Err(ErrorKind::TimedOut),
            received => received.map_err(|error| error.kind()),
        }?;
        // A later fragment of the list of peers has another sequence number.
        if answer[2..4] != packet[2..4] {
            continue;
        }
        let count = usize::from(u16::from_be_bytes([answer[10], answer[11]]));
        return answer[..length]
            .get(HEADER_SIZE..HEADER_SIZE + count)
            .filter(|_| answer[1] & RESPONSE_ERROR_AND_OPCODE == RESPONSE | opcode)
            .map(Vec::from)
            .ok_or_else(|| io::Error::other("refused"));
    }
}
