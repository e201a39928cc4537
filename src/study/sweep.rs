//! Expands a table into one variant for each combination of its swept values.

use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeSeed, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use crate::{Error, Result};

pub(super) type Table = Map<String, Value>;

/// The most problems, and the most solvers, once sweeps are expanded.
const MAX_VARIANTS: usize = 2000;
/// Bounds the text that expansion copies.
const MAX_EXPANDED_BYTES: usize = 8 << 20;
const MAX_KEY_DEPTH: usize = 16;

/// What a table with no sweep left in it describes.
pub(super) trait Variant: Sized {
    fn from_table(table: Table) -> Result<Self>;
    /// The name of a table that is given none.
    fn default_name(table: &Table) -> String;
}

/// An array of tables, expanded, with a name for each variant.
pub(super) struct Swept<V>(pub(super) Vec<(String, V)>);

/// The names given out so far, each with the last number that was put after it.
#[derive(Default)]
pub(super) struct Names(HashMap<String, usize>);

impl Names {
    /// `wanted`, with a number after it if it is taken.
    pub(super) fn unique(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.0.contains_key(&name) {
            let number = self.0.entry(wanted.to_owned()).or_default();
            *number += 1;
            name = format!("{wanted} ({number})");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}

/// One swept key.
struct Axis {
    path: Vec<String>,
    values: Vec<Value>,
}

impl Axis {
    /// Flattens a `sweep` table, whose keys may be dotted in quotes or as nested tables.
    fn collect(path: Vec<String>, value: Value, axes: &mut Vec<Self>) -> Result<()> {
        match value {
            Value::Object(table) if path.len() < MAX_KEY_DEPTH => {
                table.into_iter().try_for_each(|(key, value)| {
                    let steps = key.splitn(MAX_KEY_DEPTH, '.').map(String::from);
                    Self::collect(path.iter().cloned().chain(steps).collect(), value, axes)
                })
            }
            Value::Array(values) if !values.is_empty() && !path.is_empty() => {
                axes.push(Self { path, values });
                Ok(())
            }
            _ => Err(Error::config(match path.join(".").as_str() {
                "" => {
                    "sweep must be a table of lists, such as { method.restart = [10, 30] }".into()
                }
                key => format!("`{key}` must be swept over a list of at least one value"),
            })),
        }
    }

    /// How a value of this axis shows in a variant's name.
    fn label(&self, value: &Value) -> String {
        match (self.path.as_slice(), value) {
            ([_], Value::String(_) | Value::Object(_)) => one_line(value),
            _ => format!("{}={}", self.path[self.path.len() - 1], one_line(value)),
        }
    }
}

/// A value as short text: a recipe as `name:key=value`.
pub(super) fn one_line(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Object(table) => {
            let options = table
                .iter()
                .filter(|(key, value)| *key != "type" && !value.is_null());
            let options: Vec<_> = options
                .map(|(key, value)| format!("{key}={}", one_line(value)))
                .collect();
            match table.get("type") {
                Some(name) if options.is_empty() => one_line(name),
                Some(name) => format!("{}:{}", one_line(name), options.join(",")),
                None => options.join(","),
            }
        }
        other => other.to_string(),
    }
}

/// Sets the key at `path`. A recipe given in one line becomes a longer line.
fn assign(slot: &mut Value, path: &[String], value: &Value) -> Result<()> {
    match (slot, path) {
        (slot, []) => *slot = value.clone(),
        (Value::Object(table), [key, rest @ ..]) => {
            if !rest.is_empty() && !table.contains_key(key) {
                return Err(Error::config(format_args!(
                    "`{key}` must be given for its options to be swept"
                )));
            }
            assign(table.entry(key).or_insert(Value::Null), rest, value)?;
        }
        (Value::String(line), _) => {
            let separator = if line.contains(':') { ',' } else { ':' };
            let inline = match value.as_str().filter(|text| is_plain_word(text)) {
                Some(word) => word.to_owned(),
                None => toml::Value::try_from(value)
                    .map_err(Error::config)?
                    .to_string(),
            };
            *line = format!("{line}{separator}{}={inline}", path.join("."));
        }
        _ => {
            return Err(Error::config(format_args!(
                "there is no option `{}` to sweep",
                path.join(".")
            )));
        }
    }
    Ok(())
}

/// Whether `text` needs no quotes in a recipe's one-line form.
fn is_plain_word(text: &str) -> bool {
    let is_literal = text.parse::<bool>().is_ok() || text.parse::<f64>().is_ok();
    text.starts_with(char::is_alphabetic)
        && text
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '-')
        && !is_literal
}

