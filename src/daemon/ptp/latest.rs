//! What the PTP threads have to tell, to the status and to each other.

use crate::config::Settings;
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
    /// Those in effect, which each thread takes up at its next verdict.
    pub settings: Option<Arc<Settings>>,
}

impl SharedLatest {
    pub fn lock(&self) -> MutexGuard<'_, Latest> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The settings of a reload since these.
    pub fn settings_after(&self, known: &Arc<Settings>) -> Option<Arc<Settings>> {
        let latest = self.lock();
        let newer = latest
            .settings
            .as_ref()
            .filter(|it| !Arc::ptr_eq(it, known));
        newer.cloned()
    }
}
