//! Builds the exception object that a page's error handler receives as its second argument.

use serde::Deserialize;
use wirebean_remote::{ErrorKind, RemoteError, Value};
use wirebean_shape::{Body, Shape, Tagging};

use crate::value::Js;

const DEFAULT_CLASS: &str = "java.lang.RuntimeException";

/// The names and values of an object's properties.
type Members = [(String, Js)];

/// Returns the name of the Java exception class that corresponds to `failure`.
pub(super) fn java_class(failure: &RemoteError) -> &str {
    failure.class().unwrap_or(match failure.kind() {
        ErrorKind::InvalidArgument | ErrorKind::TooLarge => "java.lang.IllegalArgumentException",
        ErrorKind::Unauthenticated | ErrorKind::PermissionDenied => "java.lang.SecurityException",
        ErrorKind::NotFound => "java.lang.NoSuchMethodException",
        _ => DEFAULT_CLASS,
    })
}

/// Returns the exception for a call that failed for a reason other than the method's own error.
pub(super) fn from_failure(failure: &RemoteError) -> Js {
    failure_object("javaClassName", failure)
}

/// Returns the exception for a request that failed as a whole.
pub(super) fn from_batch_failure(failure: &RemoteError) -> Js {
    failure_object("name", failure)
}

fn failure_object(class_key: &str, failure: &RemoteError) -> Js {
    let kind = Js::from_serialize(&failure.kind(), 1).unwrap_or_default();
    Js::object([
        (class_key, java_class(failure).into()),
        ("message", failure.message().into()),
        ("kind", kind),
    ])
}

/// Returns the exception for the `Err` that a method returned.
///
/// `data` is the error as a JavaScript value, if it could be converted. The page receives it as the
/// exception's property `data`.
pub(super) fn from_method_error(error: &Value, shape: &Shape, data: Option<Js>) -> Js {
    let data = data.unwrap_or_default();
    // A `RemoteError` is read back from its serialised form. Serialising turns a kind such as
    // `Unavailable`, which the method may have passed on from another call, into `Upstream`. The
    // page would otherwise conclude that its own call never ran.
    if error.downcast_ref::<RemoteError>().is_some()
        && let Ok(failure) = RemoteError::deserialize(data.clone())
    {
        return from_failure(&failure);
    }

    let (class, fields) = as_java_exception(shape, &data).unwrap_or((DEFAULT_CLASS, &[]));
    let message = error.error_text().unwrap_or_default();
    let mut members = vec![
        ("javaClassName".to_owned(), class.into()),
        ("message".to_owned(), Js::Text(message)),
        ("data".to_owned(), data.clone()),
    ];
    for (name, value) in fields {
        if find_member(&members, name).is_none() {
            members.push((name.clone(), value.clone()));
        }
    }
    Js::Object(members)
}

/// Returns the Java class and the fields of `data`, if it is a variant with `#[java(exception)]`.
fn as_java_exception<'a>(shape: &Shape, data: &'a Js) -> Option<(&'static str, &'a Members)> {
    let Shape::Named(_, define) = shape else {
        return None;
    };
    let Body::Enum(tagging, variants) = define().body else {
        return None;
    };

    for variant in &variants {
        if variant.is_exception
            && let Some(fields) = variant_fields(data, tagging, variant.name)
            && let Some(class) = variant.class.name
        {
            return Some((class, fields));
        }
    }
    None
}

/// Returns the fields of the serialised enum `data`, or `None` if it is not the variant `name`.
fn variant_fields<'a>(data: &'a Js, tagging: Tagging, name: &str) -> Option<&'a Members> {
    let members = members_of(data);
    let is_name = |value: &Js| matches!(value, Js::Text(text) if text == name);
    let has_tag = |tag| find_member(members, tag).is_some_and(is_name);

    match tagging {
        // A variant without fields is serialised as only its name.
        Tagging::External if is_name(data) => Some(&[]),
        Tagging::External => find_member(members, name).map(members_of),
        Tagging::Internal(tag) if has_tag(tag) => Some(members),
        Tagging::Adjacent(tag, content) if has_tag(tag) => {
            Some(find_member(members, content).map_or(&[], members_of))
        }
        Tagging::Internal(_) | Tagging::Adjacent(..) | Tagging::Untagged => None,
    }
}

/// Returns the members of `value`, or no members if it is not an object.
fn members_of(value: &Js) -> &Members {
    match value {
        Js::Object(members) => members,
        _ => &[],
    }
}

fn find_member<'a>(members: &'a Members, name: &str) -> Option<&'a Js> {
    let (_, value) = members.iter().find(|(key, _)| key == name)?;
    Some(value)
}
