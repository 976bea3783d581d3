//! Takes the antenna's position out of a byte stream, keeping its length and its damage.
//!
//! Digits become zeros unless they are known to be harmless, so the satellites' bearings, unknown
//! sentences and stray fragments give nothing away either. Checksums move with the change: a good
//! one stays good and a bad one stays bad.

/// Enough to tell every harmless sentence by its start.
const HEAD: usize = 11;
const HARMLESS: [&[u8]; 9] = [
    b"PERDCRW",
    b"PERDCRX",
    b"PERDCRY",
    b"PERDCRZ",
    b"PERDACK",
    b"PERDSYS",
    b"PERDAPI,GNS",
    b"PERDAPI,FIX",
    b"PERDAPI,FRE",
];

#[derive(Default)]
pub struct Blanker {
    /// The start of the present sentence; `None` between sentences.
    head: Option<Vec<u8>>,
    field: usize,
    /// Bytes so far in this field.
    length: usize,
    /// How the changes so far have moved the checksum.
    delta: u8,
    /// The shifts for the checksum digits still to come, last first.
    checksum_shifts: Vec<u8>,
}

impl Blanker {
    pub fn pass(&mut self, byte: u8) -> u8 {
        if let Some(shift) = self.checksum_shifts.pop()
            && let Some(digit) = char::from(byte).to_digit(16)
        {
            return b"0123456789ABCDEF"[(digit as usize ^ usize::from(self.delta >> shift)) & 15];
        }
        self.checksum_shifts.clear();
        match byte {
            b'$' => {
                *self = Self {
                    head: Some(Vec::new()),
                    ..Self::default()
                }
            }
            b'*' if self.head.take().is_some() => self.checksum_shifts = vec![0, 4],
            b'\r' | b'\n' => self.head = None,
            b',' => (self.field, self.length) = (self.field.saturating_add(1), 0),
            _ => self.length = self.length.saturating_add(1),
        }
        if let Some(head) = &mut self.head
            && head.len() < HEAD
            && byte != b'$'
        {
            head.push(byte);
        }
        if !byte.is_ascii_digit() || self.is_harmless() {
            return byte;
        }
        self.delta ^= byte ^ b'0';
        b'0'
    }

    fn is_harmless(&self) -> bool {
        let Some(head) = &self.head else { return false };
        // The lengths keep a lost comma from moving the latitude into a harmless field.
        let longest = match (head.get(2..5).unwrap_or_default(), self.field) {
            (b"RMC" | b"GNS" | b"GGA" | b"ZDA", 1) | (b"GLL", 5) | (b"RMC", 9) => 6,
            (b"ZDA", 2..=6) => 4,
            (b"GNS" | b"GGA", 7) => 2,
            (b"GGA", 6) | (b"GSA", 18..) => 1,
            // The model's name.
            (_, 1) if head.starts_with(b"PERDCRB") => 6,
            _ => return HARMLESS.iter().any(|start| head.starts_with(start)),
        };
        self.length <= longest
    }
}
