//! The schemes of URLs.

/// The scheme of a protocol's URLs.
#[derive(Debug, Clone, Copy)]
pub struct Scheme {
    /// What a discovery puts before a protocol's scheme, with a `+` between the two.
    pub(crate) prefix: Option<&'static str>,
    pub(crate) name: &'static str,
    pub(crate) tls: bool,
    pub(crate) default_port: Option<u16>,
}

impl Scheme {
    /// A scheme, in lower case, whose connections are plain TCP.
    pub fn plain(name: &'static str) -> Self {
        Self {
            prefix: None,
            name,
            tls: false,
            default_port: None,
        }
    }

    /// A scheme, in lower case, whose connections are TLS.
    pub fn tls(name: &'static str) -> Self {
        Self {
            tls: true,
            ..Self::plain(name)
        }
    }

    /// Lets URLs leave out the port.
    #[must_use]
    pub fn default_port(mut self, port: u16) -> Self {
        self.default_port = Some(port);
        self
    }

    /// Whether `written`, which is in lower case, is its [full name](Self::full_name).
    pub(crate) fn is_named(&self, written: &str) -> bool {
        let after_prefix = match self.prefix {
            Some(prefix) => written
                .strip_prefix(prefix)
                .and_then(|rest| rest.strip_prefix('+')),
            None => Some(written),
        };
        after_prefix == Some(self.name)
    }

    /// As it stands in a URL, with its prefix.
    pub(crate) fn full_name(&self) -> String {
        match self.prefix {
            Some(prefix) => format!("{prefix}+{}", self.name),
            None => self.name.to_owned(),
        }
    }
}
