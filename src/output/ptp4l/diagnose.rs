//! What can be learnt of the PTP side without a daemon, changing nothing.

use super::leap_file;
use super::link::Ptp4lLink;
use super::phc_watch::PhcWatch;
use crate::config::Settings;
use crate::device::clock;
use crate::report::PtpReport;

/// With no daemon to vouch for it, `state` is free-running whatever ptp4l announces. The leap file
/// is judged by the host's date.
pub fn diagnose(settings: &Settings) -> PtpReport {
    let ptp4l = Ptp4lLink::new(settings).map(|mut link| {
        match link.ptp4l.get() {
            Ok(announced) => link.report.announced = Some(announced),
            Err(error) => link.report.problem = Some(error.to_string()),
        }
        link.report
    });
    let phc = PhcWatch::new(settings).map(|mut phc| {
        phc.probe();
        phc.report
    });
    let today = clock::now().system.seconds();
    let inspect = |_| leap_file::inspect(&settings.guards.leap_file, today, None);
    PtpReport {
        ptp4l,
        phc,
        leap_file: settings.ptp.nmea_listen.map(inspect),
        feed: None,
    }
}
