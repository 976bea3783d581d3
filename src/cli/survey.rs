use crate::exit::{Code, Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Outcome {
    Err(Failure::new(Code::Software, "not written yet"))
}
