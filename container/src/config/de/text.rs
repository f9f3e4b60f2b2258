//! Parses text as a boolean, a number, a duration or a list.

use std::str::FromStr;
use std::time::Duration;

use super::error::DeError;
use crate::config::syntax::find_excessive_nesting;

pub(super) const A_BOOL: &str = "true or false (also yes or no, on or off, 1 or 0)";
pub(super) const A_DURATION: &str = "a duration with its unit, such as \"500ms\" or \"1m 30s\"";
pub(super) const AN_F32: &str = "a number in the range of f32, whose size is 1e-45 to 3.4e38, or 0";
pub(super) const AN_F64: &str =
    "a number in the range of f64, whose size is 5e-324 to 1.7e308, or 0";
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

/// Parses a floating-point number. A number that is out of range is an error, where the standard
/// library would give infinity or zero. `range` describes the numbers that fit.
pub(super) fn parse_float<Float>(text: &str, range: &str) -> Result<Float, DeError>
where
    Float: FromStr + Into<f64> + Copy,
{
    let number: Float = parse_number(text).ok_or_else(|| DeError::expected("a number"))?;
    let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
    let has_nonzero_digit = mantissa.contains(|digit| matches!(digit, '1'..='9'));
    let wide: f64 = number.into();
    if has_nonzero_digit && (wide.is_infinite() || wide == 0.0) {
        return Err(DeError::expected(format!(
            "{range}; this one is out of range"
        )));
    }
    Ok(number)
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
pub(super) fn toml_items(text: &str) -> Option<Vec<String>> {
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

/// Returns the variant that `text` names. An exact match is preferred to one that ignores case and
/// surrounding spaces.
pub(super) fn match_variant(text: &str, variants: &[&'static str]) -> Option<&'static str> {
    let exact = variants.iter().find(|name| **name == text);
    let in_any_case = || {
        let mut variants = variants.iter();
        variants.find(|name| name.eq_ignore_ascii_case(text.trim()))
    };
    exact.or_else(in_any_case).copied()
}
