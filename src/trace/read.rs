//! Runs a trace through a fresh engine.

use super::{MAGIC, VERSION};
use crate::base::text::printable;
use crate::engine::{Answer, Edge, Engine, Event, Output, Reload, Rules};
use crate::time::{Elapsed, HostTime, LeapTable, Stamp};
use std::io::{self, BufRead, BufReader, Read};

/// Four times the longest read, fully escaped.
pub const LONGEST_LINE: u64 = 64 << 10;

#[derive(Debug, thiserror::Error)]
pub enum ReplayError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("line {line}: {problem}")]
    Damaged { line: u64, problem: String },
}

/// `adjust` may change the recorded rules. A second header, as in two halves joined by `cat`,
/// starts afresh. Returns whether the last line was cut short, as by a crash; it is left out.
#[cfg(any(test, fuzzing))]
pub fn replay(
    input: impl Read,
    adjust: impl Fn(&mut Rules),
    mut out: impl FnMut(Output<'_>) -> io::Result<()>,
) -> Result<bool, ReplayError> {
    replay_steps(input, adjust, |step| match step {
        Step::Output(output) => out(output),
        Step::Handled(_) => Ok(()),
    })
}

#[derive(Clone, Copy)]
pub enum Step<'a> {
    Output(Output<'a>),
    /// The engine as a line has left it, after that line's outputs.
    Handled(&'a Engine),
}

/// As [`replay`], for a caller that also asks the engine about its state.
pub fn replay_steps(
    input: impl Read,
    adjust: impl Fn(&mut Rules),
    mut out: impl FnMut(Step<'_>) -> io::Result<()>,
) -> Result<bool, ReplayError> {
    let mut input = BufReader::new(crate::base::text::reader(input));
    let mut player = Player::default();
    let mut bytes = Vec::new();
    for line in 1.. {
        bytes.clear();
        let mut limited = input.by_ref().take(LONGEST_LINE);
        let length = limited.read_until(b'\n', &mut bytes)? as u64;
        let (text, is_whole) = (String::from_utf8_lossy(&bytes), bytes.ends_with(b"\n"));
        let mut written = Ok(());
        let played = if length == LONGEST_LINE {
            Err(format!(
                "it is longer than {LONGEST_LINE} bytes, so this is not a trace. Make one with `gt87 record`"
            ))
        } else if length == 0 && !player.has_header {
            Err("the file is empty. Make a trace with `gt87 record`".into())
        } else {
            player.play(trimmed(&text), &adjust, &mut |output| {
                if written.is_ok() {
                    written = out(Step::Output(output));
                }
            })
        };
        written?;
        if let Some(engine) = &player.engine {
            out(Step::Handled(engine))?;
        }
        match played {
            Err(_) if player.engine.is_some() && !is_whole && length < LONGEST_LINE => {
                return Ok(true);
            }
            Err(problem) => {
                let problem = printable(&problem).into_owned();
                return Err(ReplayError::Damaged { line, problem });
            }
            Ok(()) if length == 0 => break,
            Ok(()) => {}
        }
    }
    Ok(false)
}

#[derive(Default)]
struct Player {
    has_header: bool,
    rules: Rules,
    engine: Option<Engine>,
}

impl Player {
    fn play(
        &mut self,
        line: &str,
        adjust: &impl Fn(&mut Rules),
        out: &mut impl FnMut(Output<'_>),
    ) -> Result<(), String> {
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        let split = line.split_once(char::is_whitespace);
        match split.map(|(first, rest)| (first, rest.trim())) {
            Some((MAGIC, version)) if version.parse() == Ok(VERSION) => {
                *self = Self {
                    has_header: true,
                    ..Self::default()
                }
            }
            _ if line.contains('\r') => {
                return Err("its lines end in CR alone. Save it with LF or CRLF".into());
            }
            Some((MAGIC, _)) => {
                return Err(format!(
                    "this gt87 reads traces of version {VERSION} only. Upgrade it"
                ));
            }
            _ if !self.has_header => {
                return Err(format!(
                    "a trace begins with `{MAGIC}`. Make one with `gt87 record`; for a plain capture use `gt87 decode`"
                ));
            }
            Some(("rules", json)) => {
                self.rules = serde_json::from_str(json)
                    .map_err(|error| format!("the rules are damaged: {error}"))?
            }
            _ => self.event(line, adjust, out).ok_or_else(|| {
                format!("this is not an event: `{line:.60}`. Mend the line, or remove it")
            })?,
        }
        Ok(())
    }

    fn event(
        &mut self,
        line: &str,
        adjust: &impl Fn(&mut Rules),
        out: &mut impl FnMut(Output<'_>),
    ) -> Option<()> {
        let mut words = line.split_whitespace();
        let now = HostTime {
            elapsed: Elapsed(time(words.next())?.0),
            system: time(words.next())?,
            steps: time(words.next())?.0,
        };
        let (data, body, table);
        let mut reload: Reload;
        let event = match words.next()? {
            "port-opened" => Event::PortOpened {
                baud: words.next()?.parse().ok()?,
            },
            "port-lost" => Event::PortLost,
            "bytes" => {
                let quiet = time(words.next())?.0;
                data = unescape(words.next()?)?;
                Event::Bytes { data: &data, quiet }
            }
            "sent" => {
                body = String::from_utf8(unescape(words.next()?)?).ok()?;
                Event::Sent(&body)
            }
            "pulses-opened" => Event::PulsesOpened,
            "pulses-lost" => Event::PulsesLost,
            "witness" => Event::Witness {
                server: words.next()?.parse().ok()?,
                answer: Answer {
                    utc: time(words.next())?,
                    bound: time(words.next()).filter(|bound| bound.seconds() >= 0)?.0,
                    leap_pending: match words.next()? {
                        "leap" => true,
                        "none" => false,
                        _ => return None,
                    },
                },
            },
            "host-synchronised" => Event::HostSynchronised(true),
            "host-unsynchronised" => Event::HostSynchronised(false),
            "host-stalled" => Event::HostStalled,
            "reloaded" => {
                reload = serde_json::from_str(&String::from_iter(&mut words)).ok()?;
                adjust(&mut reload.rules);
                Event::Reloaded(&reload)
            }
            "position-error" => Event::PositionError(time(words.next())?.0),
            "tick" => Event::Tick,
            "leap-table" => {
                table = LeapTable::parse(str::from_utf8(&unescape(words.next()?)?).ok()?).ok()?;
                Event::LeapTable(&table)
            }
            edge => Event::Edge {
                edge: Edge::from_name(edge)?,
                stamp: time(words.next())?,
            },
        };
        if words.next().is_some() {
            return None;
        }
        let engine = self.engine.get_or_insert_with(|| {
            adjust(&mut self.rules);
            Engine::new(self.rules.clone(), now.elapsed)
        });
        engine.handle(now, event, out);
        Some(())
    }
}

/// Files that were joined have a byte-order mark at each start.
pub fn trimmed(line: &str) -> &str {
    line.trim_start_matches('\u{feff}').trim()
}

/// Times stay far enough from the ends of their range that no difference saturates.
pub fn time(word: Option<&str>) -> Option<Stamp> {
    let time: Stamp = word?.parse().ok()?;
    (time.seconds().abs() < 1 << 33).then_some(time)
}

pub fn unescape(word: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut rest) = (Vec::with_capacity(word.len()), word.bytes());
    while let Some(byte) = rest.next() {
        bytes.push(match byte {
            b'\\' => match rest.next()? {
                b'n' => b'\n',
                b'r' => b'\r',
                b't' => b'\t',
                b'x' => u8::from_str_radix(str::from_utf8(&[rest.next()?, rest.next()?]).ok()?, 16)
                    .ok()?,
                plain @ (b'\\' | b'\'' | b'"') => plain,
                _ => return None,
            },
            plain => plain,
        });
    }
    Some(bytes)
}
