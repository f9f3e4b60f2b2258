//! Decides which keys are secret.

use heck::ToSnakeCase;

use super::key::{KeyPath, Segment};

/// The text that is shown in place of a secret.
pub const MASK: &str = "******";

pub(super) const SECRET_WORDS: [&str; 12] = [
    "password",
    "passwd",
    "passphrase",
    "secret",
    "token",
    "credential",
    "privatekey",
    "apikey",
    "accesskey",
    "accountkey",
    "applicationkey",
    "appkey",
];

/// These mark a secret only as the last word of a name, because they are part of other words.
pub(super) const SHORT_SECRET_WORDS: [&str; 2] = ["pwd", "pass"];

/// Returns whether the value of `key` is a secret.
///
/// It is a secret if the key's last name contains a secret word, or if the name of a table above it
/// ends in one. `secrets.stripe` is a secret, and `clients.TokenService.url` is not.
pub(super) fn is_secret_key(key: &KeyPath) -> bool {
    // A user's table is sometimes written as just the password, and the fault would quote it.
    if let [Segment::Name(table), Segment::Name(users), _] = key.segments()
        && [&**table, &**users] == ["security", "users"]
    {
        return true;
    }

    let mut names = key
        .segments()
        .iter()
        .rev()
        .filter_map(|segment| match segment {
            Segment::Name(name) => Some(name),
            Segment::Index(_) => None,
        });
    names.next().is_some_and(|own| is_secret_name(own))
        || names.any(|table| ends_in_secret_word(&words(table).concat()))
}

/// Returns whether `name` contains a secret word that ends at a word boundary. `api_key` and
/// `PGPASSWORD` do, and `tokenizer` does not.
pub fn is_secret_name(name: &str) -> bool {
    let words = words(name);
    let is_short_word = |last: &String| SHORT_SECRET_WORDS.contains(&last.as_str());
    // The variable `PWD` is the working directory.
    if words.last().is_some_and(is_short_word) && name != "PWD" {
        return true;
    }

    let mut so_far = String::new();
    words.iter().any(|word| {
        so_far.push_str(word);
        ends_in_secret_word(&so_far)
    })
}

/// Splits a name in any case convention into lower-case words.
pub(super) fn words(name: &str) -> Vec<String> {
    // Only the last 128 bytes are examined, which bounds the cost of a huge name.
    let end = &name[name.ceil_char_boundary(name.len().saturating_sub(128))..];
    end.to_snake_case().split('_').map(str::to_owned).collect()
}

/// Returns whether `text` ends in a secret word, ignoring trailing digits and a plural `s`.
fn ends_in_secret_word(text: &str) -> bool {
    let unnumbered = text.trim_end_matches(|character: char| character.is_ascii_digit());
    let singular = unnumbered.strip_suffix('s').unwrap_or(unnumbered);
    SECRET_WORDS.iter().any(|word| singular.ends_with(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_secret(key: &str) -> bool {
        is_secret_key(&KeyPath::parse(key).unwrap())
    }

    #[test]
    fn a_key_is_secret_if_it_has_a_secret_word() {
        for key in [
            "db.password",
            "PGPASSWORD",
            "tls.private-key",
            "stripe.apiKey",
            "aws.secret_access_key",
            "secrets.stripe",
            "api_tokens[0]",
            "password2",
            "db.pwd",
            "SMTP_PASS",
            "storage.account-key",
        ] {
            assert!(is_secret(key), "{key}");
        }
        for key in [
            "db.host",
            "tokenizer.path",
            "clients.TokenService.url",
            "tls.key",
            "PWD",
            "cache.bypass",
        ] {
            assert!(!is_secret(key), "{key}");
        }
    }
}
