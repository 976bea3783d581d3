//! Undoes what other programs do to the serial port's settings.

use crate::device::line_settings::LineSettings;
use crate::device::serial::Port;
use crate::time::{Elapsed, Span};
use std::path::Path;

/// Some changes, such as echo, do their harm without stopping service.
const WHILE_SERVING: Span = Span::from_secs(15);
const WHILE_WITHHOLDING: Span = Span::from_millis(500);

pub struct PortGuard<'a> {
    device: &'a Path,
    ours: Option<LineSettings>,
    checked: Elapsed,
}

impl<'a> PortGuard<'a> {
    pub fn new(device: &'a Path, port: &Port, now: Elapsed) -> Self {
        Self {
            device,
            ours: LineSettings::of(port),
            checked: now,
        }
    }

    pub fn check(&mut self, port: &Port, now: Elapsed, is_serving: bool) {
        let interval = if is_serving {
            WHILE_SERVING
        } else {
            WHILE_WITHHOLDING
        };
        if now - self.checked >= interval {
            self.checked = now;
            self.restore(port);
        }
    }

    /// For a change of our own.
    pub fn change<T>(&mut self, port: &mut Port, change: impl FnOnce(&mut Port) -> T) -> T {
        self.restore(port);
        let result = change(port);
        self.ours = LineSettings::of(port);
        result
    }

    #[cold]
    fn restore(&self, port: &Port) {
        let restored = self.ours.as_ref().map(|ours| ours.restore(port));
        if let Some(restored) = restored.filter(|it| !it.is_empty()) {
            tracing::warn!(
                "another program changed the settings of {}, so gt87 restored its {}. \
                 If that recurs, look for stty, a serial console (getty), gpsd or ModemManager",
                self.device.display(),
                restored.join(" and ")
            );
        }
    }
}
