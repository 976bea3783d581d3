//! The settings as flags of the subcommands.

use super::file::check_value;
use super::settings::{Given, allow_false, keys, schema};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command};
use std::ffi::OsString;

/// The kinds of value in which people put spaces.
const SPACED: [&str; 13] = [
    "WHEN",
    "TIME",
    "TIMEOUT",
    "DURATION",
    "DELAY",
    "DATE",
    "LENGTH",
    "FREQUENCY",
    "RATE",
    "SIZE",
    "LIST",
    "SCALE",
    "LAT,LON,ALT",
];

/// The flags of `Settings`, or of one of its groups, for a subcommand to take.
pub fn of<Group: Args>() -> Vec<Arg> {
    let group = Group::augment_args(Command::new("gt87"));
    let flags = group.get_arguments().cloned();
    flags.map(|flag| flag.display_order(None)).collect()
}

/// The flag of a single setting, to be listed among a subcommand's own options.
pub fn one<Group: Args>(key: &str) -> Arg {
    let mut flags = of::<Group>().into_iter();
    let flag = flags.find(|flag| flag.get_long() == Some(key));
    flag.expect("the group has this key").help_heading(None)
}

/// Lets each switch that is a setting take `=false`, in every subcommand.
pub fn with_false(command: Command) -> Command {
    fn visit(command: Command, schema: &Command) -> Command {
        let is_setting = |arg: &Arg| keys(schema).any(|(key, _)| arg.get_long() == Some(key));
        command
            .mut_args(|arg| match is_setting(&arg) {
                true => allow_false(arg),
                false => arg,
            })
            .mut_subcommands(|subcommand| visit(subcommand, schema))
    }
    visit(command, &schema())
}

/// Joins the words of a value that was typed without quotes, as in `--cable-delay 150 ns`.
pub fn rejoin(mut command: &Command, words: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut joined: Vec<OsString> = Vec::new();
    // The latest flag if its value can have spaces, and that value so far.
    let mut open: Option<(&Arg, String)> = None;
    for word in words {
        let text = word.to_string_lossy();
        let is_short = matches!(text.as_bytes(), [b'-', letter] if letter.is_ascii_alphabetic());
        match (&mut open, joined.last_mut()) {
            _ if is_short || text.starts_with("--") => {
                let (name, value) = text.split_once('=').unwrap_or((&text, ""));
                open = spaced_flag(command, name).map(|flag| (flag, value.into()));
            }
            (Some((_, value)), _) if value.is_empty() => *value += &text,
            (Some((flag, value)), Some(last)) if goes_on(command, flag, value) => {
                *value += &format!(" {text}");
                last.extend([" ".as_ref(), word.as_os_str()]);
                continue;
            }
            _ => (open, command) = (None, command.find_subcommand(&word).unwrap_or(command)),
        }
        joined.push(word);
    }
    joined
}

fn spaced_flag<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    let name = name.strip_prefix("--")?;
    let flag = command
        .get_arguments()
        .find(|flag| flag.get_long() == Some(name))?;
    SPACED
        .contains(&flag.get_value_names()?.first()?.as_str())
        .then_some(flag)
}

/// Whether the next word belongs to this value: it can be nothing else, or the value needs more.
fn goes_on(command: &Command, flag: &Arg, value: &str) -> bool {
    let takes_words = command.has_subcommands() || command.get_positionals().next().is_some();
    !takes_words || check_value(flag, "value", value).is_err()
}

/// The settings that the command line names.
pub fn given(matches: &ArgMatches) -> Given {
    if let Some((_, subcommand)) = matches.subcommand() {
        return given(subcommand);
    }
    let named = |flag: &Arg| {
        let id = flag.get_id().as_str();
        let values = matches.try_get_raw(id).ok()??.map(Into::into).collect();
        let is_named = matches.value_source(id) == Some(ValueSource::CommandLine);
        is_named.then_some((flag.get_long()?.into(), values))
    };
    schema().get_arguments().filter_map(named).collect()
}
