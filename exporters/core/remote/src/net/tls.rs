//! TLS by rustls.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio::net::TcpStream;
use tokio::sync::OnceCell;
use tokio_rustls::{TlsAcceptor, TlsConnector};
use wirebean_container::{Config, Fault};

use super::{Stream, TlsSettings};

/// Larger than any bundle of certificates; a path to something else is not read to its end.
const LARGEST_FILE: u64 = 16 * 1024 * 1024;

/// Chosen here rather than for the process, which belongs to the application.
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

/// Reads the files that one `tls` table names.
struct Files<'a> {
    table: &'a str,
    config: &'a Config,
}

impl Files<'_> {
    fn fault(&self, key: &str, problem: impl Display, remedy: &str) -> Fault {
        self.config
            .fault(&format!("{}.tls.{key}", self.table), &problem.to_string())
            .help(remedy)
    }

    fn read(&self, key: &str, path: &Path) -> Result<Vec<u8>, Fault> {
        use std::io::Read;
        if path.to_string_lossy().contains("-----BEGIN") {
            return Err(self.fault(key, "holds PEM text", "give it the path of a file instead"));
        }
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes));
        let problem = |error| format!("names {}, which cannot be read: {error}", path.display());
        read.map_err(|error| {
            self.fault(
                key,
                problem(error),
                "check the path and the file's permissions",
            )
        })?;
        Ok(bytes
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&bytes)
            .to_vec())
    }

    fn certificates(&self, key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, Fault> {
        let read: Result<Vec<_>, _> =
            CertificateDer::pem_slice_iter(&self.read(key, path)?).collect();
        read.ok()
            .filter(|certificates| !certificates.is_empty())
            .ok_or_else(|| {
                let problem = format!("names {}, which holds no certificate", path.display());
                self.fault(
                    key,
                    problem,
                    "it has to be PEM, with -----BEGIN CERTIFICATE-----",
                )
            })
    }

    fn roots(&self, key: &str, path: &Path) -> Result<RootCertStore, Fault> {
        let mut roots = RootCertStore::empty();
        for certificate in self.certificates(key, path)? {
            let unusable = |error| {
                self.fault(
                    key,
                    format!("holds an unusable certificate: {error}"),
                    "export it again",
                )
            };
            roots.add(certificate).map_err(unusable)?;
        }
        Ok(roots)
    }

    /// The pair `<prefix>cert` and `<prefix>key`.
    fn identity(
        &self,
        prefix: &str,
        cert: &Path,
        key: &Path,
    ) -> Result<Arc<SingleCertAndKey>, Fault> {
        let (cert_name, key_name) = (format!("{prefix}cert"), format!("{prefix}key"));
        let chain = self.certificates(&cert_name, cert)?;
        let private = PrivateKeyDer::from_pem_slice(&self.read(&key_name, key)?).map_err(|_| {
            let problem = format!("names {}, which holds no private key", key.display());
            self.fault(&key_name, problem, "it has to be PEM, and not encrypted")
        })?;
        let pair = CertifiedKey::from_der(chain, private, &provider()).map_err(|error| {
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

/// What a listener needs for TLS.
#[derive(Clone)]
pub struct ServerTls(TlsAcceptor);

impl ServerTls {
    pub(super) fn load(
        settings: &TlsSettings,
        table: &str,
        config: &Config,
    ) -> Result<Self, Fault> {
        let files = Files { table, config };
        let (cert, key) = (
            settings.cert.clone().unwrap_or_default(),
            settings.key.clone().unwrap_or_default(),
        );
        let identity = files.identity("", &cert, &key)?;
        let verifier = match &settings.client_ca {
            Some(path) => WebPkiClientVerifier::builder_with_provider(
                files.roots("client_ca", path)?.into(),
                provider(),
            )
            .build()
            .map_err(|error| {
                files.fault(
                    "client_ca",
                    format!("cannot be used: {error}"),
                    "export it again",
                )
            })?,
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let server = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| Fault::new(error.to_string()))?
            .with_client_cert_verifier(verifier)
            .with_cert_resolver(identity);
        Ok(Self(Arc::new(server).into()))
    }

    /// The stream, and the client's certificate if it has shown one.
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

/// What a proxy needs for TLS.
#[derive(Clone)]
pub struct ClientTls {
    table: String,
    /// `None` for the system's.
    roots: Option<Arc<RootCertStore>>,
    identity: Option<Arc<SingleCertAndKey>>,
    /// Made at the first connection, since reading the system's roots takes a while.
    connector: Arc<OnceCell<TlsConnector>>,
}

impl ClientTls {
    pub(super) fn load(
        settings: &TlsSettings,
        table: &str,
        config: &Config,
    ) -> Result<Self, Fault> {
        let files = Files { table, config };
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
        Ok(Self {
            table: table.to_owned(),
            roots: settings
                .ca
                .as_ref()
                .map(|path| files.roots("ca", path))
                .transpose()?
                .map(Arc::new),
            identity,
            connector: Arc::default(),
        })
    }

    pub(crate) async fn connect(&self, host: &str, stream: TcpStream) -> io::Result<Stream> {
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let connector = self.connector.get_or_try_init(|| self.connector()).await?;
        let connected = connector.connect(name, stream).await.map_err(|error| {
            let table = &self.table;
            io::Error::other(format!(
                "no TLS: {error}; check that the server uses TLS, and `{table}.tls.ca`"
            ))
        })?;
        Ok(Stream::new(connected))
    }

    async fn connector(&self) -> io::Result<TlsConnector> {
        let roots = match &self.roots {
            Some(roots) => roots.clone(),
            None => {
                let system =
                    tokio::task::spawn_blocking(rustls_native_certs::load_native_certs).await?;
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(system.certs);
                roots.into()
            }
        };
        let builder = ClientConfig::builder_with_provider(provider())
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
