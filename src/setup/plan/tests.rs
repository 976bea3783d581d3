use super::*;
use crate::config::{Given, Settings, file};
use crate::probe::time_daemon::{Config, Input, Refclock};
use crate::setup::options::Flavour;

fn edit(file: &[u8], wanted: &[(&str, &[&str])]) -> Vec<u8> {
    let file = Contents::from(file.to_vec());
    let present = file::parse(&file.lines().join("\n")).unwrap();
    let values = |values: &[&str]| values.iter().map(Into::into).collect();
    let wanted: Given = (wanted.iter().map(|(key, it)| (key.to_string(), values(it)))).collect();
    with_keys(&file, &present, &wanted).unwrap().bytes().into()
}

#[test]
fn a_key_goes_under_its_example_and_all_else_stays() {
    let before =
        "# The port:\n#device = \"/dev/x\"\n\n#pps-edge = \"auto\"\nshm_serial  =  0 # why\n# End";
    let after = edit(
        before.as_bytes(),
        &[
            ("device", &["/dev/a\"b"]),
            ("pps", &["dcd"]),
            ("shm-serial", &["2"]),
            ("shm-mode", &["0660"]),
            ("witness", &["a"]),
        ],
    );
    let expected = "# The port:\n#device = \"/dev/x\"\ndevice = '/dev/a\"b'\n\n#pps-edge = \"auto\"\n\
        shm_serial  =  2 # why\n# End\npps = \"dcd\"\nshm-mode = \"0660\"\nwitness = [\"a\"]\n";
    assert_eq!(String::from_utf8(after).unwrap(), expected);
}

#[test]
fn a_list_over_several_lines_is_switched_off_whole_and_gets_no_key_inside() {
    let before = b"sock = [\n#shm = 1\n  \"/a\", # ours\n]\n";
    let added = edit(before, &[("shm", &["1"])]);
    assert_eq!(added, [&before[..], b"shm = 1\n"].concat());
    let removed = edit(before, &[("sock", &[])]);
    assert_eq!(removed, b"#sock = [\n##shm = 1\n#  \"/a\", # ours\n#]\n");
}

#[test]
fn a_file_keeps_the_way_it_was_saved() {
    let shm = &[("shm", &["1"][..])];
    let marked = edit(b"\xEF\xBB\xBF# caf\xE9\r\n", shm);
    assert_eq!(marked, b"\xEF\xBB\xBF# caf\xE9\r\nshm = 1\r\n");
    assert_eq!(edit(b"# a\r\n# b\n", shm), b"# a\r\n# b\nshm = 1\n");
    assert_eq!(edit(b"# a\r", shm), b"# a\rshm = 1\r");
    let utf16 = "\u{feff}shm = 1\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    let utf16: Vec<_> = utf16.collect();
    assert_eq!(edit(&utf16, shm), utf16);
    assert_eq!(edit(&utf16, &[("shm", &["2"])]), b"shm = 2\n");
}

#[test]
fn a_block_is_replaced_where_it_stands_and_a_lone_start_swallows_nothing() {
    let text = |file: &Contents| String::from_utf8(file.bytes().into()).unwrap();
    let first = with_block(&Contents::Text("a".into()), "gt87", "one\n");
    assert_eq!(block_lines(&first, "gt87"), 3..6);
    assert_eq!(block_lines(&first, "gt87-roof"), 0..0);
    let followed = Contents::Text(text(&first) + "b\n");
    let second = with_block(&followed, "gt87", "two\n");
    assert_eq!(text(&second), text(&followed).replace("one", "two"));

    let cut = Contents::Text(first.lines()[2].clone() + "\ntheirs\n");
    let again = with_block(&with_block(&cut, "gt87", "one\n"), "gt87", "two\n");
    assert!(text(&again).starts_with(&text(&cut)));
}

#[test]
fn only_the_lines_that_the_time_daemon_lacks_are_added() {
    let outputs = Settings::from_flags(["--shm=1", "--shm-serial=0"])
        .unwrap()
        .outputs;
    let lines = |flavour, read: &[u8]| {
        let mut config = Config::default();
        config.refclocks.extend(read.iter().map(|&unit| Refclock {
            input: Input::Shm(unit),
            name: String::new(),
            refid: String::new(),
            offset: 0.0,
            noselect: false,
            prefer: false,
            as_pulse: false,
            origin: "theirs:1".into(),
        }));
        consumer_lines(flavour, &config, &Input::Shm(1), &outputs, |_| false).unwrap()
    };
    assert_eq!(lines(Flavour::Chrony, &[0, 1]), None);
    let serial = "refclock shm unit 0 refid NMEA noselect\n";
    assert_eq!(lines(Flavour::Ntpsec, &[1]).unwrap(), serial);
    let classic = lines(Flavour::Ntpd, &[0]).unwrap();
    assert!(classic.contains("server 127.127.28.1 ") && !classic.contains("28.0"));

    let directives = |text: &str| -> Vec<String> {
        let lines = text.lines().filter(|it| it.starts_with("allow"));
        lines.map(String::from).collect()
    };
    let shipped = include_str!("../../../contrib/chrony/gt87.conf");
    assert_eq!(
        directives(&lines(Flavour::Chrony, &[]).unwrap()),
        directives(shipped)
    );
}

#[test]
fn the_record_goes_back_to_before_the_first_run_and_notices_an_edit_between_two() {
    let file = |text: &[u8]| Contents::from(text.to_vec());
    let run = |before: &[u8], after: &[u8], is_active| {
        let mut plan = Plan::default();
        plan.write("/a".into(), Some(file(before)), file(after));
        let (name, is_enabled) = ("gt87".into(), true);
        plan.start(
            &UnitState {
                name,
                is_active,
                is_enabled,
            },
            true,
        );
        plan
    };
    let first = Record::default().after(&run(b"\xFF", b"1", false));
    let first = Record::parse(&first.contents().unwrap()).unwrap();
    for (found, is_edited) in [(b"1", false), (b"x", true)] {
        let record = first.clone().after(&run(found, b"2", true));
        assert_eq!(record.files[0].before, Some(file(b"\xFF")));
        assert_eq!(
            record.is_edited(&record.files[0], &Some(file(b"2"))),
            is_edited
        );
        assert_eq!(record.calls.len(), 1);
        assert_eq!(record.calls[0].undo, ["systemctl", "stop", "gt87"]);
    }
}
