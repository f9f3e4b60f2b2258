//! Adds a proxy's definition for each service that is scanned or has a client entry.

use std::collections::BTreeSet;
use std::sync::Arc;

use heck::ToSnakeCase;
use wirebean_container::wording::{excerpt, suggest};
use wirebean_container::{Config, Definition, Definitions, Fault, Needs, Precedence, is_under};

use super::{Clients, Endpoint};
use crate::macro_support::Contract;
use crate::net::ClientTls;
use crate::processor::Protocols;
use crate::settings::{ClientSettings, Settings, is_table_for, member_key};
use crate::{Credentials, Limits, Protocol, Service};

/// The annotation that `#[service]` attaches to `dyn Trait`.
#[derive(Clone, Copy)]
pub(crate) struct Declared {
    service: fn() -> &'static Service,
    define: fn(ProxyPlan) -> Definition,
    stand_in: fn() -> Definition,
}

impl Declared {
    pub(crate) fn of<C: Contract + ?Sized>() -> Self {
        Self {
            service: C::service,
            define: define_proxy::<C>,
            stand_in: || {
                let never_built = |_| Err("the table `remote` has a fault".into());
                let name = C::service().trait_name.to_snake_case();
                Definition::from_fn::<C>(name, Needs::new(), never_built)
                    .precedence(Precedence::Discovered)
                    .into()
            },
        }
    }

    pub(crate) fn service(&self) -> &'static Service {
        (self.service)()
    }
}

pub(super) struct ProxyPlan {
    pub(super) service: &'static Service,
    pub(super) name: Arc<str>,
    /// The key of the table that asks for it.
    pub(super) table: String,
    pub(super) settings: ClientSettings,
    pub(super) destinations: Vec<Destination>,
    precedence: Precedence,
}

pub(super) struct Destination {
    pub(super) protocol: Arc<dyn Protocol>,
    pub(super) endpoint: Endpoint,
    pub(super) credentials: Option<Credentials>,
}

fn define_proxy<C: Contract + ?Sized>(plan: ProxyPlan) -> Definition {
    let urls: Vec<String> = plan
        .destinations
        .iter()
        .map(|it| it.endpoint.to_string())
        .collect();
    let (name, precedence) = (plan.service.trait_name.to_snake_case(), plan.precedence);
    let mut needs = Needs::new();
    let clients = needs.inject::<Arc<Clients>>("clients");
    let plan = Arc::new(plan);
    let definition = Definition::from_async_fn(name, needs, move |arguments| {
        let plan = plan.clone();
        async move { Ok(C::proxy(arguments.take(clients)?.client(&plan).await?)) }
    });
    definition
        .precedence(precedence)
        .description(format!("a proxy to {}", urls.join(", ")))
        .remote()
        .into()
}

/// A `#[service]` trait, with the module that declares it.
type Linked = (Declared, &'static str);

/// When the table cannot be read, it is not known which proxies it asks for. These keep that one
/// fault from being reported again for everything that needs a proxy.
pub(crate) fn define_stand_ins(definitions: &mut Definitions) {
    if ["remote.scan", "remote.clients"]
        .iter()
        .any(|key| definitions.config().contains(key))
    {
        let stand_ins: Vec<_> = definitions
            .linked::<Declared>()
            .map(|(declared, _)| (declared.stand_in)())
            .collect();
        stand_ins
            .into_iter()
            .for_each(|stand_in| definitions.add(stand_in));
    }
}

/// False if no proxy is asked for.
pub(crate) fn define(
    settings: &Settings,
    protocols: &Protocols,
    definitions: &mut Definitions,
) -> bool {
    if settings.scan.is_empty() && settings.clients.is_empty() {
        return false;
    }
    let config = definitions.config().clone();
    let tls = match settings.tls.client("remote", &config) {
        Ok(tls) => tls,
        Err(fault) => {
            definitions.report(fault);
            return false;
        }
    };
    let linked = definitions.linked::<Declared>();
    let services: Vec<Linked> = linked
        .map(|(declared, annotation)| (*declared, annotation.module()))
        .collect();
    let mut planner = Planner {
        config,
        protocols,
        limits: settings.limits,
        tls,
        definitions,
    };
    planner.definitions.add(Clients::definition());
    for (name, client) in &settings.clients {
        planner.client(name, client, &services);
    }
    for position in 0..settings.scan.len() {
        planner.scan(position, &settings.scan, &services);
    }
    true
}

struct Planner<'a> {
    config: Config,
    protocols: &'a Protocols,
    limits: Limits,
    tls: ClientTls,
    definitions: &'a mut Definitions,
}

