//! Outages of etcd, and lost leases and watches.

use std::net::SocketAddr;
use std::sync::Arc;

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::etcd::Etcd;
use super::{Client, Load, start_server};
use crate::support::{Journal, within_timeout};

const SHORT_LEASE: [&str; 1] = ["remote.discovery.ttl=1s"];

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn calls_go_on_while_etcd_is_down_and_records_return_even_if_its_data_is_lost() {
    let mut etcd = Etcd::start().await;
    let mut running = vec![start_server(&etcd.authority(), &[]).await];
    let client = Client::start(&etcd.url(), "connect_on_startup = true").await;
    let load = Load::start(&client, true);
    for (signal, keeps_data) in [("TERM", true), ("KILL", true), ("KILL", false)] {
        let before = etcd.records().await;
        assert_eq!(before.len(), running.len(), "{before:?}");
        etcd.stop_with_signal(signal).await;
        client
            .wait_for_states(&format!("down{}", " up".repeat(running.len())))
            .await;
        load.wait_for_answers_from(&running[0]).await;
        running.push(start_server(&etcd.authority(), &[]).await);
        if !keeps_data {
            etcd.lose_data();
        }
        etcd.restart().await;
        client
            .wait_for_states(&format!("following{}", " up".repeat(running.len())))
            .await;
        load.wait_for_answers_from(running.last().unwrap()).await;
        let after = etcd.records().await;
        assert!(
            before.iter().all(|record| after.contains(record)),
            "{before:?} {after:?}"
        );
    }
    load.assert_no_failures();
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_server_that_pauses_past_its_lease_announces_again() {
    let etcd = Etcd::start().await;
    let server = start_server(&etcd.authority(), &SHORT_LEASE).await;
    let lease = etcd.request("lease/leases", json!({})).await["leases"][0].clone();
    assert_eq!(
        etcd.request("lease/timetolive", lease.clone()).await["grantedTTL"],
        "2",
        "etcd grants at least two seconds"
    );
    server.signal("STOP").await;
    etcd.wait_for_records(0).await;
    server.signal("CONT").await;
    etcd.wait_for_records(1).await;
    assert_ne!(
        etcd.request("lease/leases", json!({})).await["leases"][0],
        lease
    );
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn an_etcd_that_pauses_past_the_leases_fails_no_call() {
    let etcd = Etcd::start().await;
    let mut server = start_server(&etcd.authority(), &SHORT_LEASE).await;
    let client = Client::start(&etcd.url(), "connect_on_startup = true").await;
    let load = Load::start(&client, true);
    etcd.signal("STOP").await;
    server.wait_for_line("cannot be announced").await;
    client.wait_for_states("down up").await;
    etcd.signal("CONT").await;
    server.wait_for_line("are announced").await;
    client.wait_for_states("following up").await;
    load.wait_for_answers_from(&server).await;
    load.assert_no_failures();
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn withdrawing_keeps_an_overwritten_key_and_tolerates_a_lost_lease() {
    let etcd = Etcd::start().await;
    let settings = ["remote.discovery.ttl=5m"];
    let first = start_server(&etcd.authority(), &settings).await;
    let second = start_server(&etcd.authority(), &settings).await;
    let (key, _) = etcd.records().await.remove(0);
    etcd.put(&key, "a successor's").await;
    for server in [first, second] {
        server.signal("TERM").await;
        server.wait_for_exit().await;
    }
    assert_eq!(etcd.records().await, [(key, "a successor's".to_owned())]);

    let third = start_server(&etcd.authority(), &settings).await;
    etcd.request(
        "lease/revoke",
        etcd.request("lease/leases", json!({})).await["leases"][0].clone(),
    )
    .await;
    third.signal("TERM").await;
    let (code, log) = third.wait_for_exit().await;
    assert!(code == Some(0) && !log.contains("WARN"), "{log}");
}

/// Starts a relay to `etcd` that delays each watch request until `gate` has a permit.
async fn hold_watches(etcd: SocketAddr, journal: Arc<Journal>, gate: Arc<Semaphore>) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let relay = async move |client: TcpStream| {
        let (mut from_client, mut to_client) = client.into_split();
        let (mut from_etcd, mut to_etcd) = TcpStream::connect(etcd).await.ok()?.into_split();
        tokio::spawn(async move { tokio::io::copy(&mut from_etcd, &mut to_client).await });
        let mut buffer = [0; 4096];
        loop {
            let length = from_client
                .read(&mut buffer)
                .await
                .ok()
                .filter(|length| *length > 0)?;
            if buffer.starts_with(b"POST /v3/watch") {
                journal.record("watch");
                gate.acquire().await.ok()?.forget();
            }
            if to_etcd.write_all(&buffer[..length]).await.is_err() {
                return Some(());
            }
        }
    };
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let relay = relay.clone();
            tokio::spawn(async move { relay(client).await });
        }
    });
    address
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn nothing_is_missed_between_the_list_and_the_watch_even_if_it_is_compacted() {
    for is_compacted in [false, true] {
        let etcd = Etcd::start().await;
        let journal = Journal::new();
        let gate = Arc::new(Semaphore::new(0));
        let relay = hold_watches(etcd.address, journal.clone(), gate.clone()).await;
        let client = Client::start(&format!("etcd://{relay}/shop"), "").await;
        journal.wait_for("watch").await;
        etcd.put_record(1).await;
        let revision = etcd.put_record(2).await["header"]["revision"].clone();
        if is_compacted {
            etcd.request("kv/compaction", json!({ "revision": revision }))
                .await;
        }
        gate.add_permits(100);
        client.wait_for_states("following up up").await;
        etcd.put_record(3).await;
        client.wait_for_states("following up up up").await;
    }
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_client_moves_on_from_a_member_without_a_leader() {
    // `next` is a separate cluster with other data, so the states show which one the client uses.
    let ([first, mut its_peer], next) = tokio::join!(Etcd::cluster(), Etcd::start());
    next.put_record(1).await;
    let client = Client::start(
        &format!("etcd://{},{}/shop", first.address, next.address),
        "",
    )
    .await;
    client.wait_for_states("empty").await;
    its_peer.stop_with_signal("KILL").await;
    client.wait_for_states("following up").await;
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_cluster_of_three_outlasts_a_frozen_member() {
    let members = Etcd::cluster::<3>().await;
    let hosts = members.each_ref().map(Etcd::authority).join(",");
    let client = Client::start(&format!("etcd://{hosts}/shop"), "").await;
    client.wait_for_states("empty").await;
    members[0].signal("STOP").await;
    let server = start_server(&hosts, &[]).await;
    client.wait_for_states("following up").await;
    assert_eq!(
        within_timeout(client.orders.server()).await,
        Ok(server.id())
    );
}
