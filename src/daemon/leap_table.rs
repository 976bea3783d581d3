//! Gives the engine the leap table, and each update of it.

use super::main_path::Shared;
use crate::base::leap_file;
use crate::base::log::LoggedProblem;
use crate::base::process::spawn_side_job;
use crate::device::clock;
use crate::engine::Event;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

const INTERVAL: Duration = Duration::from_secs(3600);

/// Its thread ends when it is dropped.
pub struct LeapTableReader(#[expect(dead_code)] Sender<()>);

impl LeapTableReader {
    pub fn start(shared: &Arc<Shared>) -> Self {
        let (shared, (reader, dropped)) = (Arc::clone(shared), mpsc::channel());
        spawn_side_job("leap-file", move || {
            let path = shared.settings().guards.leap_file.clone();
            let mut problem = LoggedProblem::default();
            loop {
                match leap_file::read_whole(&path) {
                    Ok(table) => shared.core().handle(clock::now(), Event::LeapTable(&table)),
                    Err(cause) => problem.report(format!(
                        "cannot use the leap table {}: {cause}. Reinstall or update tzdata, or point `leap-file` at a current leap-seconds.list",
                        path.display()
                    )),
                }
                if dropped.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
        });
        Self(reader)
    }
}
