//! Furuno eSIP: framing, typed sentences and commands. No I/O.
