//! `gt87 decode`: a capture as JSON lines.

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{note, unprinted};
use crate::base::text;
use crate::decode::{Stopped, Tally, decode};
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

/// Print one JSON line for each sentence of a capture or a trace
///
/// A logger's timestamps or quotes around the sentences are ignored, and so are comment lines.
/// Damaged lines are skipped, and counted on standard error.
#[derive(clap::Args)]
pub struct Args {
    /// The receiver's output as text, or a trace; it may be gzipped, and - is standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
}

pub fn run(args: Args) -> Outcome {
    let path = args.file.to_string_lossy();
    let (name, result) = if path == "-" {
        let result = decode(io::stdin().lock(), io::stdout().lock());
        ("standard input".into(), result)
    } else {
        let name = text::printable(&path);
        let file = File::open(&args.file).map_err(|error| unreadable(&name, &error))?;
        (name, decode(file, io::stdout().lock()))
    };
    match result {
        Ok(tally) => report(&name, &tally),
        Err(Stopped::Reading(error)) => Err(unreadable(&name, &error)),
        Err(Stopped::Writing(error)) => unprinted(error),
    }
}

fn report(name: &str, tally: &Tally) -> Outcome {
    if tally.sentences == 0 && tally.damaged_lines > 0 {
        let message = format!(
            "{name}: {tally}. Expected lines such as $GPZDA,014811.000,13,09,2013,+00,00*7B: \
             record at the receiver's speed (38400 by default)"
        );
        return Err(Failure::new(Code::DataErr, message));
    }
    note(&format!("gt87: {name}: {tally}"));
    Ok(())
}

fn unreadable(name: &str, error: &io::Error) -> Failure {
    let code = match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::IsADirectory => Code::NoInput,
        ErrorKind::PermissionDenied => Code::NoPerm,
        ErrorKind::InvalidData => Code::DataErr,
        _ => Code::IoErr,
    };
    Failure::new(code, format!("cannot read {name}: {error}"))
}
