//! Lists the values of the configuration, and explains where each came from.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::{Expanded, Found, Resolved, Step};
use super::key::KeyPath;
use super::problem::{display_template, key_not_set};
use super::provenance::Provenance;
use super::secrets::MASK;
use super::tree::{NodeId, ROOT, Value};
use super::value::Scalar;
use super::{Config, ConfigError, secrets};
use crate::wording::{counted, excerpt};

/// The most placeholders that are explained for one value. A chain may be thousands long.
const MAX_STEPS: usize = 100;

/// One value of the configuration, with secrets masked so that an operator may see it.
///
/// [`Config::entries`] returns these.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ConfigEntry {
    key: String,
    value: String,
    source: String,
}

impl ConfigEntry {
    /// Returns the full key, such as `servers[0].host`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Returns the value, formatted for display.
    ///
    /// Text is quoted, and is truncated if it is long. If the value's placeholders cannot be
    /// expanded, the value is shown as it was written.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// Returns where the value was set: a file and line, an environment variable, the name of a
    /// [`ConfigSource`](crate::ConfigSource), or `--set`.
    pub fn source(&self) -> &str {
        &self.source
    }
}

/// The values that have been formatted, by the address of their text. Many keys may share one large
/// value, and formatting it searches all of it for passwords.
#[derive(Default)]
struct Displays(FxHashMap<*const u8, (Arc<str>, String)>);

impl Displays {
    /// A shorter value is formatted again each time.
    const MIN_LENGTH: usize = 256;

    fn display(&mut self, scalar: &Scalar, secret: bool) -> String {
        if secret || scalar.text.len() < Self::MIN_LENGTH {
            return scalar.display(secret);
        }
        // The text is kept, so that no other text can get its address.
        let entry = self.0.entry(scalar.text.as_ptr());
        let (_, shown) = entry.or_insert_with(|| (scalar.text.clone(), scalar.display(false)));
        shown.clone()
    }
}

impl Config {
    /// Returns every value that a file, a source or `set` gives, sorted by key.
    ///
    /// A key that only an environment variable sets is not listed.
    pub fn entries(&self) -> Vec<ConfigEntry> {
        let tree = &self.layers().tree;
        let mut failed = FxHashSet::default();
        let mut displays = Displays::default();
        let entry = |id| {
            let secret = self.provenance().is_secret_node(id);
            let value = match self.expander(|expander| expander.node_if_valid(id, &mut failed)) {
                Some(expansion) => self.display(&expansion.value, secret, &mut displays),
                None => self.display_as_written(id, secret),
            };
            ConfigEntry {
                key: tree.key(id).to_string(),
                value,
                source: tree.node(id).origin.to_string(),
            }
        };
        self.leaves(ROOT).map(entry).collect()
    }

    /// Describes where the value of `key` comes from, as `--explain` does.
    ///
    /// The text shows the value, its source, the placeholders that it was built from and the values
    /// that it overrode. For a table or an array, it describes every value inside. Secrets are
    /// masked.
    ///
    /// # Errors
    ///
    /// Fails if `key` is malformed or not set, or if a placeholder cannot be expanded.
    pub fn explain(&self, key: &str) -> Result<String, ConfigError> {
        let explained = self.explain_key(&super::parse_key(key)?);
        self.masked(explained)
    }

    /// Returns the value of `key` formatted for a message, with secrets masked.
    pub(crate) fn display_value(&self, key: &str) -> Option<String> {
        let value = match self.find(&KeyPath::parse(key)?).ok()?? {
            Found::Node(id) => self.expand_node(id).ok()?.value,
            Found::Variable(value) => value,
        };
        Some(self.display(&value, false, &mut Displays::default()))
    }

    fn explain_key(&self, key: &KeyPath) -> Result<String, ConfigError> {
        let mut lines = Vec::new();
        let mut displays = Displays::default();
        match self.find(key)? {
            Some(Found::Node(top)) => {
                for id in self.leaves(top) {
                    self.explain_node(id, &mut lines, &mut displays)?;
                }
            }
            Some(Found::Variable(value)) => {
                let secret = self.provenance().is_secret_variable(&value);
                let display = self.display(&value, secret, &mut displays);
                lines.push(format!("{key} = {display}"));
                lines.extend(value.origin.map(|origin| format!("  from {origin}")));
            }
            None => {}
        }

        // Only the type that reads the key can tell what such a variable sets.
        let variables = self.layers().environment.chosen_names_under(key);
        lines.extend(variables.map(|name| {
            format!(
                "the environment variable {} may add to this, or override an alias",
                excerpt(name)
            )
        }));
        if lines.is_empty() && !key.segments().is_empty() {
            return Err(key_not_set(key, self.layers()));
        }
        Ok(lines.join("\n"))
    }

