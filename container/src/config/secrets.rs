//! Decides which keys are secret, and masks passwords in text.

use heck::ToSnakeCase;

use super::key::{KeyPath, Segment};

/// The text that is shown in place of a secret.
pub const MASK: &str = "******";

const SECRET_WORDS: [&str; 9] = [
    "password",
    "passwd",
    "passphrase",
    "secret",
    "token",
    "credential",
    "privatekey",
    "apikey",
    "accesskey",
];

/// Returns whether the value of `key` is a secret.
///
/// It is a secret if the key's last name contains a secret word, or if the name of a table above it
/// ends in one. `secrets.stripe` is a secret, and `clients.TokenService.url` is not.
pub(super) fn is_secret_key(key: &KeyPath) -> bool {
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
pub(super) fn is_secret_name(name: &str) -> bool {
    let mut so_far = String::new();
    words(name).iter().any(|word| {
        so_far.push_str(word);
        ends_in_secret_word(&so_far)
    })
}

/// Splits a name in any case convention into lower-case words.
fn words(name: &str) -> Vec<String> {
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

/// Masks the password of every URL in `text`, and the values of parameters such as `password=...`.
pub fn mask_urls(text: &str) -> String {
    let words = text.split_inclusive(char::is_whitespace);
    words
        .map(|word| mask_parameters(&mask_user_info(word)))
        .collect()
}

/// Returns the passwords of the URLs in `text`.
pub(super) fn url_passwords(text: &str) -> impl Iterator<Item = &str> {
    text.split_whitespace().flat_map(|word| {
        std::iter::successors(split_at_password(word), |(_, _, rest)| {
            split_at_password(rest)
        })
        .map(|(_, password, _)| password)
    })
}

fn mask_user_info(word: &str) -> String {
    let mut masked = String::new();
    let mut rest = word;
    while let Some((before, _, after)) = split_at_password(rest) {
        masked.extend([before, MASK]);
        rest = after;
    }
    masked + rest
}

/// Splits `word` into the text before the first URL password, the password, and the rest.
///
/// The password extends to the last `@` of its URL, because people forget to escape `@` and `/` in
/// passwords.
fn split_at_password(word: &str) -> Option<(&str, &str, &str)> {
    let mut user_start = word.find("://")? + "://".len();
    loop {
        let first_at = user_start + word[user_start..].find('@')?;
        let next_url = word[first_at..].find("://").map(|offset| first_at + offset);
        let end = word[..next_url.unwrap_or(word.len())].rfind('@')?;
        if let Some(colon) = word[user_start..end].find(':') {
            let start = user_start + colon + 1;
            return Some((&word[..start], &word[start..end], &word[end..]));
        }

        // This URL has a user but no password, so try the next URL.
        user_start = next_url? + "://".len();
    }
}

/// Masks the value of each `name=value` in `word` whose name is secret.
fn mask_parameters(word: &str) -> String {
    let ends_value = |character: char| "?&;".contains(character) || character.is_whitespace();
    let mut masked = String::with_capacity(word.len());
    for parameter in word.split_inclusive(ends_value) {
        match parameter.split_once('=') {
            Some((name, value)) if is_secret_name(name) && !value.trim().is_empty() => {
                let is_closing = |character| ends_value(character) || "\"'`".contains(character);
                let closing = &value[value.trim_end_matches(is_closing).len()..];
                masked.push_str(&format!("{name}={MASK}{closing}"));
            }
            _ => masked.push_str(parameter),
        }
    }
    masked
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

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
        ] {
            assert!(is_secret(key), "{key}");
        }
        for key in [
            "db.host",
            "tokenizer.path",
            "clients.TokenService.url",
            "tls.key",
        ] {
            assert!(!is_secret(key), "{key}");
        }
    }

    #[test]
    fn passwords_in_connection_strings_are_masked() {
        for (text, masked) in [
            ("pg://ann:p@s/s@db/shop", "pg://ann:******@db/shop"),
            (
                "pg://db/x?user=a&password=b&c=d",
                "pg://db/x?user=a&password=******&c=d",
            ),
            (
                "host=db password=abc port=1",
                "host=db password=****** port=1",
            ),
            ("a://u:x@h,b://v:y@i", "a://u:******@h,b://v:******@i"),
            ("http://host:80/path", "http://host:80/path"),
        ] {
            assert_eq!(mask_urls(text), masked);
        }
    }

    proptest! {
        #[test]
        fn no_password_survives(
            before in "\\PC{0,12}",
            password in "Zq[a-z/:#%]{0,6}[a-z@/#%]{0,6}Zq",
        ) {
            let masked = mask_urls(&format!("{before} pg://ann:{password}@db/shop"));
            prop_assert!(!masked.contains(&password));
        }
    }
}
