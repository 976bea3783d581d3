//! The subcommands against the simulated receiver, in simulated time.

use super::change::{self, Raw};
use super::confirm::{Consent, loss};
use super::connection::Link;
use super::plan::Requested;
use super::session::Session;
use super::setting::Setting;
use super::show;
use crate::base::exit::{Code, Outcome};
use crate::config::Settings;
use crate::esip::{Command, FlashBackup, Framer, RestartMode};
use crate::receiver::relay::Greeting;
use crate::receiver::tests::Wire;
use crate::receiver::{Step, StoredPosition};
use crate::sim::{BAUD_RATES, Options};
use crate::time::{Elapsed, Span};
use std::cell::{RefCell, RefMut};
use std::path::Path;
use std::rc::Rc;

const YES: Consent = Consent { yes: true };

thread_local! {
    /// What this test's commands have said on standard error.
    pub static NOTES: RefCell<String> = const { RefCell::new(String::new()) };
}

/// A port of the simulated receiver, on which each read takes a second.
#[derive(Clone)]
pub struct Port(Rc<RefCell<Wire>>);

impl Port {
    pub fn new(options: Options) -> Self {
        Self(Rc::new(RefCell::new(Wire::new(options))))
    }

    pub fn wire(&self) -> RefMut<'_, Wire> {
        self.0.borrow_mut()
    }

    pub fn session(&self) -> Session {
        self.wire().baud = 38400;
        let mut session = Session::new(Box::new(self.clone()), false);
        session.note = |text| {
            eprintln!("{text}");
            NOTES.with_borrow_mut(|notes| *notes += &format!("{text}\n"));
        };
        session
    }
}

impl Link for Port {
    fn now(&self) -> Elapsed {
        Elapsed(Span::from_secs(self.wire().seconds))
    }

    fn device(&self) -> &Path {
        Path::new("/dev/gt87")
    }

    fn baud(&self) -> u32 {
        self.wire().baud
    }

    fn daemon(&self) -> Option<&Greeting> {
        None
    }

    fn problem(&self) -> Option<String> {
        None
    }

    fn read(&mut self, bodies: &mut Vec<String>) -> Outcome<usize> {
        assert!(self.wire().seconds < 100_000, "the command never ends");
        let (_, burst) = self.wire().second();
        Framer::default().push(&burst, |frame| bodies.extend(frame.ok().map(String::from)));
        Ok(burst.len())
    }

    fn take(&mut self, step: Step) {
        self.wire().take(step);
    }

    fn share(&mut self, _: StoredPosition) {}
}

fn locked() -> Port {
    Port::new(Options::default())
}

fn wanted(flags: &[&str]) -> Requested {
    let settings = Settings::from_flags(flags).unwrap();
    Requested::new(&settings.receiver, settings.line.baud, false)
}

fn send(port: &Port, text: &str) -> Outcome<String> {
    let state = tempfile::tempdir().unwrap();
    let settings =
        Settings::from_flags([format!("--state-dir={}", state.path().display())]).unwrap();
    change::send(
        &mut port.session(),
        &Raw::parse(text).unwrap(),
        &settings.location,
    )
}

#[test]
fn show_finds_any_speed_and_changes_nothing() {
    for baud in BAUD_RATES {
        let port = Port::new(Options {
            baud,
            ..Options::default()
        });
        port.wire()
            .event("command=PERDAPI,FIXMASK,USER,10,0,37,0,0x92,0x01,0x00,0x00,0x20000");
        let shown = show::gather(&mut port.session(), &wanted(&["--cable-delay=150ns"])).unwrap();
        let json: serde_json::Value = serde_json::from_str(&shown.json()).unwrap();
        assert_eq!(
            (&json["baud"], &json["model"]),
            (&baud.into(), &"GT87".into())
        );
        assert_eq!(json["settings"]["satellite-mask"], "2,5,8,50,65");
        assert_eq!(json["settings"]["time-align"], "utc-usno");
        assert_eq!(
            json["differences"],
            serde_json::json!([{"setting": "cable-delay", "found": "0ns", "wanted": "150ns"}])
        );
        assert!(shown.text().contains("cable-delay: 0ns -> 150ns"));
        assert!(port.wire().take_settings().is_empty());
    }
}

#[test]
fn show_gives_what_it_can_on_a_receive_only_line() {
    let port = locked();
    port.wire().transmits = false;
    let text = show::gather(&mut port.session(), &wanted(&[]))
        .unwrap()
        .text();
    assert!(
        text.contains("200ms") && text.contains("did not answer"),
        "{text}"
    );
}

