//! Replaces `tls.rs` when the feature `tls` is off.
//!
//! Validation rejects any configuration that asks for TLS, so the errors here are never reached.

use std::io;
use std::sync::Arc;

use tokio::net::TcpStream;
use wirebean_container::{Config, Fault};

use super::{Stream, TlsSettings};

const FEATURE_MISSING: &str = "wirebean was built without the feature `tls`";

/// The TLS configuration of a listener. No value of this type exists in a build without TLS.
#[derive(Debug, Clone)]
pub enum ServerTls {}

impl ServerTls {
    pub(super) fn load(_: &TlsSettings, _: &str, _: &Config) -> Result<Self, Fault> {
        Err(Fault::new(FEATURE_MISSING))
    }

    pub(super) async fn accept(&self, _: TcpStream) -> io::Result<(Stream, Option<Arc<[u8]>>)> {
        match *self {}
    }
}

/// The TLS configuration of the proxies, which is empty in a build without TLS.
#[derive(Clone)]
pub struct ClientTls;

impl ClientTls {
    pub(super) fn load(_: &TlsSettings, _: &str, _: &Config) -> Result<Self, Fault> {
        Ok(Self)
    }

    pub(crate) async fn connect(&self, _: &str, _: TcpStream) -> io::Result<Stream> {
        Err(io::Error::other(FEATURE_MISSING))
    }
}
