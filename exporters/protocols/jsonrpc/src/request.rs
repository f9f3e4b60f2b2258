//! Reads requests. Values stay text until the method is known, so nothing is built that no type
//! asked for.

use std::borrow::Cow;
use std::fmt;

use serde::de::{IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use wirebean_remote::{ErrorKind, Limits, Method, Parameter, RemoteError, Value, ValueError};

/// The `Content-Type` of requests and of responses.
pub(crate) const MEDIA_TYPE: &str = "application/json";

pub(crate) enum Message<'a> {
    Single(Entry<'a>),
    Batch(Vec<Entry<'a>>),
    BatchTooLong,
}

/// A request, or the id that an invalid one has, and what is wrong with it.
pub(crate) type Entry<'a> = Result<Request<'a>, (Option<&'a RawValue>, &'static str)>;

pub(crate) struct Request<'a> {
    pub(crate) method: Cow<'a, str>,
    pub(crate) params: Option<&'a RawValue>,
    /// `None` for a notification. An id of `null` is still an id.
    pub(crate) id: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct Members<'a> {
    #[serde(borrow, default, deserialize_with = "present")]
    jsonrpc: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "present")]
    method: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "present")]
    params: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "present")]
    id: Option<&'a RawValue>,
}

/// Tells a member that is `null` from one that is absent.
pub(crate) fn present<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

fn text(value: Option<&RawValue>) -> Option<Cow<'_, str>> {
    serde_json::from_str(value?.get())
        .ok()
        .map(|text: Text<'_>| text.0)
}

/// The error says why `body` is not JSON.
pub(crate) fn parse<'a>(body: &'a [u8], limits: &Limits) -> Result<Message<'a>, String> {
    let body = str::from_utf8(body).map_err(|_| "the body is not UTF-8")?;
    let body = body.trim_start_matches('\u{feff}');
    if body.trim_start().starts_with('[') {
        return Ok(
            match items(body, limits.batch_size()).map_err(|error| error.to_string())? {
                None => Message::BatchTooLong,
                Some(items) if items.is_empty() => {
                    Message::Single(Err((None, "a batch cannot be empty")))
                }
                Some(items) => {
                    Message::Batch(items.into_iter().map(|item| entry(item.get())).collect())
                }
            },
        );
    }
    let entry = entry(body);
    if entry.is_err() {
        serde_json::from_str::<IgnoredAny>(body).map_err(|error| error.to_string())?;
    }
    Ok(Message::Single(entry))
}

fn entry(json: &str) -> Entry<'_> {
    let members = json
        .trim_start()
        .starts_with('{')
        .then(|| serde_json::from_str(json).ok());
    let Members {
        jsonrpc,
        method,
        params,
        id,
    } = members
        .flatten()
        .ok_or((None, "a request is an object, with each member once"))?;
    if id.is_some_and(|id| id.get().starts_with(['[', '{', 't', 'f'])) {
        return Err((None, "`id` has to be a string, a number or null"));
    }
    if text(jsonrpc).as_deref() != Some("2.0") {
        return Err((id, "`jsonrpc` has to be \"2.0\""));
    }
    if params.is_some_and(|params| !params.get().starts_with(['[', '{'])) {
        return Err((id, "`params` has to be an array or an object"));
    }
    let method = text(method).ok_or((id, "`method` has to be a string"))?;
    Ok(Request { method, params, id })
}

/// The items of an array, or `None` if there are more than `most`.
fn items(json: &str, most: usize) -> serde_json::Result<Option<Vec<&RawValue>>> {
    struct Items(usize);
    impl<'de> Visitor<'de> for Items {
        type Value = Option<Vec<&'de RawValue>>;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("an array")
        }

        fn visit_seq<Access: SeqAccess<'de>>(
            self,
            mut access: Access,
        ) -> Result<Self::Value, Access::Error> {
            let mut items = Some(Vec::new());
            while let Some(item) = access.next_element()? {
                items.take_if(|items| items.len() == self.0);
                items.iter_mut().for_each(|items| items.push(item));
            }
            Ok(items)
        }
    }
    let mut reader = serde_json::Deserializer::from_str(json);
    let items = reader.deserialize_seq(Items(most))?;
    reader.end().map(|()| items)
}

/// The member for each parameter. One that no parameter has is skipped, like an unknown field.
fn members<'a>(
    json: &'a str,
    parameters: &[Parameter],
) -> serde_json::Result<Vec<Option<&'a RawValue>>> {
    struct ByName<'p>(&'p [Parameter]);
    impl<'de> Visitor<'de> for ByName<'_> {
        type Value = Vec<Option<&'de RawValue>>;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<Access: MapAccess<'de>>(
            self,
            mut access: Access,
        ) -> Result<Self::Value, Access::Error> {
            let mut found = vec![None; self.0.len()];
            while let Some((Text(name), value)) = access.next_entry()? {
                if let Some(position) = self.0.iter().position(|parameter| parameter.name() == name)
                {
                    found[position] = Some(value);
                }
            }
            Ok(found)
        }
    }
    serde_json::Deserializer::from_str(json).deserialize_map(ByName(parameters))
}

pub(crate) fn read_arguments(
    params: Option<&RawValue>,
    method: &'static Method,
    limits: &Limits,
) -> Result<Vec<Value>, RemoteError> {
    let parameters = method.parameters();
    let unreadable = |error| ValueError::invalid(error).to_arguments_failure(limits);
    let given = match params.map(RawValue::get) {
        None => Vec::new(),
        Some(object) if object.starts_with('{') => {
            members(object, parameters).map_err(unreadable)?
        }
        Some(array) => {
            let too_many = || {
                RemoteError::new(
                    ErrorKind::InvalidArgument,
                    format!(
                        "too many arguments: `{}` takes {}",
                        method.name(),
                        parameters.len()
                    ),
                )
            };
            items(array, parameters.len())
                .map_err(unreadable)?
                .ok_or_else(too_many)?
                .into_iter()
                .map(Some)
                .collect()
        }
    };
    let read = |(parameter, json): (&'static Parameter, Option<&RawValue>)| {
        let value = json
            .map(|json| parameter.value_type().read_json(json.get(), limits))
            .transpose();
        value.map_err(|error| error.to_argument_failure(parameter, limits))
    };
    method.arguments(
        parameters
            .iter()
            .zip(given)
            .map(read)
            .collect::<Result<Vec<_>, _>>()?,
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_parse_error_is_reported_for_exactly_what_is_not_json(
            pieces in prop::collection::vec(
                prop::sample::select(vec!["{", "}", "[", "]", ",", " ", "1", "null", "\"id\":", "\"jsonrpc\":\"2.0\"", "\"method\":\"m\"", "\"params\":[]"]),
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