#[test]
fn apply_sends_what_the_dry_run_said_and_then_nothing() {
    let (port, wanted) = (
        locked(),
        wanted(&[
            "--cable-delay=150ns",
            "--frequency=10MHz",
            "--time-align=utc-su",
        ]),
    );
    let rehearsed = change::dry_run(&mut port.session(), &wanted).unwrap();
    assert!(port.wire().take_settings().is_empty());
    change::apply(&mut port.session(), &wanted, YES).unwrap();
    let sent = port.wire().take_settings();
    assert_eq!(
        sent,
        [
            "PERDAPI,TIMEALIGN,3",
            "PERDAPI,PPS,LEGACY,4,0,200,-150,0,1000",
            "PERDAPI,FREQ,1,10000000,50,0"
        ]
    );
    assert!(
        sent.iter().all(|body| rehearsed.contains(body)),
        "{rehearsed}"
    );
    assert_eq!(
        change::apply(&mut port.session(), &wanted, YES).unwrap(),
        "nothing to change\n"
    );
}

#[test]
fn apply_works_without_a_fix_or_any_sentence() {
    let port = Port::new(Options {
        cold: true,
        ..Options::default()
    });
    port.wire().event("antenna-loss");
    port.wire().event("sentences-off");
    let text = change::apply(&mut port.session(), &wanted(&["--pulse-width=100ms"]), YES).unwrap();
    assert!(text.contains("time-align: unknown -> utc-usno"), "{text}");
    assert!(port.wire().sentence("PERDCRX").contains(",100,"));
}

#[test]
fn apply_names_a_refusal_and_does_the_rest() {
    let port = locked();
    port.wire().event("refuse=PPS");
    let failure = change::apply(
        &mut port.session(),
        &wanted(&["--cable-delay=1us", "--signal-mask=30"]),
        YES,
    )
    .unwrap_err();
    assert_eq!(failure.code, Code::Protocol);
    assert!(
        failure
            .message
            .contains("cannot set cable-delay: the receiver refused")
    );
    assert!(
        send(&port, "PERDAPI,FIXMASK,QUERY")
            .unwrap()
            .contains("USER,0,0,30,")
    );
}

#[test]
fn the_speed_can_be_changed_from_any_to_any() {
    for (from, to) in BAUD_RATES
        .into_iter()
        .flat_map(|from| BAUD_RATES.map(|to| (from, to)))
    {
        for trouble in ["obey", "lose-ack=UART1"] {
            let port = Port::new(Options {
                baud: from,
                ..Options::default()
            });
            port.wire().event(trouble);
            change::set_baud(&mut port.session(), to).unwrap();
            assert_eq!(port.wire().receiver.baud(), to);
            let burst = port.wire().second().1.len() as u32;
            assert!(
                to >= from || burst * 10 < to * 9 / 10,
                "{burst} bytes at {to}"
            );
        }
    }
}

#[test]
fn a_restart_or_a_save_is_never_sent_twice() {
    let save = Command::FlashBackup(FlashBackup {
        others: 0,
        freq: true,
        defls: true,
        timealign: false,
    });
    for (command, body) in [
        (save, "PERDAPI,FLASHBACKUP,0x03"),
        (Command::Restart(RestartMode::Cold), "PERDAPI,RESTART,COLD"),
    ] {
        for (trouble, transmits, works) in [
            ("obey", true, true),
            ("lose-ack=1", true, true),
            ("refuse=1", true, false),
            ("obey", false, false),
        ] {
            let port = locked();
            port.wire().event(trouble);
            port.wire().transmits = transmits;
            assert_eq!(
                change::restart_with(&mut port.session(), &command).is_ok(),
                works,
                "{trouble}"
            );
            assert_eq!(port.wire().take_settings(), [body]);
        }
    }
}

#[test]
fn setting_the_date_mends_a_rollover_and_reports_one_that_cannot_be_set() {
    // 2033-01-01, which a receiver without backup takes for 2013.
    let wire = Wire::at(
        1_988_150_400,
        Options {
            cold: true,
            ..Options::default()
        },
    );
    let port = Port(Rc::new(RefCell::new(wire)));
    (0..10).for_each(|_| drop(port.wire().second()));
    assert!(port.wire().sentence("PERDCRW").contains("TPS1,2013"));
    let set = |date| change::set_date(&mut port.session(), change::date(date).unwrap());
    assert!(set("2033-03-01").unwrap().contains("2033-01-01"));
    assert!(
        set("2036-01-01T00:00:00Z")
            .unwrap_err()
            .message
            .contains("1024 weeks")
    );
    assert!(
        change::date("2012-12-31")
            .unwrap_err()
            .contains("2013 to 2099")
    );
}

