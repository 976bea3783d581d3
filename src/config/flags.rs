//! The settings as flags of the subcommands.

use super::settings::{Given, allow_false, keys, schema};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command};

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
