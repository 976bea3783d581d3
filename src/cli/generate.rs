//! `gt87 generate`

use crate::base::exit::Outcome;
use crate::ui::manual;
use std::path::PathBuf;

/// Write the manual pages and shell completions, for packagers
#[derive(clap::Args)]
pub struct Args {
    /// Where to create man/ and completions/
    directory: PathBuf,
}

pub fn run(args: Args, cli: clap::Command) -> Outcome {
    manual::write(&cli, &args.directory)
}
