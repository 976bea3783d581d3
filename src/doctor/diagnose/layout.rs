//! Are the samples laid out for the `time_t` of the program that reads them?

use crate::config::Layout;
use crate::doctor::finding::{Check, Fault};
use crate::output::layout::Program;
use crate::output::shm::key;
use crate::probe::Facts;
use crate::probe::output::Socket;
use crate::probe::time_daemon::Input;
use crate::report::OutputHealth;

pub fn sock(facts: &Facts, health: &OutputHealth, socket: &Socket, check: &mut Check) {
    let configured = || configured_reader(facts, &Input::Sock(socket.path.clone()));
    let Some(reader) = socket.owner.as_ref().or_else(configured) else {
        return;
    };
    // Root finds the socket's owner as we did, and any other user goes by what is installed.
    let expected = (facts.account.uid != 0).then_some(socket.installed);
    let sent = reported(health).or(fixed(facts)).or(expected);
    if let Some(sent) = sent.filter(|&sent| sent != reader.layout) {
        let message = format!(
            "{} takes samples of {} bytes, and drops the {} bytes that gt87 sends to {}",
            reader.path.display(),
            reader.layout.datagram_size(),
            sent.datagram_size(),
            socket.path.display()
        );
        let fix = format!("Set {}, and restart gt87", setting(reader.layout));
        check.fault(Fault::LayoutMismatch, message, fix);
    }
}

/// `size` is the segment's, if it exists.
pub fn shm(facts: &Facts, unit: u8, size: Option<usize>, check: &mut Check) {
    let reader = configured_reader(facts, &Input::Shm(unit));
    let wanted = reader.map(|reader| reader.layout);
    let remove = format!(
        "top gt87 and the time daemon, run `ipcrm -M {:#x}`, and start them again",
        key(unit)
    );
    let existing = size.and_then(Layout::of_segment);
    if let (Some(size), None) = (size, existing) {
        let message =
            format!("unit {unit} is {size} bytes, not the 80 or 96 of a layout that gt87 knows");
        let fix = format!("If the time daemon made it, use `sock` instead. Otherwise s{remove}");
        return check.fault(Fault::SegmentSize, message, fix);
    }
    let made = fixed(facts).unwrap_or(facts.segment_layout);
    match (reader, existing, fixed(facts)) {
        (Some(reader), ..) if existing.unwrap_or(made) != reader.layout => {
            let message = format!(
                "{} reads segments of {} bytes, but unit {unit} {} {} bytes",
                reader.path.display(),
                reader.layout.segment_size(),
                existing.map_or("would be made with", |_| "has"),
                existing.unwrap_or(made).segment_size()
            );
            let set = setting(reader.layout);
            let fix = match existing {
                None => format!("Set {set}"),
                Some(_) if made == reader.layout => format!("S{remove}"),
                Some(_) => format!("Set {set}. Then s{remove}"),
            };
            check.fault(Fault::LayoutMismatch, message, fix);
        }
        (_, Some(existing), Some(fixed)) if existing != fixed => {
            let (size, name) = (existing.segment_size(), fixed.name());
            let message = format!("unit {unit} has {size} bytes, but `sample-layout` is {name}");
            let mut fix = format!("Set {}, and restart gt87", setting(existing));
            if wanted.is_none() {
                fix += &format!(". If {name} is right, s{remove}");
            }
            check.fault(Fault::LayoutMismatch, message, fix);
        }
        _ => {}
    }
}

fn configured_reader<'a>(facts: &'a Facts, input: &Input) -> Option<&'a Program> {
    let mut daemons = facts.time_daemons.iter();
    let reader =
        daemons.find(|daemon| (daemon.config.refclocks.iter()).any(|line| line.input == *input));
    reader?.program.as_ref()
}

fn reported(health: &OutputHealth) -> Option<Layout> {
    (Layout::ALL.into_iter()).find(|layout| health.layout.as_deref() == Some(layout.name()))
}

fn fixed(facts: &Facts) -> Option<Layout> {
    facts.settings.outputs.sample_layout.fixed()
}

fn setting(layout: Layout) -> String {
    format!("`sample-layout = \"{}\"`", layout.name())
}
