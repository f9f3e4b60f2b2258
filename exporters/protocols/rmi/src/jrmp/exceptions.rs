//! The exceptions of RMI itself.

use wirebean_container::wording::excerpt_of;
use wirebean_java::View;
use wirebean_java_io::classes::THROWABLE;
use wirebean_java_io::{CARGO, Descriptor, Writer};
use wirebean_java_rpc as java;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::throwing;

/// A class of exception, with its `serialVersionUID`.
pub type Class = (&'static str, i64);

/// The object is not there, or is no longer.
pub const NO_SUCH_OBJECT: Class = ("java.rmi.NoSuchObjectException", 6619395951570472985);
pub(super) const ACCESS: Class = ("java.rmi.AccessException", 6314925228044966088);
pub(super) const NOT_BOUND: Class = ("java.rmi.NotBoundException", -1857741824849069317);
const UNMARSHAL: Class = ("java.rmi.UnmarshalException", 594380845140740218);
const SERVER: Class = ("java.rmi.ServerException", -4775845313121906682);
/// Spring takes it to mean that the call can be sent again.
const CONNECT: Class = ("java.rmi.ConnectIOException", -8087809532704668744);

static REMOTE_EXCEPTION: Descriptor =
    Descriptor::new("java.rmi.RemoteException", -5148567311918794206)
        .objects(&["detail"])
        .extending(&THROWABLE);

/// Writes an exception that adds no field to `Throwable`.
pub fn write_plain(writer: &mut Writer, (class, uid): Class, message: &str, cargo: Option<&str>) {
    writer.object_below(class, uid, &THROWABLE);
    writer.throwable(Some(message), cargo);
}

/// The return that throws these subclasses of `RemoteException`, each the cause of the one before.
pub(super) fn thrown(chain: &[Class], failure: &RemoteError) -> Vec<u8> {
    let cargo = java::cargo_of(failure);
    let mut writer = throwing();
    for &(class, uid) in chain {
        writer.object_below(class, uid, &REMOTE_EXCEPTION);
        match (class, uid) == SERVER {
            true => writer.throwable(Some("the server refused the call"), None),
            false => writer.throwable(Some(failure.message()), Some(&cargo)),
        }
    }
    writer.null();
    writer.finish()
}

/// The return for a call that never ran and may be sent again, or else that could not be read.
pub fn refusal(failure: &RemoteError) -> Vec<u8> {
    match failure.kind().never_ran() {
        true => thrown(&[CONNECT], failure),
        false => thrown(&[SERVER, UNMARSHAL], failure),
    }
}

pub(super) fn denial(message: &str) -> Vec<u8> {
    thrown(
        &[SERVER, ACCESS],
        &RemoteError::new(ErrorKind::PermissionDenied, message),
    )
}

/// What the server threw, out of the wrapper that RMI puts around errors and `RemoteException`s.
pub fn unwrapped(exception: View<'_>) -> View<'_> {
    let is_wrapper = matches!(exception.class(), Some(class) if class == SERVER.0 || class == "java.rmi.ServerError");
    let detail = exception
        .field("detail")
        .filter(|it| is_wrapper && !it.is_null());
    detail.unwrap_or(exception)
}

/// What one of our own servers sent beside `exception`.
pub fn cargo(exception: View<'_>) -> Option<&str> {
    exception.field(CARGO)?.text()
}

/// `exception`, and then its causes.
pub fn causes(exception: View<'_>) -> impl Iterator<Item = View<'_>> {
    const MOST_CAUSES: usize = 8;
    const FIELDS: [&str; 6] = [
        "detail",
        "target",
        "exception",
        "runtimeException",
        "ex",
        "cause",
    ];
    let chain = std::iter::successors(Some(exception), |outer| {
        let mut held = FIELDS.iter().filter_map(|name| outer.field(name));
        held.find(|it| it.value() != outer.value() && it.is_a(THROWABLE.name()))
    });
    chain.take(MOST_CAUSES)
}

/// The classes and messages of `exception` and of its causes.
pub fn describe(exception: View<'_>) -> String {
    let described = causes(exception).map(|cause| {
        let class = excerpt_of(cause.class().unwrap_or_default(), 200);
        // It keeps the name of its class apart from its message.
        let parts = [
            cause.field("classname").and_then(View::text),
            cause.message(),
        ];
        let parts = parts
            .into_iter()
            .flatten()
            .map(|part| excerpt_of(part, 400));
        Vec::from_iter([class].into_iter().chain(parts)).join(": ")
    });
    Vec::from_iter(described).join(", from ")
}

/// The failure that `exception` stands for, if it comes from RMI and not from the method.
pub fn failure_in(exception: View<'_>, limits: &Limits) -> Option<RemoteError> {
    let exception = unwrapped(exception);
    if let Some(cargo) = cargo(exception) {
        return java::carried_failure(cargo, limits);
    }
    let message = exception.message().unwrap_or_default();
    let (kind, remedy) = match exception.class().filter(|class| *class == UNMARSHAL.0)? {
        _ if message.starts_with("unrecognized method hash") => (
            ErrorKind::NotFound,
            "Java has no method with that name, those parameter types and that return type",
        ),
        _ if message.starts_with("error unmarshalling arguments") => (
            ErrorKind::InvalidArgument,
            "Java could not read the arguments",
        ),
        _ => return None,
    };
    Some(RemoteError::new(
        kind,
        format!("{remedy}: {}", describe(exception)),
    ))
}
