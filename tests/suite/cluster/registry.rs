//! What is in etcd, and who may put it there.

use serde_json::json;
use wirebean::remote::ErrorKind;

use super::etcd::Etcd;
use super::{Client, server};
use crate::remote::lab::{WIRE, failure};
use crate::support::authority::Authority;
use crate::support::process::{Process, example};
use crate::support::{Log, bare};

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
    let _server = server(&etcd.authority(), &settings).await;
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
async fn a_proxy_takes_one_protocol_of_a_server_and_skips_what_it_cannot_read() {
    let (etcd, log) = (Etcd::start().await, Log::capture());
    let client = Client::of(&etcd.url(), "").await;
    assert_says!(
        failure(client.orders.server().await, ErrorKind::Unavailable),
        "/shop lists no server of `Orders`"
    );
    for (name, value) in [
        ("junk", "private text"),
        (
            "newer",
            r#"{"version":2,"service":"Orders","url":"wire://127.0.0.1:1"}"#,
        ),
        (
            "portless",
            r#"{"version":1,"service":"Orders","url":"wire://127.0.0.1"}"#,
        ),
        (
            "foreign",
            r#"{"version":1,"service":"Orders","url":"grpc://127.0.0.1:1"}"#,
        ),
    ] {
        etcd.put(&format!("/wirebean/shop/Orders/wire/{name}"), value)
            .await;
    }
    let server = server(
        &etcd.authority(),
        &[
            "remote.listen.http=127.0.0.1:0",
            "remote.exports.Orders.names.wire=renamed",
        ],
    )
    .await;
    client.sees("following up").await;
    assert!(
        client
            .states()
            .await
            .keys()
            .any(|url| url.starts_with("wire://"))
    );
    assert_eq!(client.orders.server().await, Ok(server.id()));
    assert_says!(
        log.text(),
        "wire/junk` in etcd is skipped",
        "it has the version 2",
        "with a port from 1"
    );
    assert!(!log.text().contains("private text"));
    server.signal("TERM").await;
    client.sees("empty").await;
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn credentials_work_also_after_a_restart_and_wrong_ones_stop_the_start() {
    let mut etcd = Etcd::start().await;
    etcd.ask(
        "auth/user/add",
        json!({ "name": "root", "password": "etcd-secret" }),
    )
    .await;
    etcd.ask("auth/role/add", json!({ "name": "root" })).await;
    etcd.ask("auth/user/grant", json!({ "user": "root", "role": "root" }))
        .await;
    etcd.ask("auth/enable", json!({})).await;
    let login = [
        "remote.discovery.username=root",
        "remote.discovery.password=etcd-secret",
    ];
    let _first = server(&etcd.authority(), &login).await;
    let client = Client::of(&etcd.url().replace("//", "//root:etcd-secret@"), "").await;
    client.sees("following up").await;
    assert!(client.states().await.contains_key(&etcd.url()));
    etcd.end_by("KILL").await;
    etcd.restart().await;
    let _second = server(&etcd.authority(), &login).await;
    client.sees("following up up").await;

    let stranger = Client::of(&etcd.url(), "").await;
    assert_says!(
        failure(stranger.orders.server().await, ErrorKind::Unavailable),
        "cannot be asked for `Orders`"
    );
    let mut wrong = example("cluster");
    wrong
        .args(["--config", "examples/cluster/server.toml"])
        .env("ETCD", format!("root:wrong-secret@{}", etcd.address));
    let (code, log) = Process::start(&mut wrong).ends().await;
    assert!(
        code == Some(1) && log.contains("authentication failed") && !log.contains("wrong-secret"),
        "{log}"
    );
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn tls_works_for_those_who_trust_its_authority() {
    let (authority, [mut etcd]) = (Authority::new(), Etcd::planned());
    etcd.use_tls(authority.path("server.pem"), authority.path("server.key"));
    etcd.restart().await;
    let (url, trust) = (
        etcd.url().replace("etcd:", "etcd+tls:"),
        authority.path("ca.pem"),
    );
    let _server = server(
        "",
        &[
            &format!("remote.discovery.url={url}"),
            &format!("remote.tls.ca={trust}"),
        ],
    )
    .await;
    Client::of(&url, &format!("[remote.tls]\nca = '{trust}'"))
        .await
        .sees("following up")
        .await;
    assert_says!(
        failure(
            Client::of(&url, "").await.orders.server().await,
            ErrorKind::Unavailable
        ),
        "certificate"
    );
}

#[test]
fn each_bad_setting_has_its_remedy() {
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
            "clients.Orders.url = 'etcd://127.0.0.1:1,:2/shop'",
            "with a port",
        ),
        (
            "clients.Orders.url = 'dns+wire://a:1/path'",
            "dns+wire://name:port",
        ),
        (
            "clients.Orders.url = 'dns+wyre://a:1'",
            "did you mean `dns+wire`",
        ),
        (
            "clients.Orders.url = 'dsn+wire://a:1'",
            "did you mean `dns+wire`",
        ),
        (
            "clients.Orders.url = 'dns+http://a:1'",
            "`dns+jsonrpc+http`",
        ),
        (
            "clients.Orders.url = 'dns+wire://a'",
            "dns+wire://host:port",
        ),
        (
            "clients.Orders.url = 'dns+rmi://a'",
            "names nothing in the registry",
        ),
        (
            "clients.Orders.url = 'dns+etcd://a:1/shop'",
            "not of another registry",
        ),
        (
            "clients.Orders.url = 'dns+jsonrpc+http://ann:secret@a/rpc'",
            "`username` and `password`",
        ),
        (
            "clients.Orders = { url = 'etcd://127.0.0.1:1/shop', protocol = 'wyre' }",
            "did you mean `wire`",
        ),
        (
            "clients.Orders = { url = 'wire://127.0.0.1:1', fanout = 0 }",
            "fanout",
        ),
    ] {
        assert_says!(
            bare()
                .config_str(&format!("[remote]\n{toml}"))
                .check()
                .unwrap_err(),
            remedy
        );
    }
    let wildcard = "[remote]\nallow_anonymous = true\nlisten.wire = '0.0.0.0:0'\ndiscovery.url = 'etcd://127.0.0.1:1/shop'";
    assert_says!(
        WIRE.server_builder()
            .config_str(wildcard)
            .check()
            .unwrap_err(),
        "remote.advertise.wire"
    );
}
