//! Pairing a burst with its pulse.

use super::script::{START, Script, burst, ms, without};
use crate::engine::{Edge, Event, Labels, Reason, Rules};
use crate::time::{Elapsed, Span, Stamp};

fn burst_after(script: &mut Script, millis: i64) -> Result<i64, Reason> {
    script.edge(Edge::Assert, Span::ZERO);
    script.sentences(ms(millis + 4), &burst(START + script.second + 1));
    script.next()
}

#[test]
fn the_first_sample_is_for_the_third_pulse_after_the_first_burst_and_none_is_missed() {
    let mut script = Script::new(Rules::default());
    assert_eq!(script.run(100, burst), "...".to_owned() + &"#".repeat(97));
    assert_eq!((script.verdicts.len(), script.samples.len()), (100, 97));
    assert_eq!(
        script.verdicts[..3],
        [
            Err(Reason::NoData),
            Err(Reason::Locking),
            Err(Reason::Locking)
        ]
    );
}

#[test]
#[ignore = "needs tests/run: the captures in $GT87_CAPTURES"]
fn the_real_capture_is_served_for_the_seconds_that_it_names() {
    let Some(captures) = std::env::var_os("GT87_CAPTURES") else {
        return eprintln!("GT87_CAPTURES is not set, so no real capture was tested");
    };
    let capture =
        std::fs::read_to_string(std::path::Path::new(&captures).join("gt88-hold.nmea")).unwrap();
    let mut rules = Rules::default();
    rules.dates.not_before = 1_577_836_800;
    let mut script = Script::new(rules);
    for burst in capture.split("$GNRMC").skip(1) {
        script.edge(Edge::Assert, Span::ZERO);
        for (load, data) in (1..).zip(format!("$GNRMC{burst}").as_bytes().chunks(16)) {
            script.bytes(ms(50) + Span::from_micros(4167) * load, data);
        }
        let _ = script.next();
    }
    // The first burst names 2022-07-31T12:02:13Z, which is the second pulse's.
    let served: Vec<_> = script
        .samples
        .iter()
        .map(|sample| (sample.system.seconds() - START, sample.truth.seconds()))
        .collect();
    assert_eq!(
        served,
        Vec::from_iter((3..=15).map(|pulse| (pulse, 1_659_268_933 + pulse - 1)))
    );
}

#[test]
fn a_burst_must_begin_within_the_window() {
    for (delay, reason) in [
        (1, None),
        (299, None),
        (302, Some(Reason::LateBurst)),
        (700, Some(Reason::LateBurst)),
    ] {
        let mut script = Script::serving(Rules::default());
        script.run_with(2, |script| burst_after(script, delay));
        assert_eq!(script.reason(), reason, "{delay} ms");
    }
}

#[test]
fn a_burst_that_follows_the_other_edge_names_the_edge() {
    for (delay, reason) in [
        (780, Reason::LateBurst),
        (800, Reason::WrongEdge),
        (900, Reason::WrongEdge),
        (920, Reason::LateBurst),
    ] {
        let mut script = Script::serving(Rules::default());
        script.run_with(2, |script| burst_after(script, delay));
        assert_eq!(script.reason(), Some(reason), "{delay} ms");
    }
}

#[test]
fn a_burst_must_have_ended_before_the_pulse() {
    for (until, load, reason) in [
        (940, 4, None),
        (970, 4, Some(Reason::Backlog)),
        (970, 110, Some(Reason::Overrun)),
    ] {
        let mut script = Script::serving(Rules::default());
        script.edge(Edge::Assert, Span::ZERO);
        script.sentences(ms(54), &burst(START + 6));
        for at in (until % 30 + 60..=until).step_by(30) {
            script.bytes(ms(at), &b"\r\n".repeat(load / 2));
        }
        let _ = script.next();
        script.run(1, burst);
        assert_eq!(
            script.reason(),
            reason,
            "{load} bytes at a time until {until} ms"
        );
    }
}

