//! Writes responses.

use serde::Serialize;
use serde_json::value::RawValue;
use wirebean_remote::{Answer, ErrorKind, Limits, RemoteError, Value};

use crate::codes;

/// The response to one request, or to a batch.
pub(crate) struct Reply {
    /// The serialised response. It is empty for a notification, which gets no response.
    pub(crate) json: Vec<u8>,
    /// The kind of failure, if the call failed. An `Err` from the handler is not a failure.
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
    /// Returns the reply to a notification, which has no body.
    pub(crate) fn empty(failure: Option<ErrorKind>) -> Self {
        Self {
            json: Vec::new(),
            failure,
        }
    }

    /// Returns the reply for the outcome of a call. `id` is `None` for a notification.
    pub(crate) fn from_outcome(
        id: Option<&RawValue>,
        outcome: Result<Answer, RemoteError>,
        limits: &Limits,
    ) -> Self {
        let Some(id) = id else {
            return Self::empty(outcome.err().map(|failure| failure.kind()));
        };
        match outcome.and_then(|answer| write_answer(id, &answer, limits)) {
            Ok(json) => Self {
                json,
                failure: None,
            },
            Err(failure) => Self::failure(Some(id), &failure),
        }
    }

    pub(crate) fn result(id: &RawValue, result: &impl Serialize) -> Self {
        let json = envelope(id, "result", |json| serde_json::to_writer(json, result));
        Self {
            json: json.unwrap_or_default(),
            failure: None,
        }
    }

    pub(crate) fn failure(id: Option<&RawValue>, failure: &RemoteError) -> Self {
        let code = codes::of_kind(failure.kind());
        let mut reply = Self::error(id, code, failure.message(), Some(failure));
        reply.failure = Some(failure.kind());
        reply
    }

    /// Returns a parse error or an invalid-request error. The specification fixes their messages,
    /// so `details` is sent as the error's `data`.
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

/// Serialises the response for what a handler returned, and checks the response's size.
fn write_answer(id: &RawValue, answer: &Answer, limits: &Limits) -> Result<Vec<u8>, RemoteError> {
    let written = match answer {
        Ok(output) => envelope(id, "result", |json| output.write_json(json)),
        Err(error) => envelope(id, "error", |json| write_handler_error(error, json)),
    };
    let json = written.map_err(|error| error.to_answer_failure(limits))?;
    if json.len() > limits.message_size() {
        return Err(limits.too_large("the answer"));
    }
    Ok(json)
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

/// Serialises a response object. `member` is `result` or `error`, and `write` appends its value.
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
