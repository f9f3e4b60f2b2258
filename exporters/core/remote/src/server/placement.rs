//! Decides over which protocols one export is served, and under which name, path and listener.

use wirebean_container::{Definition, Fault, Scope};

use super::{Exported, ServerPlan};
use crate::features::remedy_for_unknown;
use crate::protocol::left_out_by;
use crate::service::LeftOut;
use crate::settings::ExportSettings;
use crate::{Protocol, ProtocolKey, ProtocolSettings};

/// One export, as one protocol serves it.
pub(super) struct Placement {
    pub(super) protocol: &'static str,
    pub(super) name: String,
    pub(super) path: Option<String>,
    pub(super) listener: String,
    pub(super) settings: ProtocolSettings,
    pub(super) left_out: LeftOut,
}

#[derive(Default)]
pub(super) struct ExportPlan {
    pub(super) placements: Vec<Placement>,
    pub(super) roles: Vec<String>,
    pub(super) faults: Vec<Fault>,
    pub(super) warnings: Vec<String>,
}

/// One `#[remote]` impl, with what the configuration says of it.
struct Candidate<'a> {
    definition: &'a Definition,
    exported: &'a Exported,
    /// The name of its table, as it is written.
    table_name: &'a str,
    settings: ExportSettings,
    protocol_settings: ProtocolSettings,
}

impl ServerPlan {
    pub(super) fn export(&self, definition: &Definition, exported: &Exported) -> ExportPlan {
        let name = exported.name();
        let table = self.export_table(name);
        let table_name = table.map_or(name, |(written, _)| written);
        let candidate = Candidate {
            definition,
            exported,
            table_name,
            settings: table.map(|(_, own)| own.clone()).unwrap_or_default(),
            protocol_settings: ProtocolSettings::of_export(&self.config, table_name),
        };
        let mut plan = ExportPlan::default();
        if !candidate.settings.enabled {
            return plan;
        }

        let (wanted, is_named) = self.wanted_protocols(&candidate);
        for unwanted in self
            .protocols
            .iter()
            .filter(|it| !wanted.contains(&it.name()))
        {
            if let Some(key) = candidate.first_key_of(unwanted.as_ref()) {
                plan.warnings.push(format!(
                    "`{name}` sets `{key}`, but is not served over `{}`; add that to `remote.protocols`",
                    unwanted.name()
                ));
            }
        }
        for wanted in wanted {
            match self.protocols.named(wanted) {
                Some(protocol) => self.place(&candidate, protocol.as_ref(), is_named, &mut plan),
                // An unknown name in the configuration is reported with its key.
                None if !is_named || candidate.settings.protocols.is_some() => {}
                None => {
                    let headline = format!(
                        "{definition} is exported over `{wanted}`, which this binary does not have"
                    );
                    let remedy = remedy_for_unknown(wanted, &self.protocols.names());
                    plan.faults.push(Fault::new(headline).help(remedy));
                }
            }
        }
        plan.warnings
            .extend(uncarried_methods(exported, &plan.placements));
        plan.roles = candidate.settings.roles;
        plan
    }

    /// The protocols of an export, and whether the export names them itself.
    fn wanted_protocols<'a>(&'a self, candidate: &'a Candidate<'_>) -> (Vec<&'a str>, bool) {
        let (mut wanted, is_named) =
            match (&candidate.settings.protocols, candidate.exported.protocols) {
                (Some(configured), _) => (configured.iter().map(String::as_str).collect(), true),
                (None, Some(marked)) => {
                    let is_enabled = |name: &&str| {
                        self.settings.protocols.is_none() || self.default_protocols().contains(name)
                    };
                    (marked.iter().copied().filter(is_enabled).collect(), true)
                }
                (None, None) => (self.default_protocols(), false),
            };
        wanted.sort_unstable();
        wanted.dedup();
        (wanted, is_named)
    }

    /// A protocol that cannot serve the export is a fault if the export asks for that protocol, by
    /// its name or by one of its keys. Otherwise the protocol is left out.
    fn place(
        &self,
        candidate: &Candidate<'_>,
        protocol: &dyn Protocol,
        is_named: bool,
        plan: &mut ExportPlan,
    ) {
        let name = candidate.exported.name();
        let over = protocol.name();
        let Err(why) = candidate.check(protocol) else {
            let own_name = candidate.settings.names.get(over);
            plan.placements.push(Placement {
                protocol: over,
                name: own_name.map_or(name, String::as_str).to_owned(),
                path: candidate.settings.paths.get(over).cloned(),
                listener: self.listener_for(protocol, candidate.table_name).to_owned(),
                settings: candidate.protocol_settings.clone(),
                left_out: left_out_by(protocol, candidate.exported.service()),
            });
            return;
        };
        if is_named || candidate.first_key_of(protocol).is_some() {
            let headline = format!(
                "{} cannot be exported as `{name}` over `{over}`",
                candidate.definition
            );
            let remedy = "mend that, or leave the protocol out of the export's `protocols`";
            plan.faults
                .push(Fault::new(headline).note(why).help(remedy));
        } else if self.can_be_reached(over) {
            plan.warnings
                .push(format!("`{name}` is not served over `{over}`: {why}"));
        }
    }
}

/// A warning for each method that none of the export's protocols can carry.
fn uncarried_methods(exported: &Exported, placements: &[Placement]) -> Vec<String> {
    let warnings = exported.service().methods.iter().filter_map(|method| {
        let refusals = placements
            .iter()
            .map(|placement| placement.left_out.refusal(method));
        let refusals: Vec<_> = refusals.collect::<Option<_>>()?;
        Some(format!(
            "{}; no protocol of the export `{}` serves that method",
            refusals.first()?.message(),
            exported.name()
        ))
    });
    warnings.collect()
}

impl Candidate<'_> {
    /// The first of the protocol's keys that the export's table sets.
    fn first_key_of(&self, protocol: &dyn Protocol) -> Option<&'static str> {
        let mut keys = protocol
            .keys()
            .into_iter()
            .filter(ProtocolKey::is_for_exports);
        keys.find(|key| key.is_set_in(&self.protocol_settings))
            .map(|key| key.name)
    }

    /// Says why `protocol` cannot serve it, if so.
    fn check(&self, protocol: &dyn Protocol) -> Result<(), String> {
        let service = self.exported.service();
        protocol.check_export(service, &self.protocol_settings)?;
        if self.definition.scope() == Scope::Session && !protocol.has_sessions() {
            return Err(
                "its component has the scope \"session\", and that protocol has no sessions"
                    .to_owned(),
            );
        }
        protocol.check(service)
    }
}