#[test]
fn a_burst_may_pause_until_it_is_finished() {
    for (pause, pattern) in [(240, "#####"), (260, "#....")] {
        let mut script = Script::serving(Rules::default());
        let served = script.run_with(5, |script| {
            let burst = burst(START + script.second + 1);
            let (standard, proprietary) = burst.split_at(burst.find("PERDCRW").unwrap());
            script.edge(Edge::Assert, Span::ZERO);
            script.sentences(ms(54), standard);
            script.sentences(ms(54 + pause), proprietary);
            script.next()
        });
        assert_eq!(served, pattern, "{pause} ms");
    }
}

#[test]
fn an_answer_between_bursts_is_no_burst() {
    let mut script = Script::serving(Rules::default());
    let served = script.run_with(5, |script| {
        script.edge(Edge::Assert, Span::ZERO);
        script.sentences(ms(54), &burst(START + script.second + 1));
        script.sentences(ms(150), "PERDACK,PERDAPI,1,PPS");
        script.sentences(ms(970), "PERDACK,PERDAPI,2,PPS");
        script.next()
    });
    assert_eq!(served, "#####");
}

#[test]
fn a_pulse_fetched_after_the_next_burst_began_keeps_its_own_label() {
    let mut script = Script::new(Rules::default());
    let served = script.run_with(6, |script| {
        script.sentences(ms(54), &burst(START + script.second + 1));
        let stamp = script.clocks(Span::ZERO).system;
        script.tell(
            ms(100),
            Event::Edge {
                edge: Edge::Assert,
                stamp,
            },
        );
        script.next()
    });
    assert_eq!(served, "...###");
}

#[test]
fn each_fault_of_the_line_has_its_own_reason_and_costs_only_its_seconds() {
    type Line = fn(&mut Script);
    let faults: [(Reason, Line); 6] = [
        (Reason::NoData, |_| {}),
        (Reason::Garbled, |script| {
            script.bytes(ms(54), b"\xf0\x1c\x00$\xfe\r\n")
        }),
        (Reason::NoTps1, |script| {
            script.sentences(ms(54), &without(&burst(START + script.second + 1), "TPS1"))
        }),
        (Reason::NoTps1, |script| {
            script.sentences(ms(54), "PERDACK,PERDAPI,1,PPS")
        }),
        (Reason::DamagedBurst, |script| {
            script.sentences(
                ms(54),
                &burst(START + script.second + 1).replace("TPS1,2027", "TPS1,x"),
            )
        }),
        (Reason::Backlog, |script| {
            script.sentences(
                ms(54),
                &[0, 1]
                    .map(|next| burst(START + script.second + next))
                    .join(" "),
            )
        }),
    ];
    for (reason, line) in faults {
        let mut script = Script::serving(Rules::default());
        let during = script.run_with(4, |script| {
            script.edge(Edge::Assert, Span::ZERO);
            line(script);
            script.next()
        });
        assert_eq!((during.as_str(), script.reason()), ("#...", Some(reason)));
        assert_eq!(script.run(3, burst), ".##", "{reason:?}");
    }
}

#[test]
fn one_lost_burst_is_silence_and_a_closed_port_says_so() {
    let mut script = Script::serving(Rules::default());
    assert_eq!(script.run(2, |_| String::new()), "#.");
    assert_eq!(script.reason(), Some(Reason::NoData));
    script.run(1, burst);
    script.tell(Span::ZERO, Event::PortLost);
    assert_eq!(
        (script.run(1, |_| String::new()).as_str(), script.reason()),
        (".", Some(Reason::NoPort))
    );
}

#[test]
fn damage_is_counted() {
    let mut script = Script::serving(Rules::default());
    script.bytes(
        ms(54),
        b"$GPZDA,014811.000,13,09,2013,+00,00*00\r\n$GPZDA,014811.000,13,09,2013,+00,00*01\r\n",
    );
    assert_eq!(script.engine.counters().damaged_sentences, 2);
}

