//! Puts the satellites together from the GSV and GSA sentences of each system.

use super::age::{Seen, age};
use super::{Satellite, Sky};
use crate::esip::{Gsa, Gsv, SatelliteInView};
use crate::time::Elapsed;

/// In the order of GSA's system numbers.
const TALKERS: [&str; 3] = ["GP", "GL", "GA"];
const MOST_PER_SYSTEM: usize = 24;
/// Enough to ride out a damaged sentence.
const MOST_TURNS_MISSED: u8 = 2;

type List<T> = [Option<T>; MOST_PER_SYSTEM];

/// The latest list from each system.
#[derive(Clone, Default)]
struct Lists<T> {
    lists: [Option<Seen<List<T>>>; TALKERS.len()],
    turns_missed: [u8; TALKERS.len()],
}

impl<T: Copy> Lists<T> {
    /// Systems report in turn, at whatever interval: one that keeps missing its turn is gone.
    fn replace(&mut self, system: usize, list: List<T>, now: Elapsed) {
        self.turns_missed[system] = 0;
        let Some(previous) = self.lists[system].replace(Seen::new(list, now)) else {
            return;
        };
        for (other, missed) in self.lists.iter_mut().zip(&mut self.turns_missed) {
            *missed += u8::from(other.is_some_and(|other| other.at < previous.at));
            other.take_if(|_| *missed > MOST_TURNS_MISSED);
        }
    }

    fn of(&self, system: usize) -> impl Iterator<Item = T> {
        let list = self.lists[system].into_iter();
        list.flat_map(|list| list.value).flatten()
    }

    fn latest(&self) -> Option<Elapsed> {
        self.lists.iter().flatten().map(|list| list.at).max()
    }
}

#[derive(Clone, Default)]
pub struct SkyCollector {
    in_view: Lists<SatelliteInView>,
    used: Lists<u16>,
    /// The group of GSV sentences that is arriving.
    arriving: List<SatelliteInView>,
    /// Its system, and the number of the sentence that must come next.
    expected: Option<(usize, u8)>,
}

impl SkyCollector {
    pub fn gsv(&mut self, gsv: &Gsv, now: Elapsed) {
        let expected = self.expected.take();
        let Some(system) = TALKERS.iter().position(|&name| name == &*gsv.talker) else {
            return;
        };
        if gsv.message == 1 {
            self.arriving = List::default();
        } else if expected != Some((system, gsv.message)) {
            return;
        }
        append(&mut self.arriving, gsv.satellites());
        if gsv.message < gsv.messages {
            self.expected = Some((system, gsv.message + 1));
        } else {
            self.in_view.replace(system, self.arriving, now);
        }
    }

    pub fn gsa(&mut self, gsa: &Gsa, now: Elapsed) {
        let system = usize::from(gsa.system_id.unwrap_or(1)).wrapping_sub(1);
        if system < TALKERS.len() {
            let mut list = List::default();
            append(&mut list, gsa.satellites());
            self.used.replace(system, list, now);
        }
    }

    pub fn used(&self) -> Option<Seen<u8>> {
        let used = (0..TALKERS.len()).flat_map(|system| self.used.of(system));
        Some(Seen::new(used.count() as u8, self.used.latest()?))
    }

    pub fn report(&self, now: Elapsed) -> Option<Sky> {
        let of_system = |system| {
            self.in_view.of(system).map(move |seen| Satellite {
                system: system_name(system, seen.id).into(),
                id: seen.id,
                elevation_deg: seen.elevation_deg,
                azimuth_deg: seen.azimuth_deg,
                snr_dbhz: seen.snr_dbhz.filter(|&snr| snr > 0),
                used: self.used.of(system).any(|id| id == seen.id),
            })
        };
        Some(Sky {
            age_seconds: age(self.in_view.latest()?, now),
            satellites: (0..TALKERS.len()).flat_map(of_system).collect(),
        })
    }
}

fn append<T: Copy>(list: &mut List<T>, items: &[T]) {
    let free = list.iter_mut().filter(|slot| slot.is_none());
    for (slot, &item) in free.zip(items) {
        *slot = Some(item);
    }
}

/// SBAS and QZSS share the talker of GPS, and are told by their numbers.
fn system_name(system: usize, id: u16) -> &'static str {
    match (TALKERS[system], id) {
        ("GL", _) => "glonass",
        ("GA", _) => "galileo",
        (_, 33..=64) => "sbas",
        (_, 65..) => "qzss",
        _ => "gps",
    }
}
