//! Parses text as a boolean, a number, a duration or a list.

use std::str::FromStr;
use std::time::Duration;

use super::error::DeError;
use crate::config::syntax::find_excessive_nesting;

pub(super) const A_BOOL: &str = "true or false (also yes or no, on or off, 1 or 0)";
pub(super) const A_DURATION: &str = "a duration with its unit, such as \"500ms\" or \"1m 30s\"";
pub(super) const A_SIZE: &str = "a size, such as \"512 KiB\" or \"16 MiB\"";

/// Parses `true`, `yes`, `on` and `1` as true, and `false`, `no`, `off` and `0` as false. Case and
/// surrounding spaces are ignored.
pub fn parse_bool(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

/// Parses a number, which may have underscores between its digits as in TOML.
pub(super) fn parse_number<Number: FromStr>(text: &str) -> Option<Number> {
    let text = text.trim();
    let has_stray_underscore = text.split('_').any(str::is_empty);
    if has_stray_underscore {
        return None;
    }
    text.replace('_', "").parse().ok()
}

pub(super) fn parse_duration(text: &str) -> Result<Duration, DeError> {
    humantime::parse_duration(text.trim()).map_err(|_| DeError::expected(A_DURATION))
}

/// Splits a list, written either as `a, b` or as a TOML array, into its items.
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

/// Returns the items of `text` if it is a TOML array.
fn toml_items(text: &str) -> Option<Vec<String>> {
    if !text.starts_with('[') || find_excessive_nesting(text).is_some() {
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
