//! `gt87 replay`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::note;
use crate::config::{choice, values};
use crate::engine::{Labels, Rules};
use crate::esip::Model;
use crate::trace::{ReplayError, print_replay};
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Read};
use std::path::PathBuf;

/// Run a recorded trace through the engine, and print each second's sample or reason
///
/// The settings are those of the recording, except where a flag changes them.
#[derive(clap::Args)]
pub struct Args {
    /// The trace, which may be gzipped; `-` is standard input
    file: PathBuf,
    /// The earliest believable date
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    not_before: Option<i64>,
    /// Which pulse a burst names
    #[arg(long, value_name = "PULSE", value_parser = choice::of::<Labels>())]
    labels: Option<Labels>,
    /// The receiver's model
    #[arg(long, value_name = "MODEL", value_parser = choice::model())]
    model: Option<Model>,
    /// Print one JSON object for each second
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Outcome {
    let name = args.file.display();
    let unopened = |error| Failure::new(Code::NoInput, format!("cannot open {name}: {error}"));
    let input: Box<dyn Read> = match args.file.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(&args.file).map_err(unopened)?),
    };
    let adjust = |rules: &mut Rules| {
        rules.dates.not_before = args.not_before.unwrap_or(rules.dates.not_before);
        rules.labels = args.labels.unwrap_or(rules.labels);
        rules.model = args.model.or(rules.model);
        rules.labels_declared |= args.labels.is_some();
    };
    let output = BufWriter::new(io::stdout().lock());
    let (code, message) = match print_replay(input, adjust, args.json, output) {
        Ok(summary) => {
            note(&summary);
            return Ok(());
        }
        Err(ReplayError::Io(error)) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
        Err(ReplayError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
            (Code::DataErr, format!("cannot replay {name}: {error}"))
        }
        Err(ReplayError::Io(error)) => (Code::IoErr, format!("cannot replay {name}: {error}")),
        Err(damaged) => (Code::DataErr, format!("{name}: {damaged}")),
    };
    Err(Failure::new(code, message))
}
