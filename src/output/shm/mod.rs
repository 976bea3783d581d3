//! NTP shared memory, in gpsd's layouts and mode 1.

mod evidence;
mod fields;
mod segment;

use super::layout::installed_for_segment;
use crate::config::{Layout, OutputSettings};
use crate::device::{describe_access, selinux};
use crate::engine::Sample;
use crate::time::Stamp;
use evidence::{Evidence, Sighting};
use fields::{COUNT, Fields, MODE};
use nix::errno::Errno;
use segment::Segment;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, fence};

const FIRST_KEY: i32 = 0x4E54_5030;
/// log2 of seconds: a microsecond for a kernel stamp, 62 ms for the start of a burst.
pub const PULSE_PRECISION: i32 = -20;
pub const COARSE_PRECISION: i32 = -4;

/// A segment, and what we last saw in it.
struct Attached {
    segment: Segment,
    seen: Sighting,
}

impl Attached {
    fn new(segment: Segment) -> Self {
        let seen = Sighting::new(segment.words(), Fields::of(segment.layout), false);
        Self { segment, seen }
    }

    fn look(&mut self, evidence: &mut Evidence) {
        let fields = Fields::of(self.segment.layout);
        evidence.look(&mut self.seen, self.segment.words(), fields);
    }

    fn send(
        &mut self,
        sample: Sample,
        precision: i32,
        evidence: &mut Evidence,
    ) -> Result<(), Errno> {
        self.look(evidence);
        let (words, layout) = (self.segment.words(), self.segment.layout);
        write(words, layout, sample, precision)?;
        self.seen = Sighting::new(words, Fields::of(layout), true);
        evidence.written();
        Ok(())
    }
}

pub struct Shm {
    pub unit: u8,
    pub mode: u16,
    precision: i32,
    /// The setting, and the layout of a segment that we create.
    fixed: Option<Layout>,
    when_new: Layout,
    segment: Result<Attached, Errno>,
    /// Those that lost the unit's key while a reader had them. It goes on reading there.
    removed: Vec<Attached>,
    pub evidence: Evidence,
}

impl Shm {
    /// Reads a file, so the core's lock must not be held.
    pub fn new(unit: u8, precision: i32, settings: &OutputSettings) -> Self {
        let fixed = settings.sample_layout.fixed();
        let mut shm = Self {
            unit,
            mode: settings.shm_mode,
            precision,
            fixed,
            when_new: fixed.unwrap_or_else(installed_for_segment),
            segment: Err(Errno::ENOENT),
            removed: Vec::new(),
            evidence: Evidence::default(),
        };
        shm.segment = shm.attach();
        shm
    }

    pub fn layout(&self) -> Option<Layout> {
        self.segment.as_ref().ok().map(|it| it.segment.layout)
    }

    pub fn send(&mut self, sample: Sample) -> Result<(), Errno> {
        let mut send = |it: &mut Attached| it.send(sample, self.precision, &mut self.evidence);
        let sent = self
            .segment
            .as_mut()
            .map_err(|error| *error)
            .and_then(&mut send);
        self.removed.iter_mut().map(send).fold(sent, Result::or)
    }

    pub fn second_passed(&mut self) {
        for attached in self.segment.iter_mut().chain(&mut self.removed) {
            attached.look(&mut self.evidence);
        }
        self.evidence.second_passed();
    }

    /// Follows a segment that was removed and made anew, or whose permissions were mended.
    pub fn reattach(&mut self) -> Result<(), Errno> {
        let is_current = |it: &Attached| segment::find(key(self.unit)) == Ok(it.segment.id);
        if !self.segment.as_ref().is_ok_and(is_current) {
            let new = self.attach();
            let old = std::mem::replace(&mut self.segment, new);
            if let Some(old) = old.ok().filter(|old| old.segment.is_shared()) {
                tracing::warn!(
                    "another program removed SHM unit {}. gt87 goes on writing to that segment \
                     for as long as it has a reader, and to the new one too",
                    self.unit
                );
                self.removed.push(old);
            }
        }
        self.removed.retain(|it| it.segment.is_shared());
        match &self.segment {
            Err(error) if self.removed.is_empty() => Err(*error),
            _ => Ok(()),
        }
    }

