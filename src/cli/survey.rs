//! `gt87 survey`

mod progress;
#[cfg(test)]
mod tests;

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::stored::StateDir;
use crate::client::receiver::connection::Connection;
use crate::client::receiver::session::Session;
use crate::config::values::span_between;
use crate::config::{Location, ReceiverSettings, SerialLine};
use crate::esip::SurveyThresholds;
use crate::receiver::length::{metres, tolerance};
use crate::receiver::survey::{Goal, Origin, Request, SurveyEnd, SurveyError, Surveyor};
use crate::receiver::{
    Action, FACTORY_SURVEY, OperatorSurvey, Position, PositionFiles, Step, StoredPosition,
};
use crate::time::Span;
use progress::Progress;
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// `--no-wait` needs a fix only to check a position, and must not wait long for one.
const HASTY_FIX_TIMEOUT: Span = Span::from_secs(10);
const GOES_ON: &str =
    "The receiver goes on surveying; `gt87 survey --wait` waits for it and stores the position";

/// Survey the antenna's position, hold it, and store it
///
/// A survey that has finished is kept, and one that is running with the same limits is waited for,
/// so the command can be repeated. It works through the daemon if one has the port. Ctrl-C leaves
/// the receiver surveying.
#[derive(clap::Args)]
pub struct Args {
    /// Survey for this long, in whole minutes up to 7days [default: 8h, unless --sigma is given]
    #[arg(long, value_name = "TIME", value_parser = minutes)]
    duration: Option<u32>,
    /// End the survey once the position's spread is this small, from 1m to 255m
    #[arg(long, value_name = "LENGTH", value_parser = sigma)]
    sigma: Option<u16>,
    /// Hold this position instead: degrees north, degrees east, and metres above sea level
    #[arg(long, value_name = "LAT,LON,ALT", allow_hyphen_values = true, value_parser = position, conflicts_with_all = ["duration", "sigma"])]
    hold: Option<Position>,
    /// Return as soon as the survey has begun
    #[arg(long)]
    no_wait: bool,
    /// Start nothing, and wait for the survey that is running
    #[arg(long, conflicts_with_all = ["duration", "sigma", "hold", "no_wait", "force"])]
    wait: bool,
    /// Throw away a finished or running survey, and hold a given position unchecked
    #[arg(long)]
    force: bool,
    /// Give up after this long; the receiver goes on surveying
    #[arg(long, value_name = "TIME", value_parser = span_between("1s", "30days"))]
    timeout: Option<Span>,
    /// Give up after this long without a fix
    #[arg(long, value_name = "TIME", default_value = "15m", value_parser = span_between("1s", "30days"))]
    fix_timeout: Span,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[arg(long, help = ReceiverSettings::TOLERANCE_HELP, value_name = "LENGTH", default_value = ReceiverSettings::TOLERANCE, value_parser = tolerance)]
    position_tolerance: f64,
    #[arg(long, help = ReceiverSettings::READ_ONLY_HELP)]
    read_only: bool,
    #[command(flatten)]
    location: Location,
    #[command(flatten)]
    line: SerialLine,
}

pub fn run(args: Args) -> Outcome {
    let signal = Arc::new(AtomicUsize::new(0));
    // Not SIGHUP, which `nohup` has the survey ignore. Uncaught, these too leave the receiver surveying.
    for number in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize);
    }
    let link = Connection::open(&args.location, &args.line)?;
    let mut session = Session::new(Box::new(link), args.read_only);
    let result = survey(&args, &mut session, || signal.load(Ordering::Relaxed) != 0);
    drop(session);
    match (result, signal.load(Ordering::Relaxed)) {
        (Err(failure), number @ 1..) => {
            // Dying of the signal is what makes a calling script stop too.
            crate::base::process::note(&format!("gt87: {failure}"));
            let _ = signal_hook::low_level::emulate_default_handler(number as i32);
            Err(Failure::new(failure.code, ""))
        }
        (result, _) => super::print(&result?),
    }
}

