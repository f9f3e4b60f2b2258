//! Converts the values that an operator entered to the parameter types of a method.

use serde::de::DeserializeOwned;
use serde_json::Value;
use wirebean_container::wording::{excerpt_of, short_type_name};

use crate::{BeanError, BeanErrorKind};

/// The maximum number of items in a comma-separated list. A longer list has to be written as JSON.
const MAX_ITEMS: usize = 10_000;

/// The arguments of one call, one for each parameter of the method.
#[derive(Debug)]
pub struct Arguments(pub(crate) std::vec::IntoIter<Value>);

impl Arguments {
    /// Converts the next argument to `T`. `name` is the parameter's name, for the error message.
    pub fn take<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, BeanError> {
        convert(&self.0.next().unwrap_or_default()).map_err(|error| {
            let type_name = short_type_name(std::any::type_name::<T>());
            let reason = excerpt_of(&error.to_string(), 300);
            BeanError::new(
                BeanErrorKind::InvalidValue,
                format!("the value for `{name}` ({type_name}) does not fit: {reason}"),
            )
        })
    }
}

/// Deserialises `value` as a `T`.
///
/// If that fails, tries the other interpretations of the value, such as `5` for `"5"`, because
/// consoles and URLs can only send text. If none fits, returns the error for the original value.
pub(crate) fn convert<T: DeserializeOwned>(value: &Value) -> serde_json::Result<T> {
    T::deserialize(value).or_else(|error| {
        interpretations(value)
            .iter()
            .find_map(|candidate| T::deserialize(candidate).ok())
            .ok_or(error)
    })
}

/// Returns the other values that `value` may stand for, in the order in which to try them.
fn interpretations(value: &Value) -> Vec<Value> {
    match value {
        Value::String(text) => {
            let mut candidates = vec![parse_if_json(value)];
            if let Some(list) = split_at_commas(text) {
                let parsed_list = parse_members(&list);
                candidates.extend([list, parsed_list]);
            }
            candidates
        }
        Value::Number(_) | Value::Bool(_) => vec![value.to_string().into()],
        Value::Array(_) | Value::Object(_) => vec![parse_members(value)],
        Value::Null => Vec::new(),
    }
}

/// Splits `text` into an array of trimmed strings. Returns `None` for more than `MAX_ITEMS` items.
fn split_at_commas(text: &str) -> Option<Value> {
    if text.is_empty() {
        return Some(Value::Array(Vec::new()));
    }
    let items: Vec<Value> = text
        .split(',')
        .take(MAX_ITEMS + 1)
        .map(|item| item.trim().into())
        .collect();
    (items.len() <= MAX_ITEMS).then_some(Value::Array(items))
}

/// Parses a string that holds JSON, or a boolean in any case. Returns any other value unchanged.
fn parse_if_json(value: &Value) -> Value {
    let Some(text) = value.as_str().map(str::trim) else {
        return value.clone();
    };
    if text.eq_ignore_ascii_case("true") {
        Value::Bool(true)
    } else if text.eq_ignore_ascii_case("false") {
        Value::Bool(false)
    } else {
        serde_json::from_str(text).unwrap_or_else(|_| value.clone())
    }
}

/// Applies `parse_if_json` to each direct member of an array or an object.
fn parse_members(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(parse_if_json).collect(),
        Value::Object(members) => members
            .iter()
            .map(|(name, member)| (name.clone(), parse_if_json(member)))
            .collect(),
        _ => value.clone(),
    }
}