    fn attach(&self) -> Result<Attached, Errno> {
        let unit = self.unit;
        // A segment of ours would keep our SELinux label, which chronyd and ntpd may not use.
        if !selinux::is_enforcing() {
            segment::create(key(unit), self.mode, self.when_new)?;
        }
        let segment = Segment::attach(segment::find(key(unit))?, self.fixed)?;
        if Existing::find(unit).is_some_and(|existing| existing.mode & 0o002 != 0) {
            tracing::warn!(
                "SHM unit {unit} is writable by everyone, so any local user can forge time. \
                 Use unit 0 or 1, or have its creator make it private"
            );
        }
        Ok(Attached::new(segment))
    }
}

pub fn key(unit: u8) -> i32 {
    FIRST_KEY + i32::from(unit)
}

pub fn explain(unit: u8, error: Errno) -> String {
    match (error, Existing::find(unit)) {
        (Errno::EACCES, Some(Existing { uid, gid, mode, .. })) => format!(
            "permission denied for unit {unit} ({}). Run gt87 with CAP_IPC_OWNER, as its service does, or as that owner",
            describe_access(uid, gid, mode)
        ),
        (Errno::EINVAL, Some(Existing { size, .. })) => {
            let remove = format!("remove the segment with `ipcrm -M {:#x}`", key(unit));
            match Layout::of_segment(size).map(Layout::name) {
                Some(name) => format!(
                    "unit {unit} is {size} bytes, which is not the size for `sample-layout`. \
                     Set that to {name}, or stop the time daemon and {remove}"
                ),
                None => format!(
                    "unit {unit} is {size} bytes, not the 80 or 96 of a layout that gt87 knows. \
                     Use another unit or `sock`, or stop its creator and {remove}"
                ),
            }
        }
        (Errno::ENOENT, None) if selinux::is_enforcing() => format!(
            "unit {unit} does not exist, and SELinux would keep the time daemon out of one that gt87 made. \
             Start the time daemon with a reference clock on that unit, so that it makes its own"
        ),
        _ => format!("cannot attach unit {unit}: {error}"),
    }
}

/// A unit as the kernel lists it, which takes no permission.
#[derive(Debug)]
pub struct Existing {
    pub mode: u32,
    pub size: usize,
    pub attached: u32,
    pub uid: u32,
    pub gid: u32,
    /// Keeps its access when the segment is handed to another user.
    pub creator: u32,
}

impl Existing {
    pub fn find(unit: u8) -> Option<Self> {
        let listing = std::fs::read_to_string("/proc/sysvipc/shm").ok()?;
        let key = key(unit).to_string();
        let mut rows = listing
            .lines()
            .map(|row| row.split_whitespace().collect::<Vec<_>>());
        let [_, _, mode, size, _, _, attached, uid, gid, creator, ..] =
            rows.find(|row| row.first() == Some(&key.as_str()))?[..]
        else {
            return None;
        };
        Some(Self {
            mode: u32::from_str_radix(mode, 8).ok()?,
            size: size.parse().ok()?,
            attached: attached.parse().ok()?,
            uid: uid.parse().ok()?,
            gid: gid.parse().ok()?,
            creator: creator.parse().ok()?,
        })
    }
}

