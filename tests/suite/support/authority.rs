//! Certificates for one test.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tempfile::TempDir;

/// `ca.pem`, and `server` and `client` as `.pem` and `.key`.
pub(crate) struct Authority(TempDir);

impl Authority {
    pub(crate) fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, pem: String| std::fs::write(folder.path().join(name), pem).unwrap();
        let mut own = CertificateParams::default();
        own.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        own.distinguished_name
            .push(rcgen::DnType::CommonName, "authority");
        let issuer = CertifiedIssuer::self_signed(own, KeyPair::generate().unwrap()).unwrap();
        write("ca.pem", issuer.pem());
        for (name, subject) in [("server", "127.0.0.1"), ("client", "till.example")] {
            let key = KeyPair::generate().unwrap();
            write(
                &format!("{name}.pem"),
                CertificateParams::new([subject.to_owned()])
                    .unwrap()
                    .signed_by(&key, &issuer)
                    .unwrap()
                    .pem(),
            );
            write(&format!("{name}.key"), key.serialize_pem());
        }
        Self(folder)
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub(crate) fn table(&self, files: &[(&str, &str)]) -> String {
        files
            .iter()
            .map(|(key, name)| format!("remote.tls.{key} = '{}'\n", self.path(name)))
            .collect()
    }
}
