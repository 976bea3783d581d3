use super::{Basis, Identity, Model};
use crate::esip::{Command, Sentence};

const GT_TPS1: &str = "PERDCRW,TPS1,20270601000000,2,00000000000000,+18,+18,2";
const GF_TPS1: &str = "PERDCRW,TPS1,20270601000000,2,00000000000000,+18,+18,2,+00002.910,+4312";
const GF_TPS2: &str = "PERDCRX,TPS2,1,1,0,200,+000000,0,1,0005,-0.876,0000,00000000,+000000";
const GF_TPS3: &str = "PERDCRY,TPS3,3,0002,000,086400,086400,0,0,00,0x10001300,0x00000000";
const GF_TPS4: &str = "PERDCRZ,TPS4,3,0,00,01,+000000004,+00000,0000,0100000,003600,+000000";
const GALILEO: &str = "GAGSV,1,1,01,36,76,149,45,,,,,,,,,,,,,7";

fn tagged(tag: &str) -> String {
    format!("PERDCRZ,TPS4,2,0,1,+000000,+000000,+000100,+000000,000000,{tag},0x00,0x00")
}

fn named(name: &str) -> String {
    format!("PERDSYS,VERSION,OPUS7,ENP1,QUERY,{name}")
}

fn after(bodies: &[&str]) -> Identity {
    let mut identity = Identity::default();
    bodies
        .iter()
        .for_each(|body| identity.observe(&Sentence::parse(body)));
    identity
}

fn model(key: &str) -> Model {
    key.to_owned().try_into().unwrap()
}

#[test]
fn each_model_is_recognised_by_what_it_sends() {
    let cases: &[(&[&str], &str)] = &[
        (&[GT_TPS1], "gt-87"),
        (&[GT_TPS1, &tagged("870005"), &named("N/A")], "gt-87"),
        (&[GT_TPS1, &tagged("877701")], "gt-87"),
        (&[GT_TPS1, &tagged("000000"), &named("")], "gt-87"),
        (&[GALILEO, GF_TPS1, &tagged("870005")], "gt-87"),
        (&[GT_TPS1, &tagged("880000")], "gt-88"),
        (&[GT_TPS1, &named("GT88")], "gt-88"),
        (&[GALILEO, GT_TPS1], "gt-88"),
        (&[&GT_TPS1.replace("+18,2", "+18,5")], "gt-88"),
        (&["GNGSA,A,3,04,,,,,,,,,,,,1.5,1.3,1.0,3", GT_TPS1], "gt-88"),
        (
            &["GNGNS,120213.000,,,,,NND,11,1.3,168.9,39.5,,,V", GF_TPS1],
            "gf-880x",
        ),
        (&["PERDCRB,TB01,1", GF_TPS1], "tb-1"),
        (&[GF_TPS1, &named("TB01")], "tb-1"),
        (&[GF_TPS1, &named("GF-8802")], "gf-880x"),
        (&[GF_TPS1], "gf"),
        (&[GF_TPS2], "gf"),
        (&[GF_TPS3], "gf"),
        (&[GF_TPS4, "PERDCRB,17"], "gf"),
        (&[GT_TPS1, &tagged("870005"), &named("GT8736")], "unknown"),
        (&[GT_TPS1, &named("GT100")], "unknown"),
        (&[GT_TPS1, &tagged("900001")], "unknown"),
        (&["PERDCRB,TB02", GF_TPS1], "unknown"),
        // Another receiver is plugged in.
        (
            &["PERDCRB,TB01", GF_TPS1, GF_TPS4, &named("TB01"), GT_TPS1],
            "gt-87",
        ),
    ];
    for (bodies, key) in cases {
        assert_eq!(after(bodies).model().key(), *key, "{bodies:?}");
    }
}

#[test]
fn the_setting_overrides_the_guess_and_a_contradiction_shows() {
    let set = |key, bodies: &[&str]| {
        let mut identity = after(bodies);
        identity.setting = Some(model(key));
        assert_eq!(identity.conclusion(), (model(key), Basis::Setting));
        identity.contradicts_setting()
    };
    assert!(!set("gf-880x", &[GF_TPS1]));
    assert!(!set("gt-88", &[GT_TPS1, &named("GT100")]));
    assert!(set("gt-87", &[GF_TPS1]));
    assert!(set("gt-87", &[GT_TPS1, &tagged("880000")]));
}

#[test]
fn each_model_takes_only_its_own_commands() {
    const SIBLINGS: &str = "gt-88 tb-1 gf-880x gf";
    const GALILEANS: &str = "gt-88 tb-1 gf-880x";
    const OSCILLATORS: &str = "tb-1 gf-880x gf";
    for (fields, takers) in [
        ("PPS,LEGACY,4,1,200,-150,0,1000", "gt-87 gt-88"),
        ("PPS,GCLK,1,0,200,-150,1", "gt-87 gt-88"),
        ("PPS,VCLK,1,0,200,-150,0", OSCILLATORS),
        ("PPS,VCLK,4,0,200,-150,0", ""),
        ("PPS,VCLK,1,1,200,-150,0", ""),
        ("PPS,VCLK,1,0,200,-150,0,1000", ""),
        ("FREQ,1,4000", "gt-87 gt-88"),
        ("FREQ,1,3999", "gt-88"),
        ("FREQ,QUERY", "gt-87 gt-88"),
        ("GCLK,1,10", OSCILLATORS),
        ("GCLK,QUERY", OSCILLATORS),
        ("TIMEALIGN,3", "gt-87 gt-88 tb-1 gf-880x gf"),
        ("TIMEALIGN,4", GALILEANS),
        ("TIMEALIGN,5", GALILEANS),
        ("TIMEALIGN,QUERY", SIBLINGS),
        ("GNSS,AUTO,0,0,2,0,0", GALILEANS),
        ("GNSS,AUTO,2,2,0,2,3", GALILEANS),
        (
            "FIXMASK,USER,0,0,0,0,0x00,0x00,0x800000000,0x00,0x00",
            GALILEANS,
        ),
        ("DEFLS,18,AUTO", "gt-87"),
        ("FLASHBACKUP,0x407", SIBLINGS),
    ] {
        let body = format!("PERDAPI,{fields}");
        let command = Command::parse(&body).unwrap();
        let takes = |model: &Model| model.body(&command).as_ref() == Ok(&body);
        let found: Vec<_> = Model::KNOWN
            .into_iter()
            .filter(takes)
            .map(Model::key)
            .collect();
        assert_eq!(found.join(" "), takers, "{body}");
    }
}
