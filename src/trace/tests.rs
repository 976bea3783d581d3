use super::*;
use crate::engine::Rules;
use crate::selftest::setup::Setup;
use crate::selftest::world::World;
use crate::selftest::{faults::Damage, faults::Faults, scenario};

const FIXED: &str = include_str!("../../tests/data/manual-timing.trace");

/// A minute of a run with faults in it.
fn record(blank_position: bool) -> String {
    let rules = Rules {
        fast_start: true,
        ..Rules::default()
    };
    let start = scenario::midnight(2027, 6, 1);
    let receiver = crate::sim::Options {
        cold: true,
        seconds_to_confirm: 20,
        ..Default::default()
    };
    let mut world = World::new(Setup {
        start,
        receiver,
        rules: rules.clone(),
        holds_position: false,
        host_offset: 250_123,
        steering: crate::selftest::time_daemon::Steering::Nobody,
        crystal_ppm: 0,
        crystal_wander_ppm: 0,
        servers: Vec::new(),
        read_size: 16,
        extra_bytes: 0,
        both_edges: true,
        stamp_jitter: 1000,
        latency: 100_000,
    });
    let mut writer = Writer::new(blank_position);
    writer.header(&rules, world.now());
    world.trace = Some(writer);
    world.tell(crate::engine::Event::LeapTable(&scenario::leap_table(
        None,
        start + 86_400,
    )));
    for second in 0..60 {
        if second == 6 {
            world.command("PERDAPI,TIMEALIGN,2");
            world.command("PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6");
        }
        world.live(&Faults {
            damage: [Damage::Noise, Damage::Byte, Damage::Theft]
                .get(second % 7)
                .copied()
                .filter(|_| second > 15),
            step: (second == 40).then_some((5, 1 << 40)),
            port_unplugged: second == 45,
            pulses_unplugged: second == 50,
            ..Faults::default()
        });
    }
    world.trace.unwrap().take()
}

fn outcomes(trace: &[u8]) -> Result<(Vec<String>, bool), ReplayError> {
    let (mut lines, mut outcomes) = (Vec::new(), Outcomes::default());
    let was_cut = replay(
        trace,
        |_| {},
        |output| {
            lines.extend(outcomes.describe(output));
            Ok(())
        },
    )?;
    Ok((lines, was_cut))
}

fn noted(trace: &str) -> Vec<&str> {
    trace
        .lines()
        .filter_map(|line| line.strip_prefix("# "))
        .collect()
}

#[test]
fn a_recorded_run_replays_to_the_same_samples_and_reasons() {
    let trace = record(false);
    assert_eq!(outcomes(trace.as_bytes()).unwrap().0, noted(&trace));
    for expected in [
        "served 2027-06-01T00:00:14Z offset +0.00024",
        "withheld no-time",
        "withheld clock-stepped",
        "withheld no-port",
    ] {
        assert!(
            noted(&trace).iter().any(|line| line.starts_with(expected)),
            "{expected}"
        );
    }
}

#[test]
fn a_blanked_trace_has_no_position_and_replays_the_same() {
    let (plain, blanked) = (record(false), record(true));
    let received = |trace: &str| {
        String::from_iter(
            trace
                .lines()
                .filter(|line| line.contains(" bytes ") || line.contains(" sent "))
                .filter_map(|line| line.rsplit(' ').next()),
        )
    };
    for telling in ["3442.8", "13520.1", "34.7138", ",N,135"] {
        assert!(
            received(&plain).contains(telling) && !received(&blanked).contains(telling),
            "{telling}"
        );
    }
    assert_eq!(outcomes(blanked.as_bytes()).unwrap().0, noted(&plain));
}

#[test]
fn version_1_opens_however_it_was_saved() {
    let expected = outcomes(FIXED.as_bytes()).unwrap();
    assert_eq!(
        expected.0.last().unwrap(),
        "served 2027-06-01T00:00:05Z offset -0.000250000"
    );
    let utf16: Vec<u8> = format!("\u{feff}{FIXED}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let edited = FIXED.replace('\n', " \r\n");
    for saved in [&utf16, edited.as_bytes(), FIXED.trim_end().as_bytes()] {
        assert_eq!(outcomes(saved).unwrap(), expected);
    }
    assert_eq!(
        outcomes(format!("{FIXED}106.0000").as_bytes()).unwrap(),
        (expected.0, true)
    );
}

#[test]
fn each_edge_is_read_as_its_own_kind() {
    for (edge, is_served) in [("assert", true), ("clear", false)] {
        let rules = format!("gt87-trace 1\nrules {{\"edge\":\"{edge}\"}}");
        let (lines, _) = outcomes(FIXED.replace("gt87-trace 1", &rules).as_bytes()).unwrap();
        assert_eq!(
            lines.iter().any(|line| line.starts_with("served")),
            is_served
        );
    }
}

#[test]
fn what_is_not_a_trace_is_refused_with_its_line() {
    for (text, message) in [
        (String::new(), "empty"),
        (
            "$GPZDA,014811.000,13,09,2013,+00,00*7B\n".into(),
            "line 1: a trace begins with",
        ),
        (
            FIXED.replace("gt87-trace 1", "gt87-trace 2"),
            "version 1 only",
        ),
        (
            FIXED.replace("pulses-opened", "pulses-ajar"),
            "line 7: this is not an event",
        ),
        (
            FIXED.replace("gt87-trace 1", "gt87-trace 1\nrules {"),
            "line 2: the rules are damaged",
        ),
        (FIXED.replace('\n', "\r"), "end in CR alone"),
        (FIXED.replace("pulses-opened", "\x1b[1m"), r"\u{1b}[1m`"),
        (FIXED.to_owned() + &"x".repeat(70_000), "longer than"),
    ] {
        let error = outcomes(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_wrong_position_replays_alike_from_a_blanked_trace_and_from_a_later_half() {
    let stored = crate::esip::Position {
        latitude: 34.7138,
        longitude: 135.3354,
        altitude_m: 40.6,
    };
    let mut world = World::new(crate::engine::tests::scene::usual());
    let mut writer = Writer::new(true);
    writer.header(&Rules::default(), world.now());
    world.trace = Some(writer);
    world.tell(crate::engine::Event::StoredPosition(Some(stored)));
    // 0.003 degrees are 334 m.
    for latitude in ["34.7138", "34.7168", "34.7138", "34.7168"] {
        world.command(&format!("PERDAPI,SURVEY,3,0,0,{latitude},135.3354,40.6"));
        (0..8).for_each(|_| world.live(&Faults::default()));
    }

    let trace = world.trace.as_mut().unwrap().take();
    let mut spells = outcomes(trace.as_bytes()).unwrap().0;
    assert_eq!(spells, noted(&trace));
    spells.dedup_by(|later, earlier| later[..6] == earlier[..6]);
    assert_eq!(spells.len(), 5, "{spells:?}");
    assert_eq!([&spells[2], &spells[4]], ["withheld wrong-position"; 2]);
    assert!(!trace.contains("34.71") && !trace.contains("3442."));

    let now = world.now();
    world.trace.as_mut().unwrap().resume(&world.engine, now);
    (0..8).for_each(|_| world.live(&Faults::default()));
    let later = outcomes(world.trace.unwrap().take().as_bytes()).unwrap().0;
    assert!(later.len() >= 7 && later.iter().all(|line| line.starts_with("withheld")));
    assert_eq!(later.last().unwrap(), "withheld wrong-position");
}
