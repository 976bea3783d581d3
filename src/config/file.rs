//! `gt87.toml`: flat keys named like the flags. Its values become the flags' defaults, so a flag
//! always wins and both are checked by the same parser.

use super::Settings;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::text::{printable, read_small};
use clap::{Arg, ArgAction, Args, Command};
use std::error::Error;
use std::path::Path;
use toml::de::{DeTable, DeValue};

pub const DEFAULT_PATH: &str = "/etc/gt87/gt87.toml";
const SIZE_LIMIT: u64 = 1 << 20;

/// A command whose flags are the settings.
pub fn schema() -> Command {
    Settings::augment_args(
        Command::new("gt87")
            .no_binary_name(true)
            .disable_help_flag(true),
    )
    .mut_args(overridable)
}

/// The settings that a file may name.
pub fn keys(schema: &Command) -> impl Iterator<Item = (&str, &Arg)> {
    schema
        .get_arguments()
        .filter_map(|arg| Some((arg.get_long().filter(|&key| key != "config")?, arg)))
}

pub fn takes_config(command: &Command) -> bool {
    command.get_arguments().any(|arg| arg.get_id() == "config")
        || command.get_subcommands().any(takes_config)
}

/// Lets `--switch=false` undo a file's `switch = true`.
fn overridable(arg: Arg) -> Arg {
    if !matches!(arg.get_action(), ArgAction::SetTrue) {
        return arg;
    }
    arg.action(ArgAction::Set)
        .value_name("BOOL")
        .num_args(0..=1)
        .require_equals(true)
        .default_value("false")
        .default_missing_value("true")
        .hide_default_value(true)
        .hide_possible_values(true)
}

/// A file's checked contents: each key with its values as a flag would spell them.
#[derive(Debug, Default, PartialEq)]
pub struct ConfigFile(pub Vec<(String, Vec<String>)>);

impl ConfigFile {
    pub fn read(path: &Path) -> Outcome<Self> {
        let text = read_small(path, SIZE_LIMIT).map_err(|error| {
            Failure::new(
                Code::Config,
                format!(
                    "cannot read the configuration file {}: {error}",
                    path.display()
                ),
            )
        })?;
        Self::parse(&text)
            .map_err(|problem| Failure::new(Code::Config, format!("{}: {problem}", path.display())))
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let line_of = |offset: usize| {
            text.bytes()
                .take(offset)
                .filter(|&byte| byte == b'\n')
                .count()
                + 1
        };
        let table = DeTable::parse(text).map_err(|error| {
            let line = line_of(error.span().map_or(0, |span| span.start));
            syntax_problem(
                line,
                text.lines().nth(line - 1).unwrap_or_default(),
                error.message(),
            )
        })?;
        let mut entries: Vec<_> = table.get_ref().iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);

        let schema = schema();
        let mut file = Self::default();
        for (key, value) in entries {
            file.add(&schema, key.get_ref(), value.get_ref())
                .map_err(|problem| format!("line {}: {problem}", line_of(key.span().start)))?;
        }
        Ok(file)
    }

    fn add(&mut self, schema: &Command, key: &str, value: &DeValue<'_>) -> Result<(), String> {
        let spelled = key.replace('_', "-");
        let Some((key, arg)) = keys(schema).find(|(name, _)| *name == spelled) else {
            let valid: Vec<_> = keys(schema).map(|(name, _)| name).collect();
            let sections = if value.is_table() {
                " (the file has no sections)"
            } else {
                ""
            };
            return Err(format!(
                "unknown key `{}`{sections}. The valid keys are: {}",
                printable(key),
                valid.join(", ")
            ));
        };
        if self.0.iter().any(|(earlier, _)| earlier == key) {
            return Err(format!("`{key}` is set twice. Remove one"));
        }
        let values = match value {
            DeValue::Array(items) if matches!(arg.get_action(), ArgAction::Append) => {
                items.iter().map(|item| spell(item.get_ref())).collect()
            }
            single => spell(single).map(|text| vec![text]),
        };
        let values: Vec<String> = values.ok_or_else(|| format!("`{key}` takes a single value"))?;
        for text in &values {
            check_value(arg, key, text)
                .map_err(|why| format!("`{key}` cannot be \"{}\": {why}", printable(text)))?;
        }
        self.0.push((key.to_owned(), values));
        Ok(())
    }

    /// Makes the file's values the defaults of every subcommand that takes `--config`.
    pub fn apply(&self, command: Command) -> Command {
        let schema = schema();
        command.mut_subcommands(|subcommand| match takes_config(&subcommand) {
            true => self.apply_to_tree(subcommand, &schema),
            false => subcommand,
        })
    }

    fn apply_to_tree(&self, command: Command, schema: &Command) -> Command {
        let with_defaults = command.mut_args(|arg| {
            let is_setting = keys(schema).any(|(key, setting)| {
                arg.get_long() == Some(key) && arg.get_help() == setting.get_help()
            });
            if !is_setting {
                return arg;
            }
            match self.0.iter().find(|(key, _)| arg.get_long() == Some(key)) {
                Some((_, values)) => overridable(arg).default_values(values.clone()),
                None => overridable(arg),
            }
        });
        with_defaults.mut_subcommands(|subcommand| self.apply_to_tree(subcommand, schema))
    }
}

fn spell(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) if number.radix() == 16 => Some(format!("0x{}", number.as_str())),
        DeValue::Integer(number) if number.radix() == 2 => Some(format!("0b{}", number.as_str())),
        DeValue::Integer(number) => Some(number.as_str().to_owned()),
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        DeValue::Datetime(date) => Some(date.to_string()),
        DeValue::Array(_) | DeValue::Table(_) => None,
    }
}

fn check_value(arg: &Arg, key: &str, text: &str) -> Result<(), String> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err("the file is not in UTF-8. Save it as UTF-8".into());
    }
    if text.trim() != text {
        return Err("remove the spaces around it".into());
    }
    let alone = Arg::new("value")
        .long(key.to_owned())
        .value_parser(arg.get_value_parser().clone());
    let Err(error) = Command::new("gt87")
        .no_binary_name(true)
        .arg(alone)
        .try_get_matches_from([format!("--{key}={text}")])
    else {
        return Ok(());
    };
    let choices: Vec<_> = arg
        .get_possible_values()
        .iter()
        .map(|choice| choice.get_name().to_owned())
        .collect();
    Err(match error.source() {
        Some(cause) => printable(&cause.to_string()).into_owned(),
        None if choices.is_empty() => "it needs a value".into(),
        None => format!("write one of {}", choices.join(", ")),
    })
}

fn syntax_problem(number: usize, line: &str, message: &str) -> String {
    let remedy = if message.contains("duplicate key") {
        "Remove this line or the earlier one"
    } else if line.contains(['“', '”', '‘', '’']) {
        "Use straight quotes (\")"
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{feff}']) {
        "Retype the line: it has a non-breaking or invisible space"
    } else {
        "Write one `key = value` to a line, with quotes around paths and times"
    };
    let shown: String = line.chars().take(80).collect();
    format!(
        "line {number}: {} in `{}`. {remedy}",
        printable(message),
        printable(&shown)
    )
}
