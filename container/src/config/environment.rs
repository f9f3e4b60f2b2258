//! Maps environment variables to the configuration keys that they override.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;

use super::key::{KeyPath, Segment};
use super::links::{self, Link};
use super::value::{Kind, Origin, Scalar};

/// The prefix of overriding variables, unless the application chooses another.
pub(super) const DEFAULT_PREFIX: &str = "APP";

pub(super) struct Variable {
    pub(super) value: Scalar,
    pub(super) origin: Origin,
}

#[derive(Clone)]
pub(super) struct Environment {
    variables: Arc<BTreeMap<String, String>>,
    /// The variables that are not UTF-8. Their values in `variables` are empty.
    not_unicode: Arc<BTreeSet<String>>,
    /// The prefix of overriding variables, such as `APP_`. It ends with an underscore unless it is
    /// empty.
    prefix: String,
    /// The variables that override a key which some layer sets. They are not matched to any other
    /// key.
    used: BTreeSet<Arc<str>>,
    /// The variables that a container platform has injected, by name.
    links: Arc<BTreeMap<String, Link>>,
    /// Whether this is the copy that [`without_links`](Self::without_links) returns.
    ignores_links: bool,
}

impl Environment {
    /// Reads the process's variables.
    pub(super) fn of_process(prefix: &str) -> Self {
        let mut variables = BTreeMap::new();
        let mut not_unicode = BTreeSet::new();
        for (name, value) in std::env::vars_os() {
            let value = value.into_string().ok().filter(|_| name.to_str().is_some());
            let name = name.to_string_lossy().into_owned();
            if value.is_none() {
                not_unicode.insert(name.clone());
            }
            variables.insert(name, value.unwrap_or_default());
        }
        Self {
            not_unicode: Arc::new(not_unicode),
            ..Self::new(variables, prefix)
        }
    }

    pub(super) fn new(variables: BTreeMap<String, String>, prefix: &str) -> Self {
        let prefix = match prefix.trim_end_matches('_') {
            "" => String::new(),
            prefix => format!("{prefix}_"),
        };
        Self {
            links: Arc::new(links::find(&variables)),
            ignores_links: false,
            variables: Arc::new(variables),
            not_unicode: Arc::default(),
            prefix,
            used: BTreeSet::new(),
        }
    }

    /// Returns a copy in which no link adds a table or an entry, and a link's address overrides no
    /// key. Returns `None` if that would change nothing.
    pub(super) fn without_links(&self) -> Option<Self> {
        let mut links = self.links.iter();
        let has_effect =
            links.any(|(name, link)| *link != Link::Likely && name.starts_with(&self.prefix));
        has_effect.then(|| Self {
            ignores_links: true,
            ..self.clone()
        })
    }

    /// Returns the kind of link that the variable `name` is, if it is one.
    pub(super) fn link(&self, name: &str) -> Option<Link> {
        self.links.get(name).copied()
    }

    /// Returns the kind of link that has the name of the variable for `key`, if there is one.
    pub(super) fn link_for(&self, key: &KeyPath) -> Option<Link> {
        self.link(&self.variable_name(key))
    }

    pub(super) fn has_links(&self) -> bool {
        !self.links.is_empty()
    }

