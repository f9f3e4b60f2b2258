//! Explains TOML syntax errors. A fault shows the line with its secrets masked, and gives advice
//! if the mistake is a known one.
//!
//! | Module | Job |
//! |---|---|
//! | `statement` | splits a file that may be broken into headers and pairs |
//! | `place` | finds the first mistake, and what surrounds it |
//! | `advice`, `values` | recognise the mistake |
//! | `mentions`, `references`, `secrecy` | decide what may be a secret |
//! | `shown` | formats the line |

mod advice;
mod mentions;
mod place;
mod references;
mod secrecy;
mod shown;
mod statement;
#[cfg(test)]
mod tests;
mod values;

use std::ops::Range;

use toml_parser::lexer::TokenKind;

use self::place::{ParseError, Place};
use super::limits::Limits;
use crate::Fault;
use crate::wording::excerpt;

// The toml crate tells the kinds of its errors apart only by their text. These are parts of that
// text, which the tests `toml_wording_*` pin.

/// Matches "recursion limit" and "cannot recurse further".
const TOML_TOO_DEEP: &str = "recurs";
const TOML_DUPLICATE_KEY: &str = "duplicate key";

/// Builds the fault for the TOML parser's `error` about `text`, which is the file `name`.
pub(super) fn diagnose(error: &toml::de::Error, text: &str, name: &str, limits: &Limits) -> Fault {
    let error = ParseError::from(error);
    if error.message.contains(TOML_TOO_DEEP) {
        let line = Place::at(text, error.span.start).number();
        return limits.nested_too_deep(&format!("{name}:{line}"));
    }

    let (place, error) = Place::of_first_mistake(text, error);
    let location = format!("{name}:{}", place.number());
    let hidden = secrecy::hidden_ranges(&place);
    let fault = if error.message.contains(TOML_DUPLICATE_KEY) {
        duplicate_key_fault(&location, &place, error.span.len(), &hidden)
    } else if let Some(mistake) = advice::recognise(&place, &error.message) {
        mistake.fault(&location)
    } else {
        let message = excerpt(&error.message);
        Fault::new(format!("{location} is not valid TOML: {message}"))
    };
    fault.note(shown::line(&place, &hidden))
}

/// Builds the fault for the string at `offset` of the file `name`, which [`is_windows_path`].
pub(super) fn windows_path_fault(text: &str, offset: usize, name: &str) -> Fault {
    let place = Place::at(text, offset);
    let fault = advice::WINDOWS_PATH.fault(&format!("{name}:{}", place.number()));
    fault.note(shown::line(&place, &secrecy::hidden_ranges(&place)))
}

/// Builds the fault for the key of `length` bytes at `place`. The key is named unless it is
/// `hidden` in the line.
fn duplicate_key_fault(
    location: &str,
    place: &Place<'_>,
    length: usize,
    hidden: &[Range<usize>],
) -> Fault {
    let key = place.column..place.column + length;
    let overlaps_key = |range: &Range<usize>| range.start < key.end && key.start < range.end;
    let is_hidden = hidden.iter().any(overlaps_key);
    let headline = match place.line.get(key).filter(|_| !is_hidden) {
        Some(key) => {
            let key = shown::escaped(&excerpt(key));
            format!("{location} has a duplicate key: `{key}` is already set")
        }
        None => format!("{location} has a duplicate key"),
    };

    Fault::new(headline).help(if place.is_header() {
        "a table is defined once, so put its keys in one place; \
         for a list of tables, write each header as [[name]]"
    } else {
        "keep one of the two; to override a value, use a profile file or a later file"
    })
}

/// Returns the byte offset at which `text` is nested far deeper than any limit allows, if it is.
///
/// This check has to run before the TOML parser. The parser limits brackets and dotted keys
/// separately, and a file that combines the two can overflow its stack.
pub(super) fn find_excessive_nesting(text: &str) -> Option<usize> {
    const MAX_DEPTH: usize = 160;

    // For each open bracket, the depth inside it.
    let mut bracket_depths = Vec::new();
    let mut depth = 0;

    for token in toml_parser::Source::new(text).lex() {
        match token.kind() {
            TokenKind::Dot => depth += 1,
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => {
                depth += 1;
                bracket_depths.push(depth);
            }
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                bracket_depths.pop();
            }
            TokenKind::Comma => depth = bracket_depths.last().copied().unwrap_or(0),
            TokenKind::Newline if bracket_depths.is_empty() => depth = 0,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Some(token.span().start());
        }
    }
    None
}

/// Returns whether a string, `written` with its quotes, is a Windows path whose backslashes TOML
/// would silently read as escapes. For example, `"C:\temp\new"` contains a tab and a newline.
pub(super) fn is_windows_path(written: &str) -> bool {
    let Some(body) = written.strip_prefix('"') else {
        return false;
    };
    let body = body.trim_start_matches('"');
    let starts_like_a_path = match body.as_bytes() {
        [drive, b':', b'\\', ..] => drive.is_ascii_alphabetic(),
        [b'.', b'\\', ..] | [b'.', b'.', b'\\', ..] => true,
        [b'\\', b'\\', host, ..] => host.is_ascii_alphanumeric() && !body.contains(' '),
        _ => false,
    };

    let undoubled = body.replace("\\\\", "");
    let mut escaped = undoubled.split('\\').skip(1);
    starts_like_a_path && escaped.any(|rest| rest.starts_with(['b', 'e', 'f', 'n', 'r', 't']))
}
