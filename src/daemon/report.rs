//! Gathers the daemon's state for `status`, `monitor`, `doctor` and the metrics.

use super::Shared;
use crate::status::Report;

pub(super) fn gather(_: &Shared) -> Report {
    Report {}
}
