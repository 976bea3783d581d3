//! `gt87 replay`

use crate::base::exit::{Code, Failure, Outcome};
use crate::config::values;
use crate::engine::{Labels, Output, Rules};
use crate::trace::{JsonLines, Outcomes, ReplayError, Step, replay_steps};
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::PathBuf;

/// Run a recorded trace through the engine, and print each second's sample or reason
///
/// The settings are those of the recording, except where a flag changes them.
#[derive(clap::Args)]
pub struct Args {
    /// The trace; `-` is standard input
    file: PathBuf,
    /// The earliest believable date
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    not_before: Option<i64>,
    /// Which pulse a burst names
    #[arg(long, value_name = "PULSE")]
    labels: Option<Labels>,
    /// Print one JSON object for each second
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Outcome {
    let name = args.file.display();
    let input: Box<dyn Read> =
        if args.file.as_os_str() == "-" {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(&args.file).map_err(|error| {
                Failure::new(Code::NoInput, format!("cannot open {name}: {error}"))
            })?)
        };
    let adjust = |rules: &mut Rules| {
        rules.dates.not_before = args.not_before.unwrap_or(rules.dates.not_before);
        rules.labels = args.labels.unwrap_or(rules.labels);
        rules.labels_declared |= args.labels.is_some();
    };
    let (mut stdout, mut outcomes) = (BufWriter::new(io::stdout().lock()), Outcomes::default());
    let (mut served, mut withheld) = (0u64, 0u64);
    let mut objects = JsonLines::default();
    let replayed = replay_steps(input, adjust, |step| {
        if let Step::Output(Output::Verdict(verdict)) = step {
            *if verdict.outcome.is_ok() {
                &mut served
            } else {
                &mut withheld
            } += 1;
        }
        match step {
            _ if args.json => objects.follow(step, &mut stdout),
            Step::Output(output) => outcomes
                .describe(output)
                .map_or(Ok(()), |line| writeln!(stdout, "{line}")),
            Step::Handled(_) => Ok(()),
        }
    });
    let flushed = objects.finish(&mut stdout).and_then(|()| stdout.flush());
    match replayed.and_then(|was_cut| Ok(flushed.map(|()| was_cut)?)) {
        Ok(was_cut) => {
            let cut = if was_cut {
                "; the last line was cut short and left out"
            } else {
                ""
            };
            let _ = writeln!(
                io::stderr(),
                "{served} seconds served, {withheld} withheld{cut}"
            );
            Ok(())
        }
        Err(ReplayError::Io(error)) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        Err(ReplayError::Io(error)) => Err(Failure::new(
            Code::IoErr,
            format!("cannot replay {name}: {error}"),
        )),
        Err(damaged) => Err(Failure::new(Code::DataErr, format!("{name}: {damaged}"))),
    }
}
