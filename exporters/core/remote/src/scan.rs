//! Adds the definition of a proxy for each service that has a client entry or is covered by a scan.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use heck::ToSnakeCase;
use wirebean_container::wording::{excerpt, suggest};
use wirebean_container::{
    ComponentHandle, Config, Definition, Definitions, Fault, Needs, Precedence, add_with_faults,
    empty_package_help, is_under,
};

use crate::client::{Client, Clients, ProxyPlan, Source, UrlReader};
use crate::discovery::{Discoveries, FixedRegistry, OpenedRegistry};
use crate::export::Handler;
use crate::features::check_known_name;
use crate::keys::{is_table_for, member_key};
use crate::protocols::Protocols;
use crate::settings::{ClientSettings, Settings};
use crate::tables::TableFaults;
use crate::{
    ClientTls, Credentials, Location, Record, Service, TlsSettings, configured_credentials,
};

/// The annotation that `#[service]` attaches to `dyn Trait`.
#[derive(Clone, Copy)]
pub(crate) struct ServiceAnnotation {
    pub(crate) service: fn() -> &'static Service,
    /// Creates the definition of a proxy that implements the trait.
    pub(crate) define: fn(ProxyPlan, Precedence) -> Definition,
    /// Creates the definition that [`define_placeholders`] adds for the trait.
    pub(crate) placeholder: fn() -> Definition,
    /// Returns whether a component provides the trait.
    pub(crate) is_provided_by: fn(&Definition) -> bool,
    /// Returns the handler that serves a component as the trait.
    pub(crate) handler: fn(&ComponentHandle) -> Option<Arc<dyn Handler>>,
}

impl ServiceAnnotation {
    pub(crate) fn service(&self) -> &'static Service {
        (self.service)()
    }
}

/// Returns a definition that stands in for a proxy of `service` when the table `remote` is invalid.
pub(crate) fn placeholder_definition<C: ?Sized + Send + Sync + 'static>(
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

/// Returns the definition of the proxy that `plan` describes.
pub(crate) fn proxy_definition<C: ?Sized + Send + Sync + 'static>(
    plan: ProxyPlan,
    precedence: Precedence,
    make_proxy: fn(Client) -> Arc<C>,
) -> Definition {
    let urls = Vec::from_iter(plan.sources.iter().map(|source| source.label.clone()));
    let description = if urls.is_empty() {
        format!("the proxy of `{}`", plan.table)
    } else {
        format!("a proxy to {}", urls.join(", "))
    };
    let name = plan.service.trait_name.to_snake_case();
    let mut needs = Needs::new();
    let clients = needs.inject::<Arc<Clients>>("clients");
    let plan = Arc::new(plan);
    let definition = Definition::from_async_fn(name, needs, move |arguments| {
        let plan = plan.clone();
        async move {
            let client = arguments.take(clients)?.create_client(plan).await?;
            Ok(make_proxy(client))
        }
    });
    definition
        .precedence(precedence)
        .description(description)
        .remote()
        .into()
}

/// A `#[service]` trait that is linked into the binary.
struct LinkedService {
    annotation: ServiceAnnotation,
    /// The path of the module that declares the trait.
    module: &'static str,
}

impl LinkedService {
    fn all(definitions: &Definitions) -> Vec<Self> {
        definitions
            .linked::<ServiceAnnotation>()
            .map(|(annotation, origin)| Self {
                annotation: *annotation,
                module: origin.module(),
            })
            .collect()
    }

    fn name(&self) -> &'static str {
        self.annotation.service().name
    }

    fn trait_name(&self) -> &'static str {
        self.annotation.service().trait_name
    }

    fn is_under(&self, package: &str) -> bool {
        is_under(package, self.module, self.trait_name())
    }
}

/// Adds a placeholder for every service, if the table `remote` is invalid and asks for proxies.
///
/// An invalid table does not tell which proxies it asks for. Without the placeholders, each
/// component that injects a proxy would add a fault of its own to the table's fault.
pub(crate) fn define_placeholders(definitions: &mut Definitions) {
    let config = definitions.config();
    if !config.contains("remote.scan") && !config.contains("remote.clients") {
        return;
    }
    for service in LinkedService::all(definitions) {
        definitions.add((service.annotation.placeholder)());
    }
}

