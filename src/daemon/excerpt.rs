//! Records a short trace for a bug report, with the position blanked.

use super::main_path::Shared;
use crate::device::clock;
use crate::trace::{EXCERPT, Writer};

/// Takes as long as the trace lasts. `None` while another client is getting one.
pub(super) fn record(shared: &Shared) -> Option<String> {
    {
        let core = &mut *shared.core();
        if core.observers.excerpt.is_some() {
            return None;
        }
        let writer = core.observers.excerpt.insert(Writer::new(true));
        writer.resume(&core.engine, clock::now());
    }
    std::thread::sleep(EXCERPT.as_wait());
    let writer = shared.core().observers.excerpt.take();
    Some(writer?.take())
}
