//! Tells where a value came from.

use rustc_hash::FxHashSet;

use super::expand::{Expanded, Found, Resolved, Step};
use super::key::KeyPath;
use super::problem::{key_not_set, shown_template};
use super::secrets::MASK;
use super::tree::{NodeId, ROOT, Value};
use super::{Config, ConfigError, secrets};
use crate::wording::counted;

/// Placeholders shown for one value; a chain may be thousands long.
const MOST_STEPS: usize = 100;

/// One value of the configuration as it may be shown to an operator: secrets are masked.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ConfigEntry {
    key: String,
    value: String,
    source: String,
}

impl ConfigEntry {
    /// The whole key, such as `servers[0].host`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The value, with text in quotes and cut short if it is long. One whose placeholders cannot
    /// be filled is shown as it was written.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// The file and line, the variable, or whatever else set it.
    pub fn source(&self) -> &str {
        &self.source
    }
}

impl Config {
    /// Every value that a file, a source or `set` names, in key order.
    pub fn entries(&self) -> Vec<ConfigEntry> {
        let tree = &self.layers().tree;
        let masker = self.masker();
        let entry = |id| {
            let value = match self.expand_node(id) {
                Ok(expansion) => self.shown(&expansion.value, false),
                Err(_) => self.shown_as_written(id, false),
            };
            ConfigEntry {
                key: tree.key(id).to_string(),
                value: masker.mask(&value),
                source: tree.node(id).origin.to_string(),
            }
        };
        self.leaves(ROOT).map(entry).collect()
    }

    /// The value of `key`, its source, what it overrode and the placeholders behind it, as text
    /// for a person. For a table, it is that of every value in it.
    pub fn explain(&self, key: &str) -> Result<String, ConfigError> {
        let explained = self.explain_unmasked(&super::parse_key(key)?);
        Ok(self.mask(&self.masked(explained)?))
    }

    /// The value of `key` as a message may show it.
    pub(crate) fn shown_value(&self, key: &str) -> Option<String> {
        let value = match self.find(&KeyPath::parse(key)?).ok()?? {
            Found::Node(id) => self.expand_node(id).ok()?.value,
            Found::Variable(value) => value,
        };
        Some(self.shown(&value, false))
    }

    fn explain_unmasked(&self, key: &KeyPath) -> Result<String, ConfigError> {
        let mut lines = Vec::new();
        match self.find(key)? {
            Some(Found::Node(top)) => {
                for id in self.leaves(top) {
                    self.explain_node(id, &mut lines)?;
                }
            }
            Some(Found::Variable(value)) => {
                lines.push(format!("{key} = {}", self.shown(&value, false)));
                lines.extend(value.origin.map(|origin| format!("  from {origin}")));
            }
            None => return Err(key_not_set(key, self.layers())),
        }
        Ok(lines.join("\n"))
    }

    fn explain_node(&self, id: NodeId, lines: &mut Vec<String>) -> Result<(), ConfigError> {
        let tree = &self.layers().tree;
        let node = tree.node(id);
        let expansion = self.expand_node(id)?;
        let secret = tree.is_secret(id);
        lines.push(format!(
            "{} = {}",
            tree.key(id),
            self.shown(&expansion.value, secret)
        ));
        lines.push(format!("  from {}", node.origin));
        if let Value::Template(_) = node.value {
            lines.push(format!(
                "  written as {}",
                self.shown_as_written(id, secret)
            ));
            self.explain_steps(&expansion.steps, secret, lines)?;
        }
        for earlier in std::iter::successors(node.overrides, |&id| tree.node(id).overrides) {
            let shown = self.shown_as_written(earlier, expansion.value.secret);
            lines.push(format!(
                "  overrides {shown} from {}",
                tree.node(earlier).origin
            ));
        }
        Ok(())
    }

    /// What a secret is built from is masked along with it.
    fn explain_steps(
        &self,
        steps: &[Step],
        secret: bool,
        lines: &mut Vec<String>,
    ) -> Result<(), ConfigError> {
        let tree = &self.layers().tree;
        let mut pending: Vec<_> = steps
            .iter()
            .rev()
            .map(|step| (step.clone(), 2, secret))
            .collect();
        let mut explained = FxHashSet::default();
        for _ in 0..MOST_STEPS {
            let Some((step, depth, secret)) = pending.pop() else {
                return Ok(());
            };
            let indent = "  ".repeat(depth);
            lines.push(format!(
                "{indent}${{{}}} {}",
                step.key,
                self.told(&step, secret)
            ));
            if let Some(id) = step.node.filter(|&id| explained.insert(id)) {
                let secret = secret || tree.is_secret(id);
                let inner = self.expand_node(id)?.steps;
                pending.extend(
                    inner
                        .iter()
                        .rev()
                        .map(|step| (step.clone(), depth + 1, secret)),
                );
            }
        }
        lines.extend((!pending.is_empty()).then(|| "    ... and more".to_owned()));
        Ok(())
    }

    fn told(&self, step: &Step, secret: bool) -> String {
        let Some(value) = &step.value else {
            return "is not set, so its default is used".to_owned();
        };
        let written_at = step.node.map(|id| &self.layers().tree.node(id).origin);
        let shown = self.shown(value, secret);
        match written_at.or(value.origin.as_ref()) {
            Some(origin) => format!("= {shown} from {origin}"),
            None => format!("= {shown}"),
        }
    }

    /// Single values and empty collections.
    fn leaves(&self, top: NodeId) -> impl Iterator<Item = NodeId> {
        let tree = &self.layers().tree;
        tree.descendants(top)
            .filter(move |&id| match &tree.node(id).value {
                Value::Array(items) => items.is_empty(),
                Value::Table(entries) => entries.is_empty() && id != ROOT,
                Value::Template(_) | Value::Scalar(_) => true,
            })
    }

    fn shown(&self, value: &Expanded, secret: bool) -> String {
        match &value.content {
            Resolved::Scalar(scalar) => scalar.shown(secret || value.secret),
            Resolved::Collection(id) => self.shown_as_written(*id, secret),
        }
    }

    fn shown_as_written(&self, id: NodeId, secret: bool) -> String {
        let tree = &self.layers().tree;
        let secret = secret || secrets::is_secret_key(&tree.key(id));
        match &tree.node(id).value {
            Value::Array(items) => format!("an array of {}", counted(items.len(), "item")),
            Value::Table(entries) => format!("a table of {}", counted(entries.len(), "key")),
            Value::Template(_) if secret => MASK.to_owned(),
            Value::Template(text) => format!("\"{}\"", shown_template(text)),
            Value::Scalar(scalar) => scalar.shown(secret),
        }
    }
}
