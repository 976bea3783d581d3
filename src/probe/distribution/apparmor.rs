//! The files that chronyd's AppArmor profile lets it write. In doubt a rule is taken to allow
//! more, so that the profile is never blamed wrongly.

use crate::probe::files::{entries, read_config, text};
use glob::{MatchOptions, Pattern};
use std::path::{Path, PathBuf};

pub const PROFILE: &str = "/etc/apparmor.d/usr.sbin.chronyd";
pub const LOCAL_RULES: &str = "/etc/apparmor.d/local/usr.sbin.chronyd";
const FOLDER: &str = "/etc/apparmor.d";
/// These end a loop of included files, and a rule with too many alternatives.
const MOST_FILES: usize = 256;
const MOST_EXPANSIONS: usize = 1024;

#[derive(Debug, Default)]
pub struct Profile {
    /// Patterns without braces.
    writable: Vec<String>,
    files: usize,
}

/// `None` unless AppArmor enforces a profile for chronyd.
pub fn chronyd() -> Option<Profile> {
    let rules = read_config(PROFILE.as_ref()).ok()?;
    is_enforced(&rules).then(|| Profile::of(&rules))
}

fn is_enforced(rules: &str) -> bool {
    // The kernel's list is for root alone.
    if let Some(loaded) = text("/sys/kernel/security/apparmor/profiles") {
        return loaded.lines().any(|it| it.ends_with("chronyd (enforce)"));
    }
    let is_listed = |list| Path::new(&format!("{FOLDER}/{list}/usr.sbin.chronyd")).exists();
    let complains = |line: &str| line.contains("flags=") && line.contains("complain");
    text("/sys/module/apparmor/parameters/enabled").is_some_and(|state| state.starts_with('Y'))
        && !is_listed("disable")
        && !is_listed("force-complain")
        && !rules.lines().any(complains)
}

impl Profile {
    fn of(rules: &str) -> Self {
        let mut profile = Self::default();
        profile.read(rules);
        profile
    }

    pub fn may_write(&self, path: &Path) -> bool {
        self.writable.iter().any(|rule| {
            let options = MatchOptions {
                require_literal_separator: !rule.contains("**"),
                ..MatchOptions::new()
            };
            let pattern = Pattern::new(&rule.replace("**", "*").replace("[^", "[!"));
            pattern.is_ok_and(|pattern| pattern.matches_path_with(path, options))
        })
    }

    fn read(&mut self, rules: &str) {
        for line in rules.lines() {
            let words = line.split_whitespace();
            let words: Vec<_> = words
                .take_while(|word| *word == "#include" || !word.starts_with('#'))
                .map(|word| word.trim_end_matches(',').trim_matches(['"', '<', '>']))
                .collect();
            match words[..] {
                ["#include" | "include", .., name] => self.include(Path::new(FOLDER).join(name)),
                _ if words.contains(&"deny") => {}
                [.., "file"] => self.writable.push("/**".into()),
                [.., path, rights] | [.., rights, path] if grants_writing(path, rights) => {
                    let path = path.replace("@{run}", "/{,var/}run");
                    self.writable.extend(alternatives(path));
                }
                _ => {}
            }
        }
    }

    fn include(&mut self, path: PathBuf) {
        let files = if path.is_dir() {
            entries(path)
        } else {
            vec![path]
        };
        for file in files {
            self.files += 1;
            if self.files <= MOST_FILES {
                self.read(&read_config(&file).unwrap_or_default());
            }
        }
    }
}

fn grants_writing(path: &str, rights: &str) -> bool {
    path.starts_with(['/', '@']) && rights.contains('w') && !rights.contains('/')
}

/// `/a{,b}` stands for `/a` and `/ab`. Braces can nest, so the innermost go first.
fn alternatives(pattern: String) -> Vec<String> {
    let (mut pending, mut plain) = (vec![pattern], Vec::new());
    for _ in 0..MOST_EXPANSIONS {
        let Some(pattern) = pending.pop() else { break };
        let braces = pattern.split_once('}').and_then(|(start, after)| {
            let (before, choices) = start.rsplit_once('{')?;
            Some(
                choices
                    .split(',')
                    .map(move |it| [before, it, after].concat()),
            )
        });
        match braces {
            Some(choices) => pending.extend(choices),
            None => plain.push(pattern.replace("//", "/")),
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::Profile;

    fn allows(rule: &str) -> bool {
        Profile::of(rule).may_write("/run/chrony.gt87.sock".as_ref())
    }

    #[test]
    fn rules_are_read_as_apparmor_reads_them() {
        for rule in [
            "  @{run}/chrony.*.sock rw,",
            "/{,var/}run/chrony.{tty,gt{87,88}}{,*}.sock rwk, # ours",
            "owner \"/run/**\" w,",
            "/** rw,",
            "rw /run/chrony.g[^0-9]8?.sock,",
            "file,",
        ] {
            assert!(allows(rule), "{rule}");
        }
        for rule in [
            "@{run}/chrony.tty{,*}.sock rw,",
            "@{run}/chrony/{,*} rw,",
            "/* rw,",
            "/run/chrony.gt87.sock r,",
            "# /run/chrony.gt87.sock rw,",
            "audit deny /run/chrony.gt87.sock rw,",
            "/run/{chrony.[gt87.sock rw,",
        ] {
            assert!(!allows(rule), "{rule}");
        }
    }

    #[test]
    fn endless_rules_end() {
        assert!(!allows(&format!("/{} rw,", "{a,b}".repeat(64))));
        let folder = tempfile::tempdir().unwrap();
        let rules = format!("include \"{}\"\n/run/* rw,", folder.path().display());
        std::fs::write(folder.path().join("loop"), &rules).unwrap();
        assert!(allows(rules.lines().next().unwrap()));
    }
}
