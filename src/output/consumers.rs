//! The time daemons' inputs that samples are sent to. Nothing here blocks.

use super::shm::{self, COARSE_PRECISION, PULSE_PRECISION, Shm};
use super::sock::{self, Sock};
use crate::config::{Layout, OutputSettings};
use crate::engine::Sample;
use crate::report::OutputHealth;
use nix::errno::Errno;
use std::sync::{Arc, OnceLock};

/// Senders are looked after this often while they work, and every second while they do not.
const SECONDS_BETWEEN_CHECKS: u64 = 4;
const PAST_2038: &str = "its reader has a 32-bit time_t, which ends on 2038-01-19, and the receiver's time \
    or the system's is later. Use a time daemon with a 64-bit time_t, or mend the clock if it is wrong";

enum Sender {
    Sock(Sock),
    Shm(Shm),
}

struct Consumer {
    sender: Sender,
    takes_pulses: bool,
    health: OutputHealth,
    /// How the latest attempt ended.
    result: Result<(), Errno>,
    /// The failure that has been reported, and its explanation once a thread has worked that out.
    reported: Option<Errno>,
    explanation: Arc<OnceLock<String>>,
}

pub struct Consumers {
    all: Vec<Consumer>,
    seconds: u64,
}

impl Consumers {
    pub fn new(outputs: &OutputSettings) -> Self {
        let socks = outputs.sock.iter().map(|path| {
            let health = OutputHealth::new("sock", path.display());
            let sock = Sock::new(path, outputs.sample_layout.fixed());
            (health, Sender::Sock(sock))
        });
        let units = [
            ("shm", outputs.shm, PULSE_PRECISION),
            ("shm-serial", outputs.shm_serial, COARSE_PRECISION),
        ];
        let segments = units.into_iter().filter_map(|(kind, unit, precision)| {
            let segment = Shm::new(unit?, precision, outputs);
            Some((OutputHealth::new(kind, unit?), Sender::Shm(segment)))
        });
        let all = socks.chain(segments).map(|(health, sender)| Consumer {
            sender,
            takes_pulses: health.kind != "shm-serial",
            health,
            result: Ok(()),
            reported: None,
            explanation: Arc::default(),
        });
        Self {
            all: all.collect(),
            seconds: 0,
        }
    }

    pub fn send_pulse(&mut self, sample: Sample) {
        self.send(sample, true);
    }

    pub fn send_coarse(&mut self, sample: Sample) {
        self.send(sample, false);
    }

    fn send(&mut self, sample: Sample, is_pulse: bool) {
        let takes_it = |consumer: &&mut Consumer| consumer.takes_pulses == is_pulse;
        for consumer in self.all.iter_mut().filter(takes_it) {
            consumer.result = match &mut consumer.sender {
                Sender::Sock(sock) => sock.send(sample),
                Sender::Shm(shm) => shm.send(sample),
            };
            consumer.health.sent += u64::from(consumer.result.is_ok());
            consumer.health.failed += u64::from(consumer.result.is_err());
        }
    }

    /// Called once a second, after that second's samples.
    pub fn maintain(&mut self) {
        let is_due = self.seconds.is_multiple_of(SECONDS_BETWEEN_CHECKS);
        self.seconds += 1;
        for consumer in &mut self.all {
            match &mut consumer.sender {
                // This notices a socket that was replaced or closed to us while its old owner reads.
                Sender::Sock(sock) if is_due => drop(sock.connect()),
                Sender::Shm(shm) if is_due || consumer.result.is_err() => {
                    // Only a sample can show that the time fits again.
                    let overflow = consumer
                        .result
                        .err()
                        .filter(|&error| error == Errno::EOVERFLOW);
                    consumer.result = shm.reattach().and(overflow.map_or(Ok(()), Err));
                }
                _ => {}
            }
            consumer.report_change();
        }
    }

    pub fn health(&self) -> impl Iterator<Item = OutputHealth> {
        self.all.iter().map(|consumer| OutputHealth {
            problem: consumer
                .result
                .err()
                .map(|error| match consumer.explanation.get() {
                    Some(explanation) if consumer.reported == Some(error) => explanation.clone(),
                    _ => error.desc().into(),
                }),
            layout: consumer.layout().map(|layout| layout.name().into()),
            ..consumer.health.clone()
        })
    }
}

impl Consumer {
    fn layout(&self) -> Option<Layout> {
        match &self.sender {
            Sender::Sock(sock) => Some(sock.layout()),
            Sender::Shm(shm) => shm.layout(),
        }
    }

    /// Explaining a failure can mean asking a directory server for a user's name, so a thread does
    /// it. While one is still waiting, no other is started.
    fn report_change(&mut self) {
        if self.result.err() == self.reported
            || Arc::strong_count(&self.explanation) > 1 && self.result.is_err()
        {
            return;
        }
        let name = format!("{} {}", self.health.kind, self.health.target);
        self.reported = self.result.err();
        let Some(error) = self.reported else {
            return tracing::info!("{name} works now");
        };
        let explain: Box<dyn FnOnce() -> String + Send> = match &self.sender {
            _ if error == Errno::EOVERFLOW => Box::new(|| PAST_2038.into()),
            Sender::Sock(Sock { path, .. }) => {
                let path = path.clone();
                Box::new(move || sock::explain(&path, &error.into()))
            }
            &Sender::Shm(Shm { unit, .. }) => Box::new(move || shm::explain(unit, error)),
        };
        self.explanation = Arc::default();
        let explanation = Arc::clone(&self.explanation);
        let _ = std::thread::Builder::new()
            .name("explain".into())
            .spawn(move || tracing::warn!("{name}: {}", explanation.get_or_init(explain)));
    }
}
