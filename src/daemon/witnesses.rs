//! A thread for each witness, so that a stalled look-up or a silent server delays no other.

use super::main_path::{Core, Shared};
use crate::base::process::spawn_side_job;
use crate::device::clock;
use crate::engine::query_schedule::{Attempt, Schedule};
use crate::engine::{Answer, Event};
use crate::witness::{Client, Problem, Reply, Roster};
use std::sync::Arc;
use std::sync::mpsc;
use std::thread;

/// Starts a thread for each witness that has none. Only the caller may change the list meanwhile.
pub(super) fn start_new(shared: &Arc<Shared>, roster: &Roster) {
    let guards = &shared.settings().guards;
    for (place, name) in guards.witness.iter().enumerate() {
        if shared.core().observers.witnesses[place].thread.is_some() {
            continue;
        }
        let (own, client) = (Arc::clone(shared), roster.enrol(name, guards.not_before()));
        let (_until_listed, listed) = mpsc::channel::<()>();
        let started = spawn_side_job("witness", move || {
            let _ = listed.recv();
            keep_asking(&own, client);
        });
        shared.core().observers.witnesses[place].thread = started.map(|it| it.thread().clone());
    }
}

/// This thread's place, unless a reload has taken its witness off the list.
fn own_place(core: &Core) -> Option<usize> {
    let own = Some(thread::current().id());
    let mut witnesses = core.observers.witnesses.iter();
    witnesses.position(|witness| witness.thread.as_ref().map(thread::Thread::id) == own)
}

fn keep_asking(shared: &Shared, mut client: Client) -> Option<()> {
    let mut schedule = Schedule::default();
    loop {
        let core = shared.core();
        own_place(&core)?;
        let urgent = core.engine.wants_witnesses();
        drop(core);
        let wait = schedule.wait(clock::elapsed(), urgent)?.as_wait();
        if !wait.is_zero() {
            thread::park_timeout(wait);
            continue;
        }
        let result = client.ask();
        let attempt = (result.as_ref()).map_or_else(Problem::attempt, |_| Attempt::Answered);
        let is_first = attempt == Attempt::Answered && !schedule.has_replied();
        schedule.record(client.asked, urgent, attempt);

        let name = &client.name;
        let problem = (result.as_ref().err())
            .map(|problem| format!("the witness {name} {problem}. {}", problem.remedy()));
        let mut core = shared.core();
        let place = own_place(&core)?;
        if let Ok(reply) = &result {
            pass_on(&mut core, place as u8, reply);
        }
        let listed = &mut core.observers.witnesses[place];
        let earlier = std::mem::replace(&mut listed.problem, problem.clone());
        drop(core);
        match problem {
            Some(problem) if earlier.as_ref() != Some(&problem) => tracing::warn!("{problem}"),
            None if is_first || earlier.is_some() => tracing::info!("the witness {name} answers"),
            _ => {}
        }
    }
}

fn pass_on(core: &mut Core, server: u8, reply: &Reply) {
    let now = clock::now();
    let answer = Answer {
        utc: reply.utc_at(now.elapsed),
        bound: reply.reading.bound,
        leap_pending: reply.reading.leap_pending,
    };
    core.handle(now, Event::Witness { server, answer });
}
