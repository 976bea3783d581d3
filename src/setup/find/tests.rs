use super::bursts::{Fit, fit, reading};
use super::labels::{Vote, majority, vote};
use crate::engine::{Edge, Labels, RELEASE_DATE};
use crate::esip::Sentence;
use crate::probe::servers::Answer;
use crate::probe::timing::{Arrival, Edges, Recording};
use crate::time::{DateWindow, Span, Stamp};

/// 2027-06-01T00:00:00Z
const TRUE_START: i64 = 1_811_808_000;
/// The host's clock is wrong by a fraction that puts each burst across one of its seconds.
const HOST_AHEAD: Span = Span::from_millis(41_900);

fn host_time(second: i64, millis: i64) -> Stamp {
    Stamp::new(TRUE_START + second, 0) + Span::from_millis(millis) + HOST_AHEAD
}

/// Three bursts that start 50 ms after their pulses. The host is late for two, and stalls in one.
fn recording(width_ms: u16, date: &str, first_label: i64, status: u8) -> Recording {
    let mut recording = Recording::default();
    for (second, millis, silence) in [(0, 190, 800), (1, 50, 600), (1, 260, 150), (2, 170, 900)] {
        recording.arrivals.push(Arrival {
            began: host_time(second, millis),
            silence_before: Span::from_millis(silence),
        });
    }
    for second in 0..3 {
        let label = format!("{date}00000{}", first_label + second);
        let body = format!("PERDCRW,TPS1,{label},{status},00000000000000,+18,+18,2");
        let Sentence::Tps1(time) = Sentence::parse(&body) else {
            panic!("{body}")
        };
        recording.times.push((time, host_time(second, 300)));
    }
    let body = format!("PERDCRX,TPS2,1,4,0,{width_ms:03},+000000,0,0,0005,+0.000,1000");
    if let Sentence::Tps2(pulse) = Sentence::parse(&body) {
        recording.pulse = Some(pulse);
    }
    recording
}

#[test]
fn the_edge_is_the_one_that_the_least_delayed_burst_follows() {
    use Edge::{Assert, Clear};
    let judged = |width, phases: &[(Edge, i64)]| {
        let each = |second| {
            phases
                .iter()
                .map(move |&(edge, ms)| (edge, host_time(second, ms)))
        };
        let edges: Edges = (0..3).flat_map(each).collect();
        fit(&recording(width, "20270601", 1, 2), &edges)
    };
    assert_eq!(judged(200, &[(Assert, 0)]), Fit::Starts(Assert));
    assert_eq!(
        judged(200, &[(Clear, 0), (Assert, 200)]),
        Fit::Starts(Clear)
    );
    assert_eq!(judged(1, &[(Clear, 0), (Assert, 1)]), Fit::Starts(Clear));
    assert_eq!(
        judged(500, &[(Assert, 0), (Clear, 500)]),
        Fit::Starts(Assert)
    );
    assert_eq!(judged(200, &[(Assert, 200)]), Fit::EndsOnly);
    assert_eq!(
        judged(200, &[(Assert, 120)]),
        Fit::Unrelated(Span::from_millis(930))
    );
    assert_eq!(
        judged(200, &[(Assert, -100)]),
        Fit::Unrelated(Span::from_millis(150))
    );
    assert_eq!(judged(200, &[(Assert, 0), (Assert, 500)]), Fit::Irregular);
    assert_eq!(judged(200, &[]), Fit::Silent);
}

#[test]
fn a_server_tells_the_labels_whatever_the_hosts_clock_says() {
    let dates = |not_before| DateWindow {
        not_before,
        last_served: None,
    };
    let voted = |date, first_label, status, uncertainty_ms| {
        let answer = Answer {
            offset: -HOST_AHEAD,
            uncertainty: Span::from_millis(uncertainty_ms),
            ..Answer::default()
        };
        let recording = recording(200, date, first_label, status);
        vote(reading(&recording, dates(RELEASE_DATE))?, &answer)
    };
    assert_eq!(voted("20270601", 1, 2, 5), Some(Vote::For(Labels::Next)));
    assert_eq!(
        voted("20270601", 0, 2, 5),
        Some(Vote::For(Labels::Previous))
    );
    assert_eq!(
        voted("20270601", 2, 2, 5),
        Some(Vote::Neither(Span::SECOND))
    );
    // Unconfirmed time can be out by a second of the leap count, which would pass for a setting.
    assert_eq!(voted("20270601", 0, 1, 5), None);
    assert_eq!(voted("20270601", 1, 2, 450), None);
}

#[test]
fn a_backlog_is_not_taken_for_the_previous_pulse() {
    let dates = crate::engine::Rules::default().dates;
    let mut recording = recording(200, "20270601", 1, 2);
    // The first sentence comes a second late, with the next.
    recording.times[0].1 = host_time(1, 200);
    assert_eq!(reading(&recording, dates).unwrap().offset, -HOST_AHEAD);
    recording.times.truncate(1);
    assert!(reading(&recording, dates).is_none());
}

#[test]
fn most_servers_decide_and_a_tie_does_not() {
    let [next, previous] = [Labels::Next, Labels::Previous].map(Vote::For);
    let [far, further] = [18_200, 18_300].map(|ms| Vote::Neither(Span::from_millis(ms)));
    assert_eq!(majority(&[]), None);
    assert_eq!(majority(&[next, previous]), None);
    assert_eq!(majority(&[next, previous, previous]), Some(previous));
    assert_eq!(majority(&[next, far, further]), Some(far));
}
