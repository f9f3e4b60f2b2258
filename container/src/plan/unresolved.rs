//! Builds the faults for a type that has no provider, or too many.

use std::collections::BTreeSet;

use super::linked::WHOLE_ARCHIVE;
use super::{Binding, Graph, Inactive, InactiveReason, wrappers};
use crate::definition::FileAndLine;
use crate::type_key::TypeKey;
use crate::wording::{abridge, nearest, suggest};
use crate::{Definition, Fault};

/// The likely reason why a type has no provider, and the remedy.
struct Mistake {
    note: String,
    help: String,
}

impl Graph {
    /// Builds the fault for a request for one provider of `key` that found none or several.
    ///
    /// `name` is the requested name, if any. `needed_by` become the fault's first notes. For a
    /// request without a name, the slow search for the cause of a missing type runs only if
    /// `thorough` is set.
    pub(crate) fn unresolved(
        &self,
        key: TypeKey,
        name: Option<&str>,
        needed_by: Vec<String>,
        thorough: bool,
    ) -> Fault {
        let providers = self.bindings.all(key.id);
        let needed_by = abridge(needed_by);
        match name {
            None if !providers.is_empty() => self.ambiguous(key, providers, needed_by),
            None => {
                let fault = Fault::new(format!("no component provides `{key}`")).notes(needed_by);
                if thorough {
                    self.diagnose(fault, key, None)
                } else {
                    fault
                }
            }
            Some(name) => {
                let headline = format!("no component named \"{name}\" provides `{key}`");
                self.diagnose(Fault::new(headline).notes(needed_by), key, Some(name))
            }
        }
    }

    fn ambiguous(&self, key: TypeKey, providers: &[Binding], needed_by: Vec<String>) -> Fault {
        let all: Vec<&Definition> = providers
            .iter()
            .map(|binding| &self.definitions[binding.component])
            .collect();
        let primaries = all.iter().filter(|definition| definition.primary).count();
        let (verdict, remedy) = match primaries {
            0 => ("none is primary".to_owned(), "mark one `primary`"),
            _ => (format!("{primaries} are primary"), "leave `primary` on one"),
        };
        let candidates = all.iter().map(|definition| {
            let primary = if definition.primary { ", primary" } else { "" };
            format!(
                "candidate {definition}, named \"{}\"{primary}",
                definition.name
            )
        });

        Fault::new(format!(
            "{} components provide `{key}`, and {verdict}",
            all.len()
        ))
        .notes(needed_by)
        .notes(abridge(candidates.collect()))
        .help(format!(
            "{remedy}, pick one with `#[inject(name = \"{}\")]`, or take all as `Vec<Arc<{key}>>`",
            all[0].name
        ))
    }

    /// Adds notes on the components that could have provided `key`, and the most likely remedy.
    fn diagnose(&self, fault: Fault, key: TypeKey, name: Option<&str>) -> Fault {
        let is_match = |definition: &Definition| {
            definition.has_view_type(key) && name.is_none_or(|name| definition.name == name)
        };

        let inactive: Vec<_> = self
            .inactive
            .iter()
            .filter(|inactive| is_match(&inactive.definition))
            .collect();
        let notes = inactive.iter().map(|Inactive { definition, reason }| {
            format!("{definition} provides it, but {reason}")
        });
        let outranked = self
            .definitions
            .iter()
            .filter(|definition| is_match(definition));
        let outranked = outranked.map(|definition| {
            format!("{definition} provides it, but another provider takes precedence")
        });
        let fault = fault.notes(abridge(notes.chain(outranked).collect()));

        // A component that only the roots keep out is the nearest to being active.
        let is_left_out =
            |inactive: &&&Inactive| matches!(inactive.reason, InactiveReason::LeftOut);
        let mut nearest_first = inactive.iter().filter(is_left_out).chain(&inactive);
        let remedy = nearest_first.find_map(|inactive| inactive.remedy());
        let names = self.provider_names(key);
        match (remedy, wrappers::explain_missing(self, key, name), name) {
            (Some(remedy), wrapper, _) => fault
                .notes(wrapper.map(|(note, _)| note))
                .help(format!("{remedy}, or register another `{key}`")),
            (None, Some((note, help)), _) => fault.note(note).help(help),
            (None, None, Some(name)) if !names.is_empty() => fault.help(suggest(name, &names)),
            _ => self.suggest_remedy(fault, key),
        }
    }

