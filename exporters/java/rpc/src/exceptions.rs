//! Errors and failures as exceptions, and back.
//!
//! An error that has no exception of its own goes as a `RuntimeException`. Beside that travels its
//! cargo, the error as JSON, which Java skips. So between two of our processes it stays itself.

use std::sync::LazyLock;

use serde::Deserialize;
use serde_json::value::RawValue;
use wirebean_container::wording::excerpt_of;
use wirebean_java::{Class, Item, Reader, Tree, View};
use wirebean_remote::{Answer, ErrorKind, Limits, Method, RemoteError, Value, check_json_nesting};

use crate::format::{read_value, write_value};
use crate::{Signature, signature};

/// An exception that has been added to a tree.
#[derive(Debug)]
pub struct Thrown {
    /// The object.
    pub exception: Item<'static>,
    /// Its message.
    pub message: String,
    /// To be sent where Java does not look, and given to [`catch`].
    pub cargo: Option<String>,
    /// None if it is the handler's own error.
    pub failure: Option<ErrorKind>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Cargo<'a> {
    Error(#[serde(borrow)] &'a RawValue),
    Failure(RemoteError),
}

fn class_for(failure: Option<ErrorKind>) -> &'static Class {
    static CLASSES: LazyLock<[Class; 4]> = LazyLock::new(|| {
        [
            "java.lang.IllegalArgumentException",
            "java.lang.SecurityException",
            "java.lang.NoSuchMethodException",
            "java.lang.RuntimeException",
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

fn plain(
    failure: Option<ErrorKind>,
    message: String,
    cargo: Option<String>,
    tree: &mut Tree<'static>,
) -> Thrown {
    let text = Item::Text(tree.add_text(&message));
    Thrown {
        exception: Item::Object(class_for(failure), tree.add_items([text])),
        message,
        cargo,
        failure,
    }
}

/// The exception for the failure of a call.
pub fn throw(failure: &RemoteError, tree: &mut Tree<'static>) -> Thrown {
    plain(
        Some(failure.kind()),
        failure.message().to_owned(),
        Some(cargo_of(failure)),
        tree,
    )
}

/// The exception for what a handler returned as its `Err`.
pub(crate) fn throw_error(
    signature: &'static Signature,
    error: &Value,
    tree: &mut Tree<'static>,
) -> Thrown {
    let text = error.error_text().unwrap_or_default();
    let mapped = signature
        .exceptions
        .as_ref()
        .map(|mapping| write_value(error, tree, &signature.catalog, mapping));
    if let Some(Ok(exception)) = mapped {
        let message = tree.message_or_insert(exception, &text).to_owned();
        return Thrown {
            exception,
            message,
            cargo: None,
            failure: None,
        };
    }
    let mut json = b"{\"error\":".to_vec();
    let written = error.write_json(&mut json).ok();
    let cargo = written.and_then(|()| Some(String::from_utf8(json).ok()? + "}"));
    plain(None, text, cargo, tree)
}

/// What an exception that `method` threw comes to. `message` is for one that has none of its own.
pub fn catch(
    method: &'static Method,
    exception: View<'_>,
    cargo: Option<&str>,
    message: Option<&str>,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    match cargo.and_then(|json| unpack(json, limits)) {
        Some(Cargo::Failure(failure)) => return Err(failure),
        Some(Cargo::Error(json))
            if let Ok(error) = method.error().read_json(json.get(), limits) =>
        {
            return Ok(Err(error));
        }
        _ => {}
    }
    let signature = signature(method);
    let mapping = signature.exceptions.as_slice();
    if mapping
        .iter()
        .any(|it| signature.catalog.has_variant_for(it, exception))
    {
        let reader = Reader::new(exception.heap(), &signature.catalog, mapping);
        let read = read_value(method.error(), &reader, 0, exception.value());
        return read
            .map(Err)
            .map_err(|error| error.to_answer_failure(limits));
    }
    let class = exception.class().unwrap_or("java.lang.RuntimeException");
    let message = exception.message().or(message).unwrap_or_default();
    Err(RemoteError::application(excerpt_of(class, 500), message))
}

/// The cargo that stands for `failure`.
pub fn cargo_of(failure: &RemoteError) -> String {
    serde_json::json!({ "failure": failure }).to_string()
}

/// The failure that `cargo` stands for, if it is that of one.
pub fn carried_failure(cargo: &str, limits: &Limits) -> Option<RemoteError> {
    match unpack(cargo, limits)? {
        Cargo::Failure(failure) => Some(failure),
        Cargo::Error(_) => None,
    }
}

fn unpack<'a>(json: &'a str, limits: &Limits) -> Option<Cargo<'a>> {
    check_json_nesting(json, limits.nesting() + 1).ok()?;
    serde_json::from_str(json).ok()
}
