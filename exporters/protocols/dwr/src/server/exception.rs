//! What a page's error handler gets as its `ex`.

use wirebean_remote::{ErrorKind, RemoteError, Value};
use wirebean_shape::{Body, Shape, Tagging};

use crate::value::Js;

const ANY_EXCEPTION: &str = "java.lang.RuntimeException";

pub(super) fn class_of(failure: &RemoteError) -> &str {
    failure.class().unwrap_or(match failure.kind() {
        ErrorKind::InvalidArgument | ErrorKind::TooLarge => "java.lang.IllegalArgumentException",
        ErrorKind::Unauthenticated | ErrorKind::PermissionDenied => "java.lang.SecurityException",
        ErrorKind::NotFound => "java.lang.NoSuchMethodException",
        _ => ANY_EXCEPTION,
    })
}

pub(super) fn of_failure(failure: &RemoteError) -> Js {
    let kind = Js::of(&failure.kind(), 1).unwrap_or_default();
    Js::object([
        ("javaClassName", class_of(failure).into()),
        ("message", failure.message().into()),
        ("kind", kind),
    ])
}

/// For a handler's `Err`, which is `data` to a page.
pub(super) fn of_error(error: &Value, shape: &Shape, data: Option<Js>) -> Js {
    let data = data.unwrap_or_default();
    // As it was written, since that tells a failure which a handler passes on from one of its own.
    if let (Some(_), Ok(failure)) = (
        error.downcast_ref::<RemoteError>(),
        serde::Deserialize::deserialize(data.clone()),
    ) {
        return of_failure(&failure);
    }
    let (class, properties) = as_exception(shape, &data).unwrap_or((ANY_EXCEPTION, &[]));
    let own = [
        ("javaClassName", class.into()),
        ("message", Js::Text(error.error_text().unwrap_or_default())),
        ("data", data.clone()),
    ];
    let mut members = Vec::from(own.map(|(name, value)| (name.to_owned(), value)));
    for (name, value) in properties {
        if members.iter().all(|(taken, _)| taken != name) {
            members.push((name.clone(), value.clone()));
        }
    }
    Js::Object(members)
}

/// The class and the fields of a variant that has `#[java(exception)]`.
fn as_exception<'a>(shape: &Shape, data: &'a Js) -> Option<(&'static str, &'a [(String, Js)])> {
    let Shape::Named(_, define) = shape else {
        return None;
    };
    let Body::Enum(tagging, variants) = define().body else {
        return None;
    };
    let member = |wanted: &str| {
        members(data)
            .iter()
            .find(|(name, _)| name == wanted)
            .map(|(_, value)| value)
    };
    variants
        .iter()
        .filter(|variant| variant.is_exception)
        .find_map(|variant| {
            let is_named = |value: &Js| *value == variant.name.into();
            let fields = match tagging {
                Tagging::External => {
                    member(variant.name).or(Some(data).filter(|data| is_named(data)))?
                }
                Tagging::Internal(tag) => member(tag).is_some_and(is_named).then_some(data)?,
                Tagging::Adjacent(tag, content) => member(tag)
                    .is_some_and(is_named)
                    .then(|| member(content).unwrap_or(&Js::Null))?,
                Tagging::Untagged => return None,
            };
            Some((variant.class.name?, members(fields)))
        })
}

fn members(value: &Js) -> &[(String, Js)] {
    match value {
        Js::Object(members) => members,
        _ => &[],
    }
}
