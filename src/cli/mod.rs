//! The command line: one file per subcommand.

mod decode;
mod simulate;

use crate::exit::{Code, Outcome};
use clap::{Parser, Subcommand};
use std::io::Write;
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
    Decode(decode::Args),
    Simulate(simulate::Args),
}

/// Runs the `gt87` command with the process's arguments.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() {
                Code::Usage as u8
            } else {
                0
            });
        }
    };
    match dispatch(cli.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            let _ = writeln!(std::io::stderr(), "gt87: {failure}");
            ExitCode::from(failure.code as u8)
        }
    }
}

fn dispatch(command: Command) -> Outcome {
    match command {
        Command::Decode(args) => decode::run(args),
        Command::Simulate(args) => simulate::run(args),
    }
}
