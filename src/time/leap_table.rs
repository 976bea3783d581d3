//! The IERS `leap-seconds.list` format.

use super::Leap;

/// The list counts from 1900.
const NTP_TO_UNIX: i64 = 2_208_988_800;
const TAI_LESS_GPS: i8 = 19;
/// 2017-01-01, when TAI less UTC became 37 s. Every later table must reach that far.
const KNOWN_MIDNIGHT: i64 = 1_483_228_800;
const KNOWN_COUNT: i8 = 37 - TAI_LESS_GPS;

/// Why a table that reads well is not whole. Its expiry date stands near the top, so a table that
/// was cut short still looks current.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error("it does not give TAI - UTC as 37 s on 2017-01-01, so it is cut short or wrong")]
    Incomplete,
    #[error("its contents do not match the hash in its #h line, so it was changed or damaged")]
    WrongHash,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeapTable {
    /// The POSIX second from which the table says nothing.
    pub expires: i64,
    /// The offset before the first leap.
    initial: i8,
    leaps: Vec<Leap>,
    hash_differs: bool,
}

impl LeapTable {
    pub fn if_whole(self) -> Result<Self, String> {
        self.flaw().map_or(Ok(self), |flaw| Err(flaw.to_string()))
    }

    /// Accepts a table that is not whole, since an old trace may carry one.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim_start_matches('\u{feff}');
        let (mut expires, mut initial, mut leaps) = (None, None, Vec::<Leap>::new());
        for (number, line) in (1..).zip(text.lines()) {
            let wrong = |what| format!("line {number} is not {what}");
            if let Some(date) = line.trim_start().strip_prefix("#@") {
                expires = Some(parse_date(date.trim()).ok_or_else(|| wrong("an expiry date"))?);
                continue;
            }
            let entry = line.split('#').next().unwrap_or_default().trim();
            if entry.is_empty() {
                continue;
            }
            let (date, offset) = parse_entry(entry).ok_or_else(|| wrong("a date and an offset"))?;
            let Some(before) = leaps.last().map(|leap| leap.after).or(initial) else {
                initial = Some(offset);
                continue;
            };
            let leap = Leap::new(date, before, offset).filter(|leap| {
                leaps
                    .last()
                    .is_none_or(|last| last.midnight < leap.midnight)
            });
            leaps.push(leap.ok_or_else(|| wrong("the next leap second"))?);
        }
        Ok(Self {
            expires: expires.ok_or("it has no expiry date (a line starting with #@)")?,
            initial: initial.ok_or("it lists no leap seconds")?,
            leaps,
            hash_differs: hash_differs(text),
        })
    }

    pub fn flaw(&self) -> Option<Flaw> {
        let passed = self
            .leaps
            .partition_point(|leap| leap.midnight <= KNOWN_MIDNIGHT);
        if self.count_after(passed) != KNOWN_COUNT {
            return Some(Flaw::Incomplete);
        }
        self.hash_differs.then_some(Flaw::WrongHash)
    }

    /// GPS less UTC at a GPS second, and the next leap. `None` once the table has expired, and
    /// always if it has a flaw.
    pub fn lookup(&self, gps: i64) -> Option<(i8, Option<Leap>)> {
        let passed = self
            .leaps
            .partition_point(|leap| leap.first_gps_after() <= gps);
        let count = self.count_after(passed);
        let is_usable = self.flaw().is_none() && gps - i64::from(count) < self.expires;
        is_usable.then(|| (count, self.leaps.get(passed).copied()))
    }

    fn count_after(&self, leaps: usize) -> i8 {
        self.leaps[..leaps]
            .last()
            .map_or(self.initial, |leap| leap.after)
    }
}

/// Writes what `parse` reads, so that a trace can carry the table.
impl std::fmt::Display for LeapTable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "#@ {}", self.expires + NTP_TO_UNIX)?;
        if self.hash_differs {
            writeln!(f, "#h 0 0 0 0 0")?;
        }
        writeln!(f, "0 {}", self.initial + TAI_LESS_GPS)?;
        self.leaps.iter().try_for_each(|leap| {
            writeln!(
                f,
                "{} {}",
                leap.midnight + NTP_TO_UNIX,
                leap.after + TAI_LESS_GPS
            )
        })
    }
}

/// The hash is SHA-1 of the digits in the update date, the expiry date and the entries. It is
/// written as five words in hexadecimal, and some publishers leave out their leading zeros.
fn hash_differs(text: &str) -> bool {
    let (mut hasher, mut stated) = (sha1_smol::Sha1::new(), None);
    for line in text.lines().map(str::trim_start) {
        let mut words = line.split_whitespace();
        if words.next() == Some("#h") {
            stated = Some(words);
        }
        let date = line.strip_prefix("#$").or(line.strip_prefix("#@"));
        let data = date.unwrap_or(line).bytes();
        data.take_while(|&byte| byte != b'#')
            .filter(u8::is_ascii_digit)
            .for_each(|digit| hasher.update(&[digit]));
    }
    let digest = hasher.digest().bytes();
    let (words, _) = digest.as_chunks();
    let computed = words.iter().map(|&word| Ok(u32::from_be_bytes(word)));
    stated.is_some_and(|stated| {
        stated
            .map(|word| u32::from_str_radix(word, 16))
            .ne(computed)
    })
}

fn parse_date(text: &str) -> Option<i64> {
    let ntp = text
        .parse::<i64>()
        .ok()
        .filter(|ntp| (0..1 << 40).contains(ntp))?;
    Some(ntp - NTP_TO_UNIX)
}

fn parse_entry(entry: &str) -> Option<(i64, i8)> {
    let mut fields = entry.split_whitespace();
    let date = parse_date(fields.next()?)?;
    let tai_less_utc: i8 = fields.next()?.parse().ok()?;
    Some((date, tai_less_utc.checked_sub(TAI_LESS_GPS)?))
}
