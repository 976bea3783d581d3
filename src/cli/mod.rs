//! The command line: one file per subcommand.

mod config;
mod decode;
mod demo;
mod doctor;
mod generate;
mod history;
mod monitor;
mod ptp_downgrade;
mod receiver;
mod record;
mod reload;
mod replay;
mod run;
mod selftest;
mod setup;
mod simulate;
mod stability;
mod status;
pub(crate) mod survey;
#[cfg(test)]
mod tests;
mod web;

use crate::base::exit::{Code, Outcome};
use crate::base::process::note;
use crate::base::text::printable;
use crate::config::{Given, Sources, flags};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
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
    Setup(setup::Args),
    Run(run::Args),
    Reload(reload::Args),
    Demo(demo::Args),
    Status(status::Args),
    Monitor(monitor::Args),
    Web(web::Args),
    History(history::Args),
    Stability(stability::Args),
    Doctor(doctor::Args),
    Survey(survey::Args),
    Receiver(receiver::Args),
    Config(config::Args),
    Decode(decode::Args),
    Record(record::Args),
    Replay(replay::Args),
    Simulate(Box<simulate::Args>),
    Selftest(selftest::Args),
    PtpDowngrade(ptp_downgrade::Args),
    #[command(hide = true)]
    Generate(generate::Args),
}

/// Runs the `gt87` command with the process's arguments.
pub fn main() -> ExitCode {
    let (command, flags) = match parse() {
        Ok(parsed) => parsed,
        Err(error) => {
            let _ = error.print();
            let is_help = !error.use_stderr();
            return ExitCode::from(if is_help { 0 } else { Code::Usage as u8 });
        }
    };
    match dispatch(command, flags) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            if !failure.message.is_empty() {
                // Paths and other outside text find their way into many messages.
                let lines: Vec<_> = failure.message.lines().map(printable).collect();
                note(&format!("gt87: {}", lines.join("\n")));
            }
            ExitCode::from(failure.code as u8)
        }
    }
}

/// The subcommand with its own arguments, and the settings that were given as flags.
fn parse() -> Result<(Command, Given), clap::Error> {
    let command = flags::with_false(Cli::command());
    let words = flags::rejoin(&command, std::env::args_os());
    let matches = command.try_get_matches_from(words)?;
    let cli = Cli::from_arg_matches(&matches)?;
    Ok((cli.command, flags::given(&matches)))
}

fn dispatch(command: Command, flags: Given) -> Outcome {
    let settings = || Sources::read(flags.clone())?.merge();
    match command {
        Command::Setup(args) => setup::run(args, flags),
        Command::Run(_) => run::run(Sources::read(flags)?),
        Command::Reload(args) => reload::run(args, flags),
        Command::Demo(args) => demo::run(args),
        Command::Status(args) => status::run(args, &settings()?.location),
        Command::Monitor(_) => monitor::run(settings()?.location),
        Command::Web(args) => web::run(args, settings()?.location),
        Command::History(args) => history::run(args, &settings()?.location),
        Command::Stability(args) => stability::run(args, || Ok(settings()?.location)),
        Command::Doctor(args) => doctor::run(args, settings()?),
        Command::Survey(args) => survey::run(args, &settings()?),
        Command::Receiver(args) => receiver::run(args, &settings()?),
        Command::Config(args) => config::run(args, flags),
        Command::Decode(args) => decode::run(args),
        Command::Record(args) => record::run(args, settings()?),
        Command::Replay(args) => replay::run(args),
        Command::Simulate(args) => simulate::run(*args),
        Command::Selftest(args) => selftest::run(args),
        Command::PtpDowngrade(_) => ptp_downgrade::run(&settings()?),
        Command::Generate(args) => generate::run(args, Cli::command()),
    }
}
