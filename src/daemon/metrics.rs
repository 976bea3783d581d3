//! The Prometheus endpoint.

use super::Shared;
use crate::exit::Outcome;
use std::sync::Arc;

pub(super) fn start(_: &Arc<Shared>) -> Outcome {
    Ok(())
}
