//! Reads the network card's clock at each verdict, to see whether ts2phc keeps it on TAI.

use crate::base::log::LoggedProblem;
use crate::config::Settings;
use crate::device::phc::{CrossStamp, Phc};
use crate::device::{clock, describe_file_access};
use crate::engine::Verdict;
use crate::ptp::{PhcCheck, PhcJudge};
use crate::report::PhcReport;
use crate::time::Span;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

pub struct PhcWatch {
    path: PathBuf,
    phc: Option<Phc>,
    judge: PhcJudge,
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
            problem_log: LoggedProblem::default(),
        })
    }

    pub fn check(&mut self, verdict: Verdict) -> PhcCheck {
        let reading = self.read();
        let now = clock::now();
        let compared = reading.as_ref().ok().zip(verdict.outcome.ok());
        let judged = compared.map(|(cross, served)| {
            let read_at = now.elapsed - (now.system - cross.system);
            let (pulse, read) = ((verdict.at, served.second), (read_at, cross.phc));
            self.judge.judge(pulse, read, cross.uncertainty)
        });
        let check = judged.map_or(PhcCheck::Unknown, |judged| judged.check);
        self.report.readable = reading.is_ok();
        match (reading, judged) {
            (Err(problem), _) => self.problem_log.report(problem),
            (_, Some(judged)) if check == PhcCheck::OffTai => self
                .problem_log
                .report(explain_offset(&self.path, judged.offset)),
            (_, Some(_)) => self.problem_log.clear(),
            // A withheld second says nothing new about the PHC.
            (_, None) => {}
        }

        self.report.offset_ns = judged.map(|judged| judged.offset.nanos());
        self.report.uncertainty_ns = judged.map(|judged| judged.uncertainty.nanos());
        self.report.on_tai = matches!(check, PhcCheck::OnTai { .. });
        self.report.problem.clone_from(&self.problem_log.0);
        check
    }

    /// A clock that fails is opened afresh next time, since its driver may have been reloaded.
    pub fn read(&mut self) -> Result<CrossStamp, String> {
        let kept = self.phc.take();
        let opened = kept.map_or_else(|| Phc::open_to_read(&self.path), Ok);
        let reading = opened.and_then(|phc| phc.cross_stamp().inspect(|_| self.phc = Some(phc)));
        reading.map_err(|error| {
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
            format!("cannot check the PHC {}: {cause}", self.path.display())
        })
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
