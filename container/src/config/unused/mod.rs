//! Finds the keys and variables that nothing reads.
//!
//! `coverage` says what is in use. `keys` and `variables` look through the rest for slips, and
//! `known` and `spelling` find the name that was meant.

mod coverage;
mod keys;
mod known;
mod spelling;
mod variables;

use std::cell::{Cell, OnceCell};

use self::coverage::Coverage;
use self::known::{KnownKeys, Words};
use super::key::KeyPath;
use super::reads::Record;
use super::{LIBRARY_TABLES, Layers};
use crate::Warning;
use crate::wording::misspelling_distance;

const NO_NEAR_KEY: &str = "no component reads a key like it; remove it, or check its spelling";

/// Returns a warning for each slip among the keys and variables that `record` does not have.
///
/// `allowed` has the keys and variables that may be unused. `has_run_time_reader` says whether a
/// component holds the `Config`, and so may read any key later.
pub(super) fn warnings(
    layers: &Layers,
    record: &Record,
    allowed: &[&str],
    has_run_time_reader: bool,
) -> Vec<Warning> {
    let search = Search {
        layers,
        record,
        coverage: Coverage::new(layers, record, allowed),
        library_keys: OnceCell::new(),
        own_keys: OnceCell::new(),
        lookups: Cell::new(0),
        has_run_time_reader,
    };
    let mut warnings = search.key_warnings();
    warnings.extend(search.variable_warnings());
    warnings
}

/// The search for slips in one configuration.
struct Search<'a> {
    layers: &'a Layers,
    record: &'a Record,
    coverage: Coverage<'a>,
    /// These two are built on first use, because most configurations have nothing to look up.
    library_keys: OnceCell<KnownKeys>,
    own_keys: OnceCell<KnownKeys>,
    /// How often `own_keys` has been searched.
    lookups: Cell<usize>,
    has_run_time_reader: bool,
}

/// What an unused name outside the library's tables was meant to be.
enum Meant {
    /// A key of the library.
    Key(KeyPath),
    /// Some key in this table of the library.
    Table(&'static str),
}

impl Search<'_> {
    fn library_keys(&self) -> &KnownKeys {
        self.library_keys
            .get_or_init(|| KnownKeys::of_library(self.record))
    }

    /// Decides whether an unused name, which is in no table that anything reads, was meant for the
    /// library. `first_name` is the name of its top-level table.
    fn meant(&self, first_name: &str, words: &Words) -> Option<Meant> {
        let nearest = self.nearest_key(words);
        if let Some((key, 0)) = nearest {
            return Some(Meant::Key(key));
        }
        match (self.misspelt_table(first_name), nearest) {
            (Some(_), Some((key, _))) => Some(Meant::Key(key)),
            (Some(table), None) => Some(Meant::Table(table)),
            (None, _) => self.key_without_its_table(words).map(Meant::Key),
        }
    }

    /// Returns the library's key that is nearest to `words`, and the number of words left over.
    fn nearest_key(&self, words: &Words) -> Option<(KeyPath, usize)> {
        if !starts_like_library_table(words) {
            return None;
        }
        let reading = self.library_keys().nearest_key(words)?;
        Some((reading.key, reading.words_left))
    }

    /// Returns the library's table that `name` alone shows to be meant.
    ///
    /// A component that holds the `Config` may read a table such as `remotes`. Only a difference in
    /// letter case is then taken for a slip.
    fn misspelt_table(&self, name: &str) -> Option<&'static str> {
        LIBRARY_TABLES.into_iter().find(|table| {
            let tolerance = if self.has_run_time_reader {
                0
            } else {
                table.len() / 4
            };
            misspelling_distance(table, name).is_some_and(|distance| distance <= tolerance)
        })
    }

    /// Returns the library's key that `words` spell exactly, but for its top-level table. For
    /// `users.ann.password`, that is `security.users.ann.password`.
    ///
    /// A single field, such as `exclude`, proves nothing. Nor does `tls.cert` if a component may
    /// read it at run time. Users count even then, because without them nobody is authenticated.
    fn key_without_its_table(&self, words: &Words) -> Option<KeyPath> {
        const TABLE_AND_TWO_FIELDS: usize = 3;
        let tables = LIBRARY_TABLES.into_iter();
        tables
            .filter(|table| !self.has_run_time_reader || *table == "security")
            .filter_map(|table| self.library_keys().nearest_key(&words.under(table)))
            .find(|reading| reading.is_exact() && reading.field_count >= TABLE_AND_TWO_FIELDS)
            .map(|reading| reading.key)
    }
}

fn starts_like_library_table(words: &Words) -> bool {
    let mut tables = LIBRARY_TABLES.iter();
    tables.any(|table| misspelling_distance(table, words.first()).is_some())
}
