//! Jolokia's paths, in which `!` escapes, and the walk along one into a value.

use serde_json::Value;
use wirebean_container::wording::excerpt;

use crate::{BeanError, BeanErrorKind};

/// Slashes at either end count for nothing.
pub(super) fn split(path: &str) -> Vec<String> {
    let (mut segments, mut current) = (Vec::new(), String::new());
    let mut characters = path.trim_start_matches('/').chars();
    while let Some(character) = characters.next() {
        match character {
            '!' => current.extend(characters.next()),
            '/' => segments.push(std::mem::take(&mut current)),
            _ => current.push(character),
        }
    }
    segments.push(current);
    while segments.pop_if(|last| last.is_empty()).is_some() {}
    segments
}

pub(super) fn join(segments: &[String]) -> String {
    let escaped: Vec<String> = segments
        .iter()
        .map(|segment| segment.replace('!', "!!").replace('/', "!/"))
        .collect();
    escaped.join("/")
}

/// The part of `value` at `path`.
pub(super) fn walk<'v>(value: &'v mut Value, path: &[String]) -> Result<&'v mut Value, BeanError> {
    path.iter().try_fold(value, |value, segment| {
        let member = match value {
            Value::Array(items) => segment
                .parse()
                .ok()
                .and_then(|index: usize| items.get_mut(index)),
            other => other.get_mut(segment),
        };
        member.ok_or_else(|| no_such_part(segment))
    })
}

/// The same, where `*` keeps a level and goes on in each of its members.
pub(super) fn select(mut value: Value, path: &[String]) -> Result<Value, BeanError> {
    let Some(wildcard) = path.iter().position(|segment| segment == "*") else {
        return walk(&mut value, path).map(Value::take);
    };
    let further = |member| select(member, &path[wildcard + 1..]).ok();
    match walk(&mut value, &path[..wildcard])?.take() {
        Value::Array(items) => Ok(items.into_iter().filter_map(further).collect()),
        Value::Object(members) => Ok(members
            .into_iter()
            .filter_map(|(name, member)| Some((name, further(member)?)))
            .collect()),
        single if path[wildcard..].iter().all(|segment| segment == "*") => Ok(single),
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
