//! The thread that checks the PHC and keeps ptp4l's grandmaster settings true.

use super::{Board, PhcReport, Ptp4lReport, PtpReport};
use crate::config::Settings;
use crate::daemon::LoggedProblem;
use crate::device::phc::{CrossStamp, Phc};
use crate::device::{clock, describe_file_access};
use crate::engine::Verdict;
use crate::output::ptp4l::*;
use crate::ptp::*;
use crate::report::OutputHealth;
use crate::time::Span;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

/// The class must decay even if verdicts should stop.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub(super) struct Keeper {
    grandmaster: Grandmaster,
    phc: Option<PhcWatch>,
    link: Option<Link>,
    board: Board,
}

impl Keeper {
    pub fn new(settings: &Settings, board: Board) -> Self {
        let keeper = Self {
            grandmaster: Grandmaster::new(Policy {
                profile: settings.ptp.ptp_profile,
                holdover: settings.ptp.ptp_holdover,
                accuracy: settings.ptp.ptp_accuracy,
            }),
            phc: PhcWatch::new(settings),
            link: Link::new(settings),
            board,
        };
        keeper.publish();
        keeper
    }

    pub fn run(mut self, verdicts: Receiver<Verdict>) {
        loop {
            if let Some(link) = &mut self.link {
                link.update(&self.grandmaster);
            }
            self.publish();
            let first = match verdicts.recv_timeout(LONGEST_WAIT) {
                Err(RecvTimeoutError::Disconnected) => break,
                received => received.ok(),
            };
            for verdict in first.into_iter().chain(verdicts.try_iter()) {
                // Its second has begun, even if the anchor puts it a moment later.
                let at = verdict.at.min(clock::elapsed());
                let verdict = Verdict { at, ..verdict };
                let phc = self.phc.as_mut().map(|phc| phc.check(verdict));
                let phc = match phc.unwrap_or(PhcCheck::NotNamed) {
                    check if check != PhcCheck::OffTai && self.feed_fails_its_clients() => {
                        PhcCheck::Unknown
                    }
                    check => check,
                };
                self.grandmaster.observe(verdict, phc);
            }
        }
        if let Some(link) = &mut self.link {
            link.downgrade();
        }
    }

    /// Then ts2phc is not steering, however right the clock still is.
    fn feed_fails_its_clients(&self) -> bool {
        let notes = self.board.notes();
        let feed = notes.report.feed.as_ref();
        feed.is_some_and(|feed| feed.late && feed.clients > 0)
    }

    fn publish(&self) {
        let mut notes = self.board.notes();
        notes.report.phc = self.phc.as_ref().map(|phc| phc.report.clone());
        notes.report.ptp4l = self.link.as_ref().map(|link| link.report.clone());
        notes.ptp4l = self.link.as_ref().map(|link| link.health.clone());
    }
}

/// With no daemon to vouch for it, `state` is free-running whatever ptp4l announces.
pub(super) fn diagnose(settings: &Settings) -> PtpReport {
    let ptp4l = Link::new(settings).map(|mut link| match link.ptp4l.get() {
        Ok(announced) => Ptp4lReport {
            announced: Some(announced),
            ..link.report
        },
        Err(error) => Ptp4lReport {
            problem: Some(error.to_string()),
            ..link.report
        },
    });
    let phc = PhcWatch::new(settings).map(|mut phc| PhcReport {
        problem: phc.read().err(),
        ..phc.report
    });
    PtpReport {
        ptp4l,
        phc,
        ..PtpReport::default()
    }
}

struct Link {
    ptp4l: Ptp4l,
    report: Ptp4lReport,
    health: OutputHealth,
}

impl Link {
    fn new(settings: &Settings) -> Option<Self> {
        let socket = settings.ptp.ptp4l.as_ref()?.display();
        Some(Self {
            ptp4l: super::ptp4l(&settings.ptp, settings.location.state_dir())?,
            health: OutputHealth::new("ptp4l", &socket),
            report: Ptp4lReport {
                socket: socket.to_string(),
                domain: settings.ptp.domain(),
                ..Ptp4lReport::default()
            },
        })
    }

    fn update(&mut self, grandmaster: &Grandmaster) {
        self.report.state = grandmaster.state(clock::elapsed());
        let result = self
            .ptp4l
            .update(|present| grandmaster.settings(clock::elapsed(), present));
        self.report.announced = result.as_ref().ok().map(|&(announced, _)| announced);
        let changed = matches!(result, Ok((_, true)));
        self.health
            .count(result.map(drop).map_err(|error| error.to_string()));
        self.report.problem.clone_from(&self.health.problem);
        if let Some(announced) = self.report.announced.filter(|_| changed) {
            self.report.updates += 1;
            tracing::info!("ptp4l now announces {announced}");
        }
    }

    fn downgrade(&mut self) {
        match self.ptp4l.update(GrandmasterSettings::free_running) {
            Ok((announced, true)) => tracing::info!("ptp4l now announces {announced}"),
            Ok(_) | Err(Ptp4lError::Absent) => {}
            Err(error) => tracing::warn!("cannot downgrade {}: {error}", self.report.socket),
        }
    }
}

struct PhcWatch {
    path: PathBuf,
    phc: Option<Phc>,
    judge: PhcJudge,
    report: PhcReport,
    problem_log: LoggedProblem,
}

impl PhcWatch {
    fn new(settings: &Settings) -> Option<Self> {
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

    fn check(&mut self, verdict: Verdict) -> PhcCheck {
        let reading = self.read();
        let now = clock::now();
        let judged = reading
            .as_ref()
            .ok()
            .zip(verdict.outcome.ok())
            .map(|(cross, served)| {
                let read_at = now.elapsed - (now.system - cross.system);
                self.judge.judge(
                    (verdict.at, served.second),
                    (read_at, cross.phc),
                    cross.uncertainty,
                )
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
        let on_tai = matches!(check, PhcCheck::OnTai { .. });
        self.report.offset_ns = judged.map(|judged| judged.offset.nanos());
        self.report.uncertainty_ns = judged.map(|judged| judged.uncertainty.nanos());
        self.report.on_tai = on_tai;
        self.report.problem.clone_from(&self.problem_log.0);
        check
    }

    /// A clock that fails is opened afresh next time, since its driver may have been reloaded.
    fn read(&mut self) -> Result<CrossStamp, String> {
        let opened = self
            .phc
            .take()
            .map_or_else(|| Phc::open_to_read(&self.path), Ok);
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
