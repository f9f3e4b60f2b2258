//! Where a proxy's calls go.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use tokio::net::TcpStream;
use wirebean_container::wording::{excerpt, quoted_list, suggest};
use wirebean_container::{Config, Fault};

use super::{ClientTls, split_address, tune};
use crate::features::remedy_for_unknown;
use crate::{Credentials, ErrorKind, Limits, ProtocolSettings, RemoteError, Scheme, Stream};

/// One URL, taken apart, and the way to connect to it. `Display` shows it without credentials.
#[derive(Clone)]
pub struct Endpoint {
    shared: Arc<Shared>,
    /// What to dial in place of its host.
    address: Option<IpAddr>,
}

struct Shared {
    scheme: Scheme,
    /// As written, without credentials.
    authority: String,
    host: String,
    port: u16,
    path: String,
    options: String,
    limits: Limits,
    tls: ClientTls,
    settings: ProtocolSettings,
}

impl Endpoint {
    pub(crate) fn at(self, address: Option<IpAddr>) -> Self {
        Self { address, ..self }
    }

    pub(crate) fn scheme(&self) -> Scheme {
        self.shared.scheme
    }

    pub(crate) fn has_scheme(&self, scheme: &Scheme) -> bool {
        let own = self.scheme();
        own.prefix == scheme.prefix && own.name == scheme.name
    }

    /// Reads what follows `://`, and gives the credentials in it too. The error is the remedy.
    fn parse(
        scheme: Scheme,
        rest: &str,
        limits: Limits,
        tls: ClientTls,
        settings: ProtocolSettings,
    ) -> Result<(Self, Option<Credentials>), String> {
        let example = format!("write it as {}://host:port", scheme.full_name());
        let (rest, options) = rest.split_once('#').unwrap_or((rest, ""));
        let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (user_info, authority) = authority
            .rsplit_once('@')
            .map_or((None, authority), |(user, host)| (Some(user), host));
        let with_default_port = scheme
            .default_port
            .map(|port| format!("{authority}:{port}"));
        let (host, port) = split_address(authority)
            .or_else(|| split_address(with_default_port.as_deref()?))
            .filter(|(_, port)| *port != 0)
            .ok_or_else(|| format!("{example}, with a port from 1 to 65535"))?;
        let path = if path.starts_with('/') {
            path.to_owned()
        } else {
            format!("/{path}")
        };
        if !path.is_ascii() || path.parse::<http::uri::PathAndQuery>().is_err() {
            return Err(format!(
                "{example}/path, and percent-encode spaces and other unusual characters"
            ));
        }
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy();
        let credentials = user_info.map(|user_info| {
            let (username, password) = user_info.split_once(':').unwrap_or((user_info, ""));
            Credentials::basic(decoded(username), decoded(password))
        });
        let shared = Shared {
            scheme,
            authority: authority.to_owned(),
            host: host.to_owned(),
            port,
            path,
            options: options.to_owned(),
            limits,
            tls,
            settings,
        };
        Ok((
            Self {
                shared: Arc::new(shared),
                address: None,
            },
            credentials,
        ))
    }

    /// The host and, if the URL has one, the port.
    pub fn authority(&self) -> &str {
        &self.shared.authority
    }

    /// The path with its query; `/` if the URL has neither.
    pub fn path(&self) -> &str {
        &self.shared.path
    }

    /// What follows a `#`: options for the protocol, which are not sent.
    pub fn options(&self) -> &str {
        &self.shared.options
    }

    /// The table `remote.limits`.
    pub fn limits(&self) -> &Limits {
        &self.shared.limits
    }

    /// The table that its URL stands in, such as `[remote.clients.X]`, for the keys of its protocol.
    pub fn settings(&self) -> &ProtocolSettings {
        &self.shared.settings
    }

    /// The host, without brackets.
    pub fn host(&self) -> &str {
        &self.shared.host
    }

    /// The port, which may be the scheme's default.
    pub fn port(&self) -> u16 {
        self.shared.port
    }

    /// Whether its scheme is one of TLS.
    pub fn is_tls(&self) -> bool {
        self.shared.scheme.tls
    }

    /// Opens a connection, with TLS if the scheme says so. A failure is `Unavailable`.
    pub async fn connect(&self) -> Result<Stream, RemoteError> {
        let tls_name = self.is_tls().then(|| self.host());
        self.connect_to(self.host(), self.port(), tls_name).await
    }

