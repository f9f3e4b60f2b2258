//! Converts an exception from a JMX server to the error that a proxy returns.

use wirebean_container::wording::excerpt_of;
use wirebean_java::View;
use wirebean_remote::{ErrorKind, Limits, RemoteError};
use wirebean_rmi::jrmp::exceptions;

const JMX_PACKAGE: &str = "javax.management.";

/// Converts `exception` to an error. A `SecurityException` gets the kind `security_kind`.
pub(super) fn to_remote_error(
    exception: View<'_>,
    security_kind: ErrorKind,
    limits: &Limits,
) -> RemoteError {
    if let Some(failure) = exceptions::to_call_failure(exception, limits) {
        return failure;
    }

    let exception = exceptions::strip_server_wrapper(exception);
    let class = exception.class().unwrap_or_default();
    let kind = match class.strip_prefix(JMX_PACKAGE).unwrap_or(class) {
        "InstanceNotFoundException" | "AttributeNotFoundException" => ErrorKind::NotFound,
        "ReflectionException" if is_caused_by_missing_method(exception) => ErrorKind::NotFound,
        "InvalidAttributeValueException" => ErrorKind::InvalidArgument,
        "java.lang.SecurityException" => security_kind,
        _ => return application_error(exception),
    };
    RemoteError::new(kind, exceptions::describe(exception))
}

fn is_caused_by_missing_method(exception: View<'_>) -> bool {
    exceptions::cause_chain(exception).any(|cause| cause.is_a("java.lang.NoSuchMethodException"))
}

/// Returns the error for an exception that the bean itself threw.
fn application_error(exception: View<'_>) -> RemoteError {
    // JMX wraps the bean's exception in its own exceptions, sometimes twice.
    let is_from_bean = |cause: &View<'_>| {
        cause
            .class()
            .is_some_and(|class| !class.starts_with(JMX_PACKAGE))
    };
    let original = exceptions::cause_chain(exception)
        .find(is_from_bean)
        .unwrap_or(exception);

    let class = original.class().unwrap_or_default();
    let message = original.message().unwrap_or_default();
    RemoteError::application(excerpt_of(class, 200), excerpt_of(message, 4000))
}
