//! `gt87 stability` on files, beside allantools.

mod support;

use std::process::Command;

use serde_json::Value;
use support::operator::{fails, succeeds};
use support::sandbox::Sandbox;
use tempfile::TempDir;

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_agrees_with_allantools_on_five_kinds_of_noise() {
    let sandbox = Sandbox::new();
    let peer: Value =
        serde_json::from_str(&succeeds(&mut sandbox.python("stability/peer.py"))).unwrap();
    let cases = peer["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 10);
    for case in cases {
        let word = |value: &Value| value.as_str().unwrap().to_owned();
        let words = format!(
            "stability {} --kind {} --tau0 {}s --taus {} --json",
            word(&case["file"]),
            word(&case["kind"]),
            peer["tau0"],
            word(&peer["taus"])
        );
        let ours: Value =
            serde_json::from_str(&succeeds(sandbox.gt87().args(words.split(' ')))).unwrap();
        for (name, theirs) in case["expected"].as_object().unwrap() {
            assert_eq!(theirs.as_array().unwrap().len(), 5);
            for place in 0..5 {
                let ratio =
                    ours["points"][place][name].as_f64().unwrap() / theirs[place].as_f64().unwrap();
                assert!(
                    (ratio - 1.0).abs() < 1e-9,
                    "{words}: {name} is {ratio} of theirs"
                );
            }
        }
    }
}

#[test]
fn it_prints_a_table_draws_a_plot_and_names_what_is_wrong() {
    let folder = TempDir::new().unwrap();
    let gt87 = |words: &str| {
        let mut command = Command::new(support::binary());
        command
            .arg("stability")
            .args(words.split(' '))
            .current_dir(&folder);
        command
    };
    // The nine values of NBS Monograph 140, whose deviations NIST SP 1065 lists in section 12.3.
    let values = "frequency\r\n892\r\n809\r\n823\r\n798\r\n671\r\n644\r\n883\r\n903\r\n677\r\n";
    std::fs::write(folder.path().join("a<b.csv"), values).unwrap();
    let table = succeeds(&mut gt87("a<b.csv --plot plot.svg"));
    assert!(table.contains("as fractional frequency"), "{table}");
    assert!(
        table.contains(" 2  1.158082e+02  8.595287e+01  7.478849e+01  8.635831e+01 "),
        "{table}"
    );
    let plot = std::fs::read_to_string(folder.path().join("plot.svg")).unwrap();
    assert!(plot.starts_with("<svg") && plot.contains("a&lt;b.csv") && plot.contains("MDEV"));

    fails(gt87("absent"), 66, "cannot open absent");
    fails(gt87("."), 65, "directory");
    fails(gt87("a<b.csv --taus 100"), 65, "too few values");
    fails(gt87("a<b.csv --tau0 0"), 64, "above zero");
    fails(gt87("a<b.csv --since 1h"), 64, "for the history");
    fails(
        gt87("a<b.csv --plot no/plot.svg"),
        73,
        "cannot write no/plot.svg",
    );
    fails(
        gt87("--config /dev/null --state-dir ."),
        66,
        "there is no history",
    );
}
