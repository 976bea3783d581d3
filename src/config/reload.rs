//! What a running daemon makes of a configuration file that has changed.

use super::file::Sources;
use super::settings::{Given, Settings};
use crate::base::exit::{Code, Failure, Outcome};
use std::collections::BTreeSet;

/// The daemon's identity, and the inputs that the anchor rests on.
const NEED_RESTART: [&str; 9] = [
    "state-dir",
    "control",
    "device",
    "baud",
    "model",
    "pps",
    "pps-edge",
    "pps-pin",
    "pps-channel",
];

pub struct Plan {
    pub settings: Settings,
    /// The new file, with the old values of the keys that need a restart.
    pub in_effect: Given,
    /// Keys whose values differ in more than their spelling.
    pub changed: Vec<String>,
    pub need_restart: Vec<String>,
    /// The file has changed them, but a flag wins.
    pub overridden: Vec<String>,
}

/// `running` is what the settings in effect were made from.
pub fn plan(running: &Sources, file: &Given) -> Outcome<Plan> {
    let flags = &running.flags;
    Settings::merge(flags, file)?.check()?;
    let old = running.merge()?;
    let mut plan = Plan {
        settings: old.clone(),
        in_effect: file.clone(),
        changed: Vec::new(),
        need_restart: Vec::new(),
        overridden: Vec::new(),
    };
    let keys: BTreeSet<_> = file.keys().chain(running.file.keys()).collect();
    for key in keys {
        if file.get(key) == running.file.get(key) {
            continue;
        }
        let alone = Settings::merge(flags, &with_key_from(file, key, running.file.clone()))?;
        // Declaring the labels that are in use already is no change to the anchor.
        let moves_labels = alone.guards.labels() != old.guards.labels();
        if flags.contains_key(key) {
            plan.overridden.push(key.clone());
        } else if format!("{alone:?}") == format!("{old:?}") {
            continue;
        } else if NEED_RESTART.contains(&key.as_str()) || moves_labels {
            plan.in_effect = with_key_from(&running.file, key, plan.in_effect);
            plan.need_restart.push(key.clone());
        } else {
            plan.changed.push(key.clone());
        }
    }
    plan.settings = Settings::merge(flags, &plan.in_effect)?;
    plan.settings.check().map_err(|_| {
        let message = format!(
            "the new settings depend on the change to {}, which needs a restart. Restart gt87",
            list(&plan.need_restart)
        );
        Failure::new(Code::Config, message)
    })?;
    Ok(plan)
}

fn with_key_from(source: &Given, key: &str, mut given: Given) -> Given {
    match source.get(key) {
        Some(values) => given.insert(key.into(), values.clone()),
        None => given.remove(key),
    };
    given
}

/// Keys as a message names them.
pub fn list(keys: &[String]) -> String {
    let quoted: Vec<_> = keys.iter().map(|key| format!("`{key}`")).collect();
    quoted.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::file::parse;

    const WIRING: &str = "device = '/dev/a'\npps = '/dev/pps0'\n";

    fn planned(flags: &str, old: &str, new: &str) -> Outcome<Plan> {
        let running = Sources {
            flags: parse(flags).unwrap(),
            file: parse(old).unwrap(),
            path: None,
        };
        plan(&running, &parse(new).unwrap())
    }

    #[test]
    fn each_changed_key_is_applied_or_named() {
        let old = format!("{WIRING}cable-delay = '150ns'\nshm = 1\nwander = '50ppm'");
        let new = "device = '/dev/b'\npps = '/dev/pps0'\ncable-delay = '0.15us'\nbaud = 38400\n\
                   sock = '/run/a'\nwander = '9ppm'\nlabels = 'previous'";
        let plan = planned("wander = '70ppm'", &old, new).unwrap();
        assert_eq!(plan.changed, ["shm", "sock"]);
        assert_eq!(plan.need_restart, ["device", "labels"]);
        assert_eq!(plan.overridden, ["wander"]);
        let settings = plan.settings;
        assert_eq!(settings.line.device.unwrap().as_os_str(), "/dev/a");
        assert_eq!((settings.guards.labels, settings.guards.wander), (None, 70));
        assert_eq!(
            (settings.outputs.shm, settings.outputs.sock.len()),
            (None, 1)
        );
    }

    #[test]
    fn declaring_the_labels_in_use_needs_no_restart() {
        let plan = planned("", WIRING, &format!("{WIRING}labels = 'next'")).unwrap();
        assert_eq!(
            (plan.changed, plan.need_restart),
            (vec!["labels".into()], vec![])
        );
    }

    #[test]
    fn settings_that_cannot_work_together_are_refused() {
        let refusal = |old, new: &str| planned("", old, new).err().unwrap().message;
        assert!(refusal(WIRING, &format!("{WIRING}require-witness = true")).contains("no witness"));
        let message = refusal("device = '/dev/a'", &format!("{WIRING}shm = 1"));
        assert!(
            message.contains("`pps`, which needs a restart"),
            "{message}"
        );
    }
}
