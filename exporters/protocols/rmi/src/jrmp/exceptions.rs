//! Writes and reads the exceptions that RMI itself throws, as opposed to those of a remote method.
//!
//! An exception from a wirebean server may hold the original error as JSON, in an extra field that
//! Java skips. A wirebean client restores the error from the JSON.

use wirebean_container::wording::excerpt_of;
use wirebean_java::{ExceptionClass, View};
use wirebean_java_io::classes::THROWABLE;
use wirebean_java_io::{Descriptor, ERROR_JSON_FIELD, Writer};
use wirebean_java_rpc as java;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::begin_exception_return;

/// The exception for a call to a remote object that does not exist, or no longer exists.
pub const NO_SUCH_OBJECT: ExceptionClass =
    ExceptionClass::new("java.rmi.NoSuchObjectException", 6619395951570472985);
pub(super) const ACCESS: ExceptionClass =
    ExceptionClass::new("java.rmi.AccessException", 6314925228044966088);
pub(super) const NOT_BOUND: ExceptionClass =
    ExceptionClass::new("java.rmi.NotBoundException", -1857741824849069317);
const UNMARSHAL: ExceptionClass =
    ExceptionClass::new("java.rmi.UnmarshalException", 594380845140740218);
const SERVER: ExceptionClass =
    ExceptionClass::new("java.rmi.ServerException", -4775845313121906682);
/// Spring takes this exception to mean that the call can safely be retried.
const CONNECT: ExceptionClass =
    ExceptionClass::new("java.rmi.ConnectIOException", -8087809532704668744);

static REMOTE_EXCEPTION: Descriptor =
    Descriptor::new("java.rmi.RemoteException", -5148567311918794206)
        .objects(&["detail"])
        .extending(&THROWABLE);

/// Writes an exception whose class adds no field to `Throwable`.
pub fn write_plain(
    writer: &mut Writer,
    class: ExceptionClass,
    message: &str,
    error_json: Option<&str>,
) {
    writer.exception_extending(class, &THROWABLE);
    writer.throwable(Some(message), error_json);
}

/// Encodes a return message that throws `failure` as a chain of `RemoteException` subclasses.
///
/// The first class in `chain` is the outermost. Each later class is the cause of the one before it.
pub(super) fn encode_chain(chain: &[ExceptionClass], failure: &RemoteError) -> Vec<u8> {
    let error_json = java::failure_to_json(failure);
    let mut writer = begin_exception_return();
    for &class in chain {
        writer.exception_extending(class, &REMOTE_EXCEPTION);
        if class == SERVER {
            writer.throwable(Some("the server refused the call"), None);
        } else {
            writer.throwable(Some(failure.message()), Some(&error_json));
        }
    }
    // The innermost exception has no cause.
    writer.null();
    writer.finish()
}

/// Encodes the return message for a call that the server refuses.
///
/// If the call can safely be retried, the exception is a `ConnectIOException`. Otherwise it is an
/// `UnmarshalException`, which says that the call could not be read.
pub fn encode_refusal(failure: &RemoteError) -> Vec<u8> {
    if failure.kind().never_ran() {
        encode_chain(&[CONNECT], failure)
    } else {
        encode_chain(&[SERVER, UNMARSHAL], failure)
    }
}

/// Encodes a return message that throws an `AccessException`.
pub(super) fn encode_access_denied(message: &str) -> Vec<u8> {
    let failure = RemoteError::new(ErrorKind::PermissionDenied, message);
    encode_chain(&[SERVER, ACCESS], &failure)
}

/// Returns the exception inside a `ServerException` or `ServerError`, or else `exception` itself.
///
/// An RMI server puts these wrappers around each `RemoteException` and `Error` that a call throws.
pub fn strip_server_wrapper(exception: View<'_>) -> View<'_> {
    let is_wrapper = exception
        .class()
        .is_some_and(|class| class == SERVER.name || class == "java.rmi.ServerError");
    match exception.field("detail") {
        Some(detail) if is_wrapper && !detail.is_null() => detail,
        _ => exception,
    }
}

/// Returns the original error as JSON, which is present only if a wirebean server sent `exception`.
pub fn error_json(exception: View<'_>) -> Option<&str> {
    exception.field(ERROR_JSON_FIELD)?.text()
}

/// Iterates over `exception` and then its causes, up to a fixed limit.
pub fn cause_chain(exception: View<'_>) -> impl Iterator<Item = View<'_>> {
    const MAX_CHAIN_LENGTH: usize = 8;
    std::iter::successors(Some(exception), |outer| cause_of(*outer)).take(MAX_CHAIN_LENGTH)
}

fn cause_of(exception: View<'_>) -> Option<View<'_>> {
    /// Older classes of the JDK keep the cause in a field of their own.
    const CAUSE_FIELDS: [&str; 6] = [
        "detail",
        "target",
        "exception",
        "runtimeException",
        "ex",
        "cause",
    ];
    // A `Throwable` that has no cause refers to itself.
    CAUSE_FIELDS
        .iter()
        .filter_map(|name| exception.field(name))
        .find(|cause| cause.value() != exception.value() && cause.is_a(THROWABLE.name()))
}

/// Formats the classes and messages of `exception` and of its causes, for an error message.
pub fn describe(exception: View<'_>) -> String {
    let descriptions: Vec<String> = cause_chain(exception).map(describe_one).collect();
    descriptions.join(", from ")
}

fn describe_one(exception: View<'_>) -> String {
    let mut parts = vec![excerpt_of(exception.class().unwrap_or_default(), 200)];
    // An `InvalidClassException` keeps the name of the invalid class apart from its message.
    if let Some(invalid_class) = exception.field("classname").and_then(View::text) {
        parts.push(excerpt_of(invalid_class, 400));
    }
    if let Some(message) = exception.message() {
        parts.push(excerpt_of(message, 400));
    }
    parts.join(": ")
}

/// Converts an exception that reports a failure of the call itself, such as an unknown method.
///
/// Returns `None` for any other exception, such as one that the remote method threw.
pub fn to_call_failure(exception: View<'_>, limits: &Limits) -> Option<RemoteError> {
    let exception = strip_server_wrapper(exception);
    if let Some(error_json) = error_json(exception) {
        return java::failure_from_json(error_json, limits);
    }
    if exception.class() != Some(UNMARSHAL.name) {
        return None;
    }

    let java_message = exception.message().unwrap_or_default();
    let (kind, summary) = if java_message.starts_with("unrecognized method hash") {
        (
            ErrorKind::NotFound,
            "Java has no method with that name, those parameter types and that return type",
        )
    } else if java_message.starts_with("error unmarshalling arguments") {
        (
            ErrorKind::InvalidArgument,
            "Java could not read the arguments",
        )
    } else {
        return None;
    };
    let message = format!("{summary}: {}", describe(exception));
    Some(RemoteError::new(kind, message))
}
