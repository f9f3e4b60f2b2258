//! Decides which parts of a broken line may be secret. Where there is doubt, more is hidden.

use std::ops::Range;

use rustc_hash::FxHashSet;
use toml_parser::lexer::TokenKind;

use super::mentions::{end_of_mention, end_of_secret_word, may_be_secret_header, words};
use super::place::{Place, Unclosed};
use super::references::{ANY_NAME, names_put_into_secrets};
use super::statement::{
    Pair, is_in_bare_key, is_string, names_of, range_of, statements, tokens, without_comment,
    yaml_value,
};
use crate::config::connection::password_ranges;
use crate::config::key::Segment;
use crate::config::secrets::is_secret_key;

/// What starts a comment in TOML and in the formats that people confuse with it.
const COMMENT_MARKS: [&str; 6] = ["#", "//", "/*", "<!--", ";", "-- "];

const TRIPLE_QUOTES: [&str; 2] = ["\"\"\"", "'''"];

/// Returns the parts of the line at `place` to mask. They are not sorted, and may overlap.
pub(super) fn hidden_ranges(place: &Place<'_>) -> Vec<Range<usize>> {
    let line = place.line;
    let context = Context::of(place);
    let mut ranges = password_ranges(line);
    for range in &mut ranges {
        // The quotes that would end a named password cannot be trusted on a broken line.
        if !line[range.end..].starts_with('@') {
            range.end = line.len();
        }
    }
    ranges.extend(loose_password(place));
    ranges.extend(password_of_cut_url(line));

    let starts = context.secret_start(place).into_iter();
    ranges.extend(
        starts
            .chain(comment_start(line))
            .map(|start| start..line.len()),
    );
    ranges.retain(|range| !line[range.clone()].trim_start().is_empty());
    ranges
}

/// What the rest of the file says about a statement.
struct Context<'a> {
    /// The names in the last header.
    table: Vec<String>,
    /// The last statement that is more than a comment, and the comments after it.
    previous: &'a str,
    /// The last names of the keys that a placeholder puts into a secret.
    referenced: FxHashSet<&'a str>,
    /// Whether the statement may be in the middle of a secret, although it does not seem to be.
    is_unreliable: bool,
}

impl<'a> Context<'a> {
    fn of(place: &Place<'a>) -> Self {
        let before = &place.file[..place.statement.start];
        let mut header = "";
        let mut previous_start = 0;
        let mut is_unreliable = !place.follows_valid_text || may_follow_early_closing(place);
        for statement in statements(before).filter(|statement| !statement.is_blank_or_comment()) {
            previous_start = statement.start;
            if statement.is_header() {
                header = statement.text;
            }
            is_unreliable |= is_closed_by_an_opening(statement.text);
        }

        Self {
            table: names_of(header).unwrap_or_default(),
            previous: &before[previous_start..],
            referenced: names_put_into_secrets(place.file),
            is_unreliable,
        }
    }

    /// Returns the offset from which the rest of the line may be a secret.
    fn secret_start(&self, place: &Place<'_>) -> Option<usize> {
        let line = place.line;
        if self.is_unreliable || (!place.starts_statement() && self.continues_secret(place)) {
            return Some(0);
        }
        if !place.starts_statement() {
            return self.after_mention(line, 0);
        }

        let Some(pair) = Pair::parse(line).or_else(|| yaml_pair(line)) else {
            return self.secret_start_without_key(line);
        };
        // Base64 ends in `=`, so a stray piece of it looks like a key without a value.
        let is_padded_word = line
            .trim()
            .trim_end_matches('=')
            .chars()
            .all(is_in_bare_key);
        if is_padded_word && self.may_be_stray_secret() {
            return Some(0);
        }

        let value_start = line.len() - pair.value.len();
        if self.is_secret(&pair.names) {
            Some(value_start)
        } else {
            self.after_mention(line, value_start)
        }
    }

    fn secret_start_without_key(&self, line: &str) -> Option<usize> {
        let text = without_comment(line).trim_start();
        let name = text.trim_matches(['[', ']']);
        let is_plain = |character| is_in_bare_key(character) || character == ' ';
        let is_header = text.starts_with('[') && name.chars().all(is_plain);
        let is_marker = text.starts_with("```") || text.starts_with("<<<<<<< ");

        if is_header && !name.contains(' ') {
            None
        } else if !is_header && !is_marker && self.may_be_stray_secret() {
            Some(0)
        } else {
            self.after_mention(line, 0)
        }
    }

    /// Returns whether the earlier lines of the statement may have begun a secret.
    fn continues_secret(&self, place: &Place<'_>) -> bool {
        let earlier = place.earlier_lines();
        let is_secret = match Pair::parse(earlier) {
            Some(pair) => self.is_secret(&pair.names),
            None => true,
        };
        let may_split_password = place.starts_in_string()
            && (earlier.contains([':', '/']) || !password_ranges(earlier).is_empty());
        is_secret
            || may_split_password
            || earlier.lines().any(may_be_secret_header)
            || end_of_mention(earlier, &self.referenced).is_some()
    }

    /// Returns whether text without a key may be a secret of this table, or the rest of the
    /// previous value.
    fn may_be_stray_secret(&self) -> bool {
        self.is_secret(&[String::new()])
            || self.table.first().is_some_and(|name| name == "security")
            || end_of_mention(self.previous, &self.referenced).is_some()
            || Pair::parse(self.previous).is_some_and(|pair| self.is_secret(&pair.names))
    }

