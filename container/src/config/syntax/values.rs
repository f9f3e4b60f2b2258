//! Recognises the mistakes in a value.

use std::net::Ipv4Addr;

use toml_parser::lexer::TokenKind;

use super::advice::{FOREIGN_COMMENT, JSON, Mistake, mistake};
use super::place::Place;
use super::statement::{Pair, is_string, is_value, range_of, tokens, without_comment};

// These are parts of the toml crate's errors. The table of mistakes in the tests depends on each.
const TOML_MISSING_COMMA: &str = "missing comma";
const TOML_EXTRA_COMMA: &str = "extra comma";

pub(super) const PLACEHOLDER: Mistake = Mistake {
    problem: "has a placeholder outside quotes",
    help: "write it as a string, such as port = \"${PORT}\"; it still fills a number",
};

pub(super) const OPERATOR: Mistake = Mistake {
    problem: "has an operator other than `=`",
    help: "write a single `=` between the key and the value",
};

const TEXT: Mistake = Mistake {
    problem: "has text without quotes",
    help: "put text in quotes, as in name = \"shop\"",
};

const STRAY_QUOTE: Mistake = Mistake {
    problem: "has quotes that do not pair up",
    help: "give each string an opening and a closing quote; \
           put text that has a quote in it between the other kind of quotes",
};

const LIST: Mistake = Mistake {
    problem: "has a list without square brackets",
    help: "write a list as [1, 2] or [\"a\", \"b\"]",
};

/// Recognises a mistake in what is `written` after the `=` on the line at `place`.
pub(super) fn after_equals(written: &str, place: &Place<'_>, message: &str) -> Option<Mistake> {
    let value = without_comment(written);
    let is_glued_to_hash = written
        .strip_prefix('#')
        .is_some_and(|rest| !rest.starts_with(' '));
    if value.is_empty() && is_glued_to_hash {
        mistake(
            "has no value, because `#` starts a comment",
            "put text that has a `#` in quotes",
        )
    } else if value.is_empty() {
        mistake(
            "has a key without a value",
            "write the value on the same line, \"\" for empty text, or remove the key",
        )
    } else if value.starts_with(['=', '>']) && is_value(&value[1..]) || value.starts_with("= ") {
        Some(OPERATOR)
    } else if let Some(found) = trailing_text(value) {
        Some(found)
    } else if value.starts_with(['[', '{']) && !value.starts_with("{{") {
        in_collection(place, message)
    } else if value.starts_with(['"', '\'']) {
        after_string(value)
    } else if is_value(value) {
        None
    } else {
        unquoted(value)
    }
}

/// Recognises what other formats allow after a valid value.
fn trailing_text(value: &str) -> Option<Mistake> {
    if value.strip_suffix([';', ',']).is_some_and(is_value) {
        return mistake(
            "has a `;` or a `,` after its value",
            "remove it; the end of the line ends a value",
        );
    }

    let mut atoms = tokens(value).filter(|token| token.kind() == TokenKind::Atom);
    let comment = atoms.find_map(|token| {
        let atom = &value[range_of(token)];
        let marks = ["//", "/*", ";"]
            .into_iter()
            .filter_map(|mark| atom.find(mark));
        Some(token.span().start() + marks.min()?)
    });
    if comment.is_some_and(|start| is_value(&value[..start])) {
        return Some(FOREIGN_COMMENT);
    }

    let second_equals = tokens(value).find(|token| token.kind() == TokenKind::Equals)?;
    let (first_value, _) = value[..second_equals.span().start()]
        .trim_end()
        .rsplit_once(' ')?;
    if !is_value(first_value.trim_end_matches(',')) {
        return None;
    }
    mistake("has two keys", "give each key = value a line of its own")
}

/// Recognises a mistake in a `value` that starts with a string.
fn after_string(value: &str) -> Option<Mistake> {
    let rest = &value[tokens(value).next()?.span().end()..];
    if is_value(&format!("[{value}]")) && rest.trim_start().starts_with(',') {
        Some(LIST)
    } else if rest.trim_start().starts_with('+') || (rest.starts_with(' ') && is_value(rest)) {
        mistake(
            "has several values for one key",
            "join them into one string, or write a list as [\"a\", \"b\"]",
        )
    } else {
        rest.contains(['"', '\'']).then_some(STRAY_QUOTE)
    }
}

