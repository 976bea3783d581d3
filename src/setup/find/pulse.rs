//! Which pulse source is the receiver's, and which of its edges starts the second.

use super::board;
use super::bursts::{self, Fit};
use super::receiver::Receiver;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::{PulsePath, Settings};
use crate::device::{clock, is_phc};
use crate::engine::{Reason, Rules};
use crate::probe::board::raspberry_pi;
use crate::probe::pulse::{KernelSource, kernel_sources, nodes};
use crate::probe::timing::{Recording, Tap, record};
use crate::report::{Explanation, Report, units};
use crate::setup::dialogue::Dialogue;
use crate::setup::keys::Keys;
use crate::time::Span;
use std::path::{Path, PathBuf};

/// A receiver that has just been given power needs most of a minute for its first fix.
const FIX_PATIENCE: Span = Span::from_secs(60);

struct Candidate {
    path: PulsePath,
    /// Its entry in sysfs, if it has one.
    source: Option<KernelSource>,
    fit: Fit,
}

struct Search<'a> {
    receiver: &'a Receiver,
    /// The one that is named comes first.
    candidates: Vec<Candidate>,
    /// A sentence for each source that cannot be the receiver's.
    passed_over: Vec<String>,
}

/// Returns what was heard on the way, unless a daemon has the port.
pub fn pulse(
    receiver: &Receiver,
    settings: &Settings,
    timeout: Span,
    keys: &mut Keys,
    dialogue: &mut Dialogue,
) -> Outcome<Option<Recording>> {
    let named = settings.pulse.pps.as_ref();
    if let Some(watch) = &receiver.daemon {
        let path = daemons(&watch.report, named, keys.is_flag("pps"))?;
        dialogue.found("Pulse", &path.to_string());
        if named.is_none() {
            keys.set("pps", path.to_string());
        }
        return Ok(None);
    }
    // Timestamping on a network card's pin would have to be switched on.
    if let Some(PulsePath::Device(pin)) = named
        && is_phc(pin)
    {
        dialogue.found("Pulse", &format!("{}, as named", pin.display()));
        return listen(receiver, &[], dialogue).map(Some);
    }
    let mut search = Search::new(receiver, named, keys.is_flag("pps"));
    dialogue.progress("Timing the pulse ...");
    let mut recording = search.round(dialogue)?;
    let until = clock::elapsed() + FIX_PATIENCE.min(timeout);
    let mut is_told = false;
    while !keys.is_flag("pps") && search.awaits_fix(&recording) && clock::elapsed() < until {
        if !std::mem::replace(&mut is_told, true) {
            dialogue.progress("Waiting for the receiver's first fix, which starts its pulse ...");
        }
        recording = search.round(dialogue)?;
        if !search.awaits_fix(&recording) && search.fitting().is_empty() {
            // The pulse began too late in that round.
            recording = search.round(dialogue)?;
        }
    }

    let chosen = search.choose(named, keys.is_flag("pps"), &recording, dialogue)?;
    keys.set("pps", chosen.path.to_string());
    let Fit::Starts(edge) = chosen.fit else {
        dialogue.found("Pulse", &format!("{}, as named", chosen.path));
        dialogue.warn(search.explain(&recording).join(". "));
        return Ok(Some(recording));
    };
    let edge_name = edge.name();
    dialogue.found(
        "Pulse",
        &format!("{}, on its {edge_name} edge", chosen.name()),
    );
    keys.set("pps-edge", edge_name);
    if keys.settings()?.pulse.edge() == Some(edge.opposite()) {
        dialogue.warn(format!(
            "--pps-edge names the end of the pulse. The second starts on the {edge_name} edge"
        ));
    }
    if chosen.is_numbered() && kernel_sources().len() > 1 {
        dialogue.warn(format!(
            "this host has several pulse sources, whose numbers can change at a boot. To give {} a stable name, see docs/wiring.md",
            chosen.path
        ));
    }
    Ok(Some(recording))
}

/// The daemon keeps the port, so the pulse cannot be timed against it. Its own verdict has to do.
fn daemons(report: &Report, named: Option<&PulsePath>, is_flag: bool) -> Outcome<PulsePath> {
    use Reason::{EdgeUnknown, LateBurst, NoPpsDevice, NoPulse, StrayPulses, WrongEdge};
    let blames_pulse = |reason: &&Explanation| {
        let of_pulse = [
            NoPpsDevice,
            NoPulse,
            StrayPulses,
            WrongEdge,
            EdgeUnknown,
            LateBurst,
        ];
        reason.known().is_some_and(|it| of_pulse.contains(&it))
    };
    let its_own = || report.pulse.as_ref()?.source.parse().ok();
    let problem = match (
        named.cloned().or_else(its_own),
        report.reason.as_ref().filter(blames_pulse),
    ) {
        (Some(path), blame) if is_flag || blame.is_none() => return Ok(path),
        (Some(path), Some(reason)) => format!("withholds time from {path}: {}", reason.meaning),
        _ => "has no pulse source".into(),
    };
    let message = format!(
        "the running daemon {problem}. The search for the pulse needs its port, so stop it \
         (`sudo systemctl stop gt87`) and try again, or name the pulse with --pps"
    );
    Err(Failure::new(Code::Unavailable, message))
}

