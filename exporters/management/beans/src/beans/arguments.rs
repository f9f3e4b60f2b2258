//! Turns what an operator typed into what a method takes.

use serde::de::DeserializeOwned;
use serde_json::Value;
use wirebean_container::wording::{excerpt_of, short_type_name};

use crate::{BeanError, BeanErrorKind};

/// The arguments of one call, which are as many as its parameters.
#[derive(Debug)]
pub struct Arguments(pub(crate) std::vec::IntoIter<Value>);

impl Arguments {
    /// The next argument, for the parameter `name`.
    pub fn take<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, BeanError> {
        convert(&self.0.next().unwrap_or_default()).map_err(|error| {
            let (of, reason) = (
                short_type_name(std::any::type_name::<T>()),
                excerpt_of(&error.to_string(), 300),
            );
            BeanError::new(
                BeanErrorKind::InvalidValue,
                format!("the value for `{name}` ({of}) does not fit: {reason}"),
            )
        })
    }
}

/// `value` as it is or, failing that, as what it may stand for: consoles and URLs have only text.
pub(crate) fn convert<T: DeserializeOwned>(value: &Value) -> serde_json::Result<T> {
    T::deserialize(value).or_else(|error| {
        readings(value)
            .iter()
            .find_map(|reading| T::deserialize(reading).ok())
            .ok_or(error)
    })
}

fn readings(value: &Value) -> Vec<Value> {
    match value {
        Value::String(text) => {
            let items = text
                .split(',')
                .filter(|_| !text.is_empty())
                .take(MOST_ITEMS + 1);
            let items: Vec<Value> = items.map(|item| item.trim().into()).collect();
            let list = Some(Value::Array(items)).filter(|list| list.get(MOST_ITEMS).is_none());
            let parsed_list = list.as_ref().map(parse_members);
            [Some(parse(value)), list, parsed_list]
                .into_iter()
                .flatten()
                .collect()
        }
        Value::Number(_) | Value::Bool(_) => vec![value.to_string().into()],
        Value::Array(_) | Value::Object(_) => vec![parse_members(value)],
        Value::Null => Vec::new(),
    }
}

/// Of a list that is written with commas; longer ones have to come as JSON.
const MOST_ITEMS: usize = 10_000;

/// What a string spells in JSON, or else the value itself.
fn parse(value: &Value) -> Value {
    let spelled = value.as_str().map(str::trim).and_then(|text| match text {
        _ if text.eq_ignore_ascii_case("true") => Some(true.into()),
        _ if text.eq_ignore_ascii_case("false") => Some(false.into()),
        _ => serde_json::from_str(text).ok(),
    });
    spelled.unwrap_or_else(|| value.clone())
}

fn parse_members(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(parse).collect(),
        Value::Object(members) => members
            .iter()
            .map(|(name, member)| (name.clone(), parse(member)))
            .collect(),
        _ => value.clone(),
    }
}
