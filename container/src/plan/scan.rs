//! Scan and exclude: which of the linked components a container takes.

use std::collections::BTreeSet;

use super::{Definitions, Linked, Reason, Settings};
use crate::wording::{excerpt, nearest};
use crate::{Definition, Fault};

/// Whether the item called `item` in `module` is `package`, or lies under it. Only whole segments
/// match: `shop::bill` does not cover `shop::billing`.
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
    /// The key that gave it, unless the builder did.
    key: Option<&'static str>,
}

pub(super) struct Filter {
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
    fn declares(&self, definition: &Definition) -> bool {
        is_under(&self.path, definition.module, definition.item)
    }

    fn excludes(&self, definition: &Definition) -> bool {
        self.declares(definition) || self.path == definition.key.path()
    }
}

impl Filter {
    pub(super) fn new(scans: Vec<String>, excludes: Vec<String>, settings: &Settings) -> Self {
        Self {
            scans: patterns(scans, &settings.scan, "container.scan"),
            excludes: patterns(excludes, &settings.exclude, "container.exclude"),
        }
    }

    pub(super) fn objection(&self, definition: &Definition) -> Option<Reason> {
        if !self.scans.is_empty() && !self.scans.iter().any(|scan| scan.declares(definition)) {
            return Some(Reason::NotScanned);
        }
        let exclude = self
            .excludes
            .iter()
            .find(|exclude| exclude.excludes(definition))?;
        Some(Reason::Excluded(exclude.path.clone()))
    }

    pub(super) fn covers(&self, module: &str, item: &str) -> bool {
        let matches = |pattern: &Pattern| is_under(&pattern.path, module, item);
        (self.scans.is_empty() || self.scans.iter().any(matches))
            && !self.excludes.iter().any(matches)
    }

    /// Reports each path that matches nothing: it is a typo, or a crate that was not linked.
    pub(super) fn validate(&self, linked: &Linked, definitions: &mut Definitions) {
        let scans = self.scans.iter().map(|pattern| (pattern, "scanned"));
        let excludes = self.excludes.iter().map(|pattern| (pattern, "excluded"));
        for (pattern, role) in scans.chain(excludes) {
            let is_annotated = |module| is_under(&pattern.path, module, "");
            let matches = |definition| match role {
                "scanned" => pattern.declares(definition),
                _ => pattern.excludes(definition),
            };
            if linked.definitions.iter().any(matches)
                || linked
                    .annotations
                    .iter()
                    .any(|annotation| is_annotated(annotation.module()))
            {
                continue;
            }
            let path = excerpt(&pattern.path);
            let mut fault = Fault::new(format!(
                "the {role} path `{path}` matches nothing that is linked"
            ));
            if let Some(key) = pattern.key {
                fault = fault.note(format!("named by {}", definitions.config().subject(key)));
            }
            let declared = linked
                .definitions
                .iter()
                .map(|it| format!("{}::{}", it.module, it.item));
            definitions.report(fault.help(empty_package_help(&path, declared)));
        }
    }
}

/// The remedy for a `package` that matches none of the paths in `linked`.
pub fn empty_package_help(package: &str, linked: impl Iterator<Item = String>) -> String {
    let mut known = BTreeSet::new();
    for path in linked {
        known.extend(
            path.match_indices("::")
                .map(|(end, _)| path[..end].to_owned()),
        );
        known.insert(path);
    }
    let crate_name = package
        .split("::")
        .next()
        .unwrap_or(package)
        .replace('-', "_");
    let remedy = format!(
        "a crate that the binary never names is not linked: add `use {crate_name} as _;`, or \
         write the path as `package!(..)`. Paths start with the crate's own name, and follow \
         the modules that declare the items, not re-exports"
    );
    match nearest(package, &known) {
        Some(near) => format!("did you mean `{near}`? If not, {remedy}"),
        None => remedy,
    }
}
