//! Decides, from configuration alone, what is served over what, and finds the faults in that.

use std::collections::BTreeMap;

use wirebean_container::wording::suggest;
use wirebean_container::{Config, Definition, Definitions, Fault, Graph, Scope};

use super::rmi::RMI;
use super::{Exported, RmiPlacement};
use crate::client::Declared;
use crate::processor::{Protocols, remedy_for_unknown, unknown_name};
use crate::settings::{DEFAULT_PROTOCOLS, ExportSettings, Settings, is_table_for, member_key};
use crate::{Exposure, Guard, Protocol, Server, ServerTls, check_address, check_advertised};

/// What `remote.allow_anonymous` calls the application's own routes and `remote.static_dir`.
pub const OWN_ROUTES: &str = "routes";

pub(crate) struct ServerPlan {
    pub(super) settings: Settings,
    pub(super) protocols: Protocols,
    pub(super) tls: Option<ServerTls>,
}

/// One export, as one protocol serves it.
pub(super) struct Placement {
    pub(super) protocol: &'static str,
    pub(super) name: String,
    pub(super) path: Option<String>,
    pub(super) rmi: Option<RmiPlacement>,
}

#[derive(Default)]
pub(super) struct ExportPlan {
    pub(super) placements: Vec<Placement>,
    pub(super) roles: Vec<String>,
    faults: Vec<Fault>,
    warnings: Vec<String>,
}

impl ServerPlan {
    pub(super) fn new(
        settings: Settings,
        protocols: Protocols,
        definitions: &mut Definitions,
    ) -> Self {
        let config = definitions.config().clone();
        let tls = settings
            .tls
            .server("remote", &config)
            .map_err(|fault| definitions.report(fault));
        let plan = Self {
            tls: tls.ok().flatten(),
            settings,
            protocols,
        };
        let mut faults = plan.unknown_names(&config);
        faults.extend(plan.bad_advertisements(&config));
        faults.extend(plan.bad_export_tables(definitions));
        faults
            .into_iter()
            .for_each(|fault| definitions.report(fault));
        plan
    }

    fn unknown_names(&self, config: &Config) -> Vec<Fault> {
        let (settings, protocols, listeners) = (
            &self.settings,
            self.protocols.names(),
            self.protocols.listeners(),
        );
        let either = [protocols.as_slice(), listeners.as_slice(), &[OWN_ROUTES]].concat();
        let mut faults = Vec::new();
        let mut check = |key: &str, noun, name: &String, known: &[&str]| {
            faults.extend(unknown_name(config, key, noun, name, known))
        };
        settings
            .protocols
            .iter()
            .flatten()
            .for_each(|name| check("remote.protocols", "protocol", name, &protocols));
        settings
            .allow_anonymous
            .names()
            .iter()
            .for_each(|name| check("remote.allow_anonymous", "protocol", name, &either));
        settings
            .tls
            .listeners()
            .iter()
            .for_each(|name| check("remote.tls.listeners", "listener", name, &listeners));
        for (table, addresses) in [
            ("remote.listen", &settings.listen),
            ("remote.advertise", &settings.advertise),
        ] {
            addresses
                .keys()
                .for_each(|name| check(&member_key(table, name), "listener", name, &listeners));
        }
        for (export, own) in &settings.exports {
            let table = member_key("remote.exports", export);
            own.protocols.iter().flatten().for_each(|name| {
                check(&format!("{table}.protocols"), "protocol", name, &protocols)
            });
            for (field, by_protocol) in [("names", &own.names), ("paths", &own.paths)] {
                by_protocol.keys().for_each(|name| {
                    check(
                        &format!("{table}.{field}.{name}"),
                        "protocol",
                        name,
                        &protocols,
                    )
                });
            }
        }
        faults
    }

    fn bad_advertisements(&self, config: &Config) -> Vec<Fault> {
        let advertised = self.settings.advertise.iter();
        let faults = advertised.filter_map(|(name, address)| {
            check_advertised(config, &member_key("remote.advertise", name), address)
        });
        faults.collect()
    }

