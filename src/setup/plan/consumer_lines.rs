//! The lines that the time daemon lacks.

use crate::base::exit::Outcome;
use crate::config::{OutputSettings, consumers};
use crate::probe::time_daemon::{Config, Input};
use crate::setup::options::Flavour;

/// As in `contrib/chrony/gt87.conf`. Without any such line, chronyd serves nobody.
const ACCESS: &str = "\
# Let this host and private networks ask for the time.
allow 127.0.0.0/8
allow ::1
allow 10.0.0.0/8
allow 172.16.0.0/12
allow 192.168.0.0/16
allow fc00::/7
";

/// All that our block is to hold, or `None` if the daemon reads every output already. `is_in_block`
/// says whether a line, given as file and number, is in the block that this replaces.
pub fn consumer_lines(
    flavour: Flavour,
    config: &Config,
    input: &Input,
    outputs: &OutputSettings,
    is_in_block: impl Fn(&str) -> bool,
) -> Outcome<Option<String>> {
    let serial = outputs.shm_serial.map(Input::Shm);
    let readers = |input: &Input| -> Vec<_> {
        (config.refclocks.iter().filter(|it| it.input == *input)).collect()
    };
    if [input]
        .into_iter()
        .chain(&serial)
        .all(|it| !readers(it).is_empty())
    {
        return Ok(None);
    }
    let is_read_elsewhere = |input| readers(input).iter().any(|it| !is_in_block(&it.origin));

    let mut ours = outputs.clone();
    (ours.sock, ours.shm) = match input {
        Input::Sock(path) => (vec![path.clone()], None),
        Input::Shm(unit) => (Vec::new(), Some(*unit)),
    };
    ours.shm_serial
        .take_if(|_| serial.as_ref().is_some_and(is_read_elsewhere));
    let mut lines = lines_for(flavour, &ours)?;
    if is_read_elsewhere(input) {
        ours.shm_serial = None;
        let of_pulse = lines_for(flavour, &ours)?;
        let others = lines.split_inclusive('\n');
        return Ok(Some(
            others.filter(|line| !of_pulse.contains(line)).collect(),
        ));
    }
    // chronyc tells reference clocks apart by nothing but this name.
    let is_free = |refid: &String| {
        let mut refclocks = config.refclocks.iter();
        !refclocks.any(|it| it.refid == *refid && !is_in_block(&it.origin))
    };
    let numbered = (2..10).map(|number| format!("GNS{number}"));
    if let Some(refid) = ["GNSS".into()].into_iter().chain(numbered).find(is_free) {
        lines = lines.replace(" refid GNSS ", &format!(" refid {refid} "));
    }
    if flavour == Flavour::Chrony && config.access_rules.iter().all(|it| is_in_block(it)) {
        lines += ACCESS;
    }
    Ok(Some(lines))
}

fn lines_for(flavour: Flavour, outputs: &OutputSettings) -> Outcome<String> {
    match flavour {
        Flavour::Chrony => consumers::chrony(outputs),
        Flavour::Ntpsec => Ok(consumers::ntpsec(outputs)),
        Flavour::Ntpd => Ok(consumers::ntpd(outputs)),
    }
}
