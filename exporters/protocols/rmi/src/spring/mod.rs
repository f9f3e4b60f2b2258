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
/// Around an exception, it says that the service itself threw it.
static THROWN_BY_TARGET: Descriptor = Descriptor::new(
    "java.lang.reflect.InvocationTargetException",
    4085088731926701167,
)
.objects(&["target"])
.extending(&THROWABLE);

/// Writes `call`, with its metadata and `more` as its attributes.
pub(crate) fn write_invocation(
    writer: &mut Writer,
    call: &Call,
    more: &[(&str, String)],
    limits: &Limits,
) -> Result<(), RemoteError> {
    let (signature, mut tree) = (java::signature(call.method()), Tree::default());
    let arguments = java::write_arguments(call, &mut tree, limits)?;
    writer.object(&INVOCATION);
    writer.array("[Ljava.lang.Object;", arguments.len());
    let written = writer.items(&arguments, &tree);
    written.map_err(|error| java::unreadable_call(error, limits))?;

    let more = more.iter().map(|(key, value)| (*key, value.as_str()));
    let attributes = Vec::from_iter(call.context().all_metadata().chain(more));
    if attributes.is_empty() {
        writer.null();
    } else {
        writer.map(MapClass::HashMap, attributes.len());
        attributes
            .iter()
            .flat_map(|(key, value)| [key, value])
            .for_each(|text| writer.text(text));
        writer.end();
    }

    writer.text(signature.name());
    writer.array("[Ljava.lang.Class;", arguments.len());
    for (position, declared) in signature.parameter_types().enumerate() {
        writer.class(declared.name(), signature.takes_enum(position));
    }
    Ok(())
}

/// Runs the invocation `value`, and gives what it came to, after the method that it was for.
pub(crate) async fn invoke(
    (dispatcher, methods): (&Dispatcher, &Overloads),
    mut caller: Caller,
    (heap, value): (Heap, Value),
) -> (Option<&'static Method>, Result<Answer, RemoteError>) {
    let (limits, invocation) = (dispatcher.limits(), heap.view(value));
    let parts = parts_of(invocation)
        .and_then(|parts| attributes::apply(invocation, &mut caller).map(|()| parts));
    let (name, arguments) = match parts {
        Ok(parts) => parts,
        Err(error) => return (None, Err(java::unreadable_call(error, limits))),
    };
    let is_declared = |signature: &Signature| {
        let given = invocation.field("parameterTypes").and_then(View::elements);
        given.is_some_and(|given| {
            given.len() == signature.parameter_types().len()
                && given
                    .zip(signature.parameter_types())
                    .all(|(given, own)| given.as_class() == Some(&own.name()))
        })
    };
    let target = methods.choose(name, &heap, heap.slots(arguments), is_declared);
    // Moved in, so that the message is let go before the handler runs.
    let read = move |method| java::read_arguments(method, &heap, heap.slots(arguments), limits);
    (target.method(), dispatcher.call(target, caller, read).await)
}

/// The name of the method, and its arguments.
fn parts_of(invocation: View<'_>) -> Result<(&str, Span), Error> {
    let name = invocation.field("methodName").and_then(View::text);
    let name = name.ok_or_else(|| {
        Error::new(format_args!(
            "it is {}, not a RemoteInvocation",
            invocation.kind()
        ))
    })?;
    match invocation
        .field("arguments")
        .filter(|it| !it.is_null())
        .map(View::node)
    {
        None => Ok((name, Span::default())),
        Some(Some(Node::List(arguments))) => Ok((name, arguments)),
        Some(_) => Err(Error::new("its arguments are not an array")),
    }
}

/// Writes an exception as Spring's exporters do.
pub(crate) fn write_thrown(
    writer: &mut Writer,
    thrown: &Thrown,
    tree: &Tree<'_>,
) -> Result<(), Error> {
    if thrown.failure.is_none() {
        writer.object(&THROWN_BY_TARGET);
        writer.throwable(None, None);
    }
    writer.exception(thrown.exception, thrown.cargo.as_deref(), tree)
}

/// What an exception from one of Spring's exporters comes to.
pub(crate) fn catch(
    method: &'static Method,
    exception: View<'_>,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    let target = exception
        .field("target")
        .filter(|_| exception.is_a(THROWN_BY_TARGET.name()));
    let kind = match exception.class() {
        _ if target.is_some() || exceptions::cargo(exception).is_some() => None,
        Some("java.lang.NoSuchMethodException") => Some(ErrorKind::NotFound),
        Some("java.lang.IllegalArgumentException") => Some(ErrorKind::InvalidArgument),
        _ => None,
    };
    let thrown = target.unwrap_or(exception);
    match kind {
        Some(kind) => Err(RemoteError::new(kind, exceptions::describe(exception))),
        None => java::catch(method, thrown, exceptions::cargo(thrown), None, limits),
    }
}

/// The bytes that `write` makes of what a call came to. If they cannot be sent, those for the reason.
pub(crate) fn encode_outcome(
    method: Option<&'static Method>,
    outcome: Result<Answer, RemoteError>,
    limits: &Limits,
    write: impl Fn(&Result<Item<'_>, Thrown>, &Tree<'_>) -> Result<Vec<u8>, Error>,
) -> Vec<u8> {
    let mut tree = Tree::default();
    let outcome = java::write_outcome(method, outcome, &mut tree, limits);
    // A refusal is sent however small the limit is.
    let is_refusal = outcome
        .as_ref()
        .is_err_and(|thrown| thrown.failure.is_some());
    let failure = match write(&outcome, &tree) {
        Ok(bytes) if is_refusal || bytes.len() <= limits.message_size() => return bytes,
        Ok(_) => limits.too_large("the answer"),
        Err(error) => java::unreadable_answer(error, limits),
    };
    write(&Err(java::throw(&failure, &mut tree)), &tree).unwrap_or_default()
}
