//! `gt87 receiver`

use crate::base::exit::Outcome;
use crate::base::process::print;
use crate::client::receiver::change::{self, Raw};
use crate::client::receiver::confirm::{Consent, loss};
use crate::client::receiver::{guard, plan::Requested, session::Session, setting::Setting, show};
use crate::config::{Location, ReceiverSettings, SerialLine, Settings, choice, flags, values};
use crate::esip::{Command, FlashBackup, RestartMode};
use crate::time::Label;

/// Read and change the receiver's settings
///
/// It works through the daemon if one has the port, and otherwise opens the port and finds its speed.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>(), args = flags::of::<SerialLine>())]
pub struct Args {
    #[command(subcommand)]
    task: Task,
}

#[derive(clap::Subcommand)]
enum Task {
    /// Show the model, the firmware, the settings and how they differ from the configuration
    #[command(args = flags::of::<ReceiverSettings>())]
    Show {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Send the settings that differ from the configuration
    #[command(args = flags::of::<ReceiverSettings>())]
    Apply {
        /// Print what would be sent, and change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        consent: Consent,
    },
    /// Change one setting, named and written as in the configuration
    ///
    /// For example, `gt87 receiver set cable-delay 150ns`. The other settings stay as they are, and
    /// so does the configuration file.
    #[command(arg = flags::one::<ReceiverSettings>("read-only"))]
    Set {
        #[arg(value_name = "NAME", help = format!("One of {}", Setting::keys().join(", ")))]
        name: String,
        /// Such as 150ns, 30m@RG-58 or utc-usno
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
        /// The rest of a value that has spaces
        #[arg(hide = true)]
        more: Vec<String>,
        /// Print what would be sent, and change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        consent: Consent,
    },
    /// Restart the receiver
    Restart {
        /// How much it forgets, from least to most
        #[arg(default_value = "hot", value_parser = choice::of::<RestartMode>())]
        mode: RestartMode,
        #[command(flatten)]
        guards: Guards,
    },
    /// Tell the receiver the date to within a year, which settles the week rollover
    SetDate {
        /// Such as 2033-01-31 or 2033-01-31T12:00:00Z; or `now` for the host's clock
        #[arg(value_parser = change::date)]
        date: Label,
        #[command(flatten)]
        guards: Guards,
    },
    /// Save settings to flash, in place of what it holds
    Save {
        /// Which to save [default: all three]
        #[arg(value_name = "SETTING", value_delimiter = ',', value_parser = choice::of::<Saved>())]
        settings: Vec<Saved>,
        /// Save none, which empties the flash
        #[arg(long, conflicts_with = "settings")]
        erase: bool,
        #[command(flatten)]
        guards: Guards,
    },
    /// Change the line's speed
    SetBaud {
        /// 4800, 9600, 19200, 38400, 57600 or 115200
        #[arg(value_parser = values::baud)]
        speed: u32,
        #[command(flatten)]
        guards: Guards,
    },
    /// Send one command, with the checksum added, and print the answer
    Send {
        /// Such as PERDAPI,FIXMASK,QUERY
        #[arg(value_parser = Raw::parse)]
        command: Raw,
        #[command(flatten)]
        guards: Guards,
    },
}

#[derive(clap::Args)]
#[command(arg = flags::one::<ReceiverSettings>("read-only"))]
struct Guards {
    #[command(flatten)]
    consent: Consent,
    /// Send a command even if this model loses something by it that a GT-87 would not
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Saved {
    /// The frequency output
    Frequency,
    /// The leap count that is used after a cold start
    LeapCount,
    /// The time scale
    TimeAlign,
}

pub fn run(args: Args, settings: &Settings) -> Outcome {
    let (location, line, settings) = (&settings.location, &settings.line, &settings.receiver);
    let open_to_compare = || -> Outcome<_> {
        settings.check()?;
        let session = Session::open(location, line, settings.read_only)?;
        let wanted = Requested::new(settings, line.baud, session.link.daemon().is_some());
        Ok((session, wanted))
    };
    let open_to_send = |command: Option<&Command>, guards: Guards| -> Outcome<_> {
        let mut session = Session::open(location, line, settings.read_only)?;
        session.may_command()?;
        if let Some(command) = command {
            guard::check(&mut session, command, guards.force)?;
        }
        session.pause_for(|| guards.consent.ask(loss(command)))?;
        Ok(session)
    };
    let result = match args.task {
        Task::Show { json } => {
            let (mut session, wanted) = open_to_compare()?;
            let shown = show::gather(&mut session, &wanted)?;
            if json { shown.json() } else { shown.text() }
        }
        Task::Apply { dry_run, consent } => match open_to_compare()? {
            (mut session, wanted) if dry_run => change::dry_run(&mut session, &wanted)?,
            (mut session, wanted) => change::apply(&mut session, &wanted, consent)?,
        },
        Task::Set {
            name,
            value,
            more,
            dry_run,
            consent,
        } => {
            let words: Vec<_> = [name].into_iter().chain(value).chain(more).collect();
            let setting = Setting::parse(&words.join(" "))?;
            let session = &mut Session::open(location, line, settings.read_only)?;
            match dry_run {
                true => change::dry_run(session, &Requested::only(&setting))?,
                false => change::set(session, &setting, consent)?,
            }
        }
        Task::Restart { mode, guards } => {
            let command = Command::Restart(mode);
            change::restart_with(&mut open_to_send(Some(&command), guards)?, &command)?;
            "the receiver is restarting\n".into()
        }
        Task::Save {
            settings,
            erase,
            guards,
        } => {
            let keeps = |setting| !erase && (settings.is_empty() || settings.contains(&setting));
            let command = Command::FlashBackup(FlashBackup {
                freq: keeps(Saved::Frequency),
                defls: keeps(Saved::LeapCount),
                timealign: keeps(Saved::TimeAlign),
                others: 0,
            });
            change::restart_with(&mut open_to_send(Some(&command), guards)?, &command)?;
            "the receiver is writing its flash and restarting; keep its power on\n".into()
        }
        Task::SetDate { date, guards } => {
            change::set_date(&mut open_to_send(Some(&Command::Time(date)), guards)?, date)?
        }
        Task::SetBaud { speed, guards } => change::set_baud(
            &mut open_to_send(Some(&Command::Uart1 { baud: speed }), guards)?,
            speed,
        )?,
        Task::Send { command, guards } => {
            let session = &mut open_to_send(command.known.as_ref(), guards)?;
            change::send(session, &command, location)?
        }
    };
    print(&result)
}
