//! `gt87 status`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::print;
use crate::client;
use crate::config::values::span_between;
use crate::config::{Location, flags};
use crate::report::{Explanation, Report, units};
use crate::time::Span;
use crate::ui::style::{Tone, wrap};
use crate::ui::summary::{self, Row};
use std::io::Write;
use std::time::{Duration, Instant};

const BETWEEN_LOOKS: Duration = Duration::from_millis(250);
const WIDTH: usize = 80;
const LABEL_WIDTH: usize = 10;
/// Where ages begin, counted from the end of the label.
const AGE_COLUMN: usize = 48;

/// Show whether the daemon serves time, and if not, why
///
/// The exit code is 0 if time is served and every output takes it, 75 if time is withheld, 74 if
/// an output fails, and 69 if no daemon answers.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Wait until time is served and every output takes it, for at most TIMEOUT (such as 15m) if given
    #[arg(long, value_name = "TIMEOUT", value_parser = span_between("0s", "365days"))]
    wait: Option<Option<Span>>,
}

pub fn run(args: Args, location: &Location) -> Outcome {
    let answer = match args.wait {
        Some(limit) => wait(location, limit.map(Span::as_wait)),
        None => client::require(location),
    };
    let report = match answer {
        Ok(report) => report,
        Err(failure) if args.json => {
            // A script that reads the JSON gets some, even now.
            let reason = Explanation::new("no-daemon", "no daemon answered", &failure.message);
            print(&json(
                &serde_json::json!({ "serving": false, "reason": reason }),
            )?)?;
            return Err(failure);
        }
        Err(failure) => return Err(failure),
    };
    print(&if args.json {
        json(&report)?
    } else {
        page(&report)
    })?;
    match report.serving {
        true if report.is_healthy() => Ok(()),
        true => Err(Failure::new(Code::IoErr, "")),
        false => Err(Failure::new(Code::TempFail, "")),
    }
}

/// Says on standard error what it is waiting for, whenever that changes.
fn wait(location: &Location, limit: Option<Duration>) -> Outcome<Report> {
    let (began, mut told) = (Instant::now(), String::new());
    loop {
        let answer = client::require(location);
        let obstacle = match &answer {
            Ok(report) if report.is_healthy() => return answer,
            Ok(report) => match &report.reason {
                Some(reason) => format!("{} ({})", reason.meaning, reason.name),
                None => "an output fails".into(),
            },
            Err(failure) if failure.code == Code::Unavailable => failure.message.clone(),
            Err(_) => return answer,
        };
        if limit.is_some_and(|limit| began.elapsed() >= limit) {
            return answer;
        }
        if obstacle != told {
            let shown = crate::base::text::printable(&obstacle);
            let _ = writeln!(std::io::stderr(), "waiting: {shown}");
            told = obstacle;
        }
        std::thread::sleep(BETWEEN_LOOKS);
    }
}

fn json(value: &impl serde::Serialize) -> Outcome<String> {
    let text = serde_json::to_string(value);
    text.map(|text| text + "\n")
        .map_err(|error| Failure::new(Code::Software, format!("cannot write JSON: {error}")))
}

fn page(report: &Report) -> String {
    let headline = summary::headline(report);
    let mut page = headline.tone.paint(&headline.text) + "\n";
    page.extend(summary::advice(report).iter().map(lines));
    let mut wiring = summary::outputs(report);
    wiring.extend(summary::plumbing(report));
    let groups = [summary::timing(report), summary::checks(report), wiring];
    for group in groups.iter().filter(|group| !group.is_empty()) {
        page.push('\n');
        page.extend(group.iter().map(lines));
    }
    page
}

fn lines(row: &Row) -> String {
    let text = match row.age_seconds {
        Some(age) => {
            let text = row.tone.paint(&format!("{:AGE_COLUMN$}", row.text));
            format!("{text} {}", Tone::Faint.paint(&units::age(age)))
        }
        None => {
            let indent = format!("\n{:LABEL_WIDTH$}", "");
            let text = wrap(&row.text, WIDTH - LABEL_WIDTH).join(&indent);
            row.tone.paint(&text)
        }
    };
    format!("{:LABEL_WIDTH$}{text}\n", row.label)
}