    pub(super) fn count(&self) -> usize {
        self.variables.len()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (&str, &str)> {
        let variables = self.variables.iter();
        variables.map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub(super) fn prefix(&self) -> &str {
        &self.prefix
    }

    /// Returns the variable with exactly this name. The prefix is not added.
    pub(super) fn named(&self, name: &str) -> Option<Variable> {
        let text = self.variables.get(name)?;
        let kind = if self.not_unicode.contains(name) {
            Kind::NotUnicode
        } else {
            Kind::Text
        };
        Some(Variable {
            value: Scalar::new(text, kind),
            origin: Origin::Variable(name.into()),
        })
    }

    /// Returns whether any variable has the prefix, and so could override a key. In most processes
    /// none does.
    pub(super) fn has_overrides(&self) -> bool {
        self.starting_with(self.prefix.clone()).next().is_some()
    }

    /// Returns the name of the variable that overrides `key`: `APP_DB_HOST` for `db.host`.
    pub(super) fn variable_name(&self, key: &KeyPath) -> String {
        let words: Vec<String> = key.segments().iter().map(variable_spelling).collect();
        format!("{}{}", self.prefix, words.join("_"))
    }

    /// Returns the variable that overrides `key`, if it is set.
    pub(super) fn override_for(&self, key: &KeyPath) -> Option<Variable> {
        if !self.has_overrides() {
            return None;
        }
        let name = self.variable_name(key);
        if self.ignores_links && self.link(&name) == Some(Link::Address) {
            return None;
        }
        self.named(&name)
    }

    pub(super) fn mark_used(&mut self, variable: &Variable) {
        if let Origin::Variable(name) = &variable.origin {
            self.used.insert(name.clone());
        }
    }

    pub(super) fn overrides_written_key(&self, name: &str) -> bool {
        self.used.contains(name)
    }

    /// Returns the names of the variables that could set `key`, or a key under it.
    pub(super) fn names_at_or_under(&self, key: &KeyPath) -> impl Iterator<Item = &str> + use<'_> {
        let exact = self.variables.get_key_value(&self.variable_name(key));
        let exact = exact.map(|(name, _)| name.as_str());
        self.starting_with(self.start_of_names_under(key))
            .chain(exact)
    }

    /// Returns the names of the unused variables that could set a key under `table`, without the
    /// links.
    pub(super) fn chosen_names_under(&self, table: &KeyPath) -> impl Iterator<Item = &str> {
        self.starting_with(self.start_of_names_under(table))
            .filter(|name| !self.used.contains(*name) && self.link(name).is_none())
    }

    /// Finds the unused variables that could set a key under `table`, and returns the rest of each
    /// name. For the table `db`, the variable `APP_DB_MAX_SIZE` gives `MAX_SIZE`.
    ///
    /// Under the library's tables, links are left out. A service called `app-remote-listen` would
    /// otherwise add the listener `port`.
    pub(super) fn suffixes_under(&self, table: &KeyPath) -> impl Iterator<Item = &str> + use<'_> {
        self.suffixes_starting_with(table, "")
    }

    /// Returns those of the [suffixes under](Self::suffixes_under) `table` that start with `start`.
    pub(super) fn suffixes_starting_with(
        &self,
        table: &KeyPath,
        start: &str,
    ) -> impl Iterator<Item = &str> + use<'_> {
        let table_part = self.start_of_names_under(table);
        let length = table_part.len();
        let is_in_library = table.is_in_library();
        let is_ignored = move |link| is_in_library || (self.ignores_links && link != Link::Likely);
        self.starting_with(table_part + start)
            .filter(move |name| !self.used.contains(*name) && name.len() > length)
            .filter(move |name| !self.link(name).is_some_and(is_ignored))
            .map(move |name| &name[length..])
    }

    /// Returns `APP_DB_` for the table `db`, and `APP_` for the root.
    pub(super) fn start_of_names_under(&self, table: &KeyPath) -> String {
        let mut start = self.variable_name(table);
        if !table.segments().is_empty() {
            start.push('_');
        }
        start
    }

    fn starting_with(&self, start: String) -> impl Iterator<Item = &str> {
        let from = (Bound::Included(start.as_str()), Bound::Unbounded);
        let names = self.variables.range::<str, _>(from);
        names
            .map(|(name, _)| name.as_str())
            .take_while(move |name| name.starts_with(&start))
    }
}

/// Returns one segment of a key as it is spelled in a variable's name: `MAX_SIZE` for `max-size`.
pub(super) fn variable_spelling(segment: &Segment) -> String {
    match segment {
        Segment::Name(name) => name.to_uppercase().replace(['.', '-'], "_"),
        Segment::Index(index) => index.to_string(),
    }
}

/// If `name` is `word`, returns empty text. If `name` starts with `word` and an underscore, returns
/// what follows them.
pub(super) fn strip_word<'a>(name: &'a str, word: &str) -> Option<&'a str> {
    match name.strip_prefix(word)? {
        "" => Some(""),
        rest => rest.strip_prefix('_'),
    }
}

/// Returns the first word of a variable's `suffix` as the index of an item, if it is one.
pub(super) fn leading_index(suffix: &str) -> Option<usize> {
    suffix.split('_').next()?.parse().ok()
}
