//! Internal to [wirebean](https://docs.rs/wirebean): what the Java protocols share.
//!
//! Depend on `wirebean` instead.
//!
//! It turns a call of a service into Java's terms and back: the method's signature, the choice
//! among overloads, the arguments, and the result or the exception. A protocol adds only the bytes.
//! The functions below are what a protocol calls.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `format`: one value, to and from Java.
//! 2. `signature`, `overloads`: a method as Java declares it, and as a Java caller finds it.
//! 3. `exceptions`: errors and failures.

mod exceptions;
mod format;
mod overloads;
mod signature;

use wirebean_java::{Bounds, Heap, Item, Reader, Tree, View};
use wirebean_remote::{Answer, Call, ErrorKind, Limits, Method, RemoteError, Value};

pub use self::exceptions::{Thrown, cargo_of, carried_failure, catch, throw};
pub use self::format::JavaFormat;
use self::format::{read_value, value_error, write_value};
pub use self::overloads::{Overloads, Spelling};
pub use self::signature::{Signature, check, interface, signature};

/// An empty heap for one message.
pub fn heap(limits: &Limits) -> Heap {
    Heap::new(Bounds {
        size: limits.message_size(),
        nesting: limits.nesting(),
    })
}

/// The failure of a call whose message cannot be parsed.
pub fn unreadable_call(error: wirebean_java::Error, limits: &Limits) -> RemoteError {
    value_error(error).to_arguments_failure(limits)
}

/// The failure of a call whose answer cannot be parsed.
pub fn unreadable_answer(error: wirebean_java::Error, limits: &Limits) -> RemoteError {
    value_error(error).to_answer_failure(limits)
}

/// Reads the arguments of `method` from the values that a caller gave.
pub fn read_arguments(
    method: &'static Method,
    heap: &Heap,
    given: &[wirebean_java::Value],
    limits: &Limits,
) -> Result<Vec<Value>, RemoteError> {
    let signature = signature(method);
    let reader = Reader::new(heap, &signature.catalog, &signature.parameters);
    let mut arguments = Vec::with_capacity(given.len());
    for (position, (parameter, value)) in method.parameters().iter().zip(given).enumerate() {
        let read = read_value(parameter.value_type(), &reader, position, *value);
        arguments.push(read.map_err(|error| error.to_argument_failure(parameter, limits))?);
    }
    match arguments.len() == method.parameters().len() {
        true => Ok(arguments),
        false => method.arguments(arguments.into_iter().map(Some)),
    }
}

/// Adds the arguments of `call` to `tree`.
pub fn write_arguments(
    call: &Call,
    tree: &mut Tree<'static>,
    limits: &Limits,
) -> Result<Vec<Item<'static>>, RemoteError> {
    let signature = signature(call.method());
    let parameters = call.method().parameters().iter().zip(&signature.parameters);
    let written = parameters
        .zip(call.arguments())
        .map(|((parameter, mapping), argument)| {
            let item = write_value(argument, tree, &signature.catalog, mapping);
            item.map_err(|error| error.to_argument_failure(parameter, limits))
        });
    written.collect()
}

/// Reads what `method` returned.
pub fn read_output(
    method: &'static Method,
    view: View<'_>,
    limits: &Limits,
) -> Result<Value, RemoteError> {
    let signature = signature(method);
    let reader = Reader::new(
        view.heap(),
        &signature.catalog,
        std::slice::from_ref(&signature.output),
    );
    let read = read_value(method.output(), &reader, 0, view.value());
    read.map_err(|error| error.to_answer_failure(limits))
}

/// Adds to `tree` what a call came to: a result, or else an exception. `method` is the one that ran.
pub fn write_outcome(
    method: Option<&'static Method>,
    outcome: Result<Answer, RemoteError>,
    tree: &mut Tree<'static>,
    limits: &Limits,
) -> Result<Item<'static>, Thrown> {
    let failure = match (method.map(signature), outcome) {
        (Some(signature), Ok(Ok(output))) => {
            match write_value(&output, tree, &signature.catalog, &signature.output) {
                Ok(_) if tree.least_size() > limits.message_size() => {
                    limits.too_large("the answer")
                }
                Ok(item) => return Ok(item),
                Err(error) => error.to_answer_failure(limits),
            }
        }
        (Some(signature), Ok(Err(error))) => {
            return Err(exceptions::throw_error(signature, &error, tree));
        }
        (_, Err(failure)) => failure,
        (None, Ok(_)) => RemoteError::new(ErrorKind::Internal, "no method gave this answer"),
    };
    Err(throw(&failure, tree))
}
