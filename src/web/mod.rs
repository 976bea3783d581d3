//! The status page. It is a client of the daemon, like `gt87 status`, and changes nothing.

mod cache;
mod live;
mod markup;
mod page;
mod past;
mod routes;
mod server;
#[cfg(test)]
mod tests;

pub use server::{Options, start};
