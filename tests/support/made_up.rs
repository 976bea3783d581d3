//! Made-up 32-bit time daemons: real ELF files that import one clock function, and cannot run.

use super::sandbox::Sandbox;

pub const TIME32: &str = "clock_gettime";
pub const TIME64: &str = "__clock_gettime64";

/// Hides the host's own from the sandbox, where the installed programs are then those in `/usr/local/sbin`.
pub fn hide_installed_daemons(sandbox: &Sandbox) {
    sandbox.shell(
        "mount -n -t tmpfs -o mode=755 programs /usr/local/sbin
         for file in /usr/local/bin/chronyd /usr/local/bin/ntpd /usr/sbin/chronyd /usr/sbin/ntpd; do
             [ ! -e $file ] || mount -n --bind /dev/null $file
         done",
    );
}

pub fn build(sandbox: &Sandbox, path: &str, import: &str) {
    let source = format!("void {import}(void); void start(void) {{ {import}(); }}");
    sandbox.write("made-up.c", source);
    sandbox.shell(&format!(
        "gcc -m32 -fPIC -shared -nostdlib -o {path} made-up.c; chmod 755 {path}"
    ));
}

/// Call [`hide_installed_daemons`] first.
pub fn install(sandbox: &Sandbox, name: &str, import: &str) {
    build(sandbox, &format!("/usr/local/sbin/{name}"), import);
}
