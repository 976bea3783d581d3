//! `--since` and `--until`.

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::typed;
use crate::time::{Label, SECONDS_PER_DAY, Stamp};

#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct PeriodFlags {
    /// Begin here: a time in UTC such as "2027-01-31 22:00", a time ago such as 12h, today or
    /// yesterday [default: the first stored second]
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true, value_parser = when)]
    since: Option<When>,
    /// End just before this [default: after the last stored second]
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true, value_parser = when)]
    until: Option<When>,
}

#[derive(Clone, Copy, Debug)]
enum When {
    At(i64),
    SecondsAgo(i64),
    MidnightsAgo(i64),
}

impl PeriodFlags {
    pub fn is_given(&self) -> bool {
        self.since.or(self.until).is_some()
    }

    /// The first second and the one after the last, in POSIX seconds.
    pub fn at(&self, now: Stamp) -> Outcome<std::ops::Range<i64>> {
        let now = now.seconds();
        let resolve = |when| match when {
            When::At(unix) => unix,
            When::SecondsAgo(seconds) => now + 1 - seconds,
            When::MidnightsAgo(days) => (now.div_euclid(SECONDS_PER_DAY) - days) * SECONDS_PER_DAY,
        };
        let period = self.since.map_or(i64::MIN, resolve)..self.until.map_or(i64::MAX, resolve);
        if period.is_empty() {
            let (since, until) = (Label::from_unix(period.start), Label::from_unix(period.end));
            let message = format!(
                "--since is {since}Z, which is not before --until, {until}Z. Swap or change them"
            );
            return Err(Failure::new(Code::Usage, message));
        }
        Ok(period)
    }
}

fn when(text: &str) -> Result<When, String> {
    let text = typed::tidy(text);
    let ago = || typed::span(text.trim_end_matches("ago").trim_end());
    let seconds = text.strip_prefix('@').and_then(|it| it.parse::<u32>().ok());
    match &*text {
        "now" => Ok(When::SecondsAgo(0)),
        "today" => Ok(When::MidnightsAgo(0)),
        "yesterday" => Ok(When::MidnightsAgo(1)),
        _ => match (
            seconds.map_or_else(|| typed::moment(&text), |it| Ok(it.into())),
            ago(),
        ) {
            (Ok(unix), _) => Ok(When::At(unix)),
            // 22:00:00 would be taken for 22 hours.
            (_, Ok(ago)) if !text.contains(':') => {
                Ok(When::SecondsAgo(ago.abs().round_seconds().0))
            }
            (Err(why), _) => Err(format!("{why}; or write how long ago, such as 12h")),
        },
    }
}
