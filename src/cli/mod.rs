//! The command line: one file per subcommand.

mod config;
mod decode;
mod demo;
mod doctor;
mod generate;
mod monitor;
mod ptp_downgrade;
mod receiver;
mod record;
mod replay;
mod run;
mod selftest;
mod simulate;
mod status;
pub(crate) mod survey;

use crate::base::exit::{Code, Outcome};
use crate::base::process::{print, scratch_dir};
use crate::base::text::printable;
use crate::config::file::{ConfigFile, DEFAULT_PATH, takes_config};
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// Reference clock driver for the Furuno GT-87: the right second, or no sample and a stated reason
#[derive(Parser)]
#[command(name = "gt87", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(Box<run::Args>),
    Demo(demo::Args),
    Status(Box<status::Args>),
    Monitor(Box<monitor::Args>),
    Doctor(Box<doctor::Args>),
    Survey(Box<survey::Args>),
    Receiver(Box<receiver::Args>),
    Config(Box<config::Args>),
    Decode(decode::Args),
    Record(Box<record::Args>),
    Replay(replay::Args),
    Simulate(Box<simulate::Args>),
    Selftest(selftest::Args),
    PtpDowngrade(Box<ptp_downgrade::Args>),
    #[command(hide = true)]
    Generate(generate::Args),
}

/// What was on the command line, and the file that filled in the rest.
pub struct Invocation {
    /// The innermost subcommand's.
    pub matches: ArgMatches,
    pub file: Option<(PathBuf, ConfigFile)>,
}

/// Runs the `gt87` command with the process's arguments.
pub fn main() -> ExitCode {
    match parse().and_then(|(command, invocation)| dispatch(command, invocation)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            if !failure.message.is_empty() {
                // Paths and other outside text find their way into many messages.
                let lines: Vec<_> = failure.message.lines().map(printable).collect();
                let _ = writeln!(std::io::stderr(), "gt87: {}", lines.join("\n"));
            }
            ExitCode::from(failure.code as u8)
        }
    }
}

/// Twice: first to learn which file to read, and then with its values as the defaults.
fn parse() -> Outcome<(Command, Invocation)> {
    let mut matches = matches_with(&ConfigFile::default());
    let file = config_path(&matches)
        .map(|path| ConfigFile::read(&path).map(|file| (path, file)))
        .transpose()?;
    if let Some((_, file)) = &file {
        matches = matches_with(file);
    }
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| exit_with(&error));
    Ok((
        cli.command,
        Invocation {
            matches: innermost(&matches).clone(),
            file,
        },
    ))
}

fn matches_with(file: &ConfigFile) -> ArgMatches {
    file.apply(Cli::command())
        .try_get_matches()
        .unwrap_or_else(|error| exit_with(&error))
}

fn exit_with(error: &clap::Error) -> ! {
    let _ = error.print();
    std::process::exit(if error.use_stderr() {
        Code::Usage as i32
    } else {
        0
    })
}

fn innermost(matches: &ArgMatches) -> &ArgMatches {
    matches
        .subcommand()
        .map_or(matches, |(_, inner)| innermost(inner))
}

/// A port named by a flag is some other receiver, whose samples must not reach the outputs in the
/// system's file; so that file is read only without `--device`.
fn config_path(matches: &ArgMatches) -> Option<PathBuf> {
    let cli = Cli::command();
    cli.find_subcommand(matches.subcommand_name()?)
        .filter(|subcommand| takes_config(subcommand))?;
    let path_of = |flag| {
        innermost(matches)
            .try_get_one::<PathBuf>(flag)
            .ok()
            .flatten()
    };
    let default = Some(PathBuf::from(DEFAULT_PATH))
        .filter(|path| path_of("device").is_none() && path.exists());
    path_of("config")
        .or(path_of("config_file"))
        .cloned()
        .or(default)
}

fn dispatch(command: Command, invocation: Invocation) -> Outcome {
    match command {
        Command::Run(args) => {
            drop(invocation);
            run::run(*args)
        }
        Command::Demo(args) => demo::run(args),
        Command::Status(args) => status::run(*args),
        Command::Monitor(args) => monitor::run(*args),
        Command::Doctor(args) => doctor::run(*args),
        Command::Survey(args) => survey::run(*args),
        Command::Receiver(args) => receiver::run(*args),
        Command::Config(args) => config::run(*args, &invocation),
        Command::Decode(args) => decode::run(args),
        Command::Record(args) => record::run(*args),
        Command::Replay(args) => replay::run(args),
        Command::Simulate(args) => simulate::run(*args),
        Command::Selftest(args) => selftest::run(args),
        Command::PtpDowngrade(args) => ptp_downgrade::run(*args),
        Command::Generate(args) => generate::run(args, Cli::command()),
    }
}
