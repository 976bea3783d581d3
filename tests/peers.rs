//! The built binary against real chronyd, ntpd and ntpshmmon, through its `PPS_FETCH` path.

mod support;

use support::sandbox::Sandbox;

#[test]
fn peers_cannot_reach_the_host() {
    const CAP_SYS_TIME: u64 = 1 << 25;
    let namespaces = "readlink /proc/self/ns/mnt /proc/self/ns/ipc /proc/self/ns/net";
    let mut outside = std::process::Command::new("sh");
    let outside = outside.args(["-c", namespaces]).output().unwrap().stdout;

    let sandbox = Sandbox::new();
    let inside = sandbox.shell(namespaces);
    assert_eq!(inside.lines().count(), 3);
    for namespace in String::from_utf8(outside).unwrap().lines() {
        assert!(!inside.contains(namespace), "{namespace} is the host's");
    }
    let permitted = sandbox.shell("awk '/^CapPrm/ { printf $2 }' /proc/self/status");
    assert_eq!(
        u64::from_str_radix(&permitted, 16).unwrap() & CAP_SYS_TIME,
        0
    );
}
