//! The settings as they will be: the file's, under the flags, under what has been found since.

use super::instance::absolute;
use crate::base::exit::Outcome;
use crate::config::{Given, PulsePath, Settings, keys, schema};
use std::ffi::OsString;

#[derive(Clone, Debug, Default)]
pub struct Keys {
    pub file: Given,
    flags: Given,
    /// The keys that `setup` writes. One without values is to be switched off.
    pub wanted: Given,
}

impl Keys {
    pub fn new(mut flags: Given, file: Given) -> Self {
        flags.remove("config");
        for (key, flag) in keys(&schema()) {
            let name = flag.get_value_names().and_then(|names| names.first());
            let is_path = name.is_some_and(|name| name == "PATH" || name == "DIR");
            for value in flags.get_mut(key).into_iter().flatten() {
                if is_path {
                    *value = absolute(value.as_ref()).into();
                } else if key == "pps" {
                    *value = absolute_pulse(value);
                }
            }
        }
        let wanted = flags.clone();
        Self {
            file,
            flags,
            wanted,
        }
    }

    pub fn is_flag(&self, key: &str) -> bool {
        self.flags.contains_key(key)
    }

    pub fn values(&self, key: &str) -> &[OsString] {
        let values = self.wanted.get(key).or(self.file.get(key));
        values.map_or(&[], Vec::as_slice)
    }

    pub fn set(&mut self, key: &str, value: impl Into<OsString>) {
        self.set_all(key, vec![value.into()]);
    }

    /// A flag stays as it was given.
    pub fn set_all(&mut self, key: &str, values: Vec<OsString>) {
        if !self.is_flag(key) {
            self.wanted.insert(key.into(), values);
        }
    }

    pub fn settings(&self) -> Outcome<Settings> {
        Settings::merge(&self.wanted, &self.file)
    }

    /// Refuses settings that no receiver or pulse could make work, before any time goes into a search.
    pub fn check_early(&self) -> Outcome {
        let mut complete = self.clone();
        complete.set("device", "/dev/null");
        complete.set("pps", "dcd");
        complete.settings()?.check()
    }
}

fn absolute_pulse(value: &OsString) -> OsString {
    let path = match value.to_str().map(str::parse) {
        Some(Ok(PulsePath::Device(path))) => PulsePath::Device(absolute(&path)),
        Some(Ok(PulsePath::Simulated(path))) => PulsePath::Simulated(absolute(&path)),
        _ => return value.clone(),
    };
    path.to_string().into()
}
