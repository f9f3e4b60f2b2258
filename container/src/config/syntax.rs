//! Names the cause of a TOML syntax error. The line itself is never quoted: it may hold a secret.

use std::ops::Range;

use toml_parser::lexer::TokenKind;

use super::limits::Limits;
use crate::Fault;
use crate::wording::excerpt;

const CURLY_QUOTES: [char; 7] = ['“', '”', '‘', '’', '„', '«', '»'];

pub(super) fn diagnose(
    message: &str,
    text: &str,
    span: Range<usize>,
    place: &str,
    limits: &Limits,
) -> Fault {
    let line = line_at(text, span.start);
    let unquoted = outside_strings(line);
    if message.contains("recurs") {
        limits.nested_too_deep(place)
    } else if message.contains("duplicate key") {
        let key = excerpt(text.get(span).unwrap_or_default());
        Fault::new(format!(
            "{place} has a duplicate key: `{key}` is already set"
        ))
        .help("keep one of the two; to override a value, use a profile file or a later file")
    } else if unquoted.contains(CURLY_QUOTES) || closes_with_curly_quote(line) {
        Fault::new(format!(
            "{place} has curly quotes, as a word processor types them"
        ))
        .help("retype them as straight quotes: \" or '")
    } else if unquoted.contains(is_unusual_space) {
        Fault::new(format!("{place} has a non-breaking or invisible space"))
            .help("retype the spaces on that line; pasting from a web page brings these in")
    } else if line.contains('\\') && (message.contains("escape") || message.contains("unicode")) {
        windows_path(place)
    } else if unquoted.contains("${") || unquoted.contains("$<") {
        Fault::new(format!("{place} has a placeholder outside quotes"))
            .help("write it as a string, such as port = \"${PORT}\"; it still fills a number")
    } else {
        Fault::new(format!("{place} is not valid TOML: {}", excerpt(message)))
            .help("text needs quotes, `true` and `false` are lower case, and a line is key = value")
    }
}

/// Where `text` is plainly nested past any limit, if it is. The parser bounds brackets and dotted
/// keys each by itself, and the two together are enough to overflow its stack.
pub(super) fn runaway_nesting(text: &str) -> Option<usize> {
    const MOST_LEVELS: usize = 160;
    // For each open bracket, the depth inside it.
    let mut floors = Vec::new();
    let mut depth = 0;
    for token in toml_parser::Source::new(text).lex() {
        match token.kind() {
            TokenKind::Dot => depth += 1,
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => {
                depth += 1;
                floors.push(depth);
            }
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => _ = floors.pop(),
            TokenKind::Comma => depth = floors.last().copied().unwrap_or(0),
            TokenKind::Newline if floors.is_empty() => depth = 0,
            _ => {}
        }
        if depth > MOST_LEVELS {
            return Some(token.span().start());
        }
    }
    None
}

/// Whether a string, as written, is a path whose backslashes TOML would silently take for escapes:
/// `"C:\temp\new"` holds a tab and a line break.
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

pub(super) fn windows_path(place: &str) -> Fault {
    Fault::new(format!(
        "{place} has a backslash inside double quotes, where it starts an escape"
    ))
    .help(r"put a Windows path in single quotes, as in 'C:\data\shop', or double each backslash")
}

fn line_at(text: &str, offset: usize) -> &str {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let start = before.rfind('\n').map_or(0, |end| end + 1);
    let end = before.len() + after.find('\n').unwrap_or(after.len());
    &text[start..end]
}

/// The line without its comment and the contents of its strings.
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

fn closes_with_curly_quote(line: &str) -> bool {
    line.trim_end().ends_with(CURLY_QUOTES) && line.matches(['"', '\'']).count() % 2 == 1
}

fn is_unusual_space(character: char) -> bool {
    let invisible = matches!(character, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    invisible || (character.is_whitespace() && !character.is_ascii())
}
