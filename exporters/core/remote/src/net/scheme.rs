//! The schemes of URLs.

/// A URL scheme that a [`Protocol`](crate::Protocol) or a [`Discovery`](crate::Discovery) handles.
///
/// # Examples
///
/// ```
/// use wirebean::remote::Scheme;
///
/// let schemes = vec![
///     Scheme::plain("line").default_port(7800),
///     Scheme::tls("line+tls").default_port(7801),
/// ];
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Scheme {
    /// A discovery's prefix, which a URL writes before the name, followed by `+`.
    pub(crate) prefix: Option<&'static str>,
    pub(crate) name: &'static str,
    pub(crate) tls: bool,
    pub(crate) default_port: Option<u16>,
}

impl Scheme {
    /// Creates a scheme whose connections are plain TCP. `name` must be in lower case.
    pub fn plain(name: &'static str) -> Self {
        Self {
            prefix: None,
            name,
            tls: false,
            default_port: None,
        }
    }

    /// Creates a scheme whose connections use TLS. `name` must be in lower case.
    pub fn tls(name: &'static str) -> Self {
        Self {
            tls: true,
            ..Self::plain(name)
        }
    }

    /// Sets the port for URLs that have none. Without a default, every URL must have a port.
    #[must_use]
    pub fn default_port(mut self, port: u16) -> Self {
        self.default_port = Some(port);
        self
    }

    /// Returns whether `written`, which must be in lower case, is the scheme's [full
    /// name](Self::full_name).
    pub(crate) fn is_named(&self, written: &str) -> bool {
        let after_prefix = match self.prefix {
            Some(prefix) => written
                .strip_prefix(prefix)
                .and_then(|rest| rest.strip_prefix('+')),
            None => Some(written),
        };
        after_prefix == Some(self.name)
    }

    /// Returns the scheme as a URL spells it, including the prefix.
    pub(crate) fn full_name(&self) -> String {
        match self.prefix {
            Some(prefix) => format!("{prefix}+{}", self.name),
            None => self.name.to_owned(),
        }
    }
}
