//! Explains TOML syntax errors. A message never quotes the line, because it may contain a secret.

use std::ops::Range;

use toml_parser::lexer::TokenKind;

use super::limits::Limits;
use crate::Fault;
use crate::wording::excerpt;

const CURLY_QUOTES: [char; 7] = ['“', '”', '‘', '’', '„', '«', '»'];

// The toml crate tells the kinds of its errors apart only by their text. These are parts of that
// text, which the tests `toml_wording_*` at the end of this file pin.

/// Matches "recursion limit" and "cannot recurse further".
const TOML_TOO_DEEP: &str = "recurs";
const TOML_DUPLICATE_KEY: &str = "duplicate key";
/// Matches the error for a backslash that starts no known escape, as in `"C:\data"`.
const TOML_BAD_ESCAPE: &str = "escape";
/// Matches the error for `\u`, `\U` or `\x` without its digits, as in `"C:\Users"`.
const TOML_BAD_UNICODE: &str = "unicode";

/// Builds the fault for the TOML parser's error `message`, which is about `span` of `text`. Common
/// mistakes get a specific explanation.
///
/// This depends on the toml crate's wording, which the tests `toml_wording_*` below pin.
pub(super) fn diagnose(
    message: &str,
    text: &str,
    span: Range<usize>,
    location: &str,
    limits: &Limits,
) -> Fault {
    let line = line_at(text, span.start);
    let unquoted = outside_strings(line);
    let is_bad_escape = message.contains(TOML_BAD_ESCAPE) || message.contains(TOML_BAD_UNICODE);

    if message.contains(TOML_TOO_DEEP) {
        limits.nested_too_deep(location)
    } else if message.contains(TOML_DUPLICATE_KEY) {
        let key = excerpt(text.get(span).unwrap_or_default());
        Fault::new(format!(
            "{location} has a duplicate key: `{key}` is already set"
        ))
        .help("keep one of the two; to override a value, use a profile file or a later file")
    } else if unquoted.contains(CURLY_QUOTES) || closes_with_curly_quote(line) {
        Fault::new(format!(
            "{location} has curly quotes, as a word processor types them"
        ))
        .help("retype them as straight quotes: \" or '")
    } else if unquoted.contains(is_unusual_space) {
        Fault::new(format!("{location} has a non-breaking or invisible space"))
            .help("retype the spaces on that line; pasting from a web page brings these in")
    } else if line.contains('\\') && is_bad_escape {
        windows_path_fault(location)
    } else if unquoted.contains("${") || unquoted.contains("$<") {
        Fault::new(format!("{location} has a placeholder outside quotes"))
            .help("write it as a string, such as port = \"${PORT}\"; it still fills a number")
    } else {
        Fault::new(format!(
            "{location} is not valid TOML: {}",
            excerpt(message)
        ))
        .help("text needs quotes, `true` and `false` are lower case, and a line is key = value")
    }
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

pub(super) fn windows_path_fault(location: &str) -> Fault {
    Fault::new(format!(
        "{location} has a backslash inside double quotes, where it starts an escape"
    ))
    .help(r"put a Windows path in single quotes, as in 'C:\data\shop', or double each backslash")
}

fn line_at(text: &str, offset: usize) -> &str {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let start = before.rfind('\n').map_or(0, |end| end + 1);
    let end = before.len() + after.find('\n').unwrap_or(after.len());
    &text[start..end]
}

/// Returns `line` without its comment and its strings.
fn outside_strings(line: &str) -> String {
    let mut outside = String::new();
    let mut open_quote = None;
    for character in line.chars() {
        match (open_quote, character) {
            (None, '#') => break,
            (None, '"' | '\'') => open_quote = Some(character),
            (None, _) => outside.push(character),
            (Some(quote), _) if quote == character => open_quote = None,
            (Some(_), _) => {}
        }
    }
    outside
}

/// Returns whether a string on `line` opens with a straight quote and closes with a curly quote.
fn closes_with_curly_quote(line: &str) -> bool {
    line.trim_end().ends_with(CURLY_QUOTES) && line.matches(['"', '\'']).count() % 2 == 1
}

fn is_unusual_space(character: char) -> bool {
    let invisible = matches!(character, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    invisible || (character.is_whitespace() && !character.is_ascii())
}

#[cfg(test)]
mod tests {
    use toml::de::DeTable;

    use super::*;

    const TOML_BREAKS_HELP: &str = "the toml crate's wording no longer matches config/syntax.rs. \
        Until they match, this mistake gets the general help for invalid TOML";

    /// Asserts that the real parser describes `text` as `wording`, and that the fault which
    /// `diagnose` builds from that error contains `diagnosis`.
    #[track_caller]
    fn assert_wording(text: &str, wording: &str, diagnosis: &str) {
        let error = DeTable::parse(text).expect_err("the toml crate now accepts this text");
        // The list of expected tokens after the description plays no part in the diagnosis.
        let description = error.message().split(", expected").next();
        assert_eq!(description, Some(wording), "{TOML_BREAKS_HELP}");

        let span = error.span().unwrap_or_default();
        let fault = diagnose(error.message(), text, span, "a.toml:1", &Limits::default());
        assert!(
            fault.to_string().contains(diagnosis),
            "{TOML_BREAKS_HELP}: {fault}"
        );
    }

    #[test]
    fn toml_wording_for_deep_nesting_is_unchanged() {
        // Only a key that is just past the parser's limit of 80 gets this wording.
        let dotted_key = format!("{}a = 1", "a.".repeat(80));
        let wording = format!("{TOML_TOO_DEEP}ion limit");
        assert_wording(&dotted_key, &wording, "is nested deeper than the limit");

        let arrays = format!("a = {}{}", "[".repeat(100), "]".repeat(100));
        let wording = format!("cannot {TOML_TOO_DEEP}e further; max recursion depth met");
        assert_wording(&arrays, &wording, "is nested deeper than the limit");
    }

    #[test]
    fn toml_wording_for_a_duplicate_key_is_unchanged() {
        for text in ["a = 1\na = 2", "[a]\n[a]", "table = { a = 1, a = 2 }"] {
            assert_wording(text, TOML_DUPLICATE_KEY, "`a` is already set");
        }
    }

    #[test]
    fn toml_wording_for_an_unknown_escape_is_unchanged() {
        let wording = format!("missing {TOML_BAD_ESCAPE}d value");
        assert_wording(
            r#"path = "C:\data""#,
            &wording,
            "put a Windows path in single quotes",
        );
    }

    #[test]
    fn toml_wording_for_a_bad_unicode_escape_is_unchanged() {
        let wording = format!("too few {TOML_BAD_UNICODE} value digits");
        assert_wording(
            r#"path = "C:\Users""#,
            &wording,
            "put a Windows path in single quotes",
        );
    }
}
