//! A thread for each witness, so that a stalled look-up or a silent server delays no other.

use super::main_path::Shared;
use crate::base::process::spawn;
use crate::device::clock;
use crate::engine::query_schedule::{Attempt, Schedule};
use crate::engine::{Answer, Event};
use crate::witness::{Client, Problem, Reply};
use std::sync::Arc;
use std::thread;

pub(super) fn start(shared: &Arc<Shared>) {
    let guards = &shared.settings.guards;
    for (server, client) in (0..).zip(Client::for_each(&guards.witness, guards.not_before())) {
        let shared = Arc::clone(shared);
        spawn("witness", move || keep_asking(&shared, server, client));
    }
}

fn keep_asking(shared: &Shared, server: u8, mut client: Client) {
    shared
        .core()
        .observers
        .witness_threads
        .push(thread::current());
    let mut schedule = Schedule::default();
    loop {
        let urgent = shared.core().engine.wants_witnesses();
        let Some(wait) = schedule.wait(clock::elapsed(), urgent) else {
            return;
        };
        if !wait.as_wait().is_zero() {
            thread::park_timeout(wait.as_wait());
            continue;
        }
        let result = client.ask();
        let attempt = (result.as_ref()).map_or_else(Problem::attempt, |_| Attempt::Answered);
        let is_first = attempt == Attempt::Answered && !schedule.has_replied();
        schedule.record(client.asked, urgent, attempt);
        if let Ok(reply) = &result {
            pass_on(shared, server, reply);
        }

        let name = &client.name;
        let problem = result
            .err()
            .map(|problem| format!("the witness {name} {problem}. {}", problem.remedy()));
        let earlier = std::mem::replace(
            &mut shared.core().observers.witness_problems[usize::from(server)],
            problem.clone(),
        );
        match problem {
            Some(problem) if earlier.as_ref() != Some(&problem) => tracing::warn!("{problem}"),
            None if is_first || earlier.is_some() => tracing::info!("the witness {name} answers"),
            _ => {}
        }
    }
}

fn pass_on(shared: &Shared, server: u8, reply: &Reply) {
    let mut core = shared.core();
    let now = clock::now();
    let answer = Answer {
        utc: reply.utc_at(now.elapsed),
        bound: reply.reading.bound,
        leap_pending: reply.reading.leap_pending,
    };
    core.handle(now, Event::Witness { server, answer });
}