/// Recognises a mistake inside an array or an inline table.
pub(super) fn in_collection(place: &Place<'_>, message: &str) -> Option<Mistake> {
    let (before, rest) = place.line.split_at(place.column);
    let item_start = before
        .rfind(['[', '{', ',', '='])
        .map_or(0, |separator| separator + 1);
    let item_length = rest.find([']', '}', ',', '#']).unwrap_or(rest.len());
    let item = place.line[item_start..place.column + item_length].trim();
    let has_strings = tokens(item).any(is_string);
    let is_in_table = before[..item_start].ends_with(['{', ',']) && before.contains('{');

    if before.ends_with('$') && rest.starts_with('{') {
        Some(PLACEHOLDER)
    } else if message.starts_with(TOML_EXTRA_COMMA) {
        mistake(
            "has a comma too many",
            "remove it, or write the missing item",
        )
    } else if rest.starts_with("//") || rest.starts_with("; ") {
        Some(FOREIGN_COMMENT)
    } else if (is_in_table || item.starts_with('"')) && item.contains(": ") || item.contains("\":")
    {
        place.statement.text.contains('{').then_some(JSON)
    } else if has_stray_quote(place.line) {
        Some(STRAY_QUOTE)
    } else if message.starts_with(TOML_MISSING_COMMA) || is_several_values(item) {
        mistake(
            "lacks a comma between two items",
            "separate the items with commas, even where each has a line of its own",
        )
    } else if Pair::parse(item).is_some() || has_strings || is_in_table || is_value(item) {
        None
    } else {
        unquoted(item)
    }
}

fn has_stray_quote(line: &str) -> bool {
    let mut atoms = tokens(line).filter(|token| token.kind() == TokenKind::Atom);
    atoms.any(|atom| line[range_of(atom)].contains('"'))
}

fn is_several_values(item: &str) -> bool {
    item.contains(' ') && item.split_whitespace().all(is_value)
}

/// Recognises a `value` that is not in quotes or brackets, and is not valid.
fn unquoted(value: &str) -> Option<Mistake> {
    let word = value.trim_end_matches([';', ',']).to_ascii_lowercase();
    let is_any_of = |words: &[&str]| words.contains(&word.as_str());
    let digits = value.trim_start_matches(['+', '-', '.']);

    if value.is_empty() {
        None
    } else if value.contains("${") || value.contains("$<") {
        Some(PLACEHOLDER)
    } else if is_any_of(&["true", "false", "yes", "no", "on", "off"]) {
        mistake(
            "has a boolean that TOML does not know",
            "write `true` or `false`, in lower case",
        )
    } else if is_any_of(&["none", "null", "nil", "undefined", "~"]) {
        mistake(
            "has a null, which TOML does not have",
            "leave the key out so that it is not set, or put the word in quotes if it is text",
        )
    } else if digits.starts_with(|character: char| character.is_ascii_digit()) {
        numeric(value)
    } else {
        text(value)
    }
}

fn text(value: &str) -> Option<Mistake> {
    let in_parentheses = value
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    if in_parentheses.is_some_and(|items| is_value(&format!("[{items}]"))) {
        Some(LIST)
    } else if value.contains("://") {
        mistake(
            "has a URL without quotes",
            "put it in quotes, as in url = \"https://example.com\"",
        )
    } else if value.contains('\\') {
        mistake(
            "has text without quotes",
            r"put text that has backslashes in single quotes, as in 'C:\data\shop'",
        )
    } else if value.ends_with('"') && value.matches('"').count() == 1 {
        Some(STRAY_QUOTE)
    } else {
        value.contains(char::is_alphanumeric).then_some(TEXT)
    }
}

