//! Reads the network card's clock between the pulses, to see whether ts2phc keeps it on TAI.

use crate::base::log::LoggedProblem;
use crate::config::Settings;
use crate::device::phc::{Phc, is_polled};
use crate::device::{clock, describe_file_access};
use crate::engine::Verdict;
use crate::ptp::{PhcCheck, PhcJudge, PhcReading, READING_TIME};
use crate::report::PhcReport;
use crate::time::{Elapsed, Span};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub struct PhcWatch {
    path: PathBuf,
    phc: Option<Phc>,
    judge: PhcJudge,
    /// The start of the served second in which the PHC has yet to be read.
    unread: Option<Elapsed>,
    pub report: PhcReport,
    problem_log: LoggedProblem,
}

impl PhcWatch {
    pub fn new(settings: &Settings) -> Option<Self> {
        let path = settings.ptp.phc.clone()?;
        Some(Self {
            report: PhcReport {
                device: path.display().to_string(),
                ..PhcReport::default()
            },
            path,
            phc: None,
            judge: PhcJudge::new(&settings.rules(None)),
            unread: None,
            problem_log: LoggedProblem::default(),
        })
    }

    /// What the latest reading shows, now that this verdict has come after it.
    pub fn check(&mut self, verdict: Verdict) -> PhcCheck {
        let served = verdict.outcome.ok();
        self.unread = served.map(|_| verdict.at);
        if served.is_none() {
            self.probe();
        }
        let judged = served.and_then(|served| self.judge.judge(verdict.at, served.second));
        let check = judged.map_or(PhcCheck::Unknown, |judged| judged.check);
        match judged {
            Some(judged) if check == PhcCheck::OffTai => self
                .problem_log
                .report(explain_offset(&self.path, judged.offset)),
            Some(_) => self.problem_log.clear(),
            // A withheld second says nothing new about the PHC.
            None => {}
        }

        self.report.offset_ns = judged.map(|judged| judged.offset.nanos());
        self.report.uncertainty_ns = judged.map(|judged| judged.uncertainty.nanos());
        self.report.on_tai = matches!(check, PhcCheck::OnTai { .. });
        self.report.problem.clone_from(&self.problem_log.0);
        check
    }

    /// When to call `read`.
    pub fn reading_due(&self) -> Option<Elapsed> {
        self.unread.map(|began| began + READING_TIME.start)
    }

    /// Reads the PHC, unless the host was so slow that the next pulse may have come.
    pub fn read(&mut self) {
        let began = self.unread.take();
        if began.is_none_or(|began| clock::elapsed() - began >= READING_TIME.end) {
            return;
        }
        if let Some(cross) = self.with_clock(Phc::cross_stamp) {
            let now = clock::now();
            self.judge.hold(PhcReading {
                at: now.elapsed - (now.system - cross.system),
                shown: cross.phc,
                doubt: cross.uncertainty,
            });
        }
    }

    /// Sees whether the PHC can be used, at a moment when a stamp may be waiting in it.
    pub fn probe(&mut self) {
        self.phc = None;
        let only_open = is_polled(&self.path);
        self.with_clock(|phc| match only_open {
            true => Ok(()),
            false => phc.cross_stamp().map(drop),
        });
    }

    /// A clock that fails is opened afresh next time, since its driver may have been reloaded.
    fn with_clock<T>(&mut self, work: impl FnOnce(&Phc) -> io::Result<T>) -> Option<T> {
        let opened = self
            .phc
            .take()
            .map_or_else(|| Phc::open_to_read(&self.path), Ok);
        let result = opened.and_then(|phc| work(&phc).inspect(|_| self.phc = Some(phc)));
        self.report.readable = result.is_ok();
        let result = result.map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::NotFound => {
                    "it does not exist. `ethtool -T INTERFACE` gives the N of /dev/ptpN".into()
                }
                ErrorKind::PermissionDenied => format!(
                    "permission denied ({}). Let this user's group read it, with a udev rule",
                    describe_file_access(&self.path)
                ),
                _ => error.to_string(),
            };
            let problem = format!("cannot check the PHC {}: {cause}", self.path.display());
            self.problem_log.report(problem);
            self.report.problem.clone_from(&self.problem_log.0);
        });
        result.ok()
    }
}

/// It names no figure that changes each second, since every change is logged.
fn explain_offset(path: &Path, offset: Span) -> String {
    let (seconds, rest) = offset.round_seconds();
    let is_whole = rest.abs() < Span::from_millis(100);
    let cause = match seconds {
        1 if is_whole => {
            "is one second ahead of TAI. Feed ts2phc from `nmea-listen`, not from the receiver, and check its `leapfile`"
        }
        -1 if is_whole => "is one second behind TAI. Check ts2phc's `leapfile`",
        0 if !is_whole => {
            "is off TAI by part of a second. Check ts2phc's `pulsewidth` and `extts_polarity`; on a slow serial link, set `pps`"
        }
        _ => "is not on TAI. Check that ts2phc runs, gets the pulse and has a current `leapfile`",
    };
    format!("the PHC {} {cause}", path.display())
}
