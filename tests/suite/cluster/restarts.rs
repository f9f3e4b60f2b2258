//! Servers that stop, crash or freeze under constant load.

use std::collections::HashSet;

use super::etcd::Etcd;
use super::{Client, Load, start_server};
use crate::support::process::{Process, example};

const ALL_PROTOCOLS: [&str; 3] = [
    "remote.protocols=wire,jsonrpc,rmi",
    "remote.listen.http=127.0.0.1:0",
    "remote.listen.rmi=127.0.0.1:0",
];

async fn start_servers(etcd: &Etcd, count: usize, settings: &[&str]) -> Vec<Process> {
    let authority = etcd.authority();
    futures_util::future::join_all((0..count).map(|_| start_server(&authority, settings))).await
}

async fn load_on_each_protocol(
    etcd: &Etcd,
    toml: &str,
    places_orders: bool,
) -> Vec<(Client, Load)> {
    let mut loads = Vec::new();
    for protocol in ["wire", "jsonrpc", "rmi"] {
        let client = Client::start(&etcd.url(), &format!("protocol = '{protocol}'\n{toml}")).await;
        let load = Load::start(&client, places_orders);
        loads.push((client, load));
    }
    loads
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_rolling_restart_fails_no_call() {
    let etcd = Etcd::start().await;
    let mut running = start_servers(&etcd, 3, &ALL_PROTOCOLS).await;
    let loads = load_on_each_protocol(&etcd, "", true).await;
    for _ in 0..3 {
        let old = running.remove(0);
        for (_, load) in &loads {
            load.wait_for_answers_from(&old).await;
        }
        old.signal("TERM").await;
        assert_eq!(old.wait_for_exit().await.0, Some(0));
        running.push(start_server(&etcd.authority(), &ALL_PROTOCOLS).await);
    }
    for (client, load) in &loads {
        load.wait_for_answers_from(&running[2]).await;
        client.wait_for_states("following up up up").await;
        load.assert_no_failures();
    }
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_killed_server_fails_no_idempotent_call_and_no_call_runs_twice() {
    let etcd = Etcd::start().await;
    let running = start_servers(&etcd, 3, &["remote.discovery.ttl=2s"]).await;
    let client = Client::start(&etcd.url(), "").await;
    let load = Load::start(&client, true);
    for victim in &running[..2] {
        load.wait_for_answers_from(victim).await;
        victim.signal("KILL").await;
    }
    client.wait_for_states("following up").await;
    load.wait_for_answers_from(&running[2]).await;

    // At most the `place` calls that were in flight fail: four callers, and two kills.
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
        let (_, output) = server.wait_for_exit().await;
        for order in output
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
async fn a_frozen_server_is_marked_down_and_is_used_again_when_it_resumes() {
    let etcd = Etcd::start().await;
    let running = start_servers(
        &etcd,
        2,
        &[&ALL_PROTOCOLS[..], &["remote.discovery.ttl=5m"]].concat(),
    )
    .await;
    let loads = load_on_each_protocol(&etcd, "balance = 'round_robin'", false).await;
    for (_, load) in &loads {
        load.wait_for_answers_from(&running[0]).await;
    }
    running[0].signal("STOP").await;
    for (client, load) in &loads {
        client.wait_for_states("down following up").await;
        load.wait_for_answers_from(&running[1]).await;
    }
    running[0].signal("CONT").await;
    for (_, load) in &loads {
        load.wait_for_answers_from(&running[0]).await;
        load.assert_no_failures();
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
    client
        .wait_for_line("/shop lists no server of `Orders`")
        .await;
    let server = start_server(&etcd.authority(), &[]).await;
    client
        .wait_for_line(&format!("\"process {}\": 20", server.id()))
        .await;
}
