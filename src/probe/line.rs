//! Listens to a serial port that may be anybody's: sends nothing, and puts its settings back.

use super::sys;
use crate::device::clock;
use crate::device::serial::{Port, Reader};
use crate::engine::{Event, ForeignWatch};
use crate::esip::{BAUD_RATES, Framer};
use crate::receiver::FACTORY_BAUD;
use crate::time::Span;
use nix::fcntl::{Flock, FlockArg};
use std::cmp::Reverse;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// Whenever it starts, this much holds the beginning of a burst.
const TIME_PER_SPEED: Span = Span::from_millis(1300);
/// And this much holds a whole one, even after one that was damaged.
const TIME_TO_IDENTIFY: Span = Span::from_millis(3200);
pub(super) const STOP_CHECK: Span = Span::from_millis(100);

/// Says whether to give up early, as after Ctrl-C.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// The port as it was found. Its line settings are put back when this is dropped.
pub struct SavedLine {
    tty: File,
    as_found: libc::termios2,
    discipline: libc::c_int,
}

impl SavedLine {
    /// A plain open, whose close leaves another holder's exclusive mode alone, as `Port`'s does not.
    pub fn take(device: &Path) -> io::Result<Self> {
        let tty = File::options()
            .read(true)
            .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
            .open(device)?;
        let as_found = sys::line_settings(&tty)?;
        if sys::is_exclusive(&tty)
            || Flock::lock(tty.try_clone()?, FlockArg::LockExclusiveNonblock).is_err()
        {
            return Err(ErrorKind::ResourceBusy.into());
        }
        Ok(Self {
            discipline: sys::line_discipline(&tty),
            tty,
            as_found,
        })
    }
}

impl Drop for SavedLine {
    fn drop(&mut self) {
        // These fail only if the port has gone.
        sys::set_line_discipline(&self.tty, self.discipline);
        sys::set_line_settings(&self.tty, &self.as_found);
    }
}

pub(super) struct BorrowedLine {
    pub reader: Reader,
    /// Last, so that it is dropped after the reader.
    _saved: SavedLine,
}

impl BorrowedLine {
    pub fn open(device: &Path, baud: u32) -> io::Result<Self> {
        let _saved = SavedLine::take(device)?;
        let reader = Reader::new(Port::open(device, baud).map_err(|error| error.kind)?);
        Ok(Self { reader, _saved })
    }
}

/// What is at the other end of a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Talker {
    Silent,
    /// Bytes, but no valid sentence.
    Noise,
    /// Another maker's binary messages.
    Binary,
    /// Sentences at this speed, but none of Furuno's own.
    Nmea(u32),
    Furuno(u32),
}

/// Every speed: the given one, the factory's, and then the fast ones, which people choose.
pub fn speeds_from(first: u32) -> Vec<u32> {
    let mut speeds = Vec::from(BAUD_RATES);
    speeds.sort_by_key(|&baud| (baud != first, baud != FACTORY_BAUD, Reverse(baud)));
    speeds
}

/// A port that is silent at one speed is silent at all, so only noise makes this try the others.
pub fn identify(device: &Path, speeds: &[u32], stop: Stop) -> io::Result<Talker> {
    let Some((&first, others)) = speeds.split_first() else {
        return Ok(Talker::Silent);
    };
    let reader = &mut BorrowedLine::open(device, first)?.reader;
    let listen = |reader: &mut Reader, baud| {
        let is_furuno = |talker| matches!(talker, Talker::Furuno(_));
        hear(reader, baud, TIME_TO_IDENTIFY, is_furuno, stop)
    };
    match listen(reader, first)? {
        Talker::Noise => match find_speed(reader, others, stop)? {
            Some((baud, talker)) => Ok(listen(reader, baud)?.max(talker)),
            None => Ok(Talker::Noise),
        },
        talker => Ok(talker),
    }
}

/// Leaves the port at the first speed at which a valid sentence or another known message comes.
pub(super) fn find_speed(
    reader: &mut Reader,
    speeds: &[u32],
    stop: Stop,
) -> io::Result<Option<(u32, Talker)>> {
    let is_valid = |talker| talker > Talker::Noise;
    for &baud in speeds {
        reader.port.set_baud(baud)?;
        let talker = hear(reader, baud, TIME_PER_SPEED, is_valid, stop)?;
        if is_valid(talker) {
            return Ok(Some((baud, talker)));
        }
    }
    Ok(None)
}

fn hear(
    reader: &mut Reader,
    baud: u32,
    limit: Span,
    is_enough: impl Fn(Talker) -> bool,
    stop: Stop,
) -> io::Result<Talker> {
    let (until, mut framer) = (clock::elapsed() + limit, Framer::default());
    let (mut talker, mut foreign) = (Talker::Silent, ForeignWatch::default());
    while !is_enough(talker) && clock::elapsed() < until && !stop() {
        if let (now, Event::Bytes { data, .. }) = reader.next(clock::elapsed() + STOP_CHECK)? {
            foreign.bytes(data, now.elapsed);
            talker = talker.max(match foreign.has_clue() {
                true => Talker::Binary,
                false => Talker::Noise,
            });
            framer.push(data, |frame| {
                talker = talker.max(match frame {
                    Ok(body) if body.starts_with("PERD") => Talker::Furuno(baud),
                    Ok(_) => Talker::Nmea(baud),
                    Err(_) => Talker::Noise,
                });
            });
        }
    }
    Ok(talker)
}
