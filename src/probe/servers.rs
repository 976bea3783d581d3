//! What NTP servers say, against the host's clock.

use crate::config::ServerName;
use crate::device::clock;
use crate::engine::query_schedule::{Attempt, Schedule};
use crate::time::{HostTime, Span};
use crate::witness::{Client, Problem, Reply};
use std::thread;

const ATTEMPTS: usize = 3;

pub struct Server {
    pub name: ServerName,
    /// It is one of the settings' witnesses, and was not named for this run.
    pub is_witness: bool,
    pub answer: Result<Answer, Problem>,
}

#[derive(Clone, Debug, Default)]
pub struct Answer {
    /// The server's time less the system clock.
    pub offset: Span,
    /// Half the round trip, and what the server admits to.
    pub uncertainty: Span,
    pub reference: [u8; 4],
    pub is_this_host: bool,
    pub received: HostTime,
}

/// Asks them all at once.
pub fn ask(names: &[ServerName], are_witnesses: bool, not_before: i64) -> Vec<Server> {
    thread::scope(|scope| {
        let start = |mut client: Client| {
            scope.spawn(move || Server {
                answer: ask_with_retries(&mut client).map(against_system_clock),
                name: client.name,
                is_witness: are_witnesses,
            })
        };
        let clients = Client::for_each(names, not_before).into_iter();
        let threads: Vec<_> = clients.map(start).collect();
        let servers = threads.into_iter().filter_map(|thread| thread.join().ok());
        servers.collect()
    })
}

fn ask_with_retries(client: &mut Client) -> Result<Reply, Problem> {
    let mut schedule = Schedule::default();
    for _ in 1..ATTEMPTS {
        match client.ask() {
            Err(problem) if problem.attempt() == Attempt::Unanswered => {
                schedule.record(client.asked, false, Attempt::Unanswered);
                let wait = schedule.wait(clock::elapsed(), false);
                thread::sleep(wait.unwrap_or_default().as_wait());
            }
            result => return result,
        }
    }
    client.ask()
}

fn against_system_clock(reply: Reply) -> Answer {
    let now = clock::now();
    Answer {
        offset: reply.utc_at(now.elapsed) - now.system,
        uncertainty: reply.reading.bound,
        reference: reply.reading.reference,
        is_this_host: reply.is_local,
        received: now,
    }
}