impl Planner<'_> {
    fn refuse(&mut self, key: &str, problem: &str, remedy: impl Into<String>) {
        self.definitions
            .report(self.config.fault(key, problem).help(remedy));
    }

    fn client(&mut self, name: &str, settings: &ClientSettings, services: &[Linked]) {
        let table = member_key("remote.clients", name);
        if settings.package.is_some() {
            self.refuse(
                &format!("{table}.package"),
                "belongs to a scan",
                "remove it, or write a `[[remote.scan]]`",
            );
        }
        let named = |own_name: fn(&Service) -> &str| -> Vec<&Linked> {
            services
                .iter()
                .filter(|(declared, _)| is_table_for(name, own_name(declared.service())))
                .collect()
        };
        let meant = Some(named(|it| it.name))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| named(|it| it.trait_name));
        if meant.is_empty() {
            let known: BTreeSet<&str> = services
                .iter()
                .map(|(declared, _)| declared.service().name)
                .collect();
            let hint = suggest(name, &Vec::from_iter(known));
            let remedy = format!(
                "{hint} (a crate that the binary never names is not linked: add `use that_crate as _;`)"
            );
            self.refuse(&table, "names no `#[service]` trait of this binary", remedy);
        }
        for (declared, _) in meant {
            self.add_proxy(*declared, &table, settings, Precedence::Override);
        }
    }

    fn scan(&mut self, position: usize, scans: &[ClientSettings], services: &[Linked]) {
        let (table, settings) = (format!("remote.scan[{position}]"), &scans[position]);
        let key = format!("{table}.package");
        let Some(package) = settings.package.as_deref().map(str::trim) else {
            return self.refuse(
                &table,
                "has no `package`",
                "add the module path of the traits, such as package = \"shop::api\"",
            );
        };
        if settings.service.is_some() {
            self.refuse(
                &format!("{table}.service"),
                "belongs to a client entry",
                "write a `[remote.clients.X]` for that service",
            );
        }
        let packages = || {
            scans
                .iter()
                .filter_map(|scan| scan.package.as_deref().map(str::trim))
        };
        if scans[..position]
            .iter()
            .any(|earlier| earlier.package.as_deref().map(str::trim) == Some(package))
        {
            return self.refuse(
                &key,
                "is scanned twice",
                "keep one scan, and give it a list as its `url` for several servers",
            );
        }
        let covers = |package: &str, (declared, module): &Linked| {
            is_under(package, module, declared.service().trait_name)
        };
        let covered: Vec<&Linked> = services
            .iter()
            .filter(|service| covers(package, service))
            .collect();
        if covered.is_empty() {
            let paths = services
                .iter()
                .map(|(declared, module)| format!("{module}::{}", declared.service().trait_name));
            let problem = format!(
                "is `{}`, under which no `#[service]` trait is linked",
                excerpt(package)
            );
            self.refuse(
                &key,
                &problem,
                Definitions::empty_package_help(package, paths),
            );
        }
        for service in covered {
            // Of two scans that cover a trait, the narrower one has it.
            if !packages().any(|other| other.len() > package.len() && covers(other, service)) {
                self.add_proxy(service.0, &table, settings, Precedence::Discovered);
            }
        }
    }

    /// A faulty proxy is added too, lest everything that needs it be reported as well.
    fn add_proxy(
        &mut self,
        declared: Declared,
        table: &str,
        settings: &ClientSettings,
        precedence: Precedence,
    ) {
        let service = declared.service();
        let name = settings.service.as_deref().unwrap_or(service.name);
        let destinations = self
            .destinations(service, name, table, settings)
            .unwrap_or_else(|fault| {
                self.definitions.report(fault);
                Vec::new()
            });
        self.definitions.add((declared.define)(ProxyPlan {
            service,
            name: name.into(),
            table: table.to_owned(),
            settings: settings.clone(),
            destinations,
            precedence,
        }));
    }

    fn destinations(
        &self,
        service: &Service,
        name: &str,
        table: &str,
        settings: &ClientSettings,
    ) -> Result<Vec<Destination>, Fault> {
        let key = format!("{table}.url");
        if settings.url.is_empty() {
            return Err(self
                .config
                .fault(&key, "is empty")
                .help("give it a URL, such as \"wire://host:7700\""));
        }
        if settings.timeout.is_zero() {
            return Err(self
                .config
                .fault(&format!("{table}.timeout"), "is zero")
                .help("give calls some time, such as \"30s\""));
        }
        let credentials = Credentials::configured(
            &settings.username,
            &settings.password,
            &settings.token,
            (&self.config, table),
        )?;
        let mut destinations = Vec::new();
        for url in settings.urls() {
            let mut destination = self.destination(&key, &url.replace("{service}", name))?;
            destination.protocol.check(service).map_err(|why| {
                let problem = format!(
                    "names `{}`, which cannot carry `{}`",
                    destination.protocol.name(),
                    service.name
                );
                self.config
                    .fault(&key, &problem)
                    .note(why)
                    .help("mend that, or call the service over another protocol")
            })?;
            destination.credentials = credentials.clone().or(destination.credentials);
            destinations.push(destination);
        }
        Ok(destinations)
    }

    fn destination(&self, key: &str, url: &str) -> Result<Destination, Fault> {
        let schemes: Vec<_> = self
            .protocols
            .iter()
            .flat_map(|protocol| protocol.schemes())
            .collect();
        let (endpoint, credentials) =
            Endpoint::from_url(url, &schemes, self.limits, &self.tls, (&self.config, key))?;
        let calls_it = |protocol: &&Arc<dyn Protocol>| {
            protocol
                .schemes()
                .iter()
                .any(|scheme| endpoint.has_scheme(scheme))
        };
        let protocol = self
            .protocols
            .iter()
            .find(calls_it)
            .expect("the scheme is one of a protocol's");
        // Making a transport costs nothing, and brings its objections into the report.
        protocol.transport(endpoint.clone()).map_err(|error| {
            self.config
                .fault(key, "is not a usable URL")
                .help(error.to_string())
        })?;
        Ok(Destination {
            protocol: protocol.clone(),
            endpoint,
            credentials,
        })
    }
}

impl ClientSettings {
    /// Text is split into a list at each comma, but only a comma before a scheme separates URLs.
    fn urls(&self) -> Vec<String> {
        let mut urls: Vec<String> = Vec::new();
        for piece in &self.url {
            match urls.last_mut() {
                Some(url) if !piece.contains("://") => *url = format!("{url},{piece}"),
                _ => urls.push(piece.clone()),
            }
        }
        urls
    }
}
