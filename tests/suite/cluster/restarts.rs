//! Servers that go, under constant load.

use std::collections::HashSet;

use super::etcd::Etcd;
use super::{Client, Load, server};
use crate::support::process::{Process, example};

const ALL_PROTOCOLS: [&str; 3] = [
    "remote.protocols=wire,jsonrpc,rmi",
    "remote.listen.http=127.0.0.1:0",
    "remote.listen.rmi=127.0.0.1:0",
];

async fn servers(etcd: &Etcd, count: usize, settings: &[&str]) -> Vec<Process> {
    let authority = etcd.authority();
    futures_util::future::join_all((0..count).map(|_| server(&authority, settings))).await
}

async fn loads(etcd: &Etcd, toml: &str, places_orders: bool) -> Vec<(Client, Load)> {
    let mut loads = Vec::new();
    for protocol in ["wire", "jsonrpc", "rmi"] {
        let client = Client::of(&etcd.url(), &format!("protocol = '{protocol}'\n{toml}")).await;
        let load = Load::on(&client, places_orders);
        loads.push((client, load));
    }
    loads
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_rolling_restart_fails_no_call() {
    let etcd = Etcd::start().await;
    let (mut running, loads) = (
        servers(&etcd, 3, &ALL_PROTOCOLS).await,
        loads(&etcd, "", true).await,
    );
    for _ in 0..3 {
        let old = running.remove(0);
        for (_, load) in &loads {
            load.reaches(&old).await;
        }
        old.signal("TERM").await;
        assert_eq!(old.ends().await.0, Some(0));
        running.push(server(&etcd.authority(), &ALL_PROTOCOLS).await);
    }
    for (client, load) in &loads {
        load.reaches(&running[2]).await;
        client.sees("following up up up").await;
        load.has_had_no_failure();
    }
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_kill_fails_no_idempotent_call_and_runs_no_other_twice_and_its_record_expires() {
    let etcd = Etcd::start().await;
    let running = servers(&etcd, 3, &["remote.discovery.ttl=2s"]).await;
    let client = Client::of(&etcd.url(), "").await;
    let load = Load::on(&client, true);
    for victim in &running[..2] {
        load.reaches(victim).await;
        victim.signal("KILL").await;
    }
    client.sees("following up").await;
    load.reaches(&running[2]).await;
    let failures = load.failures.events();
    assert!(
        failures.len() <= 8
            && failures
                .iter()
                .all(|failure| failure.starts_with("place: connection lost")),
        "{failures:?}"
    );
    drop(load);
    running[2].signal("TERM").await;
    let mut taken = HashSet::new();
    for server in running {
        for order in server
            .ends()
            .await
            .1
            .lines()
            .filter(|line| line.starts_with("taking order"))
        {
            assert!(taken.insert(order.to_owned()), "twice: {order}");
        }
    }
    assert!(taken.len() > 10);
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_frozen_server_is_set_aside_and_taken_back() {
    let etcd = Etcd::start().await;
    let running = servers(
        &etcd,
        2,
        &[&ALL_PROTOCOLS[..], &["remote.discovery.ttl=5m"]].concat(),
    )
    .await;
    let loads = loads(&etcd, "balance = 'round_robin'", false).await;
    for (_, load) in &loads {
        load.reaches(&running[0]).await;
    }
    running[0].signal("STOP").await;
    for (client, load) in &loads {
        client.sees("down following up").await;
        load.reaches(&running[1]).await;
    }
    running[0].signal("CONT").await;
    for (_, load) in &loads {
        load.reaches(&running[0]).await;
        load.has_had_no_failure();
    }
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn the_examples_client_finds_a_server_that_starts_after_it() {
    let etcd = Etcd::start().await;
    let mut client = Process::start(
        example("cluster")
            .args(["--config", "examples/cluster/client.toml"])
            .env("ETCD", etcd.authority()),
    );
    client.says("/shop lists no server of `Orders`").await;
    let server = server(&etcd.authority(), &[]).await;
    client
        .says(&format!("\"process {}\": 20", server.id()))
        .await;
}
