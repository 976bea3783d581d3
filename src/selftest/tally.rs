//! What the runs add up to.

use std::fmt;

/// Service must be back this many seconds after the end of a fault.
pub const RECOVERY_SECONDS: u64 = 5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub runs: u64,
    pub seconds: u64,
    pub faults: u64,
    pub leaps: u64,
    pub served: u64,
    /// Seconds on a model other than the GT-87, and those whose pulse such a model disowned.
    pub on_siblings: u64,
    pub disowned: u64,
    /// Seconds that the NMEA feed gave status `A`.
    pub fed: u64,
    /// Seconds whose TPV had a time.
    pub told_gpsd_clients: u64,
    /// Seconds in which the receiver, or a delayed burst, told a false time.
    pub lies: u64,
    /// Those that were served, which the promise allowed.
    pub lies_followed: u64,
    /// Seconds with an honest receiver, whose pulse and label no fault touched.
    pub healthy: u64,
    pub healthy_served: u64,
    /// Such seconds that the rules refuse, since an earlier fault left the anchor off and nothing
    /// could show it. They are not among the healthy ones.
    pub in_blind_spot: u64,
    /// The most healthy seconds in a row that went unserved with nothing to wait for.
    pub slowest_recovery: u64,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.runs += other.runs;
        self.seconds += other.seconds;
        self.faults += other.faults;
        self.leaps += other.leaps;
        self.served += other.served;
        self.on_siblings += other.on_siblings;
        self.disowned += other.disowned;
        self.fed += other.fed;
        self.told_gpsd_clients += other.told_gpsd_clients;
        self.lies += other.lies;
        self.lies_followed += other.lies_followed;
        self.healthy += other.healthy;
        self.healthy_served += other.healthy_served;
        self.in_blind_spot += other.in_blind_spot;
        self.slowest_recovery = self.slowest_recovery.max(other.slowest_recovery);
    }

    /// A few runs may well be unlucky, so the floor holds from a simulated week on.
    pub fn check_share(&self) -> Result<(), String> {
        const LEAST_PERCENT: f64 = 99.0;
        match self.seconds < 7 * 86_400 || self.healthy_percent() >= LEAST_PERCENT {
            true => Ok(()),
            false => Err(format!(
                "fewer than {LEAST_PERCENT}% of healthy seconds were served"
            )),
        }
    }

    fn healthy_percent(&self) -> f64 {
        percent(self.healthy_served, self.healthy)
    }
}

fn percent(part: u64, whole: u64) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

/// Any wrong sample or flag would have ended the test.
impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "simulated              {} s in {} runs, with {} faults and {} leap seconds\n\
             on other models        {} s, of which {} were reported unfit\n\
             wrong samples          0\n\
             wrong leap flags       0\n\
             lies followed          {} of {} s, all within the promise's bound\n\
             seconds served         {} ({:.2}% of all)\n\
             valid RMC sentences    {}, none wrong\n\
             gpsd reports with time {}, none wrong\n\
             healthy seconds served {} of {} ({:.2}%)\n\
             lost to blind spots    {} s more; with them, {:.2}% were served\n\
             slowest recovery       {} s after a fault's end (the bound is {RECOVERY_SECONDS} s)\n",
            self.seconds,
            self.runs,
            self.faults,
            self.leaps,
            self.on_siblings,
            self.disowned,
            self.lies_followed,
            self.lies,
            self.served,
            percent(self.served, self.seconds),
            self.fed,
            self.told_gpsd_clients,
            self.healthy_served,
            self.healthy,
            self.healthy_percent(),
            self.in_blind_spot,
            percent(self.healthy_served, self.healthy + self.in_blind_spot),
            self.slowest_recovery,
        )
    }
}
