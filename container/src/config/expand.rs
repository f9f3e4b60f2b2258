//! Expands placeholders.
//!
//! Expansion does not recurse from one value into another. When a value refers to a value that is
//! not expanded yet, the attempt is interrupted and records the node that it needs. That node is
//! expanded and cached, and the attempt is repeated. A chain of any length therefore cannot
//! overflow the stack, and each value is expanded only once.
//!
//! The methods named `try_*` are the attempts that can be interrupted in this way.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::ConfigError;
use super::key::KeyPath;
use super::problem::Problem;
use super::template::{self, Part, Placeholder};
use super::tree::{NodeId, ROOT, Tree, Value};
use super::value::{Kind, Origin, Scalar};
use super::{Layers, secrets};

/// A value whose own placeholders are expanded. The members of a collection may still contain some.
#[derive(Clone)]
pub(super) struct Expanded {
    pub(super) content: Resolved,
    /// Whether messages have to mask the value.
    pub(super) secret: bool,
    /// Where the value was written, or `None` if it was concatenated from several parts.
    pub(super) origin: Option<Origin>,
}

impl Expanded {
    /// Returns the table or the array that this value is.
    pub(super) fn collection<'a>(&self, tree: &'a Tree) -> Option<&'a Value> {
        match self.content {
            Resolved::Collection(id) => Some(&tree.node(id).value),
            Resolved::Scalar(_) => None,
        }
    }

    /// Returns the name of the variable that gives this value, if the variable is not UTF-8.
    pub(super) fn variable_not_in_unicode(&self) -> Option<&Arc<str>> {
        match (&self.content, &self.origin) {
            (Resolved::Scalar(scalar), Some(Origin::Variable(name))) => {
                (scalar.kind == Kind::NotUnicode).then_some(name)
            }
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) enum Resolved {
    Scalar(Scalar),
    /// An array or a table, whose members are expanded only when they are read.
    Collection(NodeId),
}

/// The result of looking up a key.
pub(super) enum Found {
    /// A file, a source or `set` gives the key.
    Node(NodeId),
    /// Only an environment variable gives the key.
    Variable(Expanded),
}

/// The record of how one placeholder was expanded, for `--explain`.
#[derive(Clone)]
pub(super) struct Step {
    pub(super) key: Arc<str>,
    /// The node that the key refers to, or `None` for a variable or a key that is not set.
    pub(super) node: Option<NodeId>,
    /// The key's value, or `None` if the key is not set and the default was used.
    pub(super) value: Option<Expanded>,
}

/// An expanded value, with one step for each placeholder in its template.
#[derive(Clone)]
pub(super) struct Expansion {
    pub(super) value: Expanded,
    pub(super) steps: Arc<[Step]>,
}

#[derive(Default)]
pub(super) struct ExpansionCache {
    expansions: FxHashMap<NodeId, Expansion>,
    /// The total size of the text that expansion has concatenated, for the limit on that total.
    bytes: u64,
}

/// What to do with a placeholder that has no default and whose key is not set.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnUnset {
    Fail,
    KeepAsWritten,
}

/// The reason why an attempt at expansion did not finish.
enum Interruption {
    /// The nodes in `Expander::needed` have to be expanded first.
    NeedsExpansion,
    Problem(Problem),
}

impl From<Problem> for Interruption {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}

pub(super) struct Expander<'a> {
    layers: &'a Layers,
    cache: &'a mut ExpansionCache,
    on_unset: OnUnset,
    /// The nodes that the interrupted attempt has to have expanded before it is repeated.
    needed: Vec<NodeId>,
    /// The placeholders that the current attempt has expanded so far.
    steps: Vec<Step>,
}

