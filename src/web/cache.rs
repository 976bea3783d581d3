//! Keeps a flood of requests from reaching the daemon or the disk.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const SHORTEST_LIFE: Duration = Duration::from_millis(200);
const LONGEST_LIFE: Duration = Duration::from_secs(60);
/// So making a value again and again takes a twentieth of one processor.
const LIFE_PER_EFFORT: u32 = 20;

/// A value, and until when it stands.
pub struct Cache<T>(Mutex<Option<(Arc<T>, Instant)>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Cache<T> {
    /// For a value whose making is mostly waiting.
    pub fn briefly(&self, make: impl FnOnce() -> T) -> Arc<T> {
        self.get(SHORTEST_LIFE, make)
    }

    /// The longer it takes to make, the longer it stands.
    pub fn by_effort(&self, make: impl FnOnce() -> T) -> Arc<T> {
        self.get(LONGEST_LIFE, make)
    }

    fn get(&self, longest_life: Duration, make: impl FnOnce() -> T) -> Arc<T> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let began = Instant::now();
        kept.take_if(|(_, until)| began >= *until);
        let (value, _) = kept.get_or_insert_with(|| {
            let value = Arc::new(make());
            let life = (began.elapsed() * LIFE_PER_EFFORT).clamp(SHORTEST_LIFE, longest_life);
            (value, Instant::now() + life)
        });
        Arc::clone(value)
    }
}
