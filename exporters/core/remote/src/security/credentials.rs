//! What a caller presents, and who that makes it.

use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use wirebean_container::{Config, Fault, MASK, Session};

use crate::TraceContext;

/// A user's name and password, or a token. `Debug` shows neither secret.
#[derive(Clone, PartialEq, Eq)]
pub struct Credentials(Arc<Kind>);

#[derive(PartialEq, Eq)]
enum Kind {
    Basic { username: String, password: String },
    Bearer(String),
}

impl Credentials {
    /// A name and a password.
    pub fn basic(username: impl Into<String>, password: impl Into<String>) -> Self {
        let (username, password) = (username.into(), password.into());
        Self(Arc::new(Kind::Basic { username, password }))
    }

    /// A token, which only an [`Authenticator`](crate::Authenticator) can judge.
    pub fn bearer(token: impl Into<String>) -> Self {
        Self(Arc::new(Kind::Bearer(token.into())))
    }

    /// Reads the value of an `Authorization` header. `None` unless it is Basic or Bearer.
    pub fn from_authorization(header: &str) -> Option<Self> {
        let (scheme, rest) = header.trim().split_once(' ')?;
        if scheme.eq_ignore_ascii_case("bearer") {
            return Some(Self::bearer(rest.trim()));
        }
        let bytes = BASE64
            .decode(rest.trim())
            .ok()
            .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
        // Older Java clients send Latin-1.
        let pair = String::from_utf8(bytes).unwrap_or_else(|latin| {
            latin
                .as_bytes()
                .iter()
                .map(|&byte| char::from(byte))
                .collect()
        });
        let (username, password) = pair.split_once(':')?;
        Some(Self::basic(username, password))
    }

    /// The value for an `Authorization` header.
    pub fn to_authorization(&self) -> String {
        match &*self.0 {
            Kind::Basic { username, password } => {
                format!("Basic {}", BASE64.encode(format!("{username}:{password}")))
            }
            Kind::Bearer(token) => format!("Bearer {token}"),
        }
    }

    /// The name and the password, if that is what they are.
    pub fn as_basic(&self) -> Option<(&str, &str)> {
        match &*self.0 {
            Kind::Basic { username, password } => Some((username, password)),
            Kind::Bearer(_) => None,
        }
    }

    /// The token, if that is what they are.
    pub fn as_bearer(&self) -> Option<&str> {
        match &*self.0 {
            Kind::Basic { .. } => None,
            Kind::Bearer(token) => Some(token),
        }
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_basic() {
            Some((username, _)) => write!(formatter, "Basic({username:?}, {MASK})"),
            None => write!(formatter, "Bearer({MASK})"),
        }
    }
}

/// What the three keys of a client's `table` give.
pub fn configured_credentials(
    username: &Option<String>,
    password: &Option<String>,
    token: &Option<String>,
    (config, table): (&Config, &str),
) -> Result<Option<Credentials>, Fault> {
    match (username, password, token) {
        (None, None, None) => Ok(None),
        (Some(username), Some(password), None) => Ok(Some(Credentials::basic(username, password))),
        (None, None, Some(token)) => Ok(Some(Credentials::bearer(token.trim()))),
        _ => Err(config
            .fault(table, "has unusable credentials")
            .help("set both `username` and `password`, or else `token` alone")),
    }
}

/// A caller who has been recognised.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Principal {
    name: Arc<str>,
    roles: Arc<[String]>,
}

impl Principal {
    /// A caller with these roles.
    pub fn new<Role: Into<String>>(name: &str, roles: impl IntoIterator<Item = Role>) -> Self {
        Self {
            name: name.into(),
            roles: roles.into_iter().map(Into::into).collect(),
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its roles.
    pub fn roles(&self) -> &[String] {
        &self.roles
    }

    /// Whether it has `role`.
    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|own| own == role)
    }
}

/// What a protocol knows of whoever sent a call, before any of it is checked.
#[derive(Clone, Default)]
pub struct Caller {
    pub(crate) peer: Option<SocketAddr>,
    pub(crate) certificate: Option<Arc<[u8]>>,
    pub(crate) credentials: Option<Credentials>,
    pub(crate) metadata: BTreeMap<String, String>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) trace: Option<TraceContext>,
    pub(crate) session: Option<Session>,
}

impl Caller {
    /// A caller of whom only the address is known, if that.
    pub fn new(peer: Option<SocketAddr>) -> Self {
        Self {
            peer,
            ..Self::default()
        }
    }

    /// The address that it calls from.
    pub fn peer(&self) -> Option<SocketAddr> {
        self.peer
    }

    /// Under mutual TLS, its certificate in DER, already verified against `client_ca`.
    pub fn certificate(&self) -> Option<&[u8]> {
        self.certificate.as_deref()
    }

    /// The credentials that it presents.
    pub fn credentials(&self) -> Option<&Credentials> {
        self.credentials.as_ref()
    }

    /// One value of the call's metadata.
    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    /// Sets the credentials.
    pub fn set_credentials(&mut self, credentials: Credentials) {
        self.credentials = Some(credentials);
    }

    /// Adds one value of metadata.
    pub fn set_metadata(&mut self, key: impl Into<String>, value: impl Into<String>) {
        self.metadata.insert(key.into(), value.into());
    }

    /// Sets how long it is going to wait.
    pub fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = Some(timeout);
    }

    /// Sets the span that it calls from.
    pub fn set_trace(&mut self, trace: TraceContext) {
        self.trace = Some(trace);
    }

    /// Sets the browser session that the call belongs to.
    pub fn set_session(&mut self, session: Session) {
        self.session = Some(session);
    }
}

impl fmt::Debug for Caller {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Caller")
            .field("peer", &self.peer)
            .field("credentials", &self.credentials)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_header_reads_back(username in "[^:]{0,12}", password in "\\PC{0,20}") {
            let credentials = Credentials::basic(username, password);
            let header = credentials.to_authorization();
            prop_assert_eq!(Credentials::from_authorization(&header), Some(credentials));
        }
    }

    #[test]
    fn latin_1_and_any_letter_case_are_read() {
        let read = Credentials::from_authorization("bASIC YTrp");
        assert_eq!(read, Some(Credentials::basic("a", "é")));
        assert_eq!(Credentials::from_authorization("Digest YTrp"), None);
    }
}