#[test]
fn a_raw_command_is_checked_and_its_answer_printed() {
    let port = locked();
    let answer = send(&port, "$PERDAPI,FREQ,QUERY*11").unwrap();
    assert!(
        answer.starts_with("$PERDAPI,FREQ,0,10000000,50,0*")
            && answer.contains("$PERDACK,PERDAPI,1,FREQ*"),
        "{answer}"
    );
    assert_eq!(
        port.wire().receiver.take_commands(),
        ["$PERDAPI,FREQ,QUERY*11"]
    );
    assert_eq!(
        send(&port, "PERDAPI,NOVELTY,1").unwrap_err().code,
        Code::Protocol
    );
    for (text, cause) in [
        ("PERDAPI,FREQ,QUERY*12", "checksum"),
        ("PERDAPI,PPS,LEGACY,1,0,501,0,0", "1 to 500"),
        (",FREQ,QUERY", "shell"),
        ("PERDSYS,GPIO\r\n$PERDAPI,RESTART,COLD", "one command"),
        ("", "one command"),
    ] {
        assert!(Raw::parse(text).unwrap_err().contains(cause), "{text}");
    }
}

#[test]
fn only_what_disrupts_needs_consent() {
    let needs_consent = |text| loss(Raw::parse(text).unwrap().known.as_ref()).is_some();
    for text in [
        "PERDAPI,RESTART,HOT",
        "PERDAPI,GNSS,AUTO,2,2,0,2,2",
        "PERDAPI,DEFLS,18",
        "PERDAPI,FLASHBACKUP,0x00",
        "PERDAPI,SURVEY,1",
        "PERDAPI,CROUT,W,0",
        "PERDAPI,PPS,LEGACY,0,0,200,0,0",
        "PERDCFG,UART1,9600",
        "PERDCFG,FORMAT,M12",
    ] {
        assert!(needs_consent(text), "{text}");
    }
    for text in [
        "PERDAPI,GNSS,QUERY",
        "PERDSYS,GPIO",
        "PERDCFG,NMEAOUT,GSV,0",
        "PERDAPI,FREQ,1,10000000",
    ] {
        assert!(!needs_consent(text), "{text}");
    }
}

#[test]
fn through_a_daemon_only_a_named_alignment_is_applied() {
    for (flags, through_daemon, expected) in [
        (&[][..], true, &[][..]),
        (&["--time-align=utc-usno"], true, &["PERDAPI,TIMEALIGN,2"]),
        (&[], false, &["PERDAPI,TIMEALIGN,2"]),
    ] {
        let port = locked();
        port.wire().event("command=PERDAPI,TIMEALIGN,3");
        let settings = Settings::from_flags(flags).unwrap();
        let wanted = Requested::new(&settings.receiver, 38400, through_daemon);
        let shown = show::gather(&mut port.session(), &wanted).unwrap().text();
        assert_eq!(
            shown.contains("time-align: utc-su ->"),
            !expected.is_empty()
        );
        change::apply(&mut port.session(), &wanted, YES).unwrap();
        assert_eq!(port.wire().take_settings(), expected);
    }
}

#[test]
fn a_slow_answer_to_the_question_is_not_the_receivers_silence() {
    let port = Port::new(Options {
        baud: 9600,
        ..Options::default()
    });
    let mut session = port.session();
    let ponder = || {
        (0..100).for_each(|_| drop(port.wire().second()));
        Ok(())
    };
    session.pause_for(ponder).unwrap();
    change::restart_with(&mut session, &Command::Restart(RestartMode::Hot)).unwrap();
    assert_eq!(port.wire().take_settings(), ["PERDAPI,RESTART,HOT"]);
}

fn set(port: &Port, text: &str) -> Outcome<String> {
    change::set(&mut port.session(), &Setting::parse(text)?, YES)
}