    fn explain_node(
        &self,
        id: NodeId,
        lines: &mut Vec<String>,
        displays: &mut Displays,
    ) -> Result<(), ConfigError> {
        let tree = &self.layers().tree;
        let node = tree.node(id);
        let expansion = self.expand_node(id)?;
        let secret = self.provenance().is_secret_node(id);

        lines.push(format!(
            "{} = {}",
            tree.key(id),
            self.display(&expansion.value, secret, displays)
        ));
        lines.push(format!("  from {}", node.origin));

        if let Value::Template(_) = node.value {
            lines.push(format!(
                "  written as {}",
                self.display_as_written(id, secret)
            ));
            self.explain_steps(&expansion.steps, secret, lines, displays)?;
        }

        for earlier in std::iter::successors(node.overrides, |&id| tree.node(id).overrides) {
            let display = self.display_as_written(earlier, secret || expansion.value.secret);
            lines.push(format!(
                "  overrides {display} from {}",
                tree.node(earlier).origin
            ));
        }
        Ok(())
    }

    /// Adds a line for each placeholder, with nested placeholders indented below it. If the value
    /// is a `secret`, the values that it is built from are masked too.
    fn explain_steps(
        &self,
        steps: &[Step],
        secret: bool,
        lines: &mut Vec<String>,
        displays: &mut Displays,
    ) -> Result<(), ConfigError> {
        let mut pending = Vec::from_iter(to_explain(steps, 2, secret));
        let mut explained = FxHashSet::default();

        for _ in 0..MAX_STEPS {
            let Some((step, depth, secret)) = pending.pop() else {
                return Ok(());
            };
            let secret = secret || self.provenance().is_secret_step(&step);
            let indent = "  ".repeat(depth);
            lines.push(format!(
                "{indent}${{{}}} {}",
                step.key,
                self.describe_step(&step, secret, displays)
            ));

            if let Some(id) = step.node.filter(|&id| explained.insert(id)) {
                let inner = self.expand_node(id)?.steps;
                pending.extend(to_explain(&inner, depth + 1, secret));
            }
        }

        if !pending.is_empty() {
            lines.push("    ... and more".to_owned());
        }
        Ok(())
    }

    fn describe_step(&self, step: &Step, secret: bool, displays: &mut Displays) -> String {
        let Some(value) = &step.value else {
            return "is not set, so its default is used".to_owned();
        };
        let written_at = step.node.map(|id| &self.layers().tree.node(id).origin);
        let display = self.display(value, secret, displays);
        match written_at.or(value.origin.as_ref()) {
            Some(origin) => format!("= {display} from {origin}"),
            None => format!("= {display}"),
        }
    }

    /// Returns the single values and the empty collections at or under `top`.
    fn leaves(&self, top: NodeId) -> impl Iterator<Item = NodeId> {
        let tree = &self.layers().tree;
        tree.descendants(top)
            .filter(move |&id| match &tree.node(id).value {
                Value::Array(items) => items.is_empty(),
                Value::Table(entries) => entries.is_empty() && id != ROOT,
                Value::Template(_) | Value::Scalar(_) => true,
            })
    }

    /// Values are masked by where they come from and go to. They are never searched for the text of
    /// a secret, because a mask in the role `admin` would show that some password is `admin`.
    fn provenance(&self) -> &Provenance {
        &self.masker().provenance
    }

    fn display(&self, value: &Expanded, secret: bool, displays: &mut Displays) -> String {
        match &value.content {
            Resolved::Scalar(scalar) => displays.display(scalar, secret || value.secret),
            Resolved::Collection(id) => self.display_as_written(*id, secret),
        }
    }

    /// Formats a node for a message without expanding its placeholders.
    fn display_as_written(&self, id: NodeId, secret: bool) -> String {
        let tree = &self.layers().tree;
        let secret = secret || secrets::is_secret_key(&tree.key(id));
        match &tree.node(id).value {
            Value::Array(items) => format!("an array of {}", counted(items.len(), "item")),
            Value::Table(entries) => format!("a table of {}", counted(entries.len(), "key")),
            Value::Template(_) if secret => MASK.to_owned(),
            Value::Template(text) => format!("\"{}\"", display_template(text)),
            Value::Scalar(scalar) => scalar.display(secret),
        }
    }
}

/// Returns the `steps` that may be explained, last first, each with its depth and its secrecy. One
/// step beyond the limit is kept, to show that there are more.
fn to_explain(
    steps: &[Step],
    depth: usize,
    secret: bool,
) -> impl Iterator<Item = (Step, usize, bool)> {
    let first = steps.iter().take(MAX_STEPS + 1);
    first.rev().map(move |step| (step.clone(), depth, secret))
}
