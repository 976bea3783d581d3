//! An ordinary user's state directory. `sudo` and `su` can pass on variables that name another's.

use nix::unistd::{AccessFlags, User, access, geteuid};
use std::env;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const UNDER_HOME: &str = ".local/state/gt87";

/// By the environment, or else by the user's account.
pub fn state_dir() -> Option<PathBuf> {
    let mut named = named_by_environment().map(|(_, dir)| dir);
    named.find(|dir| !is_anothers(dir)).or_else(|| {
        let account = User::from_uid(geteuid()).ok()??;
        Some(account.dir.join(UNDER_HOME)).filter(|dir| !is_anothers(dir))
    })
}

/// Those that the environment leads to, each with its variable.
pub fn state_dirs_of_others() -> Vec<(&'static str, PathBuf)> {
    let caller = env::var("SUDO_USER").ok().filter(|_| geteuid().is_root());
    let caller = caller.and_then(|name| User::from_name(&name).ok()?);
    let callers = caller.map(|caller| ("SUDO_USER", caller.dir.join(UNDER_HOME)));
    let named = named_by_environment().chain(callers);
    named.filter(|(_, dir)| is_anothers(dir)).collect()
}

fn named_by_environment() -> impl Iterator<Item = (&'static str, PathBuf)> {
    let places = [("XDG_STATE_HOME", "gt87"), ("HOME", UNDER_HOME)];
    places.into_iter().filter_map(|(variable, below)| {
        let value = env::var_os(variable).filter(|value| !value.is_empty())?;
        Some((variable, Path::new(&value).join(below)))
    })
}

/// Going by as much of the path as can be seen. One that we may write to, such as /tmp, will do.
fn is_anothers(dir: &Path) -> bool {
    let seen = (dir.ancestors()).find_map(|part| Some((part, part.metadata().ok()?.uid())));
    seen.is_some_and(|(part, owner)| {
        owner != geteuid().as_raw()
            && (geteuid().is_root() || access(part, AccessFlags::W_OK).is_err())
    })
}