    /// A table may be for an export that is not active here, since hosts share their files.
    fn bad_export_tables(&self, definitions: &Definitions) -> Vec<Fault> {
        let config = definitions.config();
        let mut faults = Vec::new();
        for (name, own) in &self.settings.exports {
            let exported = definitions
                .linked::<Exported>()
                .map(|(exported, _)| exported.name());
            let declared = definitions
                .linked::<Declared>()
                .map(|(declared, _)| declared.service().name);
            let known: Vec<&str> = exported.chain(declared).collect();
            let table = member_key("remote.exports", name);
            if !known.iter().any(|known| is_table_for(name, known)) {
                faults.push(
                    config
                        .fault(&table, "names no service of this binary")
                        .help(suggest(name, &known)),
                );
            }
            for (protocol, path) in &own.paths {
                let key = format!("{table}.paths.{protocol}");
                if self
                    .protocols
                    .named(protocol)
                    .is_some_and(|protocol| !protocol.has_paths())
                {
                    faults.push(
                        config
                            .fault(&key, "is for a protocol that has no paths")
                            .help("rename the service with `names`"),
                    );
                } else if !is_plain_path(path) {
                    let remedy = "start it with `/`, and use letters, digits and - . _ ~ / alone";
                    faults.push(config.fault(&key, "is not a path").help(remedy));
                }
            }
        }
        faults
    }

    /// The faults that show only once it is settled which components are active.
    pub(crate) fn validate(&self, graph: &Graph) -> Vec<Fault> {
        let is_guarded = Guard::will_be_active(graph);
        let mut faults = self.bad_rmi_keys(graph.config(), is_guarded);
        for (name, address) in self
            .settings
            .listen
            .iter()
            .filter(|(name, _)| self.protocols.listeners().contains(&name.as_str()))
        {
            let key = member_key("remote.listen", name);
            faults.extend(check_address(
                graph.config(),
                &key,
                address,
                &self.exposure(name, is_guarded),
            ));
            if !graph
                .definitions()
                .iter()
                .any(|it| it.provides::<dyn Server>() && it.name() == name)
            {
                let remedy = format!(
                    "its protocol needs a component that provides `dyn Server` with the name \"{name}\""
                );
                faults.push(
                    graph
                        .config()
                        .fault(&key, "has nothing to serve it")
                        .help(remedy),
                );
            }
        }
        let mut wildcard = None;
        let mut owners: BTreeMap<String, &Definition> = BTreeMap::new();
        for definition in graph.definitions() {
            for exported in definition.annotations::<Exported>() {
                let plan = self.export(definition, exported);
                plan.warnings
                    .iter()
                    .for_each(|warning| tracing::warn!("{warning}"));
                faults.extend(plan.faults);
                let announced = |placement: &Placement| {
                    self.wildcard_announcement(placement.protocol, graph.config())
                };
                wildcard = wildcard.or_else(|| plan.placements.iter().find_map(announced));
                let served = plan
                    .placements
                    .iter()
                    .filter(|placement| self.can_be_reached(placement.protocol));
                let mut clashes = served.flat_map(Placement::claims).filter_map(|claim| {
                    Some(clash(
                        &claim,
                        owners.insert(claim.clone(), definition)?,
                        definition,
                    ))
                });
                faults.extend(clashes.next());
                clashes.for_each(drop);
            }
        }
        faults.extend(wildcard);
        faults
    }

    /// Two providers of one service are an ordinary thing in a process that listens nowhere.
    fn can_be_reached(&self, protocol: &str) -> bool {
        let listener = self.protocols.named(protocol).map(|it| it.listener());
        listener.is_some_and(|listener| self.settings.listen.contains_key(listener))
            || (protocol == RMI && self.own_listeners().next().is_some())
    }

    pub(super) fn allows_anonymous(&self, protocol: &str) -> bool {
        let anonymous = &self.settings.allow_anonymous;
        let listener = if protocol == OWN_ROUTES {
            Some("http")
        } else {
            self.protocols.named(protocol).map(|it| it.listener())
        };
        anonymous.allows(protocol) || listener.is_some_and(|listener| anonymous.allows(listener))
    }

    pub(super) fn exposure(&self, listener: &str, is_guarded: bool) -> Exposure {
        let is_enabled = |name: &str| {
            self.default_protocols().contains(&name)
                || self
                    .settings
                    .exports
                    .values()
                    .any(|own| own.protocols.iter().flatten().any(|it| it == name))
        };
        let on_listener = self
            .protocols
            .iter()
            .filter(|it| it.listener() == listener && is_enabled(it.name()));
        let allowed: Vec<bool> = on_listener
            .map(|protocol| self.allows_anonymous(protocol.name()))
            .collect();
        let is_allowed = self.settings.allow_anonymous.allows(listener)
            || (!allowed.is_empty() && !allowed.contains(&false));
        if is_guarded || is_allowed || self.settings.tls.is_mutual(listener) {
            Exposure::Anywhere
        } else {
            Exposure::LoopbackOnly("remote.allow_anonymous")
        }
    }

