//! Whether ts2phc can work with the leap table, from which it takes TAI less UTC.

use crate::base::leap_file;
use crate::ptp::TAI_LESS_GPS;
use crate::report::LeapFileReport;
use crate::time::{Label, LeapTable, UtcSecond};
use std::path::Path;

const REMEDY: &str = "Update the tzdata package, or point both `leap-file` and ts2phc's `leapfile` at a current leap-seconds.list";

/// `today` is in POSIX seconds, and `served` is what the receiver last said.
pub fn inspect(path: &Path, today: i64, served: Option<UtcSecond>) -> LeapFileReport {
    let table = leap_file::read(path);
    let expires_unix = table.as_ref().ok().map(|table| table.expires);
    let expired = expires_unix.is_some_and(|expires| expires <= today);
    let fault = match &table {
        Err(cause) => Some(format!("cannot be used, and ts2phc needs it: {cause}")),
        Ok(table) if expired => Some(format!(
            "expired on {}, so ts2phc rejects every sample",
            date(table.expires)
        )),
        Ok(table) => match table.flaw() {
            Some(flaw) => Some(format!("cannot be trusted: {flaw}")),
            None => served.and_then(|second| contradiction(table, second)),
        },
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::Leap;

    /// 2027-07-01.
    const JULY: i64 = 1_814_400_000;
    /// It expires on 2027-12-28.
    const TABLE: &str = "#@\t4038940800\n3644697600\t36\n3692217600\t37\n";

    fn problem(table: &str, unix: i64, leap_count: i8, leap: Option<Leap>) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, table).unwrap();
        let served = UtcSecond {
            unix,
            leap_count,
            leap,
        };
        inspect(file.path(), unix, Some(served))
            .problem
            .unwrap_or_default()
    }

    #[test]
    fn a_table_that_agrees_with_the_receiver_is_no_problem() {
        let leap = Leap::new(JULY, 18, 19);
        let newer = format!("{TABLE}4023388800\t38\n");
        assert_eq!(problem(TABLE, JULY, 18, None), "");
        assert_eq!(problem(&newer, JULY - 1, 18, leap), "");
        assert_eq!(problem(&newer, JULY, 19, leap), "");
    }

    #[test]
    fn each_way_to_mislead_ts2phc_is_named() {
        let leap = Leap::new(JULY, 18, 19);
        for (found, expected) in [
            (
                problem(TABLE, JULY + 180 * 86_400, 18, None),
                "expired on 2027-12-28",
            ),
            (
                problem(TABLE, JULY - 9, 18, leap),
                "lacks the leap second at the end of 2027-06-30",
            ),
            (
                problem(TABLE, JULY, 19, leap),
                "TAI - UTC 37 s and the receiver 38 s",
            ),
            (
                problem("#@ 4038940800\n3644697600 36\n", JULY, 18, None),
                "cut short or wrong. Update the tzdata package",
            ),
            (
                problem(&format!("{TABLE}#h 1 2 3 4 5\n"), JULY, 18, None),
                "do not match the hash",
            ),
            (problem("<html>", JULY, 18, None), "cannot be used"),
        ] {
            assert!(found.contains(expected), "{found}");
        }
    }
}
