//! TLS and mutual TLS.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{Authenticator, Caller, ErrorKind, Principal};

use super::lab::{Client, JSONRPC, POST, Protocol, RMI, WIRE, failure};
use crate::support::authority::Authority;
use crate::support::process::{Process, example};

const SERVER: [(&str, &str); 2] = [("cert", "server.pem"), ("key", "server.key")];
const TRUST: [(&str, &str); 1] = [("ca", "ca.pem")];
const CLIENT: [(&str, &str); 2] = [("client_cert", "client.pem"), ("client_key", "client.key")];

async fn client(protocol: Protocol, authority: &str, toml: &str) -> Client {
    Client::of(Protocol::client_builder(&protocol.tls_url(authority)).config_str(toml)).await
}

#[tokio::test]
async fn a_client_trusts_only_its_authority_and_the_right_name() {
    let (own, other) = (Authority::new(), Authority::new());
    for protocol in [WIRE, JSONRPC, RMI, POST] {
        let server = protocol.serve(&own.table(&SERVER)).await;
        let address = server.address.to_string();
        let trusting = client(protocol, &address, &own.table(&TRUST)).await;
        assert_eq!(
            trusting
                .text("x".repeat(300_000), 300_000)
                .await
                .unwrap()
                .len(),
            300_000
        );
        let misnamed = format!("localhost:{}", server.address.port());
        for (authority, toml) in [
            (&address, other.table(&TRUST)),
            (&address, String::new()),
            (&misnamed, own.table(&TRUST)),
        ] {
            assert_says!(
                failure(
                    client(protocol, authority, &toml)
                        .await
                        .subtract(1, 1)
                        .await,
                    ErrorKind::Unavailable
                ),
                "certificate"
            );
        }
        protocol
            .call(server.address, "")
            .await
            .subtract(1, 1)
            .await
            .unwrap_err();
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
    let (own, other) = (Authority::new(), Authority::new());
    let mutual = own.table(&SERVER) + &own.table(&[("client_ca", "ca.pem")]);
    for protocol in [WIRE, JSONRPC, RMI, POST] {
        let builder = || protocol.server_builder().config_str(&mutual);
        builder()
            .set(&format!("remote.listen.{}", protocol.listener), "0.0.0.0:0")
            .check()
            .expect("it counts as authentication");
        let server = protocol
            .serve_with(builder().replace::<dyn Authenticator>(Arc::new(ByCertificate)))
            .await;
        let address = server.address.to_string();
        client(
            protocol,
            &address,
            &(own.table(&TRUST) + &own.table(&CLIENT)),
        )
        .await
        .restricted()
        .await
        .unwrap();
        for identity in [String::new(), other.table(&CLIENT)] {
            client(protocol, &address, &(own.table(&TRUST) + &identity))
                .await
                .subtract(1, 1)
                .await
                .unwrap_err();
        }
        assert_eq!(server.journal.count("subtract"), 0);
    }
}

#[tokio::test]
async fn without_a_named_authority_the_systems_roots_are_used() {
    let own = Authority::new();
    let mut warehouse = example("shop");
    warehouse
        .args(["--config", "examples/shop/warehouse.toml"])
        .env("PORT", "0");
    let mut warehouse = Process::start(
        warehouse
            .env("APP_REMOTE_TLS_CERT", own.path("server.pem"))
            .env("APP_REMOTE_TLS_KEY", own.path("server.key")),
    );
    let address = warehouse
        .says("listening on ")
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
        .env("SSL_CERT_FILE", own.path("ca.pem"));
    Process::start(checkout.env("APP_REMOTE_SCAN_0_URL", format!("wire+tls://{address}")))
        .says("reserved with receipt 1")
        .await;
}

#[test]
fn files_that_cannot_work_are_found_by_check() {
    let own = Authority::new();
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
    for (files, told) in cases {
        assert_says!(
            WIRE.server_builder()
                .config_str(&own.table(files))
                .check()
                .unwrap_err(),
            "`remote.tls.",
            told
        );
    }
}
