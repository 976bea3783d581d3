//! The time daemons' inputs that samples are sent to. Once they are made, nothing here blocks.

use super::layout::FindMistake;
use super::shm::{self, COARSE_PRECISION, PULSE_PRECISION, Shm};
use super::sock::{self, Sock};
use crate::config::{Layout, OutputSettings};
use crate::engine::Sample;
use crate::report::OutputHealth;
use nix::errno::Errno;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// Senders are looked after this often while they work, and every second while they do not.
const SECONDS_BETWEEN_CHECKS: u64 = 4;
const PAST_2038: &str = "its reader has a 32-bit time_t, which ends on 2038-01-19, and the receiver's time \
    or the system's is later. Use a time daemon with a 64-bit time_t, or mend the clock if it is wrong";
const MISTAKEN: &str =
    "it is not a socket for samples. Set `sock` to the path in chronyd's `refclock SOCK` line";
const OTHER_WRITER: &str = "another program writes samples to this unit too, so its reader gets a mixture of the two. \
    Stop that program, which may be gpsd or another gt87, or give each its own unit";

/// An output as the settings name it.
#[derive(Clone, PartialEq)]
enum Target {
    Sock(PathBuf),
    Shm(u8),
    ShmSerial(u8),
}

fn targets(outputs: &OutputSettings) -> Vec<Target> {
    let socks = outputs.sock.iter().cloned().map(Target::Sock);
    socks
        .chain(outputs.shm.map(Target::Shm))
        .chain(outputs.shm_serial.map(Target::ShmSerial))
        .collect()
}

enum Sender {
    Sock(Sock),
    Shm(Shm),
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Undelivered(Errno),
    /// These two are delivered, but to no good.
    MistakenSocket,
    OtherWriter,
}

struct Consumer {
    target: Target,
    sender: Sender,
    health: OutputHealth,
    /// How the latest attempt ended.
    result: Result<(), Errno>,
    /// The fault that has been reported, and its explanation once a thread has worked that out.
    reported: Option<Fault>,
    explanation: Arc<OnceLock<String>>,
}

pub struct Consumers {
    all: Vec<Consumer>,
    seconds: u64,
}

impl Consumers {
    pub fn new(outputs: &OutputSettings, find_mistake: FindMistake) -> Self {
        Self::except(&[], outputs, find_mistake)
    }

    /// Those that a reload has to make, for `rearrange`.
    pub fn added(old: &OutputSettings, new: &OutputSettings, find_mistake: FindMistake) -> Self {
        match old.sample_layout == new.sample_layout {
            true => Self::except(&targets(old), new, find_mistake),
            false => Self::new(new, find_mistake),
        }
    }

    fn except(known: &[Target], outputs: &OutputSettings, find_mistake: FindMistake) -> Self {
        let new = targets(outputs)
            .into_iter()
            .filter(|it| !known.contains(it));
        Self {
            all: new
                .map(|it| Consumer::new(it, outputs, find_mistake))
                .collect(),
            seconds: 0,
        }
    }

    /// One that is still named goes on undisturbed. Returns those that are not.
    pub fn rearrange(&mut self, outputs: &OutputSettings, added: Self) -> Self {
        let mut rest = added;
        rest.all.append(&mut self.all);
        for target in targets(outputs) {
            let place = rest.all.iter().position(|it| it.target == target);
            self.all.extend(place.map(|place| rest.all.remove(place)));
        }
        for consumer in &mut self.all {
            if let Sender::Shm(shm) = &mut consumer.sender {
                shm.mode = outputs.shm_mode;
            }
        }
        rest
    }

    pub fn send_pulse(&mut self, sample: Sample) {
        self.send(sample, true);
    }

    pub fn send_coarse(&mut self, sample: Sample) {
        self.send(sample, false);
    }

    fn send(&mut self, sample: Sample, is_pulse: bool) {
        let takes_it = |it: &&mut Consumer| matches!(it.target, Target::ShmSerial(_)) != is_pulse;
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
            consumer.watch_readers();
            consumer.report_change();
        }
    }

    pub fn health(&self) -> impl Iterator<Item = OutputHealth> {
        self.all.iter().map(|consumer| OutputHealth {
            problem: (consumer.fault()).map(|fault| match consumer.explanation.get() {
                Some(explanation) if consumer.reported == Some(fault) => explanation.clone(),
                _ => consumer.explain_at_once(fault),
            }),
            layout: consumer.layout().map(|layout| layout.name().into()),
            ..consumer.health.clone()
        })
    }
}