/// Adds the proxies that `settings` ask for, and the component [`Clients`] that they share.
///
/// Returns `false`, and adds nothing, if no proxy is asked for.
pub(crate) fn define(
    settings: &Settings,
    protocols: &Protocols,
    table_faults: &TableFaults,
    definitions: &mut Definitions,
) -> bool {
    if settings.scan.is_empty() && settings.clients.is_empty() {
        return false;
    }
    // A fault in the clients' TLS settings is a fault of each proxy, so it needs no report if the
    // roots hold none. The proxies are then planned with the default settings.
    let config = definitions.config();
    let tls = settings.tls.client("remote", config);
    let tls_fault = tls.as_ref().err().cloned();
    let tls = match tls.or_else(|_| TlsSettings::default().client("remote", config)) {
        Ok(tls) => tls,
        Err(fault) => {
            definitions.report(fault);
            return false;
        }
    };

    let services = LinkedService::all(definitions);
    definitions.add(Clients::definition());
    let mut planner = ProxyPlanner::new(settings, protocols, tls, table_faults, definitions);
    planner.tls_fault = tls_fault;
    for (name, client) in &settings.clients {
        planner.add_client_entry(name, client, &services);
    }
    for position in 0..settings.scan.len() {
        planner.add_scan(position, &settings.scan, &services);
    }
    for table in settings.client_tables() {
        planner.report_if_without_proxy(&table);
    }
    true
}

/// Validates the client entries and scans, and adds their proxies.
struct ProxyPlanner<'a> {
    config: Config,
    reader: Arc<UrlReader>,
    discoveries: Discoveries<'a>,
    /// The registries opened so far, by URL, so that proxies with the same URL share one.
    registries: HashMap<String, OpenedRegistry>,
    table_faults: &'a TableFaults,
    tls_fault: Option<Fault>,
    /// The keys of the tables that have added a proxy.
    used_tables: BTreeSet<String>,
    definitions: &'a mut Definitions,
}

impl<'a> ProxyPlanner<'a> {
    fn new(
        settings: &'a Settings,
        protocols: &Protocols,
        tls: ClientTls,
        table_faults: &'a TableFaults,
        definitions: &'a mut Definitions,
    ) -> Self {
        let config = definitions.config().clone();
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
        Self {
            config,
            reader: Arc::new(reader),
            discoveries,
            registries: HashMap::new(),
            table_faults,
            tls_fault: None,
            used_tables: BTreeSet::new(),
            definitions,
        }
    }

    fn report(&mut self, key: &str, problem: &str, remedy: impl Into<String>) {
        self.definitions
            .report(self.config.fault(key, problem).help(remedy));
    }

    /// Reports the faults of a table that has added no proxy which could carry them.
    fn report_if_without_proxy(&mut self, table: &str) {
        if !self.used_tables.contains(table) {
            for fault in self.table_faults.of(table) {
                self.definitions.report(fault.clone());
            }
        }
    }

    /// Adds the proxy that the table `[remote.clients.<name>]` asks for.
    fn add_client_entry(
        &mut self,
        name: &str,
        settings: &ClientSettings,
        services: &[LinkedService],
    ) {
        let table = member_key("remote.clients", name);
        if settings.package.is_some() {
            self.report(
                &format!("{table}.package"),
                "belongs to a scan",
                "remove it, or write a `[[remote.scan]]`",
            );
        }

        // The table is named after a service or, failing that, after a trait.
        let find_by = |name_of: fn(&LinkedService) -> &'static str| -> Vec<&LinkedService> {
            let is_match = |service: &&LinkedService| is_table_for(name, name_of(service));
            services.iter().filter(is_match).collect()
        };
        let mut matches = find_by(LinkedService::name);
        if matches.is_empty() {
            matches = find_by(LinkedService::trait_name);
        }

