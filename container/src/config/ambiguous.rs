//! Finds the environment variables that fit more than one key.
//!
//! A variable spells `.`, `-` and `_` alike, so `APP_DB_POOL_SIZE` fits both `db.pool_size` and
//! `db.pool.size`. It then sets both, or only one, and neither may be what its author meant.

use std::collections::BTreeMap;

use super::Layers;
use super::environment::{leading_index, strip_word, variable_spelling};
use super::key::{KeyPath, Segment};
use super::reads::{Expects, Record, TypedKey};
use super::tree::ROOT;
use super::value::Origin;
use crate::wording::{excerpt, quoted_list};
use crate::{Fault, Warning};

const AMBIGUOUS_VARIABLE: &str = "ambiguous-variable";

/// The most positions of one type that are tried for one variable. A type may be recursive.
const MAX_POSITIONS: usize = 100;

pub(super) fn warnings(layers: &Layers, record: &Record) -> Vec<Warning> {
    let environment = &layers.environment;
    if !environment.has_overrides() {
        return Vec::new();
    }

    let mut fitting: BTreeMap<String, Vec<KeyPath>> = BTreeMap::new();
    for key in keys_in_use(layers, record) {
        let name = environment.variable_name(&key);
        if environment.override_for(&key).is_some() {
            let keys = fitting.entry(name).or_default();
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
    }

    for typed in record.distinct_typed_keys() {
        let start = environment.start_of_names_under(&typed.key);
        for name in environment.names_at_or_under(&typed.key) {
            for path in paths_that_fit(typed, name.strip_prefix(&start).unwrap_or_default()) {
                add_field(fitting.entry(name.to_owned()).or_default(), typed, &path);
            }
        }
    }

    fitting.retain(|name, keys| {
        keys.retain(|key| !key.is_in_library());
        keys.len() > 1 && environment.link(name).is_none()
    });
    let fitting = fitting.iter();
    fitting.map(|(name, keys)| warning(name, keys)).collect()
}

/// Returns the keys that a variable has set, and those that a placeholder names.
fn keys_in_use(layers: &Layers, record: &Record) -> Vec<KeyPath> {
    let tree = &layers.tree;
    let overridden = tree
        .descendants(ROOT)
        .filter(|&id| matches!(tree.node(id).origin, Origin::Variable(_)));
    // `db.url = "${DB_URL}"` refers to a variable, and to no second key.
    let named = record.subtrees.iter().chain(&record.bare_keys);
    let read = record.keys_with_variables.iter().chain(named);
    let read = read.filter(|key| !key.looks_like_a_variable());
    overridden
        .map(|id| tree.key(id))
        .chain(read.cloned())
        .collect()
}

/// Returns the paths in the type of `typed` that `suffix`, the end of a variable's name, spells.
fn paths_that_fit(typed: &TypedKey, suffix: &str) -> Vec<KeyPath> {
    let mut paths = Vec::new();
    let mut pending = vec![(KeyPath::default(), suffix)];
    for _ in 0..MAX_POSITIONS {
        let Some((path, rest)) = pending.pop() else {
            break;
        };
        if rest.is_empty() {
            paths.push(path);
            continue;
        }

        let segments = match (typed.expects)(path.segments()) {
            Expects::Fields(fields) => fields.iter().map(|field| Segment::name(field)).collect(),
            Expects::Items => Vec::from_iter(leading_index(rest).map(Segment::Index)),
            Expects::Value | Expects::Entries => Vec::new(),
        };
        for segment in segments {
            let after = strip_word(rest, &variable_spelling(&segment));
            pending.extend(after.map(|after| (path.child(segment), after)));
        }
    }
    paths
}

/// Adds the key at `path` in `typed` to `keys`, unless it is a table, or an alias of one of them.
fn add_field(keys: &mut Vec<KeyPath>, typed: &TypedKey, path: &KeyPath) {
    let segments = typed.key.segments().iter().chain(path.segments());
    let key: KeyPath = segments.cloned().collect();
    // Fields that differ in nothing but `-` and `_` are taken for aliases. The type of a field is
    // probed last, because that runs the application's own code.
    if !keys.iter().any(|known| spelled(known).eq(spelled(&key)))
        && matches!(
            (typed.expects)(path.segments()),
            Expects::Value | Expects::Items
        )
    {
        keys.push(key);
    }
}

fn spelled(key: &KeyPath) -> impl Iterator<Item = String> {
    key.segments().iter().map(variable_spelling)
}

fn warning(variable: &str, keys: &[KeyPath]) -> Warning {
    let mut keys = Vec::from_iter(keys.iter().map(|key| excerpt(&key.to_string())));
    keys.sort();
    let fault = Fault::new(format!(
        "the environment variable {} fits more than one key: {}",
        excerpt(variable),
        quoted_list(&keys)
    ))
    .help("set the key that you mean with --set, or give it a placeholder for a variable of another name");
    Warning::new(AMBIGUOUS_VARIABLE, variable, fault)
}
