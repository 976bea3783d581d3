//! The management message for `GRANDMASTER_SETTINGS_NP`. Numbers are big-endian. No I/O.

use crate::ptp::GrandmasterSettings;
use crate::time::LeapFlag;

const MANAGEMENT: u8 = 0x0D;
const PTP_VERSION: u8 = 2;
/// Any clock identity but ptp4l's own will do, and then a port number.
const OUR_PORT: [u8; 10] = *b"\0\0\0\0gt87\0\x01";
const GET: u8 = 0;
const SET: u8 = 1;
const RESPONSE: u8 = 2;
const TLV_MANAGEMENT: u16 = 1;
const TLV_ERROR: u16 = 2;
const GRANDMASTER_SETTINGS_NP: u16 = 0xC001;
/// Where the management ID is, which the TLV's length counts from.
const VALUE: usize = 52;
const DATA: usize = 54;

const LEAP_61: u8 = 0x01;
const LEAP_59: u8 = 0x02;
const UTC_OFFSET_VALID: u8 = 0x04;
const PTP_TIMESCALE: u8 = 0x08;
const TIME_TRACEABLE: u8 = 0x10;
const FREQUENCY_TRACEABLE: u8 = 0x20;

/// ptp4l ignores a message unless the domain and `transportSpecific` are its own.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub domain: u8,
    pub transport_specific: u8,
    pub sequence: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Settings(GrandmasterSettings),
    /// IEEE 1588's `managementErrorId`.
    Error(u16),
}

/// A SET if there are settings, or else a GET. The boundary hops stay zero, which keeps ptp4l from
/// passing it on to the network.
pub fn request(header: Header, settings: Option<GrandmasterSettings>) -> Vec<u8> {
    let mut bytes = vec![0; DATA];
    bytes.extend(settings.into_iter().flat_map(encode));
    let length = bytes.len() as u16;
    let mut put = |at: usize, part: &[u8]| bytes[at..at + part.len()].copy_from_slice(part);
    put(0, &[header.transport_specific << 4 | MANAGEMENT]);
    put(1, &[PTP_VERSION]);
    put(2, &length.to_be_bytes());
    put(4, &[header.domain]);
    put(20, &OUR_PORT);
    put(30, &header.sequence.to_be_bytes());
    // The control field, the message interval, and a target of any port of any clock.
    put(32, &[4, 0x7F]);
    put(34, &[0xFF; 10]);
    put(46, &[if settings.is_some() { SET } else { GET }]);
    put(48, &TLV_MANAGEMENT.to_be_bytes());
    put(50, &(length - VALUE as u16).to_be_bytes());
    put(VALUE, &GRANDMASTER_SETTINGS_NP.to_be_bytes());
    bytes
}

/// `None` for anything but the answer to this request.
pub fn answer(header: Header, bytes: &[u8]) -> Option<Answer> {
    let word = |at: usize| Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
    let is_ours = bytes.first()? & 0x0F == MANAGEMENT
        && word(30)? == header.sequence
        && bytes.get(46)? & 0x0F == RESPONSE;
    match (word(48).filter(|_| is_ours)?, word(VALUE)?) {
        (TLV_MANAGEMENT, GRANDMASTER_SETTINGS_NP) => {
            Some(Answer::Settings(decode(*bytes.get(DATA..)?.first_chunk()?)))
        }
        (TLV_ERROR, error) => Some(Answer::Error(error)),
        _ => None,
    }
}

fn encode(settings: GrandmasterSettings) -> [u8; 8] {
    let flags = [
        (LEAP_61, settings.leap == LeapFlag::Insert),
        (LEAP_59, settings.leap == LeapFlag::Delete),
        (UTC_OFFSET_VALID, settings.utc_offset_valid),
        (PTP_TIMESCALE, settings.ptp_timescale),
        (TIME_TRACEABLE, settings.time_traceable),
        (FREQUENCY_TRACEABLE, settings.frequency_traceable),
    ];
    let variance = settings.variance.to_be_bytes();
    let offset = settings.utc_offset.to_be_bytes();
    [
        settings.clock_class,
        settings.clock_accuracy,
        variance[0],
        variance[1],
        offset[0],
        offset[1],
        flags.iter().map(|&(bit, set)| bit * u8::from(set)).sum(),
        settings.time_source,
    ]
}

fn decode(data: [u8; 8]) -> GrandmasterSettings {
    let has = |bit: u8| data[6] & bit != 0;
    GrandmasterSettings {
        clock_class: data[0],
        clock_accuracy: data[1],
        variance: u16::from_be_bytes([data[2], data[3]]),
        utc_offset: i16::from_be_bytes([data[4], data[5]]),
        utc_offset_valid: has(UTC_OFFSET_VALID),
        leap: match (has(LEAP_61), has(LEAP_59)) {
            (true, _) => LeapFlag::Insert,
            (_, true) => LeapFlag::Delete,
            _ => LeapFlag::None,
        },
        ptp_timescale: has(PTP_TIMESCALE),
        time_traceable: has(TIME_TRACEABLE),
        frequency_traceable: has(FREQUENCY_TRACEABLE),
        time_source: data[7],
    }
}
