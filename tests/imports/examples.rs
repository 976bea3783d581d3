//! The check itself, on small made-up crates.

use crate::source::Source;

fn check(files: &[(&str, &str)]) -> Vec<String> {
    crate::violations(&Source::read(&|name| {
        let found = files.iter().find(|file| file.0 == name);
        found.map(|file| file.1.to_string())
    }))
}

/// What is found when `folder` holds `code`, beside a few folders that offer things to import.
fn check_in(folder: &str, code: &str) -> Vec<String> {
    let lib = "mod time; mod base; mod sim; mod engine; mod device; mod ptp; mod daemon; mod ui;";
    let base = "pub mod log { pub fn warn() {} }
                pub mod stored { pub trait Stored {} pub fn save() {} }";
    check(&[
        (&format!("{folder}.rs"), code),
        ("lib.rs", lib),
        ("time.rs", "pub struct Label;"),
        ("base.rs", base),
        ("sim.rs", "pub struct Sky; pub mod live { pub struct Pty; }"),
        ("engine.rs", ""),
        ("device.rs", ""),
        ("ptp.rs", ""),
        ("daemon.rs", "pub use crate::time::Label; pub fn run() {}"),
        ("ui.rs", ""),
    ])
}

#[test]
fn an_upward_import_is_caught_however_it_is_written() {
    for code in [
        "use crate::daemon::run;",
        "pub use crate::daemon::run;",
        "use crate::{time::Label, daemon::{run as go}};",
        "use super::daemon::run;",
        "use crate::daemon::{self as d}; fn f() { d::run() }",
        "use crate::daemon::*; fn f() { run() }",
        "use crate::*; fn f() { daemon::run() }",
        "fn f() { crate::daemon::run() }",
        "fn f() { use crate::daemon::run; }",
        "mod inner { fn f() { self::super::super::daemon::run() } }",
        "fn f() { println!(\"{:?}\", [&crate::daemon::run()]) }",
        "macro_rules! m { () => { $crate::daemon::run() } }",
        "struct S { #[serde(default = \"crate::daemon::run\")] a: () }",
        "#[cfg(not(test))] use crate::daemon::run;",
    ] {
        let expected = "not down: src/device.rs (floor 4) takes daemon::run from daemon (floor 8)";
        let found = check_in("device", code);
        assert!(found.contains(&expected.into()), "{code}: {found:?}");
    }
}

#[test]
fn the_same_floor_and_a_detour_through_a_higher_one_are_caught() {
    assert_eq!(
        check_in("ui", "use crate::daemon::*;"),
        ["not down: src/ui.rs (floor 8) takes daemon from daemon (floor 8)"]
    );
    assert_eq!(
        check_in("device", "use crate::daemon::Label;"),
        ["not down: src/device.rs (floor 4) takes time::Label from daemon (floor 8)"]
    );
}

#[test]
fn a_pure_folder_may_not_take_what_does_io() {
    for (path, item) in [
        ("base::log; fn f() { log::warn() }", "base::log::warn"),
        ("base::stored::{Stored, save};", "base::stored::save"),
        ("sim::{Sky, live::Pty};", "sim::live::Pty"),
    ] {
        let code = format!("use crate::{path}");
        let expected = format!("not pure: src/engine.rs takes {item}, which may do I/O");
        assert_eq!(check_in("engine", &code), [expected]);
        assert_eq!(check_in("device", &code), [""; 0]);
    }
}

#[test]
fn test_code_and_mere_words_are_exempt() {
    for code in [
        "#[cfg(test)] use crate::daemon::run;",
        "#[cfg(test)] mod tests;",
        "#[cfg(test)] mod tests { use crate::daemon::run; }",
        "impl S { #[cfg(test)] fn f() { crate::daemon::run() } }",
        "/// See [`crate::daemon::run`].\nfn f(daemon: u8) { panic!(\"crate::daemon::run\") }",
    ] {
        assert_eq!(check_in("engine", code), [""; 0], "{code}");
    }
}

#[test]
fn a_folder_without_a_floor_is_caught() {
    let found = check(&[("lib.rs", "mod extra;"), ("extra/mod.rs", "")]);
    assert_eq!(found, ["no floor: add extra to FLOORS"]);
}

fn check_family(parent: &str, a: &str, b: &str) -> Vec<String> {
    let parent = format!("mod a; mod b; pub use a::A; pub use self::b::*; {parent}");
    check(&[
        ("lib.rs", "mod ui;"),
        ("ui/mod.rs", &parent),
        ("ui/a.rs", &format!("pub struct A; {a}")),
        ("ui/b.rs", &format!("pub struct B; pub fn b() {{}} {b}")),
    ])
}

#[test]
fn a_circle_is_followed_through_re_exports() {
    assert_eq!(check_family("", "use super::B;", ""), [""; 0]);
    assert_eq!(
        check_family("", "use super::B;", "use super::*; fn f(_: Vec<A>) {}"),
        ["circle:\n    src/ui/a.rs takes ui::b::B from src/ui/b.rs\
                 \n    src/ui/b.rs takes ui::a::A from src/ui/a.rs"]
    );
}

#[test]
fn a_child_may_take_from_its_parent_only_if_the_parent_does_not_use_it() {
    let child = "use super::P;";
    assert_eq!(check_family("struct P;", child, ""), [""; 0]);
    for parent in ["struct P(A);", "make! { struct P(a::A); }"] {
        assert_eq!(
            check_family(parent, child, ""),
            ["circle:\n    src/ui/a.rs takes ui::P from src/ui/mod.rs\
                     \n    src/ui/mod.rs takes ui::a::A from src/ui/a.rs"]
        );
    }
}

#[test]
fn a_longer_circle_is_reported_once() {
    assert_eq!(
        check_family("struct P(A);", "use super::b::b;", "use crate::ui::P;"),
        ["circle:\n    src/ui/a.rs takes ui::b::b from src/ui/b.rs\
                 \n    src/ui/b.rs takes ui::P from src/ui/mod.rs\
                 \n    src/ui/mod.rs takes ui::a::A from src/ui/a.rs"]
    );
}