/// Recognises a `value` that starts like a number.
fn numeric(value: &str) -> Option<Mistake> {
    let number = value.trim_start_matches(['+', '-']);
    let consists_of = |others: &str| {
        number
            .chars()
            .all(|character| character.is_ascii_digit() || others.contains(character))
    };
    let is_radix = ["0x", "0o", "0b"]
        .iter()
        .any(|radix| number.to_lowercase().starts_with(radix));

    if is_radix || (consists_of("_") && number.contains('_')) || value.len() > number.len() + 1 {
        None
    } else if consists_of(",.'’ ") {
        punctuated_number(number)
    } else if consists_of(".:") && number.contains('.') {
        Some(ADDRESS)
    } else if consists_of("-/:TZ ") && !number.contains(" /") && !number.contains(" -") {
        mistake(
            "has a date or a time that is not valid",
            "write it as 2030-01-31 or 09:30:00, or put it in quotes if it is text",
        )
    } else if consists_of("*/+-() ") {
        mistake("has arithmetic, which TOML does not do", "write the result")
    } else if has_unit(number) {
        mistake(
            "has a number with a unit",
            "put a duration or a size in quotes, as in \"30s\" or \"5MB\"; \
             a plain number has no unit",
        )
    } else {
        text(value)
    }
}

const ADDRESS: Mistake = Mistake {
    problem: "has an address or a version without quotes",
    help: "put it in quotes, as in \"127.0.0.1:8080\" or \"1.2.3\"",
};

/// Returns whether `text` is like `30s`, `1.5 GB`, `50%` or `1m 30s`.
fn has_unit(text: &str) -> bool {
    let is_in_number = |character: char| character.is_ascii_digit() || ". ".contains(character);
    let is_unit = |unit: &str| {
        unit.len() <= "milliseconds".len()
            && unit
                .chars()
                .all(|character| character.is_alphabetic() || character == '%')
    };
    let units = text.split(is_in_number).filter(|unit| !unit.is_empty());
    !text.ends_with(is_in_number) && units.clone().count() <= 3 && units.clone().all(is_unit)
}

/// Recognises a `number` that has only digits, spaces and punctuation.
fn punctuated_number(number: &str) -> Option<Mistake> {
    let commas = number.matches(',').count();
    let dots = number.matches('.').count();
    if number.parse::<Ipv4Addr>().is_ok() {
        Some(ADDRESS)
    } else if has_thousands_separators(number) {
        mistake(
            "has a number with a thousands separator",
            "leave it out or use `_`, as in 1200 or 1_200; \
             a fraction is 1.2, and a list is [1, 200]",
        )
    } else if commas == 1 && dots == 0 && !number.contains(' ') {
        mistake(
            "has a comma in a number",
            "write a fraction with a point, as in 1.5, and a list in brackets, as in [1, 5]",
        )
    } else if commas > 0 || number.contains(' ') {
        Some(LIST)
    } else if dots > 1 {
        Some(ADDRESS)
    } else if number.starts_with('.') || number.ends_with('.') {
        mistake(
            "has a decimal point without a digit beside it",
            "write a digit on both sides of the point, as in 0.5 or 5.0",
        )
    } else if number.starts_with('0') {
        mistake(
            "has a number with a leading zero",
            "remove the zero, write an octal number as 0o644, or put a code in quotes, \
             as in \"007\"",
        )
    } else {
        None
    }
}

/// Recognises `1,200`, `1,200.50`, `1.200,50`, `1'200`, `1 200` and India's `1,20,000`.
fn has_thousands_separators(number: &str) -> bool {
    let Some(separator) = number.chars().find(|character| !character.is_ascii_digit()) else {
        return false;
    };
    let point = if separator == '.' { ',' } else { '.' };
    let whole = number.split(point).next().unwrap_or_default();
    let lengths = Vec::from_iter(whole.split(separator).map(str::len));
    let [first, middle @ .., last] = lengths.as_slice() else {
        return false;
    };

    let is_group = |&length: &usize| length == 3 || (length == 2 && separator == ',');
    !number.starts_with('0') && (1..=3).contains(first) && middle.iter().all(is_group) && *last == 3
}
