//! TLS for listeners and proxies, implemented with rustls.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio::net::TcpStream;
use tokio::sync::OnceCell;
use tokio_rustls::{TlsAcceptor, TlsConnector};
use wirebean_container::{Config, Fault};

use super::{Stream, TlsSettings};

/// The most bytes that are read from a file. This exceeds any bundle of certificates, and keeps a
/// wrong path from being read to its end.
const MAX_FILE_SIZE: u64 = 16 * 1024 * 1024;

const EXPORT_AGAIN: &str = "export the authority's certificate again, as PEM";

/// Returns the cryptography to use. It is passed to each configuration instead of being installed
/// as the process's default, because that choice belongs to the application.
fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

/// Reads the files that one `tls` table names.
struct PemFiles<'a> {
    table: &'a str,
    config: &'a Config,
}

impl PemFiles<'_> {
    fn fault(&self, key: &str, problem: impl Display, remedy: &str) -> Fault {
        self.config
            .fault(&format!("{}.tls.{key}", self.table), &problem.to_string())
            .help(remedy)
    }

    /// Reads the file at `path`, without any byte order mark. `key` is the key in the table that
    /// names the file.
    fn read(&self, key: &str, path: &Path) -> Result<Vec<u8>, Fault> {
        // The later faults quote the path, which must not happen if it is really a private key.
        if path.to_string_lossy().contains("-----BEGIN") {
            return Err(self.fault(key, "holds PEM text", "give it the path of a file instead"));
        }

        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAX_FILE_SIZE).read_to_end(&mut bytes));
        if let Err(error) = read {
            let problem = format!("names {}, which cannot be read: {error}", path.display());
            return Err(self.fault(key, problem, "check the path and the file's permissions"));
        }

        let without_mark = bytes.strip_prefix("\u{feff}".as_bytes());
        Ok(without_mark.unwrap_or(&bytes).to_vec())
    }

    fn certificates(&self, key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, Fault> {
        let pem = self.read(key, path)?;
        let parsed: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&pem).collect();
        match parsed {
            Ok(certificates) if !certificates.is_empty() => Ok(certificates),
            _ => {
                let problem = format!("names {}, which holds no certificate", path.display());
                let remedy = "it has to be PEM, with -----BEGIN CERTIFICATE-----";
                Err(self.fault(key, problem, remedy))
            }
        }
    }

    fn roots(&self, key: &str, path: &Path) -> Result<RootCertStore, Fault> {
        let mut roots = RootCertStore::empty();
        for certificate in self.certificates(key, path)? {
            if let Err(error) = roots.add(certificate) {
                let problem = format!("holds an unusable certificate: {error}");
                return Err(self.fault(key, problem, EXPORT_AGAIN));
            }
        }
        Ok(roots)
    }

    /// Returns a verifier that requires a client certificate signed by an authority in `client_ca`.
    fn client_verifier(&self, client_ca: &Path) -> Result<Arc<dyn ClientCertVerifier>, Fault> {
        let roots = self.roots("client_ca", client_ca)?;
        WebPkiClientVerifier::builder_with_provider(roots.into(), crypto_provider())
            .build()
            .map_err(|error| {
                self.fault(
                    "client_ca",
                    format!("cannot be used: {error}"),
                    EXPORT_AGAIN,
                )
            })
    }

    /// Loads the certificate chain and the private key that the keys `<prefix>cert` and
    /// `<prefix>key` name.
    fn identity(
        &self,
        prefix: &str,
        cert: &Path,
        key: &Path,
    ) -> Result<Arc<SingleCertAndKey>, Fault> {
        let cert_name = format!("{prefix}cert");
        let key_name = format!("{prefix}key");
        let chain = self.certificates(&cert_name, cert)?;
        let private_key =
            PrivateKeyDer::from_pem_slice(&self.read(&key_name, key)?).map_err(|_| {
                let problem = format!("names {}, which holds no private key", key.display());
                self.fault(&key_name, problem, "it has to be PEM, and not encrypted")
            })?;
        let pair =
            CertifiedKey::from_der(chain, private_key, &crypto_provider()).map_err(|error| {
                let problem = format!("cannot be used with `{cert_name}`: {error}");
                self.fault(
                    &key_name,
                    problem,
                    "give the key of the first certificate in that file",
                )
            })?;
        Ok(Arc::new(pair.into()))
    }
}

