//! Recognises the mistakes that people make in a line of TOML.
//!
//! The advice is fixed text, so it cannot quote a secret.

use super::place::{Place, Unclosed};
use super::statement::{
    Pair, is_in_bare_key, is_string, is_value, range_of, tokens, without_comment, yaml_value,
};
use super::values;
use crate::Fault;

const CURLY_QUOTES: [char; 7] = ['“', '”', '‘', '’', '„', '«', '»'];

// These are parts of the toml crate's errors. The table of mistakes in the tests depends on each.

/// Matches the error for a backslash that starts no known escape, as in `"C:\data"`.
pub(super) const TOML_BAD_ESCAPE: &str = "escape";
/// Matches the error for `\u`, `\U` or `\x` without its digits, as in `"C:\Users"`.
pub(super) const TOML_BAD_UNICODE: &str = "unicode";
const TOML_NOT_A_TABLE: &str = "cannot extend value";

pub(super) const WINDOWS_PATH: Mistake = Mistake {
    problem: "has a backslash inside double quotes, where it starts an escape",
    help: r"put a Windows path in single quotes, as in 'C:\data\shop', or double each backslash",
};

const BACKSLASH: Mistake = Mistake {
    help: "put the text in single quotes, which have no escapes, or double each backslash",
    ..WINDOWS_PATH
};

pub(super) const FOREIGN_COMMENT: Mistake = Mistake {
    problem: "has a comment in the style of another format",
    help: "start a comment with `#`",
};

pub(super) const JSON: Mistake = Mistake {
    problem: "looks like JSON, not TOML",
    help: "write key = value, with `=` in place of `:`; only a table's value is in braces",
};

#[derive(Clone, Copy)]
pub(super) struct Mistake {
    /// Follows the file and the line in the fault's headline.
    pub(super) problem: &'static str,
    pub(super) help: &'static str,
}

impl Mistake {
    pub(super) fn fault(self, location: &str) -> Fault {
        Fault::new(format!("{location} {}", self.problem)).help(self.help)
    }
}

pub(super) fn mistake(problem: &'static str, help: &'static str) -> Option<Mistake> {
    Some(Mistake { problem, help })
}

/// Returns the mistake at `place`, if it is a known one. `message` is the parser's.
pub(super) fn recognise(place: &Place<'_>, message: &str) -> Option<Mistake> {
    if place.starts_in_string() {
        return bad_escape(place, message).or_else(|| control_character(place));
    }
    if message.contains(TOML_NOT_A_TABLE) {
        return mistake(
            "adds a key under one that already has a value",
            "a key is either a value or a table, and `{ .. }` cannot be added to; \
             rename or merge them",
        );
    }

    let is_pair = Pair::parse(place.line).is_some();
    let foreign = foreign_line(place.line.trim()).filter(|_| !is_pair);
    foreign
        .or_else(|| pasted_character(place.line))
        .or_else(|| control_character(place))
        .or_else(|| bad_escape(place, message))
        .or_else(|| statement_mistake(place, message))
}

fn statement_mistake(place: &Place<'_>, message: &str) -> Option<Mistake> {
    let text = without_comment(place.line).trim_start();
    if place.is_header() {
        return header_mistake(text);
    }
    let pair = Pair::parse(place.line).filter(|_| place.starts_statement());
    if place.starts_statement() && pair.is_none() && !text.starts_with(['"', '\'']) {
        return key_mistake(text);
    }

    match (place.unclosed, pair) {
        (Some(unclosed), _) => unclosed_mistake(unclosed, place.line),
        (None, Some(pair)) => values::after_equals(pair.value, place, message),
        (None, None) if place.starts_statement() => key_mistake(text),
        (None, None) => values::in_collection(place, message),
    }
}

/// Recognises a line that belongs to another format, or that a tool has left behind.
fn foreign_line(line: &str) -> Option<Mistake> {
    let starts_with_any = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
    if starts_with_any(&["```", "~~~"]) {
        mistake(
            "has a Markdown code fence",
            "remove this line, and the fence at the other end",
        )
    } else if starts_with_any(&["<<<<<<<", "=======", ">>>>>>>", "|||||||"]) {
        mistake(
            "has the marker of a merge conflict",
            "resolve the conflict, and remove the marker lines",
        )
    } else if starts_with_any(&["//", "/*", ";", "<!--", "-- ", "! "]) {
        Some(FOREIGN_COMMENT)
    } else if line == "---" {
        mistake(
            "looks like YAML, not TOML",
            "remove `---`, and write key = value under [table] headers",
        )
    } else if line.starts_with("- ") {
        mistake(
            "has a list item in the style of YAML",
            "write a list as key = [\"a\", \"b\"], or each table of a list under [[key]]",
        )
    } else if starts_with_any(&["export ", "set ", "SET "]) && is_shell_assignment(line) {
        mistake(
            "is a shell command, not TOML",
            "set the variable in the environment, or write key = \"value\" without the first word",
        )
    } else {
        None
    }
}

fn is_shell_assignment(line: &str) -> bool {
    let second_word = line.split_whitespace().nth(1).unwrap_or_default();
    second_word.contains('=') && !second_word.starts_with('=')
}

