//! Errors in Jolokia's form, each with the exception that a JVM would have thrown.

use serde_json::{Value, json};
use wirebean_remote::{ErrorKind, RemoteError};

use super::Options;
use crate::{BeanError, BeanErrorKind};

const ILLEGAL_ARGUMENT: &str = "java.lang.IllegalArgumentException";

#[derive(Debug)]
pub(super) struct Failure {
    status: u16,
    /// The class of the Java exception.
    class: &'static str,
    message: String,
    /// The exact kind of error, for wirebean's own proxies. It is only sent where a proxy would
    /// infer the wrong kind from the status and the class.
    kind: Option<ErrorKind>,
}

impl Failure {
    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self {
            status: 400,
            class: ILLEGAL_ARGUMENT,
            message: message.into(),
            kind: None,
        }
    }

    pub(super) fn denied(message: &str) -> Self {
        Self {
            status: 403,
            class: "java.lang.Exception",
            message: message.to_owned(),
            kind: None,
        }
    }

    pub(super) fn to_json(&self) -> Value {
        let error = format!("{} : {}", self.class, self.message);
        let mut json = json!({ "status": self.status, "error_type": self.class, "error": error });
        if let Some(kind) = self.kind {
            json["wirebean_kind"] = json!(kind);
        }
        json
    }

    /// Returns the JSON with the extra members that the request's options ask for.
    pub(super) fn to_json_with_options(&self, options: &Options<'_>) -> Value {
        let mut json = self.to_json();
        if options.flag("includeStackTrace", false) {
            json["stacktrace"] = format!("{}: {}\n", self.class, self.message).into();
        }
        if options.flag("serializeException", false) {
            json["error_value"] = json!({ "message": self.message, "cause": null });
        }
        json
    }
}

impl From<BeanError> for Failure {
    fn from(error: BeanError) -> Self {
        use BeanErrorKind::*;
        let (status, class) = match error.kind() {
            NoSuchBean => (404, "javax.management.InstanceNotFoundException"),
            NoSuchAttribute => (404, "javax.management.AttributeNotFoundException"),
            Failed | Panicked => (500, "java.lang.RuntimeException"),
            TimedOut => (500, "java.util.concurrent.TimeoutException"),
            InvalidName | InvalidValue | NoSuchOperation | Conflict => (400, ILLEGAL_ARGUMENT),
        };
        let status_is_misleading = matches!(error.kind(), Panicked | TimedOut | NoSuchOperation);
        Self {
            status,
            class,
            message: error.to_string(),
            kind: status_is_misleading.then(|| RemoteError::from(error).kind()),
        }
    }
}
