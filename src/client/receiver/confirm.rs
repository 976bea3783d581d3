//! Says what a command will cost, and asks first.

use crate::base::exit::{Code, Failure, Outcome};
use crate::esip::{Command, NmeaType, PositionMode, PpsMode, PpsPeriod, RestartMode};
use std::io::{self, IsTerminal, Write};

#[derive(Clone, Copy, clap::Args)]
pub struct Consent {
    /// Do not ask before something disruptive
    #[arg(long, short)]
    pub yes: bool,
}

impl Consent {
    /// Passes at once if nothing is lost.
    pub fn ask(self, loss: Option<&str>) -> Outcome {
        let Some(loss) = loss else { return Ok(()) };
        if self.yes {
            crate::base::process::note(loss);
            return Ok(());
        }
        if !io::stdin().is_terminal() {
            let message = format!(
                "{loss}\nThere is no terminal to ask on, so nothing was changed. Add --yes to go ahead"
            );
            return Err(Failure::new(Code::Usage, message));
        }
        let _ = write!(io::stderr(), "{loss}\nGo ahead? [y/N] ");
        let mut answer = String::new();
        let _ = io::stdin().read_line(&mut answer);
        match answer.trim().to_ascii_lowercase().as_str() {
            "y" | "yes" => Ok(()),
            _ => Err(Failure::new(Code::Usage, "nothing was changed")),
        }
    }
}

/// What a command loses or interrupts. `None` stands for one that is not in the manual.
pub fn loss(command: Option<&Command>) -> Option<&'static str> {
    let Some(command) = command else {
        return Some(
            "This is not a GT-87 command, and what it does is not known. Furuno warns against those of other models.",
        );
    };
    Some(match command {
        Command::Restart(RestartMode::Hot) => {
            "A hot restart stops time service until the next fix. A survey in self-survey mode is lost."
        }
        Command::Restart(RestartMode::Warm) => {
            "A warm restart drops the satellites' orbits, and stops time service for a minute or more. A survey may be lost."
        }
        Command::Restart(RestartMode::Cold) | Command::DefLs { .. } => {
            "This makes a cold restart, which drops the time and all satellite data. Time service stops for up to a \
             quarter of an hour, and a survey may be lost."
        }
        Command::Restart(RestartMode::Factory) => {
            "A factory restart loses the survey or held position, the line speed and every setting that is not in flash. \
             Time service stops for up to a quarter of an hour. The daemon puts back what is configured or stored."
        }
        Command::Gnss(_) => {
            "Changing the satellite systems restarts the receiver, from cold if it is to or from GLONASS alone. \
             Time service stops until it has a fix."
        }
        Command::FlashBackup(_) => {
            "This replaces all that flash holds, wears it a little, and restarts the receiver. Time service stops until \
             the next fix, and the power must stay on."
        }
        Command::Survey(survey) if survey.mode == PositionMode::Hold => {
            "This ends any survey and replaces the held position, and a running daemon replaces the stored one with it. A wrong position gives wrong time."
        }
        Command::Survey(_) => "This throws away the survey so far, or the held position.",
        Command::Time(_) => {
            "This replaces the receiver's date. One that is ten years or more off gives time that is wrong by 1024 weeks, \
             and the daemon withholds time after such a jump."
        }
        Command::TimeAlign(_) => {
            "This may move the receiver's time by the leap count, and time service may stop for a few seconds."
        }
        Command::Uart1 { baud } if *baud <= 9600 => {
            "Time service stops until both ends use the new speed. A burst fits into so slow a line only without GSV and \
             GSA, and at 4800 without TPS4, so the view of the sky is lost."
        }
        Command::Uart1 { .. } => "Time service stops until both ends use the new speed.",
        Command::Pps(pps) if pps.mode == PpsMode::Off || pps.period != PpsPeriod::OneSecond => {
            "Time service stops without a pulse each second. The daemon will switch it back."
        }
        Command::CrOut { letters, rate } if *rate != 1 && letters.contains(['W', 'X', 'Y']) => {
            NEEDED_SENTENCE
        }
        Command::NmeaOut {
            sentence: NmeaType::All | NmeaType::Rmc | NmeaType::Zda,
            interval_seconds,
        } if *interval_seconds != 1 => NEEDED_SENTENCE,
        _ => return None,
    })
}

const NEEDED_SENTENCE: &str = "Time service or one of its guards stops without these sentences. The daemon will switch those that it needs back on.";
