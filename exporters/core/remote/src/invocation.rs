//! The last step of a call, from erased values into a handler and back. Generated code takes it.

use std::any::Any;

use futures_util::future::BoxFuture;

use crate::{Answer, Method, RemoteError, Value, ValueType};

/// Arguments that have been read for known parameters, on their way into a function.
pub struct Taken(std::vec::IntoIter<Value>);

impl Taken {
    /// Takes `values` one by one.
    pub fn new(values: Vec<Value>) -> Self {
        Self(values.into_iter())
    }

    /// The next argument.
    pub fn take<T: Any>(&mut self) -> T {
        let value = self.0.next().and_then(Value::into_inner);
        value.expect("the arguments were read by the method's own parameters")
    }
}

/// A handler that runs. It never fails by itself, but has the type of the way there, which can.
pub type Invoked = BoxFuture<'static, Result<Answer, RemoteError>>;

/// A call on its way into a handler.
pub struct Invocation {
    /// The method's position in the trait.
    pub position: usize,
    /// Its arguments.
    pub arguments: Taken,
    pub(crate) method: &'static Method,
}

impl Invocation {
    /// Erases what the handler returned.
    pub fn answer<T: Any + Send + Sync, E: Any + Send + Sync>(
        &self,
        returned: Result<T, E>,
    ) -> Answer {
        returned
            .map(|output| value(output, &self.method.output))
            .map_err(|error| {
                let mut error = value(error, &self.method.error);
                error.mark_as_handlers_error();
                error
            })
    }
}

/// Erases `data`, which has to be of the type `of`.
pub fn value<T: Any + Send + Sync>(data: T, of: &'static ValueType) -> Value {
    Value::new(Box::new(data), of)
}
