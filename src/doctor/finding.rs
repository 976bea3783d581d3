//! What `doctor` can find, and how it is shown.

use crate::base::text::printable;
use crate::report::{Explanation, units};
use serde::Serialize;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Ok,
    /// Not checked; the message says why.
    Skipped,
    Warning,
    Failure,
}

macro_rules! faults {
    ($($variant:ident $name:literal $level:ident,)*) => {
        /// What is wrong around the engine. The engine's own reasons and warnings keep their names.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Fault { $($variant),* }

        impl Fault {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            fn level(self) -> Level {
                match self { $(Self::$variant => Level::$level),* }
            }
        }
    };
}

faults! {
    BadSettings "bad-settings" Failure,
    NoOutput "no-output" Warning,
    LeapFileUnusable "leap-file-unusable" Warning,
    DaemonUnreachable "daemon-unreachable" Failure,
    DaemonDiffers "daemon-differs" Warning,
    NeedsRoot "needs-root" Skipped,
    PortMissing "port-missing" Failure,
    PortDenied "port-denied" Failure,
    PortUnusable "port-unusable" Failure,
    PortHeld "port-held" Failure,
    SerialConsole "serial-console" Failure,
    ModemManager "modem-manager" Warning,
    GpsdRunning "gpsd-running" Warning,
    WrongSpeed "wrong-speed" Failure,
    PpsMissing "pps-missing" Failure,
    PpsDenied "pps-denied" Failure,
    PpsUnusable "pps-unusable" Failure,
    PpsWrongDevice "pps-wrong-device" Failure,
    DcdUnsupported "dcd-unsupported" Failure,
    EdgeNotCaptured "edge-not-captured" Failure,
    PulsesNotFetched "pulses-not-fetched" Failure,
    PulsesElsewhere "pulses-elsewhere" Failure,
    Dispute "dispute" Warning,
    Intermittent "intermittent" Warning,
    SetupIncomplete "setup-incomplete" Warning,
    SocketMissing "socket-missing" Failure,
    SocketDead "socket-dead" Failure,
    SocketDenied "socket-denied" Failure,
    SocketMistaken "socket-mistaken" Failure,
    SegmentDenied "segment-denied" Failure,
    SegmentSize "segment-size" Failure,
    LayoutMismatch "layout-mismatch" Failure,
    SegmentForgeable "segment-forgeable" Warning,
    ApparmorSocket "apparmor-socket" Failure,
    SelinuxSegment "selinux-segment" Failure,
    SelinuxPtp4l "selinux-ptp4l" Failure,
    NtpdRsVersion "ntpd-rs-version" Failure,
    OutputFailing "output-failing" Failure,
    NoTimeDaemon "no-time-daemon" Failure,
    NotConfigured "not-configured" Failure,
    NotLoaded "not-loaded" Failure,
    LeftoverOffset "leftover-offset" Failure,
    NotSelected "not-selected" Failure,
    Outvoted "outvoted" Failure,
    NotPreferred "not-preferred" Warning,
    GpsdAddress "gpsd-address" Failure,
    FeedAddress "feed-address" Failure,
    Ts2phcNotFed "ts2phc-not-fed" Failure,
    Ts2phcLeapFile "ts2phc-leap-file" Failure,
    Ts2phcTiming "ts2phc-timing" Failure,
    LinuxptpOption "linuxptp-option" Failure,
    Ptp4lAuthentication "ptp4l-authentication" Failure,
    Ptp4lMinorVersion "ptp4l-minor-version" Failure,
    Ptp4lTimeout "ptp4l-timeout" Warning,
    Ptp4lDomain "ptp4l-domain" Failure,
    Ptp4lStaleClass "ptp4l-stale-class" Failure,
    PhcUnusable "phc-unusable" Failure,
    PhcDisturbed "phc-disturbed" Failure,
    PhcOff "phc-off" Failure,
    WrongSecond "wrong-second" Failure,
    NotCompared "not-compared" Failure,
    ServerUnusable "server-unusable" Failure,
    ServerNotIndependent "server-not-independent" Failure,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Finding {
    /// The part of the set-up that this is about.
    pub check: &'static str,
    pub level: Level,
    pub code: Option<String>,
    pub message: String,
    pub fix: Option<String>,
}

/// The findings, in the order of the signal's path.
#[derive(Debug)]
pub struct Diagnosis {
    pub findings: Vec<Finding>,
    pub daemon_running: bool,
}

/// Adds findings about one part of the set-up.
pub struct Check<'a> {
    name: &'static str,
    findings: &'a mut Vec<Finding>,
    first: usize,
}

