//! The URL of a registry.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use wirebean_container::{Config, Definitions, Fault};

use super::{Discovery, LinkedDiscovery, Registry};
use crate::protocols::Protocols;
use crate::settings::DiscoverySettings;
use crate::{ClientTls, Credentials, Endpoint, Limits, Scheme, configured_credentials, read_url};

/// A registry, with where it is.
pub(crate) type Opened = (Arc<dyn Registry>, Location);

/// Where a [`Registry`] is. `Display` is its URL, without credentials.
#[derive(Debug, Clone)]
pub struct Location {
    /// Never empty.
    members: Vec<Endpoint>,
    credentials: Option<Credentials>,
    ttl: Duration,
}

impl Location {
    /// One for each of the hosts that the URL has, with commas between them. There is at least one.
    pub fn members(&self) -> &[Endpoint] {
        &self.members
    }

    /// If the URL starts with the discovery's [prefix](Discovery::prefix): the URL of the first
    /// member, without that prefix and without credentials.
    pub fn url_after_prefix(&self) -> Option<String> {
        let first = &self.members[0];
        let prefix = first.scheme().prefix?;
        Some(first.identity()[prefix.len() + 1..].to_owned())
    }

    /// Those in the URL; or else those of `remote.discovery`, if that names the same hosts.
    pub fn credentials(&self) -> Option<&Credentials> {
        self.credentials.as_ref()
    }

    /// `remote.discovery.ttl`: how long the records of a process that has died may stay.
    pub fn ttl(&self) -> Duration {
        self.ttl
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, hosts) = (
            &self.members[0],
            Vec::from_iter(self.members.iter().map(Endpoint::authority)),
        );
        formatter.write_str(&first.to_string().replacen(
            &format!("//{}", first.authority()),
            &format!("//{}", hosts.join(",")),
            1,
        ))
    }
}

/// The discoveries that are linked, and what it takes to read their URLs.
pub(crate) struct Discoveries<'a> {
    linked: Vec<Arc<dyn Discovery>>,
    protocol_schemes: Vec<Scheme>,
    config: Config,
    settings: Option<&'a DiscoverySettings>,
    limits: Limits,
    tls: ClientTls,
}

/// The scheme with its `://`, the credentials with their `@`, the hosts, and the rest.
fn split(url: &str) -> Option<[&str; 4]> {
    let (scheme, rest) = url.split_at(url.find("://")? + 3);
    let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    let (credentials, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    Some([scheme, credentials, hosts, rest])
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

    /// Its own schemes, and those that its prefix makes of the protocols' schemes.
    fn schemes_of(&self, discovery: &dyn Discovery) -> Vec<Scheme> {
        let mut schemes = discovery.schemes();
        if let prefix @ Some(_) = discovery.prefix() {
            let protocol_schemes = self.protocol_schemes.iter();
            schemes.extend(protocol_schemes.map(|scheme| Scheme { prefix, ..*scheme }));
        }
        schemes
    }

    /// The registry at `url`, which stands at `key`. None if that is no discovery's scheme.
    pub(crate) fn open(&self, url: &str, key: &str) -> Result<Option<Opened>, Fault> {
        let Some([scheme, credentials, hosts, rest]) = split(url.trim()) else {
            return Ok(None);
        };
        let is_own = |own: &Scheme| {
            own.full_name()
                .eq_ignore_ascii_case(scheme.trim_end_matches("://"))
        };
        let owners = self
            .linked
            .iter()
            .filter(|discovery| self.schemes_of(discovery.as_ref()).iter().any(is_own));
        // An exact scheme wins over a match by prefix.
        let Some(discovery) =
            owners.min_by_key(|discovery| !discovery.schemes().iter().any(is_own))
        else {
            return Ok(None);
        };
        let schemes = self.schemes_of(discovery.as_ref());
        let (mut members, mut in_url) = (Vec::new(), None);
        for host in hosts.split(',') {
            let url = format!("{scheme}{credentials}{}{rest}", host.trim());
            let endpoint;
            (endpoint, in_url) =
                read_url(&url, &schemes, self.limits, &self.tls, (&self.config, key))?;
            members.push(endpoint);
        }
        let location = Location {
            members,
            credentials: in_url.or(self.configured_credentials(scheme, hosts)?),
            ttl: self
                .settings
                .map_or(DiscoverySettings::default_ttl(), |settings| settings.ttl),
        };
        let registry = discovery.registry(location.clone());
        let registry = registry.map_err(|error| {
            self.config
                .fault(key, "is not a usable URL")
                .help(error.to_string())
        })?;
        Ok(Some((registry.into(), location)))
    }

    fn configured_credentials(
        &self,
        scheme: &str,
        hosts: &str,
    ) -> Result<Option<Credentials>, Fault> {
        let is_same = |own: &&DiscoverySettings| {
            split(own.url.trim()).is_some_and(|own| (own[0], own[2]) == (scheme, hosts))
        };
        match self.settings.filter(is_same) {
            Some(own) => configured_credentials(
                &own.username,
                &own.password,
                &own.token,
                (&self.config, "remote.discovery"),
            ),
            None => Ok(None),
        }
    }
}