/// Expands one table into `variants`.
struct Expansion<'a, V> {
    variants: &'a mut Vec<(String, V)>,
    bytes: &'a mut usize,
}

impl<V: Variant> Expansion<'_, V> {
    fn expand(self, mut table: Table) -> Result<()> {
        let name = match table.shift_remove("name") {
            None => None,
            Some(Value::String(name)) => Some(name),
            Some(other) => {
                return Err(Error::config(format_args!(
                    "name must be text, not {other}"
                )));
            }
        };
        // No key of the table itself takes a list, so a list there is a sweep.
        let mut axes = Vec::new();
        let sweep = table.shift_remove("sweep");
        for (key, list) in table.iter().filter(|(_, value)| value.is_array()) {
            Axis::collect(vec![key.clone()], list.clone(), &mut axes)?;
        }
        table.retain(|_, value| !value.is_array());
        if let Some(sweep) = sweep {
            Axis::collect(Vec::new(), sweep, &mut axes)?;
        }
        // A recipe is chosen before its options are set.
        axes.sort_by_key(|axis| axis.path.len());

        let count = axes.iter().fold(1_usize, |count, axis| {
            count.saturating_mul(axis.values.len())
        });
        let mean_size = |axis: &Axis| text_size(&axis.values) / axis.values.len();
        let size = text_size(&(&name, &table)) + axes.iter().map(mean_size).sum::<usize>();
        *self.bytes = self.bytes.saturating_add(count.saturating_mul(size));
        if count > MAX_VARIANTS - self.variants.len() || *self.bytes > MAX_EXPANDED_BYTES {
            return Err(Error::limit(format_args!(
                "sweeps may expand to at most {MAX_VARIANTS} tables and {} MiB",
                MAX_EXPANDED_BYTES >> 20
            )));
        }
        for index in 0..count {
            self.variants
                .push(variant(&table, name.as_deref(), &axes, index, count)?);
        }
        Ok(())
    }
}

fn text_size(value: &impl Serialize) -> usize {
    serde_json::to_string(value).map_or(0, |text| text.len())
}

/// The variant at `index` of `count`, with the last axis varying fastest.
fn variant<V: Variant>(
    table: &Table,
    name: Option<&str>,
    axes: &[Axis],
    index: usize,
    count: usize,
) -> Result<(String, V)> {
    let mut assigned = Value::Object(table.clone());
    let (mut stride, mut labels) = (count, Vec::from_iter(name.map(String::from)));
    for axis in axes {
        stride /= axis.values.len();
        let value = &axis.values[index / stride % axis.values.len()];
        assign(&mut assigned, &axis.path, value)?;
        labels.push(axis.label(value));
    }
    let table: Table = serde_json::from_value(assigned).map_err(Error::config)?;
    if name.is_none() {
        // The default name shows the recipes and their options, so only swept numbers are added.
        let is_setting =
            |axis: &Axis| axis.path.len() == 1 && axis.values.iter().all(Value::is_number);
        let settings = labels
            .into_iter()
            .zip(axes)
            .filter(|(_, axis)| is_setting(axis));
        labels = std::iter::once(V::default_name(&table))
            .chain(settings.map(|pair| pair.0))
            .collect();
    }
    Ok((labels.join(", "), V::from_table(table)?))
}

/// Expanding inside the parser's call lets an error be given its table's line, and a relative path
/// its file's folder.
impl<'de, V: Variant> DeserializeSeed<'de> for Expansion<'_, V> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.expand(Table::deserialize(deserializer)?)
            .map_err(de::Error::custom)
    }
}

impl<'de, V: Variant> Deserialize<'de> for Swept<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Tables(PhantomData))
    }
}

struct Tables<V>(PhantomData<V>);

impl<'de, V: Variant> Visitor<'de> for Tables<V> {
    type Value = Swept<V>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array of tables, each headed in double brackets")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut tables: A) -> Result<Swept<V>, A::Error> {
        let (mut variants, mut bytes) = (Vec::new(), 0);
        while tables
            .next_element_seed(Expansion {
                variants: &mut variants,
                bytes: &mut bytes,
            })?
            .is_some()
        {}
        Ok(Swept(variants))
    }
}
