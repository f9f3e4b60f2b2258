//! Writes responses.

use serde::Serialize;
use serde_json::value::RawValue;
use wirebean_remote::{Answer, ErrorKind, Limits, RemoteError, Value};

use crate::codes;

/// The answer to one request.
pub(crate) struct Reply {
    /// Empty for a notification.
    pub(crate) json: Vec<u8>,
    pub(crate) failure: Option<ErrorKind>,
}

#[derive(Serialize)]
struct ErrorObject<'a, Data> {
    code: i64,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    data: Option<Data>,
}

impl Reply {
    pub(crate) fn to(
        id: Option<&RawValue>,
        outcome: Result<Answer, RemoteError>,
        limits: &Limits,
    ) -> Self {
        let Some(id) = id else {
            return Self {
                json: Vec::new(),
                failure: outcome.err().map(|failure| failure.kind()),
            };
        };
        let answered = outcome.and_then(|answer| {
            let json = match &answer {
                Ok(output) => envelope(id, "result", |json| output.write_json(json)),
                Err(error) => envelope(id, "error", |json| write_handler_error(error, json)),
            };
            match json.map_err(|error| error.to_answer_failure(limits))? {
                json if json.len() > limits.message_size() => Err(limits.too_large("the answer")),
                json => Ok(Self {
                    json,
                    failure: None,
                }),
            }
        });
        answered.unwrap_or_else(|failure| Self::failure(Some(id), &failure))
    }

    pub(crate) fn result(id: &RawValue, result: &impl Serialize) -> Self {
        let json = envelope(id, "result", |json| serde_json::to_writer(json, result));
        Self {
            json: json.unwrap_or_default(),
            failure: None,
        }
    }

    pub(crate) fn failure(id: Option<&RawValue>, failure: &RemoteError) -> Self {
        Self {
            failure: Some(failure.kind()),
            ..Self::error(
                id,
                codes::of_kind(failure.kind()),
                failure.message(),
                Some(failure),
            )
        }
    }

    /// One of the errors that the specification words, with the details as its data.
    pub(crate) fn malformed(id: Option<&RawValue>, code: i64, details: &str) -> Self {
        let message = if code == codes::PARSE_ERROR {
            "Parse error"
        } else {
            "Invalid Request"
        };
        Self::error(id, code, message, Some(details))
    }

    fn error(
        id: Option<&RawValue>,
        code: i64,
        message: &str,
        data: Option<impl Serialize>,
    ) -> Self {
        let error = ErrorObject {
            code,
            message,
            data,
        };
        let json = envelope(id.unwrap_or(RawValue::NULL), "error", |json| {
            serde_json::to_writer(json, &error)
        });
        Self {
            json: json.unwrap_or_default(),
            failure: None,
        }
    }
}

fn write_handler_error(
    error: &Value,
    json: &mut Vec<u8>,
) -> Result<(), wirebean_remote::ValueError> {
    let message = error.error_text().unwrap_or_default();
    let object = ErrorObject {
        code: codes::HANDLER_ERROR,
        message: &message,
        data: Some(error),
    };
    serde_json::to_writer(json, &object).map_err(wirebean_remote::ValueError::invalid)
}

fn envelope<E>(
    id: &RawValue,
    member: &str,
    write: impl FnOnce(&mut Vec<u8>) -> Result<(), E>,
) -> Result<Vec<u8>, E> {
    let mut json = Vec::with_capacity(128);
    for piece in [
        "{\"jsonrpc\":\"2.0\",\"id\":",
        id.get(),
        ",\"",
        member,
        "\":",
    ] {
        json.extend_from_slice(piece.as_bytes());
    }
    write(&mut json)?;
    json.push(b'}');
    Ok(json)
}
