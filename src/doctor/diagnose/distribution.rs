//! Faults that come with a distribution: AppArmor, SELinux and the release of ntpd-rs.

use crate::doctor::finding::{Check, Fault};
use crate::output::shm::{Existing, key};
use crate::probe::Facts;
use crate::probe::distribution::apparmor::{LOCAL_RULES, PROFILE};
use crate::probe::time_daemon::{Input, Kind, TimeDaemon};
use std::path::Path;

/// What the package shares with the daemon, so one rule serves every receiver.
pub const PACKAGED_SOCKETS: &str = "/run/chrony.gt87*.sock";

fn reader_of<'a>(facts: &'a Facts, input: &Input) -> Option<&'a TimeDaemon> {
    facts.time_daemons.iter().find(|daemon| {
        let mut refclocks = daemon.config.refclocks.iter();
        refclocks.any(|refclock| refclock.input == *input)
    })
}

/// For a socket that nothing listens on. Whether that explains it in full.
pub fn apparmor(facts: &Facts, socket: &Path, check: &mut Check) -> bool {
    let reader = reader_of(facts, &Input::Sock(socket.into()));
    let daemon = reader.or(facts.time_daemons.first());
    // AppArmor sees a path after its links are followed.
    let real = match socket.strip_prefix("/var/run") {
        Ok(name) => Path::new("/run").join(name),
        Err(_) => socket.into(),
    };
    let profile = facts.distribution.chrony_profile.as_ref();
    if daemon.is_none_or(|daemon| daemon.kind != Kind::Chronyd)
        || profile.is_none_or(|profile| profile.may_write(&real))
    {
        return false;
    }
    let rule = match glob::Pattern::new(PACKAGED_SOCKETS) {
        Ok(packaged) if packaged.matches_path(&real) => PACKAGED_SOCKETS.into(),
        _ => real.display().to_string(),
    };
    check.fault(
        Fault::ApparmorSocket,
        format!(
            "chronyd's AppArmor profile does not let it make {}, so it cannot start with that socket",
            socket.display()
        ),
        format!(
            "As root, run `echo '{rule} rw,' >>{LOCAL_RULES} && apparmor_parser -r {PROFILE} && systemctl restart chrony`"
        ),
    );
    reader.is_some()
}

pub fn ntpd_rs(facts: &Facts, socket: &Path, check: &mut Check) {
    let reader = reader_of(facts, &Input::Sock(socket.into()));
    if reader.is_some_and(|daemon| daemon.kind == Kind::NtpdRs)
        && let Some(version) = &facts.distribution.ntpd_rs_version
        && let Some((major, _)) = version.split_once('.')
        && major.parse::<u32>().is_ok_and(|major| major > 1)
    {
        check.fault(
            Fault::NtpdRsVersion,
            format!(
                "ntpd-rs {version} is not supported: the previews of version 2 reverse the sign of \
                 a socket's samples, which drives the clock away from the right time"
            ),
            "Install ntpd-rs 1.9 or chrony. Until then, take this source out of ntp.toml",
        );
    }
}

/// For a segment that has no reader. Whether that explains it.
pub fn selinux_segment(facts: &Facts, unit: u8, segment: &Existing, check: &mut Check) -> bool {
    let reader = reader_of(facts, &Input::Shm(unit));
    // A segment keeps the label of its creator. The time daemons make theirs as root.
    let is_ours = segment.creator != 0 && segment.creator == facts.account.uid;
    let Some(reader) = reader.filter(|_| is_ours && facts.distribution.selinux.is_some()) else {
        return false;
    };
    let name = reader.kind.name();
    check.fault(
        Fault::SelinuxSegment,
        format!("SELinux keeps {name} out of unit {unit}, because gt87 made that segment"),
        format!(
            "Run `ipcrm -M {:#x}` and restart {name}, which then makes its own",
            key(unit)
        ),
    );
    true
}

/// Whether the policy drops what ptp4l sends to the daemon.
pub fn selinux_stops_ptp4l(facts: &Facts) -> bool {
    facts.distribution.selinux.as_ref().is_some_and(|selinux| {
        selinux.daemon_type.as_deref() == Some("unconfined_service_t")
            && selinux.ptp4l_types.iter().any(|name| name == "ptp4l_t")
            && !selinux.has_our_module
    })
}

pub fn selinux_ptp4l(check: &mut Check) {
    check.fault(
        Fault::SelinuxPtp4l,
        "it does not answer the daemon, because SELinux does not let it send to a service",
        "As root, run `checkmodule -M -m -o gt87_ptp4l.mod /usr/share/gt87/selinux/gt87_ptp4l.te && \
         semodule_package -o gt87_ptp4l.pp -m gt87_ptp4l.mod && semodule -i gt87_ptp4l.pp`",
    );
}
