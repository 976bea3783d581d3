//! The options of a linuxptp program, by file and command line together.

use crate::probe::files::read_config;
use crate::probe::process::{CommandLine, Process};
use std::collections::BTreeMap;
use std::path::Path;

type Section = BTreeMap<String, String>;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The file, or else "its command line".
    pub origin: String,
    global: Section,
    /// Each of the other sections names an interface or a clock.
    ports: BTreeMap<String, Section>,
}

impl Options {
    pub fn parse(origin: &str, text: &str) -> Self {
        let mut options = Self {
            origin: origin.into(),
            ..Self::default()
        };
        let mut section = &mut options.global;
        for line in text.lines().map(str::trim) {
            if let Some(name) = line.strip_prefix('[') {
                section = match name.trim_end_matches(']').trim() {
                    name if name.eq_ignore_ascii_case("global") => &mut options.global,
                    name => options.ports.entry(name.into()).or_default(),
                };
            } else if let Some((name, value)) = line.split_once(char::is_whitespace) {
                section.insert(name.into(), value.trim().into());
            }
        }
        options
    }

    pub(super) fn of_file(file: &Path) -> Result<Self, String> {
        Ok(Self::parse(
            &file.display().to_string(),
            &read_config(file)?,
        ))
    }

    /// `port_flag` is the short option that adds an interface or a clock.
    pub(super) fn of_process(
        process: &Process,
        line: CommandLine,
        port_flag: &str,
    ) -> Result<Self, String> {
        let mut options = match line.value(&["f"]) {
            Some(file) => Self::of_file(&process.resolve(file))?,
            None => Self::parse("its command line", ""),
        };
        for (name, value) in line.options {
            if name == port_flag {
                options.ports.entry(value).or_default();
            } else {
                options.global.insert(name, value);
            }
        }
        Ok(options)
    }

    pub fn global(&self, name: &str) -> Option<&str> {
        self.global.get(name).map(String::as_str)
    }

    /// A global whole number, in decimal or hexadecimal.
    pub fn number(&self, name: &str) -> Option<i64> {
        let text = self.global(name)?;
        match text.strip_prefix("0x") {
            Some(digits) => i64::from_str_radix(digits, 16).ok(),
            None => text.parse().ok(),
        }
    }

    pub fn ports(&self) -> impl Iterator<Item = &str> {
        self.ports.keys().map(String::as_str)
    }

    /// The value for each port, which is the global one unless its section has its own.
    pub fn for_ports(&self, name: &str) -> impl Iterator<Item = &str> {
        let own = self.ports.values().map(move |port| port.get(name));
        own.chain(self.ports.is_empty().then_some(None))
            .filter_map(move |own| own.map(String::as_str).or(self.global(name)))
    }
}
