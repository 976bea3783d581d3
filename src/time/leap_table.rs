//! The IERS `leap-seconds.list` format.

use super::Leap;

/// The list counts from 1900.
const NTP_TO_UNIX: i64 = 2_208_988_800;
const TAI_LESS_GPS: i8 = 19;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeapTable {
    /// The POSIX second from which the table says nothing.
    pub expires: i64,
    /// The offset before the first leap.
    initial: i8,
    leaps: Vec<Leap>,
}

impl LeapTable {
    pub fn parse(text: &str) -> Result<Self, String> {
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
        })
    }

    /// GPS less UTC at a GPS second, and the next leap. `None` once the table has expired.
    pub fn lookup(&self, gps: i64) -> Option<(i8, Option<Leap>)> {
        let passed = self
            .leaps
            .partition_point(|leap| leap.first_gps_after() <= gps);
        let count = self.leaps[..passed]
            .last()
            .map_or(self.initial, |leap| leap.after);
        (gps - i64::from(count) < self.expires).then(|| (count, self.leaps.get(passed).copied()))
    }
}

/// Writes what `parse` reads, so that a trace can carry the table.
impl std::fmt::Display for LeapTable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "#@ {}", self.expires + NTP_TO_UNIX)?;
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