    /// Opens one to an address that the other side has named; with TLS if there is a `tls_name`,
    /// which its certificate has to have.
    pub async fn connect_to(
        &self,
        host: &str,
        port: u16,
        tls_name: Option<&str>,
    ) -> Result<Stream, RemoteError> {
        let Shared { limits, tls, .. } = &*self.shared;
        let connecting = async {
            let stream = match self.address.filter(|_| host == self.host()) {
                Some(address) => TcpStream::connect((address, port)).await?,
                None => TcpStream::connect((host, port)).await?,
            };
            // A loopback port that nobody listens on can be dealt to the dialler itself.
            if stream.local_addr()? == stream.peer_addr()? {
                return Err(std::io::ErrorKind::ConnectionRefused.into());
            }
            tune(&stream, limits);
            match tls_name {
                Some(name) => Box::pin(tls.connect(name, stream)).await,
                None => Ok(Stream::new(stream)),
            }
        };
        match tokio::time::timeout(limits.connect_time(), connecting).await {
            Ok(connected) => connected.map_err(|error: std::io::Error| self.unreachable(error)),
            Err(_) => Err(self.too_slow_to_connect()),
        }
    }

    /// The `Unavailable` of a connection that could not be made, for this `reason`.
    pub fn unreachable(&self, reason: impl fmt::Display) -> RemoteError {
        RemoteError::new(
            ErrorKind::Unavailable,
            format!("cannot connect to {self}: {reason}"),
        )
    }

    /// The `Unavailable` of a peer that did not answer within `connect_time`.
    pub fn too_slow_to_connect(&self) -> RemoteError {
        let limit = humantime::format_duration(self.limits().connect_time());
        self.unreachable(format_args!(
            "no answer in {limit} (`{}.limits.connect_time`)",
            self.limits().table()
        ))
    }

    /// Tells endpoints apart where `Display` might not, as it masks secrets.
    pub(crate) fn identity(&self) -> String {
        let Shared {
            scheme,
            authority,
            path,
            options,
            ..
        } = &*self.shared;
        let separator = if options.is_empty() { "" } else { "#" };
        let path = if path == "/" { "" } else { path };
        let address = self
            .address
            .map(|address| format!(" at {address}"))
            .unwrap_or_default();
        format!(
            "{}://{authority}{path}{separator}{options}{address}",
            scheme.full_name()
        )
    }
}

/// Reads `url`, which has one of `schemes` and stands at `key`, and gives the credentials in it.
pub fn read_url(
    url: &str,
    schemes: &[Scheme],
    limits: Limits,
    tls: &ClientTls,
    (config, key): (&Config, &str),
) -> Result<(Endpoint, Option<Credentials>), Fault> {
    let Some((written, rest)) = url.trim().split_once("://") else {
        return Err(config.fault(key, "is not a URL").help(format!(
            "start it with a scheme and `://`; {}",
            suggest("", &Vec::from_iter(schemes.iter().map(Scheme::full_name)))
        )));
    };
    let written = written.to_ascii_lowercase();
    let Some(&scheme) = schemes.iter().find(|scheme| scheme.is_named(&written)) else {
        let problem = format!(
            "has the scheme `{}`, which no protocol of this binary calls",
            excerpt(&written)
        );
        let remedy = remedy_for_unknown_scheme(&written, schemes);
        return Err(config.fault(key, &problem).help(remedy));
    };
    if scheme.tls && !cfg!(feature = "tls") {
        return Err(config
            .fault(key, "asks for TLS, but wirebean was built without it")
            .help("turn on wirebean's feature `tls`"));
    }
    let table = key.rsplit_once('.').map_or(key, |(table, _)| table);
    Endpoint::parse(
        scheme,
        rest,
        limits,
        tls.clone(),
        ProtocolSettings::new(config, table),
    )
    .map_err(|remedy| config.fault(key, "is not a usable URL").help(remedy))
}

fn remedy_for_unknown_scheme(written: &str, schemes: &[Scheme]) -> String {
    let is_prefix = |word: &str| schemes.iter().any(|scheme| scheme.prefix == Some(word));
    let (prefix, rest) = match written.split_once('+') {
        Some((first, rest)) if is_prefix(first) => (Some(first), rest),
        _ => (None, written),
    };
    if let Some(prefix) = prefix
        && schemes.iter().any(|scheme| scheme.name == rest)
    {
        return format!(
            "follow `{prefix}+` with the scheme of a protocol, not of another registry"
        );
    }

    let suffix = format!("+{rest}");
    let is_fuller = |scheme: &&Scheme| scheme.prefix == prefix && scheme.name.ends_with(&suffix);
    let fuller = Vec::from_iter(schemes.iter().filter(is_fuller).map(Scheme::full_name));
    if !fuller.is_empty() {
        return format!("name the protocol too, with one of {}", quoted_list(fuller));
    }
    // After a prefix that is right, only the schemes with that prefix can be meant.
    let possible = schemes
        .iter()
        .filter(|scheme| prefix.is_none() || scheme.prefix == prefix);
    let known = Vec::from_iter(possible.map(Scheme::full_name));
    remedy_for_unknown(written, &Vec::from_iter(known.iter().map(String::as_str)))
}

impl fmt::Display for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&wirebean_container::mask_urls(&self.identity()))
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
