//! Parses requests.
//!
//! Arguments are kept as raw JSON text until the method is known, and are then parsed directly
//! into the parameters' types. No memory is spent on values that the method does not take.

use std::borrow::Cow;
use std::fmt;

use serde::de::{IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use wirebean_remote::{ErrorKind, Limits, Method, Parameter, RemoteError, Value, ValueError};

/// The `Content-Type` of requests and of responses.
pub(crate) const MEDIA_TYPE: &str = "application/json";

const BYTE_ORDER_MARK: char = '\u{feff}';

/// The body of an HTTP request.
pub(crate) enum Message<'a> {
    Single(Entry<'a>),
    Batch(Vec<Entry<'a>>),
    /// A batch with more entries than the limit `batch_size` allows.
    BatchTooLong,
}

/// The only request of a message, or one request of a batch.
pub(crate) type Entry<'a> = Result<Request<'a>, InvalidRequest<'a>>;

/// Valid JSON that is not a valid request.
pub(crate) struct InvalidRequest<'a> {
    /// The request's id, if it has a valid one.
    pub(crate) id: Option<&'a RawValue>,
    pub(crate) reason: &'static str,
}

pub(crate) struct Request<'a> {
    pub(crate) method: Cow<'a, str>,
    pub(crate) params: Option<&'a RawValue>,
    /// `None` for a notification. An id of `null` is still an id.
    pub(crate) id: Option<&'a RawValue>,
}

/// The members of a request object, before their types are checked.
#[derive(Deserialize)]
struct RawRequest<'a> {
    #[serde(borrow, default, deserialize_with = "deserialize_present")]
    jsonrpc: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "deserialize_present")]
    method: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "deserialize_present")]
    params: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "deserialize_present")]
    id: Option<&'a RawValue>,
}

/// Deserialises a member as `Some` even if it is `null`, so that only an absent member is `None`.
pub(crate) fn deserialize_present<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

/// A JSON string, which is borrowed from the input unless it contains escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// Returns the content of `value` if it is a JSON string.
fn as_string(value: Option<&RawValue>) -> Option<Cow<'_, str>> {
    let Text(text) = serde_json::from_str(value?.get()).ok()?;
    Some(text)
}

/// Parses a single request or a batch.
///
/// Fails only if `body` is not JSON, and the error then says why. JSON that is not a valid request
/// becomes an [`InvalidRequest`] in the message.
pub(crate) fn parse<'a>(body: &'a [u8], limits: &Limits) -> Result<Message<'a>, String> {
    let body = str::from_utf8(body).map_err(|_| "the body is not UTF-8")?;
    let body = body.trim_start_matches(BYTE_ORDER_MARK);
    if body.trim_start().starts_with('[') {
        return parse_batch(body, limits).map_err(|error| error.to_string());
    }

    let entry = parse_entry(body);
    if entry.is_err() {
        // Malformed JSON and an invalid request have different error codes, so find out which.
        serde_json::from_str::<IgnoredAny>(body).map_err(|error| error.to_string())?;
    }
    Ok(Message::Single(entry))
}

fn parse_batch<'a>(json: &'a str, limits: &Limits) -> serde_json::Result<Message<'a>> {
    let Some(items) = array_items(json, limits.batch_size())? else {
        return Ok(Message::BatchTooLong);
    };
    if items.is_empty() {
        let reason = "a batch cannot be empty";
        return Ok(Message::Single(Err(InvalidRequest { id: None, reason })));
    }
    let entries = items.into_iter().map(|item| parse_entry(item.get()));
    Ok(Message::Batch(entries.collect()))
}

fn parse_entry(json: &str) -> Entry<'_> {
    let invalid = |id, reason| InvalidRequest { id, reason };

    // serde would also accept an array as a struct, so the first character is checked.
    let is_object = json.trim_start().starts_with('{');
    let parsed = is_object.then(|| serde_json::from_str(json));
    let Some(Ok(RawRequest {
        jsonrpc,
        method,
        params,
        id,
    })) = parsed
    else {
        return Err(invalid(
            None,
            "a request has to be an object with no duplicate members",
        ));
    };

    // The first character of a JSON value gives its type: `t` and `f` begin the booleans.
    if id.is_some_and(|id| id.get().starts_with(['[', '{', 't', 'f'])) {
        return Err(invalid(None, "`id` has to be a string, a number or null"));
    }
    if as_string(jsonrpc).as_deref() != Some("2.0") {
        return Err(invalid(id, "`jsonrpc` has to be \"2.0\""));
    }
    if params.is_some_and(|params| !params.get().starts_with(['[', '{'])) {
        return Err(invalid(id, "`params` has to be an array or an object"));
    }
    let Some(method) = as_string(method) else {
        return Err(invalid(id, "`method` has to be a string"));
    };
    Ok(Request { method, params, id })
}

