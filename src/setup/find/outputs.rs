//! The output by which the time daemon gets the samples.

use super::consumer::Consumer;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::consumers::{CHRONY_SOCK, sock_for};
use crate::doctor::LEFTOVER_OFFSET;
use crate::probe::time_daemon::{Input, Refclock};
use crate::setup::apply::files;
use crate::setup::instance::{Instance, absolute};
use crate::setup::keys::Keys;
use crate::setup::options::Flavour;

/// One that the settings name already is kept, above all if the time daemon reads it.
pub fn outputs(consumer: &Consumer, instance: &Instance, keys: &mut Keys) -> Outcome<Input> {
    let refclocks = &consumer.daemon.config.refclocks;
    let reader = |input: &Input| refclocks.iter().find(|refclock| refclock.input == *input);
    let takes_sockets = consumer.flavour == Flavour::Chrony;
    let named = keys.settings()?.outputs;
    let sock = sock_for("chrony", "ntpd-rs", &named).filter(|_| takes_sockets);
    let sock = sock.map(|path| Input::Sock(absolute(path)));
    let candidates = [("sock", sock), ("shm", named.shm.map(Input::Shm))];
    let best = (candidates.into_iter().rev())
        .filter_map(|(key, input)| Some((key, input?)))
        .max_by_key(|(key, input)| (keys.is_flag(key), reader(input).is_some()));

    let input = if let Some((_, input)) = best {
        input
    } else if takes_sockets && keys.is_flag("sock") {
        let message =
            "--sock names no socket of chronyd. Add one such as --sock /run/chrony.gt87.sock";
        return Err(Failure::new(Code::Usage, message));
    } else if takes_sockets {
        let socket = instance.chrony_socket();
        keys.set_all(
            "sock",
            [keys.values("sock"), &[socket.clone().into()]].concat(),
        );
        Input::Sock(socket.into())
    } else {
        // A line that was copied from our examples is ours. Any other is some other clock's.
        let own_file = format!("/{}.conf:", instance.name());
        let is_ours = |it: &Refclock| {
            it.origin.contains(&own_file) || it.refid == "GNSS" && instance.name() == "gt87"
        };
        let is_free = |&unit: &u8| {
            named.shm_serial != Some(unit) && reader(&Input::Shm(unit)).is_none_or(is_ours)
        };
        let unit = (1..=u8::MAX).find(is_free).unwrap_or(1);
        keys.set("shm", unit.to_string());
        Input::Shm(unit)
    };
    // The package names this socket whether or not anything will read it.
    let packaged = Input::Sock(CHRONY_SOCK.into());
    let name = instance.name();
    let file = files::read(&consumer.file_for(&name))?.unwrap_or_default();
    let is_replaced = |it: &Refclock| {
        reader(&input).is_none() && consumer.is_in_block((&name, &file), &it.origin)
    };
    if input != packaged && reader(&packaged).is_none_or(is_replaced) {
        let sockets = keys.values("sock").iter();
        let others: Vec<_> = sockets.filter(|it| *it != CHRONY_SOCK).cloned().collect();
        keys.set_all("sock", others);
    }
    reader(&input).map_or(Ok(()), |refclock| check(refclock, consumer.flavour))?;
    Ok(input)
}

fn check(refclock: &Refclock, flavour: Flavour) -> Outcome {
    let (name, origin, offset) = (flavour.name(), &refclock.origin, refclock.offset);
    let problem = if offset.abs() >= LEFTOVER_OFFSET {
        format!(
            "{name} would add {offset} s to every sample ({origin}). Remove that correction, which gt87 does not need"
        )
    } else if refclock.noselect {
        format!("{name} is told never to select gt87's samples ({origin}). Remove `noselect`")
    } else {
        return Ok(());
    };
    Err(Failure::new(Code::Config, problem))
}
