//! One setting for `gt87 receiver set`, named and spelled as in the configuration.

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::typed::{did_you_mean, is_same_word};
use crate::config::file::check_value;
use crate::config::{ReceiverSettings, Settings, flags, keys, schema};

/// Keys of the group that say how gt87 treats the receiver, and are not sent to it.
const OUR_OWN: [&str; 2] = ["read-only", "position-tolerance"];

pub struct Setting {
    pub key: String,
    pub value: String,
    /// The settings that name this one and no other.
    pub alone: Settings,
}

impl Setting {
    /// The keys that the receiver takes.
    pub fn keys() -> Vec<String> {
        let flags = flags::of::<ReceiverSettings>();
        let keys = flags.iter().filter_map(|flag| flag.get_long());
        let sent = keys.filter(|key| !OUR_OWN.contains(key));
        sent.chain(["baud"]).map(String::from).collect()
    }

    /// Takes `cable-delay 150ns`, or the line of a file: `cable-delay = "150ns"`.
    pub fn parse(text: &str) -> Outcome<Self> {
        let misuse = |message: String| Failure::new(Code::Usage, message);
        let (name, value) = text.trim().split_once(['=', ' ']).unwrap_or((text, ""));
        let value = value.trim_start_matches(['=', ' ']).trim_matches('"');
        let (schema, sent) = (schema(), Self::keys());
        let known = keys(&schema).find(|(key, _)| is_same_word(name, key));
        let Some((key, flag)) = known.filter(|(key, _)| sent.iter().any(|sent| sent == key)) else {
            let advice = match known {
                Some(_) => " It is gt87's own, so set it in the configuration file.".into(),
                None => did_you_mean(name, sent.iter().map(String::as_str)),
            };
            return Err(misuse(format!(
                "`{name}` is not a setting of the receiver.{advice} Its settings are: {}",
                sent.join(", ")
            )));
        };
        check_value(flag, key, value).map_err(|why| match value {
            "" => misuse(format!("`{key}` needs a value: {why}")),
            _ => misuse(format!("`{key}` cannot be \"{value}\": {why}")),
        })?;
        Ok(Self {
            key: key.into(),
            value: value.into(),
            alone: Settings::from_flags([format!("--{key}={value}")])?,
        })
    }
}
