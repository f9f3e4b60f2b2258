//! Object names and their patterns, by JMX's rules.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use wirebean_container::wording::excerpt;

use crate::{BeanError, BeanErrorKind};

/// Matching a pattern costs the product of two lengths, and names come from peers.
const LONGEST_NAME: usize = 1024;

/// The name of a bean, such as `shop:type=Cache,name=prices`, or a pattern, such as `shop:*`.
///
/// The order of the keys does not matter. A value with `,`, `=`, `:` or `"` stands in quotes, which
/// are part of it. In a pattern `*` and `?` are wildcards in the domain and in values, and a `*` in
/// the place of a key allows further keys.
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

struct Parts {
    domain: String,
    /// As written, with their quotes, and in the order given.
    properties: Vec<(String, String)>,
    allows_more_keys: bool,
    canonical: String,
}

impl ObjectName {
    /// The name with its keys sorted, which is what decides whether two are equal.
    pub fn canonical(&self) -> &str {
        &self.0.canonical
    }

    /// What stands before the colon.
    pub fn domain(&self) -> &str {
        &self.0.domain
    }

    /// The keys and their values, in the order given. A quoted value keeps its quotes.
    pub fn properties(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .properties
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// The value of one key.
    pub fn property(&self, key: &str) -> Option<&str> {
        self.properties()
            .find(|(own, _)| *own == key)
            .map(|(_, value)| value)
    }

    /// Whether it can match more than one name.
    pub fn is_pattern(&self) -> bool {
        let has_wildcard = |text: &str| {
            symbols(text)
                .iter()
                .any(|symbol| !matches!(symbol, Symbol::Literal(_)))
        };
        self.0.allows_more_keys
            || self.domain().contains(['*', '?'])
            || self.properties().any(|(_, value)| has_wildcard(value))
    }

    /// Whether `name` is this name, or one that this pattern covers.
    pub fn matches(&self, name: &Self) -> bool {
        let has_all = self
            .properties()
            .all(|(key, pattern)| name.property(key).is_some_and(|value| glob(pattern, value)));
        let has_no_more =
            self.0.allows_more_keys || self.0.properties.len() == name.0.properties.len();
        has_all && has_no_more && glob(self.domain(), name.domain())
    }

    /// Any text as a value: `"a,b"` for `a,b`.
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

    /// The text that a value of an exact name stands for.
    pub(crate) fn unquote(value: &str) -> String {
        if !value.starts_with('"') {
            return value.to_owned();
        }
        let literal = |symbol| {
            if let Symbol::Literal(character) = symbol {
                Some(character)
            } else {
                None
            }
        };
        let quoted: String = symbols(value).into_iter().filter_map(literal).collect();
        quoted[1..quoted.len() - 1].to_owned()
    }

    pub(crate) fn quote_if_needed(text: &str) -> String {
        if text.contains([',', '=', ':', '"', '*', '?', '\n']) {
            Self::quote(text)
        } else {
            text.to_owned()
        }
    }

    /// A name that is no pattern.
    pub(crate) fn exact(text: &str) -> Result<Self, BeanError> {
        let name: Self = text.parse()?;
        if name.is_pattern() {
            return Err(invalid(
                text,
                "it is a pattern; quote a value, and write `\\*` or `\\?` in it, to have those characters",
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
        parse(if text.is_empty() { "*:*" } else { text })
            .map(|parts| Self(Arc::new(parts)))
            .map_err(|problem| invalid(text, problem))
    }
}

fn parse(text: &str) -> Result<Parts, &'static str> {
    if text.len() > LONGEST_NAME {
        return Err("it is longer than 1024 bytes");
    }
    let (domain, mut rest) = text.split_once(':').ok_or("write it as domain:key=value")?;
    if domain.contains('\n') {
        return Err("its domain has a line break");
    }
    let mut properties: Vec<(String, String)> = Vec::new();
    let mut allows_more_keys = false;
    loop {
        if rest == "*" || rest.starts_with("*,") {
            if std::mem::replace(&mut allows_more_keys, true) {
                return Err("it has `*` in the place of a key twice");
            }
            rest = &rest[1..];
        } else {
            let (key, after) = rest
                .split_once('=')
                .ok_or("each part after the colon has to be key=value")?;
            if key.is_empty() || key.contains([',', ':', '*', '?', '\n']) {
                return Err("a key is empty, or has one of , : * ?");
            }
            if properties.iter().any(|(other, _)| other == key) {
                return Err("it has one key twice");
            }
            let value;
            (value, rest) = after.split_at(value_length(after)?);
            properties.push((key.to_owned(), value.to_owned()));
        }
        match rest.strip_prefix(',') {
            Some(after) => rest = after,
            None if rest.is_empty() => break,
            None => return Err("a quoted value has to be followed by a comma"),
        }
    }
    let mut sorted = properties.clone();
    sorted.sort();
    let canonical = spell(domain, &sorted, allows_more_keys);
    Ok(Parts {
        domain: domain.to_owned(),
        properties,
        allows_more_keys,
        canonical,
    })
}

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

fn spell(domain: &str, properties: &[(String, String)], allows_more_keys: bool) -> String {
    let pairs = properties
        .iter()
        .map(|(key, value)| format!("{key}={value}"));
    let parts: Vec<String> = pairs
        .chain(allows_more_keys.then(|| "*".to_owned()))
        .collect();
    format!("{domain}:{}", parts.join(","))
}

#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    Literal(char),
    AnyOne,
    AnyMany,
}

fn symbols(text: &str) -> Vec<Symbol> {
    let is_quoted = text.starts_with('"');
    let mut characters = text.chars();
    let next_symbol = || {
        Some(match characters.next()? {
            '*' => Symbol::AnyMany,
            '?' => Symbol::AnyOne,
            '\\' if is_quoted => Symbol::Literal(
                characters
                    .next()
                    .map_or('\\', |escaped| if escaped == 'n' { '\n' } else { escaped }),
            ),
            literal => Symbol::Literal(literal),
        })
    };
    std::iter::from_fn(next_symbol).collect()
}

fn glob(pattern: &str, text: &str) -> bool {
    if pattern == "*" || !pattern.contains(['*', '?']) {
        return pattern == "*" || pattern == text;
    }
    let (pattern, text) = (symbols(pattern), symbols(text));
    let (mut in_pattern, mut in_text) = (0, 0);
    // Where to go on if the last `*` turns out to have taken too little.
    let mut retry = None;
    while in_text < text.len() {
        match (pattern.get(in_pattern), retry) {
            (Some(Symbol::AnyMany), _) => {
                in_pattern += 1;
                retry = Some((in_pattern, in_text + 1));
            }
            (Some(&symbol), _) if symbol == Symbol::AnyOne || symbol == text[in_text] => {
                (in_pattern, in_text) = (in_pattern + 1, in_text + 1);
            }
            (_, Some((after_star, further))) => {
                (in_pattern, in_text) = (after_star, further);
                retry = Some((after_star, further + 1));
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..]
        .iter()
        .all(|&symbol| symbol == Symbol::AnyMany)
}

/// With the keys in the order given.
impl fmt::Display for ObjectName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&spell(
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
    fn the_order_of_keys_is_kept_and_does_not_count() {
        let written = name("shop:type=Cache,name=\"a,b\"");
        assert_eq!(written.to_string(), "shop:type=Cache,name=\"a,b\"");
        assert_eq!(written.canonical(), "shop:name=\"a,b\",type=Cache");
        assert_eq!(written, name(written.canonical()));
        assert_ne!(name("a:b=c"), name("a:b=\"c\""));
    }

    #[test]
    fn patterns_cover_what_jmx_says() {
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
    fn malformed_names_are_refused() {
        for text in [
            "shop",
            "shop:",
            "a:b",
            "a:b=c,",
            "a:b=c,b=d",
            "a:=c",
            "a:b=c:d",
            "a:b=\"c",
            "a:b=\"c\"d",
            "a:b=\"\\x\"",
            "a:*,*",
        ] {
            assert_eq!(
                text.parse::<ObjectName>().unwrap_err().kind(),
                BeanErrorKind::InvalidName,
                "{text}"
            );
        }
    }

    proptest! {
        #[test]
        fn any_text_can_be_quoted_into_an_exact_name(text in "[a,=:\"*?\\\\\né]{0,12}") {
            let quoted = ObjectName::quote(&text);
            let exact = ObjectName::exact(&format!("d:k={quoted},z=1")).unwrap();
            prop_assert_eq!(exact.property("k"), Some(quoted.as_str()));
            prop_assert_eq!(ObjectName::unquote(&quoted), text);
            prop_assert!(exact.matches(&exact) && name("d:k=\"*\",*").matches(&exact));
        }

        #[test]
        fn whatever_parses_reads_back_the_same(text in "[ab]?:[ab=,\"*?\\\\]{0,10}") {
            if let Ok(parsed) = text.parse::<ObjectName>() {
                prop_assert_eq!(&name(&parsed.to_string()), &parsed);
                prop_assert_eq!(&name(parsed.canonical()), &parsed);
            }
        }
    }
}
