//! Why chronyd does not select a source, from the letter that `chronyc selectdata` gives it.

/// The cause and the fix. `None` where the list of sources says as much.
pub fn explain(state: char, has_quorum: bool) -> Option<(&'static str, &'static str)> {
    Some(match state {
        'N' => (
            "it is marked `noselect`",
            "Remove `noselect` from its line, and restart chronyd",
        ),
        'M' => (
            "it does not have enough measurements yet",
            "Allow four polls, which take a minute unless its line has `poll 2` or less",
        ),
        'd' => (
            "its root distance is larger than `maxdistance`",
            "Lower `delay` and `precision` on its line or raise `maxdistance`, and restart chronyd",
        ),
        '~' => (
            "its jitter is larger than `maxjitter`",
            "Look at the jitter in `gt87 status`, and for another program that steers the clock; or raise `maxjitter`, and restart chronyd",
        ),
        'w' => (
            "it waits for other sources to get their first measurements",
            "Allow the other sources a few polls, or give the servers `iburst`",
        ),
        'S' => (
            "its measurements are older than those of the other sources",
            "See whether the `Seconds` row of `gt87 status` shows gaps, and allow it a few polls",
        ),
        'O' => (
            "its stratum is not below that of `local ... orphan`",
            "Lower `stratum` on its line, and restart chronyd",
        ),
        'T' => (
            "another source has `trust`, and this one is not within its error",
            "Learn who is right with `gt87 doctor --ntp-server NAME`; if the receiver is, move `trust` to its line, and restart chronyd",
        ),
        'W' if !has_quorum => (
            "a source that has `require` cannot be used",
            "Mend that source or take `require` from it, and restart chronyd; `chronyc selectdata` marks it with R",
        ),
        'U' => (
            "it waits for a new measurement after selecting another source",
            "Allow it one more poll",
        ),
        _ => return None,
    })
}
