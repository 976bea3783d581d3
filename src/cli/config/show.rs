//! The settings in effect, written so that they read back the same.

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::text::printable;
use crate::cli::Invocation;
use crate::config::file::{ConfigFile, keys, schema};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction};
use toml::Value;

const UNSET_LABELS: &str = "\
# In a file, the next line stops the check of `labels` against the host's own clock.
labels = \"next\"                                  # default
";

pub fn settings(invocation: &Invocation) -> Outcome<String> {
    let mut text = match &invocation.file {
        Some((path, _)) => format!("# Read from {}\n", printable(&path.to_string_lossy())),
        None => "# No file was read.\n".into(),
    };
    let schema = schema();
    let mut heading = None;
    for (key, arg) in keys(&schema) {
        if let Some(next) = arg.get_help_heading().filter(|&next| Some(next) != heading) {
            text += &format!("\n# {next}\n");
            heading = Some(next);
        }
        text += &line(key, arg, invocation);
    }
    // A flag can hold what a file cannot, such as a path that is not UTF-8.
    ConfigFile::parse(&text).map_err(|problem| {
        let message = format!("these flags cannot be written as a file: {problem}");
        Failure::new(Code::Config, message)
    })?;
    Ok(text)
}

fn line(key: &str, arg: &Arg, invocation: &Invocation) -> String {
    let (id, matches) = (arg.get_id().as_str(), &invocation.matches);
    let words = matches.get_raw(id).into_iter().flatten();
    let mut values: Vec<_> = words.map(|word| value(&word.to_string_lossy())).collect();
    let value = match values.len() {
        // It has a default, but the flag has none, so that naming the default can be told from it.
        0 if key == "labels" => return UNSET_LABELS.into(),
        0 => return format!("# {key} is not set\n"),
        1 if !matches!(arg.get_action(), ArgAction::Append) => values.remove(0),
        _ => Value::Array(values),
    };
    let mut in_file = invocation.file.iter().flat_map(|(_, file)| &file.0);
    let source = match matches.value_source(id) {
        Some(ValueSource::CommandLine) => "flag",
        _ if in_file.any(|(named, _)| named == key) => "file",
        _ => "default",
    };
    format!("{:48} # {source}\n", format!("{key} = {value}"))
}

/// Bare only where that spells the same: the mode 0600 needs its quotes.
fn value(word: &str) -> Value {
    let number = word.parse().ok().filter(|n: &i64| n.to_string() == word);
    let bare = (number.map(Value::Integer)).or(word.parse().ok().map(Value::Boolean));
    bare.unwrap_or_else(|| word.into())
}
