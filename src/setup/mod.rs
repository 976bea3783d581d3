//! `gt87 setup`: from an installed package to a serving host.
//!
//! `find` looks at the host, `offers` asks about what is optional, `plan` says as plain data what
//! is to change, and `apply` does that or takes it back. `run` calls them in that order.

mod apply;
mod dialogue;
mod find;
mod instance;
mod keys;
mod offers;
mod options;
mod plan;
mod propose;
mod run;
mod summary;
mod takeover;
mod undo;
mod wait;

pub use options::Options;
pub use run::run;
