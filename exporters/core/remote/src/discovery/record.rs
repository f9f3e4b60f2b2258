//! An entry in a service registry.

use std::fmt;
use std::net::IpAddr;

/// An entry in a [`Registry`](crate::Registry): one URL at which one service is served.
///
/// # Examples
///
/// ```
/// use wirebean::remote::Record;
///
/// let record = Record::new("Inventory", "line+tls://10.0.0.5:7700").with_instance("shop-1");
/// assert_eq!(record.protocol(), "line");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Record {
    service: String,
    url: String,
    instance: Option<String>,
    name: Option<String>,
    address: Option<IpAddr>,
}

impl Record {
    /// Creates a record which says that `service` is served at `url`.
    ///
    /// `url` has the same form as in a client entry, such as `line://10.0.0.5:7700`.
    pub fn new(service: impl Into<String>, url: impl Into<String>) -> Self {
        Self {
            service: service.into(),
            url: url.into(),
            instance: None,
            name: None,
            address: None,
        }
    }

    /// Sets an id for the process that serves the URL.
    ///
    /// A process may be listed once for each of its protocols. A proxy uses only one of the records
    /// that have the same instance.
    #[must_use]
    pub fn with_instance(mut self, instance: impl Into<String>) -> Self {
        self.instance = Some(instance.into());
        self
    }

    /// Sets the name that the service has at this URL, for an export that is renamed in its
    /// protocol.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets the IP address to connect to.
    ///
    /// The URL's host is then not resolved. It is used only as the server's name in TLS and HTTP.
    #[must_use]
    pub fn with_address(mut self, address: IpAddr) -> Self {
        self.address = Some(address);
        self
    }

    /// Returns the name under which proxies look the service up.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// Returns the URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Returns the name of the URL's protocol, which is the scheme up to the first `+`.
    pub fn protocol(&self) -> &str {
        self.url.split(['+', ':']).next().unwrap_or_default()
    }

    /// Returns the id that [`with_instance`](Self::with_instance) set.
    pub fn instance(&self) -> Option<&str> {
        self.instance.as_deref()
    }

    /// Returns the name that [`with_name`](Self::with_name) set.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Returns the address that [`with_address`](Self::with_address) set.
    pub fn address(&self) -> Option<IpAddr> {
        self.address
    }
}

/// Masks any password in the URL.
impl fmt::Debug for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = wirebean_container::mask_urls(&self.url);
        formatter
            .debug_struct("Record")
            .field("service", &self.service)
            .field("url", &url)
            .finish_non_exhaustive()
    }
}