#[test]
fn set_changes_the_one_setting_and_mends_nothing_else() {
    let cases = [
        ("cable-delay 150 NS", "PERDAPI,PPS,GCLK,0,1,200,-150,0,1000"),
        ("Pulse_Mode=Always", "PERDAPI,PPS,GCLK,1,1,200,-7,0,1000"),
        (
            "pulse-threshold = \"0.5us\"",
            "PERDAPI,PPS,GCLK,0,1,200,-7,0,500",
        ),
        ("pulse-width 0.1s", "PERDAPI,PPS,GCLK,0,1,100,-7,0,1000"),
        ("pulse-type legacy", "PERDAPI,PPS,LEGACY,0,1,200,-7,0,1000"),
        (
            "pulse-polarity falling",
            "PERDAPI,PPS,GCLK,0,1,200,-7,1,1000",
        ),
        ("time-align UTC-USNO", "PERDAPI,TIMEALIGN,2"),
        (
            "elevation-mask 10",
            "PERDAPI,FIXMASK,USER,10,0,0,0,0x00,0x00,0x00,0x00,0x00",
        ),
        (
            "signal-mask 37",
            "PERDAPI,FIXMASK,USER,0,0,37,0,0x00,0x00,0x00,0x00,0x00",
        ),
        (
            "satellite-mask 2,5,8",
            "PERDAPI,FIXMASK,USER,0,0,0,0,0x92,0x00,0x00,0x00,0x00",
        ),
        ("frequency 5MHz", "PERDAPI,FREQ,1,5000000,50,0"),
        ("frequency-duty 30", "PERDAPI,FREQ,0,10000000,30,0"),
        ("frequency-phase 5", "PERDAPI,FREQ,0,10000000,50,5"),
        ("baud 38400", "PERDCFG,UART1,38400"),
    ];
    assert_eq!(cases.len(), Setting::keys().len());
    for (text, body) in cases {
        let port = Port::new(Options {
            baud: 115_200,
            ..Options::default()
        });
        for odd in [
            "PERDAPI,TIMEALIGN,3",
            "PERDAPI,PPS,GCLK,0,1,200,-7,0,1000",
            "PERDCFG,NMEAOUT,ZDA,0",
        ] {
            port.wire().event(&format!("command={odd}"));
        }
        let only = Requested::only(&Setting::parse(text).unwrap());
        assert!(
            change::dry_run(&mut port.session(), &only)
                .unwrap()
                .contains(body),
            "{text}"
        );
        assert!(set(&port, text).unwrap().starts_with("set "), "{text}");
        assert_eq!(set(&port, text).unwrap(), "nothing to change\n");
        assert_eq!(port.wire().take_settings(), [body]);
    }
}

#[test]
fn set_works_without_the_sentence_that_shows_the_setting() {
    for text in [
        "cable-delay 150ns",
        "time-align utc-su",
        "elevation-mask 5",
        "baud 9600",
    ] {
        let port = locked();
        port.wire().event("sentences-off");
        let key = text.split(' ').next().unwrap();
        assert!(
            set(&port, text).unwrap().contains(&format!("set {key}:")),
            "{text}"
        );
    }
}

#[test]
fn set_names_what_is_wrong_and_sends_nothing() {
    let port = locked();
    for (text, code, words) in [
        (
            "cable-dealy 1ns",
            Code::Usage,
            "Did you mean `cable-delay`?",
        ),
        (
            "holdover 1h",
            Code::Usage,
            "set it in the configuration file",
        ),
        ("cable-delay", Code::Usage, "needs a value"),
        ("cable-delay 150", Code::Usage, "such as 150ns"),
        ("pulse-polarity falling", Code::DataErr, "pulse-type gclk"),
    ] {
        let failure = set(&port, text).unwrap_err();
        assert!(
            failure.code == code && failure.message.contains(words),
            "{failure}"
        );
    }
    assert!(port.wire().take_settings().is_empty());
    port.wire().event("refuse=PPS");
    assert_eq!(
        set(&port, "cable-delay 1ns").unwrap_err().code,
        Code::Protocol
    );
}

#[test]
fn a_mistaken_sign_and_an_alignment_that_cannot_work_are_pointed_out() {
    let port = locked();
    for (text, warning) in [
        ("cable-delay 20ns", None),
        ("cable-delay -20ns", Some("write 20ns")),
    ] {
        set(&port, text).unwrap();
        let notes = NOTES.take();
        assert_eq!(
            notes.contains(warning.unwrap_or("warning")),
            warning.is_some(),
            "{notes}"
        );
    }
    port.wire().event("command=PERDAPI,GNSS,AUTO,2,0,0,2,2");
    set(&port, "time-align utc-su").unwrap();
    assert!(NOTES.take().contains("does not use GLONASS"));
    let shown = show::gather(&mut port.session(), &wanted(&["--time-align=utc-su"])).unwrap();
    assert!(shown.text().contains("does not use GLONASS"));
    set(&port, "time-align utc-usno").unwrap();
    assert!(!NOTES.take().contains("warning"));
}

#[test]
fn a_command_of_the_manual_may_be_typed_in_lower_case() {
    let port = locked();
    send(
        &port,
        "perdapi, fixmask, user,10,0,37,0,0x9a,0x01,0x00,0x00,0x20000",
    )
    .unwrap();
    assert_eq!(
        port.wire().take_settings(),
        ["PERDAPI,FIXMASK,USER,10,0,37,0,0x9A,0x01,0x00,0x00,0x20000"]
    );
}
