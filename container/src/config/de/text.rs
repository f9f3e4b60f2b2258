//! What text can mean.

use std::str::FromStr;
use std::time::Duration;

use super::error::DeError;
use crate::config::syntax::runaway_nesting;

pub(super) const A_BOOL: &str = "true or false (also yes or no, on or off, 1 or 0)";
pub(super) const A_DURATION: &str = "a duration with its unit, such as \"500ms\" or \"1m 30s\"";
pub(super) const A_SIZE: &str = "a size, such as \"512 KiB\" or \"16 MiB\"";

/// `true`, `yes`, `on` or `1`, or their opposites, in any letter case.
pub fn parse_bool(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

/// A number, with the underscores between digits that TOML allows.
pub(super) fn parse_number<Number: FromStr>(text: &str) -> Option<Number> {
    let text = text.trim();
    let grouped = text.split('_').all(|group| !group.is_empty());
    grouped
        .then(|| text.replace('_', "").parse().ok())
        .flatten()
}

pub(super) fn parse_duration(text: &str) -> Result<Duration, DeError> {
    humantime::parse_duration(text.trim()).map_err(|_| DeError::expected(A_DURATION))
}

/// The items of `a, b`, or of an array spelled as in TOML.
pub(super) fn split_list(text: &str) -> Vec<String> {
    let text = text.trim();
    if let Some(items) = toml_items(text) {
        return items;
    }
    let items = text.split(',').map(str::trim);
    items
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}

fn toml_items(text: &str) -> Option<Vec<String>> {
    if !text.starts_with('[') || runaway_nesting(text).is_some() {
        return None;
    }
    let array = toml::de::DeValue::parse(text).ok()?;
    let items = array.get_ref().as_array()?.iter().map(|item| {
        let unquoted = item.get_ref().as_str();
        unquoted
            .or_else(|| text.get(item.span()))
            .map(str::to_owned)
    });
    items.collect()
}
