//! `gt87 survey`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{note, print};
use crate::base::stored::StateDir;
use crate::base::typed;
use crate::client::receiver::session::Session;
use crate::client::survey;
use crate::config::position::GivenPosition;
use crate::config::values::span_between;
use crate::config::{Location, ReceiverSettings, SerialLine, Settings, flags, position};
use crate::esip::SurveyThresholds;
use crate::receiver::FACTORY_SURVEY;
use crate::receiver::survey::{Goal, Request};
use crate::time::Span;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// `--no-wait` needs a fix only to check a position, and must not wait long for one.
const NO_WAIT_FIX_TIMEOUT: Span = Span::from_secs(10);

/// Survey the antenna's position, hold it, and store it
///
/// A survey that has finished is kept, and one that is running with the same limits is waited for,
/// so the command can be repeated. With --replace, anything else gives way to what is asked. It works through the daemon if one has the port. Ctrl-C leaves
/// the receiver surveying.
#[derive(clap::Args)]
#[command(arg = flags::one::<ReceiverSettings>("position-tolerance"))]
#[command(arg = flags::one::<ReceiverSettings>("read-only"))]
#[command(args = flags::of::<Location>(), args = flags::of::<SerialLine>())]
pub struct Args {
    /// Survey for this long, in whole minutes up to 7days [default: 8h, unless --sigma is given]
    #[arg(long, value_name = "TIME", value_parser = minutes)]
    duration: Option<u32>,
    /// End the survey once the position's spread is this small, from 1m to 255m
    #[arg(long, value_name = "LENGTH", value_parser = sigma)]
    sigma: Option<u16>,
    /// Hold this position instead: latitude, longitude and height above sea level, or a file with
    /// the JSON of an earlier survey (- for standard input)
    #[arg(long, value_name = "LAT,LON,ALT", allow_hyphen_values = true, value_parser = position::parse, conflicts_with_all = ["duration", "sigma"])]
    hold: Option<GivenPosition>,
    /// The height in --hold is above the WGS 84 ellipsoid, as from a PPP or RTK solution
    #[arg(long, requires = "hold")]
    ellipsoidal: bool,
    /// Replace another held position, a survey with other limits, or a finished one that is weaker;
    /// do nothing if the receiver is as asked
    #[arg(long)]
    replace: bool,
    /// Exit with 65 if the position is from a weaker survey than was asked for
    #[arg(long)]
    strict: bool,
    /// Return as soon as the survey has begun
    #[arg(long)]
    no_wait: bool,
    /// Start nothing, and wait for the survey that is running
    #[arg(long, conflicts_with_all = ["duration", "sigma", "hold", "no_wait", "force", "replace"])]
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
}

pub fn run(args: Args, settings: &Settings) -> Outcome {
    let signal = Arc::new(AtomicUsize::new(0));
    // Not SIGHUP, which `nohup` has the survey ignore. Uncaught, these too leave the receiver surveying.
    for number in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize);
    }
    let read_only = settings.receiver.read_only;
    let mut session = Session::open(&settings.location, &settings.line, read_only)?;
    let interrupted = || signal.load(Ordering::Relaxed) != 0;
    let result = args.survey(settings, &mut session, interrupted);
    drop(session);
    match (result, signal.load(Ordering::Relaxed)) {
        (Err(failure), number @ 1..) => {
            // Dying of the signal is what makes a calling script stop too.
            note(&format!("gt87: {failure}"));
            let _ = signal_hook::low_level::emulate_default_handler(number as i32);
            Err(Failure::new(failure.code, ""))
        }
        (result, _) => result.and_then(|(text, ending)| print(&text).and(ending)),
    }
}

impl Args {
    /// Returns what to print, and how to end after that.
    pub fn survey(
        &self,
        settings: &Settings,
        session: &mut Session,
        interrupted: impl Fn() -> bool,
    ) -> Outcome<(String, Outcome)> {
        let state = StateDir(settings.location.state_dir());
        if self.ellipsoidal && self.hold.is_some_and(|it| it.is_ellipsoidal == Some(false)) {
            let message = "the height in --hold is above sea level, as it says or as gt87 writes it. Leave out --ellipsoidal";
            return Err(Failure::new(Code::Usage, message));
        }
        let request = self.request(settings.receiver.position_tolerance);
        let result = survey::run(session, request, self.timeout, &state, interrupted)?;
        let text = match self.json {
            true => survey::json(&result, &state),
            false => survey::text(result.end, &state),
        };
        let ending = match self.strict && result.shortfall.is_some() {
            true => Err(Failure::new(
                Code::DataErr,
                "the goal is not met, and --strict makes that a failure",
            )),
            false => Ok(()),
        };
        Ok((text, ending))
    }

    fn request(&self, tolerance_m: f64) -> Request {
        let goal = match (self.hold, self.duration, self.sigma) {
            _ if self.wait => Goal::Running,
            (Some(given), ..) => Goal::Hold(given.position),
            (None, None, None) => Goal::Survey(FACTORY_SURVEY),
            (None, minutes, sigma_m) => Goal::Survey(SurveyThresholds {
                sigma_m: sigma_m.unwrap_or(0),
                minutes: minutes.unwrap_or(0),
            }),
        };
        Request {
            goal,
            force: self.force,
            replace: self.replace,
            ellipsoidal: (self.hold.and_then(|it| it.is_ellipsoidal)).unwrap_or(self.ellipsoidal),
            wait: !self.no_wait,
            fix_timeout: if self.no_wait {
                self.fix_timeout.min(NO_WAIT_FIX_TIMEOUT)
            } else {
                self.fix_timeout
            },
            tolerance_m,
        }
    }
}

/// Rounds up, since the receiver counts in minutes.
fn minutes(text: &str) -> Result<u32, String> {
    let seconds = span_between("1s", "7days")(text)?.as_wait().as_secs();
    Ok(seconds.div_ceil(60) as u32)
}

fn sigma(text: &str) -> Result<u16, String> {
    const FORM: &str = "write whole metres from 1m to 255m";
    let sigma = typed::metres(text, FORM)?;
    Ok((1..=255)
        .find(|&whole| f64::from(whole) == sigma)
        .ok_or(FORM)?)
}
