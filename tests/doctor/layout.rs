//! A time daemon whose `time_t` does not suit the samples.

use crate::diagnosis::{Diagnosis, doctor};
use crate::support::consumers::Segment;
use crate::support::made_up::{self, TIME32, TIME64};
use crate::support::peers::Chronyd;
use crate::support::sandbox::Sandbox;

const SOCK: &str = "/run/chrony.gt87.sock";

/// With a port that is missing, so that the diagnosis takes no time.
fn examine(sandbox: &Sandbox, args: &str) -> Diagnosis {
    let config = sandbox.write(
        "stopped.conf",
        format!("refclock SOCK {SOCK}\nrefclock SHM 1\nrefclock SHM 2\nrefclock SHM 3\n"),
    );
    let args = format!("--device absent --pps absent --chrony-config {config} {args}");
    doctor(sandbox, &args.split(' ').collect::<Vec<_>>())
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_layout_that_the_installed_chronyd_cannot_read_is_named_with_its_cure() {
    let sandbox = Sandbox::new();
    made_up::hide_installed_daemons(&sandbox);
    made_up::install(&sandbox, "chronyd", TIME32);
    let _segments = [Segment::create(1, 96, 0o600), Segment::create(2, 80, 0o600)];
    let (set, remove) = ("`sample-layout = \"time32\"`", "ipcrm -M 0x4e545031");

    examine(
        &sandbox,
        &format!("--sock {SOCK} --shm 2 --shm-serial 3 --user nobody"),
    )
    .lacks("layout-mismatch")
    .lacks("segment-size");
    examine(&sandbox, &format!("--sock {SOCK} --sample-layout time64")).fails(
        "layout-mismatch",
        &["/usr/local/sbin/chronyd", "of 32 bytes", set],
    );
    examine(&sandbox, "--shm 1").fails("layout-mismatch", &["of 80 bytes", "has 96", remove]);
    examine(&sandbox, "--shm 1 --sample-layout time64").fails("layout-mismatch", &[set, remove]);
    examine(&sandbox, "--shm 2 --sample-layout time64").fails("layout-mismatch", &["has 80", set]);
    examine(&sandbox, "--shm 3 --sample-layout time64")
        .fails("layout-mismatch", &["would be made with 96", set]);

    // An upgrade leaves the old segment, which the new chronyd cannot attach.
    made_up::install(&sandbox, "chronyd", TIME64);
    examine(&sandbox, "--shm 2").fails("layout-mismatch", &["of 96 bytes", "ipcrm -M 0x4e545032"]);
    examine(&sandbox, "--shm 1").lacks("layout-mismatch");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_daemon_that_went_by_another_chronyd_than_the_running_one_is_found_out() {
    let sandbox = Sandbox::new();
    made_up::hide_installed_daemons(&sandbox);
    made_up::install(&sandbox, "chronyd", TIME32);
    let _simulator = sandbox.simulator(&[]);
    let _chronyd = Chronyd::start(&sandbox, &format!("SOCK {SOCK}"));
    crate::support::wait_until("chronyd's socket", || std::path::Path::new(SOCK).exists());
    sandbox.shell(&format!("chmod 666 {SOCK}"));
    let mut command = sandbox.gt87_unprivileged();
    let daemon = sandbox.spawn(command.args(sandbox.run_args()).args(["--sock", SOCK]));
    daemon.wait_for_line("serving");
    doctor(&sandbox, &[]).fails(
        "layout-mismatch",
        &[
            "of 40 bytes",
            "the 32 bytes",
            "`sample-layout = \"time64\"`",
        ],
    );
}
