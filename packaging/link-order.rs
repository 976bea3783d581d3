//! The build script. It has the linker keep the daemon's code apart from the rest: the kernel maps a
//! program 64 KiB at a time, so code that is scattered among the other commands keeps them resident.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

const SCRIPT: &str = "packaging/link-order.ld";

fn main() {
    println!("cargo::rerun-if-changed={SCRIPT}");
    let script = Path::new(&variable("CARGO_MANIFEST_DIR")).join(SCRIPT);
    let argument = format!("-T{}", script.display());
    if variable("PROFILE") == "release" && linker_takes(&argument) {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// GNU ld and LLD do. With gold or mold, the program is the same but for its layout.
fn linker_takes(argument: &str) -> bool {
    let source = Path::new(&variable("OUT_DIR")).join("probe.rs");
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    let linker = env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}"));
    std::fs::write(&source, "fn main() {}").is_ok()
        && Command::new(variable("RUSTC"))
            .args(["--target", &variable("TARGET"), "-o"])
            .args([&source.with_extension(""), &source])
            .args(linker)
            .args(flags.split_terminator('\x1f'))
            .arg(format!("-Clink-arg={argument}"))
            .stderr(Stdio::null())
            .status()
            .is_ok_and(|status| status.success())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
