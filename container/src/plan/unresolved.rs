//! Says why a type has no provider, or too many.

use std::collections::BTreeSet;

use super::{Binding, Graph};
use crate::definition::Place;
use crate::type_key::TypeKey;
use crate::wording::{abridged, nearest, suggest};
use crate::{Definition, Fault};

impl Graph {
    /// The fault of asking for one `key`, under `name` if there is one, when that finds none or
    /// several. `askers` are its first notes.
    pub(crate) fn unresolved(
        &self,
        key: TypeKey,
        name: Option<&str>,
        askers: Vec<String>,
        thorough: bool,
    ) -> Fault {
        let providers = self.bindings.all(key.id);
        let askers = abridged(askers);
        match name {
            None if !providers.is_empty() => self.ambiguous(key, providers, askers),
            None => {
                let fault = Fault::new(format!("no component provides `{key}`")).notes(askers);
                if thorough {
                    self.diagnose(fault, key, None)
                } else {
                    fault
                }
            }
            Some(name) => {
                let headline = format!("no component named \"{name}\" provides `{key}`");
                self.diagnose(Fault::new(headline).notes(askers), key, Some(name))
            }
        }
    }

    fn ambiguous(&self, key: TypeKey, providers: &[Binding], askers: Vec<String>) -> Fault {
        let all: Vec<&Definition> = providers
            .iter()
            .map(|it| &self.definitions[it.component])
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
        .notes(askers)
        .notes(abridged(candidates.collect()))
        .help(format!(
            "{remedy}, pick one with `#[inject(name = \"{}\")]`, or take all as `Vec<Arc<{key}>>`",
            all[0].name
        ))
    }

    fn diagnose(&self, fault: Fault, key: TypeKey, name: Option<&str>) -> Fault {
        let is_meant = |definition: &Definition| {
            definition.has_key(key) && name.is_none_or(|name| definition.name == name)
        };
        let inactive: Vec<_> = self
            .inactive
            .iter()
            .filter(|it| is_meant(&it.definition))
            .collect();
        let notes = inactive
            .iter()
            .map(|it| format!("{} provides it, but {}", it.definition, it.reason));
        let outranked = self
            .definitions
            .iter()
            .filter(|definition| is_meant(definition));
        let outranked =
            outranked.map(|it| format!("{it} provides it, but gives way to a stronger provider"));
        let fault = fault.notes(abridged(notes.chain(outranked).collect()));

        let providers = self.bindings.all(key.id).iter();
        let names: Vec<&str> = providers
            .map(|it| self.definitions[it.component].name())
            .collect();
        match (inactive.iter().find_map(|inactive| inactive.remedy()), name) {
            (Some(remedy), _) => fault.help(format!("{remedy}, or register another `{key}`")),
            (None, Some(name)) if !names.is_empty() => fault.help(suggest(name, &names)),
            _ => self.look_for_slip(fault, key),
        }
    }

    fn look_for_slip(&self, fault: Fault, key: TypeKey) -> Fault {
        if let Some(stray) = self.strays.iter().find(|stray| stray.view.key == key) {
            let (target, place) = (stray.target, Place(stray.location));
            return fault
                .note(format!("`{target}` ({place}) implements it, but is not a component"))
                .help(format!(
                    "add `#[derive(Component)]` to `{target}`, or a `#[factory]` that returns `{target}` itself"
                ));
        }
        let provided = || {
            self.definitions
                .iter()
                .flat_map(|it| it.keys().map(move |other| (it, other)))
        };
        let is_twin = |other: TypeKey| other.is_trait() && other.path() == key.path();
        let has_bounds =
            |other: TypeKey| other.full_name.contains(" + ") || key.full_name.contains(" + ");
        if let Some((definition, other)) =
            provided().find(|&(_, other)| is_twin(other) && has_bounds(other))
        {
            return fault
                .note(format!("{definition} provides `{other}`, which Rust counts as another type"))
                .help("write the same bounds in both places, or make `Send + Sync` supertraits and write none");
        }
        let short = key.to_string();
        let is_namesake = |other: TypeKey| other != key && other.to_string() == short;
        if let Some((definition, other)) = provided().find(|&(_, other)| is_namesake(other)) {
            return fault
                .note(format!("{definition} provides `{}`, not `{}`", other.full_name, key.full_name))
                .help("check the imports; if both paths are alike, two versions of one crate are linked");
        }
        let boxed = format!("Box<{short}>");
        if let Some((definition, _)) = provided().find(|(_, other)| other.to_string() == boxed) {
            return fault
                .note(format!("{definition} provides `{boxed}`"))
                .help(format!("let it return `Arc<{short}>` instead"));
        }
        let names: BTreeSet<String> = provided().map(|(_, other)| other.to_string()).collect();
        match nearest(&short, &names) {
            Some(near) => fault.help(format!(
                "did you mean `{near}`? If not, {}",
                how_to_provide(key)
            )),
            None => fault.help(how_to_provide(key)),
        }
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
