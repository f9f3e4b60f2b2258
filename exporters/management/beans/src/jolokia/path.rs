//! Jolokia's paths, which select a part of a value.
//!
//! `/` separates the segments of a path, and `!` escapes the character that follows it.

use serde_json::Value;
use wirebean_container::wording::excerpt;

use crate::{BeanError, BeanErrorKind};

/// Splits `path` into its unescaped segments. Leading and trailing slashes are ignored.
pub(super) fn split(path: &str) -> Vec<String> {
    let mut segments = Vec::new();
    let mut current = String::new();
    let mut characters = path.trim_start_matches('/').chars();
    while let Some(character) = characters.next() {
        match character {
            '!' => current.extend(characters.next()),
            '/' => segments.push(std::mem::take(&mut current)),
            _ => current.push(character),
        }
    }
    segments.push(current);

    while segments.last().is_some_and(String::is_empty) {
        segments.pop();
    }
    segments
}

/// Escapes `segments` and joins them into a path.
pub(super) fn join(segments: &[String]) -> String {
    let escaped: Vec<String> = segments
        .iter()
        .map(|segment| segment.replace('!', "!!").replace('/', "!/"))
        .collect();
    escaped.join("/")
}

/// Returns the part of `value` at `path`. Each segment is an array index or a member's name.
pub(super) fn walk<'v>(
    mut value: &'v mut Value,
    path: &[String],
) -> Result<&'v mut Value, BeanError> {
    for segment in path {
        let member = match value {
            Value::Array(items) => segment
                .parse()
                .ok()
                .and_then(|index: usize| items.get_mut(index)),
            other => other.get_mut(segment),
        };
        value = member.ok_or_else(|| no_such_part(segment))?;
    }
    Ok(value)
}

/// Returns the part of `value` at `path`, which may contain wildcards.
///
/// A segment `*` keeps the array or object at its level, and applies the rest of the path to each
/// member. Members that the rest of the path does not match are left out.
pub(super) fn select(mut value: Value, path: &[String]) -> Result<Value, BeanError> {
    let Some(wildcard) = path.iter().position(|segment| segment == "*") else {
        return walk(&mut value, path).map(Value::take);
    };
    let select_in = |member| select(member, &path[wildcard + 1..]).ok();
    match walk(&mut value, &path[..wildcard])?.take() {
        Value::Array(items) => Ok(items.into_iter().filter_map(select_in).collect()),
        Value::Object(members) => Ok(members
            .into_iter()
            .filter_map(|(name, member)| Some((name, select_in(member)?)))
            .collect()),
        scalar if path[wildcard..].iter().all(|segment| segment == "*") => Ok(scalar),
        _ => Err(no_such_part("*")),
    }
}

fn no_such_part(segment: &str) -> BeanError {
    BeanError::new(
        BeanErrorKind::NoSuchAttribute,
        format!("the value has no part `{}`", excerpt(segment)),
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn segments_survive_joining(segments in prop::collection::vec("[a/!é\" ]{1,6}", 0..5)) {
            prop_assert_eq!(split(&format!("/{}/", join(&segments))), segments);
        }
    }
}
