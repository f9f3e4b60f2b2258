//! Small helpers that keep messages short and alike.

use std::any::Any;
use std::error::Error;

/// The candidate that `wanted` is most likely a slip for, if any is close.
pub fn nearest<Name: AsRef<str>>(
    wanted: &str,
    candidates: impl IntoIterator<Item = Name>,
) -> Option<Name> {
    // Edit distance is quadratic, and `wanted` may come from a file or a peer.
    const LONGEST_COMPARED: usize = 200;
    if wanted.len() > LONGEST_COMPARED {
        return None;
    }
    let tolerance = (wanted.len() / 3).clamp(1, 3);
    let folded = wanted.to_lowercase();
    candidates
        .into_iter()
        .filter(|name| name.as_ref() != wanted)
        .filter(|name| name.as_ref().len().abs_diff(wanted.len()) <= tolerance)
        .map(|name| {
            let distance = strsim::osa_distance(&folded, &name.as_ref().to_lowercase());
            (distance, name)
        })
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by(|left, right| (left.0, left.1.as_ref()).cmp(&(right.0, right.1.as_ref())))
        .map(|(_, name)| name)
}

/// "did you mean `x`?" when a choice is close to `wanted`, and else the list of choices.
pub fn suggest<Name: AsRef<str>>(wanted: &str, choices: &[Name]) -> String {
    match nearest(wanted, choices) {
        Some(near) => format!("did you mean `{}`?", near.as_ref()),
        None if choices.is_empty() => "there is none to choose from".to_owned(),
        None => format!("the choices are {}", quoted_list(choices)),
    }
}

/// Names in backticks, joined by commas.
pub fn quoted_list<Name: AsRef<str>>(names: impl IntoIterator<Item = Name>) -> String {
    let quoted = names.into_iter().map(|name| format!("`{}`", name.as_ref()));
    abridged(quoted.collect()).join(", ")
}

/// The same items, with the middle of a very long list left out.
pub(crate) fn abridged(mut items: Vec<String>) -> Vec<String> {
    const KEPT_AT_EACH_END: usize = 25;
    if items.len() > 2 * KEPT_AT_EACH_END + 1 {
        let middle = KEPT_AT_EACH_END..items.len() - KEPT_AT_EACH_END;
        let gap = format!("... {} more ...", middle.len());
        items.splice(middle, [gap]);
    }
    items
}

/// The start of text that came from outside, on one line, fit to stand in a message or a log.
pub fn excerpt(text: &str) -> String {
    excerpt_of(text, 120)
}

/// [`excerpt`], keeping up to `longest` characters.
pub fn excerpt_of(text: &str, longest: usize) -> String {
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        if position == longest {
            shown.push_str("...");
            break;
        }
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// "1 problem", "2 problems".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// An error followed by those of its causes that it does not already quote.
pub fn with_causes(error: &(dyn Error + 'static)) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |&cause| cause.source()) {
        let cause = cause.to_string();
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

/// The message that a panic was raised with.
pub fn panic_text(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned
        .or_else(|| payload.downcast_ref::<&str>().copied())
        .unwrap_or("a value that is not text")
}

/// A type's name without module paths: `Arc<dyn Store>`.
pub fn short_type_name(full: &str) -> String {
    let mut short = String::new();
    let mut pieces = full.split("::").peekable();
    while let Some(piece) = pieces.next() {
        short.push_str(match pieces.peek() {
            Some(_) => piece.trim_end_matches(is_in_path_segment),
            None => piece,
        });
    }
    short
}

fn is_in_path_segment(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '{' | '}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn type_names_lose_their_paths() {
        assert_eq!(short_type_name("dyn a::b::Store"), "dyn Store");
        assert_eq!(
            short_type_name("a::Repo<b::main::{{closure}}::User, (u8, c::D)>"),
            "Repo<User, (u8, D)>"
        );
    }

    #[test]
    fn only_close_names_are_suggested() {
        assert_eq!(nearest("db.hots", ["db.host", "db.port"]), Some("db.host"));
        assert_eq!(nearest("DB.HOST", ["db.host"]), Some("db.host"));
        assert_eq!(nearest("cache", ["db.host"]), None);
    }

    #[test]
    fn an_excerpt_stays_on_one_line() {
        assert_eq!(excerpt("a\nb\u{1b}"), "a\\nb\\u{1b}");
        assert_eq!(excerpt_of("abcdef", 3), "abc...");
    }
}
