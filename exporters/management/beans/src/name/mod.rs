//! Object names and name patterns, which follow the rules of JMX.

mod glob;

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use wirebean_container::wording::excerpt;

use self::glob::{Token, glob_matches, tokens};
use crate::{BeanError, BeanErrorKind};

/// The longest name, in bytes. Names come from peers, and the time to match a name against a
/// pattern grows with the product of their lengths.
const MAX_NAME_LENGTH: usize = 1024;

/// The name of a bean, such as `shop:type=Cache,name=prices`, or a pattern, such as `shop:*`.
///
/// The order of the keys does not matter. A value that contains `,`, `=`, `:` or `"` has to be
/// quoted, and the quotes are part of the value. In a pattern, `*` and `?` are wildcards in the
/// domain and in values, and a `*` in the place of a key allows further keys.
///
/// ```
/// use wirebean::management::ObjectName;
///
/// let caches: ObjectName = "shop:type=Cache,*".parse()?;
/// assert!(caches.matches(&"shop:name=prices,type=Cache".parse()?));
/// # Ok::<(), wirebean::BoxError>(())
/// ```
#[derive(Clone)]
pub struct ObjectName(Arc<Parts>);

/// A key and its value.
type Property = (String, String);

struct Parts {
    domain: String,
    /// The keys and values in the order given. Quoted values keep their quotes.
    properties: Vec<Property>,
    /// Whether the name has a `*` in the place of a key.
    allows_more_keys: bool,
    canonical: String,
}

impl ObjectName {
    /// Returns the name with its keys sorted. Two names are equal if their canonical forms are.
    pub fn canonical(&self) -> &str {
        &self.0.canonical
    }

    /// Returns the domain, which is the part before the colon.
    pub fn domain(&self) -> &str {
        &self.0.domain
    }

    /// Returns the keys and their values, in the order given. A quoted value keeps its quotes.
    pub fn properties(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .properties
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// Returns the value of `key`, if the name has that key.
    pub fn property(&self, key: &str) -> Option<&str> {
        self.properties()
            .find(|(candidate, _)| *candidate == key)
            .map(|(_, value)| value)
    }

    /// Returns whether this is a pattern, which can match more than one name.
    pub fn is_pattern(&self) -> bool {
        let has_wildcard = |text: &str| {
            tokens(text)
                .iter()
                .any(|token| !matches!(token, Token::Literal(_)))
        };
        self.0.allows_more_keys
            || self.domain().contains(['*', '?'])
            || self.properties().any(|(_, value)| has_wildcard(value))
    }

    /// Returns whether `name` equals this name or, if this is a pattern, matches it.
    pub fn matches(&self, name: &Self) -> bool {
        let has_all_keys = self.properties().all(|(key, pattern)| {
            name.property(key)
                .is_some_and(|value| glob_matches(pattern, value))
        });
        let has_no_other_keys =
            self.0.allows_more_keys || self.0.properties.len() == name.0.properties.len();
        has_all_keys && has_no_other_keys && glob_matches(self.domain(), name.domain())
    }

    /// Quotes and escapes `text` so that it can be used as a value: `a,b` becomes `"a,b"`.
    pub fn quote(text: &str) -> String {
        let mut quoted = String::from('"');
        for character in text.chars() {
            match character {
                '\n' => quoted.push_str("\\n"),
                '"' | '\\' | '*' | '?' => quoted.extend(['\\', character]),
                _ => quoted.push(character),
            }
        }
        quoted + "\""
    }

    /// Reverses [`Self::quote`] for a value of an exact name. An unquoted value is unchanged.
    pub(crate) fn unquote(value: &str) -> String {
        if !value.starts_with('"') {
            return value.to_owned();
        }
        let mut quoted = String::new();
        for token in tokens(value) {
            if let Token::Literal(character) = token {
                quoted.push(character);
            }
        }
        quoted[1..quoted.len() - 1].to_owned()
    }

    pub(crate) fn quote_if_needed(text: &str) -> String {
        if text.contains([',', '=', ':', '"', '*', '?', '\n']) {
            Self::quote(text)
        } else {
            text.to_owned()
        }
    }

    /// Parses `text` as the name of a single bean, and rejects a pattern.
    pub(crate) fn parse_exact(text: &str) -> Result<Self, BeanError> {
        let name: Self = text.parse()?;
        if name.is_pattern() {
            return Err(invalid(
                text,
                "it is a pattern; for a literal `*` or `?`, quote the value and write `\\*` or `\\?`",
            ));
        }
        Ok(name)
    }
}

fn invalid(text: &str, problem: &str) -> BeanError {
    BeanError::new(
        BeanErrorKind::InvalidName,
        format!("`{}` cannot name a bean: {problem}", excerpt(text)),
    )
}

impl FromStr for ObjectName {
    type Err = BeanError;

