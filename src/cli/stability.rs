//! `gt87 stability`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{print, print_json, warn};
use crate::base::{disk, typed};
use crate::config::{Location, PeriodFlags, choice, flags};
use crate::device::clock;
use crate::history::{self, Measure, Source};
use crate::stability::file::{self, Choices, Unit};
use crate::stability::{Analysis, Kind, Series};
use crate::{client, ui};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// Give the Allan, overlapping Allan, modified Allan and time deviations
///
/// Without a file it takes the daemon's history. Missing values and steps of the clock are left
/// out, and the first lines say what was measured.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {
    /// A file with one number a line or with columns, or a day of the history; `-` is standard input
    file: Option<PathBuf>,
    /// The averaging times, such as 1,10,100 or 1s,1min [default: 1, 2, 5, 10 and so on, times the interval]
    #[arg(long, value_name = "TIMES", value_delimiter = ',', value_parser = seconds)]
    taus: Vec<f64>,
    /// Draw the log-log plot into this SVG file too
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
    /// Count a step in the values as noise, as other programs do
    #[arg(long)]
    keep_steps: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// What the values are [default: phase, unless the column's name says otherwise]
    #[arg(long, requires = "file", value_parser = choice::of::<Kind>(), help_heading = FOR_FILE)]
    kind: Option<Kind>,
    /// The time from one value to the next [default: that of a column of times, or else 1s]
    #[arg(long, value_name = "TIME", requires = "file", value_parser = seconds, help_heading = FOR_FILE)]
    tau0: Option<f64>,
    /// The column with the values, by its name or counting from 1
    #[arg(long, requires = "file", help_heading = FOR_FILE)]
    column: Option<String>,
    /// The values' unit, such as ns, ppb or Hz [default: the one that the file names, or else s or 1]
    #[arg(long, requires = "file", value_parser = Unit::parse, help_heading = FOR_FILE)]
    unit: Option<Unit>,

    /// What to measure against the pulse [default: clock]
    #[arg(long, value_name = "WHAT", value_parser = choice::of::<Measure>(), help_heading = "For the history")]
    measure: Option<Measure>,
    #[command(flatten, next_help_heading = "For the history")]
    period: PeriodFlags,
}

const FOR_FILE: &str = "For a file";

/// A file needs no configuration, so `location` is called only for the history.
pub fn run(args: Args, location: impl FnOnce() -> Outcome<Location>) -> Outcome {
    let (series, measured, warnings) = match args.file.clone() {
        None => from_history(&args, client::history::source(&location()?))?,
        Some(path) if args.column.is_none() && history::is_history_file(&path) => {
            from_history(&args, Source { path, daemon: None })?
        }
        Some(path) => from_file(&args, &path)?,
    };
    let series = match args.keep_steps {
        true => series,
        false => series.without_steps(),
    };
    let analysis = Analysis::of(&series, measured, &args.taus, warnings)?;
    analysis.warnings.iter().for_each(|warning| warn(warning));
    match args.json {
        true => print_json(&analysis)?,
        false => print(&ui::stability::table(&analysis))?,
    }
    let Some(path) = &args.plot else {
        return Ok(());
    };
    std::fs::write(path, ui::plot::deviations(&analysis)).map_err(|error| {
        let cause = disk::explain(&error, "Name another file");
        Failure::new(
            Code::CantCreate,
            format!("cannot write {}: {cause}", path.display()),
        )
    })
}

type Input = (Series, String, Vec<String>);

fn from_history(args: &Args, source: Source) -> Outcome<Input> {
    if args.kind == Some(Kind::Frequency) || args.unit.is_some() || args.tau0.unwrap_or(1.0) != 1.0
    {
        let message = "a file of the history has a phase for each second. Leave out --kind, --unit and --tau0, or choose a --column";
        return Err(Failure::new(Code::Usage, message));
    }
    let measure = args.measure.unwrap_or(Measure::Clock);
    let (series, warnings) = measure.series(&source, args.period.at(clock::now().system)?)?;
    Ok((series, measure.description().into(), warnings))
}

fn from_file(args: &Args, path: &Path) -> Outcome<Input> {
    let name = path.display();
    if args.measure.is_some() || args.period.is_given() {
        let message = format!(
            "--measure, --since and --until are for the history, and {name} is not read as a file of it. Leave them out"
        );
        return Err(Failure::new(Code::Usage, message));
    }
    let unopened = |error| Failure::new(Code::NoInput, format!("cannot open {name}: {error}"));
    let input: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(std::fs::File::open(path).map_err(unopened)?),
    };
    let choices = Choices {
        kind: args.kind,
        interval_s: args.tau0,
        column: args.column.as_deref(),
        unit: args.unit,
    };
    let values = file::read(input, &choices);
    let values = values.map_err(|why| Failure::new(Code::DataErr, format!("{name}: {why}")))?;
    Ok((
        values.series,
        format!("{name}, as {}", values.description),
        Vec::new(),
    ))
}

/// A bare number is in seconds.
fn seconds(text: &str) -> Result<f64, String> {
    let seconds = (text.trim().parse()).or_else(|_| typed::nanoseconds(text).map(|it| it / 1e9))?;
    match (1e-12..=1e12).contains(&seconds) {
        true => Ok(seconds),
        false => Err("write a time above zero, such as 1s or 100ms".into()),
    }
}

/// Another name is more likely the file of values, which must not be overwritten.
fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_lowercase().ends_with(".svg");
    (is_svg.then(|| text.into())).ok_or("the plot is an SVG file, so end its name with .svg")
}
