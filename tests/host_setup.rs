//! `gt87 setup` on made-up hosts: simulated receivers, decoys, and real time daemons.

mod support;

#[path = "host_setup/dialogue.rs"]
mod dialogue;
#[path = "host_setup/files.rs"]
mod files;
#[path = "host_setup/finding.rs"]
mod finding;
#[path = "host_setup/host.rs"]
mod host;
#[path = "host_setup/labels.rs"]
mod labels;
#[path = "host_setup/services.rs"]
mod services;
#[path = "host_setup/takeover.rs"]
mod takeover;
#[path = "host_setup/terminal.rs"]
mod terminal;
