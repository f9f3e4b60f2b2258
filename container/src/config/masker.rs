//! Masks the configuration's secrets in text from other code, such as a database driver's error.

use std::cmp::Reverse;
use std::sync::Arc;

use super::Config;
use super::expand::Resolved;
use super::secrets::{self, MASK};
use super::tree::{ROOT, Value};

/// Shorter secrets are not masked. They would match parts of ordinary words and numbers, and the
/// masked text would then reveal them.
const MIN_SECRET_LENGTH: usize = 4;

pub(super) struct Masker {
    /// Sorted longest first, so that a secret which contains another secret is masked whole.
    secrets: Vec<Arc<str>>,
}

impl Masker {
    /// Collects the values of secret keys and secret variables, and the passwords in URLs.
    pub(super) fn of(config: &Config) -> Self {
        let layers = config.layers();
        let mut found: Vec<Arc<str>> = Vec::new();
        for id in layers.tree.descendants(ROOT) {
            let text = match &layers.tree.node(id).value {
                Value::Scalar(scalar) => scalar.text.clone(),
                Value::Template(text) if !layers.tree.is_secret(id) => text.clone(),
                Value::Template(_) => match config
                    .expand_node(id)
                    .map(|expansion| expansion.value.content)
                {
                    Ok(Resolved::Scalar(scalar)) => scalar.text,
                    _ => continue,
                },
                Value::Array(_) | Value::Table(_) => continue,
            };

            // A password with a `$` may be a placeholder rather than the password itself.
            let passwords = secrets::url_passwords(&text).filter(|word| !word.contains('$'));
            found.extend(passwords.map(Arc::from));
            if layers.tree.is_secret(id) {
                found.push(text);
            }
        }

        let variables = layers.environment.all();
        let secret_variables = variables.filter(|(name, _)| secrets::is_secret_name(name));
        found.extend(secret_variables.map(|(_, value)| Arc::from(value)));

        let is_flag = |text: &str| matches!(text, "true" | "false");
        found.retain(|secret| secret.len() >= MIN_SECRET_LENGTH && !is_flag(secret));
        found.sort_unstable_by_key(|secret| (Reverse(secret.len()), secret.clone()));
        found.dedup();
        Self { secrets: found }
    }

    pub(super) fn mask(&self, text: &str) -> String {
        let mut masked = text.to_owned();
        for secret in &self.secrets {
            if text.contains(secret.as_ref()) {
                masked = masked.replace(secret.as_ref(), MASK);
            }
        }
        secrets::mask_urls(&masked)
    }
}
