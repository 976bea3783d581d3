//! The names that go with one configuration file: its service, its socket and its state.

use crate::config::{DEFAULT_PATH, Given, Location};
use std::path::{Path, PathBuf};

/// `gt87.service`, or `gt87@roof.service` for `/etc/gt87/roof.toml`.
pub struct Instance {
    pub config: PathBuf,
    /// `roof`
    further: Option<String>,
}

impl Instance {
    pub fn of(flags: &Given) -> Self {
        let named = flags.get("config").and_then(|paths| paths.first());
        let config = absolute(named.map_or(Path::new(DEFAULT_PATH), Path::new));
        let is_further = config.parent() == Path::new(DEFAULT_PATH).parent()
            && config.extension() == Some("toml".as_ref())
            && config != Path::new(DEFAULT_PATH);
        let stem = config.file_stem().and_then(|stem| stem.to_str());
        let further = stem.filter(|_| is_further).map(String::from);
        Self { config, further }
    }

    fn joined_by(&self, separator: char) -> String {
        match &self.further {
            Some(further) => format!("gt87{separator}{further}"),
            None => "gt87".into(),
        }
    }

    /// As in the names of its files.
    pub fn name(&self) -> String {
        self.joined_by('-')
    }

    pub fn unit(&self) -> String {
        self.joined_by('@')
    }

    pub fn chrony_socket(&self) -> String {
        format!("/run/chrony.{}.sock", self.name())
    }

    /// Not in the state directory: the daemon's user may write there, and root acts on this file.
    pub fn undo_record(&self) -> PathBuf {
        let mut path = self.config.clone().into_os_string();
        path.push(".undo");
        path.into()
    }

    /// Adds what the unit of a further receiver passes as flags.
    pub fn locate(&self, location: &mut Location) {
        if self.further.is_some() && location.state_dir.is_none() {
            let name = self.name();
            location.state_dir = Some(format!("/var/lib/{name}").into());
            let control = format!("/run/{name}/control.sock");
            location.control.get_or_insert(control.into());
        }
    }

    /// A `gt87` command line for this instance.
    pub fn command(&self, words: &str) -> String {
        let mut line = format!("sudo gt87 {words}");
        if self.config != Path::new(DEFAULT_PATH) {
            line += &format!(" --config {}", self.config.display());
        }
        if self.further.is_some() && !words.starts_with("setup") {
            let name = self.name();
            line += &format!(" --state-dir /var/lib/{name} --control /run/{name}/control.sock");
        }
        format!("`{line}`")
    }
}

/// A service has another working directory.
pub fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.into())
}
