//! The engine's anchor, dispute and witnesses as parts of the report.

use super::age::age;
use super::fields::{Anchor, Dispute, EndedDispute, Report, Witness, WitnessAnswer};
use crate::engine::{Ending, TimelineState};
use crate::time::{Elapsed, Span};

impl Report {
    /// `witnesses` has the name and the problem of each that is named.
    pub fn with_timeline(
        self,
        timeline: TimelineState,
        accept_jump_after: Option<Span>,
        witnesses: impl Iterator<Item = (String, Option<String>)>,
        now: Elapsed,
    ) -> Self {
        let witnesses = witnesses.zip(timeline.witnesses);
        let witnesses = witnesses.map(|((server, problem), state)| Witness {
            server,
            answer: state.map(|state| WitnessAnswer {
                age_seconds: age(state.answered, now),
                bound_ns: state.bound.nanos(),
                receiver_ahead_ns: state.receiver_ahead.map(Span::nanos),
                agrees: state.agrees,
            }),
            problem,
        });
        Self {
            anchor: timeline.anchor.map(|anchor| Anchor {
                bound_ns: anchor.bound.nanos(),
                crystal_ppm: anchor.crystal_ppm,
                uncertainty_ppm: anchor.uncertainty_ppm,
                measuring: anchor.measuring,
            }),
            dispute: timeline.dispute.map(|dispute| Dispute {
                age_seconds: age(dispute.since, now),
                size_ns: dispute.size.nanos(),
                about_leap: dispute.about_leap,
                outgrown_in_seconds: dispute.outgrown_in.map(|wait| wait.as_secs_f64().ceil()),
                host_limit_ns: dispute.host_limit.map(Span::nanos),
                accept_after_seconds: accept_jump_after.map(Span::as_secs_f64),
            }),
            last_dispute: timeline.last_ending.map(|(ending, at)| EndedDispute {
                age_seconds: age(at, now),
                ending: ending_name(ending).into(),
                meaning: ending_meaning(ending).into(),
            }),
            witnesses: witnesses.collect(),
            labels_confirmed: Some(timeline.labels_confirmed),
            ..self
        }
    }
}

fn ending_name(ending: Ending) -> &'static str {
    match ending {
        Ending::ReceiverReturned => "receiver-returned",
        Ending::BoundGrew => "bound-grew",
        Ending::Witness => "witness",
        Ending::HostClock => "host-clock",
        Ending::AcceptJumpAfter => "accept-jump-after",
    }
}

pub fn ending_meaning(ending: Ending) -> &'static str {
    match ending {
        Ending::ReceiverReturned => "the receiver agreed with elapsed time again",
        Ending::BoundGrew => "the bound grew over the difference",
        Ending::Witness => "the witnesses agreed with the receiver",
        Ending::HostClock => "the host's clock agreed with the receiver",
        Ending::AcceptJumpAfter => "`accept-jump-after` let the receiver's time through",
    }
}
