//! The registered names, with their options and defaults.
//!
//! typetag does not list its registry, but its refusal of a name or a key lists the known ones.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Named, message};

/// A registered name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The name.
    pub name: String,
    /// Each option with its default: `Some(Null)` if that is to leave it out, and `None` if it must
    /// be given. Beside a required option, only defaults of the first kind can be seen.
    pub options: Vec<(String, Option<Value>)>,
}

impl<R: ?Sized> Named<R>
where
    Box<R>: DeserializeOwned,
{
    /// Every name linked into this program, in alphabetical order.
    pub fn names() -> Vec<String> {
        Self::expected_instead_of(json!({ "type": "?" }))
    }

    /// Every name linked into this program, with its options and defaults.
    pub fn catalogue() -> Vec<Entry>
    where
        R: Serialize,
    {
        let entry = |name: String| {
            let recipe = name.parse::<Self>().ok();
            let defaults = recipe.and_then(|recipe| serde_json::to_value(recipe).ok());
            let keys = Self::expected_instead_of(json!({ "type": name, "?": 0 }));
            let options = keys.into_iter().map(|key| {
                let default = defaults.as_ref().map(|table| table[&key].clone());
                let default =
                    default.or_else(|| Self::takes_null(&name, &key).then_some(Value::Null));
                (key, default)
            });
            let options = options.collect();
            Entry { name, options }
        };
        Self::names().into_iter().map(entry).collect()
    }

    /// Whether the only complaint about `key = null` is that another key is missing.
    fn takes_null(name: &str, key: &str) -> bool {
        let probe = serde_json::from_value::<Box<R>>(json!({ "type": name, key: null }));
        probe.is_err_and(|error| error.to_string().starts_with("missing field"))
    }

    fn expected_instead_of(probe: Value) -> Vec<String> {
        let refusal = serde_json::from_value::<Box<R>>(probe).err();
        let refusal = refusal.map(|error| error.to_string()).unwrap_or_default();
        message::quoted(&refusal).skip(1).map(Into::into).collect()
    }
}
