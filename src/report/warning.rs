//! Warnings about the daemon's surroundings. The engine's own are `engine::Warning`.

use super::fields::Explanation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DaemonWarning {
    ShmUnread,
    FeedUnread,
    TraceUnwritten,
    HistoryUnwritten,
    StateUnwritten,
    MetricsUnserved,
    RestartNeeded,
}

impl DaemonWarning {
    pub const ALL: &[Self] = &[
        Self::ShmUnread,
        Self::FeedUnread,
        Self::TraceUnwritten,
        Self::HistoryUnwritten,
        Self::StateUnwritten,
        Self::MetricsUnserved,
        Self::RestartNeeded,
    ];

    /// The name in logs, JSON and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::ShmUnread => "shm-unread",
            Self::FeedUnread => "feed-unread",
            Self::TraceUnwritten => "trace-unwritten",
            Self::HistoryUnwritten => "history-unwritten",
            Self::StateUnwritten => "state-unwritten",
            Self::MetricsUnserved => "metrics-unserved",
            Self::RestartNeeded => "restart-needed",
        }
    }

    /// The problem's first sentence is its meaning, and the rest its remedy.
    pub fn explain(self, problem: &str) -> Explanation {
        let (meaning, remedy) = problem.split_once(". ").unwrap_or((problem, ""));
        Explanation::new(self.name(), meaning, remedy)
    }
}

impl super::fields::OutputHealth {
    /// Present while nothing reads it.
    pub fn unread_warning(&self) -> Option<Explanation> {
        let target = &self.target;
        self.lacks_reader().then(|| match self.is_segment() {
            true => DaemonWarning::ShmUnread.explain(&format!(
                "no time daemon takes the samples in SHM unit {target} (`{}`). \
                 Start one with a reference clock on that unit; `gt87 doctor` says what is missing",
                self.kind
            )),
            false => DaemonWarning::FeedUnread.explain(&format!(
                "no client is connected to the NMEA feed on {target}. \
                 Point ts2phc at it, or unset `nmea-listen`"
            )),
        })
    }
}
