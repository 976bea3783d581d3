//! A replay as `gt87 replay` prints it.

use super::read::{ReplayError, Step, replay_steps};
use super::write::Outcomes;
use crate::engine::{Output, Rules, Sample, Verdict, Warning};
use crate::time::LeapFlag;
use serde::Serialize;
use std::io::{self, Read, Write};

/// Writes each second as text or as JSON, and returns a line that sums them up.
pub fn print_replay(
    input: impl Read,
    adjust: impl Fn(&mut Rules),
    json: bool,
    mut out: impl Write,
) -> Result<String, ReplayError> {
    let (mut lines, mut objects) = (Outcomes::default(), JsonLines::default());
    let (mut served, mut withheld) = (0, 0);
    let replayed = replay_steps(input, adjust, |step| {
        if let Step::Output(Output::Verdict(verdict)) = step {
            served += u64::from(verdict.outcome.is_ok());
            withheld += u64::from(verdict.outcome.is_err());
        }
        match step {
            _ if json => objects.follow(step, &mut out),
            Step::Output(output) => lines
                .describe(output)
                .map_or(Ok(()), |line| writeln!(out, "{line}")),
            Step::Handled(_) => Ok(()),
        }
    });
    // The seconds before a damaged line are printed too.
    let flushed = objects.finish(&mut out).and_then(|()| out.flush());
    let cut = match replayed? {
        true => "; the last line was cut short and left out",
        false => "",
    };
    flushed?;
    Ok(format!("{served} seconds served, {withheld} withheld{cut}"))
}

/// One verdict, as a line of JSON.
#[derive(Serialize)]
struct Second {
    served: bool,
    reason: Option<&'static str>,
    utc: Option<String>,
    unix: Option<i64>,
    offset_ns: Option<i64>,
    leap: Option<LeapFlag>,
    leap_count: Option<i8>,
    holdover: bool,
    elapsed_ns: i64,
    /// `None` until the event that brought the verdict has been handled.
    warnings: Option<Vec<&'static str>>,
}

impl Second {
    fn new(verdict: Verdict, pulse: Option<Sample>) -> Self {
        let served = verdict.outcome.ok();
        let second = served.map(|served| served.second);
        Self {
            served: served.is_some(),
            reason: verdict.outcome.err().map(|reason| reason.name()),
            utc: second.map(|second| format!("{}Z", second.label())),
            unix: second.map(|second| second.unix),
            offset_ns: pulse.map(|pulse| pulse.offset().nanos()),
            leap: second.map(|second| second.flag()),
            leap_count: second.map(|second| second.leap_count),
            holdover: served.is_some_and(|served| served.holdover),
            elapsed_ns: verdict.at.0.nanos(),
            warnings: None,
        }
    }

    /// With `sawtooth`, the sample leaves up to half a second after its verdict.
    fn lacks_sample(&self) -> bool {
        self.served && self.offset_ns.is_none()
    }
}

#[derive(Default)]
struct JsonLines {
    /// A sample that no verdict has followed yet.
    pulse: Option<Sample>,
    unwritten: Vec<Second>,
}

impl JsonLines {
    fn follow(&mut self, step: Step<'_>, out: &mut impl Write) -> io::Result<()> {
        match step {
            Step::Output(Output::Pulse(sample)) => self.pulse = Some(sample),
            Step::Output(Output::Verdict(verdict)) => {
                let pulse = self.pulse.take_if(|_| verdict.outcome.is_ok());
                self.unwritten.push(Second::new(verdict, pulse));
            }
            Step::Output(_) => {}
            Step::Handled(engine) => {
                for second in &mut self.unwritten {
                    let names = || engine.warnings().map(Warning::name).collect();
                    second.warnings.get_or_insert_with(names);
                }
                let latest = self.unwritten.iter_mut().rfind(|second| second.served);
                if let Some((sample, second)) = self.pulse.take().zip(latest) {
                    second.offset_ns = Some(sample.offset().nanos());
                }
                let waits = self.unwritten.last().is_some_and(Second::lacks_sample);
                self.write(self.unwritten.len() - usize::from(waits), out)?;
            }
        }
        Ok(())
    }

    /// Writes the second that still waits for its sample.
    fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        self.write(self.unwritten.len(), out)
    }

    fn write(&mut self, count: usize, out: &mut impl Write) -> io::Result<()> {
        self.unwritten.drain(..count).try_for_each(|second| {
            serde_json::to_writer(&mut *out, &second)?;
            writeln!(out)
        })
    }
}