    fn from_str(text: &str) -> Result<Self, BeanError> {
        // As in JMX, the empty name is the pattern that matches every bean.
        let full_text = if text.is_empty() { "*:*" } else { text };
        let parts = parse(full_text).map_err(|problem| invalid(text, problem))?;
        Ok(Self(Arc::new(parts)))
    }
}

/// Parses a name or a pattern. The error says what is wrong with `text`.
fn parse(text: &str) -> Result<Parts, &'static str> {
    if text.len() > MAX_NAME_LENGTH {
        return Err("it is longer than 1024 bytes");
    }
    let (domain, key_list) = text.split_once(':').ok_or("write it as domain:key=value")?;
    if domain.contains('\n') {
        return Err("its domain has a line break");
    }
    let (properties, allows_more_keys) = parse_properties(key_list)?;

    let mut sorted = properties.clone();
    sorted.sort();
    Ok(Parts {
        domain: domain.to_owned(),
        properties,
        allows_more_keys,
        canonical: format_name(domain, &sorted, allows_more_keys),
    })
}

/// Parses the part after the colon. Returns the properties, and whether a `*` allows further keys.
fn parse_properties(mut rest: &str) -> Result<(Vec<Property>, bool), &'static str> {
    let mut properties: Vec<Property> = Vec::new();
    let mut allows_more_keys = false;
    loop {
        if rest == "*" || rest.starts_with("*,") {
            if allows_more_keys {
                return Err("it has `*` in the place of a key twice");
            }
            allows_more_keys = true;
            rest = &rest[1..];
        } else {
            let (key, after) = rest
                .split_once('=')
                .ok_or("each part after the colon has to be key=value")?;
            if key.is_empty() || key.contains([',', ':', '*', '?', '\n']) {
                return Err("a key is empty, or has one of , : * ?");
            }
            if properties.iter().any(|(other, _)| other == key) {
                return Err("it has the same key twice");
            }
            let (value, after_value) = after.split_at(value_length(after)?);
            properties.push((key.to_owned(), value.to_owned()));
            rest = after_value;
        }

        match rest.strip_prefix(',') {
            Some(after) => rest = after,
            None if rest.is_empty() => return Ok((properties, allows_more_keys)),
            None => return Err("a quoted value has to be followed by a comma"),
        }
    }
}

/// Returns the length in bytes of the value at the start of `text`, including any quotes.
fn value_length(text: &str) -> Result<usize, &'static str> {
    if !text.starts_with('"') {
        let value = text.split(',').next().unwrap_or_default();
        return if value.contains(['=', ':', '"', '\n']) {
            Err("a value with one of = : \" has to be quoted")
        } else {
            Ok(value.len())
        };
    }

    let mut characters = text.char_indices().skip(1);
    loop {
        match characters.next() {
            Some((end, '"')) => return Ok(end + 1),
            Some((_, '\\'))
                if matches!(characters.next(), Some((_, '\\' | '"' | 'n' | '*' | '?'))) => {}
            Some((_, '\\' | '\n')) => {
                return Err("in quotes, a line break is \\n, and \\ escapes only \\ \" * ?");
            }
            Some(_) => {}
            None => return Err("a quote is not closed"),
        }
    }
}

fn format_name(domain: &str, properties: &[Property], allows_more_keys: bool) -> String {
    let mut parts: Vec<String> = properties
        .iter()
        .map(|(key, value)| format!("{key}={value}"))
        .collect();
    if allows_more_keys {
        parts.push("*".to_owned());
    }
    format!("{domain}:{}", parts.join(","))
}

/// Writes the name with its keys in the order given.
impl fmt::Display for ObjectName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format_name(
            self.domain(),
            &self.0.properties,
            self.0.allows_more_keys,
        ))
    }
}

impl fmt::Debug for ObjectName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ObjectName({self})")
    }
}

impl PartialEq for ObjectName {
    fn eq(&self, other: &Self) -> bool {
        self.canonical() == other.canonical()
    }
}

impl Eq for ObjectName {}

