//! The last step of a call: passing type-erased arguments to a handler, and erasing its result.
//!
//! The code that `#[service]` generates uses these items.

use std::any::Any;

use futures_util::future::BoxFuture;

use crate::{Answer, Method, RemoteError, Value, ValueType};

/// The decoded arguments of a call, which generated code takes in the order of the parameters.
pub struct CallArguments(std::vec::IntoIter<Value>);

impl CallArguments {
    /// Wraps `values`, which must match the method's parameters.
    pub fn new(values: Vec<Value>) -> Self {
        Self(values.into_iter())
    }

    /// Removes and returns the next argument.
    ///
    /// # Panics
    ///
    /// Panics if no argument is left, or if the next argument is not a `T`.
    pub fn take<T: Any>(&mut self) -> T {
        let value = self.0.next().and_then(Value::into_inner);
        value.expect("the arguments were read by the method's own parameters")
    }
}

/// The future of a running handler.
///
/// It never yields a `RemoteError`. It has that output type so that it can be returned unchanged
/// from the earlier steps of a call, which can fail.
pub type Invoked = BoxFuture<'static, Result<Answer, RemoteError>>;

/// A call that is about to be passed to its handler.
pub struct Invocation {
    /// The method's position in the trait.
    pub position: usize,
    /// The call's arguments.
    pub arguments: CallArguments,
    pub(crate) method: &'static Method,
}

impl Invocation {
    /// Erases the types of the result that the handler returned.
    pub fn answer<T: Any + Send + Sync, E: Any + Send + Sync>(
        &self,
        returned: Result<T, E>,
    ) -> Answer {
        match returned {
            Ok(output) => Ok(value(output, &self.method.output)),
            Err(error) => {
                let mut error = value(error, &self.method.error);
                error.mark_as_handler_error();
                Err(error)
            }
        }
    }
}

/// Erases the type of `data`. `value_type` must describe `T`.
pub fn value<T: Any + Send + Sync>(data: T, value_type: &'static ValueType) -> Value {
    Value::new(Box::new(data), value_type)
}
