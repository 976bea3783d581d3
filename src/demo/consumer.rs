//! A socket in chronyd's place, which checks each sample against the simulator's true time.

use crate::time::{Span, Stamp};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::unix::net::UnixDatagram;
use std::path::Path;

/// A datagram as chronyd would understand it, and whether it agrees with true time.
#[derive(Debug, PartialEq)]
pub struct Received {
    pub second: i64,
    pub offset_seconds: f64,
    pub is_true: bool,
}

/// A line of the simulator's truth log.
#[derive(Clone, Copy, serde::Deserialize)]
struct Truth {
    unix: i64,
    host_ns: i64,
}

pub struct Consumer {
    socket: UnixDatagram,
    truth_log: BufReader<File>,
    /// The part of the log's last line that has been written so far.
    line: String,
    /// The seconds since the latest sample.
    truths: Vec<Truth>,
}

impl Consumer {
    pub fn open(sock: &Path, truth_log: &Path) -> io::Result<Self> {
        let socket = UnixDatagram::bind(sock)?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            truth_log: BufReader::new(File::open(truth_log)?),
            line: String::new(),
            truths: Vec::new(),
        })
    }

    pub fn receive(&mut self) -> Option<Received> {
        let mut datagram = [0; 40];
        self.socket.recv(&mut datagram).ok()?;
        // A second's line is written before its pulse, so it is there by now.
        while self.truth_log.read_line(&mut self.line).is_ok() && self.line.ends_with('\n') {
            self.truths
                .extend(serde_json::from_str::<Truth>(&self.line));
            self.line.clear();
        }
        let received = check(&datagram, &self.truths);
        if received.is_true {
            self.truths.retain(|truth| truth.unix > received.second);
        }
        Some(received)
    }
}

/// The datagram starts with the pulse's stamp, in seconds and microseconds, and its offset.
fn check(datagram: &[u8; 40], truths: &[Truth]) -> Received {
    let (fields, _) = datagram.as_chunks::<8>();
    let micros = Span::from_micros(i64::from_ne_bytes(fields[1]));
    let stamp = Stamp::new(i64::from_ne_bytes(fields[0]), 0) + micros;
    let offset_seconds = f64::from_ne_bytes(fields[2]);
    let agrees = |truth: &Truth| {
        let pulse = Stamp::new(0, truth.host_ns);
        let expected = (Stamp::new(truth.unix, 0) - pulse).as_secs_f64();
        // A float cannot hold the nanoseconds of an offset of years.
        let precision = (expected.abs() * f64::EPSILON).max(0.5e-9);
        (pulse - stamp).abs() < Span::from_micros(1)
            && (offset_seconds - expected).abs() < precision
    };
    Received {
        second: (stamp.0.as_secs_f64() + offset_seconds).round() as i64,
        offset_seconds,
        is_true: truths.iter().any(agrees),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: i64 = 1_811_808_000;

    fn checked(stamp_seconds: i64, offset: f64) -> Received {
        let mut datagram = [0; 40];
        datagram[..8].copy_from_slice(&stamp_seconds.to_ne_bytes());
        datagram[8..16].copy_from_slice(&250_i64.to_ne_bytes());
        datagram[16..24].copy_from_slice(&offset.to_ne_bytes());
        let truths = [SECOND, SECOND + 1].map(|unix| Truth {
            unix,
            host_ns: unix * 1_000_000_000 + 250_087,
        });
        check(&datagram, &truths)
    }

    #[test]
    fn only_the_true_offset_of_a_true_pulse_passes() {
        let right = checked(SECOND, -0.000_250_087);
        assert_eq!((right.second, right.is_true), (SECOND, true));
        let a_second_fast = checked(SECOND, 0.999_749_913);
        assert_eq!(
            (a_second_fast.second, a_second_fast.is_true),
            (SECOND + 1, false)
        );
        assert!(!checked(SECOND, -0.000_250_088).is_true);
        assert!(!checked(SECOND, 0.000_250_087).is_true);
        assert!(!checked(SECOND + 2, -0.000_250_087).is_true);
    }
}
