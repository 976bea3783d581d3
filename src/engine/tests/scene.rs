//! A healthy simulated receiver on 2027-06-01, and what the engine makes of each second.

use crate::engine::{Reason, Rules, Warning};
use crate::selftest::faults::Faults;
use crate::selftest::oracle::Record;
use crate::selftest::setup::Setup;
use crate::selftest::time_daemon::Steering;
use crate::selftest::world::World;
use crate::selftest::{MICRO, SECOND};
use crate::sim;
use std::collections::BTreeSet;

pub use crate::selftest::scenario::midnight;

pub fn usual() -> Setup {
    Setup {
        start: midnight(2027, 6, 1),
        receiver: sim::Options::default(),
        rules: Rules::default(),
        holds_position: false,
        host_offset: 3 * SECOND + 123_456,
        steering: Steering::Nobody,
        crystal_ppm: 30,
        crystal_wander_ppm: 0,
        servers: Vec::new(),
        read_size: 16,
        extra_bytes: 0,
        both_edges: false,
        stamp_jitter: 0,
        latency: 100 * MICRO,
    }
}

pub struct Scene {
    pub world: World,
}

impl Scene {
    pub fn new(setup: Setup) -> Self {
        Self {
            world: World::new(setup),
        }
    }

    /// Already serving, ten seconds after the start.
    pub fn serving(setup: Setup) -> Self {
        let mut scene = Self::new(setup);
        assert!(scene.healthy(10).last().served());
        scene
    }

    pub fn happen(&mut self, event: &str) -> &mut Self {
        self.world.happen(event.parse().unwrap());
        self
    }

    pub fn healthy(&mut self, seconds: usize) -> Seconds {
        self.with(seconds, Faults::default())
    }

    pub fn with(&mut self, seconds: usize, faults: Faults) -> Seconds {
        self.each(seconds, |_| faults)
    }

    pub fn each(&mut self, seconds: usize, mut faults: impl FnMut(i64) -> Faults) -> Seconds {
        let mut records: Vec<Record> = Vec::new();
        for second in 0..seconds {
            self.world.live(&faults(second as i64));
            let oracle = &self.world.oracle;
            assert!(
                oracle.failure().is_none(),
                "{}\n{}",
                oracle.failure().unwrap(),
                oracle.recent_seconds()
            );
            // A reason for an unmarked second can come during the next one.
            records.pop();
            records.extend(
                oracle
                    .latest_two()
                    .skip(usize::from(second == 0 && oracle.latest_two().count() == 2)),
            );
        }
        Seconds(records)
    }

    pub fn warns(&self, warning: Warning) -> bool {
        self.world.engine.warnings().any(|given| given == warning)
    }
}

#[derive(Debug)]
pub struct Seconds(pub Vec<Record>);

impl Seconds {
    pub fn last(&self) -> &Record {
        self.0.last().unwrap()
    }

    pub fn skip(mut self, seconds: usize) -> Self {
        Self(self.0.split_off(seconds))
    }

    /// `#` for a second that was served, and `.` for one that was not.
    pub fn pattern(&self) -> String {
        self.0
            .iter()
            .map(|record| if record.served() { '#' } else { '.' })
            .collect()
    }

    pub fn reasons(&self) -> Vec<Reason> {
        BTreeSet::from_iter(self.0.iter().filter_map(|record| record.outcome?.err()))
            .into_iter()
            .collect()
    }

    #[track_caller]
    pub fn assert_all_served(&self) {
        assert_eq!(
            self.pattern(),
            "#".repeat(self.0.len()),
            "{:?}",
            self.reasons()
        );
    }

    #[track_caller]
    pub fn assert_all_withheld(&self, reason: Reason) {
        assert_eq!(
            (self.pattern(), self.reasons()),
            (".".repeat(self.0.len()), vec![reason])
        );
    }
}
