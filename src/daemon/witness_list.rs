//! The witnesses that are named, as the status and their threads see them.

use crate::config::ServerName;
use std::thread::Thread;

pub struct Witness {
    pub name: ServerName,
    /// Why it gave no usable answer to its latest query, with the remedy.
    pub problem: Option<String>,
    /// It sleeps from one query to the next, and ends when it is no longer in the list.
    pub thread: Option<Thread>,
}

impl Witness {
    pub fn new(name: &ServerName) -> Self {
        Self {
            name: name.clone(),
            problem: None,
            thread: None,
        }
    }

    pub fn wake(&self) {
        self.thread.iter().for_each(Thread::unpark);
    }
}

/// Returns the place that each had before. One that stays keeps its thread, and so its schedule.
pub fn rearrange(list: &mut Vec<Witness>, names: &[ServerName]) -> Vec<Option<u8>> {
    let mut old: Vec<_> = list.drain(..).map(Some).collect();
    let mut places = Vec::new();
    for name in names {
        let is_it = |witness: &mut Witness| witness.name.is_same(name);
        let mut candidates = (0..).zip(&mut old);
        let kept = candidates.find_map(|(place, old)| Some((place, old.take_if(is_it)?)));
        let (place, kept) = kept.unzip();
        places.push(place);
        list.push(Witness {
            name: name.clone(),
            ..kept.unwrap_or_else(|| Witness::new(name))
        });
    }
    old.iter().flatten().for_each(Witness::wake);
    places
}
