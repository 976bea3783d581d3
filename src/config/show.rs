//! The settings in effect, written so that they read back the same.

use super::file::{self, Sources};
use super::settings::{keys, schema};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::text::printable;
use clap::{Arg, ArgAction};
use std::ffi::OsString;
use toml::Value;

const UNSET_LABELS: &str = "\
# In a file, the next line stops the check of `labels` against the host's own clock.
labels = \"next\"                                  # default
";

pub fn settings(sources: &Sources) -> Outcome<String> {
    let mut text = match &sources.path {
        Some(path) => format!("# Read from {}\n", printable(&path.to_string_lossy())),
        None => "# No file was read.\n".into(),
    };
    let schema = schema();
    let mut heading = None;
    for (key, arg) in keys(&schema) {
        if let Some(next) = arg.get_help_heading().filter(|&next| Some(next) != heading) {
            text += &format!("\n# {next}\n");
            heading = Some(next);
        }
        text += &line(key, arg, sources);
    }
    // A flag can hold what a file cannot, such as a path that is not UTF-8.
    file::parse(&text).map_err(|problem| {
        let message = format!("these flags cannot be written as a file: {problem}");
        Failure::new(Code::Config, message)
    })?;
    Ok(text)
}

fn line(key: &str, arg: &Arg, sources: &Sources) -> String {
    let defaults = arg.get_default_values().iter().map(Into::into).collect();
    let (words, source) = match (sources.flags.get(key), sources.file.get(key)) {
        (Some(words), _) => (words, "flag"),
        (None, Some(words)) => (words, "file"),
        (None, None) => (&defaults, "default"),
    };
    let mut values: Vec<_> = words.iter().map(value).collect();
    let value = match values.len() {
        // It has a default, but the flag has none, so that naming the default can be told from it.
        0 if key == "labels" => return UNSET_LABELS.into(),
        0 => return format!("# {key} is not set\n"),
        1 if !matches!(arg.get_action(), ArgAction::Append) => values.remove(0),
        _ => Value::Array(values),
    };
    format!("{:48} # {source}\n", format!("{key} = {value}"))
}

/// Bare only where that spells the same: the mode 0600 needs its quotes.
pub fn value(word: &OsString) -> Value {
    let word = &*word.to_string_lossy();
    let number = word.parse().ok().filter(|n: &i64| n.to_string() == word);
    let bare = (number.map(Value::Integer)).or(word.parse().ok().map(Value::Boolean));
    bare.unwrap_or_else(|| word.into())
}
