//! Removes the configuration's secrets from text that somebody else wrote, such as a driver's error.

use std::cmp::Reverse;
use std::sync::Arc;

use super::Config;
use super::expand::Resolved;
use super::secrets::{self, MASK};
use super::tree::{ROOT, Value};

/// A shorter secret would blot out ordinary words and numbers, and so give itself away.
const SHORTEST_SEARCHED: usize = 4;

pub(super) struct Masker {
    /// Longest first, so that a secret which holds another goes as a whole.
    secrets: Vec<Arc<str>>,
}

impl Masker {
    pub(super) fn of(config: &Config) -> Self {
        let layers = config.layers();
        let mut found: Vec<Arc<str>> = Vec::new();
        for id in layers.tree.descendants(ROOT) {
            let text = match &layers.tree.node(id).value {
                Value::Scalar(scalar) => scalar.text.clone(),
                Value::Template(text) if !layers.tree.is_secret(id) => text.clone(),
                Value::Template(_) => match config.expand_node(id).map(|it| it.value.content) {
                    Ok(Resolved::Scalar(scalar)) => scalar.text,
                    _ => continue,
                },
                Value::Array(_) | Value::Table(_) => continue,
            };
            let written_out = secrets::url_passwords(&text).filter(|word| !word.contains('$'));
            found.extend(written_out.map(Arc::from));
            found.extend(layers.tree.is_secret(id).then_some(text));
        }
        let variables = layers.environment.all();
        let secret_variables = variables.filter(|(name, _)| secrets::is_secret_name(name));
        found.extend(secret_variables.map(|(_, value)| Arc::from(value)));

        let is_flag = |text: &str| matches!(text, "true" | "false");
        found.retain(|secret| secret.len() >= SHORTEST_SEARCHED && !is_flag(secret));
        found.sort_unstable_by_key(|secret| (Reverse(secret.len()), secret.clone()));
        found.dedup();
        Self { secrets: found }
    }

    pub(super) fn mask(&self, text: &str) -> String {
        let mut masked = text.to_owned();
        for secret in self
            .secrets
            .iter()
            .filter(|secret| text.contains(secret.as_ref()))
        {
            masked = masked.replace(secret.as_ref(), MASK);
        }
        secrets::mask_urls(&masked)
    }
}
