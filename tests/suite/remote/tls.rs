//! TLS and mutual TLS.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{Authenticator, Caller, ErrorKind, Principal};

use super::lab::{Client, JSONRPC, POST, Protocol, RMI, WIRE, expect_error};
use crate::support::authority::Authority;
use crate::support::process::{Process, example};

const SERVER: [(&str, &str); 2] = [("cert", "server.pem"), ("key", "server.key")];
const TRUST: [(&str, &str); 1] = [("ca", "ca.pem")];
const CLIENT: [(&str, &str); 2] = [("client_cert", "client.pem"), ("client_key", "client.key")];

async fn client(protocol: Protocol, authority: &str, toml: &str) -> Client {
    Client::start(Protocol::client_builder(&protocol.tls_url(authority)).config_str(toml)).await
}

/// Checks that the TLS handshake stops a call. A refusal by the authenticator does not count.
async fn assert_is_disconnected(lab: &Client) {
    let error = lab.subtract(1, 1).await.unwrap_err();
    // Depending on the protocol, the client notices before or after it has sent the call.
    let kinds = [ErrorKind::Unavailable, ErrorKind::ConnectionLost];
    assert!(kinds.contains(&error.kind()), "{error}");
}

#[tokio::test]
async fn a_client_trusts_only_its_authority_and_the_right_name() {
    let trusted = Authority::new();
    let other = Authority::new();
    for protocol in [WIRE, JSONRPC, RMI, POST] {
        let server = protocol.serve(&trusted.table(&SERVER)).await;
        let address = server.address.to_string();
        let trusting = client(protocol, &address, &trusted.table(&TRUST)).await;
        let text = trusting.text("x".repeat(300_000), 300_000).await.unwrap();
        assert_eq!(text.len(), 300_000);

        let misnamed = format!("localhost:{}", server.address.port());
        for (address, toml) in [
            (&address, other.table(&TRUST)),
            (&address, String::new()),
            (&misnamed, trusted.table(&TRUST)),
        ] {
            let lab = client(protocol, address, &toml).await;
            let error = expect_error(lab.subtract(1, 1).await, ErrorKind::Unavailable);
            assert_says!(error, "certificate");
        }

        assert_is_disconnected(&protocol.call(server.address, "").await).await;
        assert_eq!(server.journal.count("subtract"), 0);
    }
}

struct ByCertificate;

#[async_trait]
impl Authenticator for ByCertificate {
    async fn authenticate(&self, caller: &Caller) -> Result<Option<Principal>, RemoteError> {
        let is_till = caller
            .certificate()
            .is_some_and(|der| der.windows(12).any(|name| name == b"till.example"));
        Ok(is_till.then(|| Principal::new("till", ["admin"])))
    }
}

#[tokio::test]
async fn under_mutual_tls_a_client_needs_a_certificate_of_the_authority() {
    let trusted = Authority::new();
    let other = Authority::new();
    let mutual = trusted.table(&SERVER) + &trusted.table(&[("client_ca", "ca.pem")]);
    for protocol in [WIRE, JSONRPC, RMI, POST] {
        let builder = || protocol.server_builder().config_str(&mutual);
        builder()
            .set(&format!("remote.listen.{}", protocol.listener), "0.0.0.0:0")
            .check()
            .expect("mutual TLS counts as authentication");

        let builder = builder().replace::<dyn Authenticator>(Arc::new(ByCertificate));
        let server = protocol.serve_with(builder).await;
        let address = server.address.to_string();
        let client_with = async |identity: String| {
            client(protocol, &address, &(trusted.table(&TRUST) + &identity)).await
        };
        let till = client_with(trusted.table(&CLIENT)).await;
        till.restricted().await.unwrap();

        for identity in [String::new(), other.table(&CLIENT)] {
            assert_is_disconnected(&client_with(identity).await).await;
        }
        assert_eq!(server.journal.count("subtract"), 0);
    }
}

#[tokio::test]
async fn without_a_named_authority_the_systems_roots_are_used() {
    let authority = Authority::new();
    let mut warehouse = example("shop");
    warehouse
        .args(["--config", "examples/shop/warehouse.toml"])
        .env("PORT", "0");
    let mut warehouse = Process::start(
        warehouse
            .env("APP_REMOTE_TLS_CERT", authority.path("server.pem"))
            .env("APP_REMOTE_TLS_KEY", authority.path("server.key")),
    );
    let address = warehouse
        .wait_for_line("listening on ")
        .await
        .replace(" with TLS", "");
    let mut checkout = example("shop");
    checkout
        .args([
            "--config",
            "examples/shop/checkout.toml",
            "--set",
            "customers.every=10ms",
        ])
        .env("SSL_CERT_FILE", authority.path("ca.pem"));
    Process::start(checkout.env("APP_REMOTE_SCAN_0_URL", format!("wire+tls://{address}")))
        .wait_for_line("reserved with receipt 1")
        .await;
}

#[test]
fn unusable_certificate_files_are_found_by_check() {
    let authority = Authority::new();
    let cases: [(&[(&str, &str)], &str); 4] = [
        (&[("cert", "server.pem")], "set `remote.tls.key` too"),
        (
            &[("cert", "nowhere.pem"), ("key", "server.key")],
            "cannot be read",
        ),
        (
            &[("cert", "server.key"), ("key", "server.key")],
            "holds no certificate",
        ),
        (
            &[("cert", "server.pem"), ("key", "client.key")],
            "cannot be used with `cert`",
        ),
    ];
    for (files, phrase) in cases {
        assert_says!(
            WIRE.server_builder()
                .config_str(&authority.table(files))
                .check()
                .unwrap_err(),
            "`remote.tls.",
            phrase
        );
    }
}
