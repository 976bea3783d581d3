//! The settings of `gt87 record`.

use super::settings::Settings;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::stored::StateDir;
use crate::receiver::StoredPosition;
use std::path::{Path, PathBuf};

/// Keeps the port, the pulse and the guards, and sends nothing to the receiver or to a consumer.
pub fn settings(named: Settings, trace: PathBuf, state_dir: &Path) -> Outcome<Settings> {
    // A held position is judged by the stored one, as the daemon would.
    if let Ok(Some(stored)) = StateDir(named.location.state_dir()).load::<StoredPosition>() {
        let copied = StateDir(state_dir.into()).store(&stored);
        copied.map_err(|problem| Failure::new(Code::CantCreate, problem))?;
    }
    let mut silent = Settings {
        line: named.line,
        pulse: named.pulse,
        guards: named.guards,
        reporting: named.reporting,
        ..Settings::from_flags(["--read-only"])?
    };
    // An alignment that nobody is going to send must not pass for a declared one.
    silent.receiver.time_align = (named.receiver.time_align).filter(|_| named.receiver.read_only);
    silent.location.state_dir = Some(state_dir.into());
    silent.reporting.metrics_listen = None;
    silent.reporting.history = None;
    silent.reporting.record = Some(trace);
    Ok(silent)
}
