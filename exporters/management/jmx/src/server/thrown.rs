//! The exceptions that a JVM's connector would throw.

use wirebean_java_io::Descriptor;
use wirebean_java_io::classes::THROWABLE;
use wirebean_java_rpc as java;
use wirebean_management::{BeanError, BeanErrorKind};
use wirebean_remote::{ErrorKind, RemoteError};
use wirebean_rmi::jrmp::exceptions::{Class, write_plain};
use wirebean_rmi::jrmp::throwing;

const NO_BEAN: Class = (
    "javax.management.InstanceNotFoundException",
    -882579438394773049,
);
const NO_ATTRIBUTE: Class = (
    "javax.management.AttributeNotFoundException",
    6511584241791106926,
);
const BAD_VALUE: Class = (
    "javax.management.InvalidAttributeValueException",
    2164571879317142449,
);
const NO_METHOD: Class = ("java.lang.NoSuchMethodException", 5034388446362600923);
const RUNTIME: Class = ("java.lang.RuntimeException", -7034897190745766939);
const ILLEGAL_ARGUMENT: Class = ("java.lang.IllegalArgumentException", -5365630128856068164);
const SECURITY: Class = ("java.lang.SecurityException", 6878364983674394167);
const UNSUPPORTED: Class = (
    "java.lang.UnsupportedOperationException",
    -1242599979055084673,
);
pub(super) const IO: Class = ("java.io.IOException", 7818375828146090155);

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

pub(super) struct Thrown {
    wrapper: Option<&'static Descriptor>,
    class: Class,
    message: String,
    /// What our own client makes of it, where the class does not tell.
    cargo: Option<RemoteError>,
}

impl Thrown {
    pub(super) fn new(class: Class, message: impl ToString) -> Self {
        Self {
            wrapper: None,
            class,
            message: message.to_string(),
            cargo: None,
        }
    }

    fn within(self, wrapper: &'static Descriptor) -> Self {
        Self {
            wrapper: Some(wrapper),
            ..self
        }
    }

    pub(super) fn unsupported(what: &str) -> Self {
        Self::new(UNSUPPORTED, format!("wirebean does not support {what}"))
    }

    pub(super) fn illegal(message: &str) -> Self {
        Self::new(ILLEGAL_ARGUMENT, message).within(&FROM_SERVER)
    }

    pub(super) fn by_bean(message: impl ToString) -> Self {
        Self::new(RUNTIME, message).within(&FROM_BEAN)
    }

    pub(super) fn no_such_operation(message: impl ToString) -> Self {
        Self::new(NO_METHOD, message).within(&REFLECTION)
    }

    pub(super) fn bad_argument(error: BeanError) -> Self {
        Self {
            cargo: Some(error.clone().into()),
            ..Self::new(ILLEGAL_ARGUMENT, error).within(&FROM_BEAN)
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let cargo = self.cargo.as_ref().map(java::cargo_of);
        let mut writer = throwing();
        if let Some(wrapper) = self.wrapper {
            writer.object(wrapper);
            writer.throwable(
                Some(&format!("{}: {}", self.class.0, self.message)),
                cargo.as_deref(),
            );
        }
        write_plain(&mut writer, self.class, &self.message, cargo.as_deref());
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
                cargo: Some(error.clone().into()),
                ..Self::by_bean(error)
            },
        }
    }
}

impl From<RemoteError> for Thrown {
    fn from(failure: RemoteError) -> Self {
        let thrown = match failure.kind() {
            ErrorKind::Unauthenticated | ErrorKind::PermissionDenied => {
                Self::new(SECURITY, failure.message())
            }
            ErrorKind::InvalidArgument | ErrorKind::TooLarge => Self::illegal(failure.message()),
            _ => Self::new(IO, failure.message()),
        };
        Self {
            cargo: Some(failure),
            ..thrown
        }
    }
}
