//! Which serial port has the receiver, and at what speed.

use super::board;
use crate::base::exit::{Code, Failure, Outcome};
use crate::client;
use crate::config::Settings;
use crate::doctor::port_obstacles;
use crate::probe::board::raspberry_pi;
use crate::probe::line::{Talker, identify, speeds_from};
use crate::probe::port::{self, is_same};
use crate::probe::ports;
use crate::probe::process::{self, Process};
use crate::probe::watch::{self, Watch};
use crate::setup::dialogue::Dialogue;
use crate::setup::keys::Keys;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::thread;

pub struct Receiver {
    pub device: PathBuf,
    pub baud: u32,
    /// What our own daemon says, if it has the port.
    pub daemon: Option<Watch>,
}

struct Search<'a> {
    dialogue: &'a Dialogue,
    speeds: Vec<u32>,
    receivers: Vec<(PathBuf, u32)>,
    /// A sentence for each port that is no use, and how to mend that.
    passed_over: Vec<String>,
}

/// The port that is named is tried first, and no other is opened if the receiver is there.
pub fn receiver(
    settings: &Settings,
    keys: &mut Keys,
    dialogue: &mut Dialogue,
) -> Outcome<Receiver> {
    if let Some(receiver) = through_daemon(settings)? {
        let (device, baud) = (receiver.device.display(), receiver.baud);
        let text = format!("{device} at {baud} baud, which the running daemon reads");
        dialogue.found("Receiver", &text);
        return Ok(receiver);
    }
    let mut search = Search {
        dialogue,
        speeds: speeds_from(settings.line.baud),
        receivers: Vec::new(),
        passed_over: Vec::new(),
    };
    if keys.is_flag("baud") {
        search.speeds.truncate(1);
    }
    let named = settings.line.device.as_deref();
    let free = search.free(named.map(PathBuf::from).into_iter().collect());
    search.listen(free)?;
    if search.receivers.is_empty() && !keys.is_flag("device") {
        search.everywhere_but(named)?;
    }
    let (device, baud) = search.choose(keys.is_flag("device"))?;
    let has_company = search.receivers.len() > 1;

    dialogue.found("Receiver", &format!("{} at {baud} baud", device.display()));
    if has_company && !keys.is_flag("pps") {
        let warning = "the pulses of two receivers come at the same time, so check that the pulse below is this one's";
        dialogue.warn(warning.into());
    }
    if let Some(pi) = raspberry_pi()
        && pi
            .serial_console()
            .is_some_and(|(_, port)| is_one_port(&port, &device))
        && let Some(advice) = board::about_console(&pi)
    {
        dialogue.warn(format!("the next boot will take this port away. {advice}"));
    }
    keys.set("device", &device);
    keys.set("baud", baud.to_string());
    Ok(Receiver {
        device,
        baud,
        daemon: None,
    })
}

fn is_one_port(one: &Path, other: &Path) -> bool {
    one.metadata().is_ok_and(|node| is_same(other, &node))
}

fn through_daemon(settings: &Settings) -> Outcome<Option<Receiver>> {
    let (Some(device), Some(report)) = (&settings.line.device, client::fetch(&settings.location)?)
    else {
        return Ok(None);
    };
    if !is_one_port(device, report.port.device.as_ref()) {
        return Ok(None);
    }
    let watch = watch::daemon(&settings.location)?;
    let heard = watch.filter(|watch| watch.report.receiver.time.is_some());
    Ok(heard.and_then(|watch| {
        Some(Receiver {
            device: device.clone(),
            baud: watch.report.port.baud?,
            daemon: Some(watch),
        })
    }))
}

