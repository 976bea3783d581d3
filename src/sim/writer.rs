//! Appends one sentence to a buffer. It avoids `core::fmt`, since years of bursts pass through.

const HEX: &[u8; 16] = b"0123456789ABCDEF";

pub fn checksum(body: &[u8]) -> u8 {
    body.iter().fold(0, |sum, byte| sum ^ byte)
}

#[must_use = "a sentence needs its end"]
pub struct Writer<'a> {
    out: &'a mut Vec<u8>,
    body_start: usize,
}

impl<'a> Writer<'a> {
    #[inline]
    pub fn begin(out: &'a mut Vec<u8>, text: &str) -> Self {
        out.push(b'$');
        let body_start = out.len();
        Self { out, body_start }.text(text)
    }

    #[inline]
    pub fn text(self, text: &str) -> Self {
        self.out.extend_from_slice(text.as_bytes());
        self
    }

    /// The last `N` digits of the value's magnitude, padded with zeros.
    #[inline]
    pub fn digits<const N: usize>(self, value: i64) -> Self {
        let mut rest = value.unsigned_abs() as u32;
        let mut digits = [0; N];
        for digit in digits.iter_mut().rev() {
            *digit = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        self.out.extend_from_slice(&digits);
        self
    }

    /// A comma and `N` digits.
    #[inline]
    pub fn field<const N: usize>(self, value: i64) -> Self {
        self.text(",").digits::<N>(value)
    }

    /// A comma, a sign and `N` digits.
    #[inline]
    pub fn signed<const N: usize>(self, value: i64) -> Self {
        self.text(if value < 0 { ",-" } else { ",+" })
            .digits::<N>(value)
    }

    pub fn hex_digit(self, value: i64) -> Self {
        self.out.push(HEX[value as usize & 15]);
        self
    }

    /// A comma and a number with one decimal.
    pub fn tenths(self, value: f64) -> Self {
        self.text(&format!(",{value:.1}"))
    }

    #[inline]
    pub fn end(self) {
        let sum = usize::from(checksum(&self.out[self.body_start..]));
        let tail = [b'*', HEX[sum >> 4], HEX[sum & 15], b'\r', b'\n'];
        self.out.extend_from_slice(&tail);
    }
}
