//! Masks the configuration's secrets in text from other code, such as a database driver's error.
//!
//! A mask can give a secret away: if the role `admin` shows as `******`, then some password is
//! `admin`. So text that is known not to be secret is not searched.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Config;
use super::connection::{mask_ranges, mask_urls, password_ranges, spellings};
use super::expand::{Expander, Expansion};
use super::key::Segment;
use super::needles::{self, Needles};
use super::provenance::{Provenance, text_of};
use super::secrets::{is_secret_name, words};
use super::tree::{NodeId, ROOT, Tree, Value};

/// Shorter secrets are not masked. They would match parts of ordinary words and numbers, and the
/// masked text would then reveal them.
const MIN_SECRET_LENGTH: usize = needles::MIN_LENGTH;

/// For the same reason, a word or number up to this length is only masked where it stands alone.
const MAX_WORD_LENGTH: usize = 10;

/// A value whose name ends in one of these says who or where, which is no secret.
const IDENTITY_WORDS: [&str; 7] = [
    "user", "username", "role", "group", "host", "database", "schema",
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Secrecy {
    Secret,
    BuiltFromSecret,
    /// Not secret, apart from the password of a connection string.
    Public,
}

pub(super) struct Masker {
    pub(super) provenance: Provenance,
    secrets: Needles,
    /// The secrets that are also a word of a key, or of a value that is not secret.
    public_words: FxHashSet<String>,
    /// The values that are not secret, and that have no password in them.
    public_values: FxHashSet<String>,
    /// The values that have a password in them.
    connection_strings: Needles,
}

/// Collects the fields of a [`Masker`].
#[derive(Default)]
struct Collector {
    provenance: Provenance,
    secrets: BTreeSet<String>,
    public_words: FxHashSet<String>,
    public_values: FxHashSet<String>,
    connection_strings: BTreeSet<String>,
}

/// Masks a value that other code has returned under `name`, such as a field of a bean.
///
/// This is like [`Config::mask`], but does not search a value that is known not to be secret. That
/// is a short word whose name says that it is a user, a role or the like, and one that the
/// configuration shows openly under another key.
pub fn mask_named(config: &Config, name: &str, text: &str) -> String {
    let masker = config.masker();
    let masked = masker.mask(text);
    if masked == text || is_secret_name(name) {
        return masked;
    }

    let last_word = words(name).pop().unwrap_or_default();
    let is_identity = IDENTITY_WORDS.contains(&last_word.trim_end_matches('s'));
    // A secret that is no ordinary word cannot be a role by chance, whatever its field is called.
    let is_word = text.len() <= MAX_WORD_LENGTH && text.chars().all(char::is_alphabetic);
    if (is_identity && is_word) || masker.public_values.contains(text) {
        text.to_owned()
    } else if masker.connection_strings.contains(text) {
        masker.mask_message(text)
    } else {
        masked
    }
}

impl Collector {
    fn add_nodes(&mut self, tree: &Tree, expansions: &FxHashMap<NodeId, Expansion>) {
        // Many keys may share one large value, which is examined once.
        let mut seen = FxHashSet::default();
        for id in tree.descendants(ROOT) {
            if let Some(Segment::Name(name)) = tree.key(id).segments().last() {
                self.add_public_words(name);
            }

            let expanded = expansions.get(&id).map(|expansion| &expansion.value);
            let text = match &tree.node(id).value {
                Value::Scalar(scalar) => &*scalar.text,
                Value::Template(written) => expanded
                    .map_or(Some(&**written), text_of)
                    .unwrap_or_default(),
                Value::Array(_) | Value::Table(_) => continue,
            };
            let secrecy = if self.provenance.is_secret_node(id) {
                Secrecy::Secret
            } else if expanded.is_some_and(|value| value.secret) {
                Secrecy::BuiltFromSecret
            } else {
                Secrecy::Public
            };
            if seen.insert((std::ptr::from_ref(text), secrecy)) {
                self.add_value(text, secrecy);
            }
        }

        // These are placeholders that could not be expanded, and errors have to name them.
        self.secrets
            .retain(|secret| !secret.contains("${") && !secret.contains("$<"));
    }

    fn add_value(&mut self, text: &str, secrecy: Secrecy) {
        let has_password = self.add_passwords(text);
        match secrecy {
            Secrecy::Secret => drop(self.secrets.insert(text.to_owned())),
            Secrecy::BuiltFromSecret => {}
            Secrecy::Public if has_password => self.add_public_words(&mask_urls(text)),
            Secrecy::Public => {
                self.add_public_words(text);
                self.public_values.insert(text.to_owned());
            }
        }
    }

    /// Adds the passwords in `text` to the secrets. Returns whether there are any.
    fn add_passwords(&mut self, text: &str) -> bool {
        let ranges = password_ranges(text);
        for range in &ranges {
            self.secrets.extend(spellings(&text[range.clone()]));
        }
        if !ranges.is_empty() {
            self.connection_strings.insert(text.to_owned());
        }
        !ranges.is_empty()
    }

    fn add_public_words(&mut self, text: &str) {
        let words = text.split(|character: char| !character.is_alphanumeric());
        for word in words.chain([text]) {
            if word.len() >= MIN_SECRET_LENGTH {
                self.public_words.insert(word.to_owned());
            }
        }
    }

    fn into_masker(mut self) -> Masker {
        let is_flag = |text: &str| matches!(text, "true" | "false");
        let is_searchable = |secret: &String| secret.len() >= MIN_SECRET_LENGTH && !is_flag(secret);
        self.secrets.retain(is_searchable);
        self.public_words.retain(|word| self.secrets.contains(word));
        Masker {
            provenance: self.provenance,
            secrets: Needles::new(self.secrets),
            public_words: self.public_words,
            public_values: self.public_values,
            connection_strings: Needles::new(self.connection_strings),
        }
    }
}

impl Masker {
    /// Collects the secret values and variables, and the passwords in connection strings.
    pub(super) fn of(config: &Config) -> Self {
        let layers = config.layers();
        let tree = &layers.tree;
        let is_template = |&id: &NodeId| matches!(tree.node(id).value, Value::Template(_));
        let mut templates: Vec<NodeId> = tree.descendants(ROOT).filter(is_template).collect();
        // The secrets go first, in case the other values reach the limit on expansion.
        templates.sort_by_cached_key(|&id| !tree.is_secret(id));
        let expansions = Expander::expand_all(layers, &templates);

        let mut collector = Collector {
            provenance: Provenance::of(tree, &expansions),
            ..Collector::default()
        };
        collector.add_nodes(tree, &expansions);
        for (name, value) in layers.environment.all() {
            if is_secret_name(name) || collector.provenance.is_secret_variable_name(name) {
                collector.secrets.insert(value.to_owned());
            }
            // A component may read a variable that no key refers to, such as `DATABASE_URL`.
            collector.add_passwords(value);
        }
        collector.into_masker()
    }

    /// Masks text of which nothing is known.
    pub(super) fn mask(&self, text: &str) -> String {
        self.mask_secrets(text, |_| true)
    }

    /// Masks text that quotes the configuration's keys and values.
    pub(super) fn mask_message(&self, text: &str) -> String {
        self.mask_secrets(text, |secret| !self.public_words.contains(secret))
    }

    fn mask_secrets(&self, text: &str, is_private: impl Fn(&str) -> bool) -> String {
        let mut ranges = password_ranges(text);
        self.limit_to_known_strings(text, &mut ranges);
        let found = self.secrets.find_in(text).into_iter();
        ranges.extend(found.filter(|range| {
            is_private(&text[range.clone()]) && !is_inside_longer_run(text, range)
        }));
        mask_ranges(text, ranges)
    }

    /// In `Server=db;Pwd=x timed out`, the password could be all three words. If the text quotes a
    /// connection string of the configuration, the password ends where that string does.
    fn limit_to_known_strings(&self, text: &str, ranges: &mut [Range<usize>]) {
        if ranges.is_empty() {
            return;
        }
        let known = self.connection_strings.find_in(text).into_iter();
        let ends = BTreeSet::from_iter(known.map(|range| range.end));

        let ends_word = |&&end: &&usize| {
            let rest = text[end..].trim_start_matches([':', ',', '.']);
            rest.starts_with(' ')
        };
        for range in ranges {
            let last = ends.range(range.start + 1..=range.end).next_back();
            if let Some(&end) = last.filter(ends_word) {
                range.end = end;
            }
        }
    }
}

/// Returns whether the secret at `range` is a short word or number inside a longer one.
fn is_inside_longer_run(text: &str, range: &Range<usize>) -> bool {
    let secret = &text[range.clone()];
    let classes: [fn(char) -> bool; 2] = [char::is_alphabetic, char::is_numeric];
    let is_short_run =
        |class: &fn(char) -> bool| secret.len() <= MAX_WORD_LENGTH && secret.chars().all(class);
    classes.into_iter().find(is_short_run).is_some_and(|class| {
        text[..range.start].ends_with(class) || text[range.end..].starts_with(class)
    })
}