impl Consumer {
    fn new(target: Target, outputs: &OutputSettings, find_mistake: FindMistake) -> Self {
        let segment = |kind, unit, precision| {
            let shm = Shm::new(unit, precision, outputs);
            (OutputHealth::new(kind, unit), Sender::Shm(shm))
        };
        let (health, sender) = match &target {
            Target::Sock(path) => {
                let sock = Sock::new(path, outputs.sample_layout.fixed(), find_mistake);
                (
                    OutputHealth::new("sock", path.display()),
                    Sender::Sock(sock),
                )
            }
            &Target::Shm(unit) => segment("shm", unit, PULSE_PRECISION),
            &Target::ShmSerial(unit) => segment("shm-serial", unit, COARSE_PRECISION),
        };
        Self {
            target,
            sender,
            health,
            result: Ok(()),
            reported: None,
            explanation: Arc::default(),
        }
    }

    fn layout(&self) -> Option<Layout> {
        match &self.sender {
            Sender::Sock(sock) => Some(sock.layout()),
            Sender::Shm(shm) => shm.layout(),
        }
    }

    fn fault(&self) -> Option<Fault> {
        match (self.result, &self.sender) {
            (Err(error), _) => Some(Fault::Undelivered(error)),
            (_, Sender::Sock(sock)) => sock.follower.is_mistaken().then_some(Fault::MistakenSocket),
            (_, Sender::Shm(shm)) => shm
                .evidence
                .has_other_writer()
                .then_some(Fault::OtherWriter),
        }
    }

    /// As much as can be said without looking at files.
    fn explain_at_once(&self, fault: Fault) -> String {
        match (fault, &self.sender) {
            (Fault::Undelivered(Errno::EOVERFLOW), _) => PAST_2038.into(),
            (Fault::Undelivered(error), Sender::Sock(it)) => sock::explain_at_once(&it.path, error),
            (Fault::Undelivered(error), Sender::Shm(_)) => error.desc().into(),
            (Fault::MistakenSocket, _) => MISTAKEN.into(),
            (Fault::OtherWriter, _) => OTHER_WRITER.into(),
        }
    }

    fn watch_readers(&mut self) {
        let Sender::Shm(shm) = &mut self.sender else {
            return;
        };
        shm.second_passed();
        // Another writer's samples hide what becomes of ours.
        let can_tell = self.result.is_ok() && !shm.evidence.has_other_writer();
        let read = shm.evidence.is_read().filter(|_| can_tell);
        let before = std::mem::replace(&mut self.health.read, read);
        if read == before {
            return;
        }
        if let Some(warning) = self.health.unread_warning() {
            tracing::warn!("{}: {}. {}.", warning.name, warning.meaning, warning.remedy);
        } else if (before, read) == (Some(false), Some(true)) {
            tracing::info!("{} {} is read now", self.health.kind, self.health.target);
        }
    }

    /// Explaining a failure can mean asking a directory server for a user's name, so a thread does
    /// it. While one is still waiting, no other is started.
    fn report_change(&mut self) {
        let fault = self.fault();
        if fault == self.reported || Arc::strong_count(&self.explanation) > 1 && fault.is_some() {
            return;
        }
        let name = format!("{} {}", self.health.kind, self.health.target);
        self.reported = fault;
        let Some(fault) = fault else {
            return tracing::info!("{name} works now");
        };
        let error = match fault {
            Fault::Undelivered(error) if error != Errno::EOVERFLOW => Some(error),
            _ => None,
        };
        let explain: Box<dyn FnOnce() -> Option<String> + Send> = match &self.sender {
            Sender::Sock(Sock { path, follower, .. }) => {
                let (path, find_mistake) = (path.clone(), follower.find_mistake);
                // Access to the wrong socket is no remedy.
                Box::new(move || find_mistake(&path).or_else(|| Some(sock::explain(&path, error?))))
            }
            &Sender::Shm(Shm { unit, .. }) => Box::new(move || Some(shm::explain(unit, error?))),
        };
        let at_once = self.explain_at_once(fault);
        let explain = move || explain().unwrap_or(at_once);
        self.explanation = Arc::default();
        let explanation = Arc::clone(&self.explanation);
        let _ = std::thread::Builder::new()
            .name("explain".into())
            .spawn(move || tracing::warn!("{name}: {}", explanation.get_or_init(explain)));
    }
}
