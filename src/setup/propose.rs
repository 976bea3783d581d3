//! From what was found to the plan: reads the files that are to change, and has `plan` edit them.

use super::apply::files;
use super::dialogue::Dialogue;
use super::find::{Consumer, Systemd, runs_with};
use super::instance::Instance;
use super::keys::Keys;
use super::plan::{Contents, Plan, consumer_lines, with_block, with_keys};
use super::takeover::Takeover;
use crate::base::exit::{Code, Failure, Outcome};
use crate::doctor::PACKAGED_SOCKETS;
use crate::probe::distribution::apparmor::{self, LOCAL_RULES, PROFILE};
use crate::probe::time_daemon::Input;
use crate::report::Report;
use std::path::{Path, PathBuf};

pub struct Found<'a> {
    pub instance: &'a Instance,
    /// `gt87.toml` as it was read at the start.
    pub config: Option<Contents>,
    pub keys: &'a Keys,
    pub reader: Option<(&'a Consumer, &'a Input)>,
    /// Of our daemon, if it has the port.
    pub report: Option<&'a Report>,
    /// `None` if no service is to be touched.
    pub systemd: Option<Systemd>,
    pub takeover: Option<&'a Takeover>,
}

pub fn propose(found: &Found, dialogue: &mut Dialogue) -> Outcome<Plan> {
    let (path, keys) = (&found.instance.config, found.keys);
    let mut plan = Plan::default();
    let edited = with_keys(
        &found.config.clone().unwrap_or_default(),
        &keys.file,
        &keys.wanted,
    );
    let edited = edited.map_err(|problem| {
        let message = format!(
            "the flags cannot be written to {}: {problem}",
            path.display()
        );
        Failure::new(Code::Config, message)
    })?;
    let has_new_settings = plan.write(path.clone(), found.config.clone(), edited);

    let has_lost_lines = found
        .takeover
        .map_or(Ok(false), |it| it.add_to(&mut plan))?;
    // The time daemon goes first, so that it makes its socket or segment before gt87 looks for it.
    if let Some((consumer, input)) = found.reader {
        let has_new_lines = add_lines(&mut plan, found, consumer, input)?;
        if let Input::Sock(socket) = input {
            allow_socket(&mut plan, found, socket, dialogue)?;
        }
        if let Some(systemd) = &found.systemd {
            let is_stale = has_new_lines || has_lost_lines || !has_loaded(consumer, input);
            plan.start(&systemd.state(consumer.unit()), is_stale);
        }
    }
    if let Some(systemd) = &found.systemd {
        let settings = keys.settings()?;
        let is_current = found.report.is_some_and(|it| runs_with(it, &settings));
        plan.start(
            &systemd.state(&found.instance.unit()),
            has_new_settings || !is_current,
        );
    }
    for folder in plan
        .files
        .iter()
        .flat_map(|it| files::missing_folders(&it.path))
    {
        if !plan.folders.contains(&folder) {
            plan.folders.push(folder);
        }
    }
    Ok(plan)
}

fn add_lines(plan: &mut Plan, found: &Found, consumer: &Consumer, input: &Input) -> Outcome<bool> {
    let name = found.instance.name();
    let path = consumer.file_for(&name);
    let before = plan.planned(&path).map_or_else(|| files::read(&path), Ok)?;
    let file = before.clone().unwrap_or_default();
    let is_in_block = |origin: &str| consumer.is_in_block((&name, &file), origin);
    let (config, outputs) = (&consumer.daemon.config, found.keys.settings()?.outputs);
    let lines = consumer_lines(consumer.flavour, config, input, &outputs, is_in_block)?;
    Ok(lines.is_some_and(|lines| plan.write(path, before, with_block(&file, &name, &lines))))
}

/// Older AppArmor profiles keep chronyd from starting with our socket.
fn allow_socket(plan: &mut Plan, found: &Found, socket: &Path, dialogue: &mut Dialogue) -> Outcome {
    // AppArmor sees a path after its links are followed.
    let real = socket
        .strip_prefix("/var/run")
        .map_or(socket.into(), |it| Path::new("/run").join(it));
    let is_packaged = glob::Pattern::new(PACKAGED_SOCKETS).is_ok_and(|it| it.matches_path(&real));
    if !is_packaged && found.systemd.is_some() {
        dialogue.warn(format!(
            "the package lets the service write only to sockets named {PACKAGED_SOCKETS}, so you must give it access to {}",
            socket.display()
        ));
    }
    if apparmor::chronyd().is_none_or(|profile| profile.may_write(&real)) {
        return Ok(());
    }
    let rule = match is_packaged {
        true => format!("{PACKAGED_SOCKETS} rw,\n"),
        false => format!("\"{}\" rw,\n", real.display()),
    };
    let path = PathBuf::from(LOCAL_RULES);
    let before = files::read(&path)?;
    let after = with_block(
        &before.clone().unwrap_or_default(),
        &found.instance.name(),
        &rule,
    );
    plan.write(path, before, after);
    let reload = ["apparmor_parser", "-r", PROFILE];
    match found.systemd {
        Some(_) => plan.call(&reload, &reload),
        None => dialogue.warn(format!(
            "chronyd's AppArmor profile needs a new rule. Load it with `sudo {}` before you restart chronyd",
            reload.join(" ")
        )),
    }
    Ok(())
}

/// False if the time daemon was started before its line was written, as after `--no-start`.
fn has_loaded(consumer: &Consumer, input: &Input) -> bool {
    let daemon = &consumer.daemon;
    let refclock = daemon.config.refclocks.iter().find(|it| it.input == *input);
    match (refclock, &daemon.sources) {
        (Some(ours), Ok(sources)) => sources.iter().any(|source| source.name == ours.name),
        _ => false,
    }
}