impl Check<'_> {
    pub fn ok(&mut self, message: impl Into<String>) {
        self.push(Level::Ok, None, message.into());
    }

    pub fn skip(&mut self, message: impl Into<String>) {
        self.push(Level::Skipped, None, message.into());
    }

    pub fn fault(&mut self, fault: Fault, message: impl Into<String>, fix: impl AsRef<str>) {
        self.named(fault.level(), fault.name(), message, fix);
    }

    /// For a fault that does no harm in this case.
    pub fn warn(&mut self, fault: Fault, message: impl Into<String>, fix: impl AsRef<str>) {
        self.named(Level::Warning, fault.name(), message, fix);
    }

    /// Whether this part has a failure already, which may explain the next.
    pub fn has_failed(&self) -> bool {
        let mut own = self.findings[self.first..].iter();
        own.any(|finding| finding.level == Level::Failure)
    }

    /// The same for a failure or a warning.
    pub fn has_fault(&self) -> bool {
        let mut own = self.findings[self.first..].iter();
        own.any(|finding| finding.code.is_some())
    }

    /// For a message from elsewhere in the program, whose second sentence is its remedy.
    pub fn explained(&mut self, fault: Fault, problem: &str) {
        let fallback = "See the daemon's log, and docs/troubleshooting.md";
        let (message, fix) = problem.split_once(". ").unwrap_or((problem, fallback));
        self.fault(fault, message, fix);
    }

    /// For a reason or a warning of the engine, in its own words.
    pub fn pass_on(&mut self, level: Level, found: &Explanation) {
        self.named(level, &found.name, &found.meaning, &found.remedy);
    }

    pub fn named(
        &mut self,
        level: Level,
        code: &str,
        message: impl Into<String>,
        fix: impl AsRef<str>,
    ) {
        self.push(level, Some((code, fix.as_ref())), message.into());
    }

    fn push(&mut self, level: Level, problem: Option<(&str, &str)>, message: String) {
        self.findings.push(Finding {
            check: self.name,
            level,
            code: problem.map(|(code, _)| code.into()),
            message,
            fix: problem.map(|(_, fix)| fix.into()),
        });
    }
}

impl Diagnosis {
    pub(super) fn check(&mut self, name: &'static str) -> Check<'_> {
        Check {
            name,
            first: self.findings.len(),
            findings: &mut self.findings,
        }
    }

    pub fn has(&self, fault: Fault) -> bool {
        self.findings
            .iter()
            .any(|finding| finding.code.as_deref() == Some(fault.name()))
    }

    fn count(&self, level: Level) -> usize {
        self.findings.iter().filter(|it| it.level == level).count()
    }

    pub fn has_failure(&self) -> bool {
        self.count(Level::Failure) > 0
    }

    pub fn to_json(&self) -> String {
        let document = serde_json::json!({
            "healthy": !self.has_failure() && !self.has(Fault::NeedsRoot),
            "daemon_running": self.daemon_running,
            "failures": self.count(Level::Failure),
            "warnings": self.count(Level::Warning),
            "findings": self.findings,
        });
        format!("{document}\n")
    }

    fn summary(&self) -> String {
        let counted = |level, noun| match self.count(level) {
            0 => None,
            count => Some(units::count(count as u64, noun)),
        };
        let failures = counted(Level::Failure, "failure");
        match (failures, counted(Level::Warning, "warning")) {
            (Some(failures), Some(warnings)) => {
                format!("{failures} and {warnings}. Start with the first failure.")
            }
            (Some(failures), None) => format!("{failures}."),
            (None, _) if self.has(Fault::NeedsRoot) => "Incomplete: run it again as root.".into(),
            (None, _) if !self.daemon_running => {
                "Nothing failed, but the daemon is not running.".into()
            }
            (None, Some(warnings)) => format!("No failure, {warnings}."),
            (None, None) => "No fault found.".into(),
        }
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.findings {
            let level = match finding.level {
                Level::Ok => "ok",
                Level::Skipped => "-",
                Level::Warning => "warn",
                Level::Failure => "FAIL",
            };
            let (check, message) = (finding.check, printable(&finding.message));
            write!(f, "{level:<5} {check:<9} {message}")?;
            if let (Some(code), Some(fix)) = (&finding.code, &finding.fix) {
                let (code, fix) = (printable(code), printable(fix));
                write!(f, " [{code}]\n{:16}Fix: {fix}", "")?;
            }
            writeln!(f)?;
        }
        writeln!(f, "\n{}", self.summary())
    }
}
