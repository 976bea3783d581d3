//! `gt87.toml`: flat keys named like the flags. Each value is checked by its flag's parser.

use super::settings::{Given, Settings, keys, schema};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::text::{printable, read_small};
use crate::base::typed::did_you_mean;
use crate::device::PulsePath;
use clap::{Arg, ArgAction, Command};
use std::any::TypeId;
use std::error::Error;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

pub const DEFAULT_PATH: &str = "/etc/gt87/gt87.toml";
const SIZE_LIMIT: u64 = 1 << 20;

/// What the command line and the configuration file name.
#[derive(Clone)]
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
        let file = path.as_deref().map_or(Ok(Given::new()), read)?;
        Ok(Self { flags, file, path })
    }

    pub fn merge(&self) -> Outcome<Settings> {
        Settings::merge(&self.flags, &self.file)
    }
}

pub fn read(path: &Path) -> Outcome<Given> {
    let name = path.display();
    read_small(path, SIZE_LIMIT)
        .map_err(|error| format!("cannot read the configuration file {name}: {error}"))
        .and_then(|text| parse(&text).map_err(|problem| format!("{name}: {problem}")))
        .map_err(|message| Failure::new(Code::Config, message))
}

pub fn parse(text: &str) -> Result<Given, String> {
    let line_of = |offset| 1 + text.bytes().take(offset).filter(|&b| b == b'\n').count();
    let table = DeTable::parse(text).map_err(|error| {
        let line = line_of(error.span().map_or(0, |span| span.start));
        let content = text.lines().nth(line - 1).unwrap_or_default();
        syntax_problem(line, content, error.message())
    })?;
    let mut entries: Vec<_> = table.get_ref().iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);

    let (schema, mut file) = (schema(), Given::new());
    for (key, value) in entries {
        add(&mut file, &schema, key.get_ref(), value.get_ref())
            .map_err(|problem| format!("line {}: {problem}", line_of(key.span().start)))?;
    }
    Ok(file)
}

fn add(file: &mut Given, schema: &Command, key: &str, value: &DeValue<'_>) -> Result<(), String> {
    let spelled = key.replace('_', "-");
    let Some((key, arg)) = keys(schema).find(|(name, _)| *name == spelled) else {
        let valid: Vec<_> = keys(schema).map(|(name, _)| name).collect();
        let sections = if value.is_table() {
            " (the file has no sections)"
        } else {
            ""
        };
        return Err(format!(
            "unknown key `{}`{sections}.{} The valid keys are: {}",
            printable(key),
            did_you_mean(key, valid.iter().copied()),
            valid.join(", ")
        ));
    };
    if file.contains_key(key) {
        return Err(format!("`{key}` is set twice. Remove one"));
    }
    let values = spell_all(arg, value).ok_or_else(|| format!("`{key}` takes a single value"))?;
    for text in &values {
        check_value(arg, key, text)
            .map_err(|why| format!("`{key}` cannot be \"{}\": {why}", printable(text)))?;
    }
    file.insert(key.into(), values.into_iter().map(Into::into).collect());
    Ok(())
}

/// The values of as many flags as it would take to say the same.
fn spell_all(arg: &Arg, value: &DeValue<'_>) -> Option<Vec<String>> {
    let DeValue::Array(items) = value else {
        return Some(vec![spell(value)?]);
    };
    let items: Option<Vec<_>> = items.iter().map(|item| spell(item.get_ref())).collect();
    match arg.get_action() {
        ArgAction::Append => items,
        _ if arg.get_value_names()? != ["LIST"] => None,
        _ if items.as_ref()?.is_empty() => Some(vec!["none".into()]),
        _ => Some(vec![items?.join(",")]),
    }
}

/// The value as it would be written after its flag.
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

/// Says why a setting cannot have this value.
pub fn check_value(arg: &Arg, key: &str, text: &str) -> Result<(), String> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err("the file is not in UTF-8. Save it as UTF-8".into());
    }
    let kind = arg.get_value_parser().type_id();
    let is_path = kind == TypeId::of::<PathBuf>() || kind == TypeId::of::<PulsePath>();
    if is_path && text.trim() != text {
        return Err("remove the spaces around it".into());
    }
    let alone = Arg::new("value")
        .long(key.to_owned())
        .value_delimiter(arg.get_value_delimiter())
        .value_parser(arg.get_value_parser().clone());
    let command = Command::new("gt87").no_binary_name(true).arg(alone);
    let Err(error) = command.try_get_matches_from([format!("--{key}={text}")]) else {
        return Ok(());
    };
    Err(match error.source() {
        Some(cause) => printable(&cause.to_string()).into_owned(),
        None => "it needs a value".into(),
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
    let (message, shown) = (printable(message), printable(&shown));
    let offer = mended(line).map(|line| format!(". Did you mean `{}`?", printable(&line)));
    format!(
        "line {number}: {message} in `{shown}`. {remedy}{}",
        offer.unwrap_or_default()
    )
}

/// The line as TOML, if all that it lacks is its quotes or its `=`.
fn mended(line: &str) -> Option<String> {
    let setting = line.split('#').next()?.trim().trim_start_matches("--");
    let (key, value) = setting.split_once(['=', ':', ' ', '\t'])?;
    let value = value.trim_start_matches(['=', ':', ' ', '\t']);
    let mended = format!(
        "{key} = \"{}\"",
        value.trim_matches(['"', '\'', '“', '”', '‘', '’'])
    );
    let is_valid = |text: &str| DeTable::parse(text).is_ok();
    (!is_valid(line) && is_valid(&mended) && parse(&mended).is_ok()).then_some(mended)
}
