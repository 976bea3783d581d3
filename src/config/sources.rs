//! Which file is read beside the flags.

use super::file;
use super::settings::{Given, Settings};
use crate::base::exit::Outcome;
use std::path::PathBuf;

pub const DEFAULT_PATH: &str = "/etc/gt87/gt87.toml";

/// What the command line and the configuration file name.
pub struct Sources {
    pub flags: Given,
    /// Empty if no file was read.
    pub file: Given,
    pub path: Option<PathBuf>,
}

impl Sources {
    /// Reads the file that `--config` names, or else the default one. A port named by `--device` is
    /// some other receiver, whose samples must not reach the outputs in the default file; so that
    /// file is then not read.
    pub fn read(flags: Given) -> Outcome<Self> {
        let path = match flags.get("config").and_then(|paths| paths.first()) {
            Some(path) => Some(path.into()),
            None if flags.contains_key("device") => None,
            None => Some(PathBuf::from(DEFAULT_PATH)).filter(|path| path.exists()),
        };
        let file = path.as_deref().map_or(Ok(Given::new()), file::read)?;
        Ok(Self { flags, file, path })
    }

    pub fn merge(&self) -> Outcome<Settings> {
        Settings::merge(&self.flags, &self.file)
    }
}
