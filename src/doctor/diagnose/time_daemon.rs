//! Is a time daemon configured for an output, and does it really select it?

use super::unselected;
use crate::doctor::finding::{Check, Fault};
use crate::probe::Facts;
use crate::probe::output::OutputFacts;
use crate::probe::time_daemon::{Input, Kind, Refclock, Selection, Source, TimeDaemon};
use crate::report::OutputHealth;

/// No calibration is this large. It was meant to hide gpsd's wrong second, or its serial delay.
pub const LEFTOVER_OFFSET: f64 = 0.5;

/// A running time daemon, and its line for one of our outputs.
pub struct Reader<'a> {
    daemon: &'a TimeDaemon,
    refclock: &'a Refclock,
}

/// Every line of a time daemon's configuration that names one of our outputs.
pub fn our_refclocks<'a>(
    facts: &'a Facts,
    daemon: &'a TimeDaemon,
) -> impl Iterator<Item = &'a Refclock> {
    let inputs: Vec<_> = facts.outputs.iter().flat_map(OutputFacts::input).collect();
    let refclocks = daemon.config.refclocks.iter();
    refclocks.filter(move |refclock| inputs.contains(&refclock.input))
}

/// The daemon that reads `input`; if there is none, a finding says why.
/// `has_reader` is whether some program has the socket or the segment open.
pub fn reader<'a>(
    facts: &'a Facts,
    health: &OutputHealth,
    input: &Input,
    has_reader: bool,
    check: &mut Check,
) -> Option<Reader<'a>> {
    let what = describe(input);
    let configured = facts.time_daemons.iter().find_map(|daemon| {
        let mut refclocks = daemon.config.refclocks.iter();
        let refclock = refclocks.find(|refclock| refclock.input == *input)?;
        Some(Reader { daemon, refclock })
    });
    let running = facts.time_daemons.iter().find(|daemon| daemon.is_running);
    let unread = running.and_then(|daemon| daemon.config.unread.as_ref());
    match (configured, running) {
        (Some(reader), _) if reader.daemon.is_running => return Some(reader),
        _ if has_reader
            && unread.is_none()
            && (running.is_none() || matches!(input, Input::Sock(_))) =>
        {
            check.skip(format!(
                "{what} is read by a program that doctor does not know"
            ));
        }
        (_, Some(daemon)) if unread.is_some() => {
            let (name, cause) = (daemon.kind.name(), unread.cloned().unwrap_or_default());
            check.skip(format!("cannot tell whether {name} reads {what}: {cause}"));
        }
        (_, Some(daemon)) => {
            let message = format!("{} is not configured to read {what}", daemon.kind.name());
            // Coarse time is a spare wherever there is a pulse.
            if is_spare(facts, health) {
                check.warn(Fault::NotConfigured, message, configure(daemon, input));
            } else {
                check.fault(Fault::NotConfigured, message, configure(daemon, input));
            }
        }
        (Some(reader), None) => {
            let name = reader.name();
            let message = format!("{name} is configured to read {what}, but is not running");
            let fix = "Start it, and see its log if it does not stay up";
            check.fault(Fault::NoTimeDaemon, message, fix);
        }
        (None, None) => {
            let fix = facts.time_daemons.first().map_or_else(
                || "Install chrony or ntpsec; `gt87 config` prints the lines that they need".into(),
                |daemon| configure(daemon, input),
            );
            let message = format!("no time daemon runs, so nothing reads {what}");
            check.fault(Fault::NoTimeDaemon, message, fix);
        }
    }
    None
}

fn is_spare(facts: &Facts, health: &OutputHealth) -> bool {
    let mut kinds = facts.outputs.iter().map(|output| &output.health.kind);
    health.kind == "shm-serial" && kinds.any(|kind| kind == "sock" || kind == "shm")
}

fn describe(input: &Input) -> String {
    match input {
        Input::Sock(path) => path.display().to_string(),
        Input::Shm(unit) => format!("unit {unit}"),
    }
}

fn configure(daemon: &TimeDaemon, input: &Input) -> String {
    let what = describe(input);
    let line = match (daemon.kind, input) {
        (Kind::Chronyd, Input::Sock(_)) => {
            format!("`refclock SOCK {what} refid GNSS poll 2 prefer`")
        }
        (Kind::Chronyd, Input::Shm(unit)) => {
            format!("`refclock SHM {unit} refid GNSS poll 2 prefer`")
        }
        (Kind::Ntpd, Input::Shm(unit)) => format!(
            "`refclock shm unit {unit} refid GNSS prefer` (classic ntpd: `server 127.127.28.{unit} prefer`)"
        ),
        (Kind::NtpdRs, Input::Sock(_)) => {
            format!("a [[source]] with mode = \"sock\", path = \"{what}\" and precision = 1e-6")
        }
        (Kind::Ntpd, Input::Sock(_)) => {
            return "ntpd takes no socket: set `shm = 1` in place of `sock`".into();
        }
        (Kind::NtpdRs, Input::Shm(_)) => {
            return "ntpd-rs takes no shared memory: set `sock` in its place".into();
        }
    };
    let (path, name) = (daemon.config.path.display(), daemon.kind.name());
    format!("Add {line} to {path}, and restart {name}")
}

