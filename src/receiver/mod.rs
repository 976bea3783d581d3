//! Set-up and survey as state machines. No I/O.
