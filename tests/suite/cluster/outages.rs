//! All that can happen to etcd, to a lease and to a watch.

use std::net::SocketAddr;
use std::sync::Arc;

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::etcd::Etcd;
use super::{Client, Load, server};
use crate::support::{Journal, soon};

const SHORT_LEASE: [&str; 1] = ["remote.discovery.ttl=1s"];

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn calls_go_on_without_etcd_and_all_catch_up_with_its_data_or_without() {
    let mut etcd = Etcd::start().await;
    let mut running = vec![server(&etcd.authority(), &[]).await];
    let client = Client::of(&etcd.url(), "connect_on_startup = true").await;
    let load = Load::on(&client, true);
    for (signal, keeps_data) in [("TERM", true), ("KILL", true), ("KILL", false)] {
        let before = etcd.records().await;
        etcd.end_by(signal).await;
        client
            .sees(&format!("down{}", " up".repeat(running.len())))
            .await;
        load.reaches(&running[0]).await;
        running.push(server(&etcd.authority(), &[]).await);
        if !keeps_data {
            etcd.lose_data();
        }
        etcd.restart().await;
        client
            .sees(&format!("following{}", " up".repeat(running.len())))
            .await;
        load.reaches(running.last().unwrap()).await;
        let after = etcd.records().await;
        assert!(
            before.iter().all(|record| after.contains(record)),
            "{before:?} {after:?}"
        );
    }
    load.has_had_no_failure();
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_server_that_pauses_past_its_lease_announces_again() {
    let etcd = Etcd::start().await;
    let server = server(&etcd.authority(), &SHORT_LEASE).await;
    let lease = etcd.ask("lease/leases", json!({})).await["leases"][0].clone();
    assert_eq!(
        etcd.ask("lease/timetolive", lease.clone()).await["grantedTTL"],
        "2",
        "etcd's least"
    );
    server.signal("STOP").await;
    etcd.has_records(0).await;
    server.signal("CONT").await;
    etcd.has_records(1).await;
    assert_ne!(
        etcd.ask("lease/leases", json!({})).await["leases"][0],
        lease
    );
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn an_etcd_that_pauses_past_the_leases_fails_no_call() {
    let etcd = Etcd::start().await;
    let mut server = server(&etcd.authority(), &SHORT_LEASE).await;
    let client = Client::of(&etcd.url(), "connect_on_startup = true").await;
    let load = Load::on(&client, true);
    etcd.signal("STOP").await;
    server.says("cannot be announced").await;
    client.sees("down up").await;
    etcd.signal("CONT").await;
    server.says("are announced").await;
    client.sees("following up").await;
    load.reaches(&server).await;
    load.has_had_no_failure();
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn withdrawing_spares_a_key_that_was_put_again_and_takes_a_lost_lease_calmly() {
    let etcd = Etcd::start().await;
    let settings = ["remote.discovery.ttl=5m"];
    let (first, second) = (
        server(&etcd.authority(), &settings).await,
        server(&etcd.authority(), &settings).await,
    );
    let (key, _) = etcd.records().await.remove(0);
    etcd.put(&key, "a successor's").await;
    for server in [first, second] {
        server.signal("TERM").await;
        server.ends().await;
    }
    assert_eq!(etcd.records().await, [(key, "a successor's".to_owned())]);

    let third = server(&etcd.authority(), &settings).await;
    etcd.ask(
        "lease/revoke",
        etcd.ask("lease/leases", json!({})).await["leases"][0].clone(),
    )
    .await;
    third.signal("TERM").await;
    let (code, log) = third.ends().await;
    assert!(code == Some(0) && !log.contains("WARN"), "{log}");
}

/// Passes all on to `etcd`, but holds each watch until `gate` has a permit.
async fn hold_watches(etcd: SocketAddr, journal: Arc<Journal>, gate: Arc<Semaphore>) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let relay = async move |client: TcpStream| {
        let ((mut from_client, mut to_client), (mut from_etcd, mut to_etcd)) = (
            client.into_split(),
            TcpStream::connect(etcd).await.ok()?.into_split(),
        );
        tokio::spawn(async move { tokio::io::copy(&mut from_etcd, &mut to_client).await });
        let mut buffer = [0; 4096];
        loop {
            let length = from_client
                .read(&mut buffer)
                .await
                .ok()
                .filter(|length| *length > 0)?;
            if buffer.starts_with(b"POST /v3/watch") {
                journal.note("watch");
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
        let (etcd, journal, gate) = (
            Etcd::start().await,
            Journal::new(),
            Arc::new(Semaphore::new(0)),
        );
        let relay = hold_watches(etcd.address, journal.clone(), gate.clone()).await;
        let client = Client::of(&format!("etcd://{relay}/shop"), "").await;
        journal.sees("watch").await;
        etcd.list_by_hand(1).await;
        let revision = etcd.list_by_hand(2).await["header"]["revision"].clone();
        if is_compacted {
            etcd.ask("kv/compaction", json!({ "revision": revision }))
                .await;
        }
        gate.add_permits(100);
        client.sees("following up up").await;
        etcd.list_by_hand(3).await;
        client.sees("following up up up").await;
    }
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_member_without_a_leader_is_left_for_the_next() {
    // The next is a cluster of its own here, which shows whom the client listens to.
    let ([first, mut its_peer], next) = tokio::join!(Etcd::cluster(), Etcd::start());
    next.list_by_hand(1).await;
    let client = Client::of(
        &format!("etcd://{},{}/shop", first.address, next.address),
        "",
    )
    .await;
    client.sees("empty").await;
    its_peer.end_by("KILL").await;
    client.sees("following up").await;
}

#[tokio::test]
#[ignore = "needs etcd; tests/run installs it"]
async fn a_cluster_of_three_outlasts_a_frozen_member() {
    let members = Etcd::cluster::<3>().await;
    let hosts = members.each_ref().map(Etcd::authority).join(",");
    let client = Client::of(&format!("etcd://{hosts}/shop"), "").await;
    client.sees("empty").await;
    members[0].signal("STOP").await;
    let server = server(&hosts, &[]).await;
    client.sees("following up").await;
    assert_eq!(soon(client.orders.server()).await, Ok(server.id()));
}
