//! System files that only a sandbox sees.

use std::path::Path;

use super::sandbox::Sandbox;

impl Sandbox {
    /// Replaces /etc by a few of its files, which the test may then change.
    pub fn make_up_etc(&self) {
        self.shell(
            "mkdir etc
             cp -a /etc/alternatives /etc/group /etc/ld.so.cache /etc/passwd etc
             mount -n --bind etc /etc",
        );
    }

    /// A host on which AppArmor is on, and has this profile for chronyd.
    pub fn make_up_apparmor(&self, profile: &Path) {
        self.make_up_etc();
        self.shell(&format!(
            "install -D -t /etc/apparmor.d '{}'
             mount -n -t tmpfs made-up /sys/module
             mount -n -t tmpfs made-up /sys/kernel
             mkdir -p /etc/apparmor.d/local /sys/module/apparmor/parameters /sys/kernel/security/apparmor
             echo Y >/sys/module/apparmor/parameters/enabled",
            profile.display()
        ));
    }
}