/// Returns what to print.
fn survey(args: &Args, session: &mut Session, interrupted: impl Fn() -> bool) -> Outcome<String> {
    let state = StateDir(args.location.state_dir());
    let load = || PositionFiles::new(state.load(), state.load());
    let files = load();
    let mut progress = Progress::new(session.note);
    files
        .problems
        .iter()
        .for_each(|problem| progress.say(problem));
    let (request, began) = (args.request(), session.link.now());
    let mut surveyor = Surveyor::new(request, files, began);
    let mut has_had_fix = false;
    let ending = loop {
        session.listen(|_, sentence, now| surveyor.sentence(sentence, now))?;
        let (now, mut actions) = (session.link.now(), Vec::new());
        surveyor.reload(load, now);
        let polled = surveyor.poll(&session.seen, now, &mut actions);
        for action in actions {
            match action {
                Action::Port(Step::Send(body)) => session.send(body)?,
                Action::StoreOperatorSurvey(operator_survey) => session
                    .may_command()
                    .and_then(|()| state.store(&operator_survey).map_err(unwritable))?,
                Action::Inform(text) | Action::Warn(text) => progress.say(&text),
                _ => {}
            }
        }
        let surveying = surveyor.is_surveying();
        has_had_fix |= session.seen.has_fix;
        let error = match (polled, args.timeout.filter(|&limit| now - began > limit)) {
            (Ok(Some(ending)), _) => break ending,
            (Err(SurveyError::Command(message)), _) => {
                return Err(Failure::new(Code::Protocol, message));
            }
            (Err(SurveyError::Conflict(message)), _) => {
                return Err(Failure::new(Code::DataErr, message));
            }
            (Err(SurveyError::NoFix), _) => no_fix(request.fix_timeout),
            _ if interrupted() => Failure::new(Code::TempFail, "interrupted"),
            (_, Some(_)) if session.seen.last_heard().is_none() => session.silence(),
            (_, Some(limit)) if session.seen.survey.is_some() && !has_had_fix => no_fix(limit),
            (_, Some(limit)) => Failure::new(
                Code::TempFail,
                format!("timed out: no position hold after {}", spell(limit)),
            ),
            (_, None) => {
                progress.show(&session.seen, surveying, now);
                continue;
            }
        };
        let message = if surveying {
            format!("{error}. {GOES_ON}")
        } else {
            error.message
        };
        return Err(Failure::new(error.code, message));
    };
    drop(progress);
    if let SurveyEnd::Holding(_, stored) = ending {
        if let Some(news) = stored.replacing(load().stored) {
            (session.note)(&news);
        }
        session.link.share(stored);
        store(&state, stored).map_err(|problem| {
            unwritable(format!(
                "the receiver holds {}, but {problem}",
                stored.position
            ))
        })?;
    }
    Ok(if args.json {
        json(ending, &state)
    } else {
        text(ending, &state)
    })
}

/// The position goes first: an `OperatorSurvey` that outlives it only makes somebody store it again.
fn store(state: &StateDir, stored: StoredPosition) -> Result<(), String> {
    if state.load() != Ok(Some(stored)) {
        state.store(&stored)?;
    }
    match state.load::<OperatorSurvey>() {
        Ok(
            None
            | Some(OperatorSurvey {
                unfinished: false, ..
            }),
        ) => Ok(()),
        _ => state.store(&OperatorSurvey::default()),
    }
}

fn unwritable(problem: String) -> Failure {
    Failure::new(Code::CantCreate, problem)
}

fn no_fix(waited: Span) -> Failure {
    let message = format!(
        "the receiver has had no fix for {}. Check the antenna, its cable and its view of the sky",
        spell(waited)
    );
    Failure::new(Code::NoInput, message)
}

/// `1h 5m 3s`
fn spell(span: Span) -> String {
    humantime::format_duration(span.as_wait()).to_string()
}