    /// Returns whether the key with these `names` in the current table is a secret, or holds some.
    fn is_secret(&self, names: &[String]) -> bool {
        let names = Vec::from_iter(self.table.iter().chain(names));
        let is_referenced =
            |name: &&String| words(name).any(|(_, word)| self.referenced.contains(word));
        let key = names.iter().map(|name| Segment::name(name)).collect();

        is_secret_key(&key)
            || is_secret_key(&key.child(Segment::name("")))
            || names.last().is_some_and(|name| is_announcement(name))
            || names.iter().any(is_referenced)
            || self.referenced.contains(ANY_NAME)
    }

    /// Returns where the value begins that follows the first secret name in `line[start..]`.
    fn after_mention(&self, line: &str, start: usize) -> Option<usize> {
        let end = start + end_of_mention(&line[start..], &self.referenced)?;
        let rest = &line[end..];
        let after_name = rest.strip_prefix(['s', 'S']).unwrap_or(rest);
        let after_name = after_name.strip_prefix(['"', '\'']).unwrap_or(after_name);
        let value = after_name.trim_start().strip_prefix(['=', ':']);
        Some(line.len() - value.unwrap_or(rest).trim_start().len())
    }
}

/// Returns whether `name` ends in a word such as `Authorization`, which a secret may follow.
fn is_announcement(name: &str) -> bool {
    end_of_secret_word(name) == Some(name.len())
}

fn yaml_pair(line: &str) -> Option<Pair<'_>> {
    let value = yaml_value(line)?;
    let (key, _) = line.split_once(':')?;
    let names = key.trim().split('.').map(str::to_owned).collect();
    Some(Pair { names, value })
}

/// Returns whether the last line of a multi-line string looks like `key = """`. The string was then
/// probably left open, and all that follows is read with its inside and outside swapped.
fn is_closed_by_an_opening(statement: &str) -> bool {
    let last_line = statement.rsplit_once('\n');
    let pair = last_line.and_then(|(_, line)| Pair::parse(line));
    pair.is_some_and(|pair| {
        TRIPLE_QUOTES
            .iter()
            .any(|quotes| pair.value.starts_with(quotes))
    })
}

/// Returns whether an earlier multi-line string may have been closed too soon. Its real end is then
/// still to come, and has no partner.
fn may_follow_early_closing(place: &Place<'_>) -> bool {
    let (before, rest) = place.file.split_at(place.statement.start);
    let is_odd = |quotes: &&str| before.contains(quotes) && rest.matches(quotes).count() % 2 == 1;
    place.unclosed != Some(Unclosed::MultiLineString) && TRIPLE_QUOTES.iter().any(is_odd)
}

/// Finds a password before an `@` that [`password_ranges`] may miss, because it has a space, a
/// quote or a line break in it.
fn loose_password(place: &Place<'_>) -> Option<Range<usize>> {
    let value = yaml_value(place.line).unwrap_or(place.line);
    let value_start = place.line.len() - value.len();
    let later_lines = &place.file[place.line_start + place.line.len()..];
    let rest_of_string = later_lines.split(['"', '\'']).next().unwrap_or_default();
    let may_be_open = place.unclosed.is_some() || place.starts_in_string();
    let login = if may_be_open && rest_of_string.contains('@') {
        value
    } else {
        value.rsplit_once('@')?.0
    };

    let is_in_scheme = |offset: usize| {
        let around = &login.as_bytes()[offset.saturating_sub(2)..];
        around.windows(3).take(3).any(|window| window == b"://")
    };
    let mut separators = login.match_indices([':', '/']).map(|(offset, _)| offset);
    let separator = separators.find(|&offset| !is_in_scheme(offset))?;
    Some(value_start + separator + 1..value_start + login.len())
}

/// Finds the password of a URL that has lost its `@`. It stands where a port would.
fn password_of_cut_url(line: &str) -> Option<Range<usize>> {
    let after_logins = &line[line.rfind('@').unwrap_or(0)..];
    after_logins
        .match_indices("://")
        .find_map(|(offset, mark)| {
            let address = &after_logins[offset + mark.len()..];
            let port = address
                .trim_start_matches(is_in_bare_key)
                .strip_prefix(':')?;
            (!starts_with_port(port)).then_some(line.len() - port.len()..line.len())
        })
}

fn starts_with_port(text: &str) -> bool {
    let rest = text.trim_start_matches(|character: char| character.is_ascii_digit());
    let is_number = text[..text.len() - rest.len()].parse::<u16>().is_ok();
    is_number && (rest.is_empty() || rest.starts_with(['/', '"', '\'', ',', ' ', ']', '?', ';']))
}

/// Returns where the text of a comment begins. People note old passwords in comments.
fn comment_start(line: &str) -> Option<usize> {
    let after_mark = |offset: usize| {
        let text = COMMENT_MARKS
            .iter()
            .find_map(|mark| line[offset..].strip_prefix(mark))?;
        Some(line.len() - text.trim_start().len())
    };

    // A string that is not closed swallows its comment, so a mark after a space counts anywhere.
    let spaces = line.match_indices([' ', '\t']).map(|(space, _)| space + 1);
    let after_space = [0].into_iter().chain(spaces).find_map(after_mark);
    let outside_strings = tokens(line).find_map(|token| {
        let text = &line[range_of(token)];
        let is_url = text.contains("://");
        let mark = match token.kind() {
            TokenKind::Comment => Some(0),
            _ if is_string(token) => None,
            _ => text
                .find(';')
                .or_else(|| text.find("//").filter(|_| !is_url)),
        };
        after_mark(token.span().start() + mark?)
    });
    after_space.into_iter().chain(outside_strings).min()
}
