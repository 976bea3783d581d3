//! Scenarios that run on a real kernel.

use std::process::Command;

use super::{binary, project};

/// Runs `tests/guest/{script}` in a guest of its own, and returns its output if it succeeds.
#[track_caller]
pub fn scenario(script: &str, args: &[&str]) -> String {
    let output = Command::new("setpriv")
        .args(["--pdeathsig=KILL", "tests/rig/guest"])
        .arg(format!("tests/guest/{script}"))
        .args(args)
        .current_dir(project())
        .env("GT87_BIN", binary())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    println!("{text}{}", String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{script}: {}", output.status);
    text
}