/// The TLS configuration of a listener.
#[derive(Clone)]
pub struct ServerTls(TlsAcceptor);

impl ServerTls {
    pub(super) fn load(
        settings: &TlsSettings,
        table: &str,
        config: &Config,
    ) -> Result<Self, Fault> {
        let files = PemFiles { table, config };
        let cert = settings.cert.clone().unwrap_or_default();
        let key = settings.key.clone().unwrap_or_default();
        let identity = files.identity("", &cert, &key)?;
        let verifier = match &settings.client_ca {
            Some(path) => files.client_verifier(path)?,
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let server = ServerConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| Fault::new(error.to_string()))?
            .with_client_cert_verifier(verifier)
            .with_cert_resolver(identity);
        Ok(Self(Arc::new(server).into()))
    }

    /// Performs the server's side of the handshake. Returns the stream, and the client's
    /// certificate if it sent one.
    pub(super) async fn accept(
        &self,
        stream: TcpStream,
    ) -> io::Result<(Stream, Option<Arc<[u8]>>)> {
        let stream = self.0.accept(stream).await?;
        let chain = stream.get_ref().1.peer_certificates().unwrap_or_default();
        let certificate = chain.first().map(|certificate| certificate.as_ref().into());
        Ok((Stream::new(stream), certificate))
    }
}

impl fmt::Debug for ServerTls {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ServerTls").finish_non_exhaustive()
    }
}

/// The TLS configuration of the proxies.
#[derive(Clone)]
pub struct ClientTls {
    table: String,
    /// The trusted authorities, or `None` to trust those of the operating system.
    roots: Option<Arc<RootCertStore>>,
    /// The certificate and key to present to a server that uses mutual TLS.
    identity: Option<Arc<SingleCertAndKey>>,
    /// Built at the first connection, because loading the operating system's roots is slow.
    connector: Arc<OnceCell<TlsConnector>>,
}

impl ClientTls {
    pub(super) fn load(
        settings: &TlsSettings,
        table: &str,
        config: &Config,
    ) -> Result<Self, Fault> {
        let files = PemFiles { table, config };
        let identity = match settings {
            TlsSettings {
                client_cert: Some(cert),
                client_key: Some(key),
                ..
            } => Some(files.identity("client_", cert, key)?),
            TlsSettings {
                cert: Some(cert),
                key: Some(key),
                ..
            } => Some(files.identity("", cert, key)?),
            _ => None,
        };
        let roots = match &settings.ca {
            Some(path) => Some(Arc::new(files.roots("ca", path)?)),
            None => None,
        };
        Ok(Self {
            table: table.to_owned(),
            roots,
            identity,
            connector: Arc::default(),
        })
    }

    pub(crate) async fn connect(&self, host: &str, stream: TcpStream) -> io::Result<Stream> {
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let connector = self
            .connector
            .get_or_try_init(|| self.build_connector())
            .await?;
        let connected = connector.connect(name, stream).await.map_err(|error| {
            let table = &self.table;
            io::Error::other(format!(
                "the TLS handshake failed: {error}; check that the server uses TLS, and `{table}.tls.ca`"
            ))
        })?;
        Ok(Stream::new(connected))
    }

    async fn build_connector(&self) -> io::Result<TlsConnector> {
        let roots = match &self.roots {
            Some(roots) => roots.clone(),
            None => Arc::new(load_system_roots().await?),
        };
        let builder = ClientConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?
            .with_root_certificates(roots);
        let client = match &self.identity {
            Some(identity) => builder.with_client_cert_resolver(identity.clone()),
            None => builder.with_no_client_auth(),
        };
        Ok(Arc::new(client).into())
    }
}

async fn load_system_roots() -> io::Result<RootCertStore> {
    let system = tokio::task::spawn_blocking(rustls_native_certs::load_native_certs).await?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(system.certs);
    Ok(roots)
}
