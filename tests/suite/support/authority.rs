//! A certificate authority for one test.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tempfile::TempDir;

/// A temporary folder with the authority's `ca.pem`, and with the certificates and keys that it
/// issued: `server.pem`, `server.key`, `client.pem` and `client.key`.
pub(crate) struct Authority(TempDir);

impl Authority {
    pub(crate) fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, pem: String| std::fs::write(folder.path().join(name), pem).unwrap();

        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params
            .distinguished_name
            .push(rcgen::DnType::CommonName, "authority");
        let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        write("ca.pem", issuer.pem());

        for (name, subject) in [("server", "127.0.0.1"), ("client", "till.example")] {
            let key = KeyPair::generate().unwrap();
            let params = CertificateParams::new([subject.to_owned()]).unwrap();
            let certificate = params.signed_by(&key, &issuer).unwrap();
            write(&format!("{name}.pem"), certificate.pem());
            write(&format!("{name}.key"), key.serialize_pem());
        }
        Self(folder)
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    /// Returns TOML that sets keys of `remote.tls`. Each pair is a key and the name of a file.
    pub(crate) fn table(&self, files: &[(&str, &str)]) -> String {
        files
            .iter()
            .map(|(key, name)| format!("remote.tls.{key} = '{}'\n", self.path(name)))
            .collect()
    }
}