        if matches.is_empty() {
            let known: BTreeSet<&str> = services.iter().map(LinkedService::name).collect();
            let hint = suggest(name, &Vec::from_iter(known));
            let remedy = format!(
                "{hint} (a crate that the binary never names is not linked: add `use that_crate as _;`)"
            );
            self.report(&table, "names no `#[service]` trait of this binary", remedy);
        }
        for service in matches {
            self.add_proxy(service.annotation, &table, settings, Precedence::Override);
        }
    }

    /// Adds the proxies that the scan at `position` in `scans` asks for.
    fn add_scan(&mut self, position: usize, scans: &[ClientSettings], services: &[LinkedService]) {
        let table = format!("remote.scan[{position}]");
        let settings = &scans[position];
        let Some(package) = self.check_scan(&table, settings, &scans[..position]) else {
            return;
        };

        let covered = Vec::from_iter(services.iter().filter(|service| service.is_under(package)));
        if covered.is_empty() {
            let paths = services
                .iter()
                .map(|service| format!("{}::{}", service.module, service.trait_name()));
            let problem = format!(
                "is `{}`, under which no `#[service]` trait is linked",
                excerpt(package)
            );
            self.report(
                &format!("{table}.package"),
                &problem,
                empty_package_help(package, paths),
            );
        }

        for service in covered {
            // If several scans cover a trait, the scan with the longest package adds its proxy.
            let has_narrower_scan = scans
                .iter()
                .filter_map(ClientSettings::package)
                .any(|other| other.len() > package.len() && service.is_under(other));
            if !has_narrower_scan {
                self.add_proxy(service.annotation, &table, settings, Precedence::Discovered);
            }
        }
    }

    /// Reports the faults of a scan's own keys. Returns its package, unless that is missing or is
    /// already scanned by one of `earlier_scans`.
    fn check_scan<'s>(
        &mut self,
        table: &str,
        settings: &'s ClientSettings,
        earlier_scans: &[ClientSettings],
    ) -> Option<&'s str> {
        let Some(package) = settings.package() else {
            self.report(
                table,
                "has no `package`",
                "add the module path of the traits, such as package = \"shop::api\"",
            );
            return None;
        };
        if settings.service.is_some() {
            self.report(
                &format!("{table}.service"),
                "belongs to a client entry",
                "write a `[remote.clients.X]` for that service",
            );
        }
        if earlier_scans
            .iter()
            .any(|scan| scan.package() == Some(package))
        {
            self.report(
                &format!("{table}.package"),
                "is scanned twice",
                "keep one scan, and give it a list as its `url` for several servers",
            );
            return None;
        }
        Some(package)
    }

    /// Adds the definition of one proxy.
    ///
    /// The proxy is added even if its settings have a fault. Otherwise every component that injects
    /// the proxy would be reported too. The fault is dropped if the roots leave the proxy out.
    fn add_proxy(
        &mut self,
        annotation: ServiceAnnotation,
        table: &str,
        settings: &ClientSettings,
        precedence: Precedence,
    ) {
        let service = annotation.service();
        let name = settings.service.as_deref().unwrap_or(service.name);
        let mut faults = self.table_faults.of(table).to_vec();
        let is_unreadable = !faults.is_empty() && settings.url.is_empty();
        faults.extend(self.tls_fault.clone());
        let (credentials, sources) = match self.read_settings(service, name, table, settings) {
            Ok(read) => read,
            Err(_) if is_unreadable => (None, Vec::new()),
            Err(fault) => {
                faults.push(fault);
                (None, Vec::new())
            }
        };
        let plan = ProxyPlan {
            service,
            name: name.into(),
            table: table.to_owned(),
            settings: settings.clone(),
            credentials,
            sources,
            reader: self.reader.clone(),
        };
        let proxy = (annotation.define)(plan, precedence);
        add_with_faults(self.definitions, proxy, faults);
        self.used_tables.insert(table.to_owned());
    }

    /// Validates a proxy's settings, and returns its credentials and a source for each of its URLs.
    fn read_settings(
        &mut self,
        service: &Service,
        name: &str,
        table: &str,
        settings: &ClientSettings,
    ) -> Result<(Option<Credentials>, Vec<Source>), Fault> {
        let url_key = format!("{table}.url");
        let config = &self.config;
        if settings.url.is_empty() {
            let fault = config.fault(&url_key, "is empty");
            return Err(fault.help("give it a URL, such as \"wire://host:7700\""));
        }
        if settings.timeout.is_zero() {
            let fault = config.fault(&format!("{table}.timeout"), "is zero");
            return Err(fault.help("set it to how long a call may take, such as \"30s\""));
        }
        if let Some(protocol) = &settings.protocol {
            let key = format!("{table}.protocol");
            let known = self.reader.protocols.names();
            if let Some(fault) = check_known_name(config, &key, "protocol", protocol, &known) {
                return Err(fault);
            }
        }

        let credentials = configured_credentials(
            &settings.username,
            &settings.password,
            &settings.token,
            (config, table),
        )?;
        let mut sources = Vec::new();
        for url in settings.urls() {
            sources.push(self.read_source(url.replace("{service}", name), service, &url_key)?);
        }
        Ok((credentials, sources))
    }

    /// Returns the source for `url`, which names either a registry or a single server.
    fn read_source(&mut self, url: String, service: &Service, key: &str) -> Result<Source, Fault> {
        if let Some((registry, location)) = self.open_registry(&url, key)? {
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
            registry: Arc::new(FixedRegistry(url)),
            label: destination.endpoint.to_string(),
            is_fixed: true,
        })
    }

    /// Returns the registry at `url`, opening it on first use. Returns `None` if no discovery has
    /// the URL's scheme.
    fn open_registry(&mut self, url: &str, key: &str) -> Result<Option<OpenedRegistry>, Fault> {
        if !self.registries.contains_key(url)
            && let Some(opened) = self.discoveries.open(url, key)?
        {
            self.registries.insert(url.to_owned(), opened);
        }
        Ok(self.registries.get(url).cloned())
    }

    /// If the URL of `location` has a discovery's prefix, validates the URL that follows the
    /// prefix.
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
    fn package(&self) -> Option<&str> {
        self.package.as_deref().map(str::trim)
    }

    /// Returns the URLs in the key `url`.
    ///
    /// The configuration splits text into a list at every comma, but a registry's URL may have
    /// commas between its hosts. A piece without a scheme is therefore joined to the URL before it.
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
