//! Selects the linked components that a container uses, by scanned and excluded paths.

use std::collections::BTreeSet;

use super::linked::WHOLE_ARCHIVE;
use super::{Definitions, InactiveReason, Linked, Settings};
use crate::wording::{excerpt, nearest};
use crate::{Config, Definition, Fault};

/// Returns whether the path `module::item` equals `package` or lies under it. Only whole segments
/// match, so `shop::bill` does not cover `shop::billing`.
pub fn is_under(package: &str, module: &str, item: &str) -> bool {
    let in_package = module.strip_prefix(package);
    let as_item = package
        .strip_prefix(module)
        .and_then(|rest| rest.strip_prefix("::"));
    in_package.is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
        || as_item == Some(item)
}

struct Pattern {
    path: String,
    /// The configuration key that gave the path, or `None` if the builder gave it.
    key: Option<&'static str>,
}

pub(super) struct ScanFilter {
    scans: Vec<Pattern>,
    excludes: Vec<Pattern>,
}

fn patterns(given: Vec<String>, configured: &[String], key: &'static str) -> Vec<Pattern> {
    let given = given.into_iter().map(|path| (path, None));
    let configured = configured.iter().map(|path| (path.clone(), Some(key)));
    let pattern = |(path, key): (String, _)| Pattern {
        path: path.trim().to_owned(),
        key,
    };
    given.chain(configured).map(pattern).collect()
}

impl Pattern {
    /// Returns whether the component is declared at or under this path.
    fn contains(&self, definition: &Definition) -> bool {
        is_under(&self.path, definition.module, definition.item)
    }

    /// Like [`contains`](Self::contains), but also matches the path of the component's type. For a
    /// factory, that differs from the path of the function.
    fn excludes(&self, definition: &Definition) -> bool {
        self.contains(definition) || self.path == definition.key.path()
    }

    /// Returns whether a linked component `matches` this path, or an annotation lies under it.
    fn matches_anything(&self, linked: &Linked, matches: fn(&Self, &Definition) -> bool) -> bool {
        let mut definitions = linked.definitions.iter();
        let mut annotations = linked.annotations.iter();
        definitions.any(|definition| matches(self, definition))
            || annotations.any(|annotation| is_under(&self.path, annotation.module(), ""))
    }

    fn unmatched_fault(&self, role: &str, linked: &Linked, config: &Config) -> Fault {
        let path = excerpt(&self.path);
        let mut fault = Fault::new(format!(
            "the {role} path `{path}` matches nothing that is linked"
        ));
        if let Some(key) = self.key {
            fault = fault.note(format!("named by {}", config.subject(key)));
        }

        let declared = linked
            .definitions
            .iter()
            .map(|definition| format!("{}::{}", definition.module, definition.item));
        fault.help(empty_package_help(&path, declared))
    }
}

impl ScanFilter {
    pub(super) fn new(scans: Vec<String>, excludes: Vec<String>, settings: &Settings) -> Self {
        Self {
            scans: patterns(scans, &settings.scan, "container.scan"),
            excludes: patterns(excludes, &settings.exclude, "container.exclude"),
        }
    }

    /// Returns the reason why the filter rejects `definition`, if it does.
    pub(super) fn rejection(&self, definition: &Definition) -> Option<InactiveReason> {
        if !self.scans.is_empty() && !self.scans.iter().any(|scan| scan.contains(definition)) {
            return Some(InactiveReason::NotScanned);
        }
        let exclude = self
            .excludes
            .iter()
            .find(|exclude| exclude.excludes(definition))?;
        Some(InactiveReason::Excluded(exclude.path.clone()))
    }

    /// Returns whether `module::item` is scanned and not excluded.
    pub(super) fn covers(&self, module: &str, item: &str) -> bool {
        let matches = |pattern: &Pattern| is_under(&pattern.path, module, item);
        (self.scans.is_empty() || self.scans.iter().any(matches))
            && !self.excludes.iter().any(matches)
    }

    /// Reports each path that matches nothing. The cause is a typo, or a crate that is not linked.
    pub(super) fn validate(&self, linked: &Linked, definitions: &mut Definitions) {
        for scan in &self.scans {
            if !scan.matches_anything(linked, Pattern::contains) {
                definitions.report(scan.unmatched_fault("scanned", linked, definitions.config()));
            }
        }
        for exclude in &self.excludes {
            if !exclude.matches_anything(linked, Pattern::excludes) {
                let fault = exclude.unmatched_fault("excluded", linked, definitions.config());
                definitions.report(fault);
            }
        }
    }
}

/// Returns the help text for a `package` that matches none of the paths in `linked`.
pub fn empty_package_help(package: &str, linked: impl Iterator<Item = String>) -> String {
    let mut known = BTreeSet::new();
    for path in linked {
        known.extend(
            path.match_indices("::")
                .map(|(end, _)| path[..end].to_owned()),
        );
        known.insert(path);
    }

    let relative = format!("::{}", package.trim_start_matches("crate::"));
    if let Some(full) = known.iter().find(|path| path.ends_with(&relative)) {
        return format!("did you mean `{full}`? A path starts with the name of its crate");
    }

    let crate_name = package
        .split("::")
        .next()
        .unwrap_or(package)
        .replace('-', "_");
    let remedy = format!(
        "a crate that the binary never names is not linked: add `use {crate_name} as _;`, or \
         write the path as `package!(..)`. Paths start with the crate's own name, and follow \
         the modules that declare the items, not re-exports. Also, {WHOLE_ARCHIVE}"
    );
    match nearest(package, &known) {
        Some(near) => format!("did you mean `{near}`? If not, {remedy}"),
        None => remedy,
    }
}
