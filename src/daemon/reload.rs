//! Reads the configuration file again, and changes the running daemon to match it.
//!
//! Whatever can refuse the file or block comes first, outside the core's lock. The engine and the
//! senders then change in one step, between two events.

use super::claim::{self, TraceClaim};
use super::history::History;
use super::main_path::{Core, Shared};
use super::recorder::Recorder;
use super::side_jobs::SideJobs;
use super::{report, witness_list};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::log;
use crate::config::reload::{list, plan};
use crate::config::{Settings, Sources, file};
use crate::device::{clock, memory};
use crate::engine::{Event, Reload};
use crate::output::Consumers;
use crate::probe::socket_purpose;
use crate::report::{ReloadAnswer, Reloaded};
use std::sync::{Arc, Mutex, PoisonError};

/// One reload runs at a time.
pub struct Reloader(Mutex<Running>);

struct Running {
    /// What the settings in effect were made from.
    sources: Option<Sources>,
    side_jobs: SideJobs,
    trace_claim: TraceClaim,
}

impl Reloader {
    pub fn new(sources: Option<Sources>, side_jobs: SideJobs, trace_claim: TraceClaim) -> Self {
        Self(Mutex::new(Running {
            sources,
            side_jobs,
            trace_claim,
        }))
    }

    pub fn reload(&self, shared: &Arc<Shared>) -> ReloadAnswer {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let result = running.reload(shared);
        memory::trim_heap();
        match result {
            Ok(reloaded) => ReloadAnswer::Reloaded(reloaded),
            Err(failure) => {
                tracing::warn!("not reloading, so the old settings stay: {failure}");
                ReloadAnswer::Refused(failure.message)
            }
        }
    }
}

impl Running {
    fn reload(&mut self, shared: &Arc<Shared>) -> Outcome<Reloaded> {
        let (path, sources) = (self.sources.as_mut())
            .and_then(|sources| Some((sources.path.clone()?, sources)))
            .ok_or_else(|| refusal("the daemon was started with flags alone, so it has no file to read again. Restart it with --config"))?;
        if path.metadata().is_ok_and(|file| !file.is_file()) {
            let path = path.display();
            return Err(refusal(format!(
                "{path} is not a regular file, so it cannot be read again. Restart the daemon"
            )));
        }
        let mut plan = plan(sources, &file::read(&path)?)?;
        plan.settings.location = shared.at_start.location.clone();
        let (old, new) = (shared.settings(), Arc::new(plan.settings));
        let trace_claim = claim::trace(new.reporting.record.as_deref(), Some(&self.trace_claim))?;
        let added = Consumers::added(&old.outputs, &new.outputs, socket_purpose::mistake);

        let mut core = shared.core();
        if core.stopped {
            return Err(refusal("the daemon is stopping"));
        }
        let removed = core.consumers.rearrange(&new.outputs, added);
        core.adopt(&new);
        core.observers
            .restart_problem
            .set(restart_problem(&plan.need_restart));
        drop(core);
        drop(removed);

        (sources.file, self.trace_claim) = (plan.in_effect, trace_claim);
        log::set_level(new.reporting.log_level);
        self.side_jobs.follow(shared);
        let file = path.display().to_string();
        match plan.changed.as_slice() {
            [] => tracing::info!("reloaded {file}: no setting in effect has changed"),
            keys => tracing::info!("reloaded {file}: changed {}", list(keys)),
        }
        Ok(Reloaded {
            file,
            changed: plan.changed,
            need_restart: plan.need_restart,
            overridden: plan.overridden,
            problems: (report::side_job_problems(shared).into_iter())
                .chain(new.warnings())
                .collect(),
        })
    }
}

fn refusal(message: impl Into<String>) -> Failure {
    Failure::new(Code::Config, message)
}

fn restart_problem(keys: &[String]) -> Option<String> {
    (!keys.is_empty()).then(|| {
        format!(
            "the file has changed {}, which a reload cannot apply. Restart gt87",
            list(keys)
        )
    })
}

impl Core {
    fn adopt(&mut self, new: &Arc<Settings>) {
        let old = std::mem::replace(&mut self.settings, Arc::clone(new));
        let (rules, now) = (new.rules(None), clock::now());
        let reload = Reload {
            redeclares_alignment: rules.declared_alignment != old.rules(None).declared_alignment,
            earlier_places: witness_list::rearrange(
                &mut self.observers.witnesses,
                &new.guards.witness,
            ),
            rules,
        };
        self.handle(now, Event::Reloaded(&reload));
        let observers = &mut self.observers;
        if new.receiver != old.receiver {
            observers.setup.reload(new);
        }
        observers.setup.look_for_correction();
        History::follow(&mut observers.history, new, now.elapsed);
        Recorder::follow(&mut observers.recorder, &new.reporting, &self.engine, now);
    }
}
