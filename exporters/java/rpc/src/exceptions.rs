//! Converts errors and failures to and from Java exceptions.
//!
//! An error is what a handler returns as its `Err`. A failure is a [`RemoteError`], such as a
//! timeout or a rejected argument.
//!
//! An error that is not mapped to an exception class is sent as a `RuntimeException`. The error is
//! also sent as JSON, in a place that Java ignores. A wirebean client decodes the JSON, so an error
//! keeps its type between two wirebean processes. A failure is sent with its JSON too.

use std::sync::LazyLock;

use serde::Deserialize;
use serde_json::value::RawValue;
use wirebean_container::wording::excerpt_of;
use wirebean_java::{Class, ExceptionClass, Item, Reader, Tree, View};
use wirebean_remote::{Answer, ErrorKind, Limits, Method, RemoteError, Value, check_json_nesting};

use crate::format::{read_value, write_value};
use crate::{Signature, signature};

/// An exception that has been added to a tree.
#[derive(Debug)]
pub struct Thrown {
    /// The exception object.
    pub exception: Item<'static>,
    /// The message of the exception.
    pub message: String,
    /// The error or failure as JSON. A protocol sends it in a place that Java ignores, and the
    /// client passes it to [`catch`].
    pub error_json: Option<String>,
    /// The kind of failure. `None` if the exception is an error that the handler returned.
    pub failure: Option<ErrorKind>,
}

/// The parsed form of [`Thrown::error_json`].
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum ErrorJson<'a> {
    Error(#[serde(borrow)] &'a RawValue),
    Failure(RemoteError),
}

/// Returns the JDK exception that is closest to `failure`.
fn class_for(failure: Option<ErrorKind>) -> &'static Class {
    static CLASSES: LazyLock<[Class; 4]> = LazyLock::new(|| {
        [
            ExceptionClass::ILLEGAL_ARGUMENT,
            ExceptionClass::SECURITY,
            ExceptionClass::NO_SUCH_METHOD,
            ExceptionClass::RUNTIME,
        ]
        .map(Class::exception)
    });
    let [illegal_argument, security, no_such_method, runtime] = &*CLASSES;
    match failure {
        Some(ErrorKind::InvalidArgument | ErrorKind::TooLarge) => illegal_argument,
        Some(ErrorKind::Unauthenticated | ErrorKind::PermissionDenied) => security,
        Some(ErrorKind::NotFound) => no_such_method,
        _ => runtime,
    }
}

/// Adds one of the JDK's exceptions to `tree`.
fn throw_jdk_exception(
    failure: Option<ErrorKind>,
    message: String,
    error_json: Option<String>,
    tree: &mut Tree<'static>,
) -> Thrown {
    let text = Item::Text(tree.add_text(&message));
    Thrown {
        exception: Item::Object(class_for(failure), tree.add_items([text])),
        message,
        error_json,
        failure,
    }
}

/// Adds the exception for the failure of a call to `tree`.
pub fn throw(failure: &RemoteError, tree: &mut Tree<'static>) -> Thrown {
    throw_jdk_exception(
        Some(failure.kind()),
        failure.message().to_owned(),
        Some(failure_to_json(failure)),
        tree,
    )
}

/// Adds the exception for a handler's error to `tree`.
///
/// A variant that is marked as an exception becomes its own class. Any other error becomes a
/// `RuntimeException`, and is also sent as JSON.
pub(crate) fn throw_error(
    signature: &'static Signature,
    error: &Value,
    tree: &mut Tree<'static>,
) -> Thrown {
    let text = error.error_text().unwrap_or_default();
    if let Some(mapping) = &signature.exceptions
        && let Ok(exception) = write_value(error, tree, &signature.catalog, mapping)
    {
        let message = tree.message_or_insert(exception, &text).to_owned();
        return Thrown {
            exception,
            message,
            error_json: None,
            failure: None,
        };
    }
    throw_jdk_exception(None, text, error_to_json(error), tree)
}

/// Returns the JSON for a handler's error, or `None` if the error cannot be written as JSON.
fn error_to_json(error: &Value) -> Option<String> {
    let mut json = b"{\"error\":".to_vec();
    error.write_json(&mut json).ok()?;
    json.push(b'}');
    String::from_utf8(json).ok()
}

/// Converts an exception that `method` threw into the method's error, or into a failure.
///
/// The first of these that applies decides the outcome:
///
/// 1. An `error_json` that can be decoded gives the original error or failure.
/// 2. An exception whose class is mapped to a variant of the method's error gives that variant.
/// 3. Any other exception gives an application failure with the exception's class and message.
///    `message` is used if the exception has no message.
pub fn catch(
    method: &'static Method,
    exception: View<'_>,
    error_json: Option<&str>,
    message: Option<&str>,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    match error_json.and_then(|json| parse_error_json(json, limits)) {
        Some(ErrorJson::Failure(failure)) => return Err(failure),
        Some(ErrorJson::Error(json))
            if let Ok(error) = method.error().read_json(json.get(), limits) =>
        {
            return Ok(Err(error));
        }
        _ => {}
    }

    let signature = signature(method);
    if let Some(mapping) = &signature.exceptions
        && signature.catalog.has_variant_for(mapping, exception)
    {
        let mappings = std::slice::from_ref(mapping);
        let reader = Reader::new(exception.heap(), &signature.catalog, mappings);
        let error = read_value(method.error(), &reader, 0, exception.value())
            .map_err(|error| error.to_answer_failure(limits))?;
        return Ok(Err(error));
    }

    let class = exception.class().unwrap_or(ExceptionClass::RUNTIME.name);
    let message = exception.message().or(message).unwrap_or_default();
    Err(RemoteError::application(excerpt_of(class, 500), message))
}

/// Returns the JSON that is sent with the exception for `failure`.
pub fn failure_to_json(failure: &RemoteError) -> String {
    serde_json::json!({ "failure": failure }).to_string()
}

/// Returns the failure in `error_json`. Returns `None` if the JSON is malformed or holds a
/// handler's error.
pub fn failure_from_json(error_json: &str, limits: &Limits) -> Option<RemoteError> {
    match parse_error_json(error_json, limits)? {
        ErrorJson::Failure(failure) => Some(failure),
        ErrorJson::Error(_) => None,
    }
}

fn parse_error_json<'a>(json: &'a str, limits: &Limits) -> Option<ErrorJson<'a>> {
    // The outer object adds one level around the error.
    check_json_nesting(json, limits.nesting() + 1).ok()?;
    serde_json::from_str(json).ok()
}
