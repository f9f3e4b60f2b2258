//! Converts our errors to the exceptions that a JVM's connector would throw in the same case.

use wirebean_java::ExceptionClass;
use wirebean_java_io::Descriptor;
use wirebean_java_io::classes::THROWABLE;
use wirebean_java_rpc as java;
use wirebean_management::{BeanError, BeanErrorKind};
use wirebean_remote::{ErrorKind, RemoteError};
use wirebean_rmi::jrmp::begin_exception_return;
use wirebean_rmi::jrmp::exceptions::write_plain;

const NO_BEAN: ExceptionClass = ExceptionClass::new(
    "javax.management.InstanceNotFoundException",
    -882579438394773049,
);
const NO_ATTRIBUTE: ExceptionClass = ExceptionClass::new(
    "javax.management.AttributeNotFoundException",
    6511584241791106926,
);
const BAD_VALUE: ExceptionClass = ExceptionClass::new(
    "javax.management.InvalidAttributeValueException",
    2164571879317142449,
);

static REFLECTION: Descriptor =
    Descriptor::new("javax.management.ReflectionException", 9170809325636915553)
        .objects(&["exception"])
        .extending(&THROWABLE);
static FROM_BEAN: Descriptor = Descriptor::new(
    "javax.management.RuntimeMBeanException",
    5274912751982730171,
)
.objects(&["runtimeException"])
.extending(&THROWABLE);
static FROM_SERVER: Descriptor = Descriptor::new(
    "javax.management.RuntimeOperationsException",
    -8408923047489133588,
)
.objects(&["runtimeException"])
.extending(&THROWABLE);

/// An exception to send to a JMX client.
pub(super) struct Thrown {
    /// The JMX exception that wraps this exception, if any.
    wrapper: Option<&'static Descriptor>,
    class: ExceptionClass,
    message: String,
    /// The error for a wirebean client to return, where the class alone does not identify it. It is
    /// sent in an extra field that Java skips.
    failure: Option<RemoteError>,
}

impl Thrown {
    pub(super) fn new(class: ExceptionClass, message: impl ToString) -> Self {
        Self {
            wrapper: None,
            class,
            message: message.to_string(),
            failure: None,
        }
    }

    fn wrapped_in(self, wrapper: &'static Descriptor) -> Self {
        Self {
            wrapper: Some(wrapper),
            ..self
        }
    }

    /// Creates the exception for a `feature` of JMX that this server lacks.
    pub(super) fn unsupported(feature: &str) -> Self {
        Self::new(
            ExceptionClass::UNSUPPORTED_OPERATION,
            format!("wirebean does not support {feature}"),
        )
    }

    /// Creates the exception for an argument that the server rejects, before it calls any bean.
    pub(super) fn illegal_argument(message: &str) -> Self {
        Self::new(ExceptionClass::ILLEGAL_ARGUMENT, message).wrapped_in(&FROM_SERVER)
    }

    /// Creates the exception for a failure inside a bean.
    pub(super) fn bean_failure(message: impl ToString) -> Self {
        Self::new(ExceptionClass::RUNTIME, message).wrapped_in(&FROM_BEAN)
    }

    pub(super) fn no_such_operation(message: impl ToString) -> Self {
        Self::new(ExceptionClass::NO_SUCH_METHOD, message).wrapped_in(&REFLECTION)
    }

    /// Creates the exception for an argument that an operation of a bean rejects.
    pub(super) fn rejected_argument(error: BeanError) -> Self {
        Self {
            failure: Some(error.clone().into()),
            ..Self::new(ExceptionClass::ILLEGAL_ARGUMENT, error).wrapped_in(&FROM_BEAN)
        }
    }

    /// Encodes the return message that throws this exception.
    pub(super) fn encode(&self) -> Vec<u8> {
        let error_json = self.failure.as_ref().map(java::failure_to_json);
        let mut writer = begin_exception_return();
        if let Some(wrapper) = self.wrapper {
            let message = format!("{}: {}", self.class.name, self.message);
            writer.object(wrapper);
            writer.throwable(Some(&message), error_json.as_deref());
        }
        write_plain(
            &mut writer,
            self.class,
            &self.message,
            error_json.as_deref(),
        );
        writer.finish()
    }
}

impl From<BeanError> for Thrown {
    fn from(error: BeanError) -> Self {
        match error.kind() {
            BeanErrorKind::NoSuchBean | BeanErrorKind::InvalidName => Self::new(NO_BEAN, error),
            BeanErrorKind::NoSuchAttribute => Self::new(NO_ATTRIBUTE, error),
            BeanErrorKind::NoSuchOperation => Self::no_such_operation(error),
            BeanErrorKind::InvalidValue => Self::new(BAD_VALUE, error),
            _ => Self {
                failure: Some(error.clone().into()),
                ..Self::bean_failure(error)
            },
        }
    }
}

impl From<RemoteError> for Thrown {
    fn from(failure: RemoteError) -> Self {
        let thrown = match failure.kind() {
            ErrorKind::Unauthenticated | ErrorKind::PermissionDenied => {
                Self::new(ExceptionClass::SECURITY, failure.message())
            }
            ErrorKind::InvalidArgument | ErrorKind::TooLarge => {
                Self::illegal_argument(failure.message())
            }
            _ => Self::new(ExceptionClass::IO, failure.message()),
        };
        Self {
            failure: Some(failure),
            ..thrown
        }
    }
}
