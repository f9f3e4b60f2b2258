//! Environment variables, and the keys that they stand for.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;

use super::key::{KeyPath, Segment};
use super::value::{Origin, Scalar};

pub(super) struct Variable {
    pub(super) value: Scalar,
    pub(super) origin: Origin,
}

#[derive(Clone)]
pub(super) struct Environment {
    variables: Arc<BTreeMap<String, String>>,
    /// With its closing underscore, unless it is empty.
    prefix: String,
    /// Variables that override a key which some layer has, and so stand for no other.
    claimed: BTreeSet<Arc<str>>,
}

impl Environment {
    pub(super) fn new(variables: BTreeMap<String, String>, prefix: &str) -> Self {
        let prefix = match prefix.trim_end_matches('_') {
            "" => String::new(),
            prefix => format!("{prefix}_"),
        };
        Self {
            variables: Arc::new(variables),
            prefix,
            claimed: BTreeSet::new(),
        }
    }

    /// The process's variables. One that is not Unicode cannot be meant for us.
    pub(super) fn of_process() -> BTreeMap<String, String> {
        std::env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
            .collect()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (&str, &str)> {
        let variables = self.variables.iter();
        variables.map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub(super) fn named(&self, name: &str) -> Option<Variable> {
        self.variables.get(name).map(|value| Variable {
            value: Scalar::text(value),
            origin: Origin::Variable(name.into()),
        })
    }

    /// Whether any variable could override a key. Most processes have none.
    pub(super) fn has_overrides(&self) -> bool {
        self.starting_with(self.prefix.clone()).next().is_some()
    }

    /// The name of the variable that overrides `key`.
    pub(super) fn name_for(&self, key: &KeyPath) -> String {
        let words: Vec<String> = key.segments().iter().map(spelling).collect();
        format!("{}{}", self.prefix, words.join("_"))
    }

    pub(super) fn overriding(&self, key: &KeyPath) -> Option<Variable> {
        self.has_overrides()
            .then(|| self.named(&self.name_for(key)))
            .flatten()
    }

    pub(super) fn claim(&mut self, variable: &Variable) {
        if let Origin::Variable(name) = &variable.origin {
            self.claimed.insert(name.clone());
        }
    }

    /// The ends of the names of unclaimed variables that stand for keys under `table`:
    /// `MAX_SIZE` for `APP_DB_MAX_SIZE` under `db`.
    pub(super) fn endings_under(&self, table: &KeyPath) -> Vec<&str> {
        if !self.has_overrides() {
            return Vec::new();
        }
        let mut start = self.name_for(table);
        if !table.segments().is_empty() {
            start.push('_');
        }
        let length = start.len();
        self.starting_with(start)
            .filter(|name| !self.claimed.contains(*name) && name.len() > length)
            .map(|name| &name[length..])
            .collect()
    }

    fn starting_with(&self, start: String) -> impl Iterator<Item = &str> {
        let from = (Bound::Included(start.as_str()), Bound::Unbounded);
        let names = self.variables.range::<str, _>(from);
        names
            .map(|(name, _)| name.as_str())
            .take_while(move |name| name.starts_with(&start))
    }
}

/// One segment of a key as a variable's name spells it.
pub(super) fn spelling(segment: &Segment) -> String {
    match segment {
        Segment::Name(name) => name.to_uppercase().replace(['.', '-'], "_"),
        Segment::Index(index) => index.to_string(),
    }
}
