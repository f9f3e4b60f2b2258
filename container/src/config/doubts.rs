//! Warns of keys and placeholders that are legal, but probably do not do what was meant.

use super::Layers;
use super::template::{self, Part};
use super::tree::{NodeId, ROOT, Tree, Value};
use super::value::{Origin, subject};
use crate::{Fault, Warning};

pub(super) const DOUBTFUL_VALUE: &str = "doubtful-value";

pub(super) fn warnings(layers: &Layers) -> Vec<Warning> {
    let tree = &layers.tree;
    let mut warnings = Vec::new();
    for id in tree.descendants(ROOT) {
        let node = tree.node(id);
        let (problem, help) = match &node.value {
            Value::Template(text) if has_default_of_shell(text, layers.limits.nesting()) => (
                "has a default that starts with `-`, which becomes part of the value",
                "write `${NAME:default}`, and not `${NAME:-default}` as in a shell",
            ),
            Value::Array(_) | Value::Table(_) if is_built_over_text(tree, id) => (
                "loses its earlier value, because text or a placeholder has no members to change",
                "set the whole value, or write it as an array or a table in the file",
            ),
            _ => continue,
        };
        let key = tree.key(id);
        let fault = Fault::new(format!("{} {problem}", subject(&key, Some(&node.origin))));
        warnings.push(Warning::new(
            DOUBTFUL_VALUE,
            key.to_string(),
            fault.help(help),
        ));
    }
    warnings
}

/// Returns whether `text` has a placeholder such as `${HOST:-localhost}`. A negative number and a
/// flag such as `--verbose` are meant as they are.
fn has_default_of_shell(text: &str, nesting: usize) -> bool {
    let parts = template::parse(text, nesting).unwrap_or_default();
    parts.iter().any(|part| {
        let Part::Placeholder(placeholder) = part else {
            return false;
        };
        let Some([Part::Text(default), ..]) = placeholder.default.as_deref() else {
            return false;
        };
        default.starts_with('-') && !default.starts_with("--") && default.parse::<f64>().is_err()
    })
}

/// Returns whether a key such as `tags[0]` has replaced all of `tags`, which was `"a, b"`.
fn is_built_over_text(tree: &Tree, id: NodeId) -> bool {
    let node = tree.node(id);
    let had_members = |earlier| match &tree.node(earlier).value {
        Value::Template(_) => true,
        Value::Scalar(scalar) => scalar.text.contains(','),
        Value::Array(_) | Value::Table(_) => false,
    };
    matches!(node.origin, Origin::Set | Origin::Source(_))
        && node.overrides.is_some_and(had_members)
}
