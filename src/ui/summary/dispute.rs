//! An open dispute in words: how large and old it is, and what would end it.

use super::Row;
use crate::report::units::{duration, lead, rounded};
use crate::report::{Dispute, Report};
use crate::ui::style::Tone;

pub fn rows(dispute: &Dispute, report: &Report) -> [Row; 3] {
    [
        Row::new("Dispute", &describe(dispute, report), Tone::Bad),
        Row::new("Ends", &ways_out(dispute, report), Tone::Notice),
        Row::new("To do", remedy(dispute), Tone::Notice),
    ]
}

/// One sentence, without its full stop.
pub fn describe(dispute: &Dispute, report: &Report) -> String {
    let mut text = format!("For {} the receiver", duration(dispute.age_seconds));
    if dispute.about_leap {
        return text + "'s leap second data has contradicted what it said before";
    }
    let lead = lead(dispute.size_ns);
    text += &format!(" has disagreed with elapsed time; it was last {lead}");
    if let Some(anchor) = &report.anchor {
        text += &format!(", and the bound is {}", rounded(anchor.bound_ns));
    }
    text
}

fn ways_out(dispute: &Dispute, report: &Report) -> String {
    let mut ways = vec![String::from("the receiver goes back")];
    if !report.witnesses.is_empty() {
        ways.push("most witnesses take its side".into());
    }
    ways.extend(dispute.host_limit_ns.map(|limit| {
        let limit = rounded(limit);
        format!("other servers bring this host's clock within {limit} of it")
    }));
    let mut text = format!("When {}. ", ways.join(", or "));
    let outgrown = dispute.outgrown_in_seconds.map(|wait| {
        let wait = duration(wait);
        format!("If it stays this size, the bound covers it in {wait}, and it is served")
    });
    let accepted = dispute.accept_after_seconds.map(|wait| {
        let wait = duration(wait);
        format!("`accept-jump-after` serves it once it has been steady for {wait}")
    });
    let by_waiting: Vec<_> = [outgrown, accepted].into_iter().flatten().collect();
    text += &match by_waiting.is_empty() {
        true => "Waiting alone does not end it".into(),
        false => by_waiting.join(". "),
    };
    text
}

fn remedy(dispute: &Dispute) -> &'static str {
    if dispute.about_leap {
        "Run `sudo gt87 doctor --ntp-server NAME`. If the receiver is right, name that server as \
         a `witness` and run `sudo systemctl restart gt87`; if not, `sudo gt87 receiver restart cold`"
    } else {
        "Run `sudo gt87 doctor --ntp-server NAME`. If the receiver is right, run \
         `sudo systemctl restart gt87`; if not, `sudo gt87 receiver restart cold`"
    }
}