impl<'a> Expander<'a> {
    pub(super) fn new(
        layers: &'a Layers,
        cache: &'a mut ExpansionCache,
        on_unset: OnUnset,
    ) -> Self {
        Self {
            layers,
            cache,
            on_unset,
            needed: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// Expands a template that the program passed in.
    pub(super) fn template(&mut self, text: &str) -> Result<Expansion, ConfigError> {
        self.run_to_completion(text, |expander| expander.try_template(text))
    }

    /// Expands the value of a node.
    pub(super) fn node(&mut self, id: NodeId) -> Result<Expansion, ConfigError> {
        let value = self.run_to_completion("", |expander| expander.try_node(id))?;
        let steps = self
            .cache
            .expansions
            .get(&id)
            .map(|known| known.steps.clone());
        Ok(Expansion {
            value,
            steps: steps.unwrap_or_default(),
        })
    }

    /// Like [`node`](Self::node), but builds no error, which takes a search of all keys. `failed`
    /// remembers the nodes that cannot be expanded, so that a broken chain is followed only once.
    pub(super) fn node_if_valid(
        &mut self,
        id: NodeId,
        failed: &mut FxHashSet<NodeId>,
    ) -> Option<Expansion> {
        self.needed.push(id);
        if let Err((_, chain)) = self.expand_needed(failed) {
            failed.extend(chain);
            return None;
        }
        self.node(id).ok()
    }

    /// Expands each of the templates `ids` that can be expanded, in a cache of its own, so that
    /// this does not count against the limit of the values that the application reads. A
    /// placeholder whose key is not set is kept as it is written.
    pub(super) fn expand_all(layers: &Layers, ids: &[NodeId]) -> FxHashMap<NodeId, Expansion> {
        let mut cache = ExpansionCache::default();
        let mut failed = FxHashSet::default();
        for &id in ids {
            let mut expander = Expander::new(layers, &mut cache, OnUnset::KeepAsWritten);
            expander.needed.push(id);
            if let Err((_, chain)) = expander.expand_needed(&failed) {
                failed.extend(chain);
            }
        }
        cache.expansions
    }

    /// Looks up `key`, following any placeholder that stands for a table or an array on its path.
    pub(super) fn find(&mut self, key: &KeyPath) -> Result<Option<Found>, ConfigError> {
        self.run_to_completion("", |expander| expander.try_find(key))
    }

    /// Repeats `attempt`, expanding the nodes that it needs in between, until it succeeds or fails.
    /// `template` is only for the error message.
    fn run_to_completion<T>(
        &mut self,
        template: &str,
        attempt: impl Fn(&mut Self) -> Result<T, Interruption>,
    ) -> Result<T, ConfigError> {
        loop {
            match attempt(self) {
                Ok(value) => return Ok(value),
                Err(Interruption::NeedsExpansion) => {
                    let expanded = self.expand_needed(&FxHashSet::default());
                    expanded.map_err(|(problem, chain)| problem.in_chain(&chain, self.layers))?;
                }
                Err(Interruption::Problem(problem)) => {
                    return Err(problem.in_template(template, self.layers));
                }
            }
        }
    }

    /// Expands and caches every node in `self.needed`, depth first, with an explicit stack.
    ///
    /// On failure, returns the problem and the chain of nodes that led to it. The nodes in `failed`
    /// are not tried again.
    fn expand_needed(&mut self, failed: &FxHashSet<NodeId>) -> Result<(), (Problem, Vec<NodeId>)> {
        // `chain` holds the nodes whose expansion has begun and not finished. Each of them refers
        // to the next. The flag in `pending` says whether the node is already on `chain`.
        let mut pending: Vec<(NodeId, bool)> = Vec::new();
        let mut chain: Vec<NodeId> = Vec::new();
        let mut on_chain = FxHashSet::default();

        loop {
            pending.extend(self.needed.drain(..).rev().map(|need| (need, false)));
            let Some((id, entered)) = pending.pop() else {
                return Ok(());
            };
            if self.cache.expansions.contains_key(&id) {
                continue;
            }

            if !entered {
                chain.push(id);
                // A finished node can stay in `on_chain`, because the cache check above skips it.
                if !on_chain.insert(id) || failed.contains(&id) {
                    return Err((Problem::Circular, chain));
                }
            }

            match self.try_expand_into_cache(id) {
                Ok(()) => drop(chain.pop()),
                Err(Interruption::NeedsExpansion) => pending.push((id, true)),
                Err(Interruption::Problem(problem)) => return Err((problem, chain)),
            }
        }
    }

    fn try_expand_into_cache(&mut self, id: NodeId) -> Result<(), Interruption> {
        let node = self.layers.tree.node(id);
        let Value::Template(text) = &node.value else {
            return Ok(());
        };

        let mut expansion = self.try_template(text)?;
        let value = &mut expansion.value;
        value.secret |= self.layers.tree.is_secret(id);
        // Only concatenated text takes new memory, so only such text counts against the limit.
        if let (None, Resolved::Scalar(scalar)) = (&value.origin, &value.content) {
            let bytes = self.cache.bytes + scalar.text.len() as u64;
            if bytes > self.layers.limits.total_expanded_size() {
                return Err(Problem::TotalTooLarge.into());
            }
            self.cache.bytes = bytes;
            value.origin = Some(node.origin.clone());
        }

        self.cache.expansions.insert(id, expansion);
        Ok(())
    }

    fn try_template(&mut self, text: &str) -> Result<Expansion, Interruption> {
        let parts = template::parse(text, self.layers.limits.nesting()).map_err(Problem::Syntax)?;
        self.steps.clear();
        let value = self.try_parts(&parts)?;
        Ok(Expansion {
            value,
            steps: self.steps.drain(..).collect(),
        })
    }

    /// Expands the parts of a template. A lone placeholder keeps the type of the value that it
    /// refers to, which may be an array or a table. Anything else becomes text.
    fn try_parts(&mut self, parts: &[Part<'_>]) -> Result<Expanded, Interruption> {
        if let [Part::Placeholder(whole)] = parts {
            return self.try_placeholder(whole);
        }
        let (text, secret) = self.try_text(parts)?;
        Ok(Expanded {
            content: Resolved::Scalar(Scalar::text(&text)),
            secret,
            origin: None,
        })
    }

    /// Expands and concatenates `parts`. Returns the text, and whether any part is a secret.
    fn try_text(&mut self, parts: &[Part<'_>]) -> Result<(String, bool), Interruption> {
        let mut text = String::new();
        let mut secret = false;
        let mut incomplete = false;

        for part in parts {
            let placeholder = match part {
                Part::Placeholder(placeholder) => placeholder,
                Part::Text(literal) => {
                    text.push_str(literal);
                    continue;
                }
            };
            let value = match self.try_placeholder(placeholder) {
                Ok(value) => value,
                // Continuing collects all the needed nodes in one pass. Stopping here would make a
                // template with many placeholders take quadratic time.
                Err(Interruption::NeedsExpansion) => {
                    incomplete = true;
                    continue;
                }
                Err(problem) => return Err(problem),
            };

            let Resolved::Scalar(scalar) = value.content else {
                let key = self.steps.last().map(|step| step.key.clone());
                return Err(Problem::NotText(key.unwrap_or_default()).into());
            };
            if (text.len() + scalar.text.len()) as u64 > self.layers.limits.expanded_size() {
                return Err(Problem::TooLarge.into());
            }
            text.push_str(&scalar.text);
            secret |= value.secret;
        }

        if incomplete {
            Err(Interruption::NeedsExpansion)
        } else {
            Ok((text, secret))
        }
    }

    fn try_placeholder(&mut self, placeholder: &Placeholder<'_>) -> Result<Expanded, Interruption> {
        let (name, name_is_secret) = self.try_text(&placeholder.key)?;
        let name = name.trim();
        if name.len() > MAX_KEY_LENGTH {
            return Err(Problem::KeyTooLong(MAX_KEY_LENGTH).into());
        }

        let key = KeyPath::parse_nonempty(name);
        let (node, found) = self.try_value_of(name, key.as_ref())?;
        if let Some(variable) = found.as_ref().and_then(Expanded::variable_not_in_unicode) {
            return Err(Problem::NotUnicode(variable.clone()).into());
        }
        let shown: Arc<str> = if name_is_secret { secrets::MASK } else { name }.into();
        self.steps.push(Step {
            key: shown.clone(),
            node,
            value: found.clone(),
        });

        let mut value = match (found, &placeholder.default) {
            (Some(value), _) => value,
            (None, Some(default)) => self.try_parts(default)?,
            (None, None) if self.on_unset == OnUnset::KeepAsWritten => {
                self.try_parts(&[Part::Text(placeholder.written)])?
            }
            (None, None) => return Err(Problem::NotSet(shown).into()),
        };
        value.secret |= key.as_ref().is_some_and(secrets::is_secret_key);
        Ok(value)
    }

    /// Returns the node and the value of `key`. If the key is not set, falls back to the
    /// environment variable called exactly `name`.
    fn try_value_of(
        &mut self,
        name: &str,
        key: Option<&KeyPath>,
    ) -> Result<(Option<NodeId>, Option<Expanded>), Interruption> {
        let found = match key {
            Some(key) => self.try_find(key)?,
            None => None,
        };
        self.layers.reads.note(|record| {
            if let Some(Found::Node(_)) = found {
                record.add_placeholder(name);
            } else {
                // No variable under the key is read, because the key is no table.
                record.add_bare_key(name, &self.layers.environment);
                record.variables.push(name.into());
            }
        });
        Ok(match found {
            Some(Found::Node(id)) => (Some(id), Some(self.try_node(id)?)),
            Some(Found::Variable(value)) => (None, Some(value)),
            None => {
                let variable = self.layers.environment.named(name);
                let secret = secrets::is_secret_name(name);
                (None, variable.map(|variable| variable.expanded(secret)))
            }
        })
    }

    fn try_find(&mut self, key: &KeyPath) -> Result<Option<Found>, Interruption> {
        // Loading has already applied the environment to the keys that are in the tree.
        if let Some(id) = self.layers.tree.find(key) {
            return Ok(Some(Found::Node(id)));
        }

        if let Some(variable) = self.layers.environment.override_for(key) {
            let secret = secrets::is_secret_key(key);
            return Ok(Some(Found::Variable(variable.expanded(secret))));
        }

        // A table or an array on the path may be a placeholder, so expand each node on the way.
        let mut id = ROOT;
        for segment in key.segments() {
            let child = match self.try_node(id)?.content {
                Resolved::Collection(parent) => self.layers.tree.child(parent, segment),
                Resolved::Scalar(_) => None,
            };
            let Some(child) = child else { return Ok(None) };
            id = child;
        }
        Ok(Some(Found::Node(id)))
    }

    fn try_node(&mut self, id: NodeId) -> Result<Expanded, Interruption> {
        let node = self.layers.tree.node(id);
        let content = match &node.value {
            Value::Scalar(scalar) => Resolved::Scalar(scalar.clone()),
            Value::Array(_) | Value::Table(_) => Resolved::Collection(id),
            Value::Template(_) => {
                if let Some(known) = self.cache.expansions.get(&id) {
                    return Ok(known.value.clone());
                }
                self.needed.push(id);
                return Err(Interruption::NeedsExpansion);
            }
        };
        Ok(Expanded {
            secret: matches!(content, Resolved::Scalar(_)) && self.layers.tree.is_secret(id),
            content,
            origin: Some(node.origin.clone()),
        })
    }
}

/// The longest key of a placeholder, in bytes. Each [`Step`] keeps its key, so a key that was built
/// from a large value has to be rejected.
const MAX_KEY_LENGTH: usize = 1024;

impl super::environment::Variable {
    pub(super) fn expanded(self, secret: bool) -> Expanded {
        Expanded {
            content: Resolved::Scalar(self.value),
            secret,
            origin: Some(self.origin),
        }
    }
}