/// Returns the items of a JSON array, or `None` if there are more than `max_items`.
fn array_items(json: &str, max_items: usize) -> serde_json::Result<Option<Vec<&RawValue>>> {
    struct Items {
        max_items: usize,
    }

    impl<'de> Visitor<'de> for Items {
        type Value = Option<Vec<&'de RawValue>>;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("an array")
        }

        fn visit_seq<Access: SeqAccess<'de>>(
            self,
            mut access: Access,
        ) -> Result<Self::Value, Access::Error> {
            let mut items = Vec::new();
            let mut is_too_long = false;
            // Read on past the limit, because serde_json fails if an array is left unfinished.
            while let Some(item) = access.next_element()? {
                if items.len() < self.max_items {
                    items.push(item);
                } else {
                    is_too_long = true;
                }
            }
            Ok(if is_too_long { None } else { Some(items) })
        }
    }

    let mut reader = serde_json::Deserializer::from_str(json);
    let items = reader.deserialize_seq(Items { max_items })?;
    reader.end()?;
    Ok(items)
}

/// Returns, for each parameter, the member of a JSON object that has the parameter's name.
///
/// A member that matches no parameter is ignored, as an unknown field of a struct is.
fn members_by_parameter<'a>(
    json: &'a str,
    parameters: &[Parameter],
) -> serde_json::Result<Vec<Option<&'a RawValue>>> {
    struct ByName<'p> {
        parameters: &'p [Parameter],
    }

    impl<'de> Visitor<'de> for ByName<'_> {
        type Value = Vec<Option<&'de RawValue>>;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<Access: MapAccess<'de>>(
            self,
            mut access: Access,
        ) -> Result<Self::Value, Access::Error> {
            let mut found = vec![None; self.parameters.len()];
            while let Some((Text(name), value)) = access.next_entry()? {
                let has_name = |parameter: &Parameter| parameter.name() == name;
                if let Some(position) = self.parameters.iter().position(has_name) {
                    found[position] = Some(value);
                }
            }
            Ok(found)
        }
    }

    serde_json::Deserializer::from_str(json).deserialize_map(ByName { parameters })
}

/// Splits `params` into the raw JSON of each argument, in the order of the method's parameters.
///
/// An argument that is not given is `None`, or is missing from the end of the list.
fn split_params<'a>(
    params: Option<&'a RawValue>,
    method: &'static Method,
    limits: &Limits,
) -> Result<Vec<Option<&'a RawValue>>, RemoteError> {
    let Some(json) = params.map(RawValue::get) else {
        return Ok(Vec::new());
    };
    let parameters = method.parameters();
    let unreadable = |error| ValueError::invalid(error).to_arguments_failure(limits);
    if json.starts_with('{') {
        return members_by_parameter(json, parameters).map_err(unreadable);
    }

    let Some(items) = array_items(json, parameters.len()).map_err(unreadable)? else {
        let message = format!(
            "too many arguments: `{}` takes {}",
            method.name(),
            parameters.len()
        );
        return Err(RemoteError::new(ErrorKind::InvalidArgument, message));
    };
    Ok(items.into_iter().map(Some).collect())
}

/// Parses `params`, which gives the arguments by name or by position, into `method`'s arguments.
pub(crate) fn read_arguments(
    params: Option<&RawValue>,
    method: &'static Method,
    limits: &Limits,
) -> Result<Vec<Value>, RemoteError> {
    let raw_arguments = split_params(params, method, limits)?;

    let mut arguments = Vec::with_capacity(raw_arguments.len());
    for (parameter, json) in method.parameters().iter().zip(raw_arguments) {
        let argument = json
            .map(|json| parameter.value_type().read_json(json.get(), limits))
            .transpose()
            .map_err(|error| error.to_argument_failure(parameter, limits))?;
        arguments.push(argument);
    }
    method.arguments(arguments)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Generates JSON values, which include valid requests, invalid requests and batches.
    fn json_value() -> impl Strategy<Value = String> {
        let leaves = vec![
            "1",
            "null",
            "{}",
            r#"{"id":true}"#,
            r#"{"jsonrpc":"2.0","method":"m"}"#,
        ];
        let leaf = prop::sample::select(leaves).prop_map(str::to_owned);
        leaf.prop_recursive(2, 8, 3, |inner| {
            prop::collection::vec(inner, 0..4).prop_map(|items| format!("[{}]", items.join(",")))
        })
    }

    proptest! {
        #[test]
        fn valid_json_is_never_a_parse_error(body in json_value()) {
            prop_assert_eq!(parse(body.as_bytes(), &Limits::default()).err(), None);
        }

        #[test]
        fn a_parse_error_is_reported_for_exactly_what_is_not_json(
            pieces in prop::collection::vec(
                prop::sample::select(vec![
                    "{", "}", "[", "]", ",", " ", "1", "null",
                    "\"id\":", "\"jsonrpc\":\"2.0\"", "\"method\":\"m\"", "\"params\":[]",
                ]),
                0..8,
            ),
        ) {
            let body = pieces.concat();
            let is_json = serde_json::from_str::<serde_json::Value>(&body).is_ok();
            prop_assert_eq!(parse(body.as_bytes(), &Limits::default()).is_ok(), is_json);
        }

        #[test]
        fn a_request_keeps_its_method_and_its_id(method in "\\PC{0,12}", id in "[1-9][0-9]{0,30}|null|\"[a-z]{0,5}\"") {
            let body = format!(r#" {{"id":{id},"method":{},"jsonrpc":"2.0"}}"#, serde_json::json!(method));
            let Ok(Message::Single(Ok(request))) = parse(body.as_bytes(), &Limits::default()) else {
                panic!("{body} was refused");
            };
            prop_assert_eq!((request.method.as_ref(), request.id.unwrap().get()), (method.as_str(), id.as_str()));
        }
    }
}
