//! Stands in for `tls.rs` when the feature is off. Validation lets nothing get this far.

use std::io;
use std::sync::Arc;

use tokio::net::TcpStream;
use wirebean_container::{Config, Fault};

use super::{Stream, TlsSettings};

const MISSING: &str = "wirebean was built without the feature `tls`";

/// What a listener needs for TLS. There is no such value in this build.
#[derive(Debug, Clone)]
pub enum ServerTls {}

impl ServerTls {
    pub(super) fn load(_: &TlsSettings, _: &str, _: &Config) -> Result<Self, Fault> {
        Err(Fault::new(MISSING))
    }

    pub(super) async fn accept(&self, _: TcpStream) -> io::Result<(Stream, Option<Arc<[u8]>>)> {
        match *self {}
    }
}

/// What a proxy needs for TLS.
#[derive(Clone)]
pub struct ClientTls;

impl ClientTls {
    pub(super) fn load(_: &TlsSettings, _: &str, _: &Config) -> Result<Self, Fault> {
        Ok(Self)
    }

    pub(crate) async fn connect(&self, _: &str, _: TcpStream) -> io::Result<Stream> {
        Err(io::Error::other(MISSING))
    }
}