    /// Returns the names of the providers of `key`, including those that roots have left out.
    fn provider_names(&self, key: TypeKey) -> Vec<&str> {
        let providers = self.bindings.all(key.id).iter();
        let active = providers.map(|binding| &self.definitions[binding.component]);
        let left_out = self.left_out().filter(|other| other.has_view_type(key));
        active.chain(left_out).map(Definition::name).collect()
    }

    /// Looks for a common mistake that explains why `key` has no provider. Without one, gives
    /// general advice.
    fn suggest_remedy(&self, fault: Fault, key: TypeKey) -> Fault {
        let mistake = self
            .missing_derive(key)
            .or_else(|| self.different_bounds(key))
            .or_else(|| self.same_name_in_another_module(key));
        if let Some(Mistake { note, help }) = mistake {
            return fault.note(note).help(help);
        }

        let provided = self.provided_types();
        let names: BTreeSet<String> = provided.map(|(_, other)| other.to_string()).collect();
        let mut help = how_to_provide(key);
        if self.may_lack_crate_of(key) {
            help = format!("{help}. Also, {WHOLE_ARCHIVE}");
        }
        match nearest(&key.to_string(), &names) {
            Some(near) => fault.help(format!("did you mean `{near}`? If not, {help}")),
            None => fault.help(help),
        }
    }

    fn missing_derive(&self, key: TypeKey) -> Option<Mistake> {
        let mut orphans = self.orphan_views.iter();
        let orphan = orphans.find(|orphan| orphan.view.key == key)?;
        let target = orphan.target;
        let place = FileAndLine(orphan.location);
        Some(Mistake {
            note: format!("`{target}` ({place}) implements it, but is not a component"),
            help: format!(
                "add `#[derive(Component)]` to `{target}`, \
                 or a `#[factory]` that returns `{target}` itself"
            ),
        })
    }

    /// Detects `dyn Store + Send` where `dyn Store` is wanted, or the reverse.
    fn different_bounds(&self, key: TypeKey) -> Option<Mistake> {
        let (definition, other) = self.provided_types().find(|&(_, other)| {
            let is_same_trait = other.is_trait() && other.path() == key.path();
            is_same_trait && (other.has_bounds() || key.has_bounds())
        })?;
        Some(Mistake {
            note: format!("{definition} provides `{other}`, which Rust counts as another type"),
            help: "write the same bounds in both places, \
                   or make `Send + Sync` supertraits and write none"
                .to_owned(),
        })
    }

    fn same_name_in_another_module(&self, key: TypeKey) -> Option<Mistake> {
        let short_name = key.to_string();
        let (definition, other) = self
            .provided_types()
            .find(|&(_, other)| other != key && other.to_string() == short_name)?;
        Some(Mistake {
            note: format!(
                "{definition} provides `{}`, not `{}`",
                other.full_name, key.full_name
            ),
            help:
                "check the imports; if both paths are alike, two versions of one crate are linked"
                    .to_owned(),
        })
    }

    /// Returns every view's type, with the component that has the view. That component is active,
    /// or would be if a root asked for the right type.
    fn provided_types(&self) -> impl Iterator<Item = (&Definition, TypeKey)> {
        self.definitions
            .iter()
            .chain(self.left_out())
            .flat_map(|definition| definition.view_types().map(move |key| (definition, key)))
    }
}

fn how_to_provide(key: TypeKey) -> String {
    let declare = if key.is_trait() {
        format!("add `#[component(provides({key}))]` to a component that implements it")
    } else {
        format!("add `#[derive(Component)]` to `{key}` if it is your own type")
    };
    format!(
        "{declare}, or write a `#[factory]` that returns it. \
         If another crate does so, link it with `use that_crate as _;`"
    )
}
