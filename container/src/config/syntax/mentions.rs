//! Finds the words that may announce a secret in text whose structure is not known.

use rustc_hash::FxHashSet;

use crate::config::secrets::{SECRET_WORDS, SHORT_SECRET_WORDS};

/// These do not make a key secret, but a secret may follow them. The first is `security.users`.
const OTHER_WORDS: [&str; 4] = ["securityusers", "authorization", "bearer", "signature"];

/// The parameter of a signed URL. Like the short secret words, it has to end a word.
const SIGNATURE: &str = "sig";

/// No word is longer than this.
const MAX_WORD_LENGTH: usize = 16;

/// Returns the end of the first secret word in `text`.
///
/// Only letters count, so that `pass word`, `API-Key` and `PRIVATE KEY` are found too.
pub(super) fn end_of_secret_word(text: &str) -> Option<usize> {
    let mut letters = String::new();
    for (position, character) in text.char_indices() {
        if !character.is_ascii_alphabetic() {
            continue;
        }
        if letters.len() == 2 * MAX_WORD_LENGTH {
            letters.drain(..MAX_WORD_LENGTH);
        }
        letters.push(character.to_ascii_lowercase());

        let end = position + 1;
        let is_last = |word: &&str| letters.ends_with(word);
        let is_short_word = SHORT_SECRET_WORDS.iter().chain(&[SIGNATURE]).any(is_last);
        if SECRET_WORDS.iter().chain(&OTHER_WORDS).any(is_last)
            || (is_short_word && ends_short_word(&text[end..]))
        {
            return Some(end);
        }
    }
    None
}

/// Returns whether `pass` is a whole word before `rest`. In `pass word`, the longer word counts.
fn ends_short_word(rest: &str) -> bool {
    let goes_on = rest.starts_with(|character: char| character.is_ascii_alphabetic());
    let second_half = rest.get(1..5).unwrap_or_default();
    let is_split = rest.starts_with([' ', '_', '-']) && second_half.eq_ignore_ascii_case("word");
    !goes_on && !is_split
}

/// Returns the end of the first secret word in `text`, or of the first of `names`.
pub(super) fn end_of_mention(text: &str, names: &FxHashSet<&str>) -> Option<usize> {
    let name = words(text).find(|(_, word)| names.contains(word));
    let name_end = name.map(|(start, word)| start + word.len());
    name_end.into_iter().chain(end_of_secret_word(text)).min()
}

/// Returns whether `line` looks like the header of a table that may hold secrets.
pub(super) fn may_be_secret_header(line: &str) -> bool {
    let is_security = |(_, word)| word == "security";
    let before_value = line.split('=').next().unwrap_or_default();
    before_value
        .split_once('[')
        .is_some_and(|(_, name)| end_of_secret_word(name).is_some() || words(name).any(is_security))
}

/// Returns each run of the characters that names are made of, with its offset.
pub(super) fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_between = |character: char| !character.is_alphanumeric() && !"_-".contains(character);
    let mut start = 0;
    let pieces = text.split_inclusive(is_between).map(move |piece| {
        start += piece.len();
        (start - piece.len(), piece.trim_end_matches(is_between))
    });
    pieces.filter(|(_, word)| !word.is_empty())
}
