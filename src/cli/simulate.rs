//! `gt87 simulate`: a simulated receiver on a pty.

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::typed;
use crate::config::choice;
use crate::config::values::{self, count_of, whole};
use crate::sim::live::{Config, Edges, terminal};
use crate::sim::{self, Event, Labels, Leap, LeapSign, LeapStyle, Model, Options};
use crate::time::Span;
use std::path::PathBuf;

/// Run a simulated GT-87, or one of its siblings, on a pty, with its pulses on another
#[derive(clap::Args)]
#[command(after_long_help = event_help())]
pub struct Args {
    /// Which receiver to simulate
    #[arg(long, default_value = "gt-87", value_parser = choice::of::<Model>())]
    model: Model,
    /// Keep a symbolic link to the serial pty here
    #[arg(long, value_name = "PATH")]
    link: Option<PathBuf>,
    /// Keep a symbolic link to the pulse pty here
    #[arg(long, value_name = "PATH")]
    pps_link: Option<PathBuf>,
    /// Write the pulse lines to this existing file or device instead of a pty
    #[arg(long, value_name = "PATH", conflicts_with = "pps_link")]
    pps_out: Option<PathBuf>,
    /// Which edges are reported
    #[arg(long, value_enum, default_value_t, value_parser = choice::of::<Edges>())]
    edges: Edges,
    /// Invert the pulse, so that the second begins at the clear edge
    #[arg(long)]
    invert: bool,
    /// True time less the host's clock, such as -250us or 3.000123456s
    #[arg(long, value_name = "DURATION", default_value = "0")]
    #[arg(allow_hyphen_values = true, value_parser = parse_offset)]
    offset: Span,
    /// True time at start-up, such as 2026-12-31T23:59:50Z; adds whole seconds to the offset
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    start: Option<i64>,
    /// Let true time ignore steps and slews of the host's clock
    #[arg(long)]
    free_running: bool,
    /// Start without time or fix, instead of locked
    #[arg(long)]
    cold: bool,
    /// How long a cold start stays at time status 0
    #[arg(long, value_name = "N", default_value_t = Options::default().seconds_to_fix)]
    #[arg(value_parser = count_of("1s", 0))]
    seconds_to_fix: u32,
    /// How long a cold start stays at time status 1
    #[arg(long, value_name = "N", default_value_t = Options::default().seconds_to_confirm)]
    #[arg(value_parser = count_of("1s", 0))]
    seconds_to_confirm: u32,
    /// Exit after this many seconds
    #[arg(long, value_name = "N", value_parser = count_of("1s", 0))]
    seconds: Option<u32>,
    /// The receiver's line speed at the start
    #[arg(long, value_name = "N", default_value_t = Options::default().baud)]
    #[arg(value_parser = values::baud)]
    baud: u32,
    /// Which pulse a burst names
    #[arg(long, default_value = "next", value_parser = choice::of::<Labels>())]
    labels: Labels,
    /// End this UTC day, such as 2026-12-31, with a leap second
    #[arg(long, value_name = "DATE", value_parser = sim::parse_leap_day)]
    leap: Option<i64>,
    /// Whether that second is inserted or deleted
    #[arg(long, value_name = "SIGN", default_value = "insert")]
    #[arg(requires = "leap", value_parser = choice::of::<LeapSign>())]
    leap_sign: LeapSign,
    /// How it is shown: 60, 60-early, repeat-59, repeat-00 or late-SECONDS
    #[arg(long, value_name = "STYLE", default_value = "60", requires = "leap")]
    leap_style: LeapStyle,
    /// Make an event happen before that second, counted from 0; may be repeated
    #[arg(long, value_name = "SECONDS:EVENT", value_parser = parse_timed_event)]
    at: Vec<(u64, Event)>,
    /// Write one JSON line of true time each second
    #[arg(long, value_name = "FILE")]
    truth_log: Option<PathBuf>,
    /// Write each command that the receiver hears
    #[arg(long, value_name = "FILE")]
    command_log: Option<PathBuf>,
    /// Advance the survey's counter by this much each second
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = whole(1..=u32::MAX, "x"))]
    survey_speed: u32,
}

pub fn run(args: Args) -> Outcome {
    if args.link.is_some() && args.link == args.pps_link {
        let message = "--link and --pps-link name the same path; give each its own";
        return Err(Failure::new(Code::Usage, message));
    }

    let leap = args.leap.map(|midnight| Leap {
        midnight,
        sign: args.leap_sign,
        style: args.leap_style,
    });
    let leap = leap.map(|leap| (0, Event::Leap(leap)));
    terminal::run(Config {
        receiver: Options {
            model: args.model,
            cold: args.cold,
            seconds_to_fix: args.seconds_to_fix,
            seconds_to_confirm: args.seconds_to_confirm,
            labels: args.labels,
            baud: args.baud,
            survey_speed: args.survey_speed,
            ..Options::default()
        },
        offset_ns: args.offset.nanos(),
        start: args.start,
        free_running: args.free_running,
        link: args.link,
        pps_link: args.pps_link,
        pps_out: args.pps_out,
        edges: args.edges,
        invert: args.invert,
        seconds: args.seconds.map(u64::from),
        script: leap.into_iter().chain(args.at).collect(),
        truth_log: args.truth_log,
        command_log: args.command_log,
        ..Config::default()
    })
}

fn parse_offset(text: &str) -> Result<Span, String> {
    typed::span(text).map_err(|error| error.replacen("such as", "such as -250us,", 1))
}

fn parse_timed_event(text: &str) -> Result<(u64, Event), String> {
    let (second, event) = text
        .split_once(':')
        .and_then(|(second, event)| Some((count_of("1s", 0)(second).ok()?.into(), event)))
        .ok_or("give a whole number of seconds and an event, such as 5:antenna-loss")?;
    Ok((second, event.parse()?))
}

fn event_help() -> String {
    let lines = Event::FORMS.map(|(form, effect)| format!("  {form:35} {effect}\n"));
    String::from("Events, for --at or as lines on standard input:\n") + &lines.concat()
}