#[test]
fn every_second_of_a_stall_gets_a_reason_up_to_a_limit() {
    for (stall, verdicts) in [(10, 10), (100_000, 59)] {
        let mut script = Script::serving(Rules::default());
        script.second += stall;
        script.tell(Span::ZERO, Event::Tick);
        assert_eq!(script.verdicts.len() - 5, verdicts);
    }
}

#[test]
fn the_coarse_sample_is_dated_at_the_first_byte() {
    let script = Script::serving(Rules::default());
    let coarse = script.coarse.last().unwrap();
    // Sixteen bytes take 4.166656 ms at 38400 baud, and were read at 54 ms.
    assert_eq!(
        (coarse.truth, coarse.system),
        (
            Stamp::new(START + 3, 50_000_000),
            Stamp::new(START + 3, 49_833_344)
        )
    );
}

#[test]
fn a_whole_burst_in_one_read_is_still_on_time() {
    let mut script = Script::new(Rules::default());
    let served = script.run_with(5, |script| {
        script.edge(Edge::Assert, Span::ZERO);
        let text: String = burst(START + script.second + 1)
            .split(' ')
            .map(crate::esip::frame)
            .collect();
        script.bytes(ms(25), text.as_bytes());
        script.next()
    });
    assert_eq!(served, "...##");
}

#[test]
fn a_punctual_burst_is_read_in_two_calls() {
    let mut script = Script::serving(Rules::default());
    let at = |millis| Elapsed(Span::from_secs(5) + ms(millis));
    script.edge(Edge::Assert, Span::ZERO);
    script.bytes(ms(54), b"$GNRMC,000006.00");
    assert_eq!(
        (script.engine.rest_until(at(54)), script.engine.deadline()),
        (at(680), at(1500))
    );
    assert_eq!(script.engine.rest_until(at(670)), at(695));
    assert_eq!(
        script.engine.rest_until(at(680)),
        at(705),
        "it has not ended"
    );
    script.sentences(ms(60), &burst(START + 6));
    assert_eq!(script.engine.rest_until(at(680)), at(680));
    script.bytes(ms(70), b"$PERDACK");
    assert_eq!(script.engine.rest_until(at(680)), at(705));
}

#[test]
fn without_a_pulse_source_seconds_are_timed_from_the_bursts() {
    let mut script = Script::new(Rules {
        has_pulses: false,
        ..Rules::default()
    });
    let mut burst_only = |delays: &[i64]| {
        let mut delays = delays.iter();
        script.run_with(delays.len(), |script| {
            let before = script.verdicts.len();
            script.sentences(
                ms(delays.next().unwrap() + 4),
                &burst(START + script.second + 1),
            );
            script.second += 1;
            let verdict = script.verdicts[before..].last().copied();
            verdict
                .unwrap_or(*script.verdicts.last().unwrap_or(&Err(Reason::NoData)))
                .map(|served| served.second.unix + i64::from(verdict.is_none()))
        })
    };
    assert_eq!(burst_only(&[50, 75, 25, 75, 75, 75]), "...###");
    assert!(!burst_only(&[400; 20])[2..].contains(['#', '!']));
    assert_eq!(script.reason(), Some(Reason::LateBurst));
    assert!(script.samples.is_empty() && script.coarse.len() == 4);
}

#[test]
fn a_receiver_that_names_the_previous_pulse_is_a_setting() {
    let previous = |next| burst(next - 1);
    assert_eq!(
        Script::new(Rules::default()).run(5, previous),
        "...!!",
        "this cannot be seen from inside"
    );
    assert_eq!(
        Script::new(Rules {
            labels: Labels::Previous,
            ..Rules::default()
        })
        .run(5, previous),
        "...##"
    );
}

#[test]
fn the_health_of_a_burst_that_lost_its_label_does_not_vouch_for_the_next() {
    let mut script = Script::serving(Rules::default());
    script.run(1, |unix| {
        let (old, new) = (
            without(&burst(unix - 1), "TPS1"),
            without(&burst(unix), "TPS2"),
        );
        format!("{old} {new}")
    });
    assert_eq!(
        (script.run(1, burst).as_str(), script.reason()),
        (".", Some(Reason::Backlog))
    );
}