/// A reader rejects a copy during which the count changed.
fn write(words: &[AtomicU32], layout: Layout, sample: Sample, precision: i32) -> Result<(), Errno> {
    if !layout.holds(sample.system) || !layout.holds(sample.truth) {
        return Err(Errno::EOVERFLOW);
    }
    let fields = Fields::of(layout);
    words[fields.valid].store(0, Relaxed);
    words[COUNT].fetch_add(1, Relaxed);
    fence(SeqCst);
    words[MODE].store(1, Relaxed);
    write_time(words, layout, fields.true_time, sample.truth);
    write_time(words, layout, fields.system_time, sample.system);
    words[fields.leap].store(sample.leap as u32, Relaxed);
    words[fields.precision].store(precision.cast_unsigned(), Relaxed);
    fence(SeqCst);
    words[COUNT].fetch_add(1, Relaxed);
    fence(SeqCst);
    words[fields.valid].store(1, Relaxed);
    Ok(())
}

fn write_time(words: &[AtomicU32], layout: Layout, at: [usize; 3], time: Stamp) {
    let [seconds, micros, nanos] = at;
    match layout {
        Layout::Time32 => words[seconds].store(time.seconds() as u32, Relaxed),
        Layout::Time64 => {
            let bytes = time.seconds().to_ne_bytes();
            for (word, half) in words[seconds..].iter().zip(bytes.as_chunks().0) {
                word.store(u32::from_ne_bytes(*half), Relaxed);
            }
        }
    }
    // Readers use the nanoseconds only if the microseconds are exactly their truncation.
    words[micros].store(time.subsec_nanos() / 1000, Relaxed);
    words[nanos].store(time.subsec_nanos(), Relaxed);
}

#[cfg(test)]
#[cfg(target_endian = "little")]
mod tests {
    use super::*;
    use crate::time::LeapFlag;

    #[test]
    fn the_segment_is_exact_to_the_nanosecond() {
        let sample = Sample {
            system: Stamp::new(4_294_967_299, 999_750_877),
            truth: Stamp::new(4_294_967_300, 1),
            leap: LeapFlag::Delete,
        };
        // Python: struct.pack("<iiqi4xqiiiiiII36x", 1, 2, 4294967300, 0, 4294967299, 999750, 2, -20, 0, 1, 1, 999750877)
        let expected = b"\x01\x00\x00\x00\x02\x00\x00\x00\x04\x00\x00\x00\x01\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x00\x01\x00\x00\x00\
              \x46\x41\x0f\x00\x02\x00\x00\x00\xec\xff\xff\xff\x00\x00\x00\x00\
              \x01\x00\x00\x00\x01\x00\x00\x00\xdd\xfc\x96\x3b\x00\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00";
        assert_eq!(
            written::<24>(Layout::Time64, sample),
            (Ok(()), expected.into())
        );
    }

    #[test]
    fn the_32_bit_segment_is_exact_until_2038_and_then_left_alone() {
        let sample = |system, truth| Sample {
            system: Stamp::new(system, 999_750_877),
            truth: Stamp::new(truth, 1),
            leap: LeapFlag::Delete,
        };
        // Python: struct.pack("<12i32x", 1, 2, 2147483647, 0, 2147483646, 999750, 2, -20, 0, 1, 1, 999750877)
        let expected = b"\x01\x00\x00\x00\x02\x00\x00\x00\xff\xff\xff\x7f\x00\x00\x00\x00\
              \xfe\xff\xff\x7f\x46\x41\x0f\x00\x02\x00\x00\x00\xec\xff\xff\xff\
              \x00\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\xdd\xfc\x96\x3b\
              \x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00";
        let last = 2_147_483_647;
        let written = |system, truth| written::<20>(Layout::Time32, sample(system, truth));
        assert_eq!(written(last - 1, last), (Ok(()), expected.into()));
        let refused = (Err(Errno::EOVERFLOW), vec![0; 80]);
        assert_eq!(written(last, last + 1), refused);
        assert_eq!(written(last + 1, last), refused);
    }

    fn written<const WORDS: usize>(layout: Layout, sample: Sample) -> (Result<(), Errno>, Vec<u8>) {
        let words = [const { AtomicU32::new(0) }; WORDS];
        let result = write(&words, layout, sample, PULSE_PRECISION);
        let bytes = words.map(|word| word.into_inner().to_ne_bytes());
        (result, bytes.concat())
    }
}
