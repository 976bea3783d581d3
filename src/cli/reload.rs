//! `gt87 reload`

use crate::base::exit::{Code, Outcome};
use crate::base::process::print;
use crate::base::text::printable;
use crate::client::reload::{refusal, request};
use crate::config::reload::list;
use crate::config::{Given, Location, Settings, Sources, flags};
use crate::report::Reloaded;

/// Make the running daemon read its configuration file again
///
/// Outputs, witnesses, limits and the receiver's settings change while time is served. The port,
/// the pulse source, `labels`, `state-dir` and `control` need a restart, and are named if they have
/// changed. With a wrong file the exit code is 78, and the old settings stay. Only root and the
/// daemon's user may reload.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, flags: Given) -> Outcome {
    let names_daemon = flags.contains_key("state-dir") || flags.contains_key("control");
    let reloaded = match Sources::read(flags.clone()).and_then(|sources| sources.merge()) {
        Ok(settings) => request(&settings.location)?,
        // The wrong file may not be this daemon's. If it is, the daemon says so, and logs it.
        Err(wrong) if names_daemon => {
            let location = Settings::merge(&flags, &Given::new())?.location;
            request(&location).map_err(|failure| match failure.code {
                Code::Unavailable => refusal(&wrong.message),
                _ => failure,
            })?
        }
        Err(wrong) => return Err(refusal(&wrong.message)),
    };
    print(&match args.json {
        true => serde_json::json!(reloaded).to_string() + "\n",
        false => text(&reloaded),
    })
}

fn text(reloaded: &Reloaded) -> String {
    let mut lines = vec![match reloaded.changed.as_slice() {
        [] => format!(
            "Reloaded {}: no setting in effect has changed.",
            reloaded.file
        ),
        keys => format!("Reloaded {}: changed {}.", reloaded.file, list(keys)),
    }];
    let unapplied = [
        (&reloaded.need_restart, "Needs a restart of gt87"),
        (
            &reloaded.overridden,
            "Has no effect, since a flag of the daemon wins",
        ),
    ];
    for (keys, why) in unapplied.into_iter().filter(|(keys, _)| !keys.is_empty()) {
        lines.push(format!("{why}: {}.", list(keys)));
    }
    let problems = reloaded.problems.iter();
    lines.extend(problems.map(|problem| format!("Warning: {problem}.")));
    let lines = lines.iter().map(|line| format!("{}\n", printable(line)));
    lines.collect()
}