impl PartialOrd for ObjectName {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for ObjectName {
    fn cmp(&self, other: &Self) -> Ordering {
        self.canonical().cmp(other.canonical())
    }
}

impl Hash for ObjectName {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.canonical().hash(hasher);
    }
}

impl Serialize for ObjectName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for ObjectName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn name(text: &str) -> ObjectName {
        text.parse().unwrap()
    }

    #[test]
    fn key_order_is_kept_but_does_not_affect_equality() {
        let written = name("shop:type=Cache,name=\"a,b\"");
        assert_eq!(written.to_string(), "shop:type=Cache,name=\"a,b\"");
        assert_eq!(written.canonical(), "shop:name=\"a,b\",type=Cache");
        assert_eq!(written, name(written.canonical()));
        assert_ne!(name("a:b=c"), name("a:b=\"c\""));
    }

    #[test]
    fn patterns_match_as_in_jmx() {
        let cache = name("shop.eu:type=Cache,name=prices");
        for pattern in [
            "",
            "*:*",
            "shop.??:*",
            "shop*:type=Cache,*",
            "*:*,name=p*s",
            "shop.eu:name=*,type=C?che",
        ] {
            assert!(
                name(pattern).is_pattern() && name(pattern).matches(&cache),
                "{pattern}"
            );
        }
        for pattern in [
            "shop:*",
            "*:type=Cache",
            "*:type=cache,*",
            "*:name=p*x,*",
            "*:other=*,*",
        ] {
            assert!(!name(pattern).matches(&cache), "{pattern}");
        }
    }

    #[test]
    fn malformed_names_are_rejected_with_their_reason() {
        for (text, reason) in [
            ("shop", "write it as domain:key=value"),
            ("shop:", "has to be key=value"),
            ("a:b", "has to be key=value"),
            ("a:b=c,", "has to be key=value"),
            ("a:b=c,b=d", "the same key twice"),
            ("a:=c", "a key is empty"),
            ("a:b=c:d", "has to be quoted"),
            ("a:b=\"c", "a quote is not closed"),
            ("a:b=\"c\"d", "followed by a comma"),
            ("a:b=\"\\x\"", "escapes only"),
            ("a:*,*", "in the place of a key twice"),
        ] {
            let error = text.parse::<ObjectName>().unwrap_err();
            assert_eq!(error.kind(), BeanErrorKind::InvalidName, "{text}");
            assert!(error.message().contains(reason), "{text}: {error}");
        }
    }

    /// Generates the text of a valid name or pattern.
    fn valid_name_text() -> impl Strategy<Value = String> {
        let value = r#"[ab*?\\]{0,3}|"([ab=,:*?]|\\["n*?\\]){0,4}""#;
        let properties = prop::collection::hash_map("[abc]{1,2}", value, 1..4);
        ("[ab*]?", properties, any::<bool>()).prop_map(|(domain, properties, allows_more_keys)| {
            let mut parts = Vec::new();
            for (key, value) in properties {
                parts.push(format!("{key}={value}"));
            }
            if allows_more_keys {
                parts.push("*".to_owned());
            }
            format!("{domain}:{}", parts.join(","))
        })
    }

    proptest! {
        #[test]
        fn any_text_can_be_quoted_into_an_exact_name(text in "[a,=:\"*?\\\\\né]{0,12}") {
            let quoted = ObjectName::quote(&text);
            let exact = ObjectName::parse_exact(&format!("d:k={quoted},z=1")).unwrap();
            prop_assert_eq!(exact.property("k"), Some(quoted.as_str()));
            prop_assert_eq!(ObjectName::unquote(&quoted), text);
            prop_assert!(exact.matches(&exact) && name("d:k=\"*\",*").matches(&exact));
        }

        #[test]
        fn a_valid_name_survives_formatting_and_parsing(text in valid_name_text()) {
            let parsed = name(&text);
            prop_assert_eq!(parsed.to_string(), text);
            prop_assert_eq!(name(parsed.canonical()), parsed);
        }

        #[test]
        fn any_text_is_rejected_or_survives_formatting(text in "[ab]?:[ab=,\"*?\\\\]{0,10}") {
            match text.parse::<ObjectName>() {
                Ok(parsed) => {
                    prop_assert_eq!(&name(&parsed.to_string()), &parsed);
                    prop_assert_eq!(&name(parsed.canonical()), &parsed);
                }
                Err(error) => prop_assert_eq!(error.kind(), BeanErrorKind::InvalidName),
            }
        }
    }
}
