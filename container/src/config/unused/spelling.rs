//! Finds the key of the application's own that an unread key or variable was meant to be.

use super::Search;
use super::known::{KnownKeys, Reading, Words};
use crate::config::key::{KeyPath, Segment};

/// How many names are looked up. Each lookup may compare a name with every key that is read.
const MAX_LOOKUPS: usize = 500;

pub(super) struct NearKey {
    pub(super) key: KeyPath,
    /// The spellings are so alike that the name is a slip even if any key may be read at run time.
    pub(super) is_close: bool,
}

impl Search<'_> {
    pub(super) fn near_own_key(&self, key: &KeyPath) -> Option<NearKey> {
        let known = self.own_keys()?;
        // The second way splits every name, and so reads `db.pool_size` as `db.pool.size`.
        let spellings = [Words::of_key(key), Words::of_variable(&key.to_string())];
        let near_key = |words: &Words| {
            let reading = known.nearest_key(words)?;
            let is_close = is_close(&reading, &key.to_string());
            // A word that is left over names a key inside a table whose keys are unknown.
            let rest = key.segments().last().filter(|_| reading.words_left > 0);
            let segments = reading.key.segments().iter().chain(rest);
            let near: KeyPath = segments.cloned().collect();
            let is_usable = near != *key && (rest.is_none() || !words.has_split_entries());
            is_usable.then_some(NearKey {
                key: near,
                is_close,
            })
        };
        spellings.iter().find_map(near_key)
    }

    /// `name` is the name of a variable without its prefix.
    pub(super) fn near_own_key_for_variable(&self, name: &str) -> Option<NearKey> {
        let reading = self.own_keys()?.nearest_key(&Words::of_variable(name))?;
        Some(NearKey {
            is_close: is_close(&reading, name),
            key: reading.key,
        })
    }

    /// Returns a key that is read and not set, and that has the last name of `key`. A key lands in
    /// the wrong table if a header is missing above it.
    pub(super) fn unset_key_with_last_name_of(&self, key: &KeyPath) -> Option<KeyPath> {
        let name = key.last_name()?;
        let table = key.parent()?;
        if !self.coverage.has_key(&table) && !self.coverage.has_key_under(&table) {
            return None;
        }
        let mut namesakes = self.own_keys()?.values_named(name).into_iter();
        let is_unset = |other: &KeyPath| self.layers.tree.find(other).is_none();
        let unset = namesakes.find(is_unset)?;
        // With several to choose from, a suggestion would be a mere guess.
        (!namesakes.any(|other| is_unset(&other))).then_some(unset)
    }

    /// Returns the keys outside the library's tables, until they have been searched too often.
    fn own_keys(&self) -> Option<&KnownKeys> {
        self.lookups.set(self.lookups.get() + 1);
        (self.lookups.get() <= MAX_LOOKUPS).then(|| {
            self.own_keys
                .get_or_init(|| KnownKeys::of_application(self.record))
        })
    }
}

/// Names that differ in a digit, such as `db` and `db2`, are different on purpose. So are very
/// short names that differ in a letter.
fn is_close(reading: &Reading<'_>, written: &str) -> bool {
    let digits = |text: &str| String::from_iter(text.chars().filter(char::is_ascii_digit));
    let has_short_name = reading.key.segments().iter().any(|segment| {
        matches!(segment, Segment::Name(name) if name.len() < 3 && !contains_word(written, name))
    });
    reading.words_left == 0
        && reading.distance <= 1
        && digits(written) == digits(&reading.key.to_string())
        && !has_short_name
}

fn contains_word(text: &str, word: &str) -> bool {
    let mut words = text.split(|character: char| !character.is_alphanumeric());
    words.any(|other| other.eq_ignore_ascii_case(word))
}
