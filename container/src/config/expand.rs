//! Fills in placeholders.
//!
//! A value that refers to another does not recurse into it. It names what it needs and is tried
//! again once that is known, so a chain of any length uses no stack and each value is expanded once.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::ConfigError;
use super::key::KeyPath;
use super::problem::Problem;
use super::template::{self, Part, Placeholder};
use super::tree::{NodeId, ROOT, Value};
use super::value::{Origin, Scalar};
use super::{Layers, secrets};

/// A value with nothing left to fill in at its top level.
#[derive(Clone)]
pub(super) struct Expanded {
    pub(super) content: Resolved,
    pub(super) secret: bool,
    /// Where the value itself was written; `None` if it was put together from parts.
    pub(super) origin: Option<Origin>,
}

#[derive(Clone)]
pub(super) enum Resolved {
    Scalar(Scalar),
    /// An array or a table, whose members are expanded only when they are read.
    Collection(NodeId),
}

/// What a key leads to.
pub(super) enum Found {
    Node(NodeId),
    Variable(Expanded),
}

/// How one placeholder was filled.
#[derive(Clone)]
pub(super) struct Step {
    pub(super) key: Arc<str>,
    pub(super) node: Option<NodeId>,
    /// `None` if the key is not set, and the default was used.
    pub(super) value: Option<Expanded>,
}

#[derive(Clone)]
pub(super) struct Expansion {
    pub(super) value: Expanded,
    pub(super) steps: Arc<[Step]>,
}

#[derive(Default)]
pub(super) struct Memo {
    expansions: FxHashMap<NodeId, Expansion>,
    bytes: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unknown {
    IsAnError,
    StaysAsWritten,
}

enum Halt {
    /// The nodes in `Expander::needs` have to be expanded first.
    Needs,
    Problem(Problem),
}

impl From<Problem> for Halt {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}

pub(super) struct Expander<'a> {
    layers: &'a Layers,
    memo: &'a mut Memo,
    unknown: Unknown,
    needs: Vec<NodeId>,
    steps: Vec<Step>,
}

impl<'a> Expander<'a> {
    pub(super) fn new(layers: &'a Layers, memo: &'a mut Memo, unknown: Unknown) -> Self {
        Self {
            layers,
            memo,
            unknown,
            needs: Vec::new(),
            steps: Vec::new(),
        }
    }

    pub(super) fn template(&mut self, text: &str) -> Result<Expansion, ConfigError> {
        self.settle(text, |expander| expander.try_template(text))
    }

    pub(super) fn node(&mut self, id: NodeId) -> Result<Expansion, ConfigError> {
        let value = self.settle("", |expander| expander.try_node(id))?;
        let steps = self
            .memo
            .expansions
            .get(&id)
            .map(|known| known.steps.clone());
        Ok(Expansion {
            value,
            steps: steps.unwrap_or_default(),
        })
    }

    pub(super) fn find(&mut self, key: &KeyPath) -> Result<Option<Found>, ConfigError> {
        self.settle("", |expander| expander.try_find(key))
    }

    fn settle<T>(
        &mut self,
        template: &str,
        attempt: impl Fn(&mut Self) -> Result<T, Halt>,
    ) -> Result<T, ConfigError> {
        loop {
            match attempt(self) {
                Ok(value) => return Ok(value),
                Err(Halt::Needs) => self.expand_needs()?,
                Err(Halt::Problem(problem)) => {
                    return Err(problem.in_template(template, self.layers));
                }
            }
        }
    }

    fn expand_needs(&mut self) -> Result<(), ConfigError> {
        // Each entry says whether the node is on `chain`: the values now being expanded.
        let mut pending: Vec<(NodeId, bool)> = Vec::new();
        let mut chain: Vec<NodeId> = Vec::new();
        let mut on_chain = FxHashSet::default();
        loop {
            pending.extend(self.needs.drain(..).rev().map(|need| (need, false)));
            let Some((id, entered)) = pending.pop() else {
                return Ok(());
            };
            if self.memo.expansions.contains_key(&id) {
                continue;
            }
            if !entered {
                chain.push(id);
                if !on_chain.insert(id) {
                    return Err(Problem::Circular.in_chain(&chain, self.layers));
                }
            }
            match self.try_memoize(id) {
                Ok(()) => drop(chain.pop()),
                Err(Halt::Needs) => pending.push((id, true)),
                Err(Halt::Problem(problem)) => return Err(problem.in_chain(&chain, self.layers)),
            }
        }
    }

