//! The reasons why a placeholder cannot be expanded, and their messages.

use std::sync::Arc;

use super::error::ConfigError;
use super::key::KeyPath;
use super::template::SyntaxError;
use super::tree::{NodeId, ROOT};
use super::value::subject;
use super::{Layers, mask_urls, secrets};
use crate::Fault;
use crate::wording::{abridge, excerpt, nearest};

pub(super) enum Problem {
    /// The key is not set, and the placeholder has no default.
    NotSet(Arc<str>),
    /// The key holds an array or a table, but its placeholder is inside text.
    NotText(Arc<str>),
    /// The value comes from this variable, which is not UTF-8.
    NotUnicode(Arc<str>),
    Syntax(SyntaxError),
    /// The key is longer than this number of bytes.
    KeyTooLong(usize),
    Circular,
    /// One value exceeds `container.limits.expanded_size`.
    TooLarge,
    /// All expanded values together exceed their limit.
    TotalTooLarge,
}

impl Problem {
    /// Builds the error for a problem in a template that the program passed in.
    pub(super) fn in_template(self, template: &str, layers: &Layers) -> ConfigError {
        let subject = format!("the template `{}`", display_template(template));
        match self {
            // The template is nothing but `${key}`, so the message need not quote both.
            Self::NotSet(key) if template.len() == key.len() + "${}".len() => {
                let headline = format!("`{}` is not set", excerpt(template));
                ConfigError::missing(Fault::new(headline).help(placeholder_help(&key, layers)))
            }
            Self::NotSet(_) => ConfigError::missing(self.fault(&subject, layers)),
            _ => ConfigError::invalid(self.fault(&subject, layers)),
        }
    }

    /// Builds the error for a problem in the last node of `chain`. Each node refers to the next.
    pub(super) fn in_chain(self, chain: &[NodeId], layers: &Layers) -> ConfigError {
        let named =
            |&id: &NodeId| subject(&layers.tree.key(id), Some(&layers.tree.node(id).origin));
        let mut fault = self.fault(&chain.last().map(named).unwrap_or_default(), layers);
        if chain.len() > 1 {
            let links = abridge(chain.iter().map(named).collect());
            fault = fault.note(format!("chain: {}", links.join(" -> ")));
        }
        ConfigError::invalid(fault)
    }

    fn fault(&self, subject: &str, layers: &Layers) -> Fault {
        match self {
            Self::NotSet(key) => Fault::new(format!(
                "{subject} refers to `${{{}}}`, which is not set",
                excerpt(key)
            ))
            .help(placeholder_help(key, layers)),
            Self::NotText(key) => Fault::new(format!(
                "{subject} puts `${{{}}}`, which is an array or a table, inside text",
                excerpt(key)
            ))
            .help("refer to one of its members, or let the placeholder be the whole value"),
            Self::NotUnicode(variable) => not_unicode(subject, variable),
            Self::Syntax(SyntaxError::Unclosed { open, close }) => {
                Fault::new(format!("{subject} has an unclosed placeholder")).help(format!(
                    "close it with `{close}`, or write `$${open}` for the literal text `${open}`"
                ))
            }
            Self::Syntax(SyntaxError::TooDeep) => layers.limits.nested_too_deep(subject),
            Self::KeyTooLong(longest) => Fault::new(format!(
                "{subject} has a placeholder whose key is longer than {longest} bytes"
            ))
            .help("write `$${` where the literal text `${` is meant"),
            Self::Circular => circular(subject),
            Self::TooLarge => layers.limits.expansion_too_large(subject),
            Self::TotalTooLarge => layers.limits.total_expansion_too_large(subject),
        }
    }
}

pub(super) fn circular(subject: &str) -> Fault {
    Fault::new(format!(
        "{subject} is circular: its placeholders lead back to it"
    ))
    .help("break the cycle by giving one of its keys a value without a placeholder")
}

pub(super) fn not_unicode(subject: &str, variable: &str) -> Fault {
    Fault::new(format!(
        "{subject} cannot be read, because the environment variable {} is not UTF-8",
        excerpt(variable)
    ))
    .help("set the variable in UTF-8; it may be in a legacy code page such as Windows-1252")
}

/// Builds the error for a key that a type requires but that is not set.
pub(super) fn key_not_set(key: &KeyPath, layers: &Layers) -> ConfigError {
    let variable = layers.environment.variable_name(key);
    let remedy = format!("it in a configuration file, or as the environment variable {variable}");
    let help = match near_key(key, layers) {
        Some(near) => format!("is {near} a misspelling of it? Otherwise set {remedy}"),
        None => format!("set {remedy}"),
    };
    ConfigError::missing(Fault::new(format!("`{key}` is not set")).help(help))
}

fn placeholder_help(key: &str, layers: &Layers) -> String {
    if key.is_empty() {
        return "the placeholder is empty; write a key inside it, as in `${db.host}`".to_owned();
    }
    let key = excerpt(key);
    let optional = format!("To make it optional, write `${{{key}:a default}}`");
    let variables = layers.environment.all().map(|(name, _)| name.to_owned());
    match nearest(&key, all_keys(layers).chain(variables)) {
        Some(near) => format!("did you mean `{near}`? {optional}"),
        None => format!("set `{key}` in a configuration file or the environment. {optional}"),
    }
}

/// Finds a key that is set and may be a misspelling of `key`. Returns it with its file and line.
fn near_key(key: &KeyPath, layers: &Layers) -> Option<String> {
    // If the table exists, its name is right. `rooms[0].beds` is no misspelling of `rooms[1].beds`.
    let has_table = key.parent().is_some_and(|table| {
        let mut variables = layers.environment.suffixes_under(&table);
        !table.segments().is_empty()
            && (layers.tree.find(&table).is_some() || variables.next().is_some())
    });
    let key = &*key.to_string();
    let (table, name) = key.rsplit_once('.').unwrap_or(("", key));
    // Keys in the same table are compared by their last names too. Otherwise a long table name
    // would make two different names look similar.
    let is_close = |candidate: &String| match candidate.rsplit_once('.') {
        Some((its_table, its_name)) if its_table == table => nearest(name, [its_name]).is_some(),
        Some((_, its_name)) if its_name == name => !has_table,
        _ => true,
    };
    let near = KeyPath::parse(&nearest(key, all_keys(layers).filter(is_close))?)?;
    let origin = &layers.tree.node(layers.tree.find(&near)?).origin;
    Some(subject(&near, Some(origin)))
}

fn all_keys(layers: &Layers) -> impl Iterator<Item = String> {
    let nodes = layers.tree.descendants(ROOT).skip(1);
    nodes.map(|id| layers.tree.key(id).to_string())
}

/// Formats a template for a message. The default of a secret key is a secret too, so everything
/// from that default onwards is masked.
pub(super) fn display_template(template: &str) -> String {
    let mut shown = String::new();
    for piece in template.split_inclusive(':') {
        shown.push_str(piece);
        let name = piece.rsplit(['{', '<']).next().unwrap_or_default();
        let is_key = name.len() < piece.len() && name.ends_with(':');
        let key = KeyPath::parse(name.trim_end_matches(':'));
        if is_key && key.is_some_and(|key| secrets::is_secret_key(&key)) {
            shown.push_str(secrets::MASK);
            break;
        }
    }
    excerpt(&mask_urls(&shown))
}
