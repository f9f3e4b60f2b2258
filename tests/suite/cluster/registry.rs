//! The records in etcd, authentication to etcd, and the faults in discovery settings.

use serde_json::json;
use wirebean::remote::ErrorKind;

use super::etcd::Etcd;
use super::{Client, start_server};
use crate::remote::lab::{WIRE, expect_error};
use crate::support::authority::Authority;
use crate::support::process::{Process, example};
use crate::support::{Log, empty_builder};

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn each_protocol_has_its_record_with_the_advertised_address() {
    let etcd = Etcd::start().await;
    let settings = [
        "remote.protocols=wire,jsonrpc,hessian,dwr",
        "remote.listen.http=127.0.0.1:0",
        "remote.advertise.http=shop.example:80",
        "remote.advertise.wire=[2001:db8::1]:7700",
        "remote.exports.Orders.names.hessian=old orders",
    ];
    let _server = start_server(&etcd.authority(), &settings).await;
    let records = etcd.records().await;
    let instance = records[0].0.rsplit('/').next().unwrap();
    assert_eq!(
        Vec::from_iter(
            records
                .iter()
                .map(|(key, value)| format!("{key} {value}").replace(instance, "ID"))
        ),
        [
            r#"/wirebean/shop/Orders/hessian/ID {"version":1,"service":"Orders","url":"hessian+http://shop.example:80/hessian/old%20orders","instance":"ID","name":"old orders"}"#,
            r#"/wirebean/shop/Orders/jsonrpc/ID {"version":1,"service":"Orders","url":"jsonrpc+http://shop.example:80/rpc","instance":"ID"}"#,
            r#"/wirebean/shop/Orders/wire/ID {"version":1,"service":"Orders","url":"wire://[2001:db8::1]:7700","instance":"ID"}"#,
        ]
    );
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_proxy_uses_one_protocol_of_a_server_and_skips_unreadable_records() {
    let etcd = Etcd::start().await;
    let log = Log::capture();
    let client = Client::start(&etcd.url(), "").await;
    assert_says!(
        expect_error(client.orders.server().await, ErrorKind::Unavailable),
        "/shop lists no server of `Orders`"
    );

    let record = |version: u8, url: &str| {
        json!({ "version": version, "service": "Orders", "url": url }).to_string()
    };
    for (name, value) in [
        ("junk", "private text".to_owned()),
        ("newer", record(2, "wire://127.0.0.1:1")),
        ("portless", record(1, "wire://127.0.0.1")),
        ("foreign", record(1, "grpc://127.0.0.1:1")),
    ] {
        etcd.put(&format!("/wirebean/shop/Orders/wire/{name}"), &value)
            .await;
    }
    let settings = [
        "remote.listen.http=127.0.0.1:0",
        "remote.exports.Orders.names.wire=renamed",
    ];
    let server = start_server(&etcd.authority(), &settings).await;

    client.wait_for_states("following up").await;
    let states = client.states().await;
    assert!(states.keys().any(|url| url.starts_with("wire://")));
    assert_eq!(client.orders.server().await, Ok(server.id()));
    assert_says!(
        log.text(),
        "wire/junk` in etcd is skipped",
        "it has the version 2",
        "with a port from 1"
    );
    assert!(!log.text().contains("private text"));
    server.signal("TERM").await;
    client.wait_for_states("empty").await;
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn credentials_work_also_after_a_restart_and_wrong_ones_stop_the_start() {
    let mut etcd = Etcd::start().await;
    etcd.request(
        "auth/user/add",
        json!({ "name": "root", "password": "etcd-secret" }),
    )
    .await;
    etcd.request("auth/role/add", json!({ "name": "root" }))
        .await;
    etcd.request("auth/user/grant", json!({ "user": "root", "role": "root" }))
        .await;
    etcd.request("auth/enable", json!({})).await;
    let login = [
        "remote.discovery.username=root",
        "remote.discovery.password=etcd-secret",
    ];
    let _first = start_server(&etcd.authority(), &login).await;
    let client = Client::start(&etcd.url().replace("//", "//root:etcd-secret@"), "").await;
    client.wait_for_states("following up").await;
    assert!(client.states().await.contains_key(&etcd.url()));
    etcd.stop_with_signal("KILL").await;
    etcd.restart().await;
    let _second = start_server(&etcd.authority(), &login).await;
    client.wait_for_states("following up up").await;

    let stranger = Client::start(&etcd.url(), "").await;
    assert_says!(
        expect_error(stranger.orders.server().await, ErrorKind::Unavailable),
        "cannot be asked for `Orders`"
    );
    let mut wrong = example("cluster");
    wrong
        .args(["--config", "examples/cluster/server.toml"])
        .env("ETCD", format!("root:wrong-secret@{}", etcd.address));
    let (code, log) = Process::start(&mut wrong).wait_for_exit().await;
    assert!(
        code == Some(1) && log.contains("authentication failed") && !log.contains("wrong-secret"),
        "{log}"
    );
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn tls_works_for_those_who_trust_its_authority() {
    let authority = Authority::new();
    let [mut etcd] = Etcd::unstarted();
    etcd.use_tls(authority.path("server.pem"), authority.path("server.key"));
    etcd.restart().await;
    let url = etcd.url().replace("etcd:", "etcd+tls:");
    let trust = authority.path("ca.pem");
    let _server = start_server(
        "",
        &[
            &format!("remote.discovery.url={url}"),
            &format!("remote.tls.ca={trust}"),
        ],
    )
    .await;
    Client::start(&url, &format!("[remote.tls]\nca = '{trust}'"))
        .await
        .wait_for_states("following up")
        .await;
    assert_says!(
        expect_error(
            Client::start(&url, "").await.orders.server().await,
            ErrorKind::Unavailable
        ),
        "certificate"
    );
}

#[test]
fn each_bad_discovery_setting_has_its_remedy() {
    for (toml, remedy) in [
        (
            "discovery.url = 'etcd://127.0.0.1:1'",
            "the name of the group",
        ),
        ("discovery.url = 'ectd://127.0.0.1:1/shop'", "`etcd`"),
        (
            "discovery = { url = 'etcd://127.0.0.1:1/shop', ttl = '0s' }",
            "from 1s",
        ),
        (
            "clients.Orders = { url = 'etcd://127.0.0.1:1/shop', protocol = 'wyre' }",
            "did you mean `wire`",
        ),
    ] {
        let builder = empty_builder().config_str(&format!("[remote]\n{toml}"));
        assert_says!(builder.check().unwrap_err(), remedy);
    }
}

#[test]
fn each_bad_registry_url_has_its_remedy() {
    for (url, remedy) in [
        ("etcd://127.0.0.1:1,:2/shop", "with a port"),
        ("dns+wire://a:1/path", "dns+wire://name:port"),
        ("dns+wyre://a:1", "did you mean `dns+wire`"),
        ("dsn+wire://a:1", "did you mean `dns+wire`"),
        ("dns+http://a:1", "`dns+jsonrpc+http`"),
        ("dns+wire://a", "dns+wire://host:port"),
        ("dns+rmi://a", "names nothing in the registry"),
        ("dns+etcd://a:1/shop", "not of another registry"),
        (
            "dns+jsonrpc+http://ann:secret@a/rpc",
            "`username` and `password`",
        ),
    ] {
        let builder = empty_builder().config_str(&format!("remote.clients.Orders.url = '{url}'"));
        assert_says!(builder.check().unwrap_err(), remedy);
    }
}

#[test]
fn a_fanout_of_zero_is_a_fault() {
    let check = |fanout| {
        let builder = empty_builder().set("remote.clients.Orders.url", "wire://127.0.0.1:1");
        builder.set("remote.clients.Orders.fanout", fanout).check()
    };
    assert_says!(check("0").unwrap_err(), "remote.clients.Orders.fanout");
    // The good value shows that the fault is about the value, and not about an unknown key.
    check("1").unwrap();
}

#[test]
fn a_wildcard_address_cannot_be_announced() {
    let wildcard = "[remote]\nallow_anonymous = true\nlisten.wire = '0.0.0.0:0'\ndiscovery.url = 'etcd://127.0.0.1:1/shop'";
    assert_says!(
        WIRE.server_builder()
            .config_str(wildcard)
            .check()
            .unwrap_err(),
        "remote.advertise.wire"
    );
}
