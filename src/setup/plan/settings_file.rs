//! Sets keys in `gt87.toml`, and leaves every other byte where it is.

use super::text::{Contents, with_line_end};
use crate::config::{Given, file, keys, schema, show};
use std::ffi::OsString;
use toml_edit::{Document, Value};

/// `present` is what the file says now. A key without values is turned into a comment.
pub fn with_keys(file: &Contents, present: &Given, wanted: &Given) -> Result<Contents, String> {
    let edited = file.edited(|text| {
        let mut text = text.to_owned();
        for (key, _) in keys(&schema()) {
            let now = present.get(key).map_or(&[][..], Vec::as_slice);
            if let Some(values) = wanted.get(key).filter(|values| *values != now) {
                text = with_key(&text, key, values)?;
            }
        }
        Ok::<_, String>(text)
    })?;
    // A flag can hold what a file cannot, such as a path that is not UTF-8.
    file::parse(&edited.lines().join("\n")).map(|_| edited)
}

fn with_key(text: &str, key: &str, values: &[OsString]) -> Result<String, String> {
    let document = Document::parse(text).map_err(|error| error.message().to_owned())?;
    let mut names = document.iter().map(|(name, _)| name);
    let spans = (names.find(|name| name.replace('_', "-") == key))
        .and_then(|name| document.get_key_value(name))
        .and_then(|(name, item)| name.span().zip(item.span()));
    let mut text = text.to_owned();
    match (spans, value(key, values)) {
        (Some((_, old)), Some(new)) => text.replace_range(old, &new.to_string()),
        (Some((name, old)), None) => {
            let entry = name.start..old.end;
            let commented = format!("#{}", text[entry.clone()].replace('\n', "\n#"));
            text.replace_range(entry, &commented);
        }
        (None, Some(new)) => {
            text = with_line_end(&text);
            let place = after_example(&text, key, &document).unwrap_or(text.len());
            text.insert_str(place, &format!("{key} = {new}\n"));
        }
        (None, None) => {}
    }
    Ok(text)
}

/// The packaged file explains each key above a line such as `#baud = 38400`.
fn after_example(text: &str, key: &str, document: &Document<&str>) -> Option<usize> {
    let is_example = |line: &str| {
        let rest = line
            .strip_prefix('#')
            .and_then(|it| it.trim_start().strip_prefix(key));
        rest.is_some_and(|rest| rest.trim_start().starts_with('='))
    };
    let is_in_value = |place: &usize| {
        let mut values = document.iter().filter_map(|(_, item)| item.span());
        values.any(|value| value.start < *place && *place < value.end)
    };
    let mut end = 0;
    text.split_inclusive('\n').find_map(|line| {
        end += line.len();
        Some(end).filter(|end| is_example(line) && !is_in_value(end))
    })
}

fn value(key: &str, values: &[OsString]) -> Option<Value> {
    let one = |word| match show::value(word) {
        toml::Value::Integer(number) => Value::from(number),
        toml::Value::Boolean(switch) => Value::from(switch),
        _ => Value::from(&*word.to_string_lossy()),
    };
    match values {
        [] => None,
        [single] if key != "witness" => Some(one(single)),
        list => Some(list.iter().map(one).collect()),
    }
}