fn json(ending: SurveyEnd, state: &StateDir) -> String {
    let value = match ending {
        SurveyEnd::Surveying => json!({ "state": "surveying" }),
        SurveyEnd::Unstored(origin, latitude, longitude) => json!({
            "state": "hold",
            "origin": origin,
            "latitude": latitude,
            "longitude": longitude,
            "altitude_m": null,
            "surveyed_seconds": null,
            "sigma_m": null,
            "file": null,
        }),
        SurveyEnd::Holding(origin, stored) => json!({
            "state": "hold",
            "origin": origin,
            "latitude": stored.position.latitude,
            "longitude": stored.position.longitude,
            "altitude_m": stored.position.altitude_m,
            "surveyed_seconds": stored.surveyed_seconds,
            "sigma_m": stored.sigma_m,
            "file": state.path_of::<StoredPosition>().to_string_lossy(),
        }),
    };
    format!("{value}\n")
}

fn text(ending: SurveyEnd, state: &StateDir) -> String {
    let (origin, stored) = match ending {
        SurveyEnd::Holding(origin, stored) => (origin, stored),
        SurveyEnd::Unstored(_, latitude, longitude) => {
            return format!(
                "The receiver holds a position, which is not stored.\nlatitude   {latitude:.7}\nlongitude  {longitude:.7}\n"
            );
        }
        SurveyEnd::Surveying => {
            return "The receiver is surveying; `gt87 survey --wait` waits for it.\n".into();
        }
    };
    let headline = match origin {
        Origin::Surveyed => "The survey has finished, and the receiver holds its position.",
        Origin::Given => "The receiver holds the given position.",
        Origin::Kept => "The receiver already holds a position; --force surveys again.",
        Origin::Restored => {
            "The receiver had lost the stored position, and holds it again; --force surveys again."
        }
    };
    let figures = stored.surveyed_seconds.zip(stored.sigma_m);
    let survey = figures.map(|(seconds, sigma)| {
        format!(
            "survey     {}, sigma {sigma} m\n",
            spell(Span::from_secs(seconds.into()))
        )
    });
    let Position {
        latitude,
        longitude,
        altitude_m,
    } = stored.position;
    format!(
        "{headline}\nlatitude   {latitude:.7}\nlongitude  {longitude:.7}\naltitude   {altitude_m:.1} m above sea level\n{}stored in  {}\n",
        survey.unwrap_or_default(),
        state.path_of::<StoredPosition>().display()
    )
}

impl Args {
    fn request(&self) -> Request {
        let goal = match (self.hold, self.duration, self.sigma) {
            _ if self.wait => Goal::Running,
            (Some(position), ..) => Goal::Hold(position),
            (None, None, None) => Goal::Survey(FACTORY_SURVEY),
            (None, minutes, sigma_m) => Goal::Survey(SurveyThresholds {
                sigma_m: sigma_m.unwrap_or(0),
                minutes: minutes.unwrap_or(0),
            }),
        };
        Request {
            goal,
            force: self.force,
            wait: !self.no_wait,
            fix_timeout: if self.no_wait {
                self.fix_timeout.min(HASTY_FIX_TIMEOUT)
            } else {
                self.fix_timeout
            },
            tolerance_m: self.position_tolerance,
        }
    }
}

/// Rounds up, since the receiver counts in minutes.
fn minutes(text: &str) -> Result<u32, String> {
    let seconds = span_between("1s", "7days")(text)?.as_wait().as_secs();
    Ok(seconds.div_ceil(60) as u32)
}

fn sigma(text: &str) -> Result<u16, &'static str> {
    let sigma = metres(text);
    (1..=255)
        .find(|&whole| Some(f64::from(whole)) == sigma)
        .ok_or("write whole metres from 1m to 255m")
}

fn position(text: &str) -> Result<Position, String> {
    const FORM: &str = "write degrees north, degrees east and metres above sea level, such as 37.7870,-122.4510,31.5";
    let parts: Vec<_> = text.split(',').map(str::trim).collect();
    let [latitude, longitude, altitude] = parts[..] else {
        return Err(FORM.into());
    };
    let position = Position {
        latitude: latitude.parse().map_err(|_| FORM)?,
        longitude: longitude.parse().map_err(|_| FORM)?,
        altitude_m: metres(altitude).ok_or(FORM)?,
    };
    position
        .hold_command()
        .body()
        .map(|_| position)
        .map_err(|error| error.to_string())
}
