//! linuxptp 3.1.1, 4.2 and 4.4, and the card of a Raspberry Pi CM4. Run by `tests/run --linuxptp`.

mod support;

#[path = "doctor/diagnosis.rs"]
#[allow(dead_code)]
mod diagnosis;
#[path = "linuxptp/files.rs"]
mod files;
#[path = "ptp/peers.rs"]
#[allow(dead_code)]
mod peers;
#[path = "linuxptp/polled.rs"]
mod polled;
#[path = "linuxptp/socket.rs"]
mod socket;
#[path = "linuxptp/versions.rs"]
mod versions;
