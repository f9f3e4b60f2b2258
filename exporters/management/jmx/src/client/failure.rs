//! What a JVM's exception means to a proxy.

use wirebean_container::wording::excerpt_of;
use wirebean_java::View;
use wirebean_remote::{ErrorKind, Limits, RemoteError};
use wirebean_rmi::jrmp::exceptions;

/// `denial` is the kind of a `SecurityException`.
pub(super) fn failure_of(thrown: View<'_>, denial: ErrorKind, limits: &Limits) -> RemoteError {
    if let Some(failure) = exceptions::failure_in(thrown, limits) {
        return failure;
    }
    let thrown = exceptions::unwrapped(thrown);
    let class = thrown.class().unwrap_or_default();
    let kind = match class.strip_prefix("javax.management.").unwrap_or(class) {
        "InstanceNotFoundException" | "AttributeNotFoundException" => ErrorKind::NotFound,
        "ReflectionException"
            if exceptions::causes(thrown)
                .any(|cause| cause.is_a("java.lang.NoSuchMethodException")) =>
        {
            ErrorKind::NotFound
        }
        "InvalidAttributeValueException" => ErrorKind::InvalidArgument,
        "java.lang.SecurityException" => denial,
        _ => {
            // JMX wraps what the bean threw, sometimes twice.
            let is_own = |cause: &View<'_>| {
                cause
                    .class()
                    .is_some_and(|class| !class.starts_with("javax.management."))
            };
            let own = exceptions::causes(thrown).find(is_own).unwrap_or(thrown);
            let (class, message) = (
                own.class().unwrap_or_default(),
                own.message().unwrap_or_default(),
            );
            return RemoteError::application(excerpt_of(class, 200), excerpt_of(message, 4000));
        }
    };
    RemoteError::new(kind, exceptions::describe(thrown))
}