fn pasted_character(line: &str) -> Option<Mistake> {
    let code = without_comment(line);
    let outside_strings = tokens(code).filter(|&token| !is_string(token));
    let unquoted: String = outside_strings
        .map(|token| &code[range_of(token)])
        .collect();
    // The comment is searched too, because `without_comment` also trims unusual spaces.
    let before_comment = line[code.len()..].split('#').next().unwrap_or_default();
    let closes_with_curly = code.ends_with(CURLY_QUOTES) && !unquoted.ends_with(CURLY_QUOTES);
    // In `1’200` and `it’s`, the character is an apostrophe.
    let is_quote = |(at, _)| !unquoted[..at].ends_with(char::is_alphanumeric);

    if unquoted.match_indices(CURLY_QUOTES).any(is_quote) || closes_with_curly {
        mistake(
            "has curly quotes, as a word processor types them",
            "retype them as straight quotes: \" or '",
        )
    } else if unquoted.contains(is_unusual_space) || before_comment.contains(is_unusual_space) {
        mistake(
            "has a non-breaking or invisible space",
            "retype the spaces on that line; pasting from a web page brings these in",
        )
    } else {
        None
    }
}

pub(super) fn is_unusual_space(character: char) -> bool {
    let invisible = matches!(
        character,
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}'
    );
    invisible || (character.is_whitespace() && !character.is_ascii())
}

fn control_character(place: &Place<'_>) -> Option<Mistake> {
    let is_forbidden = |character: char| character.is_ascii_control() && character != '\t';
    if !place.line.contains(is_forbidden) {
        return None;
    }
    mistake(
        "has a control character",
        r"remove it, or write it inside double quotes as an escape such as \u001b",
    )
}

fn bad_escape(place: &Place<'_>, message: &str) -> Option<Mistake> {
    let line = place.line;
    let is_bad_escape = message.contains(TOML_BAD_ESCAPE) || message.contains(TOML_BAD_UNICODE);
    let is_path = line.contains(":\\") || line.contains("\".\\") || line.contains("\"\\\\");
    // In `"C:\temp\"`, the last backslash keeps the string open.
    let escapes_quote = is_path && place.unclosed.is_some() && line.contains("\\\"");
    let mistake = if is_path { WINDOWS_PATH } else { BACKSLASH };
    ((is_bad_escape && line.contains('\\')) || escapes_quote).then_some(mistake)
}

fn unclosed_mistake(unclosed: Unclosed, line: &str) -> Option<Mistake> {
    match unclosed {
        Unclosed::String => mistake(
            "has a string that is not closed",
            "end it with the quote that it starts with; text of several lines goes between \"\"\"",
        ),
        Unclosed::MultiLineString => mistake(
            "starts a multi-line string that is never closed",
            "end it with the three quotes that it starts with",
        ),
        Unclosed::Bracket if line.contains("${") && !line.contains(['"', '\'', '[']) => {
            Some(values::PLACEHOLDER)
        }
        Unclosed::Bracket => mistake(
            "opens a bracket that is never closed",
            "end an array with `]`, and an inline table with `}`",
        ),
    }
}

fn header_mistake(header: &str) -> Option<Mistake> {
    let name = header.trim_start_matches('[');
    let (name, closing) = name.split_at(name.find(']').unwrap_or(name.len()));
    let rest = closing.trim_start_matches(']');
    let opened = header.len() - name.len() - closing.len();

    if name.contains(['{', ',']) {
        None
    } else if opened != closing.len() - rest.len() {
        mistake(
            "has a header whose brackets do not match",
            "write a table's header as [name], and that of a table in a list as [[name]]",
        )
    } else if rest.trim_start().starts_with(['/', ';']) {
        Some(FOREIGN_COMMENT)
    } else if !rest.is_empty() {
        mistake(
            "has text after a header",
            "give the header a line of its own; a table inside another is written [outer.inner]",
        )
    } else {
        name_mistake(name.trim())
    }
}

/// Recognises a line that does not start with a valid key and `=`.
fn key_mistake(text: &str) -> Option<Mistake> {
    let quoted_key = text.strip_prefix('"').and_then(|rest| rest.split_once('"'));
    let has_json_key = quoted_key.is_some_and(|(_, rest)| rest.trim_start().starts_with(':'));
    if text.starts_with('{') || has_json_key {
        return Some(JSON);
    }
    if yaml_value(text).is_some() {
        return mistake(
            "has `key: value`, as in YAML",
            "write key = value, with text in quotes, and a nested block as a [table] header",
        );
    }

    let after_key = text.trim_start_matches(is_in_bare_key);
    let starts_with_key = text.starts_with(char::is_alphabetic) && after_key.len() < text.len();
    match text.split_once('=') {
        Some((key, _)) if key.ends_with([':', '+', '?']) => Some(values::OPERATOR),
        Some(("", _)) => mistake("has a value without a key", "write key = value"),
        Some((key, _)) if !key.contains(['<', '"', '\'']) => name_mistake(key.trim()),
        None if starts_with_key
            && (after_key.is_empty() || after_key.starts_with([' ', '\t', ':'])) =>
        {
            mistake(
                "has no `=`",
                "write key = value, or start the line with `#` if it is a comment",
            )
        }
        None if is_value(text) => mistake(
            "has a value without a key",
            "write key = value, and start the value on the line of its key",
        ),
        _ => None,
    }
}

/// Recognises a key, or the name in a header, that is not valid.
fn name_mistake(name: &str) -> Option<Mistake> {
    if name.contains(['"', '\'']) {
        None
    } else if name.split('.').any(|part| part.trim().is_empty()) {
        mistake(
            "has an empty name",
            "write a name on both sides of each dot, and inside each header",
        )
    } else if name.contains('[') && name.contains(']') {
        mistake(
            "has an index in a key",
            "write a list as key = [..], or each table of a list under [[key]]",
        )
    } else if !name
        .chars()
        .all(|character| is_in_bare_key(character) || character == ' ')
    {
        mistake(
            "has a name with a character that needs quotes",
            "put the name in quotes, or use only ASCII letters, digits, `_` and `-`",
        )
    } else if name.split('.').any(|part| part.trim().contains(' ')) {
        mistake(
            "has a space in a name",
            "join the words with `_`, as in max_size, or put the name in quotes",
        )
    } else {
        None
    }
}
