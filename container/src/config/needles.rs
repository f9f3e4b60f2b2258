//! Searches a text for many strings at once.
//!
//! The strings are sorted, so a binary search finds those that start at a position of the text. An
//! Aho-Corasick automaton would do the same, but takes many times the strings' size in memory, and
//! a secret may be megabytes long. This takes a few words for each string.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

/// A shorter string is never found.
pub(super) const MIN_LENGTH: usize = 4;

/// The most bytes that are compared at one position. Without a bound, a long string that repeats
/// itself would make the search quadratic.
const MAX_HEAD_LENGTH: usize = 1024;

pub(super) struct Needles {
    sorted: Vec<String>,
    /// For each string, the index of the longest other string that begins it, and is not long.
    prefixes: Vec<Option<usize>>,
    /// The first bytes of each string. They rule out most positions quickly.
    starts: FxHashSet<[u8; MIN_LENGTH]>,
}

impl Needles {
    pub(super) fn new(strings: BTreeSet<String>) -> Self {
        let sorted = Vec::from_iter(strings.into_iter().filter(|text| text.len() >= MIN_LENGTH));
        let starts = sorted
            .iter()
            .filter_map(|text| text.as_bytes().first_chunk());

        let mut prefixes = Vec::with_capacity(sorted.len());
        // Each string on this stack begins the next. Long strings are left off it, because they are
        // found by another way.
        let mut chain: Vec<usize> = Vec::new();
        for (index, text) in sorted.iter().enumerate() {
            while chain
                .pop_if(|last| !text.starts_with(&sorted[*last]))
                .is_some()
            {}
            prefixes.push(chain.last().copied());
            if text.len() < MAX_HEAD_LENGTH {
                chain.push(index);
            }
        }

        Self {
            starts: starts.copied().collect(),
            sorted,
            prefixes,
        }
    }

    pub(super) fn contains(&self, text: &str) -> bool {
        self.sorted
            .binary_search_by(|known| known.as_str().cmp(text))
            .is_ok()
    }

    /// Returns where the strings occur in `text`, in no order. As with `str::match_indices`, the
    /// occurrences of one string do not overlap each other.
    pub(super) fn find_in(&self, text: &str) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        let mut last_ends = FxHashMap::default();
        // For each head of long strings that occurs, the last string that has it.
        let mut long = FxHashSet::default();

        for (start, first_bytes) in text.as_bytes().array_windows::<MIN_LENGTH>().enumerate() {
            if !self.starts.contains(first_bytes) {
                continue;
            }
            for index in self.heads_at_start_of(&text.as_bytes()[start..]) {
                let length = self.sorted[index].len();
                if length >= MAX_HEAD_LENGTH {
                    long.insert(index);
                } else if last_ends.get(&index).is_none_or(|&end| end <= start) {
                    last_ends.insert(index, start + length);
                    found.push(start..start + length);
                }
            }
        }

        for string in long.into_iter().flat_map(|last| self.with_same_head(last)) {
            // Preparing a search takes as long as the string is, even for a short text.
            if string.len() <= text.len() {
                let starts = text.match_indices(string).map(|(start, _)| start);
                found.extend(starts.map(|start| start..start + string.len()));
            }
        }
        found
    }

    /// Returns the indexes of the strings whose head begins `text`. Of several long strings with
    /// one head, it returns the last.
    fn heads_at_start_of(&self, text: &[u8]) -> impl Iterator<Item = usize> {
        // Whatever begins `text` also begins the last string that does not sort after it.
        let after = self.sorted.partition_point(|string| head(string) <= text);
        std::iter::successors(after.checked_sub(1), |&index| self.prefixes[index])
            .skip_while(move |&index| !text.starts_with(head(&self.sorted[index])))
    }

    fn with_same_head(&self, last: usize) -> impl Iterator<Item = &String> {
        let backwards = self.sorted[..=last].iter().rev();
        backwards.take_while(move |string| head(string) == head(&self.sorted[last]))
    }
}

fn head(string: &str) -> &[u8] {
    &string.as_bytes()[..string.len().min(MAX_HEAD_LENGTH)]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Generates text from so few pieces that strings often begin and overlap each other. The long
    /// piece makes strings that end on both sides of the bound on a head.
    fn text(pieces: Range<usize>) -> impl Strategy<Value = String> {
        let long = "a".repeat(MAX_HEAD_LENGTH - 2);
        let piece = prop_oneof![8 => "[abé]{1,3}", 1 => Just(long)];
        prop::collection::vec(piece, pieces).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #[test]
        fn the_search_finds_what_a_search_for_each_string_does(
            strings in prop::collection::btree_set(text(1..5), 0..40),
            text in text(0..40),
        ) {
            let mut expected = Vec::new();
            for string in strings.iter().filter(|string| string.len() >= MIN_LENGTH) {
                let starts = text.match_indices(string).map(|(start, _)| start);
                expected.extend(starts.map(|start| start..start + string.len()));
            }

            let mut found = Needles::new(strings).find_in(&text);
            expected.sort_by_key(|range| (range.start, range.end));
            found.sort_by_key(|range| (range.start, range.end));
            prop_assert_eq!(found, expected);
        }
    }
}