    fn try_memoize(&mut self, id: NodeId) -> Result<(), Halt> {
        let node = self.layers.tree.node(id);
        let Value::Template(text) = &node.value else {
            return Ok(());
        };
        let mut expansion = self.try_template(text)?;
        let value = &mut expansion.value;
        value.secret |= self.layers.tree.is_secret(id);
        if let (None, Resolved::Scalar(scalar)) = (&value.origin, &value.content) {
            let bytes = self.memo.bytes + scalar.text.len() as u64;
            if bytes > self.layers.limits.total_expanded_size() {
                return Err(Problem::AllTooLarge.into());
            }
            self.memo.bytes = bytes;
            value.origin = Some(node.origin.clone());
        }
        self.memo.expansions.insert(id, expansion);
        Ok(())
    }

    fn try_template(&mut self, text: &str) -> Result<Expansion, Halt> {
        let parts = template::parse(text, self.layers.limits.nesting()).map_err(Problem::Syntax)?;
        self.steps.clear();
        let value = self.try_parts(&parts)?;
        Ok(Expansion {
            value,
            steps: self.steps.drain(..).collect(),
        })
    }

    fn try_parts(&mut self, parts: &[Part<'_>]) -> Result<Expanded, Halt> {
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

    /// The parts joined, and whether any of them is secret.
    fn try_text(&mut self, parts: &[Part<'_>]) -> Result<(String, bool), Halt> {
        let (mut text, mut secret, mut incomplete) = (String::new(), false, false);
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
                // Going on gathers all needs in one pass, which keeps many placeholders linear.
                Err(Halt::Needs) => {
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
            Err(Halt::Needs)
        } else {
            Ok((text, secret))
        }
    }

    fn try_placeholder(&mut self, placeholder: &Placeholder<'_>) -> Result<Expanded, Halt> {
        let (name, name_is_secret) = self.try_text(&placeholder.key)?;
        let name = name.trim();
        if name.len() > LONGEST_KEY {
            return Err(Problem::KeyTooLong(LONGEST_KEY).into());
        }
        let key = KeyPath::parse(name).filter(|key| !key.segments().is_empty());
        let (node, found) = self.try_value_of(name, key.as_ref())?;
        let shown: Arc<str> = if name_is_secret { secrets::MASK } else { name }.into();
        self.steps.push(Step {
            key: shown.clone(),
            node,
            value: found.clone(),
        });
        let mut value = match (found, &placeholder.default) {
            (Some(value), _) => value,
            (None, Some(default)) => self.try_parts(default)?,
            (None, None) if self.unknown == Unknown::StaysAsWritten => {
                self.try_parts(&[Part::Text(placeholder.written)])?
            }
            (None, None) => return Err(Problem::NotSet(shown).into()),
        };
        value.secret |= key.as_ref().is_some_and(secrets::is_secret_key);
        Ok(value)
    }

    /// The value of a key or, failing that, of the variable with exactly that name.
    fn try_value_of(
        &mut self,
        name: &str,
        key: Option<&KeyPath>,
    ) -> Result<(Option<NodeId>, Option<Expanded>), Halt> {
        let found = key.map(|key| self.try_find(key)).transpose()?.flatten();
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

    fn try_find(&mut self, key: &KeyPath) -> Result<Option<Found>, Halt> {
        // What is written at the key has had its variable laid over it already.
        if let Some(id) = self.layers.tree.find(key) {
            return Ok(Some(Found::Node(id)));
        }
        if let Some(variable) = self.layers.environment.overriding(key) {
            let secret = secrets::is_secret_key(key);
            return Ok(Some(Found::Variable(variable.expanded(secret))));
        }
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

    fn try_node(&mut self, id: NodeId) -> Result<Expanded, Halt> {
        let node = self.layers.tree.node(id);
        let content = match &node.value {
            Value::Scalar(scalar) => Resolved::Scalar(scalar.clone()),
            Value::Array(_) | Value::Table(_) => Resolved::Collection(id),
            Value::Template(_) => {
                if let Some(known) = self.memo.expansions.get(&id) {
                    return Ok(known.value.clone());
                }
                self.needs.push(id);
                return Err(Halt::Needs);
            }
        };
        Ok(Expanded {
            secret: matches!(content, Resolved::Scalar(_)) && self.layers.tree.is_secret(id),
            content,
            origin: Some(node.origin.clone()),
        })
    }
}

/// Each placeholder remembers its key, so a key built from a large value must not be kept.
const LONGEST_KEY: usize = 1024;

impl super::environment::Variable {
    pub(super) fn expanded(self, secret: bool) -> Expanded {
        Expanded {
            content: Resolved::Scalar(self.value),
            secret,
            origin: Some(self.origin),
        }
    }
}
