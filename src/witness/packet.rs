//! One query and its reply as bytes. `sntpc` writes and checks them, and sees no socket and no clock.

use super::problem::Problem;
use crate::time::{Span, Stamp};
use sntpc::{Error, KissOfDeathCode, NtpContext, NtpTimestampGenerator, NtpUdpSocket};
use std::cell::RefCell;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

pub const SIZE: usize = 48;
const ERA_SECONDS: i64 = 1 << 32;
/// A server's date is read as lying in the 136 years that begin this long before `not-before`.
const ERA_LEAD_SECONDS: i64 = 20 * 365 * 86_400;
/// The caller's socket is connected, so the kernel has checked the sender.
const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);

pub struct Query {
    pub bytes: Vec<u8>,
    transmit: Micros,
    sent: sntpc::SendRequestResult,
}

/// What a synchronised server said.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    /// Its time as the reply arrived.
    pub utc: Stamp,
    /// Half the round trip, and its root distance.
    pub bound: Span,
    pub leap_pending: bool,
    pub reference: [u8; 4],
}

impl Query {
    /// The transmit stamp is made of `random`, so only who has seen the query can answer it.
    pub fn new(random: u64) -> Self {
        // Any time of one era, with room to add the round trip.
        let transmit = Micros(random % (ERA_SECONDS.unsigned_abs() * 1_000_000));
        let datagram = Datagram::default();
        let sent = sntpc::sync::sntp_send_request(PEER, &datagram, NtpContext::new(transmit))
            .expect("memory takes any datagram");
        Self {
            bytes: datagram.0.into_inner(),
            transmit,
            sent,
        }
    }

    /// `waited` is the elapsed time since the query left.
    pub fn read(&self, reply: &[u8], waited: Span, not_before: i64) -> Result<Reading, Problem> {
        let arrival = Micros(self.transmit.0 + waited.nanos().unsigned_abs().div_ceil(1000));
        let datagram = Datagram(RefCell::new(reply.into()));
        let context = NtpContext::new(arrival);
        let result = sntpc::sync::sntp_process_response(PEER, &datagram, context, self.sent)
            .map_err(problem)?;

        let earliest = not_before - ERA_LEAD_SECONDS;
        let seconds = earliest + (result.seconds.cast_signed() - earliest).rem_euclid(ERA_SECONDS);
        let nanos = sntpc::fraction_to_nanoseconds(result.seconds_fraction);
        let round_trip = Span::from_micros(result.roundtrip.cast_signed()).min(waited);
        let half = |span: Span| Span::from_nanos(span.nanos() / 2);
        let short = |fixed: u32| Span::from_nanos((i64::from(fixed) * 1_000_000_000) >> 16);
        Ok(Reading {
            utc: Stamp::new(seconds, nanos.into()) + half(round_trip),
            bound: half(round_trip + short(result.root_delay)) + short(result.root_dispersion),
            leap_pending: result.leap_indicator != 0,
            reference: result.reference_id,
        })
    }
}

/// `sntpc` checks the echo first, so a kiss code from a stranger is garbage.
fn problem(error: Error) -> Problem {
    match error {
        Error::KissOfDeath(KissOfDeathCode::Rate) => Problem::RateLimited,
        Error::KissOfDeath(KissOfDeathCode::Deny) => Problem::Denied("DENY"),
        Error::KissOfDeath(KissOfDeathCode::Rstr) => Problem::Denied("RSTR"),
        // An unsynchronised chronyd or ntpd says stratum 0 too, with no code, INIT or STEP.
        Error::KissOfDeath(_)
        | Error::UnsynchronizedClock
        | Error::IncorrectStratumHeaders
        | Error::ExcessiveRootDistance => Problem::Unsynchronised,
        _ => Problem::Garbage,
    }
}

/// Stands in for the client's clock.
#[derive(Clone, Copy)]
struct Micros(u64);

impl NtpTimestampGenerator for Micros {
    fn init(&mut self) {}

    fn timestamp_sec(&self) -> u64 {
        self.0 / 1_000_000
    }

    fn timestamp_subsec_micros(&self) -> u32 {
        (self.0 % 1_000_000) as u32
    }
}

/// Stands in for the socket.
#[derive(Default)]
struct Datagram(RefCell<Vec<u8>>);

impl NtpUdpSocket for Datagram {
    async fn send_to(&self, bytes: &[u8], _: SocketAddr) -> sntpc::Result<usize> {
        self.0.replace(bytes.into());
        Ok(bytes.len())
    }

    async fn recv_from(&self, buffer: &mut [u8]) -> sntpc::Result<(usize, SocketAddr)> {
        let bytes = self.0.borrow();
        let length = bytes.len().min(buffer.len());
        buffer[..length].copy_from_slice(&bytes[..length]);
        Ok((length, PEER))
    }
}
