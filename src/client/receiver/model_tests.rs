//! The subcommands on the GT-87's siblings.

use super::confirm::Consent;
use super::plan::Requested;
use super::setting::Setting;
use super::tests::Port;
use super::{change, guard, show};
use crate::base::exit::Code;
use crate::config::Settings;
use crate::esip::Command;
use crate::sim::Model::{self, *};
use crate::sim::Options;

fn port(model: Model) -> Port {
    let port = Port::new(Options {
        model,
        ..Options::default()
    });
    if model.is_88_generation() {
        for body in [
            "GNSS,AUTO,0,2,2,0,0",
            "TIMEALIGN,4",
            "FIXMASK,USER,0,0,0,0,0,0,0x800000000,0,0",
        ] {
            port.wire().event(&format!("command=PERDAPI,{body}"));
        }
    }
    (0..15).for_each(|_| drop(port.wire().second()));
    port
}

#[test]
fn a_command_that_would_lose_something_is_refused_with_the_reason() {
    for (model, fields, loss) in [
        (Gt88, "GNSS,AUTO,2,2,0,2,1", Some("switches Galileo off")),
        (Gt88, "GNSS,AUTO,2,2,2,2,1", None),
        (Gt88, "FLASHBACKUP,0x07", Some("drops the other settings")),
        (Gt88, "TIMEALIGN,2", Some("does not use GPS")),
        (Gt88, "TIMEALIGN,3", None),
        (Gt88, "FIXMASK,USER,0,0,0,0,0,0,0x01,0,0", Some("above 20")),
        (Gt88, "FIXMASK,USER,9,0,0,0", None),
        (Gt88, "RESTART,COLD", None),
        (Tb1, "RESTART,HOT", Some("days of learning")),
        (Gf870x, "DEFLS,18", Some("days of learning")),
        (Gt87, "FLASHBACKUP,0x07", None),
        (Gt87, "GNSS,AUTO,2,2,0,2,1", None),
    ] {
        let command = Command::parse(&format!("PERDAPI,{fields}")).unwrap();
        let check = |force| guard::check(&mut port(model).session(), &command, force);
        match (check(false), loss) {
            (Ok(()), None) => {}
            (Err(it), Some(loss)) if it.code == Code::DataErr && it.message.contains(loss) => {}
            (other, _) => panic!("{fields}: {other:?}"),
        }
        check(true).unwrap();
    }
}

#[test]
fn another_models_command_is_refused_even_by_force() {
    for (model, fields, words) in [
        (
            Tb1,
            "PPS,GCLK,1,0,200,0,0",
            "the TB-1 has no gclk pulse, only vclk",
        ),
        (Gt87, "TIMEALIGN,4", "the GT-87 has no alignment to utc-eu"),
    ] {
        let command = Command::parse(&format!("PERDAPI,{fields}")).unwrap();
        let refusal = guard::check(&mut port(model).session(), &command, true).unwrap_err();
        assert!(
            refusal.code == Code::Usage && refusal.message.contains(words),
            "{refusal:?}"
        );
    }
}

#[test]
fn set_and_show_speak_the_models_own_terms() {
    let port = port(Tb1);
    let set = |text| {
        change::set(
            &mut port.session(),
            &Setting::parse(text).unwrap(),
            Consent { yes: true },
        )
    };
    for (text, words) in [
        ("pulse-type legacy", "TB-1 has no such pulse"),
        ("time-align usno", "off UTC"),
    ] {
        assert!(set(text).unwrap_err().message.contains(words));
    }
    for text in ["cable-delay 150ns", "frequency 10Hz"] {
        set(text).unwrap();
    }
    assert_eq!(
        port.wire().take_settings(),
        ["PERDAPI,PPS,VCLK,1,0,200,-150,0", "PERDAPI,GCLK,1,10"]
    );

    let settings = Settings::from_flags([""; 0]).unwrap();
    let wanted = Requested::new(&settings.receiver, 38400, false);
    let text = show::gather(&mut port.session(), &wanted).unwrap().text();
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in [
        "treated as TB-1",
        "time-align utc-eu",
        "pulse-type vclk",
        "satellite-mask E36",
        "frequency 10Hz",
        "galileo use",
        "Nothing that is shown differs",
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
    assert_eq!(port.wire().refusals, 0);
}
