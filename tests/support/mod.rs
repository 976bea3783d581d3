//! Shared by the tests that run the built binary in real time.
//!
//! A test makes a [`Sandbox`], starts a simulator, the daemon and its peers in it, and
//! [waits for](wait_for) what it expects. Everything stops when it goes out of scope, and a
//! failing test shows each program's output.

// Each test file is a crate of its own, and uses only part of this.
#![allow(dead_code)]

pub mod consumers;
pub mod guest;
pub mod made_up;
pub mod ntp;
pub mod operator;
pub mod peers;
pub mod process;
pub mod replay;
pub mod sandbox;
pub mod status;
mod sys;
mod system_files;
pub mod truth;

use std::env;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

pub const NANOS: i64 = 1_000_000_000;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The binary under test: `$GT87_BIN`, or else the one that cargo built for the tests.
pub fn binary() -> PathBuf {
    env::var_os("GT87_BIN").map_or_else(|| env!("CARGO_BIN_EXE_gt87").into(), PathBuf::from)
}

/// Fails a test that would need root or the rig in a plain `cargo test`, even where it has both.
fn assert_marked_as_ignored() {
    assert!(
        env::args().any(|arg| arg == "--ignored" || arg == "--include-ignored"),
        "mark this test with #[ignore = \"needs tests/run: root and the rig\"], \
         and run it with `-- --include-ignored`"
    );
}

/// A file that `tests/rig/prepare` made, such as `bin/chronyd`.
pub fn rig(file: &str) -> PathBuf {
    assert_marked_as_ignored();
    let folder = env::var_os("GT87_RIG").unwrap_or_else(|| "target/rig".into());
    let path = project().join(folder).join(file);
    assert!(
        path.exists(),
        "{} is missing; run tests/rig/prepare",
        path.display()
    );
    path
}

/// Polls until `probe` finds something, and fails the test if it never does.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(50));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// Nanoseconds in a decimal number of seconds such as `-3.000123456`.
#[track_caller]
pub fn nanos(seconds: &str) -> i64 {
    let (whole, fraction) = seconds.split_once('.').unwrap_or((seconds, ""));
    format!("{whole}{fraction:0<9}")
        .parse()
        .unwrap_or_else(|_| panic!("{seconds:?} is not a number of seconds"))
}
