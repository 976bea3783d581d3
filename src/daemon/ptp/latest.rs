//! What the PTP threads have to tell, to the status and to each other.

use crate::report::{OutputHealth, PtpReport};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// It is locked only to copy in or out.
#[derive(Clone, Default)]
pub struct SharedLatest(Arc<Mutex<Latest>>);

#[derive(Default)]
pub struct Latest {
    pub report: PtpReport,
    pub feed: Option<OutputHealth>,
    pub ptp4l: Option<OutputHealth>,
}

impl SharedLatest {
    pub fn lock(&self) -> MutexGuard<'_, Latest> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
