//! Whether ts2phc can work with the leap table, from which it takes TAI less UTC.

use super::LeapFileReport;
use crate::output::ptp4l::TAI_LESS_GPS;
use crate::text;
use crate::time::{Label, LeapTable, UtcSecond};
use std::path::Path;

const LARGEST_FILE: u64 = 1 << 20;
const REMEDY: &str = "Update the tzdata package, or point both `leap-file` and ts2phc's `leapfile` at a current leap-seconds.list";

/// `today` is in POSIX seconds, and `served` is what the receiver last said.
pub fn inspect(path: &Path, today: i64, served: Option<UtcSecond>) -> LeapFileReport {
    let table = text::read_small(path, LARGEST_FILE)
        .map_err(|error| error.to_string())
        .and_then(|text| LeapTable::parse(&text));
    let expires_unix = table.as_ref().ok().map(|table| table.expires);
    let expired = expires_unix.is_some_and(|expires| expires <= today);
    let fault = match &table {
        Err(cause) => Some(format!("cannot be used, and ts2phc needs it: {cause}")),
        Ok(table) if expired => Some(format!(
            "expired on {}, so ts2phc rejects every sample",
            date(table.expires)
        )),
        Ok(table) => served.and_then(|second| contradiction(table, second)),
    };
    let path = path.display().to_string();
    LeapFileReport {
        problem: fault.map(|fault| format!("the leap file {path} {fault}. {REMEDY}")),
        path,
        expires_unix,
        expired,
    }
}

fn contradiction(table: &LeapTable, second: UtcSecond) -> Option<String> {
    let (count, next) = table.lookup(second.gps())?;
    let offset = |count: i8| i16::from(count) + TAI_LESS_GPS;
    if count != second.leap_count {
        return Some(format!(
            "makes TAI - UTC {} s and the receiver {} s, so ts2phc sets the wrong second",
            offset(count),
            offset(second.leap_count)
        ));
    }
    let unlisted = second
        .leap
        .filter(|&leap| leap.midnight > second.unix && Some(leap) != next)?;
    Some(format!(
        "lacks the leap second at the end of {}, after which ts2phc would set the wrong second",
        date(unlisted.midnight - 1)
    ))
}

fn date(unix: i64) -> String {
    let label = Label::from_unix(unix).to_string();
    label.split('T').next().unwrap_or_default().into()
}
