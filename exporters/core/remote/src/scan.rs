//! Adds a proxy's definition for each service that is scanned or has a client entry.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use heck::ToSnakeCase;
use wirebean_container::wording::{excerpt, suggest};
use wirebean_container::{
    Config, Definition, Definitions, Fault, Needs, Precedence, empty_package_help, is_under,
};

use crate::client::{Client, Clients, ProxyPlan, Source, UrlReader};
use crate::discovery::{Discoveries, Fixed, Opened};
use crate::features::unknown_name;
use crate::keys::{is_table_for, member_key};
use crate::protocols::Protocols;
use crate::settings::{ClientSettings, Settings};
use crate::{Credentials, Location, Record, Service, configured_credentials};

/// The annotation that `#[service]` attaches to `dyn Trait`.
#[derive(Clone, Copy)]
pub(crate) struct Declared {
    pub(crate) service: fn() -> &'static Service,
    pub(crate) define: fn(ProxyPlan, Precedence) -> Definition,
    pub(crate) stand_in: fn() -> Definition,
}

impl Declared {
    pub(crate) fn service(&self) -> &'static Service {
        (self.service)()
    }
}

/// Takes the place of a proxy for `service` when the table `remote` cannot be read.
pub(crate) fn stand_in_definition<C: ?Sized + Send + Sync + 'static>(
    service: &Service,
) -> Definition {
    let never_built = |_| Err("the table `remote` has a fault".into());
    Definition::from_fn::<C>(
        service.trait_name.to_snake_case(),
        Needs::new(),
        never_built,
    )
    .precedence(Precedence::Discovered)
    .into()
}

pub(crate) fn proxy_definition<C: ?Sized + Send + Sync + 'static>(
    plan: ProxyPlan,
    precedence: Precedence,
    make_proxy: fn(Client) -> Arc<C>,
) -> Definition {
    let urls = Vec::from_iter(plan.sources.iter().map(|source| source.label.clone()));
    let name = plan.service.trait_name.to_snake_case();
    let mut needs = Needs::new();
    let clients = needs.inject::<Arc<Clients>>("clients");
    let plan = Arc::new(plan);
    let definition = Definition::from_async_fn(name, needs, move |arguments| {
        let plan = plan.clone();
        async move { Ok(make_proxy(arguments.take(clients)?.client(plan).await?)) }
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
    let discoveries = Discoveries::new(
        definitions,
        protocols,
        settings.discovery.as_ref(),
        settings.limits,
        tls.clone(),
    );
    let reader = UrlReader {
        config: config.clone(),
        protocols: protocols.clone(),
        schemes: [protocols.schemes(), discoveries.schemes()].concat(),
        limits: settings.limits,
        tls,
    };
    let mut planner = Planner {
        config,
        reader: Arc::new(reader),
        discoveries,
        registries: HashMap::new(),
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
    reader: Arc<UrlReader>,
    discoveries: Discoveries<'a>,
    /// By their URLs, so that proxies share them.
    registries: HashMap<String, Opened>,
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
            self.refuse(&key, &problem, empty_package_help(package, paths));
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
        let (credentials, sources) =
            self.sources(service, name, table, settings)
                .unwrap_or_else(|fault| {
                    self.definitions.report(fault);
                    (None, Vec::new())
                });
        let plan = ProxyPlan {
            service,
            name: name.into(),
            table: table.to_owned(),
            settings: settings.clone(),
            credentials,
            sources,
            reader: self.reader.clone(),
        };
        self.definitions.add((declared.define)(plan, precedence));
    }

    fn sources(
        &mut self,
        service: &Service,
        name: &str,
        table: &str,
        settings: &ClientSettings,
    ) -> Result<(Option<Credentials>, Vec<Source>), Fault> {
        let (key, config) = (format!("{table}.url"), &self.config);
        if settings.url.is_empty() {
            return Err(config
                .fault(&key, "is empty")
                .help("give it a URL, such as \"wire://host:7700\""));
        }
        if settings.timeout.is_zero() {
            return Err(config
                .fault(&format!("{table}.timeout"), "is zero")
                .help("give calls some time, such as \"30s\""));
        }
        if let Some(protocol) = &settings.protocol {
            let known = self.reader.protocols.names();
            unknown_name(
                config,
                &format!("{table}.protocol"),
                "protocol",
                protocol,
                &known,
            )
            .map_or(Ok(()), Err)?;
        }
        let credentials = configured_credentials(
            &settings.username,
            &settings.password,
            &settings.token,
            (config, table),
        )?;
        let sources = settings
            .urls()
            .into_iter()
            .map(|url| self.source(url.replace("{service}", name), service, &key));
        Ok((credentials, sources.collect::<Result<_, _>>()?))
    }

    fn source(&mut self, url: String, service: &Service, key: &str) -> Result<Source, Fault> {
        if let Some((registry, location)) = self.registry(&url, key)? {
            self.check_url_after_prefix(&location, service, key)?;
            return Ok(Source {
                registry,
                label: location.to_string(),
                is_fixed: false,
            });
        }
        let destination = self
            .reader
            .read(&Record::new(service.name, &url), service, key)?;
        Ok(Source {
            registry: Arc::new(Fixed(url)),
            label: destination.endpoint.to_string(),
            is_fixed: true,
        })
    }

    /// None if `url` is no discovery's.
    fn registry(&mut self, url: &str, key: &str) -> Result<Option<Opened>, Fault> {
        if !self.registries.contains_key(url)
            && let Some(opened) = self.discoveries.open(url, key)?
        {
            self.registries.insert(url.to_owned(), opened);
        }
        Ok(self.registries.get(url).cloned())
    }

    /// For a URL with a prefix, validates the part after the prefix at start.
    fn check_url_after_prefix(
        &self,
        location: &Location,
        service: &Service,
        key: &str,
    ) -> Result<(), Fault> {
        let Some(url) = location.url_after_prefix() else {
            return Ok(());
        };
        let read = self
            .reader
            .read(&Record::new(service.name, url), service, key);
        read.map(drop).map_err(|fault| {
            let scheme = location.members()[0].scheme();
            fault.note(format!(
                "{}://name:port calls each of its servers as {}://name:port",
                scheme.full_name(),
                scheme.name
            ))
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
