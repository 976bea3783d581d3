//! Which layout of SOCK and SHM a consumer takes. That follows the consumer's `time_t`, not ours.

mod follower;
mod owner;
mod program;

pub use follower::{FindMistake, Follower};
pub use owner::{socket_holders, socket_owner};
pub use program::{Program, installed_for_segment, installed_for_socket};
