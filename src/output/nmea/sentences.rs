//! What the feed sends each second: our own RMC and ZDA, and then the receiver's position and
//! satellite sentences. No time of the receiver's own gets through. No I/O.

use crate::esip::{Sentence, frame};
use crate::ptp::Status;
use chrono::{DateTime, Datelike, Timelike};

/// Twice what the receiver sends in a second with every sentence on.
const MOST_BYTES: usize = 4096;
const RMC_WITHOUT_POSITION: &str = "GNRMC,,,,,,,,,,,,";

/// The sentences that the receiver has sent since the last verdict.
#[derive(Debug, Default)]
pub struct Burst {
    rmc: Option<String>,
    /// Each body, and which of its fields is the time of day.
    others: Vec<(String, Option<usize>)>,
    bytes: usize,
}

/// A second as NMEA writes it. The default has every field empty.
#[derive(Default)]
struct TimeFields {
    time: String,
    rmc_date: String,
    /// Day, month, year, and the zone's hours and minutes.
    zda_date: [String; 5],
}

impl Burst {
    pub fn note(&mut self, body: &str, sentence: &Sentence) {
        let time_field = match sentence {
            Sentence::Rmc(_) => return self.rmc = Some(body.into()),
            Sentence::Gga(_) | Sentence::Gns(_) => Some(1),
            Sentence::Gll(_) => Some(5),
            Sentence::Gsa(_) | Sentence::Gsv(_) | Sentence::Vtg(_) => None,
            _ => return,
        };
        self.bytes = self.bytes.saturating_add(body.len());
        if self.bytes <= MOST_BYTES {
            self.others.push((body.into(), time_field));
        }
    }

    /// The RMC goes first, since ts2phc dates it on arrival. A ZDA always follows: before 4.4,
    /// ts2phc loses the sentence after an RMC, which must not be the next RMC.
    pub fn render(&self, status: Status) -> String {
        let rmc = self.rmc.as_deref().unwrap_or(RMC_WITHOUT_POSITION);
        // Only an RMC can mark its time as void, so the others get none then.
        let (shown, vouched, letter, mode) = match status {
            Status::Valid(unix) => (Some(unix), Some(unix), "A", valid_mode(rmc)),
            Status::Void(guess) => (guess, None, "V", "N"),
        };
        let [shown, vouched] =
            [shown, vouched].map(|unix| unix.and_then(TimeFields::of).unwrap_or_default());
        let changes = [
            (1, &*shown.time),
            (2, letter),
            (9, &shown.rmc_date),
            (12, mode),
        ];

        let mut text = frame(&replace(rmc, &changes));
        let date = vouched.zda_date.join(",");
        text += &frame(&format!("GPZDA,{},{date}", vouched.time));
        for (body, time_field) in &self.others {
            let change = time_field.map(|field| (field, &*vouched.time));
            text += &frame(&replace(body, change.as_slice()));
        }
        text
    }
}

impl TimeFields {
    fn of(unix: i64) -> Option<Self> {
        let t = DateTime::from_timestamp(unix, 0)?;
        let (year, month, day) = (t.year_ce().1, t.month(), t.day());
        Some(Self {
            time: format!("{:02}{:02}{:02}.000", t.hour(), t.minute(), t.second()),
            rmc_date: format!("{day:02}{month:02}{:02}", year % 100),
            zda_date: [day, month, year, 0, 0].map(|number| format!("{number:02}")),
        })
    }
}

/// In holdover the receiver says "no fix", which would make clients discard a valid time.
fn valid_mode(rmc: &str) -> &str {
    match rmc.split(',').nth(12) {
        Some("N") => "E",
        Some("") | None => "A",
        Some(mode) => mode,
    }
}

/// The address is field 0.
fn replace(body: &str, changes: &[(usize, &str)]) -> String {
    let mut fields: Vec<&str> = body.split(',').collect();
    for &(index, text) in changes {
        fields.resize(fields.len().max(index + 1), "");
        fields[index] = text;
    }
    fields.join(",")
}
