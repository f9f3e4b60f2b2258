//! Where one service can be called.

use std::fmt;
use std::net::IpAddr;

/// One URL at which one service is served.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Record {
    service: String,
    url: String,
    instance: Option<String>,
    name: Option<String>,
    address: Option<IpAddr>,
}

impl Record {
    /// `url` is as a client entry would have it, such as `wire://10.0.0.5:7700`.
    pub fn new(service: impl Into<String>, url: impl Into<String>) -> Self {
        Self {
            service: service.into(),
            url: url.into(),
            instance: None,
            name: None,
            address: None,
        }
    }

    /// Says which process serves it. Of the records of one process, a proxy uses just one.
    #[must_use]
    pub fn with_instance(mut self, instance: impl Into<String>) -> Self {
        self.instance = Some(instance.into());
        self
    }

    /// Says what the service is called at that URL, where it has been renamed.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Says which address to dial. The URL's host is then only the name for TLS and for HTTP.
    #[must_use]
    pub fn with_address(mut self, address: IpAddr) -> Self {
        self.address = Some(address);
        self
    }

    /// The name that proxies ask for.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// Its URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The protocol of its URL: the scheme, up to any `+`.
    pub fn protocol(&self) -> &str {
        self.url.split(['+', ':']).next().unwrap_or_default()
    }

    /// What [`with_instance`](Self::with_instance) has said.
    pub fn instance(&self) -> Option<&str> {
        self.instance.as_deref()
    }

    /// What [`with_name`](Self::with_name) has said.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What [`with_address`](Self::with_address) has said.
    pub fn address(&self) -> Option<IpAddr> {
        self.address
    }
}

/// Without any password in its URL.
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
