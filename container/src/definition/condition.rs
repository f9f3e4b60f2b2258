//! `profile = ".."` and `when = ".."`.

use crate::config::parse_bool;
use crate::{Config, Fault};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Condition {
    Profile(&'static str),
    When(&'static str),
}

impl Condition {
    /// `None` if the condition holds; otherwise why not, to follow "provides it, but".
    pub(crate) fn objection(
        self,
        config: &Config,
        profiles: &[String],
    ) -> Result<Option<String>, Fault> {
        match self {
            Self::Profile(wanted) => Ok(profile_objection(wanted, profiles)),
            Self::When(test) => match test.split_once('=') {
                Some((key, value)) => value_objection(key, value.trim(), config),
                None => flag_objection(test, config),
            },
        }
    }

    /// What would make the condition hold.
    pub(crate) fn remedy(self) -> String {
        match self {
            Self::Profile(wanted) => match wanted.strip_prefix('!') {
                Some(unwanted) => format!("deactivate \"{unwanted}\""),
                None => format!("activate \"{wanted}\""),
            },
            Self::When(test) => {
                let key = test.split('=').next().unwrap_or(test);
                format!("change `{}`", key.trim().trim_matches('!').trim())
            }
        }
    }
}

fn profile_objection(wanted: &str, profiles: &[String]) -> Option<String> {
    let is_active = |name: &str| profiles.iter().any(|profile| profile == name);
    let rule = match wanted.strip_prefix('!') {
        Some(unwanted) if is_active(unwanted) => format!("not in profile \"{unwanted}\""),
        None if !is_active(wanted) => format!("only in profile \"{wanted}\""),
        _ => return None,
    };
    Some(match profiles {
        [] => format!("{rule}; none is active"),
        _ => format!("{rule}; active: \"{}\"", profiles.join("\", \"")),
    })
}

fn flag_objection(test: &str, config: &Config) -> Result<Option<String>, Fault> {
    let (key, wanted) = match test.trim().strip_prefix('!') {
        Some(key) => (key.trim(), false),
        None => (test.trim(), true),
    };
    let actual: Option<bool> = config.get(key)?;
    Ok((actual.unwrap_or(false) != wanted).then(|| match actual {
        Some(actual) => format!(
            "only when `{key}` is {wanted}; {} is {actual}",
            config.subject(key)
        ),
        None => format!("only when `{key}` is {wanted}; it is not set"),
    }))
}

fn value_objection(key: &str, wanted: &str, config: &Config) -> Result<Option<String>, Fault> {
    let (key, equal) = match key.strip_suffix('!') {
        Some(key) => (key.trim(), false),
        None => (key.trim(), true),
    };
    let actual: Option<String> = config.get(key)?;
    let matches = actual.as_deref().is_some_and(|actual| match wanted {
        "true" | "false" => parse_bool(actual) == parse_bool(wanted),
        _ => actual.trim().eq_ignore_ascii_case(wanted),
    });
    let rule = format!(
        "only when `{key}` is {}\"{wanted}\"",
        if equal { "" } else { "not " }
    );
    Ok((matches != equal).then(|| match config.shown_value(key) {
        Some(actual) => format!("{rule}; {} is {actual}", config.subject(key)),
        None => format!("{rule}; it is not set"),
    }))
}