    pub(super) fn default_protocols(&self) -> Vec<&str> {
        match &self.settings.protocols {
            Some(protocols) => protocols.iter().map(String::as_str).collect(),
            None => DEFAULT_PROTOCOLS.to_vec(),
        }
    }

    pub(super) fn export(&self, definition: &Definition, exported: &Exported) -> ExportPlan {
        let name = exported.name();
        let table = self
            .settings
            .exports
            .iter()
            .find(|(written, _)| is_table_for(written, name));
        let own = table.map(|(_, own)| own.clone()).unwrap_or_default();
        let mut plan = ExportPlan::default();
        if !own.enabled {
            return plan;
        }
        let (wanted, is_named) = self.wanted_protocols(exported, &own);
        if let Some(key) = own.first_rmi_key().filter(|_| !wanted.contains(&RMI)) {
            plan.warnings.push(format!(
                "`{name}` has an `{key}`, but is not served over `rmi`; add that to `remote.protocols`"
            ));
        }
        for wanted in wanted {
            let Some(protocol) = self.protocols.named(wanted) else {
                if is_named && own.protocols.is_none() {
                    let headline = format!(
                        "{definition} is exported over `{wanted}`, which this binary does not have"
                    );
                    plan.faults.push(
                        Fault::new(headline)
                            .help(remedy_for_unknown(wanted, &self.protocols.names())),
                    );
                }
                continue;
            };
            let written = table.map_or(name, |(written, _)| written);
            let rmi = (wanted == RMI).then(|| self.rmi_placement(written, &own));
            let is_named = is_named || (rmi.is_some() && own.first_rmi_key().is_some());
            let of_style = rmi
                .as_ref()
                .and_then(|rmi| rmi.obstacle(exported.service()));
            match of_style.or_else(|| obstacle(protocol.as_ref(), definition, exported)) {
                None => plan.placements.push(Placement {
                    protocol: protocol.name(),
                    name: own
                        .names
                        .get(wanted)
                        .map_or(name, String::as_str)
                        .to_owned(),
                    path: own.paths.get(wanted).cloned(),
                    rmi,
                }),
                Some(why) if is_named => plan.faults.push(
                    Fault::new(format!(
                        "{definition} cannot be exported as `{name}` over `{wanted}`"
                    ))
                    .note(why)
                    .help("mend that, or leave the protocol out of the export's `protocols`"),
                ),
                Some(why) if self.can_be_reached(wanted) => plan
                    .warnings
                    .push(format!("`{name}` is not served over `{wanted}`: {why}")),
                Some(_) => {}
            }
        }
        plan.roles = own.roles;
        plan
    }

    /// The protocols of an export, and whether it names them itself.
    fn wanted_protocols<'a>(
        &'a self,
        exported: &Exported,
        own: &'a ExportSettings,
    ) -> (Vec<&'a str>, bool) {
        let (mut wanted, is_named) = match (&own.protocols, exported.protocols) {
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
}

impl Placement {
    /// What no other export may have too.
    fn claims(&self) -> Vec<String> {
        let over = self.rmi.as_ref().map_or(self.protocol, |rmi| &rmi.listener);
        let name = format!("as `{}` over `{over}`", self.name);
        [name]
            .into_iter()
            .chain(self.path.iter().map(|path| format!("at the path {path}")))
            .collect()
    }
}

fn clash(claim: &str, first: &Definition, second: &Definition) -> Fault {
    Fault::new(format!("two services are exported {claim}"))
        .note(first.to_string())
        .note(second.to_string())
        .help("rename one with `#[remote(name = \"..\")]`, or give it its own `names` or `paths` in `[remote.exports]`")
}

fn obstacle(
    protocol: &dyn Protocol,
    definition: &Definition,
    exported: &Exported,
) -> Option<String> {
    if definition.scope() == Scope::Session && !protocol.has_sessions() {
        return Some(
            "its component has the scope \"session\", and that protocol has no sessions".to_owned(),
        );
    }
    protocol.check(exported.service()).err()
}

/// Whether `path` can be a route, with nothing in it that has to be escaped.
pub fn is_plain_path(path: &str) -> bool {
    path.starts_with('/')
        && path
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || "-._~/".contains(character))
}