impl Reader<'_> {
    pub fn name(&self) -> &'static str {
        self.daemon.kind.name()
    }

    pub fn judge_selection(&self, facts: &Facts, health: &OutputHealth, check: &mut Check) {
        let (name, what) = (self.name(), describe(&self.refclock.input));
        let Refclock { offset, origin, .. } = self.refclock;
        if offset.abs() >= LEFTOVER_OFFSET {
            let message = format!("{name} adds {offset} s to every sample from {what} ({origin})");
            let fix =
                format!("Remove that correction, which gt87 does not need, and restart {name}");
            return check.fault(Fault::LeftoverOffset, message, fix);
        }
        if is_spare(facts, health) {
            return check.ok(format!("{name} is configured to read {what}"));
        }
        if self.refclock.noselect {
            let message = format!("{name} is told never to select {what} ({origin})");
            let fix = format!("Remove `noselect`, and restart {name}");
            return check.fault(Fault::NotSelected, message, fix);
        }
        if let (Kind::NtpdRs, Some(quorum)) = (self.daemon.kind, self.daemon.config.quorum) {
            return self.lacks_quorum(quorum, check);
        }
        let sources = match &self.daemon.sources {
            Ok(sources) => sources,
            Err(cause) => return check.skip(format!("{name} is configured to read {what}, but cannot be asked whether it selects it: {cause}")),
        };
        let is_ours = |source: &&Source| source.name == self.refclock.name;
        let Some(ours) = sources.iter().find(is_ours) else {
            let message = format!(
                "{name} was started before {what} was added to its configuration ({origin})"
            );
            return check.fault(Fault::NotLoaded, message, format!("Restart {name}"));
        };
        if check.has_failed() {
            return;
        }
        if facts.has_daemon() && facts.report().is_some_and(|report| report.serving) {
            self.judge_source(facts, ours, sources, check);
        } else {
            check.ok(format!("{name} reads {what}, and is waiting for samples"));
        }
    }

    fn lacks_quorum(&self, quorum: u32, check: &mut Check) {
        let (name, what) = (self.name(), describe(&self.refclock.input));
        let setting = match self.daemon.kind {
            Kind::Chronyd => "minsources 1",
            Kind::Ntpd => "tos minsane 1",
            Kind::NtpdRs => "minimum-agreeing-sources = 1",
        };
        check.fault(
            Fault::NotSelected,
            format!("{name} reads {what}, but waits for {quorum} sources to agree"),
            format!("Set `{setting}` and restart {name}, or give it more sources"),
        );
    }

    fn judge_source(&self, facts: &Facts, ours: &Source, sources: &[Source], check: &mut Check) {
        let (name, what) = (self.name(), describe(&self.refclock.input));
        let selected = sources
            .iter()
            .find(|source| source.selection == Selection::Selected);
        let is_ours = |source: &Source| {
            our_refclocks(facts, self.daemon).any(|refclock| refclock.name == source.name)
        };
        let quorum = self.daemon.config.quorum;
        let state = ours
            .state
            .filter(|_| ours.is_reached && !selected.is_some_and(is_ours));
        if let Some((cause, fix)) = state.and_then(|it| unselected::explain(it, quorum.is_some())) {
            let message =
                format!("{name} gets samples from {what}, and does not select it: {cause}");
            return check.fault(Fault::NotSelected, message, fix);
        }
        match (ours.selection, selected, quorum) {
            (Selection::Selected, ..) => {
                check.ok(format!("{name} selects {what} as {}", ours.name))
            }
            (Selection::Acceptable, Some(also_ours), _) if is_ours(also_ours) => check.ok(format!(
                "{name} reads {what}, and selects this receiver as {}",
                also_ours.name
            )),
            (Selection::Acceptable, Some(other), _) if self.refclock.prefer => check.fault(
                Fault::NotPreferred,
                format!("{name} accepts {what}, but selects {}, which is preferred too", other.name),
                format!("Take `prefer` from {}, and restart {name}", other.name),
            ),
            (Selection::Acceptable, Some(other), _) => check.fault(
                Fault::NotPreferred,
                format!("{name} accepts {what}, but selects {}", other.name),
                format!(
                    "Add `prefer` at {}, take it from any other source, and restart {name}",
                    self.refclock.origin
                ),
            ),
            (Selection::Falseticker, ..) => check.fault(
                Fault::Outvoted,
                format!("{name} rejects {what} as a falseticker: its other sources disagree"),
                "Learn who is right with `gt87 doctor --ntp-server NAME`",
            ),
            _ if self.refclock.as_pulse && !ours.is_reached => check.fault(
                Fault::NotSelected,
                format!("{name} takes the samples from {what} for bare pulses, and drops them until another source gives it the second"),
                format!("Remove `pps` at {}, and restart {name}", self.refclock.origin),
            ),
            (_, None, Some(quorum)) if ours.is_reached => self.lacks_quorum(quorum, check),
            _ => {
                let (state, or_else) = match (ours.is_reached, self.daemon.kind) {
                    (true, Kind::Chronyd) => ("gets samples from", "run doctor as root, so that chronyd tells it why".into()),
                    (true, _) => ("gets samples from", format!("see `ntpq -c associations` and the log of {name}")),
                    (false, _) => ("has not yet used a sample from", format!("restart {name} and see its log")),
                };
                check.fault(
                    Fault::NotSelected,
                    format!("{name} {state} {what}, and does not select it"),
                    format!("After a start, allow it a few polls, up to five minutes. If it stays, {or_else}"),
                );
            }
        }
    }
}
