//! The URL of a registry, and the lookup of the discovery that handles it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use wirebean_container::{Config, Definitions, Fault};

use super::{Discovery, LinkedDiscovery, Registry};
use crate::protocols::Protocols;
use crate::settings::DiscoverySettings;
use crate::{ClientTls, Credentials, Endpoint, Limits, Scheme, configured_credentials, read_url};

/// A registry and its location.
pub(crate) type OpenedRegistry = (Arc<dyn Registry>, Location);

/// The parsed URL of a [`Registry`], with the settings that go with it.
///
/// `Display` shows the URL without credentials.
#[derive(Debug, Clone)]
pub struct Location {
    /// One endpoint for each host in the URL, and therefore at least one.
    members: Vec<Endpoint>,
    credentials: Option<Credentials>,
    ttl: Duration,
}

impl Location {
    /// Returns one endpoint for each host in the URL. The list is never empty.
    ///
    /// The URL of a cluster separates its hosts with commas, as in `scheme://a:2379,b:2379/path`.
    pub fn members(&self) -> &[Endpoint] {
        &self.members
    }

    /// Returns the first member's URL without the discovery's [prefix](Discovery::prefix) and
    /// without credentials.
    ///
    /// Returns `None` if the URL does not start with the prefix.
    pub fn url_after_prefix(&self) -> Option<String> {
        let first = &self.members[0];
        let prefix = first.scheme().prefix?;
        Some(first.identity()[prefix.len() + 1..].to_owned())
    }

    /// Returns the credentials for the registry.
    ///
    /// These are the credentials in the URL. If the URL has none, they are those of
    /// `[remote.discovery]`, provided that its `url` has the same scheme and hosts.
    pub fn credentials(&self) -> Option<&Credentials> {
        self.credentials.as_ref()
    }

    /// Returns `remote.discovery.ttl`: how long the records of a dead process may stay listed.
    pub fn ttl(&self) -> Duration {
        self.ttl
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = &self.members[0];
        let hosts = Vec::from_iter(self.members.iter().map(Endpoint::authority));
        let first_host = format!("//{}", first.authority());
        let all_hosts = format!("//{}", hosts.join(","));
        formatter.write_str(&first.to_string().replacen(&first_host, &all_hosts, 1))
    }
}

/// The discoveries that are linked, and the settings that are needed to parse their URLs.
pub(crate) struct Discoveries<'a> {
    linked: Vec<Arc<dyn Discovery>>,
    protocol_schemes: Vec<Scheme>,
    config: Config,
    settings: Option<&'a DiscoverySettings>,
    limits: Limits,
    tls: ClientTls,
}

/// A URL that may have several hosts, cut into parts that join to give the URL again.
struct UrlParts<'a> {
    /// The scheme, including `://`.
    scheme: &'a str,
    /// The credentials including `@`, or the empty string.
    credentials: &'a str,
    /// The hosts and ports, separated by commas.
    hosts: &'a str,
    /// The path, the query and the fragment.
    rest: &'a str,
}

impl<'a> UrlParts<'a> {
    fn split(url: &'a str) -> Option<Self> {
        let url = url.trim();
        let (scheme, rest) = url.split_at(url.find("://")? + "://".len());
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (credentials, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        Some(Self {
            scheme,
            credentials,
            hosts,
            rest,
        })
    }

    /// Returns the URL with `host` as its only host.
    fn with_host(&self, host: &str) -> String {
        [self.scheme, self.credentials, host, self.rest].concat()
    }
}

impl<'a> Discoveries<'a> {
    pub(crate) fn new(
        definitions: &Definitions,
        protocols: &Protocols,
        settings: Option<&'a DiscoverySettings>,
        limits: Limits,
        tls: ClientTls,
    ) -> Self {
        let linked = definitions
            .linked::<LinkedDiscovery>()
            .map(|(linked, _)| linked.0.clone());
        Self {
            linked: linked.collect(),
            protocol_schemes: protocols.schemes(),
            config: definitions.config().clone(),
            settings,
            limits,
            tls,
        }
    }

    pub(crate) fn schemes(&self) -> Vec<Scheme> {
        let linked = self.linked.iter();
        let mut schemes =
            Vec::from_iter(linked.flat_map(|discovery| self.schemes_of(discovery.as_ref())));
        schemes.sort_by_cached_key(Scheme::full_name);
        schemes
    }

    /// Returns the discovery's own schemes and, if it has a prefix, each protocol's scheme with
    /// that prefix.
    fn schemes_of(&self, discovery: &dyn Discovery) -> Vec<Scheme> {
        let mut schemes = discovery.schemes();
        let prefix = discovery.prefix();
        if prefix.is_some() {
            let protocol_schemes = self.protocol_schemes.iter();
            schemes.extend(protocol_schemes.map(|scheme| Scheme { prefix, ..*scheme }));
        }
        schemes
    }

    /// Creates the registry at `url`. Returns `None` if no discovery has the URL's scheme.
    ///
    /// Faults name `key`, the configuration key of the URL.
    pub(crate) fn open(&self, url: &str, key: &str) -> Result<Option<OpenedRegistry>, Fault> {
        let Some(parts) = UrlParts::split(url) else {
            return Ok(None);
        };
        let Some(discovery) = self.find_by_scheme(parts.scheme.trim_end_matches("://")) else {
            return Ok(None);
        };

        let location = self.read_location(discovery, &parts, key)?;
        let registry = discovery.registry(location.clone()).map_err(|error| {
            let fault = self.config.fault(key, "is not a usable URL");
            fault.help(error.to_string())
        })?;
        Ok(Some((registry.into(), location)))
    }

    /// Returns the discovery that handles the scheme `name`. A discovery that has the scheme itself
    /// wins over one that matches by its prefix.
    fn find_by_scheme(&self, name: &str) -> Option<&dyn Discovery> {
        let has_name = |scheme: &Scheme| scheme.full_name().eq_ignore_ascii_case(name);
        let linked = || self.linked.iter().map(Arc::as_ref);
        linked()
            .find(|discovery| discovery.schemes().iter().any(has_name))
            .or_else(|| linked().find(|discovery| self.schemes_of(*discovery).iter().any(has_name)))
    }

    fn read_location(
        &self,
        discovery: &dyn Discovery,
        parts: &UrlParts<'_>,
        key: &str,
    ) -> Result<Location, Fault> {
        let schemes = self.schemes_of(discovery);
        let mut members = Vec::new();
        let mut url_credentials = None;
        for host in parts.hosts.split(',') {
            let url = parts.with_host(host.trim());
            let (endpoint, credentials) =
                read_url(&url, &schemes, self.limits, &self.tls, (&self.config, key))?;
            members.push(endpoint);
            url_credentials = credentials;
        }

        Ok(Location {
            members,
            credentials: url_credentials.or(self.configured_credentials(parts)?),
            ttl: self
                .settings
                .map_or(DiscoverySettings::default_ttl(), |settings| settings.ttl),
        })
    }

    /// Returns the credentials of `[remote.discovery]`, if its URL has the same scheme and hosts as
    /// `parts`.
    fn configured_credentials(&self, parts: &UrlParts<'_>) -> Result<Option<Credentials>, Fault> {
        let Some(settings) = self.settings else {
            return Ok(None);
        };
        let is_same_registry = UrlParts::split(&settings.url)
            .is_some_and(|other| other.scheme == parts.scheme && other.hosts == parts.hosts);
        if !is_same_registry {
            return Ok(None);
        }
        configured_credentials(
            &settings.username,
            &settings.password,
            &settings.token,
            (&self.config, "remote.discovery"),
        )
    }
}
