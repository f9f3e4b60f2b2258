//! Spring's `RemoteInvocation`, which is the same over RMI and over HTTP.

mod attributes;

use wirebean_java::{Error, Heap, Item, MapClass, Node, Span, Tree, Value, View};
use wirebean_java_io::classes::THROWABLE;
use wirebean_java_io::{Descriptor, Writer};
use wirebean_java_rpc::{self as java, Overloads, Signature, Thrown};
use wirebean_remote::{Answer, Call, Caller, Dispatcher, ErrorKind, Limits, Method, RemoteError};

pub(crate) use self::attributes::context_attributes;
use crate::jrmp::exceptions;

static INVOCATION: Descriptor = Descriptor::new(
    "org.springframework.remoting.support.RemoteInvocation",
    6876024250231820554,
)
.objects(&["arguments", "attributes", "methodName", "parameterTypes"]);
/// The wrapper that Spring puts around an exception that the service itself threw.
static THROWN_BY_TARGET: Descriptor = Descriptor::new(
    "java.lang.reflect.InvocationTargetException",
    4085088731926701167,
)
.objects(&["target"])
.extending(&THROWABLE);

/// Writes `call` as a `RemoteInvocation`. Its attributes are the metadata and `extra_attributes`.
pub(crate) fn write_invocation(
    writer: &mut Writer,
    call: &Call,
    extra_attributes: &[(&str, String)],
    limits: &Limits,
) -> Result<(), RemoteError> {
    let signature = java::signature(call.method());
    let mut tree = Tree::default();
    let arguments = java::write_arguments(call, &mut tree, limits)?;

    writer.object(&INVOCATION);
    writer.array("[Ljava.lang.Object;", arguments.len());
    writer
        .items(&arguments, &tree)
        .map_err(|error| java::invalid_call(error, limits))?;

    let extra_attributes = extra_attributes
        .iter()
        .map(|(key, value)| (*key, value.as_str()));
    let attributes: Vec<_> = call
        .context()
        .all_metadata()
        .chain(extra_attributes)
        .collect();
    if attributes.is_empty() {
        writer.null();
    } else {
        writer.map(MapClass::HashMap, attributes.len());
        for (key, value) in attributes {
            writer.text(key);
            writer.text(value);
        }
        writer.end();
    }

    writer.text(signature.name());
    writer.array("[Ljava.lang.Class;", arguments.len());
    for (position, declared) in signature.parameter_types().enumerate() {
        writer.class(declared.name(), signature.takes_enum(position));
    }
    Ok(())
}

/// Runs the `RemoteInvocation` that is `value` in `heap`.
///
/// Returns the method that was called, if one was found, and the outcome of the call.
pub(crate) async fn invoke(
    dispatcher: &Dispatcher,
    methods: &Overloads,
    mut caller: Caller,
    heap: Heap,
    value: Value,
) -> (Option<&'static Method>, Result<Answer, RemoteError>) {
    let limits = dispatcher.limits();
    let invocation = heap.view(value);
    let (name, arguments) = match read_invocation(invocation, &mut caller) {
        Ok(name_and_arguments) => name_and_arguments,
        Err(error) => return (None, Err(java::invalid_call(error, limits))),
    };

    let is_declared = |signature: &Signature| has_parameter_types_of(invocation, signature);
    let target = methods.choose(name, &heap, heap.slots(arguments), is_declared);

    // The closure owns the heap, so that the parsed message is freed before the handler runs.
    let read = move |method| java::read_arguments(method, &heap, heap.slots(arguments), limits);
    (target.method(), dispatcher.call(target, caller, read).await)
}

/// Returns the method name and arguments of `invocation`, and copies its attributes to `caller`.
fn read_invocation<'h>(
    invocation: View<'h>,
    caller: &mut Caller,
) -> Result<(&'h str, Span), Error> {
    let Some(name) = invocation.field("methodName").and_then(View::text) else {
        let kind = invocation.describe();
        return Err(Error::new(format_args!(
            "it is {kind}, not a RemoteInvocation"
        )));
    };

    let arguments = match invocation.field("arguments") {
        Some(array) if !array.is_null() => match array.node() {
            Some(Node::List(arguments)) => arguments,
            _ => return Err(Error::new("the invocation's arguments are not an array")),
        },
        _ => Span::default(),
    };

    attributes::apply_to_caller(invocation, caller)?;
    Ok((name, arguments))
}

/// Returns whether the `parameterTypes` of `invocation` are exactly those of `signature`.
fn has_parameter_types_of(invocation: View<'_>, signature: &Signature) -> bool {
    let Some(given_types) = invocation.field("parameterTypes").and_then(View::elements) else {
        return false;
    };
    given_types.len() == signature.parameter_types().len()
        && given_types
            .zip(signature.parameter_types())
            .all(|(given, declared)| given.as_class() == Some(&declared.name()))
}

/// Writes an exception as Spring's exporters do.
///
/// The handler's own error is wrapped in an `InvocationTargetException`. A failure of the call
/// itself is not wrapped.
pub(crate) fn write_exception(
    writer: &mut Writer,
    thrown: &Thrown,
    tree: &Tree<'_>,
) -> Result<(), Error> {
    if thrown.failure.is_none() {
        writer.object(&THROWN_BY_TARGET);
        writer.throwable(None, None);
    }
    writer.exception(thrown.exception, thrown.error_json.as_deref(), tree)
}

/// Converts an exception from one of Spring's exporters to the outcome of a call to `method`.
pub(crate) fn read_exception(
    method: &'static Method,
    exception: View<'_>,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    let thrown_by_service = exception
        .field("target")
        .filter(|_| exception.is_a(THROWN_BY_TARGET.name()));

    // An exception that has no wrapper and no error JSON comes from Spring's own dispatch.
    if thrown_by_service.is_none() && exceptions::error_json(exception).is_none() {
        let kind = match exception.class() {
            Some("java.lang.NoSuchMethodException") => Some(ErrorKind::NotFound),
            Some("java.lang.IllegalArgumentException") => Some(ErrorKind::InvalidArgument),
            _ => None,
        };
        if let Some(kind) = kind {
            return Err(RemoteError::new(kind, exceptions::describe(exception)));
        }
    }

    let thrown = thrown_by_service.unwrap_or(exception);
    java::catch(method, thrown, exceptions::error_json(thrown), None, limits)
}

/// Converts the outcome of a call to Java's values, and encodes them with `encode`.
///
/// If the outcome cannot be encoded or is too large, encodes an exception that says so instead.
pub(crate) fn encode_outcome(
    method: Option<&'static Method>,
    outcome: Result<Answer, RemoteError>,
    limits: &Limits,
    encode: impl Fn(&Result<Item<'_>, Thrown>, &Tree<'_>) -> Result<Vec<u8>, Error>,
) -> Vec<u8> {
    let mut tree = Tree::default();
    let outcome = java::write_outcome(method, outcome, &mut tree, limits);

    // A failure of the call itself is always sent, however small the size limit is.
    let is_failure = matches!(&outcome, Err(thrown) if thrown.failure.is_some());
    let failure = match encode(&outcome, &tree) {
        Ok(bytes) if is_failure || bytes.len() <= limits.message_size() => return bytes,
        Ok(_) => limits.too_large("the answer"),
        Err(error) => java::invalid_answer(error, limits),
    };

    let thrown = java::throw(&failure, &mut tree);
    encode(&Err(thrown), &tree).unwrap_or_default()
}
