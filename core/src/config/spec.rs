//! The one-line form of a recipe: `name:key=value,key=value`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value as Json;
use serde_value::Value;

use crate::{Error, Result};

pub(super) type Table = BTreeMap<Value, Value>;

/// More dots than this in one key are refused, which bounds the recursion on them.
const MAX_DOTS: usize = 16;

pub(super) fn parse(text: &str) -> Result<Table> {
    let (name, options) = text.split_once(':').unwrap_or((text, ""));
    let mut table = Table::from([(string("type"), string(name.trim()))]);
    for option in split(options).filter(|option| !option.trim().is_empty()) {
        let pair = option.split_once('=');
        let Some((key, value)) = pair.filter(|pair| pair.0.matches('.').count() <= MAX_DOTS) else {
            let message = format!("expected `key=value` in `{name}:…`, but found `{option}`");
            return Err(Error::config(message));
        };
        insert(&mut table, key.trim(), value_of(value.trim())).map_err(|error| error.at(name))?;
    }
    Ok(table)
}

fn string(text: &str) -> Value {
    Value::String(text.to_owned())
}

/// Splits at the commas that are outside brackets and quotes.
fn split(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quoted, mut escaped) = (0usize, false, false);
    text.split(move |letter| {
        match letter {
            _ if std::mem::take(&mut escaped) => {}
            '\\' if quoted => escaped = true,
            '"' => quoted = !quoted,
            '(' | '[' | '{' if !quoted => depth += 1,
            ')' | ']' | '}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        letter == ',' && depth == 0 && !quoted
    })
}

/// A TOML value if it is one, a number as people type it, or else text, without its parentheses.
fn value_of(text: &str) -> Value {
    let toml = toml::de::ValueDeserializer::parse(text).and_then(Value::deserialize);
    let number = || {
        text.parse()
            .map(Value::U64)
            .ok()
            .or(text.parse().map(Value::F64).ok())
    };
    toml.ok().or_else(number).unwrap_or_else(|| {
        let inner = text
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'));
        string(inner.unwrap_or(text))
    })
}

/// Sets a key, which may be dotted to reach into a nested recipe.
fn insert(table: &mut Table, key: &str, value: Value) -> Result<()> {
    let (head, tail) = key.split_once('.').unzip();
    let head = head.unwrap_or(key);
    let nested = match (table.remove(&string(head)), tail, value) {
        (None, None, value) => value,
        (Some(Value::Map(mut nested)), None, Value::String(text)) => {
            for (key, value) in parse(&text)? {
                nested.entry(key).or_insert(value);
            }
            Value::Map(nested)
        }
        (earlier, Some(tail), value) => {
            let mut nested = match earlier {
                None => Table::new(),
                Some(Value::Map(nested)) => nested,
                Some(Value::String(text)) => parse(&text)?,
                Some(_) => return Err(Error::config(format!("`{head}` has no `{tail}`"))),
            };
            insert(&mut nested, tail, value)?;
            Value::Map(nested)
        }
        (Some(_), None, _) => return Err(Error::config(format!("`{head}` is given twice"))),
    };
    table.insert(string(head), nested);
    Ok(())
}

/// The one-line form of a serialised recipe.
pub(super) fn write(recipe: &Json) -> String {
    let name = recipe["type"].as_str().unwrap_or_default();
    let options = recipe.as_object().into_iter().flatten();
    let options = options.filter(|(key, value)| *key != "type" && !value.is_null());
    let options: Vec<_> = options
        .map(|(key, value)| format!("{key}={}", write_value(value)))
        .collect();
    if options.is_empty() {
        return name.to_owned();
    }
    format!("{name}:{}", options.join(","))
}

/// An option's value as it is typed, with a nested recipe's own options in brackets.
pub fn write_value(value: &Json) -> String {
    match value {
        Json::Object(table) if table.contains_key("type") => match write(value) {
            bare if !bare.contains(':') => bare,
            nested => format!("({nested})"),
        },
        Json::String(word)
            if word
                .chars()
                .all(|letter| letter.is_alphanumeric() || letter == '-')
                && value_of(word) == string(word) =>
        {
            word.clone()
        }
        _ => inline_toml(value),
    }
}

fn inline_toml(value: &Json) -> String {
    match value {
        Json::Array(items) => {
            let items: Vec<_> = items.iter().map(inline_toml).collect();
            format!("[{}]", items.join(","))
        }
        Json::Object(table) => {
            let given = table.iter().filter(|(_, value)| !value.is_null());
            let pairs = given.map(|(key, value)| format!("{key}={}", inline_toml(value)));
            format!("{{{}}}", pairs.collect::<Vec<_>>().join(","))
        }
        scalar => scalar.to_string(),
    }
}