/// A step of the clock or a stall of the host spoils a recording, so it gets a second try.
fn listen(receiver: &Receiver, taps: &[Tap], dialogue: &Dialogue) -> Outcome<Recording> {
    let stop = || dialogue.is_interrupted();
    let once = || record(&receiver.device, receiver.baud, taps, &stop);
    let is_spoilt = |it: &Recording| {
        let dates = Rules::default().dates;
        it.was_stepped || bursts::has_utc(it) && bursts::reading(it, dates).is_none()
    };
    let recording = once().and_then(|it| if is_spoilt(&it) { once() } else { Ok(it) });
    dialogue.check_interrupt()?;
    recording.map_err(|error| {
        let device = receiver.device.display();
        let message = format!("lost {device}: {error}. Check its cable, and try again");
        Failure::new(Code::Unavailable, message)
    })
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

impl Candidate {
    fn name(&self) -> String {
        match &self.source {
            Some(source) if !source.name.is_empty() => format!("{} ({})", self.path, source.name),
            _ => self.path.to_string(),
        }
    }

    fn is_numbered(&self) -> bool {
        let node = self.source.as_ref().map(|it| format!("/dev/{}", it.node));
        node == Some(self.path.to_string())
    }
}

impl<'a> Search<'a> {
    fn new(receiver: &'a Receiver, named: Option<&PulsePath>, is_flag: bool) -> Self {
        let sources = kernel_sources();
        let node_of = |source: &KernelSource| Path::new("/dev").join(&source.node);
        let mut paths: Vec<_> = named.cloned().into_iter().collect();
        if !is_flag {
            // A link such as /dev/pps-gt87 sorts first, and so stands for its target.
            let nodes = nodes().into_iter().chain(sources.iter().map(node_of));
            paths.extend(nodes.map(PulsePath::Device).chain([PulsePath::Dcd]));
        }
        let mut search = Self {
            receiver,
            candidates: Vec::new(),
            passed_over: Vec::new(),
        };
        let mut seen = Vec::new();
        for path in paths {
            let node = match &path {
                PulsePath::Device(node) | PulsePath::Simulated(node) => Some(real(node)),
                PulsePath::Dcd => None,
            };
            if !seen.contains(&node) {
                let source = sources.iter().find(|it| Some(real(&node_of(it))) == node);
                search.add(path, source.cloned(), is_flag);
                seen.push(node);
            }
        }
        search
    }

    fn add(&mut self, mut path: PulsePath, source: Option<KernelSource>, is_flag: bool) {
        if let Some(source) = source.as_ref().filter(|_| !is_flag) {
            // A source on DCD lasts only as long as the program that attached it.
            let is_our_port = |tty: &&PathBuf| real(tty) == real(&self.receiver.device);
            let other_port = source.tty.as_ref().filter(|tty| !is_our_port(tty));
            let other_port = other_port.map(|tty| format!("the DCD line of {}", tty.display()));
            if let Some(kind) = source.other_kind().or(other_port) {
                return self.passed_over.push(format!("{path} is {kind}"));
            } else if source.tty.is_some() {
                path = PulsePath::Dcd;
            }
        }
        if self.candidates.iter().all(|known| known.path != path) {
            let fit = Fit::Silent;
            self.candidates.push(Candidate { path, source, fit });
        }
    }

    /// First what sysfs shows. Only if that fails are devices opened, and the port's DCD line tried.
    fn round(&mut self, dialogue: &Dialogue) -> Outcome<Recording> {
        let by_sysfs = |it: &Candidate| Some(Tap::Sysfs(it.source.as_ref()?.node.clone()));
        if self.candidates.iter().any(|it| it.source.is_some()) {
            let recording = self.time(by_sysfs, dialogue)?;
            if !self.fitting().is_empty() {
                return Ok(recording);
            }
        }
        // One that did pulse gets a second chance, in case the host was too busy to time it.
        let by_device = |it: &Candidate| {
            let again = by_sysfs(it).filter(|_| it.fit != Fit::Silent);
            again.or_else(|| Some(Tap::Device(it.path.clone())))
        };
        self.time(by_device, dialogue)
    }

    fn time(
        &mut self,
        tap: impl Fn(&Candidate) -> Option<Tap>,
        dialogue: &Dialogue,
    ) -> Outcome<Recording> {
        let tapped = self.candidates.iter_mut();
        let (taps, tapped): (Vec<_>, Vec<_>) = tapped.filter_map(|it| Some((tap(it)?, it))).unzip();
        let recording = listen(self.receiver, &taps, dialogue)?;
        for (candidate, edges) in tapped.into_iter().zip(&recording.edges) {
            candidate.fit = bursts::fit(&recording, edges);
        }
        Ok(recording)
    }

    fn fitting(&self) -> Vec<&Candidate> {
        let candidates = self.candidates.iter();
        (candidates.filter(|it| matches!(it.fit, Fit::Starts(_)))).collect()
    }

    fn awaits_fix(&self, recording: &Recording) -> bool {
        let is_pulsing = recording.pulse.as_ref().is_some_and(|pulse| pulse.output);
        self.fitting().is_empty() && recording.has_fix == Some(false) && !is_pulsing
    }

    fn choose(
        &self,
        named: Option<&PulsePath>,
        is_flag: bool,
        recording: &Recording,
        dialogue: &Dialogue,
    ) -> Outcome<&Candidate> {
        let fitting = self.fitting();
        match (&fitting[..], self.candidates.first()) {
            (_, Some(given)) if is_flag => Ok(given),
            ([], _) => {
                let lines = self.explain(recording).join(".\n  ");
                let message = format!("the receiver's pulse was not found.\n  {lines}");
                Err(Failure::new(Code::Unavailable, message))
            }
            ([first, others @ ..], _) if others.is_empty() || Some(&first.path) == named => {
                Ok(first)
            }
            _ => {
                let rows: Vec<_> = fitting.iter().map(|it| it.name()).collect();
                let problem = "more than one pulse that keeps time with the receiver";
                Ok(fitting[dialogue.choose(problem, &rows, "--pps")?])
            }
        }
    }

    /// What each source showed, and then the remedy.
    fn explain(&self, recording: &Recording) -> Vec<String> {
        let describe = |candidate: &Candidate| {
            let name = match &candidate.path {
                PulsePath::Dcd => "the port's DCD line".into(),
                _ => candidate.name(),
            };
            match (candidate.fit, &candidate.path) {
                (Fit::Silent, PulsePath::Device(node) | PulsePath::Simulated(node))
                    if !node.exists() =>
                {
                    format!("{name} does not exist")
                }
                (Fit::Silent | Fit::Starts(_), _) => format!("{name} has no pulses"),
                (Fit::Irregular, _) => format!("{name} has edges, but not one each second"),
                (Fit::EndsOnly, _) => {
                    format!("{name} captures the end of the pulse, not its start")
                }
                (Fit::Unrelated(delay), _) => format!(
                    "{name} pulses {} before the receiver's sentences, where its own pulse comes 25 to 75 ms before them",
                    units::rounded(delay.nanos())
                ),
            }
        };
        let mut lines = self.passed_over.clone();
        lines.extend(self.candidates.iter().map(describe));
        lines.push(self.remedy(recording));
        lines
    }

    fn remedy(&self, recording: &Recording) -> String {
        let (pi, device) = (raspberry_pi(), self.receiver.device.display());
        let has = |is_so: fn(&Candidate) -> bool| self.candidates.iter().any(is_so);
        let is_off = recording.pulse.as_ref().is_some_and(|pulse| !pulse.output);
        if is_off && recording.has_fix == Some(false) {
            "The receiver has no fix, and sends no pulse without one. Check the antenna, its cable and its view of the sky".into()
        } else if is_off {
            format!(
                "The receiver says that its pulse is off. Run `gt87 receiver apply --device {device}`"
            )
        } else if bursts::fills_the_line(recording) {
            format!(
                "At {} baud the sentences fill the line, so they cannot be timed. Run `gt87 receiver set-baud 38400 --device {device}`",
                self.receiver.baud
            )
        } else if has(|it| it.fit == Fit::EndsOnly) {
            pi.as_ref().and_then(board::about_edge).unwrap_or_else(|| {
                "Capture the other edge: for a GPIO, add or remove assert_falling_edge in its overlay".into()
            })
        } else if let Some(pi) = pi {
            let is_gpio = |it: &Candidate| {
                it.source
                    .as_ref()
                    .is_some_and(|it| it.name.starts_with("pps"))
            };
            board::about_pulse(&pi, has(is_gpio))
        } else {
            "Check the pulse wire against docs/wiring.md. A GPIO needs the driver pps-gpio, and a network card's pin has to be named with --pps".into()
        }
    }
}