impl Search<'_> {
    fn everywhere_but(&mut self, tried: Option<&Path>) -> Outcome {
        let mut ports = ports::list();
        ports.retain(|port| tried.is_none_or(|tried| !is_one_port(port, tried)));
        let free = self.free(ports);
        for line in &self.passed_over {
            let cause = line.split(". ").next().unwrap_or_default();
            let cause = cause.split(", so ").next().unwrap_or_default();
            self.dialogue
                .progress(&format!("Passing over a port: {cause}."));
        }
        if self.dialogue.can_ask && !free.is_empty() {
            let rows = free.iter().map(|port| format!("\n  {}", port.display()));
            self.dialogue.progress(&format!(
                "These serial ports are free:{}\n\
                 Nothing is sent to them, but opening a port raises DTR and RTS, which resets some devices.\n\
                 To spare the others, answer no and name the receiver's port with --device.",
                rows.collect::<String>()
            ));
            self.dialogue.consent("Listen to them?", true)?;
        }
        // Somebody may have taken one while the question stood.
        let free = self.free(free);
        self.listen(free)
    }

    fn free(&mut self, mut ports: Vec<PathBuf>) -> Vec<PathBuf> {
        let processes = process::list();
        ports.retain(|port| {
            let obstacles = obstacles(port, &processes);
            self.passed_over.extend_from_slice(&obstacles);
            obstacles.is_empty()
        });
        ports
    }

    fn listen(&mut self, ports: Vec<PathBuf>) -> Outcome {
        if ports.is_empty() {
            return Ok(());
        }
        let names: Vec<_> = ports.iter().map(|port| port.to_string_lossy()).collect();
        let dialogue = self.dialogue;
        dialogue.progress(&format!("Listening to {} ...", names.join(", ")));
        let hear = |port| identify(port, &self.speeds, &|| dialogue.is_interrupted());
        let heard: Vec<_> = thread::scope(|scope| {
            let threads = ports.iter().map(|port| scope.spawn(move || hear(port)));
            let threads: Vec<_> = threads.collect();
            let ended = |_| Err(ErrorKind::Other.into());
            (threads
                .into_iter()
                .map(|it| it.join().unwrap_or_else(ended)))
            .collect()
        });
        for (port, talker) in ports.iter().zip(heard) {
            match talker {
                Ok(Talker::Furuno(baud)) => self.receivers.push((port.clone(), baud)),
                other => self.passed_over.push(self.why_not(port, &other)),
            }
        }
        dialogue.check_interrupt()
    }

    fn why_not(&self, port: &Path, heard: &io::Result<Talker>) -> String {
        let port = port.display();
        match (heard, &self.speeds[..]) {
            (Ok(Talker::Silent), _) => format!("{port} is silent"),
            (Ok(Talker::Noise), [only]) => format!(
                "{port} sends no valid sentence at {only} baud. Leave out --baud to try every speed"
            ),
            (Ok(Talker::Noise), _) => format!("{port} sends no valid sentence at any speed"),
            (Ok(Talker::Binary), _) => format!("{port} speaks another maker's binary protocol"),
            (Ok(Talker::Nmea(baud) | Talker::Furuno(baud)), _) => format!(
                "{port} sends NMEA at {baud} baud, but none of Furuno's own sentences. \
                 If it is a GT-87, `gt87 receiver apply --device {port}` switches them on"
            ),
            (Err(error), _) if error.kind() == ErrorKind::ResourceBusy => {
                format!("{port} is held by a program that cannot be seen from here")
            }
            (Err(error), _) => format!("{port} cannot be read: {error}"),
        }
    }

    fn choose(&self, is_named: bool) -> Outcome<(PathBuf, u32)> {
        let row = |(port, baud): &(PathBuf, u32)| format!("{} at {baud} baud", port.display());
        let rows: Vec<_> = self.receivers.iter().map(row).collect();
        let index = match rows.len() {
            0 => return Err(self.none_found(is_named)),
            1 => 0,
            _ => (self.dialogue).choose("more than one Furuno receiver", &rows, "--device")?,
        };
        Ok(self.receivers[index].clone())
    }

    fn none_found(&self, is_named: bool) -> Failure {
        let mut lines = vec!["no Furuno receiver was found".to_owned()];
        lines.extend(self.passed_over.iter().map(|line| format!("  {line}")));
        if self.passed_over.is_empty() {
            lines.push("  This host has no serial port".into());
        }
        lines.extend(raspberry_pi().iter().flat_map(board::about_port));
        let remedy = match is_named {
            true => "Leave out --device to search every free port",
            false => "If its port is not listed, name it with --device",
        };
        lines.push(format!(
            "If its port is free, check the receiver's power, and the wire from its TXD pin. {remedy}"
        ));
        Failure::new(Code::Unavailable, lines.join(".\n"))
    }
}

/// Why the port must not be opened, or cannot be.
fn obstacles(device: &Path, processes: &[Process]) -> Vec<String> {
    let (facts, name) = (port::inspect(device, processes, None), device.display());
    if facts.route.is_missing {
        return vec![format!("{name} does not exist")];
    } else if facts.is_other_file {
        return vec![format!("{name} is not a serial port")];
    } else if facts.is_free() && facts.waiting_gpsd.is_none() {
        return Vec::new();
    }
    let findings = port_obstacles(&facts, &name.to_string()).into_iter();
    findings
        .map(|it| format!("{}. {}", it.message, it.fix.unwrap_or_default()))
        .collect()
}
