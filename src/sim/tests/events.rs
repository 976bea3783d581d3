use super::Bench;
use crate::sim::Event;

#[test]
fn a_lost_antenna_can_go_unadmitted_while_the_pulse_drifts() {
    let mut bench = Bench::locked();
    let denying = bench.event("antenna-loss=20").after(20);
    assert_eq!(
        (denying.field("GNRMC", 2), denying.field("GNGNS", 7)),
        ("A", "00")
    );
    assert_eq!(denying.step.pulse.unwrap().error_ns, 300);
    assert!(!denying.step.truth.locked);

    let admitted = bench.second();
    assert_eq!(
        (admitted.field("GNRMC", 2), admitted.field("PERDCRW", 7)),
        ("V", "0")
    );
    assert!(admitted.step.pulse.is_some());
    assert_eq!(bench.after(60).step.pulse, None, "past mode 4's threshold");
    assert!(bench.event("antenna-return").after(3).step.truth.healthy);
}

#[test]
fn a_power_cycle_is_warm_four_hours_after_the_last_fix() {
    for (seconds, statuses) in [(14_000, "--0012"), (14_500, "--0001")] {
        let mut bench = Bench::locked();
        bench.0.skip(seconds);
        assert_eq!(bench.event("power-cycle").statuses(6), statuses);
    }
}

#[test]
fn a_moved_antenna_in_hold_gives_wrong_time_while_traim_is_content() {
    let mut bench = Bench::locked();
    bench.send("PERDAPI,PPS,LEGACY,1,0,200,0,0").after(10);
    let before = bench.send("PERDAPI,SURVEY,3").second();
    assert_eq!(before.step.pulse.unwrap().error_ns, 0);
    let moved = bench.event("antenna-move=1463").second();
    assert!((2900..3000).contains(&moved.step.pulse.unwrap().error_ns));
    assert_eq!(moved.field("PERDCRY", 7), "0");
    assert_eq!(moved.field("GNRMC", 3), before.field("GNRMC", 3));
    assert!(
        bench
            .send("PERDAPI,SURVEY,1")
            .second()
            .field("GNRMC", 3)
            .starts_with("3443.61")
    );
}

#[test]
fn labels_shift_once_or_until_cleared() {
    let mut bench = Bench::locked();
    let seen = ["shift-once=30", "obey", "shift=-2", "obey", "shift=0"].map(|event| {
        let heard = bench.event(event).second();
        (
            heard.label()[12..].parse().unwrap(),
            heard.step.truth.healthy,
        )
    });
    assert_eq!(
        seen,
        [(31, false), (2, true), (1, false), (2, false), (5, true)]
    );
}

#[test]
fn commands_can_be_refused_and_acks_lost() {
    let mut bench = Bench::locked();
    bench.event("refuse=3").event("lose-ack=timezone");
    for hour in 1..=3 {
        bench.send(&format!("PERDAPI,TIMEZONE,0,{hour},0"));
    }
    let heard = bench.second();
    assert_eq!(
        heard.replies(),
        ["PERDACK,PERDAPI,2,TIMEZONE", "PERDACK,PERDAPI,-1,TIMEZONE"]
    );
    assert_eq!(heard.field("GPZDA", 5), "+02");

    let sequences = ["refuse=GPIO", "announce", "obey"].map(|event| {
        let heard = bench.event(event).send("PERDSYS,GPIO").second();
        heard.field("PERDACK", 2).to_owned()
    });
    assert_eq!(sequences, ["-1", "-1", "3"]);
}

#[test]
fn a_slow_receiver_shows_a_setting_after_its_ack() {
    let mut bench = Bench::locked();
    let heard = bench
        .event("slow-commands")
        .send("PERDAPI,TIMEALIGN,1")
        .second();
    assert_eq!(
        (heard.field("PERDCRW", 3), heard.field("PERDACK", 2)),
        ("2", "1")
    );
    assert_eq!(bench.statuses(1), "1");
}

#[test]
fn a_silent_receiver_is_deaf_but_one_without_sentences_answers() {
    let mut bench = Bench::locked();
    let silent = bench.event("silent=on").send("PERDSYS,GPIO").second();
    assert!(silent.text.is_empty() && silent.step.pulse.is_some());
    bench.event("silent=off").event("sentences-off");
    assert_eq!(bench.second().text, "");
    assert_eq!(
        bench.send("PERDSYS,GPIO").second().addresses(),
        "PERDSYS PERDACK"
    );
}

#[test]
fn every_listed_event_can_be_read() {
    for (form, _) in Event::FORMS {
        let first_choice = form.split(['[', '|']).next().unwrap();
        let example = first_choice
            .replace("NANOSECONDS", "50")
            .replace("time=SECONDS", "time=60")
            .replace("MODE", "pull-in")
            .replace("SECONDS", "-1")
            .replace("METRES", "500")
            .replace("DURATION", "20us")
            .replace("DATE", "2026-12-31")
            .replace("BODY", "PERDSYS,GPIO")
            .replace("=N", "=2");
        let event = example.parse::<Event>();
        assert!(event.is_ok(), "{event:?}");
        assert_eq!(example.replace('=', " ").parse(), event);
    }
    let error = "stray-pulse=400".parse::<Event>().unwrap_err();
    assert!(error.ends_with("stray-pulse=DURATION"), "{error}");
}

#[test]
fn an_event_may_be_typed_loosely() {
    assert_eq!(
        "Antenna_Move = 500 M".parse(),
        Ok(Event::AntennaMove { metres_north: 500 })
    );
    assert_eq!("SILENT=No".parse(), Ok(Event::Silent(false)));
    assert_eq!("cable=150 NS".parse(), Ok(Event::Cable { delay_ns: 150 }));
    let error = "antena-loss".parse::<Event>().unwrap_err();
    assert!(error.ends_with("Did you mean `antenna-loss`?"), "{error}");
}
