//! Sockets: accepting, connecting, and TLS on both.

mod acceptor;
mod address;
mod connection;
mod endpoint;
mod scheme;
mod server;
#[cfg_attr(not(feature = "tls"), path = "no_tls.rs")]
mod tls;
mod tls_settings;

use std::fmt;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub use self::acceptor::Acceptor;
pub(crate) use self::acceptor::Place;
pub use self::address::{Exposure, check_address, check_advertised, split_address};
pub use self::connection::Connection;
pub use self::endpoint::{Endpoint, read_url};
pub use self::scheme::Scheme;
pub use self::server::Server;
pub use self::tls::{ClientTls, ServerTls};
pub use self::tls_settings::TlsSettings;

trait Duplex: AsyncRead + AsyncWrite + Send + Sync {}

impl<T: AsyncRead + AsyncWrite + Send + Sync> Duplex for T {}

/// A TCP connection, with TLS on it if that is configured. Flush it after writing.
pub struct Stream(Pin<Box<dyn Duplex>>);

impl Stream {
    pub(crate) fn new(stream: impl AsyncRead + AsyncWrite + Send + Sync + 'static) -> Self {
        Self(Box::pin(stream))
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_read(context, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.0.as_mut().poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.0.as_mut().poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_shutdown(context)
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Stream").finish_non_exhaustive()
    }
}

/// Small messages go out at once, and the kernel notices a host that has vanished, which is all
/// the keep-alive that a protocol without pings can have.
fn tune(stream: &tokio::net::TcpStream, limits: &crate::Limits) {
    let period = limits.keep_alive().clamp(
        std::time::Duration::from_secs(1),
        std::time::Duration::from_secs(7200),
    );
    let probes = socket2::TcpKeepalive::new().with_time(period);
    #[cfg(any(target_os = "linux", target_os = "macos", windows))]
    let probes = probes.with_interval(period).with_retries(2);
    // Neither is needed for correctness, and a socket that refuses them is about to fail anyway.
    let _ = stream.set_nodelay(true);
    let _ = socket2::SockRef::from(stream).set_tcp_keepalive(&probes);
}
