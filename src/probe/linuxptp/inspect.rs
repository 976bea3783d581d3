//! Gathers the facts about linuxptp.

use super::card::{PolledCard, polled_card};
use super::ptp4l::{Ptp4l, ptp4l};
use super::ts2phc::{Ts2phc, ts2phc};
use crate::probe::process::Process;
use crate::probe::time_daemon::TimeDaemon;
use crate::report::PtpReport;
use std::path::Path;

#[derive(Debug, Default)]
pub struct Linuxptp {
    pub ts2phc: Option<Result<Ts2phc, String>>,
    pub ptp4l: Option<Ptp4l>,
    pub card: Option<PolledCard>,
}

/// The two configurations count only while their program does not run.
pub fn inspect(
    report: &PtpReport,
    processes: &[Process],
    time_daemons: &[TimeDaemon],
    ts2phc_config: Option<&Path>,
    ptp4l_config: Option<&Path>,
) -> Linuxptp {
    let ts2phc = ts2phc(processes, ts2phc_config);
    let socket = report.ptp4l.as_ref().map(|ptp4l| Path::new(&ptp4l.socket));
    let ptp4l = socket.and_then(|socket| ptp4l(processes, socket, ptp4l_config));
    let clocks = (report.phc.iter().map(|phc| phc.device.as_str()))
        .chain(ts2phc.iter().flatten().flat_map(|it| it.options.ports()))
        .chain(ptp4l.iter().flat_map(|it| it.options.ports()));
    let card = polled_card(clocks, processes, time_daemons);
    Linuxptp {
        ts2phc,
        ptp4l,
        card,
    }
}
