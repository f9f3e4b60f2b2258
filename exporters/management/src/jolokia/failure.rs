//! Errors in Jolokia's form, each with the exception that a JVM would have thrown.

use serde_json::{Value, json};

use super::Options;
use crate::{BeanError, BeanErrorKind};

#[derive(Debug)]
pub(super) struct Failure {
    status: u16,
    class: &'static str,
    message: String,
}

impl Failure {
    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self {
            status: 400,
            class: "java.lang.IllegalArgumentException",
            message: message.into(),
        }
    }

    pub(super) fn denied(message: &str) -> Self {
        Self {
            status: 403,
            class: "java.lang.Exception",
            message: message.to_owned(),
        }
    }

    pub(super) fn to_json(&self) -> Value {
        json!({ "status": self.status, "error_type": self.class, "error": format!("{} : {}", self.class, self.message) })
    }

    pub(super) fn with_options(&self, options: &Options<'_>) -> Value {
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
        let (status, class) = match error.kind() {
            BeanErrorKind::NoSuchBean => (404, "javax.management.InstanceNotFoundException"),
            BeanErrorKind::NoSuchAttribute => (404, "javax.management.AttributeNotFoundException"),
            BeanErrorKind::Failed => (500, "java.lang.RuntimeException"),
            BeanErrorKind::TimedOut => (500, "java.util.concurrent.TimeoutException"),
            BeanErrorKind::InvalidName
            | BeanErrorKind::InvalidValue
            | BeanErrorKind::NoSuchOperation
            | BeanErrorKind::Conflict => {
                return Self::bad_request(error.to_string());
            }
        };
        Self {
            status,
            class,
            message: error.to_string(),
        }
    }
}
