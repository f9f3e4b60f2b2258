//! The conditions `profile`, `when` and `when_set`, which decide whether a component is active.

use crate::config::parse_bool;
use crate::{Config, Fault};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Condition {
    Profile(&'static str),
    When(&'static str),
    WhenSet(&'static str),
}

impl Condition {
    /// Returns `None` if the condition holds. Otherwise returns the reason, worded to follow
    /// "provides it, but".
    pub(crate) fn unmet_reason(
        self,
        config: &Config,
        profiles: &[String],
    ) -> Result<Option<String>, Fault> {
        match self {
            Self::Profile(wanted) => Ok(unmet_profile(wanted, profiles)),
            Self::When(expression) => match expression.split_once('=') {
                Some((key, value)) => unmet_value(key, value.trim(), config),
                None => unmet_flag(expression, config),
            },
            Self::WhenSet(expression) => unmet_presence(expression, config),
        }
    }

    /// Returns advice on how to make the condition hold.
    pub(crate) fn remedy(self) -> String {
        match self {
            Self::Profile(wanted) => {
                let remedy = |(name, is_wanted)| {
                    let verb = if is_wanted { "activate" } else { "deactivate" };
                    format!("{verb} \"{name}\"")
                };
                Vec::from_iter(alternatives(wanted).map(remedy)).join(" or ")
            }
            Self::When(expression) => format!("change `{}`", key_of(expression)),
            Self::WhenSet(expression) => match split_negation(expression) {
                (key, true) => format!("set `{key}`"),
                (key, false) => format!("leave `{key}` out, or make it empty"),
            },
        }
    }

    /// Returns the key that the condition reads, if it reads one.
    pub(crate) fn key(self) -> Option<&'static str> {
        match self {
            Self::Profile(_) => None,
            Self::When(expression) | Self::WhenSet(expression) => Some(key_of(expression)),
        }
    }

    /// Returns the profiles that the condition names.
    pub(crate) fn profiles(self) -> impl Iterator<Item = &'static str> {
        let wanted = match self {
            Self::Profile(wanted) => Some(wanted),
            Self::When(_) | Self::WhenSet(_) => None,
        };
        let alternatives = wanted.into_iter().flat_map(alternatives);
        alternatives.map(|(name, _)| name)
    }
}

/// Returns `expression` without a leading `!`, and `false` if it had one.
fn split_negation(expression: &str) -> (&str, bool) {
    match expression.trim().strip_prefix('!') {
        Some(rest) => (rest.trim(), false),
        None => (expression.trim(), true),
    }
}

/// Splits `dev|!prod` into its profiles, each with whether it has to be active.
fn alternatives(wanted: &str) -> impl Iterator<Item = (&str, bool)> {
    wanted.split('|').map(split_negation)
}

fn key_of(expression: &str) -> &str {
    let key = expression.split('=').next().unwrap_or(expression);
    key.trim().trim_matches('!').trim()
}

fn unmet_profile(wanted: &str, profiles: &[String]) -> Option<String> {
    let is_active = |name: &str| profiles.iter().any(|profile| profile == name);
    if alternatives(wanted).any(|(name, is_wanted)| is_active(name) == is_wanted) {
        return None;
    }

    let describe = |(name, is_wanted)| {
        let limit = if is_wanted { "only" } else { "not" };
        format!("{limit} in profile \"{name}\"")
    };
    let rule = Vec::from_iter(alternatives(wanted).map(describe)).join(" or ");
    let rule = rule.replace(" or only in profile ", " or in ");
    Some(match profiles {
        [] => format!("{rule}; none is active"),
        _ => format!("{rule}; active: \"{}\"", profiles.join("\", \"")),
    })
}

/// Checks a condition of the form `key` or `!key`. A key that is not set counts as false.
fn unmet_flag(expression: &str, config: &Config) -> Result<Option<String>, Fault> {
    let (key, wanted) = split_negation(expression);
    let actual: Option<bool> = config.get(key)?;
    if actual.unwrap_or(false) == wanted {
        return Ok(None);
    }

    let rule = format!("only when `{key}` is {wanted}");
    Ok(Some(match actual {
        Some(actual) => format!("{rule}; {} is {actual}", config.subject(key)),
        None => format!("{rule}; it is not set"),
    }))
}

/// Checks a condition of the form `key=value` or `key!=value`. For the latter, `key` ends in `!`.
fn unmet_value(key: &str, wanted: &str, config: &Config) -> Result<Option<String>, Fault> {
    let (key, equal) = match key.strip_suffix('!') {
        Some(key) => (key.trim(), false),
        None => (key.trim(), true),
    };
    let actual: Option<String> = config.get(key)?;
    let matches = actual.as_deref().is_some_and(|actual| match wanted {
        "true" | "false" => parse_bool(actual) == parse_bool(wanted),
        _ => actual.trim().eq_ignore_ascii_case(wanted),
    });
    if matches == equal {
        return Ok(None);
    }

    let negation = if equal { "" } else { "not " };
    let rule = format!("only when `{key}` is {negation}\"{wanted}\"");
    Ok(Some(match config.display_value(key) {
        Some(actual) => format!("{rule}; {} is {actual}", config.subject(key)),
        None => format!("{rule}; it is not set"),
    }))
}

/// Checks a condition of `when_set`, which has the form `key` or `!key`.
fn unmet_presence(expression: &str, config: &Config) -> Result<Option<String>, Fault> {
    let (key, wanted) = split_negation(expression);
    Ok(match (wanted, config.has_value(key)?) {
        (true, false) => Some(format!(
            "only when `{key}` is set; {} has no value",
            config.subject(key)
        )),
        (false, true) => Some(format!(
            "only when `{key}` is not set; {} has a value",
            config.subject(key)
        )),
        _ => None,
    })
}
